"""Probability levels: which to show, their headings, and which a number of trials can give."""

from collections.abc import Sequence
from dataclasses import dataclass

from xlreserve.errors import DomainError
from xlreserve.sheet.cells import probability
from xlreserve.sheet.options import list_of, option

HEADLINE_LEVELS = {"75th percentile": 0.75, "99.5th percentile": 0.995}
SUMMARY_LEVELS = (0.75, 0.95, 0.995)
"""The levels shown in a table that gives one row to each distribution."""


@dataclass(frozen=True)
class LevelOptions:
    percentiles: tuple[float, ...] | None = option(
        list_of(probability), None, "The levels to show, such as 0.75, 0.995."
    )


def level_headings(levels: Sequence[float]) -> list[str]:
    headings = [f"{100 * level:.10g}%" for level in levels]
    if len(set(headings)) < len(headings):
        raise DomainError("percentiles has a level twice. Keep one.")
    return headings


def resolved_by(trials: int, p: float) -> bool:
    """Whether at least one trial is expected on each side of this level."""
    return trials * min(p, 1 - p) >= 1 - 1e-6
