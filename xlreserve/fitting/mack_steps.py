"""Development periods in Mack's model. A tail can be treated as one more period."""

import numpy as np

from xlreserve.fitting.base import Fit
from xlreserve.support.arrays import Floats


class MackSteps(Fit):
    """A model with an LDF, its estimation variance and a sigma for each development period."""

    factors: Floats
    factor_variances: Floats
    sigma2: Floats
    alpha: int
    """A step from the amount C has the variance sigma^2 |C|^(2 - alpha)."""

    def unit_variances(self, amounts: Floats) -> Floats:
        """The variance of a step from these amounts, if sigma were 1. Nothing develops from 0."""
        return np.where(amounts == 0, 0.0, np.abs(amounts) ** (2 - self.alpha))

    def draw_step(
        self, rng: np.random.Generator, amounts: Floats, factors: Floats, sigma2: Floats
    ) -> Floats:
        normals = rng.standard_normal(np.broadcast(amounts, factors).shape)
        return self.step(normals, amounts, factors, sigma2)

    def step(self, normals: Floats, amounts: Floats, factors: Floats, sigma2: Floats) -> Floats:
        """The next amounts: lognormal, or minus a lognormal where the mean is below 0.

        They are normal if the variance does not shrink with the amount, as a lognormal from a
        small amount would then put all its variance in trials too rare to draw.
        """
        mean, variance = factors * amounts, sigma2 * self.unit_variances(amounts)
        if self.alpha == 2:
            return mean + np.sqrt(variance) * normals
        spread = np.log1p(variance / np.where(mean**2, mean**2, np.inf))
        return mean * np.exp(np.sqrt(spread) * normals - spread / 2)
