"""Tables in files, other than triangles."""

import re
from pathlib import Path

from xlreserve.errors import InputError, join_truncated
from xlreserve.reading.files.opening import is_workbook, read_sheets
from xlreserve.reading.grid import Grid
from xlreserve.reading.settings import ReadOptions
from xlreserve.reading.suggestions import with_suggestions
from xlreserve.sheet.addressed import AddressedRows
from xlreserve.sheet.cells import Rows

_STAYS_TEXT = re.compile(r"0\d+|-?\d+([.,]\d+)?\s?%")
"""A code with a leading zero, such as the name 007, or a percentage, whose sign states its unit."""


def read_cells(path: Path, sheet: str | None, address: str | None, options: ReadOptions) -> Rows:
    """Read a file's cells as a range would give them, skipping sheets that hold only text."""
    encoding = None if is_workbook(path) else options.encoding
    sheets, notes = read_sheets(path, sheet, address, encoding)
    grids = [(rows, Grid.of(rows)) for rows in sheets]
    filled = [pair for pair in grids if pair[1].kinds.any()] or grids
    filled = [pair for pair in filled if pair[1].numeric.any()] or filled
    if len(filled) != 1:
        names = join_truncated(rows.sheet or "" for rows, _ in filled)
        raise InputError(f"{path.name} has several sheets. Give one of: {names}.")
    ((rows, grid),) = filled
    if not address:
        grid = grid.trimmed()
    if not grid.kinds.size:
        return [[None]]
    cells = grid.cells.copy()
    if rows.separator or options.decimal:
        amounts = with_suggestions(lambda o: grid.amounts(o.decimal), options)[0]
        numbers = grid.numeric.copy()
        numbers[numbers] = [not _STAYS_TEXT.fullmatch(str(cell)) for cell in cells[numbers]]
        cells[numbers] = amounts[numbers]
    top, left = divmod(int(grid.places[0, 0]), grid.source_width)
    kept = AddressedRows(cells.tolist(), rows.sheet, rows.first_row + top, rows.first_column + left)
    kept.notes = tuple(notes)
    return kept
