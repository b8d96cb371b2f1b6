"""A whole review: its figures, its sheets, and the report that a run or Python makes of them."""

from collections.abc import Sequence

from xlreserve.errors import Caution, InputError, listing
from xlreserve.reading import ReadOptions
from xlreserve.report.exhibits import Block, Notes, Report, Sheet
from xlreserve.reviewing.book import Book
from xlreserve.reviewing.lines.given import GivenLines
from xlreserve.reviewing.sheets.canvas import Canvas
from xlreserve.reviewing.sheets.workbook import Workbook
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.entries import decision_key
from xlreserve.reviewing.stored.records import LINE, LineRecord, ReviewRecord
from xlreserve.reviewing.summary import board_table, summary
from xlreserve.reviewing.terms import FORGET, with_remembered
from xlreserve.selection.choices import Key, describe
from xlreserve.sheet.cells import label
from xlreserve.sheet.options import without
from xlreserve.sheet.references import address, on_sheet


def stored_lines(earlier: EarlierReview) -> GivenLines:
    """The data that an earlier review's sheets hold, for running it again without its source."""
    record = earlier.record
    sheets = [
        x for x in earlier.lines if not (record and record.titles) or x.title in record.titles
    ]
    lines = [sheet.record.line for sheet in sheets if isinstance(sheet.record, LineRecord)]
    if not lines or len(lines) < len(sheets):
        raise InputError("The review's own data cannot be read. Give its triangles again.")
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
        """With `in_place`, it is to be written over the earlier review."""
        self.book = Book(given, asked, earlier)
        self.sheets = Workbook(self.book)
        self.warnings, self._lost = list[str](), list[str]()
        # What has no place is known only from the layout, and a warning of it changes the layout.
        if sum(self._question(canvas, in_place) for canvas in self.sheets.canvases):
            self.book.warnings += self.warnings
            self.sheets = Workbook(self.book)
        if in_place:
            self.refuse_to_lose()

    def refuse_to_lose(self) -> None:
        """The earlier review must not be written over while a selection has no place."""
        if self._lost:
            raise InputError(
                f"These selections have no place in today's data: {listing(self._lost, 40)}. Nothing "
                "was written. Clear those cells and run again, or write the review to another file."
            )

    def _question(self, canvas: Canvas, in_place: bool) -> int:
        """Warn of what this sheet cannot keep as it was, and give the number of warnings."""
        earlier, said = canvas.earlier, list[str]()
        if earlier is None:
            return 0
        lost: list[Key] = [
            x for x in canvas.unplaced if x in earlier.addresses and x[0] != "decision"
        ]
        texts = [
            f"{describe(x)} ({label(canvas.unplaced[x])}, in {earlier.addresses[x]})" for x in lost
        ]
        self._lost += texts
        if lost:
            said.append(
                f"These selections have no place in today's data, and are not used: {listing(texts, 40)}. "
                "They come back if their places do."
            )
        formulas = {earlier.addresses[key]: formula for key, formula in earlier.formulas.items()}
        formulas |= {
            on_sheet(earlier.name, address(*x.was_at)): x.formula
            for x in earlier.remarks
            if x.formula
        }
        broken = [
            f"={x} (in {at})"
            for at, x in formulas.items()
            if self.sheets.relocated(x, earlier.name) is None
        ]
        if broken:
            said.append(
                f"These formulas of yours point at cells that have gone, so they are kept as their values: {listing(broken, 40)}."
            )
        if earlier.own_drawings and not in_place:
            said.append(
                f"Your own charts, pictures or shapes on '{earlier.name}' could not be carried. They are in the earlier file."
            )
        if canvas.kind != LINE:
            said += earlier.decisions.values()
            self.warnings += map(Caution, said)
        else:
            line = next(x for x, sheet in self.sheets.lines.items() if sheet.canvas is canvas)
            line.carried.decisions |= {decision_key("carried", text): text for text in said}
        return len(said)

    @property
    def cautions(self) -> list[str]:
        """Every warning that has no answer, whole."""
        of_lines = (
            Caution(f"{line.title}: {text}")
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
