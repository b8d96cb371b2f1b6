"""The future cells of an autoregression: jointly lognormal payments."""

from dataclasses import dataclass

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.models.kim.recursion import Lags, Recursion
from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.support.streams import Draw, shared_normals

_WIDEST_LOG_VARIANCE = 25.0


@dataclass(frozen=True, eq=False)
class Autoregression:
    lags: Lags
    coefficients: Floats
    """A coefficient for each lag, then the constant."""
    sigma: float
    coefficient_root: Floats
    """R R' is the coefficients' covariance. It has no columns without parameter risk."""


class AutoregressiveForecast:
    """Log payments are m + G R z + sigma (I - B)^-1 e, for standard normal z and e.

    m is the recursion run with no noise, B holds the lags among the future cells, G is the gradient
    of m in the coefficients, and R R' is the coefficients' covariance. `padded` holds the logs,
    with the pre-sample values that `Lags.backcast` adds.
    """

    def __init__(
        self,
        model: Autoregression,
        padded: Floats,
        future: Mask,
        exposure: Floats,
        as_printed: bool = False,
    ) -> None:
        lags, constant = model.lags, model.coefficients[-1]
        self.sigma = model.sigma
        self.recursion = Recursion(future, lags, model.coefficients[:-1])
        padded = padded.copy()
        lags.inside(padded)[future] = 0
        from_the_past = lags.regressors(padded, future) @ model.coefficients
        # Kim's tables feed forecasts back without the constant, and add it once at the end.
        held_back = constant * as_printed
        with np.errstate(over="ignore", invalid="ignore"):
            logs = self.recursion.propagate(from_the_past - held_back) + held_back
            lags.inside(padded)[future] = logs
            gradient = self.recursion.propagate(lags.regressors(padded, future))
            self.loadings = gradient @ model.coefficient_root
            self.log_variances = self.sigma**2 * self.recursion.unit_variances()
            self.log_variances += (self.loadings**2).sum(axis=1)
        if not ((self.log_variances < _WIDEST_LOG_VARIANCE) & (np.abs(logs) < 200)).all():
            raise ModelError(
                "Kim's autoregression explodes on this triangle: its forecasts have no usable "
                "error. Try other origin_lags and dev_lags, exclude outliers, or use another model."
            )
        self.medians: Floats = exposure[np.nonzero(future)[0]] * np.exp(logs)
        self.means: Floats = self.medians * np.exp(self.log_variances / 2)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        logs = self.recursion.propagate(self.sigma * shared_normals(rng, len(self.means), size))
        return _payments(rng, logs, self.loadings, self.medians)

    def cell_sampler(self, places: Ints) -> Draw:
        """A sampler of the trials that `draw` gives these cells, which skips the later cells."""
        early, recursion = self.recursion.leading_to(places)
        rows, loadings = np.searchsorted(early, places), self.loadings[places]

        def draw(rng: np.random.Generator, size: int) -> Floats:
            logs = recursion.propagate(
                self.sigma * shared_normals(rng, len(self.means), size)[early]
            )
            return _payments(rng, logs[rows], loadings, self.medians[places])

        return draw

    def variances(self, weights: Floats) -> Floats:
        """The exact variance of each weighted sum.

        The covariance is made a block of columns at a time.
        """
        amounts, total = weights * self.means, np.zeros(len(weights))
        for block, unit in self.recursion.covariances():
            covariance = self.sigma**2 * unit + self.loadings @ self.loadings[block].T
            total += (amounts @ np.expm1(covariance) * amounts[:, block]).sum(axis=1)
        return total


def _payments(rng: np.random.Generator, logs: Floats, loadings: Floats, medians: Floats) -> Floats:
    logs += loadings @ rng.standard_normal((loadings.shape[1], logs.shape[1]))
    np.exp(logs, out=logs)
    logs *= medians[:, None]
    return logs
