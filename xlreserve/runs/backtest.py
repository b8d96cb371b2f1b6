"""The Back-test button and command: a model's record on the user's own triangle."""

import math

import numpy as np

from xlreserve.analysis.backtest import backtest
from xlreserve.analysis.holdout import HoldoutOptions
from xlreserve.report.charts import columns_chart
from xlreserve.report.exhibits import Block, Chart, Facts, Report, Series, Sheet
from xlreserve.report.json_rows import json_rows
from xlreserve.runs.notes import with_notes
from xlreserve.runs.request import EXPOSURE, INCURRED, TRIANGLE, Request, Run
from xlreserve.runs.titles import developed_losses, line_name, title
from xlreserve.runs.weights import WEIGHTS, model_or_weights
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

_KS_5_PERCENT = 1.358


def build(request: Request) -> Report:
    inputs = request.inputs
    test = backtest(
        inputs["triangle"],
        model_or_weights(request),
        inputs.get("exposure"),
        request.options,
        inputs.get("incurred"),
    )
    levels, model = test.levels, test.projection.model
    next_period, to_date, by_origin = test.next_period(), test.to_date(), test.by_origin()
    summary = {
        "model": model.name,
        "next": json_rows(next_period),
        "to_date": json_rows(to_date),
        "origins": json_rows(by_origin),
        "notes": test.notes,
    }
    next_period, to_date, by_origin = (
        _with_dates(table, test.triangle) for table in (next_period, to_date, by_origin)
    )
    facts: list[tuple[str, Entry, Kind]] = [("Payments forecast", len(levels), Kind.COUNT)]
    charts = [columns_chart(next_period, ("Expected", "Actual"))]
    if len(levels):
        facts += [
            ("Inside the 90% range", float(np.mean(np.abs(levels - 0.5) < 0.45)), Kind.PERCENT),
            ("Above the 95th percentile", float(np.mean(levels >= 0.95)), Kind.PERCENT),
            ("Below the 5th percentile", float(np.mean(levels <= 0.05)), Kind.PERCENT),
        ]
        charts.append(_pp_plot(levels))
    blocks: list[Block] = [
        Facts("One period ahead, by origin", facts),
        next_period,
        to_date,
        *charts,
    ]
    blocks += [by_origin, request.record(model.name, test.trials)]
    whose = "" if test.projection.origins.all() else f" of origin {test.projection.view.origin}"
    what = f"Changes in incurred{whose}" if test.projection.is_ibnr else f"Payments{whose} as made"
    losses = developed_losses(test.projection)
    if model.fit_class.needs_incurred:
        losses = f"incurred and {losses}"
    subtitle = f"{model.description}. Fitted to {losses}. {what}: undiscounted, with no tail."
    subtitle += " A sound model has 90% of outcomes inside its range, and 5% on each side."
    heading = title("back-test", line_name(request), test.triangle)
    sheet = Sheet(f"Back-test {model.name}", heading, subtitle, with_notes(blocks, test.notes))
    return Report([sheet], summary)


def _with_dates(table: Table, triangle: Triangle) -> Table:
    """The table with dates in place of its counts of periods, if the labels give them."""
    if triangle.dates.valuation_date() is None:
        return table
    rows = [[triangle.dates.valuation_date(-int(back or 0)), *rest] for back, *rest in table.rows]
    _, *columns = table.columns.items()
    return Table(table.title, {"Forecast at": Kind.TEXT, **dict(columns)}, rows)


def _pp_plot(levels: Floats) -> Chart:
    even = (np.arange(len(levels)) + 0.5) / len(levels)
    band = min(_KS_5_PERCENT / math.sqrt(len(levels)), 1)
    series = [
        Series("Outcomes", even, levels, "points"),
        Series("A sound model, with a 95% band", [0, 1], [0, 1], "dashed"),
        Series("Upper", [0, 1 - band], [band, 1], "faint"),
        Series("Lower", [band, 1], [0, 1 - band], "faint"),
    ]
    axes = ("Expected level", "Outcome level")
    return Chart(
        "Where outcomes fell (p-p plot)", *axes, series, Kind.PERCENT, Kind.PERCENT, (0, 1), (0, 1)
    )


RUN = Run(
    "backtest",
    "Back-test",
    "Refit at earlier diagonals of the selected triangle, and compare with what was then paid.",
    (TRIANGLE, EXPOSURE, INCURRED, WEIGHTS),
    build,
    options=(HoldoutOptions,),
)
