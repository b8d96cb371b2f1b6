"""Reading a sheet of format 2 or 3. Whatever differs from its hidden record is the user's."""

import math
import re
from collections.abc import Collection, Iterator

from xlreserve.errors import XlreserveError, join_truncated
from xlreserve.notes import warning
from xlreserve.reviewing.stored import codec, marks
from xlreserve.reviewing.stored.format2_warnings import migrated
from xlreserve.reviewing.stored.keys import HiddenKeys, unreadable
from xlreserve.reviewing.stored.records import RATIOS, EarlierSheet
from xlreserve.reviewing.stored.user_edits import (
    MOST_LISTED,
    read_comments,
    read_input_cell,
    read_user_note,
    warn_of_overwritten_cells,
)
from xlreserve.reviewing.stored.validation import check_contents
from xlreserve.selection.choices import Key, describe
from xlreserve.selection.development import LEFT_OUT
from xlreserve.sheet.cells import Cell, label
from xlreserve.sheet.references import Area, address, areas, on_sheet, rewritten
from xlreserve.sheet.snapshot import Position, SheetSnapshot

_SPELLING = re.compile(r"""\s|\$|(?:'(?:[^']|'')*'|[\w.]+)!\$?\w+\$?\d*(?::\$?\w+\$?\d*)?|\(\)""")
_NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:E[-+]?\d+)?")
_CHANGED = "its hidden record has been changed"
_SIGNED_TOTALS = ("Best estimate", "Discount")
_ROUNDED_AWAY = 1e-15
"""The difference that counts as none, since Calc saves a tiny number to ods with fewer digits."""
_TEXT, _SOME_FORMULA, _LOST = "'", "=", "#REF!"
"""What begins a text in the record, and all that it says of a formula in a large block."""


def read(sheet: SheetSnapshot, own_sheets: Collection[str] = ()) -> EarlierSheet:
    """Read a sheet. `own_sheets` are the user's, which no generated formula refers to."""
    try:
        return _SheetReader(HiddenKeys(sheet), own_sheets).found
    except XlreserveError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError):
        raise unreadable(sheet, _CHANGED) from None


