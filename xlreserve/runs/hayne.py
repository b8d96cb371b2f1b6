"""The Hayne button and command: case, development and IBNR reserves from claims and counts."""

from collections.abc import Sequence

import numpy as np

from xlreserve.collective.hayne.claims import fits_table
from xlreserve.collective.hayne.forecast import SizeForecast, forecasts_table
from xlreserve.collective.hayne.lags import LagFit, weibull
from xlreserve.collective.hayne.reserve import OPTIONS, PARTS, HayneReserve, Part, hayne_reserve
from xlreserve.distributions.levels import HEADLINE_LEVELS, LevelOptions, level_headings
from xlreserve.errors import capitalised
from xlreserve.report.charts import columns_chart, distribution_charts
from xlreserve.report.exhibits import Block, Chart, Facts, Report, Series, Sheet
from xlreserve.report.json_rows import json_rows
from xlreserve.runs import titles
from xlreserve.runs.notes import with_notes
from xlreserve.runs.request import Input, Request, Run
from xlreserve.sheet.options import settings_from
from xlreserve.sheet.tables import Entry, Kind, Table

_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995)
_BASIS = "Undiscounted; risk over the full run-off. In the claims' units."


def build(request: Request) -> Report:
    reserve, view = hayne_reserve(
        request.inputs["claims"],
        request.inputs.get("counts"),
        request.options,
        [Part, LevelOptions],
    )
    levels = settings_from(LevelOptions, request.options).percentiles or _LEVELS
    origins, subject = reserve.in_view(view), PARTS[view.part]
    subject = f"total {subject}" if origins is reserve.origins else f"{subject} of {view.origin}"
    distribution = reserve.distribution(origins, view.part)
    marks = {
        "Best estimate": distribution.mean(),
        **{name: float(distribution.quantile(p)) for name, p in HEADLINE_LEVELS.items()},
    }
    headlines = [*marks.items(), ("Standard error", distribution.std())]
    table, percentiles = reserve.table(), _percentiles(reserve, sorted(set(levels)))
    blocks: list[Block] = [
        Facts(capitalised(subject), [(*item, Kind.AMOUNT) for item in headlines]),
        table,
        *distribution_charts(distribution, subject, marks),
        *(
            [columns_chart(table, ("Case", "Development", "IBNR", "Std error"))]
            if len(reserve.origins) > 1
            else []
        ),
        percentiles,
        request.record(trials=reserve.trials if reserve.is_simulated else None),
    ]
    *by_origin, total = json_rows(table)
    summary = {
        "total": total,
        "origins": by_origin,
        "percentiles": json_rows(percentiles),
        "inputs": json_rows(reserve.inputs.table()),
        "notes": reserve.notes,
    }
    subtitle = f"Hayne's collective risk model. {_BASIS}"
    line, counts = (
        titles.line_name(request),
        [reserve.inputs.lags.counts] if reserve.inputs.lags else [],
    )
    title = titles.title("case, development and IBNR reserves", line, *counts)
    sheet = Sheet("Hayne reserve", title, subtitle, with_notes(blocks, reserve.notes))
    workings = _workings(reserve, titles.title("what the reserve rests on", line, *counts))
    return Report([sheet, workings], summary)


def _percentiles(reserve: HayneReserve, levels: Sequence[float]) -> Table:
    p, several = np.array(levels), len(reserve.origins) > 1
    rows: list[list[Entry]] = [
        [name, title, *reserve.distribution(origins, part).quantile(p)]
        for name, origins in reserve.rows()[0 if several else -1 :]
        for part, title in (("development", "Development"), ("ibnr", "IBNR"), ("total", "Reserve"))
    ]
    if several:
        added = np.sum([reserve.distribution([o]).quantile(p) for o in reserve.origins], axis=0)
        rows.append(["Sum of origins", "Reserve", *added])
    if reserve.is_simulated:
        error = reserve.distribution(reserve.origins).quantile_error(p)
        rows.append(["Simulation error", "Reserve", *error])
    amounts = dict.fromkeys(level_headings(levels), Kind.AMOUNT)
    return Table("Percentiles", {"Origin": Kind.TEXT, "Part": Kind.TEXT, **amounts}, rows)


def _workings(reserve: HayneReserve, title: str) -> Sheet:
    inputs = reserve.inputs
    blocks: list[Block] = [inputs.table()]
    if inputs.lags:
        blocks += [inputs.lags.table(), inputs.lags.parameter_table(), _lag_chart(inputs.lags)]
    if inputs.forecasts:
        blocks += map(_regression_chart, inputs.forecasts)
        blocks += [forecasts_table(inputs.forecasts), fits_table(inputs.cohorts)]
    subtitle = f"{_BASIS} To apply judgement, change a copy of the first table and run on that."
    return Sheet("Hayne workings", title, subtitle, blocks)


def _lag_chart(lags: LagFit) -> Chart:
    """A chart of each count over its origin's fitted ultimate, beside the curve."""
    counts = lags.counts
    origin, age = np.nonzero(counts.observed & (counts.latest > 0)[:, None])
    shares = counts.cumulative[origin, age] / counts.latest[origin] * lags.share[origin]
    times = np.linspace(0, 1.5 * lags.times[-1], 61)
    series = [
        Series("Weibull", times, weibull(times, lags.parameters)[0]),
        Series("Reported", lags.times[age], shares, "points"),
    ]
    return Chart(
        "Share of claims reported", "Age", "Share", series, Kind.COUNT, Kind.PERCENT, y_range=(0, 1)
    )


def _regression_chart(found: SizeForecast) -> Chart:
    points = np.array([[c.current.mu, c.ultimate.mu] for c in found.mature if c.ultimate]).T
    today = found.cohort.current.mu
    x = [min(today, points[0].min()), max(today, points[0].max())]
    y = [*points[1], *map(found.of_mu.forecast, x)]
    series = [
        Series("Regression", x, y[-2:]),
        Series("Mature origins", points[0], points[1], "points"),
        Series(f"Origin {found.cohort.origin}", [today], [found.mu], "points"),
    ]
    x_range, y_range = ((np.floor(5 * min(v)) / 5, np.ceil(5 * max(v)) / 5) for v in (x, y))
    age = found.cohort.age
    title = f"Ultimate mu of the claims open at age {age}"
    return Chart(title, f"Mu at age {age}", "Ultimate mu", series, x_range=x_range, y_range=y_range)


RUN = Run(
    "hayne",
    "Hayne's reserve",
    "Find the distribution of case, development and IBNR reserves from claim sizes and counts.",
    (
        Input("claims", "the open claims, or the table by origin, with its headings"),
        Input("counts", "the triangle of reported claim counts", is_triangle=True, optional=True),
    ),
    build,
    takes_model=False,
    takes_trials=False,
    options=(*OPTIONS, Part, LevelOptions),
    example_options="part=ibnr; size_risk=per-claim",
)
