"""Sizes of claims, before any deductible or limit."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import gammaincc, gammainccinv, gammaincinv, gammaln, log_ndtr, ndtr

from xlreserve.errors import DomainError
from xlreserve.support.arrays import Floats

MOST_CV = 1e4
_DEVIATES = np.concatenate([np.arange(-8, 8, 0.125), np.arange(8, 37, 0.25)])


class Severity(ABC):
    scale: float
    """An amount of the same order as the claims."""

    @abstractmethod
    def survival(self, x: Floats) -> Floats:
        """The probability of more than x, for x of 0 or more."""

    @abstractmethod
    def knots(self) -> Floats:
        """Amounts between which the survival function is smooth. Nothing lies beyond the last,
        unless there is a `tail_index`."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Floats: ...

    @property
    @abstractmethod
    def description(self) -> str: ...

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return math.inf

    @property
    def largest(self) -> float:
        return math.inf

    def atoms(self) -> tuple[Floats, Floats]:
        """The amounts that have a probability of their own, and those probabilities."""
        return np.empty(0), np.empty(0)


@dataclass(frozen=True)
class SeverityFamily(Severity):
    shape: float
    scale: float

    @staticmethod
    @abstractmethod
    def shape_for(cv: float) -> float: ...

    @staticmethod
    @abstractmethod
    def unit_mean(shape: float) -> float:
        """The mean at a scale of 1."""

    @classmethod
    def from_moments(cls, mean: float, cv: float) -> "SeverityFamily":
        shape = cls.shape_for(cv)
        return cls(shape, mean / cls.unit_mean(shape))

    @property
    def description(self) -> str:
        name = type(self).__name__.removesuffix("Size")
        name = name if name in ("Weibull", "Pareto") else name.lower()
        return f"{name} with shape {self.shape:.6g} and scale {self.scale:,.8g}"


class LognormalSize(SeverityFamily):
    """The shape is the standard deviation of the logarithm, and the scale is the median."""

    @staticmethod
    def shape_for(cv: float) -> float:
        return math.sqrt(math.log1p(cv * cv))

    @staticmethod
    def unit_mean(shape: float) -> float:
        return math.exp(shape * shape / 2)

    def survival(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return ndtr(np.log(x / self.scale) / -self.shape)

    def knots(self) -> Floats:
        return self.scale * np.exp(self.shape * _DEVIATES)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.scale * np.exp(self.shape * rng.standard_normal(size))


class GammaSize(SeverityFamily):
    """The density is proportional to x^(shape - 1) exp(-x / scale)."""

    @staticmethod
    def shape_for(cv: float) -> float:
        return cv**-2

    @staticmethod
    def unit_mean(shape: float) -> float:
        return shape

    def survival(self, x: Floats) -> Floats:
        return gammaincc(self.shape, x / self.scale)

    def knots(self) -> Floats:
        below = gammaincinv(self.shape, ndtr(_DEVIATES[_DEVIATES < 0]))
        above = gammainccinv(self.shape, ndtr(-_DEVIATES[_DEVIATES >= 0]))
        return self.scale * np.concatenate([below, above])

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.gamma(self.shape, self.scale, size)


class WeibullSize(SeverityFamily):
    """The survival function is exp(-(x / scale)^shape)."""

    @staticmethod
    def shape_for(cv: float) -> float:
        def gap(power: float) -> float:
            return gammaln(1 + 2 * power) - 2 * gammaln(1 + power) - math.log1p(cv * cv)

        return 1 / scipy.optimize.brentq(gap, 0, 50, xtol=1e-18, maxiter=300)

    @staticmethod
    def unit_mean(shape: float) -> float:
        return math.gamma(1 + 1 / shape)

    def survival(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(-((x / self.scale) ** self.shape))

    def knots(self) -> Floats:
        return self.scale * (-log_ndtr(-_DEVIATES)) ** (1 / self.shape)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.scale * rng.weibull(self.shape, size)


class ParetoSize(SeverityFamily):
    """Lomax's form: the survival function is (scale / (scale + x))^shape."""

    @staticmethod
    def shape_for(cv: float) -> float:
        if cv <= 1:
            raise DomainError(
                f"cv must be above 1 for severity=pareto, not {cv:g}. Use gamma or weibull for "
                "claims that vary less."
            )
        return 2 / (1 - cv**-2)

    @staticmethod
    def unit_mean(shape: float) -> float:
        if shape <= 1:
            raise DomainError(
                f"A Pareto with shape={shape:g} has an infinite mean. Leave mean blank and give "
                "scale in its place."
            )
        return 1 / (shape - 1)

    @property
    def tail_index(self) -> float:
        return self.shape

    def survival(self, x: Floats) -> Floats:
        return np.exp(-self.shape * np.log1p(x / self.scale))

    def knots(self) -> Floats:
        return self.scale * pareto_knots(self.shape)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.scale * rng.pareto(self.shape, size)


def pareto_knots(shape: float) -> Floats:
    return np.expm1(np.minimum(-log_ndtr(-_DEVIATES) / shape, 100))


FAMILIES: dict[str, type[SeverityFamily]] = {
    "lognormal": LognormalSize,
    "gamma": GammaSize,
    "weibull": WeibullSize,
    "pareto": ParetoSize,
}
