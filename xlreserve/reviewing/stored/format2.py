"""Reading a sheet back by its hidden keys, which go with its cells through any ordinary edit.

Each row and each column carries the number that it had when it was written, and the record says
what stood in every cell then. Whatever differs now is the user's.
"""

import math
import re
from typing import Any

from xlreserve.errors import InputError, listing
from xlreserve.reviewing.stored import codec, marks
from xlreserve.reviewing.stored.entries import take_entry, take_remark, typed_over
from xlreserve.reviewing.stored.records import EarlierSheet
from xlreserve.selection.choices import Key, describe
from xlreserve.selection.development import LEFT_OUT
from xlreserve.sheet.cells import Cell, is_blank, label
from xlreserve.sheet.references import Area, address, on_sheet, rewritten
from xlreserve.sheet.worked import Position, WorkedSheet

RATIOS = "{} ratios"
"""The key of a table of link ratios, in which an x leaves a ratio out."""
_SPELLING = re.compile(r"""\s|\$|(?:'(?:[^']|'')*'|[\w.]+)!\$?\w+\$?\d*(?::\$?\w+\$?\d*)?|\(\)""")
_NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:E[-+]?\d+)?")


def read(sheet: WorkedSheet) -> EarlierSheet:
    return _Reading(sheet).found


