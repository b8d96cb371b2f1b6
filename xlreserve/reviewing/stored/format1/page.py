"""A sheet of format 1. Any cell outside its known tables and paragraphs is the user's."""

from collections import Counter
from collections.abc import Mapping

from xlreserve.reviewing.stored import marks
from xlreserve.reviewing.stored.records import EarlierSheet
from xlreserve.reviewing.stored.user_edits import contents, read_comments, read_user_note
from xlreserve.sheet.cells import Cell, label
from xlreserve.sheet.snapshot import Position, SheetSnapshot

_CORNERS = ("Origin", "Ages", "Setting", "Item", "Line", "Future period", "Total unpaid", "Notes")
_HEAD = ("Reserve review", ": review", "Amounts are in", "Read the warnings", "too wide to print")
_STATUS = "blue italics"
_LEAST_PROSE = 45


class Format1Page:
    def __init__(self, sheet: SheetSnapshot, kind: str) -> None:
        self.sheet, self.content = sheet, contents(sheet)
        corners = Counter(j for (_, j), cell in self.content.items() if label(cell) in _CORNERS)
        self.left = corners.most_common(1)[0][0] if corners else 0
        """The column of the labels."""
        self.labels = [label(row[self.left]) for row in sheet.values]
        self.ours: set[Position] = set()
        self.found = EarlierSheet(sheet, kind, first_name=kind, format=1, rows={0: ("title", "")})
        self.found.columns = {j: j - self.left for j in range(self.left, len(sheet.values[0]))}

    def cell(self, at: Position) -> Cell:
        return self.content.get(at)

    def headings(self, row: int) -> dict[int, str]:
        cells = enumerate(map(label, self.sheet.values[row]))
        return {j: text for j, text in cells if j > self.left and text}

    def is_prose(self, row: int) -> bool:
        """Whether a row reads like a line of our heading, or like one of our paragraphs."""
        text, formula = self.labels[row], self.sheet.formulas.get((row, self.left), "")
        return (
            len(text) >= _LEAST_PROSE
            or any(words in text for words in _HEAD)
            or _STATUS in formula
            or marks.is_alert(text + formula)
        )

    def claim(self, table: str, rows: Mapping[str, int], columns: Mapping[str, int]) -> None:
        """Mark these cells as generated, and record their identities in today's layout."""
        for row, i in rows.items():
            key = "(total)" if row == "Total" else row
            self.found.rows[i] = table, key
            for column, j in {"": self.left, **columns}.items():
                self.found.cells[i, j] = table, key, column
                self.ours.add((i, j))

    def take_rest(self) -> None:
        for at, cell in self.content.items():
            if at not in self.ours:
                read_user_note(self.found, at, cell)
        read_comments(self.found)
