"""Deviates whose exponentials have no moments, and the truncation that gives them some."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, stdtr, stdtrit

from xlreserve.distributions.base import Distribution, floats
from xlreserve.errors import NotAvailableError
from xlreserve.support.arrays import Floats

DEFAULT_TRUNCATION = 1e-4


class Deviate(Distribution):
    """A distribution that is symmetric about zero and has a density."""

    @abstractmethod
    def density(self, x: Floats) -> Floats: ...

    def mean(self) -> float:
        return 0.0

    def exp_moment(self, s: float) -> float:
        """The exponential moment E exp(s X)."""
        return math.inf if s else 1.0


@dataclass(frozen=True)
class StudentT(Deviate):
    """Student's t, multiplied by `scale`."""

    df: float
    scale: float = 1.0

    def quantile(self, p: ArrayLike) -> Floats:
        levels = floats(p)
        return np.where(levels == 0.5, 0.0, self.scale * stdtrit(self.df, levels))

    def cdf(self, x: ArrayLike) -> Floats:
        return stdtr(self.df, floats(x) / self.scale)

    def density(self, x: Floats) -> Floats:
        kernel = -(self.df + 1) / 2 * np.log1p((x / self.scale) ** 2 / self.df)
        return np.exp(kernel - betaln(0.5, self.df / 2)) / (self.scale * math.sqrt(self.df))

    def mean(self) -> float:
        if self.df <= 1:
            raise NotAvailableError(f"A t with {self.df:g} degrees of freedom has no mean.")
        return 0.0

    def std(self) -> float:
        return self.scale * math.sqrt(self.df / (self.df - 2)) if self.df > 2 else math.inf

    def tvar(self, p: ArrayLike) -> Floats:
        x = self.quantile(p)
        if self.df <= 1:
            return np.full_like(x, math.inf)
        return (self.df * self.scale**2 + x * x) / (self.df - 1) * self.density(x) / (1 - floats(p))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.scale * rng.standard_t(self.df, size)


@dataclass(frozen=True)
class Truncated:
    """A deviate, given that it lies between its `tail` and `1 - tail` quantiles."""

    base: Deviate
    tail: float = DEFAULT_TRUNCATION

    @cached_property
    def bound(self) -> float:
        return -float(self.base.quantile(self.tail))

    def exp_moment(self, s: float) -> float:
        """E exp(s X), by Gauss-Legendre quadrature in asinh(x), which tames a long tail."""
        x, mass = self._nodes
        with np.errstate(over="ignore"):
            return float(mass @ np.cosh(s * x))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.confine(self.base.sample(rng, size))

    def confine(self, draws: Floats) -> Floats:
        """Draws of the base, with those outside the bounds redrawn within them.

        An outlier's place in its tail is itself uniform, so it serves as the new random number
        and the other draws stay as they were.
        """
        outside = np.abs(draws) > self.bound
        if not outside.any():
            return draws
        uniform = self.base.cdf(-np.abs(draws[outside])) / self.tail
        confined = draws.copy()
        confined[outside] = self.base.quantile(self.tail + uniform * (1 - 2 * self.tail))
        return confined

    @cached_property
    def _nodes(self) -> tuple[Floats, Floats]:
        points, weights = _legendre()
        angle = (points + 1) / 2 * math.asinh(self.bound)
        mass = weights * np.cosh(angle) * self.base.density(np.sinh(angle))
        return np.sinh(angle), mass / mass.sum()


@cache
def _legendre() -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(96)


def sample_each(
    deviates: Sequence[Deviate | Truncated], rng: np.random.Generator, size: int
) -> Floats:
    """A row from each in turn. All t's take one call, which leaves other threads free to run."""
    students = [each for each in deviates if type(each) is StudentT]
    if not students or len(students) < len(deviates):
        return np.reshape([each.sample(rng, size) for each in deviates], (-1, size))
    degrees, scales = np.array([[[t.df], [t.scale]] for t in students]).swapaxes(0, 1)
    rows = rng.standard_t(degrees if np.ptp(degrees) else students[0].df, (len(students), size))
    return np.multiply(rows, scales, out=rows)
