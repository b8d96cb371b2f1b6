"""Finney's unbiased estimates of lognormal means, and of their errors."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.models.loglinear import Lognormals
from xlreserve.models.loglinear.forecast import sum_over_pairs
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw

_TOO_NOISY = (
    "The increments are too few or too noisy for the unbiased estimator, which gives a payment or "
    "a variance below zero here. Use estimator=ml, or the verrall-dynamic model."
)


def finney(t: Floats, freedom: float) -> Floats:
    """Finney's g(t) = 0F1(; m/2; m t/2), for which g(c s2) is unbiased for exp(c sigma^2).

    Its series is many times faster than scipy's hyp0f1 on the pairs of a large triangle.
    """
    reach, terms = float(max(np.max(t, initial=0), -np.min(t, initial=0))), [1.0]
    while terms[-1] * reach ** (len(terms) - 1) > 1e-17:
        k = len(terms)
        terms.append(terms[-1] / (k * (1 + 2 * (k - 1) / freedom)))
    total = np.full_like(t, terms.pop(), float)
    for term in reversed(terms):
        total *= t
        total += term
    return total


def _shrunk(payments: Floats, means: Floats, shrink: float) -> Floats:
    if shrink < 1:
        payments *= shrink
        payments += (1 - shrink) * means[:, None]
    return payments


class Unbiased:
    """Unbiased estimates of the mean payments and of their mean squared errors.

    For cells a and b of fitted medians M, with H = F (X'X)^-1 F' and g as in `finney`:

        mean_a                = M_a g((1 - H_aa) s^2 / 2),
        process variance      = M_a^2 (g(2 (1 - H_aa) s^2) - g((1 - 2 H_aa) s^2)),
        estimation covariance = mean_a mean_b - M_a M_b g((1 - H_aa / 2 - H_bb / 2 - H_ab) s^2).

    Verrall's paper on the chain ladder linear model, section 4. `bayes` is the forecast with no
    prior, and `noise` is s^2, on that many degrees of `freedom`.
    """

    def __init__(self, bayes: Lognormals, noise: float, freedom: float) -> None:
        self._bayes, self._noise, self._freedom = bayes, noise, freedom
        self._medians, shared = np.exp(bayes.location), bayes.parameter_variance
        # Beyond this the estimates are mostly noise, and the series loses its digits.
        if noise + 2 * shared.max(initial=0) > 15:
            raise ModelError(_TOO_NOISY)
        growth = finney((noise - shared) / 2, freedom)
        self.means = self._medians * growth
        own = finney(2 * (noise - shared), freedom) - finney(noise - 2 * shared, freedom)
        self._process = self._medians**2 * own
        self._estimation_share = 1 - finney(noise - 2 * shared, freedom) / growth**2
        self._process_share = own / growth**2
        if np.any(growth <= 0):
            raise ModelError(_TOO_NOISY)

    def estimation_variances(self, weights: Floats) -> Floats:
        """The variance of each row's estimate, without the randomness of the payments."""
        bayes, medians = self._bayes, weights * self._medians
        half = (self._noise - bayes.parameter_variance) / 2

        def products(a: slice, b: slice) -> Floats:
            t = bayes.covariances(a, b)
            np.subtract(half[a, None], t, out=t)
            t += half[b]
            return finney(t, self._freedom)

        if self._noise == 0:
            return np.zeros(len(weights))
        return (weights @ self.means) ** 2 - sum_over_pairs(medians, products)

    def variances(self, weights: Floats) -> Floats:
        """The mean squared error of prediction of each row."""
        variances = self.estimation_variances(weights) + weights**2 @ self._process
        if np.any(variances < -1e-12 * (weights @ self.means) ** 2):
            raise ModelError(_TOO_NOISY)
        return variances

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Payments with these means, whose total has exactly its mean squared error as variance."""
        lognormals, shrink = self._matched_to_total
        return _shrunk(lognormals.draw(rng, size), self.means, shrink)

    def cell_sampler(self, places: Ints) -> Draw:
        lognormals, shrink = self._matched_to_total
        draw, means = lognormals.cell_sampler(places), self.means[places]
        return lambda rng, size: _shrunk(draw(rng, size), means, shrink)

    @cached_property
    def _matched_to_total(self) -> tuple[Lognormals, float]:
        """Lognormals with each cell's mean and error, then adjusted to the total's error."""
        bayes, total = self._bayes, np.ones((1, len(self.means)))
        if self._noise == 0 or not self.means.any():
            return bayes, 1.0
        shared = np.log1p(np.maximum(self._estimation_share, 0))
        process = np.log1p(np.maximum(self._estimation_share + self._process_share, 0)) - shared
        cells = bayes.scaled(np.sqrt(shared / bayes.parameter_variance))
        cells = replace(cells, process=np.maximum(process, 0)).centred_on(self.means)
        wanted, reached = self.variances(total)[0], cells.variances(total)[0]
        if wanted < reached:
            return cells, float(np.sqrt(max(wanted, 0) / reached))
        # One more lognormal factor, common to all cells, makes up the shortfall.
        common = np.log1p((wanted - reached) / (reached + self.means.sum() ** 2))
        return cells.with_common(np.sqrt(common)).centred_on(self.means), 1.0
