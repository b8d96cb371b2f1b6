"""Exact variances and distributions under lognormal errors.

A product is a run of an origin's cells whose amounts multiply the same factors. A chain ladder
origin is one product. Bornhuetter-Ferguson starts a second at the horizon, from the amount that is
expected there. A weighted sum of payments is then a weighted sum of lognormals.
"""

from dataclasses import dataclass

import numpy as np

from xlreserve.distributions import Affine, Constant, Distribution, Lognormal
from xlreserve.support.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class LognormalSums:
    """Weighted sums of lognormal amounts, for which

        Cov(X, Y) = E(X) E(Y) (exp(Cov(log X, log Y)) - 1).

    At each age, the log covariance is s^2 for an origin's own ratio with itself, s^2 / (n + k) for
    that with the revised mean factor, and k s^2 / (n + k)^2 for the revised factor with itself.
    `product` and `age` place each future cell. The other arrays are products by ages, or by age.
    """

    product: Ints
    age: Ints
    means: Floats
    """The expected cumulative amounts."""
    actual: Mask
    """The steps at which a product takes a link ratio of its own."""
    revised: Mask
    """The steps at which a product takes the revised mean factor."""
    sigma: Floats
    revised_sigma: Floats
    new_ratio_weight: Floats
    """The weight of one new ratio in the revised mean."""

    def _terms(self, weights: Floats) -> Floats:
        """Each cumulative amount's expected part in the sum, as rows by products by ages."""
        products, ages = self.means.shape
        by_cell = np.zeros((len(weights), products, ages + 1))
        by_cell[:, self.product, self.age] = weights
        return -np.diff(by_cell, axis=2) * self.means

    def variances(self, weights: Floats) -> Floats:
        # Rows in batches bound the memory of a large triangle.
        batch = max(4_000_000 // self.means.size, 1)
        starts = range(0, len(weights), batch)
        parts = [self._variances(weights[start : start + batch]) for start in starts]
        return np.concatenate([np.empty(0), *parts])

    def _variances(self, weights: Floats) -> Floats:
        through = np.cumsum(self._terms(weights)[..., ::-1], axis=2)[..., ::-1]
        # For each pair of products: E(XY)/E(X)E(Y) so far.
        carried = np.ones((len(self.means),) * 2)
        total = np.zeros(len(weights))
        for age in range(self.means.shape[1]):
            moving = np.flatnonzero(self.actual[:, age] | self.revised[:, age])
            actual, revised = self.actual[moving, age], self.revised[moving, age]
            shared = np.outer(actual, revised) * self.new_ratio_weight[age]
            covariance = self.sigma[age] ** 2 * (np.diag(actual) + shared + shared.T)
            covariance += self.revised_sigma[age] ** 2 * np.outer(revised, revised)
            pairs = np.ix_(moving, moving)
            added = carried[pairs] * np.expm1(covariance)
            ahead = through[:, moving, age]
            total += (ahead @ added * ahead).sum(axis=1)
            carried[pairs] += added
        return total

    def distribution(self, weights: Floats, mean: float) -> Distribution | None:
        """A shifted lognormal, if the sum moves with one cumulative amount only."""
        terms = self._terms(weights[None])[0]
        spread = np.cumsum(self.actual * self.sigma**2 + self.revised * self.revised_sigma**2, 1)
        uncertain = (terms != 0) & (spread > 0)
        if not uncertain.any():
            return Constant(mean)
        if uncertain.sum() > 1 or terms[uncertain][0] < 0:
            return None
        size, variance = float(terms[uncertain][0]), float(spread[uncertain][0])
        return Affine(Lognormal(-variance / 2, variance**0.5), mean - size, size)
