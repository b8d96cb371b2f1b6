"""Numerical checks that a block of figures behaves like a triangle of cumulative losses."""

from collections.abc import Sequence

import numpy as np

from xlreserve.development import volume_weighted_ldfs
from xlreserve.errors import LONG_TABLE, AmbiguousError, InputError
from xlreserve.notes import Note, possible_misread
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.roles import are_case_reserves, measure_of
from xlreserve.reading.suggestions import NotATriangleError
from xlreserve.support.arrays import Floats, Mask, last_true

INCREMENTS = "they are increments", {"incremental": True}
CUMULATIVE = "they are cumulative", {"incremental": False}
TRANSPOSE = "origins run across", {"transposed": True}
FALL_WITH_AGE = "The amounts fall with age, as increments do."
_OR_CASE = " So do case reserves, which go beside paid losses and not in their place."

_SURE, _SURE_IF_PAID, _SUSPECT = 10.0, 5.0, 2.5
"""Limits on `_evidence`. No triangle of Schedule P, 1988 to 1997, is above the first two."""
_SMALL = 7
"""A triangle with no more origins or ages than this has too few cells to give much evidence."""


class FallingAmountsError(AmbiguousError):
    """The amounts fall with age, so they may be increments or case reserves."""


def not_a_triangle(reason: str) -> NotATriangleError:
    problem = f"No triangle was found: {reason}."
    return NotATriangleError(problem, otherwise=f"Select the triangle alone. {LONG_TABLE}")


def titled_as_ratios(values: Floats, titles: Sequence[str]) -> bool:
    titled = any(map(vocab.says_link_ratios, titles[:2])) and np.isfinite(values).any()
    return bool(titled and 0.5 < np.nanmedian(values) < 5)


