"""What the totals keep from earlier closes: lines that have left, and diversification."""

import math
from collections.abc import Sequence

from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_history import signed_history
from xlreserve.reviewing.movement import STEPS
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import EarlierSheet, LineRecord
from xlreserve.reviewing.stored.results import Close, RemovedLine
from xlreserve.reviewing.totals import LinesTotal


def removed_lines(
    earlier: EarlierReview,
    lines: Sequence[LineReview],
    unmatched: Sequence[EarlierSheet],
    is_new_close: bool,
) -> list[RemovedLine]:
    """The lines that were in the total at an earlier close and are not in it now."""
    before, titles = earlier.record, [line.title for line in lines]
    year, found = lines[0].triangle.dates.financial_year, []
    for line in before.departed if before else ():
        if line.title not in titles:
            found.append(_at_next_close(line, year) if is_new_close else line)
    for sheet in unmatched:
        record = sheet.record
        if isinstance(record, LineRecord) and (
            not before or not before.titles or sheet.title in before.titles
        ):
            history = signed_history(sheet, record) if is_new_close else record.history
            if history and history.signed:
                rate = history.closes[-1].exchange
                value, best = rate * history.signed.value, rate * history.signed.best_estimate
                found.append(
                    RemovedLine(sheet.title, record.line.basis, year, value, best, history.closes)
                )
    return found


def _at_next_close(line: RemovedLine, year: str) -> RemovedLine:
    steps = dict.fromkeys(STEPS, 0.0) | {"opening": line.value, "restated": -line.value}
    closes = [*line.closes, Close("", line.year, {}, steps, steps, 0.0)]
    return RemovedLine(line.title, line.basis, year, 0.0, 0.0, closes)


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
            if close := total.lines[0].figures.opening_close(False):
                share = board.shown_totals.get(total.basis or "", math.nan)
                shares.setdefault(close.date, {})[total.basis or ""] = share
    for total in totals:
        total.diversified = {
            date: each.get(total.basis or "", math.nan) for date, each in shares.items()
        }
    return shares
