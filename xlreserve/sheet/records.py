"""Tables with a row of headings, read as one record for each row."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from xlreserve.errors import DomainError, InputError, suggestion
from xlreserve.notes import warning_if
from xlreserve.sheet.addressed import AddressedRows
from xlreserve.sheet.cells import Cell, Rows, amount, as_rows, is_blank, label, non_negative, single

_LARGEST = 1e20
_DEEPEST_HEADINGS = 100
_SETTING = re.compile(r"[=!]|\.\w{3,4}$|\d:\$?[A-Z]")
"""An option, a range or a file's name, which is no footnote even if it is alone on its row."""
_OF_LINES = {"line", "use", "basis", "incurred", "case", "exposure", "booked", "model", "options"}


def heading_key(cell: Cell) -> str:
    """A heading's key, by which `Case mean` and `case_mean` are one."""
    return "_".join(label(cell).lower().replace("_", " ").split())


class Record(dict[str, Cell]):
    """One row's cells that are not blank, by `heading_key`. Its methods take any spelling."""

    def __init__(self, table: str, row: int, cells: dict[str, Cell]) -> None:
        super().__init__(cells)
        self.table, self.row = table, row

    def has(self, heading: str) -> bool:
        return heading_key(heading) in self

    def name(self, heading: str) -> str:
        """The name of one of the record's cells, for a message."""
        return f"{self.table} (row {self.row}, {heading})"

    def text(self, heading: str) -> str:
        if not self.has(heading):
            raise InputError(f"{self.name(heading)} is blank. Fill it in on every row.")
        return label(single(self.name(heading), self[heading_key(heading)]))

    def amount(self, heading: str, default: float | None = None) -> float:
        """A number that is 0 or more. Without a `default`, a blank is refused."""
        if default is not None and not self.has(heading):
            return default
        name = self.name(heading)
        value = non_negative(name, amount(name, self.get(heading_key(heading))))
        if value > _LARGEST:
            raise DomainError(f"{self.name(heading)} is too large. Use larger units.")
        return value


class Records(list[Record]):
    notes: Sequence[str] = ()
    """How the table was read, and what was left out."""


def table_rows(cells: object, required: Sequence[str] = ()) -> AddressedRows:
    """A table without the titles above it, the footnotes below it or blank margins.

    It starts at the row that has the `required` headings or, failing that, at the first that
    is more than a caption.
    """
    rows, wanted = _with_lines_down(as_rows(cells)), {heading_key(heading) for heading in required}
    filled = [i for i, row in enumerate(rows) if not all(map(is_blank, row))] or [0]
    counts = {i: sum(not is_blank(cell) for cell in rows[i]) for i in filled[:_DEEPEST_HEADINGS]}
    width = max(counts.values())

    def is_caption(i: int) -> bool:
        first, *others = [cell for cell in rows[i] if not is_blank(cell)] or [None]
        worded = isinstance(first, str) and any(map(str.isalpha, first))
        return worded and (not others or 2 * (1 + len(others)) <= width)

    top = next((i for i in counts if wanted and wanted <= set(map(heading_key, rows[i]))), None)
    if top is None:
        top = next((i for i in counts if not is_caption(i)), filled[0])
        if width == 1 and top != filled[0]:  # the last caption heads the one column
            top = filled[filled.index(top) - 1]
    notes = list(getattr(cells, "notes", ()))
    captions = [label(cell) for row in rows[:top] for cell in row if not is_blank(cell)]
    while len(filled) > 2 and filled[-2] > top and is_caption(filled[-1]):
        text, *others = (label(cell) for cell in rows[filled[-1]] if not is_blank(cell))
        apart = filled[-2] < filled[-1] - 1
        if others or _SETTING.search(text) or not (":" in text or text.count(" ") > 2 - 2 * apart):
            break
        notes.append(f"The line '{text[:60]}' under the table was left out.")
        captions.append(text)
        filled.pop()
    rows = rows[top : filled[-1] + 1]
    used = [j for j in range(len(rows[0])) if not all(is_blank(row[j]) for row in rows)] or [0]
    source = cells if isinstance(cells, AddressedRows) else AddressedRows()
    kept = (row[used[0] : used[-1] + 1] for row in rows)
    table = AddressedRows(kept, source.sheet, source.first_row + top, source.first_column + used[0])
    table.notes, table.captions = tuple(notes), (*source.captions, *captions)
    return table


