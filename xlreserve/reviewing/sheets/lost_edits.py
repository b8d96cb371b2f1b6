"""The user's edits to the earlier sheets that the new layout cannot keep as they were."""

import math
from collections.abc import Iterator, Mapping
from itertools import starmap

from xlreserve.errors import join_truncated
from xlreserve.notes import Note, warning
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.roll_forward import expires_at_next_close
from xlreserve.reviewing.sheets.canvas import Canvas
from xlreserve.reviewing.sheets.workbook import ReviewWorkbook
from xlreserve.reviewing.stored.answers import ANSWER
from xlreserve.reviewing.stored.precedents import precedents
from xlreserve.reviewing.stored.records import LINE, EarlierSheet
from xlreserve.reviewing.stored.user_edits import MOST_LISTED
from xlreserve.selection.choices import describe
from xlreserve.sheet.cells import label
from xlreserve.sheet.references import address, on_sheet
from xlreserve.sheet.snapshot import Position

_NO_PLACE = (
    "These selections have no place in today's data, and are not used: {}. They come back if "
    "their places do."
)
_POINT_AT_NOTHING = (
    "These formulas of yours point at cells that have gone or been parted, so they are kept as "
    "their values: {}."
)
_STALE = (
    "Your formulas rest on figures that this run has changed, and were taken at their earlier "
    "values: {}. Work the workbook out again (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in Calc), and "
    "run it once more."
)
_DRAWINGS = (
    "Your own charts, pictures or shapes on {} could not be carried. They are in the earlier file."
)


def _listed(descriptions: Mapping[str, str]) -> str:
    return join_truncated(descriptions.values(), MOST_LISTED)


class LostEdits:
    def __init__(self, sheets: ReviewWorkbook) -> None:
        self.sheets, self.calculation = sheets, sheets.calculation
        self.selections: list[str] = []
        """A description of each selection that has no cell on the new sheets."""
        self.by_line: dict[LineReview, list[Note]] = {}
        self.on_other_sheets: list[Note] = []
        if not sheets.replaced:  # A first run that only prints its figures needs no layout.
            return
        lines = {id(sheet.canvas): line for line, sheet in sheets.layout.lines.items()}
        for canvas in sheets.layout.canvases:
            notes = list(self._warnings(canvas, canvas.earlier)) if canvas.earlier else []
            if canvas.kind != LINE:
                self.on_other_sheets += notes
            elif notes:
                self.by_line[lines[id(canvas)]] = notes

    def _warnings(self, canvas: Canvas, earlier: EarlierSheet) -> Iterator[Note]:
        lost = {
            " ".join(
                [*key, label(value)]
            ): f"{describe(key)} ({label(value)}, in {earlier.addresses[key]})"
            for key, value in canvas.unplaced.items()
            if key in earlier.addresses and key[0] != ANSWER
        }
        self.selections += lost.values()
        if lost:
            yield warning("selections-without-place", _NO_PLACE.format(_listed(lost)), lost)
        if broken := self._broken_formulas(earlier):
            yield warning("formulas-broken", _POINT_AT_NOTHING.format(_listed(broken)), broken)
        if stale := self._stale_formulas(earlier, canvas):
            yield warning("formulas-stale", _STALE.format(_listed(stale)), stale)
        if earlier.own_drawings:
            yield warning("drawings-not-carried", _DRAWINGS.format(f"'{earlier.name}'"))
        if canvas.kind != LINE:
            yield from earlier.warnings

    def _broken_formulas(self, earlier: EarlierSheet) -> dict[str, str]:
        formulas = {earlier.addresses[key]: formula for key, formula in earlier.formulas.items()}
        for note in earlier.remarks:
            if note.formula:
                formulas[on_sheet(earlier.name, address(*note.was_at))] = note.formula
        return {
            f"{place} {formula}": f"={formula} (in {place})"
            for place, formula in formulas.items()
            if self.sheets.relocated(formula, earlier.name) is None
        }

    def _stale_formulas(self, earlier: EarlierSheet, canvas: Canvas) -> dict[str, str]:
        """The input cells whose formulas depend on figures that this run has changed."""
        return {
            " ".join(key): describe(key)
            for key, formula in earlier.formulas.items()
            if key in earlier.selections and key not in canvas.unplaced
            if not (self.calculation.is_new_close and expires_at_next_close(key))
            if self.sheets.relocated(formula, earlier.name)
            if any(
                starmap(
                    self._has_moved, precedents(self.calculation.earlier, formula, earlier.name)
                )
            )
        }

    def _has_moved(self, sheet: EarlierSheet, at: Position) -> bool:
        canvas = next((x for x in self.sheets.layout.canvases if x.earlier is sheet), None)
        place, then = canvas and canvas.position(sheet.cells[at]), sheet.value(at)
        if not (canvas and place and isinstance(then, float)):
            return False
        for put in canvas.puts:
            is_there = put.shown & (put.cells.rows == place[0]) & (put.cells.columns == place[1])
            for now in put.expression.value[is_there].tolist():
                return not (isinstance(now, float | int) and math.isclose(now, then))
        return False