class _SheetReader:
    def __init__(self, keys: HiddenKeys, own_sheets: Collection[str]) -> None:
        sheet, stored = keys.sheet, keys.stored
        self.keys, self.sheet, self.content = keys, sheet, keys.content
        self.own_sheets = own_sheets
        try:
            if keys.format == 2:
                keys.stored = stored = migrated(stored)
            record, warnings = map(codec.decoded, (stored["record"], stored["warnings"]))
        except (KeyError, TypeError, ValueError):
            raise unreadable(sheet, _CHANGED) from None
        self.found = found = EarlierSheet(
            sheet, stored["kind"], stored["title"], stored["name"], record
        )
        found.selections = {tuple(key): value for key, value in stored["unplaced"]}
        found.warnings = list(warnings)
        found.own_drawings = max(sheet.drawings - stored["charts"], 0)
        self.written: dict[Position, float | str] = {(i, j): x for i, j, x in stored["cells"]}
        self.entries: dict[Position, Key] = {(i, j): tuple(key) for i, j, *key in stored["entries"]}
        check_contents(found, self.entries.values())
        self._identify()
        self._refuse_moved_labels()
        self._refuse_copied_selections()
        changed = [
            (first, now)
            for first in self.written
            if first not in self.entries and (now := keys.now(first))
            if not self._is_as_written(self.written[first], now)
        ]
        followed = self._follow_moved_entries(changed)
        self._take_entries()
        self._take_changes([each for each in changed if each[0] not in followed])
        self._take_notes()

    def _identify(self) -> None:
        found, keys = self.found, self.keys
        found.columns = keys.columns.first
        found.rows = {now: tuple(keys.stored["rows"][i]) for now, i in keys.rows.first.items()}
        for table, top, left, row_keys, column_keys in keys.stored["tables"]:
            for i, row in enumerate(row_keys, top):
                for j, column in enumerate(column_keys, left):
                    if now := keys.now((i, j)):
                        found.cells[now] = table, row, column

    def _refuse_moved_labels(self) -> None:
        """Refuse a table that was sorted or cut, which parts its yellow cells from their keys."""
        for _, top, left, row_keys, column_keys in self.keys.stored["tables"]:
            rows, columns = range(top, top + len(row_keys)), range(left, left + len(column_keys))
            if not any(i in rows and j in columns for i, j in self.entries):
                continue
            for edge in ([(i, left) for i in rows], [(top, j) for j in columns]):
                ours = {now: self.written.get(at) for at in edge if (now := self.keys.now(at))}
                texts = {at: _TEXT + label(self.content.get(at)) for at, x in ours.items() if x}
                wrong = [at for at, text in texts.items() if text != ours[at]]
                swapped = [at for at in wrong if texts[at] in ours.values()]
                is_cut = len(wrong) == len(texts) > 1 and {*texts.values()} == {_TEXT}
                if swapped or is_cut:
                    where = address(*(swapped or wrong)[0])
                    raise unreadable(self.sheet, f"the labels at {where} were sorted or moved")

    def _refuse_copied_selections(self) -> None:
        """Refuse a copied row or column that gives a second answer for its yellow cells."""
        rows, columns = self.keys.rows.copies, self.keys.columns.copies
        for first in self.entries if rows or columns else ():
            if now := self.keys.now(first):
                copies = [(i, now[1]) for i, number in rows.items() if number == first[0]]
                copies += [(now[0], j) for j, number in columns.items() if number == first[1]]
                for at in copies:
                    if at in self.content or now in self.content:
                        both = f"{address(*now)} and {address(*at)}"
                        raise unreadable(self.sheet, f"{both} are copies of one yellow cell")

    def _is_as_written(self, written: float | str, at: Position) -> bool:
        cell, formula = self.content.get(at), self.sheet.formulas.get(at)
        if not isinstance(written, str):
            return not formula and _is_value(written, cell)
        if written.startswith(_TEXT):
            return not formula and label(cell).split() == written[1:].split()
        if not formula or written[1:] == formula:
            return bool(formula)
        if "!" in formula and any(x.sheet in self.own_sheets for x in areas(formula, "")):
            return False
        if written == _SOME_FORMULA:
            return bool(re.search(r"[A-Z]\$?\d", formula)) or _LOST in formula
        moved = rewritten(formula, self.sheet.name, self.keys.as_first_placed)
        return moved is not None and _normalised(moved) == _normalised(written[1:])

    def _follow_moved_entries(self, changed: list[tuple[Position, Position]]) -> set[Position]:
        """Trace input cells that were cut or shifted, and return the formulas that changed."""
        yellow = {now: key for at, key in self.entries.items() if (now := self.keys.now(at))}
        followed, said = set[Position](), dict[str, str]()
        for first, now in changed:
            for was, to in self._repointed(str(self.written[first]), now):
                if was not in yellow:
                    continue
                followed.add(first)
                move = f"'{describe(yellow[was])}' was moved to {address(*to)}"
                if to not in yellow and (to in self.content or was in self.content):
                    raise unreadable(self.sheet, f"the yellow cell of {move}")
                if to in self.content:
                    said[f"{move}, and is now '{describe(yellow[to])}'"] = address(*to)
        if said:
            text = (
                "Yellow cells were cut or shifted, which takes our formulas with them, so the "
                "sheet's figures may have been wrong. Each selection is read where it now stands: "
                f"{join_truncated(said, MOST_LISTED)}."
            )
            self.found.warnings.append(warning("input-cells-moved", text, said.values()))
        return followed

    def _repointed(self, written: str, at: Position) -> Iterator[tuple[Position, Position]]:
        """Where each cell should be and where a formula points, if it differs only in its cells."""
        name = self.sheet.name
        formulas = written[1:], self.sheet.formulas.get(at, "")
        then, now = (rewritten(x, name, lambda _: Area(name, 0, 0, 0, 0)) or "" for x in formulas)
        if _normalised(then) == _normalised(now):
            for old, new in zip(*(areas(x, name) for x in formulas), strict=False):
                was, to = self.keys.now((old.top, old.left)), (new.top, new.left)
                if was and was != to and new.sheet == name and to == (new.bottom, new.right):
                    yield was, to

    def _take_entries(self) -> None:
        found, deleted = self.found, dict[str, str]()
        for first, key in self.entries.items():
            now, written = self.keys.now(first), self.written.get(first)
            if now and now in self.content:
                read_input_cell(found, key, now, self.content[now])
                if key in found.formulas and not _is_value(written, self.content[now]):
                    found.warnings = [x for x in found.warnings if x.code != "formulas-stale"]
            elif not now and written is not None:
                found.selections[key] = written[1:] if isinstance(written, str) else written
                value = label(found.selections[key])
                deleted[" ".join([*key, value])] = f"{describe(key)} ({value})"
        if deleted:
            text = (
                "Rows or columns were deleted with these selections in them, which are back as "
                f"they were at the last run: {join_truncated(deleted.values(), MOST_LISTED)}. To "
                "drop one, clear its cell."
            )
            found.warnings.append(warning("input-cells-deleted", text, deleted))

    def _take_changes(self, changed: list[tuple[Position, Position]]) -> None:
        """Read the user's changes to generated cells, and warn of those that cannot be kept."""
        found, typed_over = self.found, list[Position]()
        for first, at in changed:
            written, cell = str(self.written[first]), self.content.get(at)
            table, row, column = found.identity(*at) or ("", "", "")
            measure, formula = table.partition(" ")[0], self.sheet.formulas.get(at, "")
            if table == RATIOS.format(measure) and row and label(cell).lower() == LEFT_OUT:
                key = ("left out", measure, row, column)
                found.selections.setdefault(key, LEFT_OUT)
                found.addresses.setdefault(key, on_sheet(found.name, address(*at)))
            elif written.startswith(_TEXT) and self._is_rewording(at):
                if at in self.content:
                    read_user_note(found, at, cell, rewords=written[1:])
            elif _LOST not in formula and not (formula and self._has_lost_cells(written)):
                typed_over.append(at)
        warn_of_overwritten_cells(found, typed_over)
        if typed_over or self.keys.format < marks.FORMAT:
            self._take_shown_figures()

    def _take_shown_figures(self) -> None:
        """Keep the figures on the sheet, where today's workings may not reproduce them."""
        found = self.found
        for at, (table, row, column) in found.cells.items():
            if not isinstance(cell := found.value(at), float):
                continue
            if (table, column) == ("selection", "Selected ultimate"):
                found.shown["ultimate", row] = cell
            elif (
                table == "summary" and column in _SIGNED_TOTALS and self.keys.format < marks.FORMAT
            ):
                found.shown_totals[column] = cell

    def _is_rewording(self, at: Position) -> bool:
        """Whether the user's text can safely replace the generated label or sentence.

        A number or another row's label, as sorting leaves, would name the wrong figures.
        """
        table, row, column = self.found.identity(*at) or ("", "", "")
        if at not in self.found.cells:
            return True
        others = (
            self.written.get((self.keys.rows.first[i], self.keys.columns.first[j]))
            for (i, j), (key, *keys) in self.found.cells.items()
            if key == table and not all(keys)
        )
        text = label(self.content.get(at))
        return not (row and column) and not text.isdigit() and _TEXT + text not in others

    def _has_lost_cells(self, written: str) -> bool:
        """Whether a formula had to change, because a row or a column that it names was deleted."""
        return any(
            not (self.keys.now((area.top, area.left)) and self.keys.now((area.bottom, area.right)))
            for area in areas(written[1:], "")
            if not area.sheet
        )

    def _take_notes(self) -> None:
        ours = set(map(self.keys.now, (*self.written, *self.entries)))
        for at, cell in self.content.items():
            if at not in ours and not marks.is_alert(self.sheet.formulas.get(at) or label(cell)):
                read_user_note(self.found, at, cell)
        read_comments(self.found)


def _is_value(written: float | str | None, cell: Cell) -> bool:
    if isinstance(written, float) and isinstance(cell, float):
        return math.isclose(cell, written, rel_tol=1e-12, abs_tol=_ROUNDED_AWAY)
    return (written or _TEXT) == _TEXT + label(cell)


def _normalised(formula: str) -> str:
    """The formula without what Excel and Calc spell differently, or other sheets' edits change."""
    return _NUMBER.sub(lambda x: f"{float(x[0]):.9g}", _SPELLING.sub("", formula.upper()))
