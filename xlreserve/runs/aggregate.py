"""The Aggregate button and command: a table of lines to the distribution of their total losses."""

import math
from dataclasses import replace

import numpy as np

from xlreserve.collective import summaries
from xlreserve.collective.aggregate import ALL_GROUPS, Aggregate, checked_options
from xlreserve.collective.model.from_cells import LineOptions, LineParameters
from xlreserve.distributions import Sample
from xlreserve.distributions.levels import HEADLINE_LEVELS, LevelOptions, level_headings
from xlreserve.errors import DomainError, InputError
from xlreserve.report.charts import distribution_charts
from xlreserve.report.exhibits import Block, Chart, Facts, Report, Series, Sheet
from xlreserve.report.json_rows import json_rows
from xlreserve.runs.notes import with_notes
from xlreserve.runs.request import Input, Request, Run
from xlreserve.runs.titles import line_name, title
from xlreserve.sheet.cells import label
from xlreserve.sheet.options import declared, options_text, settings_from
from xlreserve.sheet.records import Records, read_records
from xlreserve.sheet.tables import Entry, Kind, Table

_GROUPS = (*ALL_GROUPS, LevelOptions)
_HEADINGS = ("line", "count", "mean", "cv", *declared(LineOptions))
_CHART_LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995)


def build(request: Request) -> Report:
    options = checked_options(request.options, "aggregate", _GROUPS)
    records = read_records("lines", request.inputs["lines"], ["count"], _HEADINGS)
    given = _lines(records)
    model = Aggregate.read(given, options, request.inputs.get("claims"))
    levels = settings_from(LevelOptions, options).percentiles
    factors, moments = summaries.factors(model, levels), summaries.moments(model.book)
    comparison, notes = (
        summaries.comparison(model, levels),
        [*records.notes, *summaries.notes(model)],
    )
    total, exact = model.total, model.book.cumulants
    marks = {
        name: float(total.quantile(level))
        for name, level in HEADLINE_LEVELS.items()
        if total.resolves(level)
    }
    figures = {"Mean": exact.mean, "Standard deviation": exact.std, **marks}
    headlines = [(name, summaries.finite(x), Kind.AMOUNT) for name, x in figures.items()]
    blocks: list[Block] = [Facts("Total losses", headlines), factors]
    try:
        blocks += _charts(
            model, {"Mean": exact.mean, **marks} if math.isfinite(exact.mean) else marks
        )
    except DomainError as refusal:
        notes.append(f"There are no charts. {refusal}")
    compared, remarks = _apart_from_notes(comparison)
    trials = model.method.trials(model.book) if isinstance(total, Sample) else None
    blocks += [moments, compared, _as_given(given), request.record(trials=trials)]
    blocks = with_notes(blocks, [*notes, *remarks])
    *lines, overall = json_rows(moments)
    summary = {
        "method": model.method.name,
        "total": overall,
        "lines": lines,
        "percentiles": json_rows(factors),
        "methods": json_rows(comparison),
        "notes": notes,
    }
    subtitle = f"Collective risk model, by {model.method.name}. Undiscounted. In the input's units."
    heading = title("aggregate losses", line_name(request))
    return Report([Sheet("Aggregate", heading, subtitle, blocks)], summary)


def _lines(records: Records) -> list[LineParameters]:
    lines = []
    for place, row in enumerate(records, 1):
        name = label(row.pop("line", None)) or f"Line {place}"
        if name.casefold() == "total":
            raise InputError("lines has a row called Total, which would count twice. Leave it out.")
        count, mean, cv = (row.pop(key, None) for key in ("count", "mean", "cv"))
        lines.append(LineParameters(name, count, mean, cv, row))
    return lines


def _as_given(lines: list[LineParameters]) -> Table:
    headings = ("Line", "Count", "Mean", "CV", "Terms")
    rows = [[x.name, *map(label, (x.count, x.mean, x.cv)), options_text(x.options)] for x in lines]
    return Table("Lines as given", dict.fromkeys(headings, Kind.TEXT), rows)


def _charts(model: Aggregate, marks: dict[str, float]) -> list[Chart]:
    charts = distribution_charts(model.total, "total loss", marks)
    if len(model.lines) == 1:
        return charts
    levels, names = np.array(_CHART_LEVELS), level_headings(_CHART_LEVELS)
    by_line = summaries.line_percentiles(model, levels)
    together = [
        Series("Percentile of the sum", names, model.total.quantile(levels), "columns"),
        Series("Sum of percentiles", names, by_line.sum(axis=0), "columns"),
    ]
    lines = [line.name for line in model.book.lines]
    alone = [Series(names[i], lines, by_line[:, i], "columns") for i in (0, -1)]
    return [
        *charts,
        Chart("What diversification saves", "Level", "Amount", together, y_kind=Kind.AMOUNT),
        Chart("Percentiles of each line alone", "Line", "Amount", alone, y_kind=Kind.AMOUNT),
    ]


def _apart_from_notes(comparison: Table) -> tuple[Table, list[str]]:
    """The comparison without its column of remarks, which is too wide, and those as notes."""
    columns = {heading: kind for heading, kind in comparison.columns.items() if heading != "Note"}
    rows: list[list[Entry]] = [list(row[:-1]) for row in comparison.rows]
    remarks = [f"{row[0]}, in the comparison: {row[-1]}" for row in comparison.rows if row[-1]]
    return replace(comparison, columns=columns, rows=rows), remarks


RUN = Run(
    "aggregate",
    "Aggregate",
    "Find the distribution of total losses from claim counts and sizes.",
    (
        Input("lines", "the table of lines, headed Line, Count, Mean and CV"),
        Input("claims", "a table of claim sizes, if one stands in for Mean and CV", optional=True),
    ),
    build,
    takes_model=False,
    takes_trials=False,
    options=_GROUPS,
    example_options="limit=250000; contagion=0.02",
)
