"""Closed-form distributions."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import scipy
from numpy.typing import ArrayLike

from xlreserve.distributions.base import Distribution, floats
from xlreserve.support.arrays import Floats

_FEW_LEVELS = 500
WIDEST_PLAIN_CV = 0.5
_MOST_SKEW_CV = 1.5
"""A lognormal much wider than this has its 75th percentile below its mean."""


@dataclass(frozen=True)
class Constant(Distribution):
    """An amount that is certain, such as the reserve of a closed origin."""

    value: float

    def quantile(self, p: ArrayLike) -> Floats:
        return np.full_like(floats(p), self.value)

    def cdf(self, x: ArrayLike) -> Floats:
        return floats(floats(x) >= self.value)

    def mean(self) -> float:
        return self.value

    def std(self) -> float:
        return 0.0

    def tvar(self, p: ArrayLike) -> Floats:
        return self.quantile(p)


@dataclass(frozen=True)
class Normal(Distribution):
    mu: float = 0.0
    sigma: float = 1.0

    def quantile(self, p: ArrayLike) -> Floats:
        return self.mu + self.sigma * normal_quantile(p)

    def cdf(self, x: ArrayLike) -> Floats:
        return _normal_cdf((floats(x) - self.mu) / self.sigma)

    def mean(self) -> float:
        return self.mu

    def std(self) -> float:
        return self.sigma

    def tvar(self, p: ArrayLike) -> Floats:
        return self.mu + self.sigma * normal_density(normal_quantile(p)) / (1 - floats(p))

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.normal(self.mu, self.sigma, size)


@dataclass(frozen=True)
class Lognormal(Distribution):
    """The distribution of exp(mu + sigma Z), for a standard normal Z."""

    mu: float
    sigma: float

    @classmethod
    def from_moments(cls, mean: float, std: float) -> "Lognormal":
        variance = math.log1p((std / mean) ** 2)
        return cls(math.log(mean) - variance / 2, math.sqrt(variance))

    def quantile(self, p: ArrayLike) -> Floats:
        return np.exp(self.mu + self.sigma * normal_quantile(p))

    def cdf(self, x: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return _normal_cdf((np.log(np.maximum(floats(x), 0)) - self.mu) / self.sigma)

    def mean(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    def std(self) -> float:
        return self.mean() * math.sqrt(math.expm1(self.sigma**2))

    def tvar(self, p: ArrayLike) -> Floats:
        return self.mean() * _normal_cdf(self.sigma - normal_quantile(p)) / (1 - floats(p))


@dataclass(frozen=True)
class Affine(Distribution):
    """The distribution of shift + scale * base, for a scale above zero."""

    base: Distribution
    shift: float = 0.0
    scale: float = 1.0

    def quantile(self, p: ArrayLike) -> Floats:
        return self.shift + self.scale * self.base.quantile(p)

    def cdf(self, x: ArrayLike) -> Floats:
        return self.base.cdf((floats(x) - self.shift) / self.scale)

    def mean(self) -> float:
        return self.shift + self.scale * self.base.mean()

    def std(self) -> float:
        return self.scale * self.base.std()

    def tvar(self, p: ArrayLike) -> Floats:
        return self.shift + self.scale * self.base.tvar(p)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.shift + self.scale * self.base.sample(rng, size)

    def evenly_spaced(self, count: int) -> Floats:
        return self.shift + self.scale * self.base.evenly_spaced(count)

    def resolves(self, p: float) -> bool:
        return self.base.resolves(p)

    def is_settled_above(self, x: float) -> bool:
        return self.base.is_settled_above((x - self.shift) / self.scale)

    def quantile_error(self, p: ArrayLike) -> Floats:
        return self.scale * self.base.quantile_error(p)


def normal_quantile(p: ArrayLike) -> Floats:
    """The standard normal quantile.

    A few levels are worked out without scipy.special, whose import takes longer than most fits.
    """
    levels = floats(p)
    few = levels.ravel().tolist() if levels.size <= _FEW_LEVELS else []
    if few and all(0 < level < 1 for level in few):
        return np.reshape([*map(NormalDist().inv_cdf, few)], levels.shape)[()]
    return scipy.special.ndtri(levels)


def _normal_cdf(z: Floats) -> Floats:
    if np.size(z) > _FEW_LEVELS:
        return scipy.special.ndtr(z)
    doubled = [math.erfc(-x / math.sqrt(2)) for x in np.ravel(z).tolist()]
    return np.reshape(doubled, np.shape(z)) / 2


def normal_density(z: Floats) -> Floats:
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


class ShiftedLognormal(Affine):
    """The distribution of mean + std (L - 1) / cv, for a lognormal L of mean 1 and that CV."""

    @classmethod
    def from_moments(cls, mean: float, std: float, cv: float) -> "ShiftedLognormal":
        return cls(Lognormal.from_moments(1.0, cv), mean - std / cv, std / cv)


def matching_moments(mean: float, std: float, skew_cv: float = 0.0) -> Distribution:
    """A distribution with this mean and error, continuous in both as the mean passes zero.

    With r = mean / std, it is the lognormal for r >= 2 and the normal for r <= -2. Between them a
    plain lognormal would collapse onto zero, so it is shifted, with the shape of one whose CV is

        skew_cv, held between r^2 / 8 and 1 / r      for 0 < r < 2,
        skew_cv (1 + r / 2)                          for -2 < r <= 0.

    `skew_cv` is the shape that the model itself suggests, and counts for 1.5 at most.
    """
    if std == 0:
        return Constant(mean)
    ratio, cv = mean / std, min(max(skew_cv, 0.0), _MOST_SKEW_CV)
    if ratio * max(cv, WIDEST_PLAIN_CV) >= 1:
        return Lognormal.from_moments(mean, std)
    reach = ratio * WIDEST_PLAIN_CV
    cv = max(cv, WIDEST_PLAIN_CV * reach**2) if ratio > 0 else cv * (1 + reach)
    return ShiftedLognormal.from_moments(mean, std, cv) if cv > 1e-7 else Normal(mean, std)
