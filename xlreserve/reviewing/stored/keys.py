"""The hidden keys of a sheet of format 2 or 3, which go with its cells through any ordinary edit.

Each row and each column carries the number that it had when it was written. Between them, the
columns' keys hold the sheet's record.
"""

from collections.abc import Mapping
from typing import Any

from xlreserve.errors import InputError
from xlreserve.reviewing.stored import codec, marks
from xlreserve.reviewing.stored.user_edits import contents, newer_format
from xlreserve.sheet.references import Area
from xlreserve.sheet.snapshot import Position, SheetSnapshot


def unreadable(sheet: SheetSnapshot, why: str) -> InputError:
    return InputError(
        f"The sheet '{sheet.name}' is a review's, but {why}, so what was selected on it cannot be "
        "read. Undo that, go back to a saved copy, or delete the sheet to start it afresh. Nothing "
        "was written."
    )


class KeyedAxis:
    """The rows or the columns that have keys."""

    def __init__(self, numbers: Mapping[int, int]) -> None:
        """Index the keys. `numbers` are the keys by where they now stand, in order."""
        self.now = {first: now for now, first in reversed(list(numbers.items()))}
        """Where each row or column that was written now is."""
        self.first = {now: first for first, now in self.now.items()}
        self.copies = {now: first for now, first in numbers.items() if now not in self.first}


class HiddenKeys:
    def __init__(self, sheet: SheetSnapshot) -> None:
        self.sheet, self.content = sheet, contents(sheet)
        """The sheet, and its content without the keys."""
        texts = {at: x for at, x in self.content.items() if isinstance(x, str) and x[:3] == "xlr"}
        columns = {at: key for at, text in texts.items() if (key := marks.KEY.fullmatch(text))}
        rows = {at: key for at, text in texts.items() if (key := marks.ROW_KEY.fullmatch(text))}
        if not columns:
            raise unreadable(sheet, "its hidden row of keys has gone")
        self.format = max(int(key["format"]) for key in columns.values())
        if not 2 <= self.format <= marks.FORMAT:
            raise newer_format(sheet)
        if not rows:
            raise unreadable(sheet, "its hidden column of keys has gone")
        for at in (*columns, *rows):
            del self.content[at]
        (key_row, _), (_, key_column) = min(columns), min(rows)
        if shifted := {i for i, _ in rows} - {i for i, j in rows if j == key_column}:
            raise unreadable(sheet, f"cells were shifted along row {min(shifted) + 1}")
        self.rows = KeyedAxis({i: int(key[1]) for (i, _), key in rows.items()})
        self.columns = KeyedAxis(
            {j: int(x["column"]) for (i, j), x in columns.items() if i == key_row}
        )
        pieces = {int(key["column"]): key["piece"] for key in columns.values()}
        try:
            self.stored: Any = codec.unpacked("".join(map(pieces.__getitem__, sorted(pieces))))
        except ValueError:
            raise unreadable(sheet, "part of its hidden record has gone or changed") from None

    def now(self, first: Position) -> Position | None:
        """Where a cell that was written now is, unless its row or its column was deleted."""
        row, column = self.rows.now.get(first[0]), self.columns.now.get(first[1])
        return None if row is None or column is None else (row, column)

    def as_first_placed(self, area: Area) -> Area | None:
        if area.sheet != self.sheet.name:
            return area
        rows, columns = self.rows.first, self.columns.first
        if {area.top, area.bottom} <= rows.keys() and {area.left, area.right} <= columns.keys():
            top, bottom = rows[area.top], rows[area.bottom]
            return Area(area.sheet, top, columns[area.left], bottom, columns[area.right])
        return None
