"""The calculation of a whole review: each line is rolled forward and reviewed, then totalled."""

from collections.abc import Mapping
from dataclasses import replace

from xlreserve.analysis.portfolio import PortfolioOptions
from xlreserve.errors import InputError, naming
from xlreserve.notes import Note, routine_notes
from xlreserve.reading import ReadOptions
from xlreserve.reading.lines.given import GROSS, NET, GivenLines
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.options import REVIEW_WIDE_OPTIONS, SharedSettings, as_lists
from xlreserve.reviewing.remembered import bound_correlation, uncorrelated_line
from xlreserve.reviewing.roll_forward import close_together, roll_forward
from xlreserve.reviewing.sign_off import carried_sign_off, figures_to_sign
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import EarlierSheet, LineRecord, ReviewRecord
from xlreserve.reviewing.stored.results import CloseHistory, RemovedLine
from xlreserve.reviewing.total_history import (
    diversification_factors,
    in_new_currency,
    removed_lines,
    returning_lines,
    totals_conversion,
)
from xlreserve.reviewing.totals import currency_and_rates, totals_by_basis, totals_to_sign
from xlreserve.sheet.options import declared, options_text, parse_options, without
from xlreserve.simulation import on_threads
from xlreserve.version import __version__


class ReviewCalculation:
    def __init__(
        self,
        given: GivenLines,
        asked: ReviewRecord,
        earlier: EarlierReview,
        of_reading: Mapping[str, Note] | None = None,
    ) -> None:
        """Review the lines.

        `asked` has the options, the model, the correlation and the source. `of_reading` has a
        warning for each line, by its title, that was read with a doubtful option.
        """
        self.earlier, self.terms, lines = earlier, SharedSettings.of(asked.options), given.lines
        for_several = [key for key in asked.options if key in declared(PortfolioOptions)]
        for_several += [] if asked.correlation is None else ["correlation"]
        if for_several and len(lines) == 1 and len(earlier.lines) < 2:
            raise InputError(
                f"{for_several[0]} is for several lines, and there is one. Leave it out."
            )
        sheets = earlier.matched(lines)
        shared = without(asked.options, ReadOptions, *REVIEW_WIDE_OPTIONS)
        carried = []
        for sheet, line in zip(sheets, lines, strict=True):
            with naming(line.title if len(lines) > 1 else ""):
                carried.append(roll_forward(sheet, line, shared, asked.model, earlier))
            if of_reading and line.title in of_reading:
                carried[-1].add_warnings(of_reading[line.title])
        self.is_new_close = any(x.is_new_close and not x.has_caught_up for x in carried)
        close_together(carried, sheets, [line.triangle for line in lines], earlier)
        self.currency, rates = currency_and_rates(lines, self.terms.headings.currency)

        def reviewed(place: int) -> LineReview:
            line, own = lines[place], carried[place]
            with naming(line.title if len(lines) > 1 else ""):
                return LineReview(line, asked.model, own, self.terms, rates[place])

        # One thread reports progress by line. Only the simulation gains from more threads.
        self.lines = (
            on_threads("Reviewing", reviewed, range(len(lines)), 1) if lines[1:] else [reviewed(0)]
        )
        self._sheets = dict(zip(self.lines, sheets, strict=True))
        self.unmatched = [x for x in earlier.lines if not any(x is sheet for sheet in sheets)]
        departed = self._settle_histories()
        gross = {x.line.name: x for x in self.lines if x.line.basis == GROSS}
        for each in self.lines:
            if each.line.basis == NET and each.line.name in gross:
                each.set_gross(gross[each.line.name])
        correlation = asked.correlation if len(lines) > 1 else None
        matrix, correlated = self._correlation(correlation)
        simulated = self._in_earlier_order()
        self.totals = totals_by_basis(self.lines, departed, matrix, asked.options, simulated)
        of_totals = totals_to_sign(self.totals)
        self.sign_off, withdrawn = (
            ({}, ()) if self.is_new_close else carried_sign_off(earlier, self._sheets, of_totals)
        )
        text = options_text(as_lists(asked.options, lines[0].triangle))
        self.record = replace(
            asked,
            options=parse_options(text),
            correlation=correlation,
            titles=[line.title for line in lines],
            departed=departed,
            tables=given.tables,
            notes=given.notes,
            risks=diversification_factors(earlier, self.lines, self.totals, self.is_new_close),
            correlated=correlated,
            figures={line.title: figures_to_sign(line) for line in self.lines},
            withdrawn=withdrawn,
            total_figures=of_totals,
            simulated=[line.title for line in simulated],
        )
        self.input_notes = [*withdrawn, *earlier.notes, *given.notes]
        self.notes = [
            *routine_notes(self.input_notes),
            *(
                f"{x.title} has the selections of {sheet.title}, whose data it shares."
                for x, sheet in self._sheets.items()
                if sheet and sheet.title != x.title
            ),
            "The lines' amounts must be in the same units.",
            f"Input: {asked.source or 'not recorded'}. Options: {text or 'none'}. "
            f"xlreserve {__version__}.",
        ]

    def _in_earlier_order(self) -> list[LineReview]:
        """The lines as the earlier review simulated them, so that reordering moves no total."""
        record = self.earlier.record
        titles = (record.simulated or record.titles) if record else ()
        places = {title: place for place, title in enumerate(titles)}

        def place(line: LineReview) -> int:
            sheet = self._sheets[line]
            return places.get(sheet.title, len(places)) if sheet else len(places)

        return sorted(self.lines, key=place)

    def _settle_histories(self) -> list[RemovedLine]:
        """Amend each line's history for what only the others show, and return those that left."""
        for line in returning_lines(self.earlier, self.lines):
            line.set_history(CloseHistory(has_joined=True))
        departed = removed_lines(self.earlier, self.lines, self.unmatched, self.is_new_close)
        if factor := totals_conversion(self.lines):
            for line in self.lines:
                if (history := line.figures.history).signed:
                    line.set_history(in_new_currency(history, factor))
            departed = [in_new_currency(line, factor) for line in departed]
        return departed

    def _correlation(self, given: object) -> tuple[object, list[str]]:
        """The correlation for today's lines, with a warning on each line that a matrix lacks."""
        renamed = {
            sheet.record.line.name: line.line.name
            for line, sheet in self._sheets.items()
            if sheet and isinstance(sheet.record, LineRecord)
        }
        names = list(dict.fromkeys(line.line.name for line in self.lines))
        matrix, correlated = bound_correlation(given, names, self.earlier, renamed)
        for line in self.lines:
            note, own = uncorrelated_line(line.line.name), line.carried
            own.warnings = [each for each in own.warnings if each.code != note.code]
            if correlated and line.line.name.casefold() not in map(str.casefold, correlated):
                own.add_warnings(note)
        return matrix, correlated

    def earlier_of(self, owner: object) -> EarlierSheet | None:
        """The earlier review's sheet for this line or kind of sheet, if it had one."""
        return (
            self._sheets[owner] if isinstance(owner, LineReview) else self.earlier.sheet(str(owner))
        )
