"""Origins and cells that look like a catastrophe or a large claim, and that move the reserve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from xlreserve.development import volume_weighted_ldfs
from xlreserve.fitting.valuation.grid import DevelopmentGrid, development_grid
from xlreserve.notes import Note, warning
from xlreserve.support.arrays import Floats, Ints, last_true, ratio_or_zero
from xlreserve.triangle import Triangle

_FEWEST_ORIGINS, _NEIGHBOURS, _FEWEST_LINKS, _YEARS_FOR_SEASONS = 5, 4, 8, 3
_ORIGIN_EXCESS, _CELL_EXCESS = 0.3, 0.1
"""The least excess, as a share of the usual amount to date."""
_CELL_DEVIATIONS = 6
# Each pair is for older origins, then for those of the latest year. The latest are few and weigh
# most in the reserve, so they are flagged on less evidence.
_ORIGIN_DEVIATIONS, _TIMES_THE_HIGHEST = np.array([5, 3]), np.array([3, 2])
_LEAST_EFFECT = np.array([0.1, 0.05])
"""The least effect that is reported, as a share of the chain ladder's reserve."""


@dataclass(frozen=True)
class UnusualLoss:
    origin: str
    age: str
    """The age at which most of the excess came."""
    excess: float
    """The amount above what is usual."""
    sentence: Note
    measure: Literal["paid", "incurred"]
    """The triangle that `excess` and `effect` are of."""
    effect: float
    """What the excess adds to the chain ladder's reserve. It may be negative."""


class _Suspect(NamedTuple):
    origin: int
    excess: Floats
    """The excess to date, at each age."""
    seen: str


def unusual_origins(paid: Triangle) -> list[UnusualLoss]:
    """The unusual losses in `paid` or its incurred, with the largest effect first.

    There is at most one for each origin.
    """
    now = development_grid(paid)
    found = _unusual(_at_end_of_period(paid, now), True) if now.elapsed else {}
    found |= _unusual(now.regular, False)
    return sorted(found.values(), key=lambda loss: -abs(loss.effect))


def _unusual(paid: Triangle, is_part_way: bool) -> dict[str, UnusualLoss]:
    found: dict[str, UnusualLoss] = {}
    in_incurred = np.full(paid.shape, np.nan)
    for triangle in filter(None, (paid.incurred, paid)):
        measure = (paid.measure or "paid") if triangle is paid else "incurred"
        usual, limits = _usual_amounts(triangle, paid.exposure)
        to_come = float(chain_ladder_reserves(triangle).sum())
        reserve = to_come + float((triangle.latest - paid.latest).sum())
        # An event adds to incurred too. Paid alone runs ahead when claims are settled sooner.
        limits[triangle.cumulative - usual > 4 * in_incurred] = np.inf
        in_incurred = triangle.cumulative - usual
        suspects = [
            *_origins(triangle, usual, limits, paid.exposure),
            *_cells(triangle, usual),
        ]
        for suspect in suspects:
            without = triangle.cumulative.copy()
            without[suspect.origin] -= suspect.excess
            effect = to_come - float(
                chain_ladder_reserves(replace(triangle, cumulative=without)).sum()
            )
            origin = triangle.origins[suspect.origin]
            rival = abs(found[origin].effect) if origin in found else 0
            least = _LEAST_EFFECT[_recency(triangle)[suspect.origin]] * abs(reserve)
            if abs(effect) > max(least, rival):
                found[origin] = _loss(triangle, suspect, measure, effect, is_part_way)
    return found