def _with_lines_down(rows: Rows) -> Rows:
    """The rows, transposed if they are a table of lines that has its headings down the side."""
    filled = [row for row in rows[:_DEEPEST_HEADINGS] if sum(not is_blank(c) for c in row) > 1]
    keys = [heading_key(next(c for c in row if not is_blank(c))) for row in filled]
    if "triangle" not in keys or 2 * len(_OF_LINES.intersection(keys)) < max(len(keys) - 1, 1):
        return rows
    beside = [cell for cell in filled[keys.index("triangle")] if not is_blank(cell)]
    are_references = all(any(map(str.isalpha, label(cell))) for cell in beside)
    is_across = are_references and _OF_LINES.isdisjoint(map(heading_key, beside))
    return transposed(filled) if is_across else rows


def transposed(rows: Rows) -> Rows:
    return [list(column) for column in zip(*rows, strict=True)]


def compact_table(given: Any) -> AddressedRows:
    """A small table without its titles, footnotes, empty rows or empty columns.

    A DataFrame or a Series brings its headings, and its index unless that only counts the rows.
    """
    if hasattr(given, "notna"):
        frame = given if hasattr(given, "columns") else given.to_frame(given.name or "Value")
        given = [list(frame.columns), *as_rows(frame.astype(object).where(frame.notna(), None))]
        if given[0] == list(range(frame.shape[1])):
            given[0] = [None] * frame.shape[1]
        if list(frame.index) != list(range(len(frame))):
            heading = frame.index.name or ("Period" if frame.shape[1] == 1 else None)
            labels = [heading, *map(label, frame.index)]
            given = [[name, *row] for name, row in zip(labels, given, strict=True)]
    table = table_rows(given)
    for _ in ("rows", "columns"):
        filled = [row for row in table if any(label(cell).strip("-") for cell in row)]
        table[:] = transposed(filled or [[None]])
    return table


def heading_keys(cells: object, required: Sequence[str] = ()) -> list[str]:
    return [heading_key(cell) for cell in table_rows(cells, required)[0]]


def read_records(
    name: str, cells: object, required: Sequence[str], allowed: Sequence[str] | None = None
) -> Records:
    """Read a table's records.

    With `allowed`, other columns are left out with a note, unless they look misspelt.
    """
    first, *rows = table = table_rows(cells, required)
    keys = [heading_key(cell) for cell in first]
    if absent := [heading for heading in required if heading_key(heading) not in keys]:
        raise InputError(
            f"{name} has no column headed '{absent[0].replace('_', ' ')}'. It needs a row of "
            f"headings, which include: {', '.join(required).replace('_', ' ')}."
        )
    known = keys if allowed is None else [heading_key(heading) for heading in allowed]
    notes = list(table.notes)
    for place, key in enumerate(keys):
        if key in known:
            if key and key in keys[:place]:
                raise InputError(f"{name} has two columns headed '{first[place]}'. Keep one.")
        else:
            column = [row[place] for row in rows if not is_blank(row[place])]
            unused = [other for other in known if other not in keys]
            notes += _spare_column(name, label(first[place]), column, unused)
    records = Records(records_under(name, [k if k in known else "" for k in keys], rows, 2))
    records.notes = notes
    return records


def _spare_column(name: str, heading: str, cells: Sequence[Cell], unused: list[str]) -> list[str]:
    """The note for a column that is left out. One that may be meant as an input is refused."""
    key = heading_key(heading)
    figures = any(not isinstance(cell, str) or cell.strip()[0].isdigit() for cell in cells)
    named = figures and any(f"_{other}_" in f"_{key}_" for other in unused)
    if named or get_close_matches(key, unused, cutoff=0.75):
        raise InputError(f"{name} cannot have a column '{heading}'. {suggestion(key, unused)}")
    if figures and not heading:
        raise InputError(f"{name} has values in a column without a heading.")
    subject = f"The column '{heading}'" if heading else "A column without a heading"
    note = f"{subject} of {name} is not an input, and was left out."
    return [warning_if(figures, "column-not-an-input", note, (name, heading))] if cells else []


def records_under(
    name: str, keys: Sequence[str], rows: Sequence[Sequence[Cell]], first_row: int
) -> list[Record]:
    """The records under a row of headings, without blank rows or columns that have no key."""
    records = [
        Record(name, place, {k: c for k, c in zip(keys, row, strict=True) if k and not is_blank(c)})
        for place, row in enumerate(rows, first_row)
    ]
    if not any(records):
        raise InputError(f"{name} has no rows under its headings.")
    return [record for record in records if record]
