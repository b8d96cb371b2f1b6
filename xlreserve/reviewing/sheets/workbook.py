"""All the sheets of a review, laid out and ready to be written."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from xlreserve.errors import capitalised
from xlreserve.notes import routine_notes
from xlreserve.report.styles import Styles
from xlreserve.report.workbook import sheet_names
from xlreserve.reviewing import commentary
from xlreserve.reviewing.calculation import ReviewCalculation
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_warnings import line_notes
from xlreserve.reviewing.review_warnings import ReviewWarnings
from xlreserve.reviewing.sheets.audit_sheet import audit_sheet
from xlreserve.reviewing.sheets.board_sheet import BoardSheet
from xlreserve.reviewing.sheets.canvas import Canvas
from xlreserve.reviewing.sheets.line_sheet import LineSheet
from xlreserve.reviewing.sheets.record_sheets import notes_sheet, sources_sheet
from xlreserve.reviewing.sheets.renderer import SheetRenderer
from xlreserve.reviewing.sheets.totals_sheet import totals_sheet
from xlreserve.reviewing.sheets.user_notes import PlacedUserNotes, Relocation, place_user_notes
from xlreserve.reviewing.stored import marks
from xlreserve.reviewing.stored.records import (
    AUDIT,
    BOARD,
    LINE,
    NOTES,
    SOURCES,
    TOTALS,
    EarlierSheet,
)
from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.expressions import Cells
from xlreserve.sheet.formats import format_for
from xlreserve.sheet.tables import Kind

_LABEL_WIDTH, _LEAST_WIDTH = 20.0, 9.7
_UNITS = ((1e10, ",,", 1e6), (1e7, ",", 1e3))
"""The sizes from which the totals' pages divide amounts, each with its format and divisor."""


class Layout(NamedTuple):
    lines: dict[LineReview, LineSheet]
    totals: Canvas
    canvases: list[Canvas]
    remarks: list[PlacedUserNotes]
    relocated: Relocation


