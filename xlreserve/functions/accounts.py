"""Worksheet functions for margins, capital and portfolios."""

from collections.abc import Mapping, Sequence
from typing import Annotated, TypeAlias

from xlreserve.analysis import risk_margins
from xlreserve.analysis.correlation import nearest_correlation, read_matrix
from xlreserve.analysis.portfolio import Portfolio, PortfolioOptions, line_from
from xlreserve.analysis.risk_margins import CapitalCost, Confidence
from xlreserve.errors import InputError
from xlreserve.fitting.pipeline import has_incurred, source_key
from xlreserve.functions.arguments import (
    ExposureArg,
    IncurredArg,
    LevelArg,
    ModelArg,
    OptionsArg,
    TriangleArg,
    for_each,
)
from xlreserve.functions.declaration import Answer, Example, worksheet_function
from xlreserve.selection.projections import project
from xlreserve.sheet.cells import Cell, Cells, as_rows, is_omitted, probability
from xlreserve.sheet.options import parse_options, settings_from
from xlreserve.sheet.records import read_records
from xlreserve.sheet.tables import Table
from xlreserve.support.cache import cached, fingerprint

TOPIC = "Margins and portfolios"

CorrelationArg: TypeAlias = Annotated[
    Cells, "One correlation for every pair, a matrix with or without the lines' names, or measured."
]
LineArg: TypeAlias = Annotated[Cells, "One line's triangle."]
LineIncurredArg: TypeAlias = Annotated[Cells, "Incurred losses, if that number's triangle is paid."]


@worksheet_function(
    TOPIC,
    Example(
        '=RESMARGIN(taylor_ashe, "mack", , "discount=3%")', "792,837", ("Cost of capital", "Margin")
    ),
    [Confidence, CapitalCost],
)
def RESMARGIN(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table of the risk adjustment by confidence level, tail mean and cost of capital.

    Each comes with its equivalent confidence level, which IFRS 17 asks for.
    """
    projection = project(
        triangle, model, exposure, options, [Confidence, CapitalCost], incurred=incurred
    )
    level = settings_from(Confidence, projection.options).confidence
    return risk_margins.margins(projection, level, settings_from(CapitalCost, projection.options))


@worksheet_function(TOPIC, Example('=RESCAPITAL(taylor_ashe, 0.995, "mack")', "5,072,570"))
def RESCAPITAL(
    triangle: TriangleArg,
    p: LevelArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Answer:
    """One-year capital: how far the reserve, with the year's payments, can rise at level p."""
    projection = project(triangle, model, exposure, options, incurred=incurred)
    return for_each("p", p, lambda levels: risk_margins.one_year_capital(projection, levels))


@worksheet_function(
    TOPIC,
    Example('=RESCAPITALCOST(taylor_ashe, "mack")', "911,040", ("Total", "Present value")),
    [CapitalCost],
)
def RESCAPITALCOST(
    triangle: TriangleArg,
    model: ModelArg = None,
    exposure: ExposureArg = None,
    options: OptionsArg = None,
    incurred: IncurredArg = None,
) -> Table:
    """A table of each future year's capital and its cost: the cost-of-capital margin in detail."""
    projection = project(triangle, model, exposure, options, [CapitalCost], incurred=incurred)
    return risk_margins.capital_run_off(projection, settings_from(CapitalCost, projection.options))


@worksheet_function(
    TOPIC,
    Example(
        '=PORTFOLIO(0.75, 0.25, {"Model"; "mack"; "mack"}, , taylor_ashe, kreps_homeowners)',
        "309,613",
        ("Total", "Diversification"),
    ),
    [PortfolioOptions],
)
def PORTFOLIO(
    p: Annotated[Cells, "The level of the margin, between 0 and 1."],
    correlation: CorrelationArg,
    lines: Annotated[
        Cells, "A row for each triangle, under any of the headings Line, Model and Options."
    ] = None,
    options: OptionsArg = None,
    triangle1: LineArg = None,
    triangle2: LineArg = None,
    triangle3: LineArg = None,
    triangle4: LineArg = None,
    triangle5: LineArg = None,
    triangle6: LineArg = None,
    triangle7: LineArg = None,
    triangle8: LineArg = None,
    incurred1: LineIncurredArg = None,
    incurred2: LineIncurredArg = None,
    incurred3: LineIncurredArg = None,
    incurred4: LineIncurredArg = None,
    incurred5: LineIncurredArg = None,
    incurred6: LineIncurredArg = None,
    incurred7: LineIncurredArg = None,
    incurred8: LineIncurredArg = None,
) -> Table:
    """A table of several lines' margins, alone and together, and the benefit of diversification.

    The allocated margins add up to the portfolio's. Options such as `discount` and `horizon=1y`
    apply to every line; unlike horizons are refused. A line's exposure is a last column of its
    triangle, named exposure. `incurred1` goes with `triangle1`, and so on. The Portfolio button
    takes more than eight lines.
    """
    level = probability("p", p)
    given = (triangle1, triangle2, triangle3, triangle4, triangle5, triangle6, triangle7, triangle8)
    given_incurred = (
        incurred1,
        incurred2,
        incurred3,
        incurred4,
        incurred5,
        incurred6,
        incurred7,
        incurred8,
    )
    pairs = list(zip(given, given_incurred, strict=True))
    for place, (paid, incurred) in enumerate(pairs, 1):
        if paid is None and has_incurred(None, incurred):
            raise InputError(f"incurred{place} has no paid triangle. Give triangle{place} too.")
    triangles = [pair for pair in pairs if pair[0] is not None]

    def table() -> Table:
        records: Sequence[Mapping[str, Cell]] = [{} for _ in triangles]
        if not is_omitted(lines):
            records = read_records("lines", lines, (), ("line", "model", "options"))
        if len(records) != len(triangles):
            raise InputError(f"lines has {len(records)} rows for {len(triangles)} triangles.")
        each = enumerate(zip(records, triangles, strict=True), 1)
        found = [
            line_from(record, n, paid, None, incurred) for n, (record, (paid, incurred)) in each
        ]
        return Portfolio(found, correlation, parse_options(options)).table(level)

    keys = tuple(source_key(each) for pair in triangles for each in pair)
    return cached(("portfolio", keys, fingerprint(level, correlation, lines, options)), table)


@worksheet_function(TOPIC, Example("=NEARESTCORR({1, 1, 0; 1, 1, 1; 0, 1, 1})", "1"))
def NEARESTCORR(
    correlation: Annotated[Cells, "A matrix of correlations, with or without labels."],
) -> Answer:
    """The valid correlation matrix that is nearest to the given one."""
    labels, matrix = read_matrix(as_rows(correlation))
    rows: list[list[float | str]] = nearest_correlation(matrix).tolist()
    if not labels:
        return rows
    for name, row in zip(labels, rows, strict=True):
        row.insert(0, name)
    rows.insert(0, ["", *labels])
    return rows
