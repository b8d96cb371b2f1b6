"""The one place where a review's warnings are collected, and summarised for the board's page."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from xlreserve.analysis.portfolio import different_dates
from xlreserve.errors import join_truncated
from xlreserve.notes import Note, prefixed, warning, warnings_in
from xlreserve.reading.lines.given import GROSS, NET
from xlreserve.reading.roles import measure_of
from xlreserve.reading.vocabulary import words
from xlreserve.reviewing.calculation import ReviewCalculation
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_warnings import line_warnings
from xlreserve.reviewing.stored.answers import ANSWER
from xlreserve.sheet.references import address, areas, on_sheet

_NOT_LINES = {"total", "subtotal", "ceded"}
_MOST_WARNINGS, _MOST_LETTERS = 6, 260


class ReviewWarnings:
    def __init__(self, calculation: ReviewCalculation, of_sheets: Sequence[Note] = ()) -> None:
        """Collect the warnings. `of_sheets` are about edits to sheets that belong to no line."""
        self.general = [
            *_across_lines(calculation),
            *_formulas_on_old_sheets(calculation),
            *warnings_in(calculation.input_notes),
            *of_sheets,
        ]
        """The warnings that belong to no one line. They cannot be answered."""
        self.by_line = {line: line_warnings(line) for line in calculation.lines}
        """Each line's warnings, by the keys of their answers."""
        self.unanswered = {
            line: [note for key, note in notes.items() if not line.chosen.get(ANSWER, key)]
            for line, notes in self.by_line.items()
        }

    @property
    def in_full(self) -> list[str]:
        """Every unanswered warning. A line's warnings start with its title."""
        by_line = self.unanswered.items()
        return [
            *self.general,
            *(prefixed(f"{x.title}: ", y) for x, notes in by_line for y in notes),
        ]

    @property
    def for_the_board(self) -> list[Note]:
        return [*self.general, *_summarised(self.unanswered)]


def _across_lines(calculation: ReviewCalculation) -> Iterator[Note]:
    lines, given = calculation.lines, [line.line for line in calculation.lines]
    if unconverted := [line.line for line in lines if math.isnan(line.work.rate)]:
        names = join_truncated(
            f"{x.title} ({x.currency or 'no currency given'})" for x in unconverted
        )
        text = (
            "The lines are in different currencies, so they are not added up. A rate of exchange "
            f"is needed for {names}, in the table of lines or under the line's Settings."
        )
        yield warning("exchange-rate-missing", text, [x.title for x in unconverted])
    yield from different_dates(line.triangle for line in lines)
    if named := [
        x.name for x in given if not x.triangle.incurred and measure_of(x.name) == "incurred"
    ]:
        text = f"{join_truncated(named)} is taken to be paid losses, whatever its name says."
        yield warning("line-named-as-incurred", text, named)
    for total in calculation.totals:
        present = {line.line.name for line in total.lines}
        if absent := dict.fromkeys(x.name for x in given if x.name not in present):
            text = (
                f"The {total.basis} total lacks {join_truncated(absent)}, which has no such "
                "triangle."
            )
            yield warning("total-lacks-line", text, absent)
    for line in given:
        if len(lines) > 1 and not _NOT_LINES.isdisjoint(words(line.name).split()):
            text = f"{line.title} is added to the other lines, whatever its name says."
            yield warning("line-named-as-total", text, line.title)
    best = {(x.line.name, x.line.basis): float(x.work.best_estimate) for x in lines}
    if above := [
        x for (x, basis), net in best.items() if basis == NET and net > best.get((x, GROSS), np.inf)
    ]:
        text = (
            f"Net is above gross for {join_truncated(above)}. Check the triangles and the "
            "selections."
        )
        yield warning("net-above-gross", text, above)
    if titles := [sheet.title for sheet in calculation.unmatched]:
        text = (
            f"No line has the name or the data of {join_truncated(titles)}, so those selections "
            "are not used. They are still on their old sheets, which count in no total."
        )
        yield warning("selections-without-line", text, titles)


def _formulas_on_old_sheets(calculation: ReviewCalculation) -> Iterator[Note]:
    """A warning for each line that has left, if the user's formulas still read its sheet."""
    earlier = calculation.earlier
    generated = {sheet.name for sheet in earlier.sheets}
    own = [(x.name, x.formulas) for x in earlier.snapshots if x.name not in generated]
    own += [
        (sheet.name, {note.was_at: note.formula for note in sheet.remarks if note.formula})
        for sheet in earlier.sheets
        if not any(sheet is old for old in calculation.unmatched)
    ]
    for old in calculation.unmatched:
        if cells := join_truncated(
            on_sheet(name, address(*at))
            for name, formulas in own
            for at, formula in formulas.items()
            if "!" in formula
            and any(x.sheet.casefold() == old.name.casefold() for x in areas(formula, ""))
        ):
            text = (
                f"Your formulas in {cells} read the sheet '{old.name}', whose line has left the "
                "review. That sheet is no longer updated, so they mix old figures with today's. "
                "Change them unless that is what you mean."
            )
            yield warning("formulas-on-old-sheet", text, old.title)


def _summarised(warnings: Mapping[LineReview, Sequence[Note]]) -> list[Note]:
    """A few warnings, shortened and with the largest lines first, and a count of the rest."""
    sharers: dict[Note, list[str]] = {}
    lines = sorted(warnings, key=lambda line: -abs(float(line.work.best_estimate)))
    for place in range(max(map(len, warnings.values()), default=0)):
        for line in lines:
            for note in warnings[line][place : place + 1]:
                sharers.setdefault(_shortened(note), []).append(line.title)
    notes = [x.with_text(f"{join_truncated(titles, 4)}: {x}") for x, titles in sharers.items()]
    if len(notes) > _MOST_WARNINGS + 1:
        rest = dict.fromkeys(x for titles in [*sharers.values()][_MOST_WARNINGS:] for x in titles)
        text = (
            f"The actuary has {len(notes) - _MOST_WARNINGS} more warnings to answer, on "
            f"{join_truncated(rest, 4)}."
        )
        notes[_MOST_WARNINGS:] = [warning("more-warnings", text, rest)]
    return notes


def _shortened(note: Note) -> Note:
    """As many whole sentences as fit the board's page, and always the first."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", note)
    while len(sentences) > 1 and len(" ".join(sentences)) > _MOST_LETTERS:
        sentences.pop()
    return note.with_text(" ".join(sentences))