def _at_end_of_period(paid: Triangle, now: DevelopmentGrid) -> Triangle:
    """The whole periods, and one that is under way as it will end if the rest of it is usual."""
    rows = np.flatnonzero(now.age_before < len(now.columns) - 1)
    ages = now.age_before[rows] + 1
    firsts = (now.regular.incurred or now.regular).cumulative[:, 0]
    firsts = firsts[firsts > 0]
    growth = _median(firsts[1:] / firsts[:-1]) if len(firsts) > 1 else 1.0

    def ended(whole: Triangle, regular: Triangle, progress: Floats) -> Triangle:
        amounts = np.full((len(whole.origins), len(now.columns)), np.nan)
        amounts[now.rows] = regular.cumulative
        steps = np.diff(regular.cumulative, prepend=0).T
        usual = np.array([_next_after(each[~np.isnan(each)], growth) for each in steps])
        amounts[rows, ages] = whole.latest[rows] + (1 - progress[rows]) * usual[ages]
        starts = (whole.starts - whole.starts[0]) // now.parts
        # A new origin's premium is of only a part of it.
        premium = None if whole.exposure is None else whole.exposure * (now.age_before >= 0)
        return replace(
            regular,
            cumulative=amounts,
            origins=whole.origins,
            starts=starts,
            exposure=premium,
            incurred=None,
        )

    incurred = None
    if paid.incurred and now.regular.incurred and now.incurred_progress is not None:
        incurred = ended(paid.incurred, now.regular.incurred, now.incurred_progress)
    return replace(ended(paid, now.regular, now.paid_progress), incurred=incurred)


def _next_after(amounts: Floats, growth: float) -> float:
    """The median of the latest amounts, each grown to the origin that comes next."""
    recent = amounts[-_NEIGHBOURS:]
    return _median(recent * growth ** np.arange(len(recent), 0, -1)) if recent.size else 0.0


def _loss(
    triangle: Triangle,
    suspect: _Suspect,
    measure: Literal["paid", "incurred"],
    effect: float,
    is_part_way: bool,
) -> UnusualLoss:
    origin = triangle.origins[suspect.origin]
    age = triangle.ages[int(np.diff(suspect.excess, prepend=0).argmax())]
    if_usual = "with a usual rest of the period, " if is_part_way else ""
    sentence = warning(
        "possible-large-loss",
        f"Origin {origin} may hold a catastrophe or a large claim: {if_usual}its {measure} losses "
        f"{suspect.seen}. Developed like the rest, that {'raises' if effect > 0 else 'lowers'} the "
        f"{measure} chain ladder's reserve by {_amount(abs(effect))}.",
        (origin, age),
    )
    return UnusualLoss(origin, age, float(suspect.excess[-1]), sentence, measure, effect)


def _origins(
    triangle: Triangle, usual: Floats, limits: Floats, exposure: Floats | None
) -> Iterator[_Suspect]:
    """The origins that are far above the usual, at the last age that enough others have reached."""
    judged = ~np.isnan(usual)
    for i, j in enumerate(last_true(judged)):
        if not judged[i, j]:
            continue
        ratio = triangle.cumulative[i, j] / usual[i, j]
        if ratio > max(1 + _ORIGIN_EXCESS, limits[i, j]):
            excess = np.fmax(triangle.cumulative[i] - usual[i], 0)
            excess[j:] = excess[j]
            basis = ", unless the book grew" if exposure is None else ""
            seen = (
                f"at age {triangle.ages[j]} are {_amount(excess[j])} above the "
                f"{_amount(usual[i, j])} that is usual{basis}"
            )
            yield _Suspect(i, excess, seen)


def _usual_amounts(triangle: Triangle, exposure: Floats | None) -> tuple[Floats, Floats]:
    """What each cell's neighbours at its age suggest, and the most times that which is ordinary."""
    usual, limits = np.full((2, *triangle.shape), np.nan)
    seasons = round(triangle.periods_in_a_year / triangle.step)
    if len(triangle.origins) < seasons * _YEARS_FOR_SEASONS:
        seasons = 1
    recency = _recency(triangle)
    for j, column in enumerate(triangle.cumulative.T):
        sizes = [np.ones(len(column))]
        # The premium of an origin that is not over may be for only a part of it.
        if exposure is not None and j + 1 >= triangle.step:
            sizes.append(exposure)
        for size in sizes:  # An event stands out both ways. Growth, or a cut in rates, does not.
            rows = np.flatnonzero((column > 0) & (size > 0))
            if len(rows) < max(_FEWEST_ORIGINS, seasons * _YEARS_FOR_SEASONS):
                continue
            times = triangle.starts[rows] // triangle.step
            misses = _misses(np.log(column[rows] / size[rows]), times, seasons)
            usual[rows, j] = np.fmax(usual[rows, j], column[rows] / np.exp(misses))
            limits[rows, j] = np.fmin(limits[rows, j], _limits(misses, recency[rows]))
    return usual, limits


def _recency(triangle: Triangle) -> Ints:
    """The recency of each origin: 1 if it is of the latest year, and 0 if it is older."""
    return (triangle.starts[-1] - triangle.starts < triangle.periods_in_a_year).astype(int)


