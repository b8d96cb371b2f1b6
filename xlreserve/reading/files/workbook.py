"""What the readers of each kind of workbook share: sheets, defined names and ranges."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field

from xlreserve.errors import InputError, suggestion
from xlreserve.reading.grid import check_size
from xlreserve.sheet.addressed import AddressedRows
from xlreserve.sheet.cells import Cell
from xlreserve.sheet.references import LAST_COLUMN, LAST_ROW, Area, column_number

_CORNER = r"\$?([A-Za-z]{1,3})?\$?([1-9]\d{0,6})?"
_RANGE = re.compile(rf"{_CORNER}(?::{_CORNER})?")


class NotARangeError(InputError):
    """A reference is not an address, a sheet, a defined name or a table. It may be a heading."""


def parse_area(sheet: str, address: str) -> Area | None:
    """The area at an address such as `B2:K11`, `B2`, `A:K` or `2:11`."""
    match = _RANGE.fullmatch(address.strip())
    if not match:
        return None
    left, top, right, bottom = match.groups()
    if ":" not in address:
        if not (left and top):
            return None
        right, bottom = left, top
    if not (left or top) or bool(left) != bool(right) or bool(top) != bool(bottom):
        return None
    rows = sorted((int(top), int(bottom))) if top else [1, LAST_ROW]
    columns = sorted((column_number(left), column_number(right))) if left else [1, LAST_COLUMN]
    return Area(sheet, rows[0] - 1, columns[0] - 1, rows[1] - 1, columns[1] - 1)


def split_reference(reference: str) -> tuple[str | None, str]:
    """The sheet's name and the rest of a reference such as `'My sheet'!A1:K11`."""
    sheet, mark, rest = reference.removeprefix("=").rpartition("!")
    if sheet.startswith("'") and sheet.endswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    return sheet if mark else None, rest


@dataclass
class Workbook(ABC):
    sheets: list[str] = field(default_factory=list)
    names: dict[tuple[str | None, str], Area | None] = field(default_factory=dict)
    """Defined names and tables, by the sheet that they are local to, if any, and their name.

    A name that stands for a formula has no Area.
    """

    @abstractmethod
    def cells(self, sheet: str) -> Iterator[tuple[int, int, Cell]]:
        """Yield the row and column, counted from 1, and the value of each non-empty cell."""

    def sheet_named(self, given: str) -> str:
        for sheet in self.sheets:
            if sheet.strip().casefold() == given.strip().casefold():
                return sheet
        raise InputError(f"There is no sheet '{given}'. {suggestion(given, self.sheets)}")

    def areas(self, sheet: str | None, address: str | None) -> list[Area]:
        """Resolve a sheet and a range, defined name or table. With neither, return every sheet."""
        inner, address = split_reference(address) if address else (None, "")
        chosen = {self.sheet_named(name) for name in (sheet, inner) if name}
        if len(chosen) > 1:
            raise InputError(f"The range is on sheet '{inner}', but the sheet given is '{sheet}'.")
        sheets = list(chosen) or self.sheets
        if not address:
            return [Area(name) for name in sheets]
        if area := self._named(address, sheets):
            return [area]
        if named := [name for name in sheets if name.strip().casefold() == address.casefold()]:
            return [Area(named[0])]
        if (area := parse_area(sheets[0], address)) is None:
            known = sorted({name for _, name in self.names if not name.startswith("_")})
            choices = suggestion(address, known) if known else "Give one such as A1:K11."
            raise NotARangeError(
                f"'{address}' is not a range, a defined name or a table. {choices}"
            )
        if len(sheets) > 1:
            sheets = [name for name in sheets if next(self.cells(name), None)] or sheets[:1]
        if len(sheets) > 1:
            raise InputError(f"Which sheet is {address} on? Give one of: {', '.join(sheets)}.")
        return [area._replace(sheet=sheets[0])]

    def _named(self, name: str, sheets: list[str]) -> Area | None:
        scopes = {s: area for (s, n), area in self.names.items() if n.casefold() == name.casefold()}
        local: list[str | None] = [scope for scope in scopes if scope in sheets]
        if None in scopes and (len(sheets) > 1 or not local):
            local = [None]
        if len(local) > 1:
            raise InputError(f"Several sheets have a name '{name}'. Give the sheet too.")
        if not local:
            return None
        area = scopes[local[0]]
        if area is None or area.sheet not in self.sheets:
            raise InputError(f"The name '{name}' is not one range of cells. Give its address.")
        if area.sheet not in sheets:
            raise InputError(f"'{name}' is on sheet '{area.sheet}', not on '{sheets[0]}'.")
        return area

    def read(self, area: Area) -> AddressedRows:
        """The area, as far down and right as it has cells."""
        found = []
        height = width = 1
        for row, column, value in self.cells(area.sheet):
            if area.holds(row - 1, column - 1):
                i, j = row - 1 - area.top, column - 1 - area.left
                found.append((i, j, value))
                if i >= height or j >= width:
                    height, width = max(height, i + 1), max(width, j + 1)
                    check_size(height, width)
        rows: list[list[Cell]] = [[None] * width for _ in range(height)]
        for i, j, value in found:
            rows[i][j] = value
        return AddressedRows(rows, area.sheet, area.top + 1, area.left + 1)
