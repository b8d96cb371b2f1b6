"""Residuals of incremental amounts from the volume-weighted chain ladder, for any triangle."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

TRACE = 1e-4
"""A share of the triangle's largest amount that is treated as negligible."""
_VOLUME_FLOOR = 0.1
"""The share of an age's average volume that is added to every origin, so that 0 can develop."""


def normalised_amounts(triangle: Triangle) -> Floats:
    """The cumulative amounts, divided by the largest in absolute value."""
    return triangle.cumulative / (np.nanmax(np.abs(triangle.cumulative)) or 1.0)


@dataclass(frozen=True)
class Residuals:
    """Expected increments and residuals, as origins by periods. Unused link ratios have 0."""

    expected: Floats
    raw: Floats
    """Actual less expected increments."""
    volumes: Floats
    """The volumes, to which Mack's variance is in proportion."""
    present: Floats
    """Each link ratio's weight as an observation: 1, falling to 0 as its starting amount does."""
    df: Floats
    """The degrees of freedom of each step."""

    @classmethod
    def of(cls, before: Floats, moves: Floats, used: Mask) -> "Residuals":
        """The residuals of the increments `moves`, given the cumulative amounts before them."""
        before, moves = np.where(used, np.abs(before) + TRACE**2, 0), np.where(used, moves, 0)
        whole, counts = before.sum(axis=0), np.maximum(used.sum(axis=0), 1)
        expected = before * moves.sum(axis=0) / np.maximum(whole, TRACE**2)
        floor = used * _VOLUME_FLOOR * whole / counts + TRACE
        present = np.minimum(before / floor, 1)
        return cls(expected, moves - expected, before + floor, present, counts - 1.0)

    @cached_property
    def squares(self) -> Floats:
        """Each period's sum of squared residuals, weighted by the reciprocal of volume."""
        return (self.raw**2 / self.volumes).sum(axis=0)
