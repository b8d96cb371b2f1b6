"""Keeping the total of an erratic book from falling further than its amounts can.

Each innovation u becomes max(a u + b, -d). The depth d is such that the innovations can together
take a trial's total down to its floor and no further. a and b keep the mean at 0 and the variance
at 1, so no best estimate, standard error or covariance changes.
"""

from dataclasses import dataclass

import numpy as np

from xlreserve.models.calibrated.shapes import POINTS, falling_share
from xlreserve.support.arrays import Floats, onward
from xlreserve.triangle import Triangle

_CVS = (0.6, 0.8)
"""The errors, as shares of the room, between which the floor comes in.

Below the first, the total seldom reaches it.
"""
_COMMON_FALLS = 0.15
_DEPTHS = np.geomspace(0.05, 12, 200)
"""The depths at which the floor is worked out.

The least leaves a payment a chance of about 1 in 200. No shape reaches below the most.
"""
_CUTS = 1000
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Floors:
    """The total's floor is zero in some trials, and minus all the latest amounts in the rest.

    One floor between the two would not do. An erratic book's trials gather at their floor, so a
    book that once had a small recovery would be forecast to have one most of the time.
    """

    falling_chance: float
    given_back: float
    strengths: tuple[float, float]
    """The strengths of the floor at zero and of the lower one; 0 where seldom needed."""

    @classmethod
    def of(cls, triangle: Triangle, reserve: float, error: float) -> "Floors":
        """Build the floors. Falls count as far as origins have still to pass their ages."""
        seen = np.isfinite(triangle.incremental[:, 1:]).sum(axis=0)
        to_come = triangle.future[:, 1:].sum(axis=0) / np.maximum(seen, 1)
        chance = min(falling_share(triangle, to_come) / _COMMON_FALLS, 1)
        given_back = float(np.abs(triangle.latest).sum())
        at_zero = _strength(reserve, error) if chance < 1 else 0.0
        return cls(chance, given_back, (at_zero, _strength(reserve + given_back, error)))

    def depths(self, totals: Floats, reach: Floats, uniforms: Floats) -> Floats:
        """Return how far each trial's innovations may fall, if a fall of 1 takes `reach` off."""
        can_fall = uniforms < self.falling_chance
        room = totals + np.where(can_fall, self.given_back, 0)
        reach = reach * np.take(self.strengths, can_fall.astype(int))
        # The trace of room keeps rounding from showing a total at the floor as just below it.
        unlimited = np.full_like(room, _DEPTHS[-1])
        return np.divide(room * (1 - _ROUNDING), reach, out=unlimited, where=reach > 0)


def _strength(room: float, error: float) -> float:
    return float(np.interp(error / room, _CVS, (0, 1))) if room > 0 else 1.0


@dataclass(frozen=True)
class Floor:
    """A floor's slopes and shifts, as origins by `_DEPTHS`, between which they are interpolated."""

    slopes: Floats
    shifts: Floats

    @classmethod
    def of(cls, shapes: Floats) -> "Floor":
        """The floor of these shapes, which rise along each row."""
        return cls(*np.stack([_censored(shape) for shape in shapes], axis=1))

    def apply(self, innovations: Floats, depths: Floats) -> Floats:
        """The innovations with their floor. `depths` says how far below 0 each trial's may lie."""
        depths = np.maximum(depths, _DEPTHS[0])
        places = np.interp(depths, _DEPTHS, np.arange(len(_DEPTHS)))
        below = np.minimum(places.astype(int), len(_DEPTHS) - 2)
        slopes, shifts = (
            table.take(below, axis=1) + np.diff(table).take(below, axis=1) * (places - below)
            for table in (self.slopes, self.shifts)
        )
        return np.maximum(slopes * innovations + shifts, -depths)


def _censored(shape: Floats) -> Floats:
    """The a and b that give max(a u + b, -d) mean 0 and variance 1, for each depth d."""
    first, second = (onward(shape**power) / POINTS for power in (1, 2))

    def moments(cuts: Floats) -> tuple[Floats, Floats]:
        """The mean and the sd of max(u - cut, 0)."""
        above = np.searchsorted(shape, cuts)
        share = 1 - above / POINTS
        mean = first[above] - cuts * share
        return mean, np.sqrt(second[above] - 2 * cuts * first[above] + cuts**2 * share - mean**2)

    tried = np.linspace(shape[0], shape[-2], _CUTS)
    mean, error = moments(tried)
    cuts = np.interp(-_DEPTHS, np.maximum.accumulate(-mean / error), tried)
    mean, error = moments(cuts)
    return np.array([1 / error, -(cuts + mean) / error])
