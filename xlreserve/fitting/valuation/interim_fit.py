"""A fit of whole periods, brought forward to a later date."""

import numpy as np

from xlreserve.fitting.adjustments.wrappers import OF_WHICH_TAIL
from xlreserve.fitting.base import Fit
from xlreserve.fitting.valuation.grid import DevelopmentGrid
from xlreserve.fitting.valuation.interim_estimates import InterimEstimate
from xlreserve.fitting.valuation.interpolation import progress
from xlreserve.fitting.valuation.rescaled_errors import (
    ErrorComponents,
    RescaledErrors,
    shares_by_size,
)
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.triangle import FutureCells, Triangle


class InterimFit(RescaledErrors):
    """The reserves at an interim date, paid in the full triangle's periods by the base's pattern.

    Each origin's error is interpolated linearly towards that of the next older origin: in standard
    errors for the part that origins share, and in variances for the rest. A new origin has the
    error of the youngest origin in the base, plus the error in its own expected losses.
    """

    def __init__(
        self, base: Fit, whole: Triangle, at: DevelopmentGrid, estimate: InterimEstimate
    ) -> None:
        self.at, self.estimate, self.reference_origin = at, estimate, len(at.rows) - 1
        reserves = estimate.ultimates - whole.latest
        cells, payments = _remaining_cells(base, whole, at, estimate)
        gaps = reserves - np.bincount(cells.origin, payments, len(reserves))
        expected = payments + gaps[cells.origin] * shares_by_size(payments, cells.origin)
        self.planned = reserves - gaps
        """What each reserve was expected to be by now."""
        notes = [*_notes(whole, at), *estimate.notes]
        super().__init__(base, whole, cells, expected, notes, at.rows, at.parts)
        self.horizons_share_trials = False

    def run_off_errors(self) -> ErrorComponents:
        base_errors, at = self.base_errors, self.at
        errors, together = base_errors.errors, base_errors.correlation
        sizes = np.abs(self.base.triangle.latest + self.base.reserves)
        older = np.append(errors[0] * (not at.regular.future[0, -1]), errors[:-1])
        older[1:] *= ratio_or_zero(sizes[1:], sizes[:-1])
        left = np.minimum(ratio_or_zero(older, errors), 1)
        gone = at.elapsed / at.regular.step
        shared, own = 1 - gone * (1 - left), 1 - gone * (1 - left**2)
        scales = np.sqrt(together * shared**2 + (1 - together) * own)
        # An error keeps in proportion to its reserve, unless the reserve is small beside it.
        now, planned = (np.abs(each[at.rows]) + errors for each in (self.reserves, self.planned))
        scales *= ratio_or_zero(now, planned)

        new = base_errors.error_like(self.reference_origin, self.estimate.levels)
        new[at.rows] = 0
        # The multiple of the total's error that has the usual correlation with each older origin.
        loadings = together * new * errors.sum() / (base_errors.total_variance or np.inf)
        late = np.maximum(new**2 - loadings**2 * base_errors.total_variance, 0)
        return ErrorComponents(scales, loadings, self.estimate.level_variances, late)

    def residuals(self) -> Floats | None:
        if (own := self.base.residuals()) is None:
            return None
        residuals = np.full(self.triangle.shape, np.nan)
        residuals[np.ix_(self.at.rows, self.at.columns)] = own
        return residuals

    def comparisons(self) -> dict[str, Floats]:
        if OF_WHICH_TAIL not in self.base.comparisons():
            return {}
        return {OF_WHICH_TAIL: self.expected * (self.cells.age >= len(self.triangle.ages))}


def _remaining_cells(
    base: Fit, whole: Triangle, at: DevelopmentGrid, estimate: InterimEstimate
) -> tuple[FutureCells, Floats]:
    """The cells still to come, and what was expected in them at the last whole diagonal."""
    ages, parts = len(at.regular.ages), at.parts
    origin, age, period, amounts = (
        each[:, None] for each in _whole_period_cells(base, whole, at, estimate)
    )
    paces = np.vstack([np.diff(progress(at.regular, parts)), np.full(parts, 1 / parts)])
    amounts = amounts * paces[np.minimum(age[:, 0], ages)]
    before_end = np.arange(parts) - parts + 1
    period = period * parts + before_end - round(at.elapsed * parts)
    is_tail = age >= ages
    # A tail's cells must lie past the last age of the full triangle too.
    last = np.where(is_tail, len(whole.ages) - 1, at.columns[-1])
    age = last + (age - ages + 1) * parts + before_end
    kept = np.where(is_tail, period > 0, age > whole.latest_age[origin])
    origin = np.broadcast_to(origin, kept.shape)
    return FutureCells(origin[kept], age[kept], np.maximum(period[kept], 1)), amounts[kept]


def _whole_period_cells(
    base: Fit, whole: Triangle, at: DevelopmentGrid, estimate: InterimEstimate
) -> list[np.ndarray]:
    """The origin, age, period and amount of the base's cells, with those that it lacks."""
    cells, ages = base.cells, len(at.regular.ages)
    found = [(at.rows[cells.origin], cells.age, cells.period, base.expected)]
    size = np.abs(base.triangle.latest + base.reserves).sum() or 1.0
    tail = np.bincount(cells.age, base.expected)[ages:] / size
    shares = np.append(np.diff(estimate.pattern, prepend=0.0), tail)
    last_whole = whole.valuation - round(at.elapsed * at.parts)
    for origin in np.setdiff1d(np.arange(len(whole.origins)), at.rows[cells.origin]):
        if origin not in at.rows:
            age = np.arange(len(shares))
            first = (whole.starts[origin] + at.columns[0] - last_whole) // at.parts
            amounts = estimate.levels[origin] * shares
            found.append((np.full(len(age), origin), age, first + age, amounts))
        elif not np.isclose(estimate.ultimates[origin], whole.latest[origin], rtol=1e-12, atol=0):
            found.append((np.array([origin]), np.array([ages]), np.ones(1, int), np.zeros(1)))
    columns = [np.concatenate(each) for each in zip(*found, strict=True)]
    return [each[np.argsort(columns[0], kind="stable")] for each in columns]


def _notes(whole: Triangle, at: DevelopmentGrid) -> list[str]:
    months, date = whole.dates.period_months, at.regular.dates.valuation_date()
    notes = [
        f"The model is fitted to the diagonals {months * at.parts:g} months apart"
        f"{f', up to {date}' if date else ''}. Its options, parameters and notes are of those, "
        f"while payments and horizons are in periods of {months:g} month(s). A payment's error is "
        "its share of that of the longer period."
    ]
    if at.elapsed:
        notes.append(
            f"The latest amounts are {months * at.parts * at.elapsed:g} month(s) later. The "
            "pattern is interpolated to their ages, and the ultimates follow today's amounts, so "
            "their loss ratios and open claims are not quite those of the notes above. The errors "
            "are interpolated between those of the whole ages."
        )
    return notes
