"""The link ratios and latest amounts as they stand at a horizon, in each trial."""

from typing import NamedTuple

import numpy as np

from xlreserve.models.chainladder import link_ratios
from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.support.grouping import summing
from xlreserve.triangle import Triangle


class SimulatedRunOff(NamedTuple):
    """The simulated run-off, as cells by trials. It is the same for every horizon."""

    payments: Floats
    amounts: Floats
    """The cumulative amounts."""
    volumes: Floats
    deviations: Floats


class Revision:
    """The new diagonals join each step's average. With S its volume today, a factor f becomes

        f + sum(w (C[k+1] - f C[k])) / (S + sum(w C[k])),

    summing over the new link ratios, with the average's weights w. It stays f if that is not
    above 0.
    """

    def __init__(
        self, triangle: Triangle, used: Mask, alpha: int, factors: Floats, horizon: int
    ) -> None:
        cells = self.cells = triangle.future_cells
        self.alpha, self.factors, self.latest = alpha, factors[:, None], triangle.latest[:, None]
        self.volumes = link_ratios.weighted_sums(triangle, used, alpha)[0][:, None]
        self.seen = cells.period <= horizon
        self.by_step = summing(cells.age - 1, len(factors), self.seen)
        steps = np.bincount(cells.origin[self.seen], minlength=len(self.latest))
        self.ages, self.moved = triangle.latest_age + steps, np.flatnonzero(steps)
        self.last_seen = np.searchsorted(cells.origin, self.moved) + steps[self.moved] - 1
        self.rounds = cells.leading_to(np.arange(len(cells)))[0]

    def run_off(self, payments: Floats) -> SimulatedRunOff:
        before = self.latest[self.cells.origin] + np.zeros(payments.shape[1])
        for later in self.rounds[1:]:
            before[later] = before[later - 1] + payments[later - 1]
        weights, after = link_ratios.amount_weights(before, self.alpha), before + payments
        expected = self.factors[self.cells.age - 1] * before
        return SimulatedRunOff(payments, after, weights * before, weights * (after - expected))

    def __call__(self, run_off: SimulatedRunOff) -> tuple[Floats, Floats, Ints]:
        """The factors, and each origin's latest amount and age."""
        total = self.volumes + self.by_step @ run_off.volumes
        revised = self.factors + self.by_step @ run_off.deviations / np.where(total, total, np.inf)
        latest = np.repeat(self.latest, total.shape[1], axis=1)
        latest[self.moved] = run_off.amounts[self.last_seen]
        return np.where(revised > 0, revised, self.factors), latest, self.ages
