"""The Review button and command: a page for the board, and a working sheet for each line."""

from collections.abc import Sequence
from dataclasses import asdict

from xlreserve.analysis.portfolio import Line, PortfolioOptions
from xlreserve.analysis.review.board import LinesTotal, totals_by_basis
from xlreserve.analysis.review.line import LineReview
from xlreserve.analysis.review.range import Terms
from xlreserve.analysis.review.selections import EarlierReview
from xlreserve.analysis.risk_margins import CapitalCost, Confidence
from xlreserve.errors import Caution, InputError, listing, naming
from xlreserve.reading import ReadOptions
from xlreserve.reading.labels.valuation import valuation_date
from xlreserve.report.exhibits import Block, Notes, Report, Sheet
from xlreserve.reviewing.lines.given import GivenLine
from xlreserve.runs.request import EXPOSURE, INCURRED, Input, Request, Run
from xlreserve.runs.review.words import board_warnings, explanation
from xlreserve.runs.review_lines import LINES, given_lines
from xlreserve.runs.titles import title
from xlreserve.sheet.options import declared, options_text, settings_from, without
from xlreserve.simulation import checkpoint
from xlreserve.version import __version__

_CORRELATION = Input(
    "correlation", "the lines' correlation matrix, or one correlation for every pair", optional=True
)
_OWN_OPTIONS = (Confidence, CapitalCost, PortfolioOptions)


def build(request: Request) -> Report:
    from xlreserve.report.working.stored import earlier_reviews  # the writer is slow to load

    given = request.options
    if "margin" in given:
        raise InputError("A review's risk adjustment is a percentile. Leave margin out.")
    terms = Terms(settings_from(Confidence, given).confidence, settings_from(CapitalCost, given))
    found, shared = given_lines(request), without(given, ReadOptions, *_OWN_OPTIONS)
    asked, notes = found.lines, found.notes
    for_several = [key for key in given if key in declared(PortfolioOptions)]
    for_several += [name for name in request.inputs if name == _CORRELATION.name]
    if for_several and len(asked) == 1:
        raise InputError(f"{for_several[0]} is for several lines, and there is one. Leave it out.")
    stored = earlier_reviews([sheet.values for sheet in request.earlier])
    earlier, unmatched = matched(asked, stored)
    if request.earlier and not stored:
        unmatched.append(Caution("The earlier review has no line's sheet, so nothing was kept."))
    lines = []
    for place, (each, before) in enumerate(zip(asked, earlier, strict=True)):
        checkpoint("Reviewing", place, len(asked))
        with naming(each.title if len(asked) > 1 else ""):
            options = {**shared, **each.options}
            line = Line(each.name, each.triangle, each.model or request.model, None, options)
            lines.append(LineReview(line, each.basis, before, terms))
    totals = totals_by_basis(lines, request.inputs.get(_CORRELATION.name), given)
    record = options_text({**request.file_options, **given}) or "none"
    notes = [
        *board_warnings(lines, totals),
        *unmatched,
        *notes,
        "The lines' amounts must be in the same units.",
        f"Input: {request.source or 'not recorded'}. Options: {record}. xlreserve {__version__}.",
    ]
    words = explanation(lines, totals, _CORRELATION.name in request.inputs)
    return Report(_sheets(lines, totals, notes, words), _summary(lines, totals, notes))


def matched(
    asked: Sequence[GivenLine], earlier: Sequence[EarlierReview]
) -> tuple[list[EarlierReview | None], list[str]]:
    """Each line's earlier review, by its name. A single line may have been renamed."""
    if len(asked) == len(earlier) == 1:
        return [earlier[0]], []
    by_title = {each.line.casefold(): each for each in earlier}
    if len(by_title) < len(earlier):
        raise InputError("Two sheets of the earlier review are of one line. Delete the copy.")
    found = [by_title.pop(each.title.casefold(), None) for each in asked]
    note = Caution(
        f"The selections for {listing(each.line for each in by_title.values())} were not used, "
        "as no line has that name. They are still on the old sheet."
    )
    return found, [note] if by_title else []


def _sheets(
    lines: Sequence[LineReview],
    totals: Sequence[LinesTotal],
    notes: Sequence[str],
    words: Sequence[str],
) -> list[Sheet]:
    from xlreserve.report.workbook import sheet_names
    from xlreserve.report.working.board_sheet import BoardSheet
    from xlreserve.report.working.line_sheet import LineSheet

    board_tab, _, *tabs = sheet_names(["Board", "Notes", *(line.title for line in lines)])
    drawn = {}
    for line, tab in zip(lines, tabs, strict=True):
        since = valuation_date(line.triangle, -line.prior.periods_back) or "the prior valuation"
        drawn[line] = tab, LineSheet(line, title("review", line.title, line.triangle), since)
    heading = title("reserve review", "", *(line.triangle for line in lines))
    warnings = [note for note in notes if isinstance(note, Caution)]
    board = BoardSheet(heading, totals, drawn, warnings, words)
    warnings += [
        Caution(f"{line.title}: {note}")
        for line in lines
        for note in line.notes
        if isinstance(note, Caution)
    ]
    blocks: list[Block] = [
        Notes(warnings, "Read this first"),
        *board.tables,
        Notes(words, "How to read this page"),
        _routine(notes),
    ]
    sheets = [Sheet(board_tab, heading, "", blocks, draw=board.draw)]
    for line, (tab, sheet) in drawn.items():
        sheets.append(Sheet(tab, sheet.title, "", [_routine(line.notes)], False, sheet.draw))
    return sheets


def _routine(notes: Sequence[str]) -> Notes:
    return Notes([note for note in notes if not isinstance(note, Caution)])


def _summary(
    lines: Sequence[LineReview], totals: Sequence[LinesTotal], notes: Sequence[str]
) -> dict[str, object]:
    rows = {
        line: row for total in totals for line, row in zip(total.lines, total.rows, strict=True)
    }
    return {
        "confidence": lines[0].terms.confidence,
        "totals": [{"basis": total.basis, **asdict(total.figures)} for total in totals],
        "lines": [
            {
                "line": line.name,
                "basis": line.basis,
                **asdict(rows[line]),
                "ultimates": dict(
                    zip(line.triangle.origins, line.workings.ultimates.tolist(), strict=True)
                ),
                "notes": line.notes,
            }
            for line in lines
        ],
        "notes": list(notes),
    }


RUN = Run(
    "review",
    "Review",
    "Write the year-end review: a page for the board, and a sheet of formulas for each line.",
    (LINES, INCURRED, EXPOSURE, _CORRELATION),
    build,
    options=_OWN_OPTIONS,
    example_options="discount=3%; confidence=0.75",
    keeps_selections=True,
)
