"""The figures that were signed on a line's earlier sheet."""

import math
from dataclasses import replace

from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.line_figures import LineFigures
from xlreserve.reviewing.stored.records import EarlierSheet, LineRecord
from xlreserve.reviewing.stored.results import CloseHistory
from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.defaults import DefaultSelections
from xlreserve.selection.workings import Experience


def signed_history(sheet: EarlierSheet, record: LineRecord) -> CloseHistory | None:
    """The line's history with this sheet as its last close, if the sheet's figures are known."""
    triangle, totals = record.line.triangle, sheet.shown_totals
    if sheet.format == 1 and "Best estimate" not in totals:
        return None
    chosen = SelectionInputs({**sheet.selections, **sheet.shown})
    experience = Experience(triangle, chosen, DefaultSelections.of(record.options, triangle))
    work = LineEstimate(experience, record.model_inputs, record.options, record.rate)
    history = LineFigures(work, record.spread, record.history, record.restated).as_signed()
    assert history.signed
    kept = [(key, x) for key, x in history.signed.selections if key in sheet.selections]
    signed, close = replace(history.signed, selections=kept), history.closes[-1]
    if "Best estimate" in totals:
        signed = replace(signed, value=totals["Best estimate"] - totals.get("Discount", 0))
        close = replace(close, risk_adjustment=totals.get("Risk adjustment", math.nan))
    return CloseHistory([*history.closes[:-1], close], signed, currency=record.line.currency)
