"""The evenly spaced diagonals of a triangle, and the position of the valuation date among them."""

from dataclasses import dataclass, replace

import numpy as np

from xlreserve.fitting.valuation.interpolation import is_young, positive_ldfs, progress
from xlreserve.support.arrays import Floats, Ints, ratio_or_zero
from xlreserve.support.cache import cached
from xlreserve.triangle import Triangle

_MAX_EMPTY_SHARE = 0.25
"""The share of empty diagonals that shows that data were not kept at some spacing."""
CURVE_ERROR = 0.25
"""The standard error of an interpolated share, for each unit of its gap from a straight line."""
_SEASONAL_ERROR = 0.1
"""Its further error after the part x of a step, as a multiple of x (1 - x)."""
_MOST_ERRORS = 2
"""The most standard errors of actual less expected that are put down to chance."""


@dataclass(frozen=True, eq=False)
class DevelopmentGrid:
    """The whole periods of a triangle, and how far each origin has come since the last of them.

    With G(j) the share developed at age j of `regular`, and G(-1) = 0, the share of a whole origin
    that is developed today is G(j) + L (G(j + 1) - G(j)), for its `age_before` j and progress L.
    """

    regular: Triangle
    """The evenly spaced diagonals, which LDFs are estimated from. It may lack the newest origin."""
    age_before: Ints
    """For each origin, the index of the last age of `regular` that it has reached, or -1."""
    elapsed: float
    """The share of one of the periods of `regular` that has passed since its last diagonal."""
    paid_progress: Floats
    """For each origin, the share of its current step's development that has passed."""
    incurred_progress: Floats | None
    expected_progress: tuple[Floats, ...]
    """The progress of paid, and of any incurred, that was expected before today's amounts."""
    parts: int
    """The number of the full triangle's periods in one period of `regular`."""
    rows: Ints
    """Where the origins of `regular` lie in the full triangle."""
    columns: Ints
    """Where the ages of `regular` lie in the full triangle."""

    def interpolate(self, developed: Floats, incurred: bool = False) -> Floats:
        """Each origin's share developed today, from the shares at the ages of `regular`."""
        passed = self.incurred_progress if incurred else self.paid_progress
        padded = np.concatenate([[0.0], developed, developed[-1:]])
        return padded[self.age_before + 1] + passed * np.diff(padded)[self.age_before + 1]


def development_grid(triangle: Triangle) -> DevelopmentGrid:
    """The triangle's grid. If all diagonals are evenly spaced, `regular` is the triangle itself."""
    parts, last = _spacing(triangle)
    if parts > 1:
        return cached(
            ("standing", triangle),
            lambda: _interim_grid(triangle, parts, last),
            lambda found: 100 * found.regular.cumulative.size,
        )
    rows, columns = map(np.arange, triangle.shape)
    none = np.zeros(len(rows))
    reported = None if triangle.incurred is None else none
    return DevelopmentGrid(triangle, triangle.latest_age, 0.0, none, reported, (), 1, rows, columns)


def _spacing(triangle: Triangle) -> tuple[int, int]:
    """The closest spacing at which most diagonals have amounts, and the last diagonal on it."""
    step = triangle.step
    if step == 1 or not triangle.missing.any():
        return 1, triangle.valuation
    seen, cells = (
        np.bincount(triangle.calendar.flat, x.flat) for x in (triangle.observed, ~triangle.future)
    )
    held, dates = np.flatnonzero((seen > 0) & (2 * seen >= cells)), triangle.dates
    if len(held) < 2:
        return 1, triangle.valuation
    at_end = (
        round((dates.origin_months - dates.first_age) / dates.period_months) + triangle.starts[0]
    )
    if held[-1] - held[0] < step and (held[0] - at_end) % step == 0:
        return step, int(held[0])  # only the last year-end, and dates since
    for parts in (n for n in range(1, step + 1) if step % n == 0):
        # Among equally full choices, the one that falls at the ends of origins.
        counts = np.bincount(held % parts, minlength=parts)
        phase = int(np.argmax(counts + 0.5 * (np.arange(parts) == at_end % parts)))
        due = (np.arange(held[0], held[-1] + 1) % parts == phase).sum()
        if counts[phase] > (1 - _MAX_EMPTY_SHARE) * due:
            return parts, int(np.flatnonzero(seen[phase::parts])[-1]) * parts + phase
    return 1, triangle.valuation


