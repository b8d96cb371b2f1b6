"""Tables and notes about an aggregate."""

import math
from collections.abc import Sequence

import numpy as np

from xlreserve.collective.aggregate import Aggregate
from xlreserve.collective.methods.choice import METHODS
from xlreserve.collective.model.book import CollectiveModel, CompoundLine
from xlreserve.collective.model.moments import Cumulants
from xlreserve.distributions import Distribution, Sample
from xlreserve.distributions.levels import level_headings
from xlreserve.errors import DomainError, XlreserveError, naming
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats

INFINITE = "infinite"
UNDEFINED = "undefined"
_LEVELS = (0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995, 0.999)
_COMPARED_LEVELS = (0.5, 0.75, 0.9, 0.99, 0.995, 0.999)
_MOST_CLAIMS_UNASKED = 30_000
"""With more claims than this, a comparison simulates only when it is given a number of trials."""


def finite(value: float) -> Entry:
    return value if math.isfinite(value) else INFINITE


def moments(book: CollectiveModel) -> Table:
    def row(name: str, claims: float, of: Cumulants) -> list[Entry]:
        has_shape = 0 < of.variance < math.inf
        return [
            name,
            claims,
            finite(of.mean),
            finite(of.std),
            finite(of.std / of.mean) if 0 < of.mean < math.inf else UNDEFINED,
            finite(of.skewness) if has_shape else UNDEFINED,
            finite(of.excess_kurtosis) if has_shape else UNDEFINED,
        ]

    several = book.lines if len(book.lines) > 1 else []
    rows = [row(line.name, line.count.mean, book.only(line).cumulants) for line in several]
    columns = {
        "Line": Kind.TEXT,
        "Count": Kind.NUMBER,
        "Mean": Kind.AMOUNT,
        "Std deviation": Kind.AMOUNT,
        "CV": Kind.PERCENT,
        "Skewness": Kind.FACTOR,
        "Excess kurtosis": Kind.FACTOR,
    }
    return Table("Exact moments", columns, [*rows, row("Total", book.claims, book.cumulants)])


def line_percentiles(aggregate: Aggregate, levels: Floats) -> Floats:
    """The percentiles of each line on its own, with a row for each line."""
    rows = []
    for line in aggregate.lines:
        with naming(line.book.lines[0].name):
            rows.append(line.total.quantile(levels))
    return np.array(rows)


def factors(aggregate: Aggregate, given: Sequence[float] | None = None) -> Table:
    total, mean = aggregate.total, aggregate.book.cumulants.mean
    usual = [p for p in _LEVELS if total.resolves(p)]
    levels = np.array(given or usual)
    amounts = total.quantile(levels)

    def over_mean(values: Floats) -> Sequence[Entry]:
        return list(values / mean) if 0 < mean < math.inf else [UNDEFINED] * len(values)

    columns: dict[str, tuple[Kind, Floats | Sequence[Entry]]] = {
        "Level": (Kind.PERCENT, levels),
        "Percentile": (Kind.AMOUNT, amounts),
        "Confidence factor": (Kind.FACTOR, over_mean(amounts)),
        "Tail mean": (Kind.AMOUNT, [_tail_mean(total, level) for level in levels]),
    }
    if len(aggregate.lines) > 1:
        added = line_percentiles(aggregate, levels).sum(axis=0)
        columns["Sum of percentiles"] = (Kind.AMOUNT, added)
        columns["Diversification"] = (Kind.AMOUNT, added - amounts)
    if isinstance(total, Sample):
        columns["Simulation error"] = (Kind.AMOUNT, total.quantile_error(levels))
    return Table.from_columns("Confidence level factors", columns)


def _tail_mean(total: Distribution, level: float) -> Entry:
    try:
        return finite(float(total.tvar(level)))
    except DomainError:
        return "not available"


def comparison(aggregate: Aggregate, given: Sequence[float] | None = None) -> Table:
    levels = given or _COMPARED_LEVELS
    found = {
        name: _percentiles_or_reasons(other, levels) for name, other in aggregate.by_method.items()
    }
    rows: list[list[Entry]] = []
    for name, (amounts, note) in found.items():
        pairs = zip(amounts, found["transform"][0], strict=True)
        gaps = [amount / exact - 1 for amount, exact in pairs if amount is not None and exact]
        worst = max(gaps, key=abs) if gaps and name != "transform" else None
        rows.append([METHODS[name], *amounts, worst, note])
    columns = {
        "Method": Kind.TEXT,
        **dict.fromkeys(level_headings(levels), Kind.AMOUNT),
        "Largest gap": Kind.PERCENT,
        "Note": Kind.TEXT,
    }
    return Table("Percentiles by each method", columns, rows)


def _percentiles_or_reasons(
    aggregate: Aggregate, levels: Sequence[float]
) -> tuple[list[float | None], str]:
    """The percentiles that the method will give, and why it withholds any."""
    method, book = aggregate.method, aggregate.book
    amounts: list[float | None] = [None] * len(levels)
    simulated = method.name == "simulation"
    if simulated and book.claims > _MOST_CLAIMS_UNASKED and not method.simulation.trials:
        return amounts, "Left out, as it is slow for so many claims. Set trials to run it."
    try:
        total = aggregate.total
    except XlreserveError as refusal:
        return amounts, str(refusal)
    note = f"{total.size:,} trials." if isinstance(total, Sample) else ""
    for place, level in enumerate(levels):
        try:
            amounts[place] = float(total.quantile(level))
        except DomainError as refusal:
            note = str(refusal)
    return amounts, note


def notes(aggregate: Aggregate) -> list[str]:
    book, method = aggregate.book, aggregate.method
    several = len(book.lines) > 1
    lines = [(f"{line.name}: " if several else "") + _describe(line) for line in book.lines]
    if book.common_shock:
        lines.append(f"One shock of variance {book.common_shock:g} multiplies every claim count.")
    if book.mixing:
        lines.append(f"One multiplier of variance {book.mixing:g} scales all payments together.")
    if several and not (book.common_shock or book.mixing):
        lines.append("The lines are independent. The options common_shock and mixing link them.")
    if not (book.common_shock or book.mixing or any(x.count.excess > 0 for x in book.lines)):
        lines.append(
            "The parameters are taken as known, which understates the range for a large book. "
            "The options contagion and mixing allow for error in them."
        )
    if book.chance_of_zero >= 5e-5:
        lines.append(f"The chance that nothing is paid is {book.chance_of_zero:.2%}.")
    if method.name in ("transform", "panjer"):
        lines.append("The grid was refined until each percentile's error was under 0.01%.")
    elif method.name != "simulation":
        lines.append(f"method={method.name} is an approximation. AGGCOMPARE shows its error.")
    return lines


def _describe(line: CompoundLine) -> str:
    paid = line.payment
    terms = [
        f"{line.count.mean:,.8g} claims expected, {line.count.description}",
        f"sizes are {paid.severity.description}",
        f"deductible {paid.deductible:,.10g}" if paid.deductible else "",
        f"limit {paid.limit:,.10g}" if math.isfinite(paid.limit) else "",
        f"{paid.no_payment:.1%} close without payment" if paid.no_payment else "",
    ]
    return "; ".join(filter(None, terms)) + "."
