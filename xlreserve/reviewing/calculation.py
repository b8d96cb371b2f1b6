"""The calculation of a whole review: each line is rolled forward and reviewed, then totalled."""

import re
from collections.abc import Sequence
from dataclasses import replace

from xlreserve.analysis.portfolio import PortfolioOptions
from xlreserve.errors import InputError, naming
from xlreserve.notes import routine_notes, warning
from xlreserve.reading import ReadOptions
from xlreserve.reading.lines.given import GivenLine, GivenLines
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.options import REVIEW_WIDE_OPTIONS, SharedSettings, as_lists
from xlreserve.reviewing.roll_forward import RollForward, roll_forward
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import AUDIT, EarlierSheet, LineRecord, ReviewRecord
from xlreserve.reviewing.total_history import diversification_factors, removed_lines
from xlreserve.reviewing.totals import currency_and_rates, totals_by_basis
from xlreserve.sheet.options import declared, options_text, parse_options, without
from xlreserve.simulation import on_threads
from xlreserve.version import __version__


class ReviewCalculation:
    def __init__(self, given: GivenLines, asked: ReviewRecord, earlier: EarlierReview) -> None:
        """Review the lines. `asked` has the options, the model, the correlation and the source."""
        self.earlier, self.terms, lines = earlier, SharedSettings.of(asked.options), given.lines
        for_several = [key for key in asked.options if key in declared(PortfolioOptions)]
        for_several += [] if asked.correlation is None else ["correlation"]
        if for_several and len(lines) == 1 and len(earlier.lines) < 2:
            raise InputError(
                f"{for_several[0]} is for several lines, and there is one. Leave it out."
            )
        sheets = earlier.matched(lines)
        carried = []
        for sheet, line in zip(sheets, lines, strict=True):
            with naming(line.title if len(lines) > 1 else ""):
                carried.append(roll_forward(sheet, line))
        self.is_new_close = any(each.is_new_close for each in carried)
        if any(each.history.signed for each in carried):
            for each in carried:
                each.history = replace(each.history, has_joined=not each.history.signed)
        options = self._without_expired_options(dict(asked.options), lines, sheets, carried)
        self.currency, rates = currency_and_rates(lines, self.terms.headings.currency)
        shared = without(options, ReadOptions, *REVIEW_WIDE_OPTIONS)

        def reviewed(place: int) -> LineReview:
            line = lines[place]
            with naming(line.title if len(lines) > 1 else ""):
                return LineReview(
                    line, asked.model, shared, carried[place], self.terms, rates[place]
                )

        # One thread reports progress by line. Only the simulation gains from more threads.
        self.lines = (
            on_threads("Reviewing", reviewed, range(len(lines)), 1) if lines[1:] else [reviewed(0)]
        )
        self._sheets = dict(zip(self.lines, sheets, strict=True))
        self.unmatched = [x for x in earlier.lines if not any(x is sheet for sheet in sheets)]
        departed = removed_lines(earlier, self.lines, self.unmatched, self.is_new_close)
        correlation = asked.correlation if len(lines) > 1 else None
        self.totals = totals_by_basis(self.lines, departed, correlation, options)
        text = options_text(as_lists(options, lines[0].triangle))
        self.record = replace(
            asked,
            options=parse_options(text),
            correlation=correlation,
            titles=[line.title for line in lines],
            departed=departed,
            tables=given.tables,
            notes=given.notes,
            risks=diversification_factors(earlier, self.lines, self.totals, self.is_new_close),
        )
        audit = earlier.sheet(AUDIT)
        self.sign_off = audit.selections if audit and not self.is_new_close else {}
        self.input_notes = [*earlier.notes, *given.notes]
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

    def earlier_of(self, owner: object) -> EarlierSheet | None:
        """The earlier review's sheet for this line or kind of sheet, if it had one."""
        return (
            self._sheets[owner] if isinstance(owner, LineReview) else self.earlier.sheet(str(owner))
        )

    def _without_expired_options(
        self,
        options: dict[str, object],
        lines: Sequence[GivenLine],
        sheets: Sequence[EarlierSheet | None],
        carried: Sequence[RollForward],
    ) -> dict[str, object]:
        """Drop the last close's booked reserve and earned shares, with a warning."""
        before = self.earlier.record
        if (
            self.is_new_close
            and before
            and _booked_option(options)
            and _booked_option(options) == _booked_option(before.options)
        ):
            text = (
                f"The last close's {_booked_option(options)} is not carried. Type today's under "
                "Settings."
            )
            carried[0].add_warnings(warning("booked-not-carried", text))
            del options["booked"]
        if (
            self.is_new_close
            and before
            and _earned_shares_option(options) == _earned_shares_option(before.options) != ""
        ):
            text = (
                "The last close's shares for earned are not carried, so each origin is taken to "
                "earn evenly. Give today's shares, or earned=underwriting, if it does not."
            )
            carried[0].add_warnings(warning("earned-not-carried", text))
            del options["earned"]
        for line, sheet, own in zip(lines, sheets, carried, strict=True):
            record = sheet.record if sheet and own.is_new_close else None
            for key, given in (("booked", _booked_option), ("earned", _earned_shares_option)):
                if (
                    isinstance(record, LineRecord)
                    and given(line.options) == given(record.line.options) != ""
                ):
                    text = f"In the table of lines, {key} is the same as at the last close."
                    own.add_warnings(warning("option-unchanged", text, key))
        return options


def _booked_option(options: object) -> str:
    given = parse_options(options)
    return options_text({"booked": given["booked"]}) if "booked" in given else ""


def _earned_shares_option(options: object) -> str:
    """The option earned, if it lists shares."""
    text = options_text({"earned": parse_options(options).get("earned", "")})
    return text if re.search(r"\d\D+\d", text) else ""
