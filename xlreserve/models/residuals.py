"""How far each link ratio's movement lies from the plain chain ladder's, on any triangle."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

TRACE = 1e-4
"""A share of the triangle's largest amount that is too small to be evidence of anything."""
_VOLUME_FLOOR = 0.1
"""The share of an age's usual volume that every origin is given, so that a zero can develop."""


def in_own_unit(triangle: Triangle) -> Floats:
    """The amounts as shares of the largest."""
    return triangle.cumulative / (np.nanmax(np.abs(triangle.cumulative)) or 1.0)


@dataclass(frozen=True)
class Residuals:
    """The misses, as origins by steps in the triangle's own unit. An unused ratio has no miss."""

    expected: Floats
    misses: Floats
    volumes: Floats
    """The volumes, to which Mack's variance is in proportion."""
    present: Floats
    """Each ratio's presence: 1 if it has some volume, falling to 0 for a ratio from nothing."""
    df: Floats
    """The degrees of freedom of each step."""

    @classmethod
    def of(cls, before: Floats, moves: Floats, used: Mask) -> "Residuals":
        """The misses of these movements in each step, given the amounts before it."""
        before, moves = np.where(used, np.abs(before) + TRACE**2, 0), np.where(used, moves, 0)
        whole, counts = before.sum(axis=0), np.maximum(used.sum(axis=0), 1)
        expected = before * moves.sum(axis=0) / np.maximum(whole, TRACE**2)
        floor = used * _VOLUME_FLOOR * whole / counts + TRACE
        present = np.minimum(before / floor, 1)
        return cls(expected, moves - expected, before + floor, present, counts - 1.0)

    @cached_property
    def squares(self) -> Floats:
        """Each step's weighted sum of squared misses."""
        return (self.misses**2 / self.volumes).sum(axis=0)
