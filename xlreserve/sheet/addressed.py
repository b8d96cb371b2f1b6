"""Rows that know where they came from, so that a message can give a cell's address."""

from collections.abc import Iterable

from xlreserve.sheet.cells import Cell
from xlreserve.sheet.references import address, on_sheet


class AddressedRows(list[list[Cell]]):
    """Rows whose first cell is at `first_row` and `first_column`, counted from 1, of `sheet`."""

    separator = ""
    """The mark between the fields of a text file. It hints at the decimal mark."""
    lines_skipped = 0
    """The number of lines of a text file above the first row."""
    notes: tuple[str, ...] = ()
    """What was assumed, or left out, to get them."""
    captions: tuple[str, ...] = ()
    """The titles and footnotes that were cut from a table, which may state its units."""

    def __init__(
        self,
        rows: Iterable[list[Cell]] = (),
        sheet: str | None = None,
        first_row: int = 1,
        first_column: int = 1,
    ) -> None:
        super().__init__(rows)
        self.sheet, self.first_row, self.first_column = sheet, first_row, first_column

    def address(self, row: int, column: int) -> str:
        """The address of the cell `self[row][column]`, as in `Paid!C7`."""
        return self._on_sheet(self._reference(row, column))

    def span(self, top: int, left: int, bottom: int, right: int) -> str:
        """The address from one corner to the other, both included, as in `Paid!A1:K11`."""
        return self._on_sheet(f"{self._reference(top, left)}:{self._reference(bottom, right)}")

    def _reference(self, row: int, column: int) -> str:
        return address(self.first_row - 1 + row, self.first_column - 1 + column)

    def _on_sheet(self, reference: str) -> str:
        return on_sheet(self.sheet, reference) if self.sheet else reference
