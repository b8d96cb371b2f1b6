"""A whole review: its figures, its sheets, and the report that a run or Python makes of them."""

import math
from collections.abc import Sequence
from itertools import starmap

from xlreserve.errors import InputError, join_truncated
from xlreserve.notes import (
    warning,
)
from xlreserve.reading import ReadOptions
from xlreserve.report.exhibits import Block, Notes, Report, Sheet
from xlreserve.reviewing.book import Book
from xlreserve.reviewing.lines.given import GivenLines
from xlreserve.reviewing.roll_forward import of_one_close
from xlreserve.reviewing.sheets.canvas import Canvas
from xlreserve.reviewing.sheets.workbook import ReviewWorkbook
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.entries import MOST_LISTED, STALE_FORMULAS, decision_key
from xlreserve.reviewing.stored.precedents import precedents
from xlreserve.reviewing.stored.records import LINE, EarlierSheet, LineRecord, ReviewRecord
from xlreserve.reviewing.summary import board_table, summary
from xlreserve.reviewing.terms import FORGET, with_remembered
from xlreserve.selection.choices import describe
from xlreserve.sheet.cells import label
from xlreserve.sheet.options import without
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


def _listed(cells: Sequence[str]) -> str:
    return join_truncated(cells, MOST_LISTED)


def stored_lines(earlier: EarlierReview) -> GivenLines:
    """The data that an earlier review's sheets hold, for running it again without its source."""
    record = earlier.record
    sheets = [
        x for x in earlier.lines if not (record and record.titles) or x.title in record.titles
    ]
    lines = [sheet.record.line for sheet in sheets if isinstance(sheet.record, LineRecord)]
    if not lines or len(lines) < len(sheets):
        raise InputError("The review's own data cannot be read. Give its triangles again.")
    titles = {sheet.title for sheet in sheets}
    if gone := [title for title in (record.titles if record else ()) if title not in titles]:
        raise InputError(
            f"The sheet of {join_truncated(gone)} has been deleted, and its data with it. Give the "
            "triangles again."
        )
    return GivenLines(lines, record.notes if record else (), record.tables if record else ())


def as_remembered(
    asked: ReviewRecord, earlier: EarlierReview, is_stored: bool = False
) -> ReviewRecord:
    """What is asked now, with the earlier review's options and model where it is silent."""
    before = earlier.record or ReviewRecord({})
    kept = before.options if asked.source == before.source else without(before.options, ReadOptions)
    model = asked.model or before.model
    return ReviewRecord(
        with_remembered(kept, asked.options),
        None if model == FORGET else model,
        before.correlation if asked.correlation is None else asked.correlation,
        before.source if is_stored else asked.source,
    )


class WholeReview:
    def __init__(
        self, given: GivenLines, asked: ReviewRecord, earlier: EarlierReview, in_place: bool = False
    ) -> None:
        """Make the review. `in_place` says that it is to be written over the earlier one."""
        self.book = Book(given, asked, earlier)
        self.sheets = ReviewWorkbook(self.book)
        self._warnings, self._lost = list[str](), list[str]()
        # What has no place is known only from the layout, and a warning of it changes the layout.
        if self.sheets.replaced and sum(map(self._question, self.sheets.layout.canvases)):
            self.book.warnings += self._warnings
            self.sheets = ReviewWorkbook(self.book)
        if in_place:
            self.refuse_to_lose()

    def refuse_to_lose(self) -> None:
        """Refuse to write over the earlier review while a selection has no place."""
        if self._lost:
            raise InputError(
                f"These selections have no place in today's data: {_listed(self._lost)}. Nothing "
                "was written. Clear those cells and run again, or write the review to another file."
            )

    def _question(self, canvas: Canvas) -> int:
        """Warn of what this sheet cannot keep as it was, and give the number of warnings."""
        if (earlier := canvas.earlier) is None:
            return 0
        lost = [
            f"{describe(key)} ({label(value)}, in {earlier.addresses[key]})"
            for key, value in canvas.unplaced.items()
            if key in earlier.addresses and key[0] != "decision"
        ]
        self._lost += lost
        cells = (
            ("no place", _NO_PLACE, lost),
            ("gone", _POINT_AT_NOTHING, self._broken_formulas(earlier)),
            (STALE_FORMULAS, _STALE, self._stale_formulas(earlier, canvas)),
            ("drawings", _DRAWINGS, [f"'{earlier.name}'"] if earlier.own_drawings else []),
        )
        said = {
            decision_key(subject, *places): words.format(_listed(places))
            for subject, words, places in cells
            if places
        }
        if canvas.kind != LINE:
            said |= earlier.decisions
            self._warnings += [warning("TODO-review", text) for text in said.values()]
        else:
            lines = self.sheets.layout.lines
            line = next(x for x, sheet in lines.items() if sheet.canvas is canvas)
            line.carried.decisions |= said
        return len(said)

    def _broken_formulas(self, earlier: EarlierSheet) -> list[str]:
        formulas = {earlier.addresses[key]: formula for key, formula in earlier.formulas.items()}
        for note in earlier.remarks:
            if note.formula:
                formulas[on_sheet(earlier.name, address(*note.was_at))] = note.formula
        return [
            f"={formula} (in {place})"
            for place, formula in formulas.items()
            if self.sheets.relocated(formula, earlier.name) is None
        ]

    def _stale_formulas(self, earlier: EarlierSheet, canvas: Canvas) -> list[str]:
        """The yellow cells whose formulas rest on figures of ours that this run has changed."""
        return [
            describe(key)
            for key, formula in earlier.formulas.items()
            if key in earlier.selections and key not in canvas.unplaced
            if not (self.book.is_new_close and of_one_close(key))
            if self.sheets.relocated(formula, earlier.name)
            if any(starmap(self._has_moved, precedents(self.book.earlier, formula, earlier.name)))
        ]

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

    @property
    def cautions(self) -> list[str]:
        """Every warning that has no answer, whole."""
        of_lines = (
            warning("TODO-review", f"{line.title}: {text}")
            for line, texts in self.sheets.unanswered.items()
            for text in texts
        )
        return [*self.book.warnings, *of_lines]

    def report(self) -> Report:
        sheets, book = self.sheets, self.book
        blocks: Sequence[Block] = [
            Notes(self.cautions, "Read this first"),
            *map(board_table, book.totals),
            Notes([*sheets.findings, *sheets.explanation, *book.notes], "How to read this page"),
        ]
        (first, draw), *others = sheets.drawers().items()
        replaced = {sheet.name for sheet in sheets.replaced}
        return Report(
            [
                Sheet(first, sheets.title, "", blocks, draw=draw),
                *(Sheet(name, name, "", [], False, each) for name, each in others),
            ],
            summary(book, sheets),
            relocated=sheets.relocated,
            own_sheets=[name for name in book.earlier.names if name not in replaced],
        )