class _Reading:
    def __init__(self, sheet: WorkedSheet) -> None:
        self.sheet = sheet
        self.content = {
            (i, j): cell
            for i, row in enumerate(sheet.values)
            for j, cell in enumerate(row)
            if not is_blank(cell) or (i, j) in sheet.formulas
        }
        self.content |= {at: None for at in sheet.formulas if at not in self.content}
        self.columns, stored = self._column_keys()
        self.rows = self._row_keys()
        try:
            self.found = found = EarlierSheet(
                sheet.name,
                stored["kind"],
                stored["title"],
                stored["name"],
                codec.decoded(stored["record"]),
            )
        except (KeyError, TypeError, ValueError):
            raise self._unreadable("its hidden record has been changed") from None
        found.selections = {tuple(key): value for key, value in stored["unplaced"]}
        found.decisions, found.columns = dict(stored["decisions"]), self.columns
        found.own_drawings = max(sheet.drawings - stored["charts"], 0)
        self.written = {(i, j): cell for i, j, cell in stored["cells"]}
        self.entries: dict[Position, Key] = {(i, j): tuple(key) for i, j, *key in stored["entries"]}
        self._identify(stored["tables"], stored["rows"])
        self._refuse_sorted(stored["tables"])
        self._compare()

    def _unreadable(self, why: str) -> InputError:
        return InputError(
            f"The sheet '{self.sheet.name}' is a review's, but {why}, so what was selected on it "
            "cannot be read. Undo that, go back to a saved copy, or delete the sheet to start it "
            "afresh. Nothing was written."
        )

    def _column_keys(self) -> tuple[dict[int, int], Any]:
        """The first number of each column, and the record that they hold between them."""
        keys = {
            at: key
            for at, cell in self.content.items()
            if isinstance(cell, str) and (key := marks.KEY.fullmatch(cell))
        }
        if not keys:
            raise self._unreadable("its hidden row of keys has gone")
        (row, _), first = next(iter(keys.items()))
        if int(first["format"]) != marks.FORMAT:
            raise InputError(
                f"The selections on '{self.sheet.name}' were saved by a newer xlreserve. Install "
                "that version."
            )
        for at in keys:
            del self.content[at]
        columns = {j: int(key["column"]) for (i, j), key in keys.items() if i == row}
        pieces = {int(key["column"]): key["piece"] for key in keys.values()}
        try:
            stored = codec.unpacked("".join(pieces[number] for number in sorted(pieces)))
        except ValueError:
            raise self._unreadable("a column that held part of its record has gone") from None
        return _first_of_each(columns), stored

    def _row_keys(self) -> dict[int, int]:
        rows = {}
        for (i, j), cell in list(self.content.items()):
            if isinstance(cell, str) and (key := marks.ROW_KEY.fullmatch(cell)):
                rows[i] = int(key[1])
                del self.content[i, j]
        if not rows:
            raise self._unreadable("its hidden column of keys has gone")
        ours = _first_of_each(rows)
        self.copied_rows = {i: number for i, number in rows.items() if i not in ours}
        return ours

    def _identify(self, tables: list[Any], rows: list[list[str]]) -> None:
        now_at = [{first: now for now, first in each.items()} for each in (self.rows, self.columns)]
        self.row_now, self.column_now = now_at
        self.found.rows = {
            now: (rows[first][0], rows[first][1]) for now, first in self.rows.items()
        }
        for key, top, left, row_keys, column_keys in tables:
            for i, row in enumerate(row_keys, top):
                for j, column in enumerate(column_keys, left):
                    if i in self.row_now and j in self.column_now:
                        self.found.cells[self.row_now[i], self.column_now[j]] = key, row, column

    def _now(self, first: Position) -> Position | None:
        row, column = self.row_now.get(first[0]), self.column_now.get(first[1])
        return None if row is None or column is None else (row, column)

    def _refuse_sorted(self, tables: list[Any]) -> None:
        """Sorting or shifting cells parts them from the keys, and a copied row has two answers."""
        yellow_rows = {row for row, _ in self.entries}
        for _, top, left, row_keys, _ in tables:
            rows = range(top + 1, top + len(row_keys))
            labels = {self.written.get((i, left)) for i in rows}
            for i in yellow_rows.intersection(rows):
                now = self._now((i, left))
                text = f"'{label(self.content.get(now))}" if now else None
                if now and text != self.written.get((i, left)) and text in labels:
                    raise self._unreadable(f"the labels at {address(*now)} were sorted or moved")
        for copy, first in self.copied_rows.items():
            columns = [self.column_now.get(j, -1) for i, j in self.entries if i == first]
            both = (self.row_now[first], copy)
            if any(len({self.content.get((i, j)) for i in both}) > 1 for j in columns):
                raise self._unreadable(f"rows {both[0] + 1} and {copy + 1} are copies that differ")

    def _compare(self) -> None:
        found, changed, emptied = self.found, list[str](), list[str]()
        for first, key in self.entries.items():
            if (now := self._now(first)) is None:
                emptied += [describe(key)] if self.written.get(first) is not None else []
            elif now in self.content:
                take_entry(found, self.sheet, key, now, self.content.pop(now))
        for first, written in self.written.items():
            if first not in self.entries and (now := self._now(first)):
                cell, formula = self.content.pop(now, None), self.sheet.formulas.get(now)
                if not self._is_as_written(written, cell, formula):
                    changed += self._take_changed(now, written, cell, formula)
        for (row, column), cell in self.content.items():
            if (self.rows.get(row), self.columns.get(column)) != marks.ALERT:
                take_remark(found, self.sheet, (row, column), cell)
        for (row, column), text in self.sheet.comments.items():
            found.comments[found.identity(row, column) or found.beside(row, column)] = text
        typed_over(found, changed)
        if changed:
            self._take_shown_ultimates()
        if emptied:
            found.decisions[f"deleted {emptied[0]}"] = (
                f"Rows or columns were deleted with these selections in them: {listing(emptied, 40)}."
            )

    def _is_as_written(self, written: float | str, cell: Cell, formula: str | None) -> bool:
        if not isinstance(written, str):
            return (
                isinstance(cell, float)
                and not formula
                and math.isclose(cell, written, rel_tol=1e-12)
            )
        if written[0] == "'":
            return not formula and label(cell).split() == written[1:].split()
        if not formula or written == "=" or written[1:] == formula:
            return bool(formula)
        moved = rewritten(formula, self.sheet.name, self._as_first_placed)
        return moved is not None and _plainly(moved) == _plainly(written[1:])

    def _as_first_placed(self, area: Area) -> Area | None:
        if area.sheet != self.sheet.name:
            return area
        edges = [self.rows.get(area.top), self.columns.get(area.left)]
        edges += [self.rows.get(area.bottom), self.columns.get(area.right)]
        known = [each for each in edges if each is not None]
        return Area(area.sheet, *known) if len(known) == len(edges) else None

    def _take_changed(
        self, at: Position, written: float | str, cell: Cell, formula: str | None
    ) -> list[str]:
        """Take in what stands in a cell of ours. Gives words for it if it cannot be kept."""
        table, row, column = self.found.identity(*at) or ("", "", "")
        measure = table.partition(" ")[0]
        if table == RATIOS.format(measure) and row and label(cell).lower() == LEFT_OUT:
            self.found.selections.setdefault(("left out", measure, row, column), LEFT_OUT)
            return []
        if str(written)[0] == "'" and not (row and column and column[0] != "#"):  # a label
            if cell is not None or formula:
                take_remark(self.found, self.sheet, at, cell, is_label=True)
            return []
        if formula and "#REF!" in formula:
            return []
        what = f"={formula}" if formula else label(cell) or "cleared"
        return [f"{on_sheet(self.sheet.name, address(*at))} ({what})"]

    def _take_shown_ultimates(self) -> None:
        for (i, j), (table, origin, column) in self.found.cells.items():
            is_ultimate = (table, column) == ("selection", "Selected ultimate")
            if is_ultimate and isinstance(cell := self.sheet.values[i][j], float):
                self.found.shown["ultimate", origin] = cell


def _first_of_each(numbers: dict[int, int]) -> dict[int, int]:
    """Without the later copies of any number."""
    places = {number: now for now, number in reversed(numbers.items())}
    return {now: number for number, now in places.items()}


def _plainly(formula: str) -> str:
    """Without what Excel and Calc spell differently, or what other sheets' edits change."""
    return _NUMBER.sub(lambda x: f"{float(x[0]):.9g}", _SPELLING.sub("", formula.upper()))
