"""The figures that were signed on a line's earlier sheet."""

import math
from collections.abc import Iterable
from dataclasses import replace

from xlreserve.fitting.valuation.earned import with_earning_basis
from xlreserve.periods.calendar import Calendar
from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.line_figures import LineFigures
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import EarlierSheet, LineRecord
from xlreserve.reviewing.stored.results import CloseHistory
from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.defaults import DefaultSelections
from xlreserve.selection.workings import Experience
from xlreserve.triangle import Triangle


def close_dates(triangle: Triangle, history: CloseHistory, lines: Iterable[Triangle]) -> Calendar:
    """The calendar that dates a line's close. It is the other lines' if its data have not moved."""
    signed = history.signed
    if not signed or triangle.dates.months_since(signed.triangle.dates) != 0:
        return triangle.dates
    return max((x.dates for x in (triangle, *lines)), key=lambda x: x.diagonal_month() or 0)


def recorded_estimate(sheet: EarlierSheet, record: LineRecord) -> LineEstimate:
    """The figures that follow from the selections on an earlier sheet."""
    triangle = with_earning_basis(record.line.triangle, record.options)
    chosen = SelectionInputs({**sheet.selections, **sheet.shown})
    experience = Experience(triangle, chosen, DefaultSelections.of(record.options, triangle))
    return LineEstimate(experience, record.model_inputs, record.options, record.rate)


def recorded_dates(record: LineRecord, earlier: EarlierReview) -> Calendar:
    """The calendar that dated this line's close in the earlier review."""
    others = (x.record.line.triangle for x in earlier.lines if isinstance(x.record, LineRecord))
    return close_dates(record.line.triangle, record.history, others)


def signed_history(
    sheet: EarlierSheet, record: LineRecord, earlier: EarlierReview
) -> CloseHistory | None:
    """The line's history with this sheet as its last close, if the sheet's figures are known."""
    totals = sheet.shown_totals
    if sheet.format == 1 and "Best estimate" not in totals:
        return None
    work, dates = recorded_estimate(sheet, record), recorded_dates(record, earlier)
    history = LineFigures(work, dates, record.spread, record.history, record.restated).as_signed()
    assert history.signed
    kept = [(key, x) for key, x in history.signed.selections if key in sheet.selections]
    signed, close = replace(history.signed, selections=kept), history.closes[-1]
    if sheet.shown_value is not None:
        signed = replace(signed, value=sheet.shown_value)
    if sheet.format == 1:
        close = replace(close, risk_adjustment=totals.get("Risk adjustment", math.nan))
    return CloseHistory([*history.closes[:-1], close], signed, currency=record.line.currency)
