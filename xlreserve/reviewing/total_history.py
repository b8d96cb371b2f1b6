"""What the totals keep from earlier closes: lines that have left, and diversification."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_history import signed_history
from xlreserve.reviewing.movement import STEPS
from xlreserve.reviewing.restatement import times
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import EarlierSheet, LineRecord
from xlreserve.reviewing.stored.results import Close, CloseHistory, RemovedLine
from xlreserve.reviewing.totals import LinesTotal

_Signed = TypeVar("_Signed", CloseHistory, RemovedLine)


def removed_lines(
    earlier: EarlierReview,
    lines: Sequence[LineReview],
    unmatched: Sequence[EarlierSheet],
    is_new_close: bool,
) -> list[RemovedLine]:
    """The lines that were in the total at an earlier close and have left it since.

    One that comes back after missing a close joins as a new line, and keeps its entry here.
    """
    before, year, found = earlier.record, lines[0].figures.year, []
    held = {(x.title, close.date) for x in lines for close in x.figures.history.closes}
    for line in before.departed if before else ():
        if (line.title, line.closes[0].date) not in held:
            found.append(_at_next_close(line, year) if is_new_close else line)
    for sheet in unmatched:
        record = sheet.record
        if isinstance(record, LineRecord) and (
            not before or not before.titles or sheet.title in before.titles
        ):
            history = signed_history(sheet, record, earlier) if is_new_close else record.history
            # A line with no rate of exchange was in no total.
            if history and (signed := history.signed) and (rate := history.closes[-1].exchange) > 0:
                value, best, booked = (
                    rate * x for x in (signed.value, signed.best_estimate, signed.booked)
                )
                basis, closes = record.line.basis, history.closes
                found.append(RemovedLine(sheet.title, basis, year, value, best, closes, booked))
    return found


def totals_conversion(lines: Sequence[LineReview]) -> float | None:
    """The factor into the totals' new currency, if they have changed it together with a line.

    Such a line needs no rate of exchange today, and needed none at the last close.
    """
    for line in lines:
        factor, figures = line.figures.history.conversion, line.figures
        if factor and not line.work.exchange and math.isclose(figures.last_exchange * factor, 1):
            return factor
    return None


def in_new_currency(signed: _Signed, factor: float) -> _Signed:
    """A line's signed figures, with those in the currency of the totals converted."""
    closes = [
        replace(
            close,
            exchange=factor * close.exchange,
            converted_steps=times(close.converted_steps, factor),
            converted_undiscounted_steps=times(close.converted_undiscounted_steps, factor),
        )
        for close in signed.closes
    ]
    if isinstance(signed, CloseHistory):
        return replace(signed, closes=closes)
    value, best, booked = (factor * x for x in (signed.value, signed.best_estimate, signed.booked))
    return replace(signed, value=value, best_estimate=best, booked=booked, closes=closes)


def returning_lines(earlier: EarlierReview, lines: Sequence[LineReview]) -> list[LineReview]:
    """The lines that are back, and were not in the total when the last close was signed."""
    if not (before := earlier.record):
        return []
    last_dates = {
        close.date
        for x in lines
        if x.title in before.titles
        for close in x.figures.history.closes[-1:]
    }
    left_after = {x.title: close.date for x in before.departed for close in x.closes if close.date}
    back = [x for x in lines if x.title in left_after and x.title not in before.titles]
    return [x for x in back if last_dates and left_after[x.title] not in last_dates]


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
