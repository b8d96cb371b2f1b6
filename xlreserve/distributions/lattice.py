"""One stretch of a distribution function, as worked out on a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from xlreserve.distributions.base import Distribution, floats
from xlreserve.support.arrays import Floats, Ints, onward

_SAME = 1e-13
"""Amounts this close, in relative terms, are one amount."""
_LEVEL_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Lattice:
    """Straight lines between knots. Two knots at one amount make an atom."""

    amounts: Floats
    levels: Floats
    level_errors: Floats
    """The probability that the grid may misplace, for the piece that starts at each knot."""
    drifts: Floats
    """The amount by which a periodicity that the grid has lost may move each knot."""
    top_stop_loss: float = 0.0
    """The mean excess over the last knot."""

    @property
    def nbytes(self) -> int:
        return 5 * self.amounts.nbytes

    def _piece(self, x: Floats) -> Ints:
        return self.amounts[1:-1].searchsorted(x * (1 + _SAME), side="right")

    def cdf(self, x: Floats) -> Floats:
        i = self._piece(x)
        share = np.clip((x - self.amounts[i]) / (self.amounts[i + 1] - self.amounts[i]), 0, 1)
        return self.levels[i] + share * (self.levels[i + 1] - self.levels[i])

    def density(self, x: Floats) -> Floats:
        i = self._piece(x)
        reach = self.amounts[i + 1] - self.amounts[i]
        return (self.cdf(x + reach) - self.cdf(x - reach)) / (2 * reach)

    def error_bound(self, x: Floats) -> Floats:
        """The error in `cdf` that the grid itself knows of."""
        i = self._piece(x)
        return self.level_errors[i] + self.drifts[i] * self.density(x)

    def quantile(self, p: Floats) -> tuple[Floats, Floats]:
        """The amounts, and how far their errors could move them. NaN outside this stretch."""
        inner = self.levels[1:-1]
        i = inner.searchsorted(p)
        # A level that an atom just reaches belongs to it, whatever the rounding.
        near = inner.searchsorted(p - _LEVEL_ROUNDING)
        on_atom = (self.amounts[near] == self.amounts[near + 1]) & (
            self.levels[near + 1] - self.levels[near] > 100 * _LEVEL_ROUNDING
        )
        i = np.where(on_atom, near, i)
        width = self.amounts[i + 1] - self.amounts[i]
        rise = np.maximum(self.levels[i + 1] - self.levels[i], 1e-100)
        amounts = self.amounts[i] + width * np.clip((p - self.levels[i]) / rise, 0, 1)
        inside = on_atom | ((p > self.levels[0]) & (p <= self.levels[-1]))
        return np.where(inside, amounts, np.nan), 2 * width * self.level_errors[
            i
        ] / rise + self.drifts[i]

    @cached_property
    def _areas(self) -> Floats:
        pieces = np.diff(self.amounts) * (1 - (self.levels[:-1] + self.levels[1:]) / 2)
        return np.append(onward(pieces), 0.0)

    def area_above(self, x: Floats) -> Floats:
        """The integral of the survival function from x to the last knot."""
        i = self._piece(x) + 1
        survival = 1 - (self.cdf(x) + self.levels[i]) / 2
        return self._areas[i] + (self.amounts[i] - x) * survival

    def stop_loss(self, x: Floats) -> Floats:
        return self.top_stop_loss + self.area_above(x)


class Tabulated(Distribution):
    """A whole distribution, from levels that run from 0 to 1 on a fine grid of amounts."""

    def __init__(self, amounts: Floats, levels: Floats) -> None:
        self.lattice = Lattice(amounts, levels, np.zeros_like(levels), np.zeros_like(levels))

    def quantile(self, p: ArrayLike) -> Floats:
        return floats(np.interp(floats(p), self.lattice.levels, self.lattice.amounts))

    def cdf(self, x: ArrayLike) -> Floats:
        return self.lattice.cdf(floats(x))

    def _moment(self, centre: float, power: int) -> float:
        middles = (self.lattice.amounts[:-1] + self.lattice.amounts[1:]) / 2
        return float(np.diff(self.lattice.levels) @ (middles - centre) ** power)

    def mean(self) -> float:
        return self._moment(0, 1)

    def std(self) -> float:
        return self._moment(self.mean(), 2) ** 0.5

    def tvar(self, p: ArrayLike) -> Floats:
        amounts = self.quantile(p)
        return amounts + self.lattice.stop_loss(amounts) / (1 - floats(p))
