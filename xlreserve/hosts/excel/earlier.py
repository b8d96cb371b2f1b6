"""A review's sheets as XlrWorkingFile.bas packs them: values, formulas, comments and arrays."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from xlreserve.hosts.excel.variants import unpack_rows
from xlreserve.reviewing.stored import marks
from xlreserve.sheet.cells import as_rows
from xlreserve.sheet.snapshot import Position, SheetSnapshot

PackedSheets: TypeAlias = Sequence[Sequence[Any]] | None
Blocks: TypeAlias = Sequence[Sequence[Any]] | None
"""Blocks of cells: each a row and a column, counted from 1, and the texts from there on."""

_SIGNS_OF_CHARTS = ("Diversification", "Chart data")
"""The texts that show that a board of format 1 has a chart of its lines, or of its range."""


def read_snapshots(given: PackedSheets) -> list[SheetSnapshot]:
    """The sheets that VBA packed.

    No drawings are counted, because a user's own stay on the sheet.
    """
    sheets = []
    for cells, blocks, comments, arrays in given or ():
        values = unpack_rows("A sheet of the review", cells)
        formulas = {}
        for (row, column), formula in formulas_in(blocks):
            # The add-in's own warning is written again, wherever an inserted row has pushed it.
            if marks.is_alert(formula):
                values[row][column] = None
            elif values[row][column] != f"={formula}":
                formulas[row, column] = formula
        notes = {(int(row) - 1, int(column) - 1): text for row, column, text in comments or ()}
        as_arrays = frozenset((int(row) - 1, int(column) - 1) for row, column in arrays or ())
        sheets.append(SheetSnapshot(cells[1], values, formulas, notes, arrays=as_arrays))
    return sheets


def formulas_in(blocks: Blocks) -> Iterator[tuple[Position, str]]:
    for top, left, texts in blocks or ():
        for row, cells in enumerate(as_rows(texts), int(top) - 1):
            for column, text in enumerate(cells, int(left) - 1):
                if isinstance(text, str) and text.startswith("="):
                    yield (row, column), text[1:]


def same(first: PackedSheets, second: PackedSheets) -> bool:
    """Whether two captures hold the same entries. A formula's value is no entry."""
    return list(map(_entries, read_snapshots(first))) == list(map(_entries, read_snapshots(second)))


def recognise(packed: Sequence[Any]) -> int | None:
    """How many of our charts on a review's sheet have no mark, or None for any other sheet."""
    (sheet,) = read_snapshots([packed])
    if not marks.is_review_sheet(sheet):
        return None
    kind = marks.kind_in_format_1(sheet) if marks.format_of(sheet) == 1 else None
    if kind == "Board":
        texts = [x for row in sheet.values for x in row if isinstance(x, str)]
        return sum(any(x.startswith(sign) for x in texts) for sign in _SIGNS_OF_CHARTS)
    return 2 if kind == "line" else 0


def _entries(sheet: SheetSnapshot) -> tuple[object, ...]:
    typed = {
        (row, column): value
        for row, values in enumerate(sheet.values)
        for column, value in enumerate(values)
        if value is not None and (row, column) not in sheet.formulas
    }
    return sheet.name, typed, sheet.formulas, sheet.comments, sheet.arrays
