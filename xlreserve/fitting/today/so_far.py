"""The part of a fit of whole origins that belongs to the accidents so far."""

import numpy as np

from xlreserve.errors import Caution, listing
from xlreserve.fitting.adjustments.wrappers import OF_WHICH_TAIL
from xlreserve.fitting.base import Fit
from xlreserve.fitting.earned import Basis, earned_shares, is_underwriting, share_happened
from xlreserve.fitting.today.carried import Carried, Errors
from xlreserve.reading.labels.valuation import timescale
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.triangle import Triangle

NOT_YET_EARNED = "Not yet earned"
_STEPS_IN_A_PERIOD = 12


class AccidentsSoFar(Carried):
    """An origin of level B, of which the share e has happened, has (1 - e) B less to pay.

    Its errors shrink with its reserve. That alone would give the chance differences between claims
    e^2 of a whole origin's variance V, where they have e, so e (1 - e) V is added. V is the part of
    the youngest finished origin's variance that other origins do not share.
    """

    def __init__(self, base: Fit, data: Triangle, earned: Basis, levels: Floats) -> None:
        self.shares, self.levels = earned_shares(data, earned), levels
        self.like = int(np.flatnonzero(self.shares == 1).max(initial=0))
        cells, expected = base.cells, base.expected.copy()
        reserves = base.reserves - (1 - self.shares) * levels
        self.paces = np.zeros(len(cells))
        """For the origins that are not over, each cell's share of the reserve."""
        for origin in np.flatnonzero(self.shares < 1).tolist():
            if (own := cells.origin == origin).any():
                self.paces[own] = _pace(base, origin, levels[origin], is_underwriting(data, earned))
                expected[own] = reserves[origin] * self.paces[own]
        rows = np.arange(len(levels))
        super().__init__(base, data, cells, expected, self._notes(base, data, reserves), rows, 1)

    def _notes(self, base: Fit, data: Triangle, reserves: Floats) -> list[str]:
        notes = [
            f"Losses of {(1 - self.shares) @ self.levels:,.2f} are expected from accidents that have "
            "not happened, and are left out. The model's parameters and notes are of whole origins."
        ]
        if (negative := (reserves < 0) & (base.reserves > 0)).any():
            notes.append(
                Caution(
                    f"Origin {listing(np.array(data.origins)[negative])} has developed further than "
                    "its earned share allows, so its reserve is below 0. If its losses are "
                    "seasonal, give earned as a share for each origin."
                )
            )
        return notes

    def run_off_errors(self) -> Errors:
        shares, none = self.shares, np.zeros(len(self.shares))
        sizes = [fit.sum_by_origin(np.abs(fit.expected)) for fit in (self, self.spread.fit)]
        scales = np.where(shares < 1, np.clip(ratio_or_zero(*sizes), shares**2, 1), 1)
        whole = (1 - self.spread.correlation) * self.spread.error_like(self.like, self.levels) ** 2
        return Errors(scales, none, none, shares * (1 - shares) * whole)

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


def _pace(whole: Fit, origin: int, level: float, underwriting: bool) -> Floats:
    """The share of the reserve of an origin's accidents so far that falls in each of its cells.

    At each age, the whole origin shows what share is paid of accidents of a certain mean age. The
    accidents so far follow that curve, and their mean age rises by a month in each month.
    """
    triangle, own = whole.triangle, whole.cells.origin == origin
    scale, payments = timescale(triangle), whole.expected[own]
    ahead = np.append(0, whole.cells.period[own]) * scale.period
    ages = scale.months(triangle.valuation - triangle.starts[origin]) + ahead
    times = np.linspace(0, ages[-1], _STEPS_IN_A_PERIOD * len(ages) + 1)
    happened = share_happened(times, scale.origin, underwriting)
    lived = np.append(0, np.cumsum(np.diff(times) * (happened[:-1] + happened[1:]) / 2))
    happened = share_happened(ages, scale.origin, underwriting)
    mean_ages = np.interp(ages, times, lived) / happened
    unpaid = payments.sum() - np.append(0, np.cumsum(payments))
    paid = np.maximum.accumulate((1 - unpaid / (level or np.inf)) / happened)
    paid = np.interp(mean_ages[0] + ahead, mean_ages, paid)
    if paid[-1] <= paid[0]:
        return (np.arange(len(payments)) == 0).astype(float)
    return np.diff(paid) / (paid[-1] - paid[0])
