"""The base of the models whose future payments are lognormal."""

from collections.abc import Iterable, Sequence

import numpy as np

from xlreserve.fitting.base import Check, Criteria, Fit
from xlreserve.models.loglinear.checks import residual_checks
from xlreserve.models.loglinear.forecast import Lognormals
from xlreserve.models.loglinear.increments import LogIncrements
from xlreserve.models.loglinear.least_squares import Regression
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw


class LognormalFit(Fit):
    """A regression with its forecast. A subclass adds `Settings` and `parameters`."""

    def __init__(
        self,
        data: LogIncrements,
        regression: Regression,
        variance: float,
        forecast: Lognormals,
        notes: Iterable[str] = (),
    ) -> None:
        """Fit the model. `variance` is the noise variance of an observation of weight 1."""
        self.data, self.regression = data, regression
        self.variance, self.forecast = variance, forecast
        notes = [*data.notes, *notes]
        if variance == 0:
            notes.append("The model fits every increment exactly, so it can measure no error.")
        super().__init__(data.triangle, forecast.means, notes)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.forecast.draw(rng, size)

    def cell_sampler(self, places: Ints) -> Draw:
        return self.forecast.cell_sampler(places)

    def variances(self, weights: Floats) -> Floats:
        return self.forecast.variances(weights)

    def residuals(self) -> Floats:
        return self.data.in_triangle(self.regression.standardised(self.variance))

    def checks(self) -> Sequence[Check]:
        return residual_checks(self.data, self.regression.standardised(self.variance))

    def criteria(self) -> Criteria:
        return Criteria(self.data.basis, self.regression.aic)

    def footprint(self) -> int:
        held = (self.regression.design, self.regression.root, self.forecast.loadings)
        return super().footprint() + sum(8 * array.size for array in held)
