"""Numbers of claims: Poisson, negative binomial, binomial and fixed, as one family."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log1p

from xlreserve.collective.model.moments import Cumulants
from xlreserve.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Count:
    """A count N of Panjer's (a, b, 0) class, by its mean m and its `excess` e:

    E z^N = (1 - e (z - 1))^(-m / e),    or exp(m (z - 1)) where e = 0
    """

    mean: float
    excess: float = 0.0
    """Variance over mean, less 1: 0 for a Poisson, above for a negative binomial, below for a
    binomial, and -1 for a fixed number."""

    @classmethod
    def with_contagion(cls, mean: float, contagion: float) -> "Count":
        """A count whose variance is mean + contagion * mean^2."""
        return cls(mean, contagion * mean)

    @classmethod
    def binomial(cls, mean: float, risks: int) -> "Count":
        return cls(mean, -mean / risks)

    @classmethod
    def fixed(cls, number: int) -> "Count":
        return cls(number, -1.0 if number else 0.0)

    @property
    def most(self) -> float:
        return round(-self.mean / self.excess) if self.excess < 0 else math.inf

    @property
    def description(self) -> str:
        if self.excess < 0:
            return "fixed" if self.excess == -1 else f"binomial on {self.most:,} risks"
        if self.excess == 0:
            return "Poisson"
        return f"negative binomial with variance {self.cumulants.variance:,.6g}"

    @property
    def cumulants(self) -> Cumulants:
        a = self.excess
        variance = self.mean * (1 + a)
        return Cumulants(
            self.mean, variance, variance * (1 + 2 * a), variance * (1 + 6 * a * (1 + a))
        )

    def log_pgf(self, u: NDArray[Any]) -> NDArray[Any]:
        """The log of the generating function is ln E[(1 + u)^N], taken at u.

        Taking u, not 1 + u, keeps the digits that a large count needs.
        """
        if self.excess == 0:
            return self.mean * u
        logs = log1p(-self.excess * u)
        return -self.mean / self.excess * np.where(np.isneginf(logs.real), -800.0, logs)

    def less_one_risk(self) -> "Count":
        """A count that the other claims are at least as many as, given that there is one."""
        return Count(max(self.mean + self.excess, 0.0), self.excess) if self.excess < 0 else self

    def draw(self, rng: np.random.Generator, shocks: Floats) -> Ints:
        """Draw one count for each shock. A shock multiplies the exposure."""
        if self.excess < 0:
            return rng.binomial(int(self.most), -self.excess, len(shocks))
        means = self.mean * shocks
        return rng.poisson(rng.gamma(means / self.excess, self.excess) if self.excess else means)
