"""The one interface that every distribution has."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from xlreserve.support.arrays import Floats


class Distribution(ABC):
    """A distribution, whose methods take a number or an array and return the same shape.

    Levels lie in (0, 1).

    A moment that is infinite is `math.inf`; one that is undefined raises NotAvailableError.
    """

    @abstractmethod
    def quantile(self, p: ArrayLike) -> Floats: ...

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Floats:
        """The probability of x or less."""

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def std(self) -> float: ...

    @abstractmethod
    def tvar(self, p: ArrayLike) -> Floats:
        """The mean of the quantiles above level p."""

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.quantile(np.maximum(rng.random(size), np.finfo(float).tiny))

    def evenly_spaced(self, count: int) -> Floats:
        """`count` equally likely values, in order, which together stand for the distribution."""
        return self.quantile((np.arange(count) + 0.5) / count)

    def resolves(self, p: float) -> bool:
        """Whether `quantile` can give this level. Only too few trials prevent it."""
        return True

    def is_settled_above(self, x: float) -> bool:
        """Whether the mean excess over x can be relied on. Only a few wild trials prevent it."""
        return True

    def stop_loss(self, x: ArrayLike) -> Floats:
        """The mean of the excess over x."""
        amounts = floats(x)
        return self._excess(amounts, self.cdf(amounts))

    def _excess(self, amounts: Floats, levels: Floats) -> Floats:
        premiums = np.where(levels < 0.5, self.mean() - amounts, 0.0)
        if np.any(inside := (levels > 0) & (levels < 1)):
            premiums[inside] = (1 - levels[inside]) * (self.tvar(levels[inside]) - amounts[inside])
        return premiums

    def quantile_error(self, p: ArrayLike) -> Floats:
        """The Monte Carlo standard error of `quantile`; zero unless it was simulated."""
        return np.zeros_like(floats(p))


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=float)