def kind_of_calculation(values: Floats) -> str:
    """Return `weights` or `link ratios` if the values look like those, or else nothing."""
    if min(values.shape) < 2 or values[0].min() > 50 or values[1, :-1].min() > 50:
        return ""
    seen = values[np.isfinite(values)]
    if not (seen % 1).any():
        ones = ((seen == 0) | (seen == 1)).all() and seen.sum() > max(0.8 * len(seen), 4)
        return "weights" if ones else ""
    if not (values[:, 1:] < values[:, :-1]).any():
        return ""
    middles = [np.median(c[np.isfinite(c)]) for c in values.T if np.isfinite(c).any()]
    settled = all(0.8 < middle < 1.6 for middle in middles[len(middles) // 2 :])
    are_ratios = settled and 0.9 < middles[-1] < 1.25 and middles[-1] < max(middles[:2]) < 50
    return "link ratios" if are_ratios else ""


def ratios_down(values: Floats) -> bool:
    """Whether the cells are link ratios with ages down, so the first row is much the highest."""
    if not kind_of_calculation(values.T) or rises(values):
        return False
    first, later = (part[np.isfinite(part)] for part in (values[0], values[len(values) // 2 :]))
    return bool(len(first) and len(later) and first.min() > later.max() and later.min() > 0.95)


def check_cumulative(values: Floats, titles: Sequence[str], may_be_transposed: bool) -> list[Note]:
    """Raise an error if the amounts are clearly not cumulative, and warn if in doubt."""
    if min(values.shape) < 3 or not (values < np.fmax.accumulate(values, axis=1)).any():
        return []
    if may_be_transposed and develops_downwards(values):
        problem = "The amounts develop down the columns, not along the rows."
        raise AmbiguousError(problem, TRANSPOSE, ("they run down", {"transposed": False}))
    seen = np.isfinite(values)
    if (seen[:, :-2] & ~seen[:, 1:-1] & seen[:, 2:]).sum() > 2:  # Sparse increments leave gaps.
        values = np.take_along_axis(values, np.argsort(~seen, axis=1, kind="stable"), axis=1)
    measure, evidence = measure_of(*titles), _evidence(values)
    stated = any(map(vocab.says_cumulative, titles))
    if are_case_reserves(*titles) and (_fall_from_peak(values) or evidence > _SUSPECT):
        raise InputError(
            "The amounts are headed as case reserves, which are neither cumulative nor increments. "
            "Give paid losses as the triangle, and these as incurred: they are then added to paid."
        )
    limit = _SURE_IF_PAID if measure == "paid" else _SURE
    if _run_off(values) and (measure == "paid" or (not measure and _fluctuate(values))):
        limit = _SUSPECT
    if _fall_from_peak(values) or (not stated and evidence > limit):
        problem = FALL_WITH_AGE if measure else FALL_WITH_AGE + _OR_CASE
        raise FallingAmountsError(problem, INCREMENTS, CUMULATIVE)
    before, after = _pairs(values[:, values.shape[1] // 2 - 1 :])
    falling = measure != "incurred" and 2 * (after < 0.98 * before).sum() > len(after)
    if max(values.shape) <= _SMALL and measure != "incurred":
        before, after = _pairs(values)
        falling |= (after < 0.95 * before).sum() >= max(len(after) / 4, 2)
    if stated or (evidence < _SUSPECT and not falling):
        return []
    return [
        possible_misread(
            "may-be-incremental",
            "The amounts often fall with age, and were taken as cumulative. If they are "
            "increments, the figures are wrong: give the option incremental=true.",
        )
    ]


def check_increments(values: Floats, may_be_transposed: bool) -> list[Note]:
    if may_be_transposed and min(values.shape) > 2:
        down, across = (np.greater(*_pairs(way)) for way in (values.T, values))
        if len(down) > 5 and down.mean() > 0.75 and across.sum() < 0.65 * len(across):
            return [
                possible_misread(
                    "may-be-transposed",
                    "The increments run off down the columns. Do origins run across?",
                )
            ]
    before, after = _pairs(values[:, 1:])
    if len(before) < 6 or (after < before).any() or np.median(after - 1.2 * before) > 0:
        return []
    return [
        possible_misread(
            "may-be-cumulative",
            "The amounts were taken as increments, but never fall: are they cumulative?",
        )
    ]


def _pairs(values: Floats) -> tuple[Floats, Floats]:
    before, after = values[:, :-1], values[:, 1:]
    live = np.isfinite(before + after) & ((before != 0) | (after != 0))
    return before[live], after[live]


def develops(values: Floats) -> bool:
    """Whether most amounts are close to the previous age's, as cumulative losses are."""
    before, after = np.abs(_pairs(values[:, values.shape[1] > 3 :]))
    follows = (0.75 * before <= after) & ((after <= 5 * before) | (before == 0))
    return bool(follows.sum() >= 0.75 * len(before))


def are_balances(values: Floats) -> bool:
    """Whether the older origins end near their peak, as incurred does and its increments do not."""
    older = values[: max(len(values) // 2, 1)]
    latest = older[np.arange(len(older)), last_true(np.isfinite(older))]
    stays = latest.sum() > 0.5 * np.fmax.reduce(older, axis=1).sum() > 0
    return bool(values.shape[1] > 1 and stays and develops(values))


def are_tiny_beside(size: float, largest: float) -> bool:
    """Whether a block's largest cell is as small as a ratio, beside a block of money."""
    return size < 5 and largest > 1000 * size


def rises(values: Floats) -> bool:
    before, after = _pairs(values)
    return 4 * (after < before).sum() <= len(before)


def _evidence(values: Floats) -> float:
    """How far the amounts move like increments: a logistic score, rounded from a fit.

    Cumulative amounts, even falling ones, come to rest, and keep what they gain or lose.
    Increments keep moving, return from zero, and rebound after each surprise.
    """
    before, after = values[:, :-1], values[:, 1:]
    size = np.abs(before) + np.abs(after)
    live = (size > 0) & (np.fmax.accumulate(np.abs(before), axis=1) > 0)
    change = np.divide(after - before, size, out=np.zeros_like(size), where=live)
    falls = np.count_nonzero(change < -0.02)
    if falls < max(0.1 * live.sum(), 2):  # Amounts that keep rising move a lot too.
        return 0.0
    surprise = live * (change - change.sum(axis=0) / np.maximum(live.sum(axis=0), 1))
    runs, count = surprise[:, 1:] * surprise[:, :-1], live.sum() + 4
    late = change[:, 2:][live[:, 2:]]
    moves = (
        2.5 * falls
        + 6.2 * (live & (before == 0)).sum()
        + 2.0 * (late > 0.05).sum()
        - 3.8 * (np.abs(late) < 0.01).sum()
        - 4.6 * (late == 0).sum()
        - 0.4 * np.sign(runs).sum()
    )
    rebound = -runs.sum() / ((surprise**2).sum() + 1e-12)
    return float((moves / count + rebound - 0.6) * np.sqrt(min(count, 49)))


def _fall_from_peak(values: Floats) -> bool:
    """Whether most origins fall far below their peak and, unlike incurred, never settle."""
    before, after = _pairs(values)
    if (after < 0.9 * before).sum() < max(0.35 * len(after), 3):
        return False
    pairs = np.isfinite(values[:, :-1] + values[:, 1:])
    old = values[(pairs.sum(axis=1) >= max(2, values.shape[1] // 2)) & (values > 0).any(axis=1)]
    if not len(old):
        return False
    latest = old[np.arange(len(old)), last_true(np.isfinite(old))]
    falling = (values[:, 1:] < 0.9 * values[:, :-1]).any(axis=1)
    return bool(
        (latest < 0.5 * np.nanmax(old, axis=1)).mean() > 0.6
        and (after == before).sum() <= max(0.03 * len(after), 1)
        and (np.abs(after - before) <= 0.02 * np.abs(before)).mean() <= 0.1
        and falling.sum() >= 0.6 * pairs.any(axis=1).sum()
    )


def _run_off(values: Floats) -> bool:
    """Whether the chain ladder would lose most of the amounts, which still move at later ages."""
    known = np.isfinite(values[:, :-1] + values[:, 1:])
    pattern = np.cumprod([1, *volume_weighted_ldfs(values, known, "positive")])
    before, after = _pairs(values[:, values.shape[1] // 2 - 1 :])
    moving = 2 * (np.abs(after - before) > 0.03 * np.abs(before)).sum() > len(after)
    return bool(moving and pattern[-1] < 0.4 * pattern.max())


def _fluctuate(values: Floats) -> bool:
    """Whether the amounts never stay level and often rise again, unlike falling incurred."""
    before, after = _pairs(values[:, 2:])
    ever_rest = (values[:, 1:] == values[:, :-1]).any()
    return bool(not ever_rest and 10 * (after > 1.03 * before).sum() > len(after))


def develops_downwards(values: Floats) -> bool:
    """Whether every column rises and then levels off, while the rows go up and down."""
    if min(values.shape) < 5 or not (values[np.isfinite(values)] > 0).all():
        return False
    down, across = np.diff(np.log(values), axis=0), np.diff(np.log(values), axis=1)
    half = len(values) // 2
    late_down, late_across = (np.abs(d[np.isfinite(d)]) for d in (down[half:], across[:, half:]))
    if not len(late_down) or not len(late_across):
        return False
    settles = np.median(late_down) < np.median(late_across)
    falls_down, falls_across = ((d < 0).sum() / np.isfinite(d).sum() for d in (down, across))
    return bool(settles and falls_down <= 0.03 and falls_across >= 0.1)


def are_projections(values: Floats, later: Mask) -> bool:
    """Whether the `later` cells follow one factor for each age, which the others do not."""
    before = np.where(values[:, :-1] == 0, np.nan, values[:, :-1])
    ratios = values[:, 1:] / before
    unit = next((unit for unit in (1, 0.1, 0.01) if not np.nansum((values / unit).round(6) % 1)), 0)
    rounding = 2 * unit / np.fmin.reduce(np.abs(before)) + 1e-4

    def spread(cells: Mask) -> Floats:
        chosen = np.where(cells[:, 1:], ratios, np.nan)
        return np.fmax.reduce(chosen) - np.fmin.reduce(chosen)

    telling = (later[:, 1:].sum(axis=0) > 1) & (spread(~later) > 5 * rounding)
    moving = np.abs(ratios[-1] - 1) > 5 * rounding
    return bool((telling & moving).sum() > 1 and not (spread(later) > rounding).any())
