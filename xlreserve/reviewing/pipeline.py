"""The one way to run a review, for Python, the command line, the ribbon and xlwings Lite."""

from collections.abc import Callable, Sequence

from xlreserve.errors import InputError, join_truncated
from xlreserve.reading.lines.given import GivenLines
from xlreserve.report.exhibits import Block, Notes, Report, Sheet
from xlreserve.reviewing.calculation import ReviewCalculation
from xlreserve.reviewing.options import check_booked
from xlreserve.reviewing.remembered import stale_valuation_dates, with_remembered
from xlreserve.reviewing.review_warnings import ReviewWarnings
from xlreserve.reviewing.sheets.lost_edits import LostEdits
from xlreserve.reviewing.sheets.workbook import ReviewWorkbook
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import LineRecord, ReviewRecord
from xlreserve.reviewing.stored.user_edits import MOST_LISTED
from xlreserve.reviewing.summary import board_table, findings_in_full, summary
from xlreserve.sheet.options import GivenOptions
from xlreserve.sheet.snapshot import SheetSnapshot


def run_review(
    asked: ReviewRecord,
    read_lines: Callable[[GivenOptions], GivenLines] | None,
    earlier_sheets: Sequence[SheetSnapshot] = (),
    remembers: bool = True,
    in_place: bool = False,
) -> "CompletedReview":
    """Read the earlier review and the lines, check them, and make the review.

    Parameters
    ----------
    asked
        The options, model, correlation and source that were given for this run.
    read_lines
        Reads the lines with the options in force. None reuses the earlier review's data.
    earlier_sheets
        Every sheet of the earlier review's workbook.
    remembers
        Whether the earlier review's options apply where this run gives none.
    in_place
        Whether the result will be written over the earlier review.
    """
    earlier = EarlierReview.of(earlier_sheets)
    has_date = "valuation_date" in asked.options
    if remembers or read_lines is None:
        asked = with_remembered(asked, earlier, read_lines is None)
    given = read_lines(asked.options) if read_lines else stored_lines(earlier)
    check_booked(asked.options, len(given.lines))
    stale = read_lines and stale_valuation_dates(
        given, asked.options, earlier, read_lines, has_date, in_place
    )
    review = CompletedReview(ReviewCalculation(given, asked, earlier, dict(stale or ())))
    if in_place:
        review.check_nothing_is_lost()
    return review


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


class CompletedReview:
    """A review's figures, warnings and sheets."""

    def __init__(self, calculation: ReviewCalculation) -> None:
        self.calculation, self.sheets = (
            calculation,
            ReviewWorkbook(calculation, ReviewWarnings(calculation)),
        )
        lost = LostEdits(self.sheets)
        self._lost_selections = lost.selections
        # Only a layout shows which edits are lost. Warnings about them add rows, so it is redone.
        if lost.by_line or lost.on_other_sheets:
            for line, notes in lost.by_line.items():
                line.carried.add_warnings(*notes)
            self.sheets = ReviewWorkbook(
                calculation, ReviewWarnings(calculation, lost.on_other_sheets)
            )

    def check_nothing_is_lost(self) -> None:
        """Raise an error if writing over the earlier review would lose a selection."""
        if lost := join_truncated(self._lost_selections, MOST_LISTED):
            raise InputError(
                f"These selections have no place in today's data: {lost}. Nothing was written. "
                "Clear those cells and run again, or write the review to another file."
            )

    def report(self) -> Report:
        sheets, calculation = self.sheets, self.calculation
        blocks: Sequence[Block] = [
            Notes(sheets.warnings.in_full, "Read this first"),
            *map(board_table, calculation.totals),
            Notes(
                [*findings_in_full(calculation), *sheets.explanation, *calculation.notes],
                "How to read this page",
            ),
        ]
        (first, draw), *others = sheets.drawers().items()
        replaced = {sheet.name for sheet in sheets.replaced}
        return Report(
            [
                Sheet(first, sheets.title, "", blocks, draw=draw),
                *(Sheet(name, name, "", [], False, each) for name, each in others),
            ],
            summary(calculation, sheets),
            relocated=sheets.relocated,
            own_sheets=[name for name in calculation.earlier.names if name not in replaced],
        )
