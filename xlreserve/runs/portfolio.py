"""The Portfolio button and command: several triangles joined by a correlation matrix."""

from collections.abc import Iterator, Sequence

import numpy as np

from xlreserve.analysis.portfolio import Portfolio, PortfolioOptions, line_from
from xlreserve.analysis.risk_margins import Confidence
from xlreserve.errors import InputError
from xlreserve.fitting.summaries import LEVELS
from xlreserve.notes import routine_notes
from xlreserve.report.charts import columns_chart, distribution_charts
from xlreserve.report.exhibits import Block, Notes, Report, Sheet
from xlreserve.report.json_rows import json_rows
from xlreserve.runs.notes import with_notes
from xlreserve.runs.request import Input, Request, Run
from xlreserve.runs.titles import line_name, title
from xlreserve.sheet.cells import label
from xlreserve.sheet.options import settings_from, without
from xlreserve.sheet.records import read_records
from xlreserve.sheet.tables import Kind, Table

_HEADINGS = ("line", "triangle", "model", "exposure", "options", "incurred")


def build(request: Request) -> Report:
    lines, given = [], []
    records = read_records("lines", request.inputs["lines"], ["triangle"], _HEADINGS)
    for place, record in enumerate(records, 1):
        if "triangle" not in record:
            raise InputError(f"lines: row {place} has no Triangle. Give its range or its name.")
        cells = (request.referenced.get(label(record.get(h))) for h in _HEADINGS[1::2])
        lines.append(line_from(record, place, *cells))
        given.append([lines[-1].name, *(label(record.get(heading)) for heading in _HEADINGS[1:])])
    level = settings_from(Confidence, request.options).confidence
    options = without(request.options, Confidence)
    portfolio = Portfolio(lines, request.inputs["correlation"], options)

    margins, percentiles = portfolio.table(level), _percentiles(portfolio)
    blocks: list[Block] = [margins, percentiles]
    if portfolio.total.resolves(0.995):
        marks = {
            "Best estimate": float(portfolio.best_estimates.sum()),
            f"{100 * level:g}% level": float(portfolio.total.quantile(level)),
        }
        blocks += distribution_charts(portfolio.total, "portfolio's reserve", marks)[:1]
    blocks += [
        columns_chart(margins, ("Margin alone", "Allocated margin"), "Margin", "Margin by line"),
        *_correlations(portfolio),
        Table("Lines", {heading.title(): Kind.TEXT for heading in _HEADINGS}, given),
        *_differing_bases(portfolio),
        request.record(trials=portfolio.trials),
    ]
    notes = [*records.notes, *portfolio.notes]
    *by_line, total = json_rows(margins)
    summary = {
        "level": level,
        "basis": portfolio.stated_basis,
        "total": total,
        "lines": by_line,
        "percentiles": json_rows(percentiles),
        "notes": notes,
    }
    subtitle = f"{len(lines)} lines. {portfolio.stated_basis}"
    on_lines = {name: _routine_notes_on(name, notes) for name in portfolio.names}
    taken = {f"{name}: {note}" for name, own in on_lines.items() for note in own}
    general = [note for note in notes if note not in taken]
    blocks = with_notes(blocks, [*general, "The lines' amounts must be in the same units."])
    blocks += [Notes(own, about=name) for name, own in on_lines.items()]
    triangles = (line.triangle for line in portfolio.projections)
    heading = title("portfolio of reserves", line_name(request), *triangles)
    return Report([Sheet("Portfolio", heading, subtitle, blocks)], summary)


def _correlations(portfolio: Portfolio) -> Iterator[Table]:
    """The matrix in use, and then what the lines' own residuals show."""
    matrices = {"Correlations": portfolio.correlation}
    if measured := portfolio.measured:
        matrices["Correlations of the lines' residuals"] = measured.matrix
        matrices["Standard errors of those correlations"] = measured.errors
    columns = {"": Kind.TEXT, **dict.fromkeys(portfolio.names, Kind.FACTOR)}
    for heading, matrix in matrices.items():
        cells = [[None if np.isnan(x) else x for x in row] for row in matrix]
        yield Table(
            heading, columns, [[n, *r] for n, r in zip(portfolio.names, cells, strict=True)]
        )


def _routine_notes_on(line: str, notes: Sequence[str]) -> list[str]:
    routine = routine_notes(notes)
    return [note.removeprefix(f"{line}: ") for note in routine if note.startswith(f"{line}: ")]


def _differing_bases(portfolio: Portfolio) -> list[Table]:
    """Each line's date and basis, unless the title and the subtitle can speak for them all."""
    terms = [(x.triangle.dates.valuation_date(), x.stated_basis) for x in portfolio.projections]
    rows = [[name, *own] for name, own in zip(portfolio.names, terms, strict=True)]
    columns = dict.fromkeys(("Line", "Valued at", "Basis"), Kind.TEXT)
    return [Table("Basis of each line", columns, rows)] if len(set(terms)) > 1 else []


def _percentiles(portfolio: Portfolio) -> Table:
    lines = portfolio.projections
    levels = np.array(
        [
            p
            for p in LEVELS
            if p >= 0.5 and portfolio.total.resolves(p) and all(x.resolves(p) for x in lines)
        ]
    )
    together = portfolio.total.quantile(levels)
    added = np.sum([line.distribution.quantile(levels) for line in lines], axis=0)
    return Table.from_columns(
        "Percentiles of the total reserve",
        {
            "Level": (Kind.PERCENT, levels),
            "Percentile": (Kind.AMOUNT, together),
            "Sum of percentiles": (Kind.AMOUNT, added),
            "Diversification": (Kind.AMOUNT, added - together),
            "Simulation error": (Kind.AMOUNT, portfolio.total.quantile_error(levels)),
        },
    )


RUN = Run(
    "portfolio",
    "Portfolio",
    "Join several lines' reserves by a correlation matrix, and allocate the margin back to them.",
    (
        Input(
            "lines",
            "the table of lines, headed Line, Triangle, Model, Exposure, Options and Incurred",
            reference_columns=("Triangle", "Exposure", "Incurred"),
        ),
        Input("correlation", "the correlation matrix, one correlation for every pair, or measured"),
    ),
    build,
    takes_model=False,
    options=(PortfolioOptions, Confidence),
    example_options="confidence=0.9; copula=t",
)
