"""The sum of several origins, each times its own multiplier for the error in its mean size.

A Book has one multiplier for all its lines, which would understate the tail where the errors
differ. So each trial reads every origin's exact distribution, and applies the multipliers itself.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainccinv, gammaincinv, ndtr

from xlreserve.collective.methods.choice import total_of
from xlreserve.collective.model.book import CollectiveModel
from xlreserve.distributions import Distribution, Sample
from xlreserve.distributions.levels import resolved_by
from xlreserve.simulation import Trials
from xlreserve.support.arrays import Floats

_AMOUNT_DEVIATES = np.linspace(-4.7, 4.7, 189)
"""Normal deviates out to a chance of about one in a million each way."""
_DEVIATES = np.linspace(-8, 8, 321)


class MixedTotal(Distribution):
    """The sum of M(i) S(i), for origins' totals S and inverse gamma multipliers M of mean 1:

        variance = sum over i, j of Cov(S(i), S(j)) + Cov(M(i), M(j)) E[S(i) S(j)]

    Percentiles are simulated when first asked for. The mean and the error are not simulated.
    """

    def __init__(
        self,
        books: Sequence[CollectiveModel],
        errors: Sequence[float],
        covariance: Floats,
        correlation: float,
        trials: Trials,
    ) -> None:
        """Join the origins by a Gaussian copula with this `correlation` between multipliers.

        `covariance` is that of the origins' totals before their multipliers, whose c.v.s are
        `errors`.
        """
        self.books, self.covariance, self.trials = books, covariance, trials
        self.errors = np.array(errors)
        self.loadings = math.sqrt(correlation), math.sqrt(1 - correlation)
        self.log_multipliers = [_log_multipliers(error**2) for error in errors]
        self.means = np.array([book.cumulants.mean for book in books])

    def _multiplier(self, origin: int, shared: Floats, own: Floats) -> Floats:
        deviates = self.loadings[0] * shared + self.loadings[1] * own
        return np.exp(np.interp(deviates, _DEVIATES, self.log_multipliers[origin]))

    def mean(self) -> float:
        return float(self.means.sum())

    def std(self) -> float:
        nodes, weights = np.polynomial.hermite_e.hermegauss(40)
        weights /= weights.sum()
        given_shared = np.array(
            [self._multiplier(i, nodes[:, None], nodes) @ weights for i in range(len(self.books))]
        )
        given_shared -= (given_shared @ weights)[:, None]
        between = given_shared * weights @ given_shared.T
        np.fill_diagonal(between, self.errors**2)
        products = np.outer(self.means, self.means) + self.covariance
        return math.sqrt(self.covariance.sum() + (between * products).sum())

    @cached_property
    def _sample(self) -> Sample:
        amounts = [total_of(book).quantile(ndtr(_AMOUNT_DEVIATES)) for book in self.books]

        def draw(rng: np.random.Generator, size: int) -> Floats:
            shared, total = rng.standard_normal(size), np.zeros(size)
            for origin, table in enumerate(amounts):
                process, own = rng.standard_normal((2, size))
                amount = np.interp(process, _AMOUNT_DEVIATES, table)
                total += amount * self._multiplier(origin, shared, own)
            return total

        return Sample(self.trials.run(draw))

    def quantile(self, p: ArrayLike) -> Floats:
        return self._sample.quantile(p)

    def cdf(self, x: ArrayLike) -> Floats:
        return self._sample.cdf(x)

    def tvar(self, p: ArrayLike) -> Floats:
        return self._sample.tvar(p)

    def resolves(self, p: float) -> bool:
        return resolved_by(self.trials.count, p)

    def quantile_error(self, p: ArrayLike) -> Floats:
        return self._sample.quantile_error(p)


def _log_multipliers(variance: float) -> Floats:
    """The log of an inverse gamma of mean 1 at each normal deviate, as in a Book's mixing."""
    if not variance:
        return np.zeros_like(_DEVIATES)
    shape, tail = 2 + 1 / variance, ndtr(-np.abs(_DEVIATES))
    gammas = np.where(_DEVIATES > 0, gammaincinv(shape, tail), gammainccinv(shape, tail))
    return np.log((shape - 1) / gammas)
