"""The lines that a review is given, once they have been read."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from xlreserve.sheet.options import GivenOptions
from xlreserve.sheet.tables import Table
from xlreserve.triangle import Triangle

GROSS, NET = "gross", "net"


def line_title(name: str, basis: str | None) -> str:
    return f"{name} {basis}" if basis else name


@dataclass(frozen=True)
class GivenLine:
    name: str
    triangle: Triangle
    """Paid losses, with any incurred triangle and premium."""
    basis: str | None = None
    model: str | None = None
    options: GivenOptions = field(default_factory=dict)
    """The line's own options from the table of lines, with `booked` but none for reading."""
    currency: str | None = None
    rate: float | None = None
    """What one unit of the line's currency is worth in the currency of the totals."""
    reported_claims: Triangle | None = None
    """Cumulative counts on the origins and ages of `triangle`, as `closed_claims` are."""
    closed_claims: Triangle | None = None

    @property
    def title(self) -> str:
        return line_title(self.name, self.basis)


@dataclass(frozen=True)
class GivenLines:
    lines: Sequence[GivenLine]
    notes: Sequence[str] = ()
    tables: Sequence[Table] = ()
    """The table of lines as used, and the tables that reconcile it with the source."""
