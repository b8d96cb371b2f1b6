"""The part of a fit of full origin periods that relates to earned exposure."""

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.fitting.adjustments.wrappers import OF_WHICH_TAIL
from xlreserve.fitting.base import Fit
from xlreserve.fitting.valuation.earned import EarningBasis, earned_shares, is_underwriting
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.fitting.valuation.interpolation import Delay, accidents
from xlreserve.fitting.valuation.rescaled_errors import (
    ErrorComponents,
    RescaledErrors,
    shares_by_size,
)
from xlreserve.notes import warning
from xlreserve.periods.calendar import Calendar
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.triangle import Triangle

NOT_YET_EARNED = "Not yet earned"
_NEGLIGIBLE = 1e-8


class EarnedPortion(RescaledErrors):
    """A fit without its unearned exposure.

    An origin with expected losses B and earned share e has (1 - e) B less to pay, and its errors
    shrink with its reserve. That alone would leave e^2 of a full origin's process variance V, where
    e is right, so e (1 - e) V is added. V is the part of the youngest fully earned origin's
    variance that other origins do not share.
    """

    def __init__(
        self, base: Fit, data: Triangle, earned: EarningBasis, levels: Floats, pattern: Floats
    ) -> None:
        self.shares, self.levels = earned_shares(data, earned), levels
        self.reference_origin = int(np.flatnonzero(self.shares == 1).max(initial=0))
        cells, running = base.cells, self.shares < 1
        regular, dates = development_grid(data).regular, base.triangle.dates
        timing = EarnedTiming(regular.dates, pattern, is_underwriting(data, earned))
        payments = base.expected.copy()
        for origin in np.flatnonzero(running):
            age, own = dates.ages_at_valuation[origin], cells.origin == origin
            ends = age + dates.period_months * cells.period[own]
            payments[own] *= timing.shares(age, ends - dates.period_months, ends)
        self.paces = shares_by_size(payments, cells.origin)
        reserves = base.reserves - (1 - self.shares) * levels
        expected = payments + (reserves - base.sum_by_origin(payments))[cells.origin] * self.paces
        rows = np.arange(len(levels))
        super().__init__(base, data, cells, expected, self._notes(base, data, reserves), rows, 1)

    def _notes(self, base: Fit, data: Triangle, reserves: Floats) -> list[str]:
        notes = [
            f"Losses of {(1 - self.shares) @ self.levels:,.2f} are expected from accidents that "
            "have not happened, and are left out. The model's parameters and notes are of whole "
            "origins."
        ]
        if (negative := (reserves < 0) & (base.reserves > 0)).any():
            notes.append(
                warning(
                    "developed-beyond-earned",
                    f"Origin {join_truncated(np.array(data.origins)[negative])} has developed "
                    "further than its earned share allows, so its reserve is below 0. If its "
                    "losses are seasonal, give earned as a share for each origin.",
                    data.origins_where(negative),
                )
            )
        return notes

    def run_off_errors(self) -> ErrorComponents:
        shares, none = self.shares, np.zeros(len(self.shares))
        sizes = [fit.sum_by_origin(np.abs(fit.expected)) for fit in (self, self.base_errors.fit)]
        scales = np.where(shares < 1, np.clip(ratio_or_zero(*sizes), shares**2, 1), 1)
        whole = (1 - self.base_errors.correlation) * self.base_errors.error_like(
            self.reference_origin, self.levels
        ) ** 2
        return ErrorComponents(scales, none, none, shares * (1 - shares) * whole)

    def comparisons(self) -> dict[str, Floats]:
        base, origin = self.base, self.cells.origin

        def so_far(name: str, payments: Floats) -> Floats:
            if name == OF_WHICH_TAIL:
                return payments * self.shares[origin]
            reserves = self.shares * (self.triangle.latest + base.sum_by_origin(payments))
            reserves -= self.triangle.latest
            return np.where(self.shares[origin] < 1, reserves[origin] * self.paces, payments)

        others = {name: so_far(name, each) for name, each in base.comparisons().items()}
        return {**others, NOT_YET_EARNED: base.expected - self.expected}


class EarnedTiming:
    """The split of an origin's future payments between its earned exposure and the rest.

    It comes from a delay fitted to `pattern`, the shares developed at the ages in `dates`.
    """

    def __init__(self, dates: Calendar, pattern: Floats, underwriting: bool) -> None:
        self._dates, self._underwriting = dates, underwriting
        self._delay = Delay.fitted(dates, pattern, underwriting)

    def shares(self, age: float, starts: Floats, ends: Floats) -> Floats:
        """The share of each period's amount that is for accidents before `age`, all in months."""
        ages = np.array([starts, ends]) / self._dates.origin_months
        timings = (accidents(self._dates, self._underwriting, until) for until in (age, np.inf))
        part, every = (np.diff(self._delay.developed(ages, *each), axis=0)[0] for each in timings)
        # Where the delay has died away, the last share that it showed continues.
        known = np.maximum.accumulate(np.arange(len(every)) * (every > _NEGLIGIBLE))
        return ratio_or_zero(part, every)[known].clip(_NEGLIGIBLE, 1)