def _interim_grid(triangle: Triangle, parts: int, last: int) -> DevelopmentGrid:
    kept = triangle.observed & ((triangle.calendar - last) % parts == 0)
    rows, seen = np.flatnonzero(kept.any(axis=1)), np.flatnonzero(kept.any(axis=0))
    columns = np.arange(seen[0], seen[-1] + 1, parts)

    def cut(whole: Triangle) -> Triangle:
        return replace(
            whole,
            cumulative=whole.cumulative[np.ix_(rows, columns)],
            origins=tuple(whole.origins[i] for i in rows),
            ages=tuple(whole.ages[j] for j in columns),
            starts=(whole.starts[rows] - whole.starts[rows[0]]) // parts,
            exposure=None if whole.exposure is None else whole.exposure[rows],
            period_months=triangle.dates.period_months * parts,
            incurred=whole.incurred and cut(whole.incurred),
        )

    regular = cut(triangle)
    before, into = np.divmod(np.maximum(triangle.latest_age - columns[0], 1 - parts), parts)
    before = np.minimum(before, len(columns) - 1)

    pairs = [(triangle, regular)]
    if triangle.incurred and regular.incurred:
        pairs.append((triangle.incurred, regular.incurred))
    expected, passed = [], []
    for whole, part in pairs:
        shares = _blended_with_history(progress(part, parts), whole, columns)
        curve = np.vstack([shares, np.zeros(parts + 1)])[before + 1, into]
        x, seen = into / parts, whole.observed.sum(axis=0)[whole.latest_age] - 1
        errors = (CURVE_ERROR * np.abs(curve - x) + _SEASONAL_ERROR * x * (1 - x)) / (1 + seen)
        expected.append(curve)
        passed.append(curve.copy())
        passed[-1][rows] = _credible_progress(curve[rows], errors[rows], whole.latest[rows], part)
    elapsed, reported = (triangle.valuation - last) / parts, passed[1] if passed[1:] else None
    return DevelopmentGrid(
        regular, before, elapsed, passed[0], reported, tuple(expected), parts, rows, columns
    )


def _credible_progress(curve: Floats, errors: Floats, today: Floats, regular: Triangle) -> Floats:
    """Move each origin's interpolated progress towards the progress that its own amounts imply.

    Actual less expected has two causes: the error of the interpolation, and the origin's own
    experience, whose variance is Mack's for the part of the step that has passed. The progress
    takes the first cause's share of the variance, so that only the rest changes the ultimate.
    """
    known, ldfs = regular.linked & (regular.cumulative[:, :-1] > 0), positive_ldfs(regular)
    start, end = (
        np.where(known, x, 0) for x in (regular.cumulative[:, :-1], regular.cumulative[:, 1:])
    )
    freedom = np.append(known.sum(axis=0) - 1, 0)[regular.latest_age]
    squares = np.append(ratio_or_zero((end - ldfs * start) ** 2, start).sum(axis=0), 0)
    then = regular.latest
    rises = then * (np.append(ldfs, 1) - 1)[regular.latest_age]
    noise = curve * then * squares[regular.latest_age] / np.maximum(freedom, 1)
    doubt = np.where((freedom > 0) & (then > 0), errors**2, 0)
    gaps = today - then - curve * rises
    # A gap that neither cause could have made is a shock to the origin, and counts as experience.
    variances = np.maximum(doubt * rises**2 + noise, (gaps / _MOST_ERRORS) ** 2)
    return (curve + ratio_or_zero(doubt * rises * gaps, variances)).clip(0, 1)


def _blended_with_history(shares: Floats, triangle: Triangle, columns: Ints) -> Floats:
    """Move the interpolated shares at young ages towards those that earlier origins showed.

    The fitted curve has the weight of one origin.
    """
    parts, dates = shares.shape[1] - 1, triangle.dates
    amounts = np.pad(triangle.cumulative, ((0, 0), (parts, 0)), constant_values=np.nan)
    amounts[:, dates.age_months(np.arange(-parts, triangle.shape[1])) <= 0] = 0
    for j in np.flatnonzero(is_young(triangle, dates.age_months(columns - parts))):
        rises = amounts[:, columns[j] : columns[j] + parts + 1] - amounts[:, columns[j], None]
        known = ~np.isnan(rises + rises[:, -1:])
        so_far, whole = (np.sum(known * np.nan_to_num(x), axis=0) for x in (rises, rises[:, -1:]))
        seen = np.divide(so_far, whole, out=shares[j].copy(), where=whole > 0).clip(0, 1)
        shares[j] += (seen - shares[j]) * (1 - 1 / (known.sum(axis=0) + 1))
    return shares
