"""What the totals keep from earlier closes: lines that have left, and diversification."""

import math
from collections.abc import Sequence
from dataclasses import replace

from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_history import signed_history
from xlreserve.reviewing.movement import STEPS
from xlreserve.reviewing.restatement import times
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import EarlierSheet, LineRecord, ReviewRecord
from xlreserve.reviewing.stored.results import Close, CloseHistory, RemovedLine
from xlreserve.reviewing.totals import LinesTotal


def removed_lines(
    earlier: EarlierReview,
    lines: Sequence[LineReview],
    unmatched: Sequence[EarlierSheet],
    is_new_close: bool,
) -> list[RemovedLine]:
    """The lines that were in the total at an earlier close and have left it since.

    One that comes back after missing a close joins as a new line, and keeps its entry here.
    """
    before, year, found = earlier.record, lines[0].triangle.dates.financial_year, []
    if before:
        _rejoin(before, lines)
    held = {(x.title, close.date) for x in lines for close in x.figures.history.closes}
    for line in before.departed if before else ():
        if (line.title, line.closes[0].date) not in held:
            found.append(_at_next_close(line, year) if is_new_close else line)
    for sheet in unmatched:
        record = sheet.record
        if isinstance(record, LineRecord) and (
            not before or not before.titles or sheet.title in before.titles
        ):
            history = signed_history(sheet, record) if is_new_close else record.history
            # A line with no rate of exchange was in no total.
            if history and (signed := history.signed) and (rate := history.closes[-1].exchange) > 0:
                value, best, booked = (
                    rate * x for x in (signed.value, signed.best_estimate, signed.booked)
                )
                basis, closes = record.line.basis, history.closes
                found.append(RemovedLine(sheet.title, basis, year, value, best, closes, booked))
    return _in_new_currency(lines, found)


def _in_new_currency(lines: Sequence[LineReview], gone: list[RemovedLine]) -> list[RemovedLine]:
    """Convert what was signed if the totals have changed their currency together with a line.

    Such a line needs no rate of exchange today, and needed none at the last close.
    """
    for line in lines:
        factor = line.figures.history.conversion
        if (
            factor
            and not line.work.exchange
            and math.isclose(line.figures.last_exchange * factor, 1)
        ):
            break
    else:
        return gone

    def converted(closes: Sequence[Close]) -> list[Close]:
        return [
            replace(
                close,
                exchange=factor * close.exchange,
                converted_steps=times(close.converted_steps, factor),
                converted_undiscounted_steps=times(close.converted_undiscounted_steps, factor),
            )
            for close in closes
        ]

    for line in lines:
        if (history := line.figures.history).signed:
            line.set_history(replace(history, closes=converted(history.closes)))
    return [
        replace(
            x,
            value=factor * x.value,
            best_estimate=factor * x.best_estimate,
            booked=factor * x.booked,
            closes=converted(x.closes),
        )
        for x in gone
    ]


def _rejoin(before: ReviewRecord, lines: Sequence[LineReview]) -> None:
    """Treat as new each line that is back, unless the last close was signed with it."""
    last_dates = {
        close.date
        for x in lines
        if x.title in before.titles
        for close in x.figures.history.closes[-1:]
    }
    left_after = {x.title: close.date for x in before.departed for close in x.closes if close.date}
    for line in lines:
        is_back = line.title in left_after and line.title not in before.titles
        if is_back and last_dates and left_after[line.title] not in last_dates:
            line.set_history(CloseHistory(has_joined=True))


def _at_next_close(line: RemovedLine, year: str) -> RemovedLine:
    """The line with one more close, which has no date and takes its reserve out of the total."""
    steps, plain = (
        dict.fromkeys(STEPS, 0.0) | {"opening": amount, "restated": -amount}
        for amount in (line.value, line.best_estimate)
    )
    close = Close("", line.year, {}, steps, steps, 0.0, 1.0, True, plain, plain)
    return RemovedLine(line.title, line.basis, year, 0.0, 0.0, [*line.closes, close], 0.0)


def diversification_factors(
    earlier: EarlierReview,
    lines: Sequence[LineReview],
    totals: Sequence[LinesTotal],
    is_new_close: bool,
) -> dict[str, dict[str, float]]:
    """Each total's risk adjustment divided by the sum of its lines', by close and basis."""
    before = earlier.record
    shares = {date: dict(each) for date, each in before.risks.items()} if before else {}
    for total in totals:
        alone = float(total.columns["risk_adjustment"].value.sum())
        share = (
            float(total.figures["risk_adjustment"]) / alone if total.figures and alone else math.nan
        )
        shares.setdefault(lines[0].figures.date, {})[total.basis or ""] = share
    if (board := earlier.sheet("Board")) and board.shown_totals and is_new_close:
        for total in totals:
            if close := total.opening_close(False):
                share = board.shown_totals.get(total.basis or "", math.nan)
                shares.setdefault(close.date, {})[total.basis or ""] = share
    for total in totals:
        total.diversified = {
            date: each.get(total.basis or "", math.nan) for date, each in shares.items()
        }
    return shares
