"""Future payments under Doray's errors, with their exact moments."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.models.doray.families import ErrorFamily
from xlreserve.models.doray.likelihood import LikelihoodEstimate
from xlreserve.models.loglinear import Lognormals
from xlreserve.models.loglinear.forecast import NO_PAYMENT, sum_over_pairs
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
"""Five values with a normal's first nine moments.

A scale drawn from a true normal would leave most families with no finite variance.
"""


@dataclass(frozen=True, eq=False)
class ScaleMixture:
    """Payments whose logs are a mixture over a few values of the errors' scale.

    A trial picks scale s with its chance. Then, with z standard normal and L the `loadings`,

        log payment = locations[s] + L z + e(s),
        E(payment | s) = exp(locations[s] + |L|^2 / 2) E exp(e(s)).
    """

    family: ErrorFamily
    scales: Floats
    chances: Floats
    locations: Floats
    """The locations of the logs, with a row for each scale and a column for each cell."""
    loadings: Floats

    def _moments(self, order: int) -> Floats:
        moments = np.array([self.family.exp_moment(order, scale) for scale in self.scales])
        if not np.all(moments < 1e20):
            raise ModelError(
                f"With these errors and {self.family.scale_name.lower()} up to "
                f"{self.scales.max():.3g}, a payment has no finite "
                f"{'mean' if order == 1 else 'variance'}. Use errors=normal or weibull, or exclude "
                "outlying increments."
            )
        return moments

    @cached_property
    def _given_scale(self) -> Floats:
        """The mean payments, scales by cells."""
        locations = self.locations + np.log(self._moments(1))[:, None]
        return Lognormals(locations, self.loadings, np.zeros(len(self.loadings))).means

    @cached_property
    def means(self) -> Floats:
        self._moments(2)
        return self.chances @ self._given_scale

    def centred_on(self, means: Floats) -> "ScaleMixture":
        ratios = np.divide(means, self.means, out=np.ones(len(means)), where=self.means > 0)
        return replace(self, locations=self.locations + np.log(ratios))

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self._payments(rng, size, len(self.loadings), slice(None))

    def cell_sampler(self, places: Ints) -> Draw:
        """A sampler of the trials that `draw` gives these cells, which skips the other cells."""
        chosen = replace(self, locations=self.locations[:, places], loadings=self.loadings[places])
        return partial(chosen._payments, cells=len(self.loadings), places=places)

    @cached_property
    def _terms(self) -> Floats:
        """The loadings beside the locations, so that one product gives a trial both."""
        return np.hstack([self.loadings, np.maximum(self.locations.T, NO_PAYMENT)])

    def _payments(
        self, rng: np.random.Generator, size: int, cells: int, places: Ints | slice
    ) -> Floats:
        picks = rng.choice(len(self.scales), size, p=self.chances).astype(np.intp)
        logs = self.family.draw(rng, self.scales[picks], cells)[places]
        normals = rng.standard_normal((self.loadings.shape[1], size))
        logs += self._terms @ np.vstack([normals, picks == np.arange(len(self.scales))[:, None]])
        return np.exp(logs, out=logs)

    def variances(self, weights: Floats) -> Floats:
        """The mean over the scales of the variance given each, plus the variance of the mean."""
        loadings, given = self.loadings, self._given_scale
        excess = self._moments(2) / self._moments(1) ** 2 - 1
        own = weights**2 @ (given**2 * np.exp((loadings**2).sum(axis=1))).T * excess
        amounts = (weights[:, None, :] * given).reshape(own.size, len(loadings))
        shared = sum_over_pairs(amounts, lambda a, b: np.expm1(loadings[a] @ loadings[b].T))
        gaps = weights @ (given - self.means).T
        return (own + shared.reshape(own.shape) + gaps**2) @ self.chances


def drawn_scale(fitted: LikelihoodEstimate, future: Floats, offset: Floats) -> ScaleMixture:
    """The coefficients and the log of the scale follow their joint asymptotic distribution."""
    covariance = fitted.covariance
    error = np.sqrt(covariance[-1, -1])
    with_scale = covariance[:-1, -1] / error
    remaining = covariance[:-1, :-1] - np.outer(with_scale, with_scale)
    return ScaleMixture(
        fitted.family,
        fitted.scale * np.exp(_NODES * error / fitted.scale),
        _WEIGHTS / _WEIGHTS.sum(),
        offset + (fitted.coefficients + np.outer(_NODES, with_scale)) @ future.T,
        future @ np.linalg.cholesky(remaining),
    )


def fixed_scale(
    fitted: LikelihoodEstimate,
    future: Floats,
    offset: Floats,
    correction: float,
    parameter_risk: bool,
) -> ScaleMixture:
    """A forecast whose scale is known.

    Its variances are `correction` times those of maximum likelihood, and its mean logs stay as they
    are.
    """
    family = fitted.family
    scale = fitted.scale * correction**family.scale_power
    location = offset + future @ fitted.coefficients + family.mean(fitted.scale)
    loadings = future[:, :0]
    if parameter_risk:
        loadings = future @ np.linalg.cholesky(correction * fitted.covariance[:-1, :-1])
    locations = location[None] - family.mean(scale)
    return ScaleMixture(family, np.array([scale]), np.ones(1), locations, loadings)