def _limits(misses: Floats, recency: Ints) -> Floats:
    """The most that is ordinary for each origin, judged from the other origins alone.

    Their worst is left out of the scatter, as it may be an event.

    On a thin book a few tiny amounts swell the scatter of logs, so the highest sets a limit too.
    """
    squares = misses**2
    others = np.maximum(squares.sum() - squares - _highest_other(squares), 0)
    by_scatter = _ORIGIN_DEVIATIONS[recency] * np.sqrt(others / (len(misses) - 3))
    by_highest = np.log(_TIMES_THE_HIGHEST[recency]) + _highest_other(misses)
    return np.exp(np.minimum(by_scatter, by_highest))


def _highest_other(values: Floats) -> Floats:
    second, first = np.sort(values)[-2:]
    return np.where(values == first, second, first)


def _misses(logs: Floats, times: Ints, seasons: int) -> Floats:
    """Each log less the median of its nearest neighbours, after any trend and seasons."""
    later, earlier, nearest = _pairs_and_neighbours(tuple(times.tolist()))
    slopes = (logs[later] - logs[earlier]) / (times[later] - times[earlier])
    level = logs - _median(slopes) * times
    if seasons > 1:
        of_each = times % seasons
        for season in set(of_each.tolist()):
            level[of_each == season] -= _median(level[of_each == season])
    return level - _median(level[nearest].T)


@lru_cache(maxsize=128)
def _pairs_and_neighbours(times: tuple[int, ...]) -> tuple[Ints, Ints, Ints]:
    """The later and the earlier of every pair of times, and those that are nearest to each."""
    gaps = np.subtract.outer(times, times)
    later, earlier = np.nonzero(gaps > 0)
    nearest = np.argsort(np.abs(gaps), axis=1, kind="stable")[:, 1 : _NEIGHBOURS + 1]
    return later, earlier, nearest.copy()


def _median(values: Floats) -> Any:
    """The median down the first axis.

    On so few values, numpy's own spends ten times as long on its checks.
    """
    ordered, count = np.sort(values, axis=0), len(values)
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2


def _cells(triangle: Triangle, usual: Floats) -> Iterator[_Suspect]:
    """The jumps after the first age.

    One that only catches up, or is soon undone, does not count.
    """
    before, after = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    linked = (before > 0) & ~np.isnan(after)
    ratios = np.where(linked, ratio_or_zero(after, before), np.nan)
    steps = np.arange(ratios.shape[1])
    middles = [_median(ratios[linked[:, j], j]) if linked[:, j].any() else 1.0 for j in steps]
    squares = (ratios - middles) ** 2 * before
    for i, j in np.argwhere(ratios > 1 + _CELL_EXCESS):
        is_other = np.arange(len(linked)) != i
        peers = ratios[linked[:, j] & is_other, j]
        factor = _median(peers) if len(peers) else middles[j - 1]
        start = np.fmax(before[i, j], usual[i, j])
        excess = after[i, j] - start * factor
        least = max(_CELL_EXCESS * factor, factor - 1) * start
        if excess < least or triangle.latest[i] - before[i, j] < excess / 2:
            continue
        others = linked & is_other[:, None] & (steps <= j)
        enough = np.flatnonzero(np.cumsum(others.sum(axis=0)[::-1])[::-1] >= _FEWEST_LINKS)
        if not len(enough):
            continue
        deviation = np.sqrt(start * squares[others & (steps >= enough[-1])].mean())
        if excess > _CELL_DEVIATIONS * deviation:
            seen = (
                f"rose by {_amount(after[i, j] - before[i, j])} at age {triangle.ages[j + 1]}, "
                f"which is {_amount(excess)} more than is usual"
            )
            yield _Suspect(i, np.where(np.arange(len(triangle.ages)) > j, excess, 0), seen)


def chain_ladder_reserves(triangle: Triangle) -> Floats:
    """Each origin's chain ladder to the last age, less its latest. A step from 0 adds nothing."""
    ldfs = volume_weighted_ldfs(triangle.cumulative, triangle.linked, "positive")
    factors = np.where(triangle.future[:, 1:], ldfs, 1)
    return triangle.latest * (factors.prod(axis=1) - 1)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
