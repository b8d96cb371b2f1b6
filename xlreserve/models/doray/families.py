"""The distributions of a log increment about its regression, each with one scale parameter."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, expit, gammainc, gammaln, hyperu, log_ndtr, ndtr

from xlreserve.support.arrays import Floats
from xlreserve.support.streams import later_normals

Triple = tuple[Floats, Floats, Floats]
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_MAX_EXPONENT = 300.0


class ErrorFamily(ABC):
    """The distribution of the error r in log payment = regression + r."""

    scale_name = "Sigma"
    scale_power = 0.5
    """The scale goes as this power of the error's variance."""

    @abstractmethod
    def log_density(self, r: Floats, scale: float) -> Floats: ...

    @abstractmethod
    def curvature(self, r: Floats, scale: float) -> Triple:
        """Second derivatives of the log density: in r twice, r and scale, and scale twice."""

    @abstractmethod
    def cdf(self, r: Floats, scale: float) -> Floats: ...

    @abstractmethod
    def mean(self, scale: float) -> float: ...

    @abstractmethod
    def exp_moment(self, order: int, scale: float) -> float:
        """E exp(order r) for order 1 or 2, which may be infinite."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, scales: Floats, cells: int) -> Floats:
        """Errors, cells by trials, with one scale for each trial."""

    def quantile(self, p: Floats, scale: float) -> Floats:
        """The error's quantile, found by bisection, which serves every family."""
        r, step = np.zeros(len(p)), 64.0
        for _ in range(56):
            r += np.where(self.cdf(r, scale) < p, step, -step)
            step /= 2
        return r


class LocationScale(ErrorFamily):
    """Errors r = sigma w, where the standardised error w has a concave log density."""

    @abstractmethod
    def standard(self, w: Floats) -> Triple:
        """The log density of w, and its first two derivatives."""

    def log_density(self, r: Floats, scale: float) -> Floats:
        return self.standard(r / scale)[0] - np.log(scale)

    def curvature(self, r: Floats, scale: float) -> Triple:
        w = r / scale
        _, first, second = self.standard(w)
        mixed = second * w + first
        return second / scale**2, -mixed / scale**2, (w * (mixed + first) + 1) / scale**2


@dataclass(frozen=True)
class NormalErrors(LocationScale):
    def standard(self, w: Floats) -> Triple:
        return -(w**2) / 2 - _LOG_ROOT_TWO_PI, -w, np.full(len(w), -1.0)

    def cdf(self, r: Floats, scale: float) -> Floats:
        return ndtr(r / scale)

    def mean(self, scale: float) -> float:
        return 0.0

    def exp_moment(self, order: int, scale: float) -> float:
        return np.exp(min((order * scale) ** 2 / 2, _MAX_EXPONENT))

    def draw(self, rng: np.random.Generator, scales: Floats, cells: int) -> Floats:
        return scales * later_normals(rng, cells, len(scales))


@dataclass(frozen=True)
class LogGamma(LocationScale):
    """Errors with w = log(G/k)/q, where G is gamma with shape k = 1/q^2.

    At q = 1 payments are Weibull.
    """

    q: float

    @property
    def k(self) -> float:
        return self.q**-2

    def standard(self, w: Floats) -> Triple:
        q, k = self.q, self.k
        rise = np.expm1(np.minimum(q * w, _MAX_EXPONENT))
        constant = np.log(abs(q)) + k * np.log(k) - gammaln(k) - k
        return constant - k * (rise - q * w), -rise / q, -1 - rise

    def cdf(self, r: Floats, scale: float) -> Floats:
        logs = np.minimum(np.log(self.k) + self.q * r / scale, _MAX_EXPONENT)
        # With a small shape, much of the probability lies where exp underflows.
        leading_term = np.exp(self.k * np.minimum(logs, -40) - gammaln(self.k + 1))
        below = np.where(logs < -40, leading_term, gammainc(self.k, np.exp(logs)))
        return below if self.q > 0 else 1 - below

    def mean(self, scale: float) -> float:
        return scale * (digamma(self.k) - np.log(self.k)) / self.q

    def exp_moment(self, order: int, scale: float) -> float:
        k, power = self.k, order * scale / self.q
        if k + power <= 0:
            return np.inf
        return np.exp(min(gammaln(k + power) - gammaln(k) - power * np.log(k), _MAX_EXPONENT))

    def draw(self, rng: np.random.Generator, scales: Floats, cells: int) -> Floats:
        k, shape = self.k, (cells, len(scales))
        if k >= 1:
            logs = np.log(rng.standard_gamma(k, shape))
        else:  # Gamma(k) is Gamma(k + 1) U^(1/k), and only its log is safe from underflow.
            logs = np.log(rng.standard_gamma(k + 1, shape)) - rng.standard_exponential(shape) / k
        return (logs - np.log(k)) * (scales / self.q)


@dataclass(frozen=True)
class Logistic(LocationScale):
    def standard(self, w: Floats) -> Triple:
        below = expit(w)
        return w - 2 * np.logaddexp(0, w), 1 - 2 * below, -2 * below * (1 - below)

    def cdf(self, r: Floats, scale: float) -> Floats:
        return expit(r / scale)

    def mean(self, scale: float) -> float:
        return 0.0

    def exp_moment(self, order: int, scale: float) -> float:
        return float(1 / np.sinc(order * scale)) if order * scale < 1 else np.inf

    def draw(self, rng: np.random.Generator, scales: Floats, cells: int) -> Floats:
        return scales * rng.logistic(size=(cells, len(scales)))


@dataclass(frozen=True)
class LogInverseGaussian(ErrorFamily):
    """Errors for which exp(r) is inverse Gaussian, with mean 1 and variance lambda."""

    scale_name = "Lambda"
    scale_power = 1.0

    def log_density(self, r: Floats, scale: float) -> Floats:
        return -_LOG_ROOT_TWO_PI - (np.log(scale) + r + self.squares(r) / scale) / 2

    @staticmethod
    def squares(r: Floats) -> Floats:
        """2 (cosh r - 1), whose average estimates lambda."""
        return 4 * np.sinh(np.clip(r, -_MAX_EXPONENT, _MAX_EXPONENT) / 2) ** 2

    def curvature(self, r: Floats, scale: float) -> Triple:
        in_scale = (0.5 - self.squares(r) / scale) / scale**2
        return -np.cosh(r) / scale, np.sinh(r) / scale**2, in_scale

    def cdf(self, r: Floats, scale: float) -> Floats:
        root = 2 / np.sqrt(scale)
        return ndtr(root * np.sinh(r / 2)) + np.exp(2 / scale + log_ndtr(-root * np.cosh(r / 2)))

    def mean(self, scale: float) -> float:
        return -hyperu(1, 1, 2 / scale)  # U(1, 1, x) is exp(x) E1(x), without its overflow.

    def exp_moment(self, order: int, scale: float) -> float:
        return 1 + (order - 1) * scale

    def draw(self, rng: np.random.Generator, scales: Floats, cells: int) -> Floats:
        return np.log(rng.wald(1, 1 / scales, (cells, len(scales))))


def log_gamma(q: float) -> LocationScale:
    """The loggamma family at q.

    The normal is the limit at q = 0, and stands in where rounding would swamp the gap.
    """
    return NormalErrors() if abs(q) < 1e-3 else LogGamma(q)


NAMED: dict[str, ErrorFamily] = {
    "normal": NormalErrors(),
    "weibull": LogGamma(1.0),
    "logistic": Logistic(),
    "inversegaussian": LogInverseGaussian(),
}
"""The families with no shape to choose."""
