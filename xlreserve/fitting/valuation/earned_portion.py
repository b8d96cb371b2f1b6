"""The part of a fit of full origin periods that relates to earned exposure."""

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.fitting.adjustments.wrappers import OF_WHICH_TAIL
from xlreserve.fitting.base import Fit
from xlreserve.fitting.valuation.earned import (
    POLICY_MONTHS,
    EarningBasis,
    earned_shares,
    is_underwriting,
    share_happened,
)
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.fitting.valuation.interpolation import Delay
from xlreserve.fitting.valuation.rescaled_errors import (
    ErrorComponents,
    RescaledErrors,
    shares_by_size,
)
from xlreserve.notes import warning
from xlreserve.support.arrays import Floats, Mask, ratio_or_zero
from xlreserve.triangle import Triangle

NOT_YET_EARNED = "Not yet earned"
_SLICES = 24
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
        regular, underwriting = development_grid(data).regular, is_underwriting(data, earned)
        payments = base.expected * _earned_payment_shares(
            base, regular, pattern, underwriting, running
        )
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


def _earned_payment_shares(
    whole: Fit, regular: Triangle, pattern: Floats, underwriting: bool, rows: Mask
) -> Floats:
    """The share of each future payment of the origins in `rows` that is for earned exposure.

    It comes from a payment delay fitted to `pattern`, the shares paid at the ages of `regular`.
    """
    triangle, cells, dates = whole.triangle, whole.cells, whole.triangle.dates

    def accidents(until: float) -> tuple[Floats, Floats]:
        months = np.linspace(0, until, _SLICES + 1)
        return months / dates.origin_months, share_happened(
            months, dates.origin_months, underwriting
        )

    last = dates.origin_months + (POLICY_MONTHS if underwriting else 0)
    delay = Delay.fitted(regular.dates, pattern, *accidents(last))
    shares = np.ones(len(cells))
    for origin in np.flatnonzero(rows):
        age, own = triangle.valuation - triangle.starts[origin], cells.origin == origin
        ends = (
            dates.age_months(age + cells.period[own] - np.array([[1], [0]])) / dates.origin_months
        )
        part, every = (
            np.diff(delay.developed(ends, *accidents(until)), axis=0)[0]
            for until in (min(float(dates.age_months(age)), last), last)
        )
        # Where the delay has died away, the last share that it showed continues.
        known = np.maximum.accumulate(np.arange(len(every)) * (every > _NEGLIGIBLE))
        shares[own] = ratio_or_zero(part, every)[known].clip(_NEGLIGIBLE, 1)
    return shares
