"""Sherman's curves for the density of ln(total), and the rule that makes them a distribution."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from xlreserve.distributions.lattice import Tabulated
from xlreserve.support.arrays import Floats, onward

FORMS: dict[str, Callable[[Floats, float], Floats]] = {
    "two": lambda z, d: np.zeros_like(z),
    "three": lambda z, d: z,
    "four": lambda z, d: z**d,
    "alternate": lambda z, d: np.abs(1 - z) ** d,
    "alternate-plus": lambda z, d: (1 + z) ** d,
}
"""What C multiplies in the exponent of Z, given Z and D."""
_FARTHEST = 50.0
_NEGLIGIBLE_DROP = 50.0
_POINTS = 20_001


def parameter_count(form: str) -> int:
    return {"two": 2, "three": 3}.get(form, 4)


@dataclass(frozen=True)
class Half:
    """A exp(-B Z^e) on one side of the median, where e is 2 less C times the form's term."""

    form: str
    a: float
    b: float
    c: float = 0.0
    d: float = 0.0

    def drop(self, z: Floats) -> Floats:
        """The curve falls by ln(A / density), which is capped where the density underflows."""
        exponent = 2 - self.c * FORMS[self.form](z, self.d)
        log_power = np.minimum(exponent * np.log(np.maximum(z, 1e-300)), 50)
        return np.where(z > 0, np.minimum(self.b * np.exp(log_power), 700), 0.0)

    def density(self, z: Floats) -> Floats:
        return self.a * np.exp(-self.drop(z))

    @cached_property
    def _turning_point(self) -> tuple[float, bool]:
        z = np.linspace(1, _FARTHEST, 4901)
        drops = self.drop(z)
        ended = (drops[:-1] > _NEGLIGIBLE_DROP) | (np.diff(drops) < 0)
        last = int(np.argmax(ended)) if ended.any() else len(z) - 1
        if drops[last] > _NEGLIGIBLE_DROP or not ended.any():
            return float(z[last]), bool(drops[last] <= _NEGLIGIBLE_DROP)
        found = scipy.optimize.minimize_scalar(
            lambda x: -self.drop(np.array(x)), bounds=(z[max(last - 1, 0)], z[last + 1])
        )
        return float(found.x), True

    @property
    def cut(self) -> float | None:
        """The Z, from 1 up, at which the curve stops falling; None if it dies away first."""
        return self._turning_point[0] if self._turning_point[1] else None

    @cached_property
    def areas(self) -> tuple[Floats, Floats]:
        """Values of Z out to the cut, and the area under the curve beyond each."""
        z = np.linspace(0, self._turning_point[0], _POINTS)
        strips = self.density((z[:-1] + z[1:]) / 2) * z[1]
        return z, np.append(onward(strips), 0.0)


@dataclass(frozen=True)
class Curve:
    """The density of X = ln(total), with its own A, B, C and D on each side of the median:

        A exp(-B Z^(2 - C t(Z, D))),    Z = |X - median of X| / sigma

    t is the form's term in `FORMS`. Sherman, "Estimating the Variability of Loss Reserves".
    """

    median: float
    """The median of the total itself, not of its log."""
    sigma: float
    """The standard deviation of ln(total)."""
    lower: Half
    upper: Half
    chance_of_zero: float = 0.0
    """The curve is of the total given that it is above zero."""

    def area(self, half: Half) -> float:
        return self.sigma * float(half.areas[1][0])

    def distribution(self) -> Tabulated:
        """The curve as a distribution.

        Each half is cut where it stops falling, then scaled to an area of one half.
        """
        (down, below), (up, above) = self.lower.areas, self.upper.areas
        logs = math.log(self.median) + self.sigma * np.concatenate([-down[::-1], up[1:]])
        levels = np.concatenate([below[::-1] / below[0] / 2, 1 - above[1:] / above[0] / 2])
        amounts, zero = np.exp(logs), self.chance_of_zero
        # A knot below zero lets the atom at zero be read like any other.
        return Tabulated(
            np.concatenate([[-amounts[0], 0, 0], amounts]),
            np.concatenate([[0, 0, zero], zero + (1 - zero) * levels]),
        )
