"""Arguments as XlrPack in vba/XlrBridge.bas packs them, and answers as Excel can take them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from xlreserve.errors import InputError
from xlreserve.functions.declaration import Answer
from xlreserve.sheet.addressed import AddressedRows
from xlreserve.sheet.cells import EXCEL_EPOCH, Cell, CellError, Cells, Rows, as_rows

ERROR_NUMBERS = {
    "#NULL!": 2000, "#DIV/0!": 2007, "#VALUE!": 2015, "#REF!": 2023, "#NAME?": 2029,
    "#NUM!": 2036, "#N/A": 2042, "#GETTING_DATA": 2043, "#SPILL!": 2045, "#CONNECT!": 2046,
    "#BLOCKED!": 2047, "#UNKNOWN!": 2048, "#FIELD!": 2049, "#CALC!": 2050, "#BUSY!": 2051,
}  # fmt: skip
_ERROR_TEXTS = {number: text for text, number in ERROR_NUMBERS.items()}
_ERROR_BASE = 0x800A0000 - 2**32
"""What COM adds to an error value's number. A cell's number is never an int."""
_LONGEST_IN_ARRAY = 255
_LONGEST_IN_CELL = 32_767


def unpack(name: str, packed: Sequence[Any]) -> Cells:
    """The cells in `(value,)`, a range's `(value, sheet, row, column)` or `(None, complaint)`."""
    value, *origin = packed
    if len(origin) == 1:
        raise InputError(f"{name} {origin[0]}")
    if not isinstance(value, tuple | list):
        return _cell(name, value)
    rows = [[_cell(name, cell) for cell in row] for row in as_rows(value)]
    return AddressedRows(rows, *origin) if origin else rows


def unpack_rows(name: str, packed: Sequence[Any]) -> Rows:
    """The cells as `unpack` gives them, but with a single cell as a range too."""
    cells = unpack(name, packed)
    return cells if isinstance(cells, list) else AddressedRows(as_rows(cells), *packed[1:])


def _cell(name: str, value: object) -> Cell:
    if value is None or isinstance(value, float | str | bool):
        return value
    if isinstance(value, int) and 0 <= value - _ERROR_BASE <= 0xFFFF:
        return CellError(_ERROR_TEXTS.get(value - _ERROR_BASE, "#ERROR!"))
    # Only a macro can pass the rest.
    if isinstance(value, int | Decimal):
        return float(value)
    if isinstance(value, datetime):
        return (value.replace(tzinfo=None) - EXCEL_EPOCH) / timedelta(days=1)
    raise InputError(f"{name} must hold numbers or text, not arrays or objects.")


def for_cells(answer: Answer) -> tuple[Answer, bool]:
    """The answer in plain types, and whether VBA must return it as an array of strings.

    Excel turns an array of variants into #VALUE! if any text in it is over 255 characters. An
    array of strings has no such limit, so only a table that also holds numbers is cut short.
    """
    if not isinstance(answer, list):
        return _plain(answer, _LONGEST_IN_CELL), False
    all_text = all(isinstance(cell, str) for row in answer for cell in row)
    longest = _LONGEST_IN_CELL if all_text else _LONGEST_IN_ARRAY
    return [[_plain(cell, longest) for cell in row] for row in answer], all_text


def _plain(cell: float | str, longest: int) -> float | str:
    if not isinstance(cell, str):
        return float(cell)
    return str(cell) if len(cell) <= longest else cell[: longest - 3] + "..."
