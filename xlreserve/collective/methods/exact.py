"""The distribution of the total, with each figure refined until three grids agree on it."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from xlreserve.collective.methods.fft import Transform
from xlreserve.collective.methods.mixing import Mixed
from xlreserve.collective.methods.nested_grids import NestedGrids
from xlreserve.collective.model.book import CollectiveModel
from xlreserve.distributions.base import Distribution, floats
from xlreserve.distributions.lattice import Lattice
from xlreserve.support.arrays import Floats, Ints

ACCURACY = 1e-4
"""What we promise of an amount, in relative terms."""
_SAFETY = 4
"""The estimated error must be this many times smaller than the promise."""
LOWEST_LEVEL, HIGHEST_LEVEL = 1e-6, 1 - 1e-8

Reading: TypeAlias = Callable[[Lattice, Floats], tuple[Floats, Floats]]
"""A function that gives figures from one grid, and the errors that the grid itself knows of."""


class ExactTotal(Distribution):
    """A total whose grid doubles until each figure's estimated error is small enough.

    With v(n) the figure on n points, the estimate is

        max(|v(n) - v(n/2)|, |v(n/2) - v(n/4)| / 4) + the grid's own error bound

    as the error of a second-order method falls fourfold with each doubling.
    """

    def __init__(
        self, book: CollectiveModel, method: Callable[[CollectiveModel], NestedGrids] = Transform
    ) -> None:
        self.book = book
        unmixed = method(book)
        self.grids = Mixed(unmixed, book.mixing) if book.mixing else unmixed

    def mean(self) -> float:
        return self.book.cumulants.mean

    def std(self) -> float:
        return self.book.cumulants.std

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self.book.draw(rng, size)

    def quantile(self, p: ArrayLike) -> Floats:
        at_zero = np.zeros_like(floats(p))
        return self._at_levels(floats(p), at_zero, Lattice.quantile, HIGHEST_LEVEL, "percentile")

    def density(self, x: Floats) -> Floats:
        """The density to a part in a thousand, at amounts above zero where the total has one."""
        return self._at_amounts(
            x,
            lambda lattice, at: (lattice.density(at), np.zeros_like(at)),
            lambda found: 10 * ACCURACY * found,
            "the density at {:.10g}",
        )

    def cdf(self, x: ArrayLike) -> Floats:
        amounts = floats(x)
        levels = np.select([amounts < 0, amounts == 0], [0.0, self.book.chance_of_zero], 1.0)
        inside = (amounts > 0) & (amounts < self.book.largest)
        levels[inside] = self._at_amounts(
            amounts[inside],
            lambda lattice, at: (lattice.cdf(at), lattice.error_bound(at)),
            lambda found: np.clip(1e-2 * np.minimum(found, 1 - found), 4e-7, 1e-4),
            "the probability of {:.10g} or less",
        )
        return levels

    def stop_loss(self, x: ArrayLike) -> Floats:
        amounts, mean = floats(x), self.mean()
        premiums = np.where(amounts <= 0, mean - amounts, 0.0)
        if math.isinf(mean):
            return np.full_like(amounts, mean)
        inside = (amounts > 0) & (amounts < self.book.largest)
        premiums[inside] = self._at_amounts(
            amounts[inside],
            lambda lattice, at: (lattice.stop_loss(at), np.zeros_like(at)),
            lambda found: np.maximum(ACCURACY * found, 1e-7 * mean),
            "the stop-loss premium above {:.10g}",
        )
        return np.maximum(premiums, 0.0)

    def tvar(self, p: ArrayLike) -> Floats:
        levels = floats(p)
        if math.isinf(self.mean()):
            return np.full_like(levels, math.inf)

        def read(lattice: Lattice, at: Floats) -> tuple[Floats, Floats]:
            amounts, _ = lattice.quantile(at)
            return amounts + lattice.stop_loss(amounts) / (1 - at), np.zeros_like(at)

        at_zero = np.array(self.mean() / (1 - levels))
        return self._at_levels(levels, at_zero, read, 1 - LOWEST_LEVEL, "tail mean")

    def _at_levels(
        self, p: Floats, at_zero: Floats, read: Reading, highest: float, name: str
    ) -> Floats:
        """A figure for each level.

        `at_zero` holds those for the levels that a total of zero reaches.
        """
        above = p > self.book.chance_of_zero * (1 + 1e-14)
        wanted, what = p[above], f"the {name} at p={{:.10g}}"
        if np.any(extreme := (wanted < LOWEST_LEVEL) | (wanted > highest)):
            raise self.grids.refusal(what.format(wanted[extreme][0]))
        intervals, answers = self.grids.intervals_of_levels(wanted), at_zero.copy()
        answers[above] = self._refined(wanted, intervals, read, lambda x: ACCURACY * x, what)
        return np.minimum(answers, self.book.largest)

    def _at_amounts(
        self, x: Floats, read: Reading, allowed: Callable[[Floats], Floats], what: str
    ) -> Floats:
        return self._refined(x, self.grids.intervals_of_amounts(x), read, allowed, what)

    def _refined(
        self,
        at: Floats,
        intervals: Ints,
        read: Reading,
        allowed: Callable[[Floats], Floats],
        what: str,
    ) -> Floats:
        """Take each figure from the first grid that passes for it, whatever else is asked."""
        answers = np.empty(len(at))
        for interval in np.unique(intervals):
            waiting = np.flatnonzero(intervals == interval)
            previous = last_gap = np.full(len(waiting), np.nan)
            for size in self.grids.sizes():
                lattice = self.grids.lattice(int(interval), size)
                found, error_bound = (
                    read(lattice, at[waiting]) if lattice else (previous * np.nan,) * 2
                )
                gap = np.abs(found - previous)
                error = np.maximum(gap, last_gap / 4) + error_bound
                done = _SAFETY * error <= allowed(found)
                answers[waiting[done]] = found[done]
                waiting, previous, last_gap = waiting[~done], found[~done], gap[~done]
                if not waiting.size:
                    break
            else:
                raise self.grids.refusal(what.format(at[waiting[0]]))
        return answers
