"""A sheet that someone has worked on, with all that they may have put in its cells."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from xlreserve.sheet.cells import Rows

Position: TypeAlias = tuple[int, int]
"""A row and a column, counted from 0 at A1."""


@dataclass(frozen=True)
class SheetSnapshot:
    name: str
    values: Rows
    """The values from A1 on, hidden cells too. A formula with no stored value is None."""
    formulas: Mapping[Position, str] = field(default_factory=dict)
    """The formulas as an xlsx file spells them, without the leading `=`."""
    comments: Mapping[Position, str] = field(default_factory=dict)
    drawings: int = 0
    """How many charts, pictures and shapes it has."""
    arrays: frozenset[Position] = frozenset()
    """The cells whose formulas work only if they are entered as array formulas."""