class ReviewWorkbook:
    def __init__(self, calculation: ReviewCalculation, warnings: ReviewWarnings) -> None:
        self.calculation, self.warnings, self._places = (
            calculation,
            warnings,
            dict[int, list[Cells]](),
        )
        self._names = self._sheet_names()
        sources = (
            [SOURCES] if calculation.record.tables or calculation.earlier.sheet(SOURCES) else []
        )
        self._owners = [BOARD, TOTALS, *calculation.lines, AUDIT, *sources, NOTES]
        """The line or the kind of each sheet, in order."""
        largest = max(
            float(np.nansum(np.abs(x.columns["best_estimate"].value))) for x in calculation.totals
        )
        commas, self._unit = next(((c, u) for least, c, u in _UNITS if largest >= least), ("", 1.0))
        self._amounts = format_for(Kind.AMOUNT, largest)
        self._format, self._largest = self._amounts.excel + commas, largest / self._unit
        self.title = self._title(
            calculation.terms.headings.company, "reserve review", *calculation.lines
        )
        self.findings = commentary.findings(
            calculation.totals[-1], lambda x: self._amounts.text(x / self._unit)
        )
        self.explanation = commentary.explanation(
            calculation.lines, calculation.totals, calculation.record
        )

    @cached_property
    def layout(self) -> Layout:
        """The layout, made on first use, as a run that only prints its figures does not need it."""
        calculation = self.calculation
        lines = {line: self._line_sheet(line) for line in calculation.lines}
        front, board = self._board(lines)
        totals = self._canvas(TOTALS, self._format, 10 * self._largest)
        totals.record = calculation.record
        totals.head(
            self._title(calculation.terms.headings.company, "all lines", *calculation.lines),
            self._in_units(calculation.currency, self._unit),
        )
        totals_sheet(totals, calculation.totals, board)
        of_lines = [sheet.canvas for sheet in lines.values()]
        canvases = [front, totals, *of_lines, *self._records(of_lines)]
        remarks = [place_user_notes(canvas) for canvas in canvases]
        relocated = Relocation(list(zip(canvases, remarks, strict=True)))
        return Layout(lines, totals, canvases, remarks, relocated)

    def relocated(self, formula: str, sheet: str) -> str | None:
        return self.layout.relocated(formula, sheet)

    def _sheet_names(self) -> dict[object, str]:
        """The sheets' names.

        A sheet keeps the name that it had, so that the user's own names and links stay.
        """
        calculation = self.calculation
        wanted: dict[object, str] = {kind: kind for kind in (BOARD, TOTALS, AUDIT, SOURCES, NOTES)}
        wanted |= {line: line.title for line in calculation.lines}
        kept = {owner: sheet.name for owner in wanted if (sheet := calculation.earlier_of(owner))}
        new = [owner for owner in wanted if owner not in kept]
        return kept | dict(
            zip(
                new,
                sheet_names(map(wanted.__getitem__, new), calculation.earlier.names),
                strict=True,
            )
        )

    def _canvas(
        self, owner: str | LineReview, amount_format: str = "General", largest: float = 0
    ) -> Canvas:
        width = max(_LEAST_WIDTH, len(f"{largest:,.0f}") + 0.7)
        kind, title = (owner, "") if isinstance(owner, str) else (LINE, owner.title)
        earlier = self.calculation.earlier_of(owner)
        return Canvas(
            self._names[owner],
            kind,
            self._places,
            (_LABEL_WIDTH, width),
            amount_format,
            earlier,
            title,
        )

    def _title(self, subject: str | None, what: str, *lines: LineReview) -> str:
        date, *others = {line.triangle.dates.valuation_date() for line in lines}
        text = f"{what} at {date}" if date and not others else what
        return f"{subject}: {text}" if subject else capitalised(text)

    def _in_units(self, currency: str | None, divisor: float = 1) -> str:
        units = (
            " of ".join(filter(None, (self.calculation.terms.headings.units, currency)))
            or "the data's units"
        )
        return f"Amounts are in {units}{f', divided by {divisor:,.0f}' if divisor > 1 else ''}."

    def _line_sheet(self, line: LineReview) -> LineSheet:
        workings = line.workings
        sizes = np.abs([workings.ultimates.value, *workings.by_method.value.T])
        amounts = format_for(Kind.AMOUNT, float(sizes.sum(axis=1).max()))
        canvas = self._canvas(line, amounts.excel, float(sizes.max()))
        canvas.record, canvas.warnings = line.record, line.carried.warnings
        currency = line.line.currency or (None if line.work.exchange else self.calculation.currency)
        canvas.head(
            self._title(line.title, "review", line),
            f"{self._in_units(currency)} Change the yellow cells: the next run keeps them. Black "
            "figures are data or formulas.",
        )
        sheet = LineSheet(canvas, line, self.warnings.by_line[line])
        placed = (
            {
                key
                for entry in line.chosen.entries
                if id(entry) in self._places
                for key, x in zip(entry.keys, entry.offered.flat, strict=True)
                if x
            }
            if line.chosen.selections
            else set()
        )
        canvas.unplaced = {key: x for key, x in line.chosen.selections.items() if key not in placed}
        return sheet

    def _board(self, lines: dict[LineReview, LineSheet]) -> tuple[Canvas, BoardSheet]:
        calculation, canvas = self.calculation, self._canvas(BOARD, self._format, self._largest)
        canvas.record = calculation.record
        is_added = all(total.is_added for total in calculation.totals)
        canvas.head(
            self.title,
            self._in_units(
                calculation.currency if is_added else "each line's own currency", self._unit
            ),
        )
        return canvas, BoardSheet(
            canvas,
            calculation.totals,
            lines,
            self.findings,
            self.warnings.for_the_board,
            self.explanation,
        )

    def _records(self, of_lines: Sequence[Canvas]) -> list[Canvas]:
        calculation = self.calculation
        largest = max(canvas.amount_format for canvas in of_lines)
        audit, notes = self._canvas(AUDIT, largest), self._canvas(NOTES)
        audit.widths = (32.0, _LEAST_WIDTH)
        audit.head(
            self._title(calculation.terms.headings.company, "selections", *calculation.lines),
            "Those that had been made at the last run. A later one is listed at the next.",
        )
        audit_sheet(
            audit, SelectionInputs(calculation.sign_off), calculation.lines, self.warnings.by_line
        )
        notes.head("Notes", f"{self.title}. How the input was read, and what was assumed.")
        notes_sheet(
            notes,
            {
                BOARD: calculation.notes,
                **{line.title: self.routine_notes(line) for line in calculation.lines},
            },
        )
        if SOURCES not in self._owners:
            return [audit, notes]
        sources = self._canvas(SOURCES, largest)
        sources.head("The lines and their sources", "What the review read, and what it left out.")
        sources_sheet(sources, calculation.record.tables)
        return [audit, sources, notes]

    def routine_notes(self, line: LineReview) -> list[str]:
        return routine_notes(line_notes(line))

    def drawers(self) -> Mapping[str, Any]:
        """What writes each sheet into a worksheet, by the sheet's name."""
        names = [self._names[owner] for owner in self._owners]
        return {name: partial(self._draw, place) for place, name in enumerate(names)}

    def _draw(self, place: int, workbook: Any, sheet: Any, styles: Styles) -> None:
        canvas = self.layout.canvases[place]
        SheetRenderer(canvas, self.layout.remarks[place], self.relocated, workbook, sheet, styles)
        if canvas.kind == LINE:
            sheet.freeze_panes(0, 1)
        elif canvas.kind == BOARD:
            workbook.define_name(marks.NAME, f"={marks.FORMAT}")

    @property
    def replaced(self) -> Sequence[EarlierSheet]:
        return [sheet for owner in self._owners if (sheet := self.calculation.earlier_of(owner))]
