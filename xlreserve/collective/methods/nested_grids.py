"""Grids on nested intervals of the total, each interval four times as wide as the last.

No one grid serves both the 1st percentile of a skewed total and its 99.99th. But the distribution
function up to an amount does not depend on claims above it, so each interval can have its own grid.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xlreserve.distributions.lattice import Lattice
from xlreserve.errors import DomainError
from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.cache import cached

COARSEST = 2**10
RATIO = 4
OVERRUN = 1 + 1 / 16
"""Each interval's grid runs on past its top by this factor."""
_NARROWEST, _WIDEST = 1e-280, 1e140


@dataclass(eq=False)
class NestedGrids(ABC):
    """The distribution function of a total on any interval, at any number of grid points.

    A subclass gives the method. Grids are computed when first asked for, and cached.
    """

    floor: float
    """The total is all but certain to be above this."""
    width: float
    """Interval j reaches `width * RATIO**j` above the floor."""
    name: str = "The transform method"
    finest: int = 2**21
    _key: object = field(default_factory=object, init=False)

    @abstractmethod
    def _compute(self, interval: int, size: int) -> Lattice | None:
        """The interval's lattice, or None if a grid of this size is plainly too coarse."""

    def lattice(self, interval: int, size: int) -> Lattice | None:
        def compute() -> Lattice | None:
            checkpoint("Refining the grid", size.bit_length(), self.finest.bit_length())
            return self._compute(interval, size)

        return cached((self._key, interval, size), compute, lambda made: made.nbytes if made else 0)

    def span(self, interval: int) -> float:
        return math.ldexp(self.width, 2 * interval)

    def sizes(self) -> list[int]:
        return [2**k for k in range(COARSEST.bit_length() - 1, self.finest.bit_length())]

    def refusal(self, what: str) -> DomainError:
        return DomainError(
            f"{self.name} cannot find {what} to its stated accuracy for these parameters, so it "
            "gives no number. Try a nearby or less extreme value or, in a function that takes it, "
            "method=simulation."
        )

    def _unbounded_intervals(self, x: Floats) -> Ints:
        above = np.maximum(x - self.floor, self.width if self.floor else 1e-300)
        return np.ceil((np.log2(above) - math.log2(self.width)) / 2).astype(np.intp)

    @cached_property
    def _bounds(self) -> Ints:
        return self._unbounded_intervals(np.array([_NARROWEST, _WIDEST]))

    def intervals_of_amounts(self, x: Floats) -> Ints:
        intervals, (lowest, highest) = self._unbounded_intervals(x), self._bounds
        if np.any(outside := (intervals < lowest) | (intervals > highest)):
            raise self.refusal(f"the distribution at {x[outside][0]:.6g}")
        return intervals

    def intervals_of_levels(self, p: Floats) -> Ints:
        """The first interval to reach each level. The search for one never depends on another."""
        lowest, highest = self._bounds
        short, enough = np.full(len(p), lowest - 1), np.full(len(p), highest + 1)
        trial = np.zeros(len(p), np.intp)
        while np.any(searching := enough - short > 1):
            for interval in np.unique(trial[searching]):
                here = searching & (trial == interval)
                reached = p <= self._reach(int(interval)) + 1e-9
                enough[here & reached], short[here & ~reached] = interval, interval
            # Stride away from interval 0 until the level is bracketed, then halve.
            stride = np.where(short < lowest, 2 * enough - 1, 2 * short + 1)
            bracketed = (short >= lowest) & (enough <= highest)
            trial = np.clip(np.where(bracketed, (short + enough) // 2, stride), lowest, highest)
        if np.any(lost := (enough > highest) | ((enough == lowest) & (self.floor == 0))):
            raise DomainError(
                f"The percentile at p={p[lost][0]:.10g} is too small or too large for a "
                "floating-point number to hold. Ask for a level nearer the middle."
            )
        return enough

    def _reach(self, interval: int) -> float:
        for size in self.sizes():
            if lattice := self.lattice(interval, size):
                return float(lattice.cdf(np.array([self.floor + self.span(interval)]))[0])
        raise self.refusal("the distribution")
