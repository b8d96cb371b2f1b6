"""The ways to the distribution of a book's total. Each gives a Distribution."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from xlreserve.collective.methods.approximations import NormalPower, ShiftedGamma
from xlreserve.collective.methods.exact import ExactTotal
from xlreserve.collective.methods.panjer import Panjer
from xlreserve.collective.model.book import CollectiveModel
from xlreserve.collective.sherman.fitting import ShermanOptions, approximate
from xlreserve.distributions import Constant, Distribution, Sample
from xlreserve.distributions.base import floats
from xlreserve.simulation import TrialOptions, Trials
from xlreserve.support.arrays import Floats

METHODS = {
    "transform": "Transform",
    "panjer": "Panjer",
    "simulation": "Simulation",
    "normal-power": "Normal power",
    "shifted-gamma": "Shifted gamma",
    "sherman": "Sherman",
}
_DEFAULT_CLAIMS = 30_000_000
"""About how many claims to simulate when the number of trials is not given."""


class SimulatedTotal(Sample):
    """A simulated total with the exact moments, so that an infinite one never looks finite."""

    def __init__(self, book: CollectiveModel, trials: Trials) -> None:
        super().__init__(trials.run(book.draw))
        self.cumulants = book.cumulants

    def mean(self) -> float:
        return self.cumulants.mean

    def std(self) -> float:
        return self.cumulants.std

    def tvar(self, p: ArrayLike) -> Floats:
        return np.full_like(floats(p), math.inf) if math.isinf(self.mean()) else super().tvar(p)


@dataclass(frozen=True)
class AggregateMethod:
    name: str = "transform"
    simulation: TrialOptions = field(default_factory=TrialOptions)
    sherman: ShermanOptions = field(default_factory=ShermanOptions)

    def trials(self, book: CollectiveModel) -> Trials:
        width = math.ceil(book.claims) + len(book.lines)
        default = min(max(round(_DEFAULT_CLAIMS // width, -3), 1_000), 100_000)
        return Trials.from_options(self.simulation, default, width)

    def distribution(self, book: CollectiveModel) -> Distribution:
        if not book.paying_lines or book.cumulants.variance == 0:
            return Constant(book.cumulants.mean)
        match self.name:
            case "panjer":
                return ExactTotal(book, Panjer)
            case "simulation":
                return SimulatedTotal(book, self.trials(book))
            case "normal-power":
                return NormalPower(book.cumulants)
            case "shifted-gamma":
                return ShiftedGamma(book.cumulants)
            case "sherman":
                return approximate(ExactTotal(book), self.sherman)
        return ExactTotal(book)


def total_of(book: CollectiveModel) -> Distribution:
    """The distribution of the total, by the transform method."""
    return AggregateMethod().distribution(book)
