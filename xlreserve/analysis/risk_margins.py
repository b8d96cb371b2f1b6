"""From a reserve distribution to the accounts: risk adjustments, one-year capital and its cost."""

from dataclasses import dataclass

import numpy as np

from xlreserve.errors import InputError
from xlreserve.fitting import summaries
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.projection import Projection
from xlreserve.notes import find_note
from xlreserve.sheet.cells import probability
from xlreserve.sheet.options import option, settings_from
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, onward


@dataclass(frozen=True)
class Confidence:
    confidence: float = option(probability, 0.75, "The level of a margin.")


@dataclass(frozen=True)
class CapitalCost:
    capital_level: float = option(probability, 0.995, "The level of the one-year capital.")
    capital_cost: float = option(probability, 0.06, "The yearly cost of holding capital.")


def one_year_capital(projection: Projection, p: Floats) -> Floats:
    """How far the estimate, with the year's payments, can rise in one year at level p."""
    _require_plain_reserve(projection)
    later = projection.at_horizon(projection.triangle.periods_in(1))
    return later.distribution.quantile(p) - projection.best_estimate


def capital_run_off(projection: Projection, terms: CapitalCost) -> Table:
    """Each year's capital and its cost. Capital runs off in proportion to the best estimate.

    The margin is the sum over years t = 0, 1, ... of c K(t) v(t + 1), for the cost of capital c
    and discount factors v. K(0) is the one-year capital.
    """
    capital = max(float(one_year_capital(projection, np.array(terms.capital_level))), 0.0)
    fit = projection.fit
    year = (fit.cells.period - 1) // projection.triangle.periods_in(1)
    payments = np.bincount(year, fit.expected * projection.weights, minlength=1).astype(float)
    discount = settings_from(Discount, projection.options).factors(np.arange(len(payments) + 1.0))

    def still_to_pay(amounts: Floats) -> Floats:
        return onward(amounts) / discount[:-1]

    # Sizes, so that recoveries do not cancel the risk that is still to run.
    driver = still_to_pay(np.abs(payments))
    held = capital * (driver / driver[0] if driver[0] else np.arange(len(driver)) == 0)
    costs = terms.capital_cost * held
    values = costs * discount[1:]
    years: list[Entry] = [*range(1, len(held) + 1), "Total"]
    table = Table.from_columns(
        "Cost of capital",
        {
            "Year": (Kind.COUNT, years),
            "Opening reserve": (Kind.AMOUNT, [*still_to_pay(payments), None]),
            "Capital": (Kind.AMOUNT, [*held, None]),
            "Cost": (Kind.AMOUNT, [*costs, costs.sum()]),
            "Present value": (Kind.AMOUNT, [*values, values.sum()]),
        },
    )
    return _with_warning(table, projection)


def margins(projection: Projection, confidence: float, terms: CapitalCost) -> Table:
    """The risk adjustment by each method, with the confidence level that it amounts to."""
    _require_plain_reserve(projection)
    best, distribution = projection.best_estimate, projection.distribution

    def row(method: str, level: float, margin: Entry) -> list[Entry]:
        if not isinstance(margin, float):
            return [method, level, best, margin, None, None]
        return [method, level, best, margin, best + margin, float(distribution.cdf(best + margin))]

    beyond = summaries.tail_mean_entry(projection, confidence)
    cost: Entry = "needs a model with a one-year view"
    if projection.has_horizons:
        cost = capital_run_off(projection, terms).column("Present value")[-1]
    columns = {
        "Method": Kind.TEXT,
        "Level": Kind.PERCENT,
        "Best estimate": Kind.AMOUNT,
        "Margin": Kind.AMOUNT,
        "Reserve with margin": Kind.AMOUNT,
        "Equivalent confidence": Kind.PERCENT,
    }
    rows = [
        row("Confidence level", confidence, float(distribution.quantile(confidence)) - best),
        row("Tail mean", confidence, beyond - best if isinstance(beyond, float) else beyond),
        row("Cost of capital", terms.capital_level, cost),
    ]
    return _with_warning(Table("Risk adjustment", columns, rows), projection)


def _with_warning(table: Table, projection: Projection) -> Table:
    """The table with a last column, Warning, if the model says that its capital is no measure."""
    warning = find_note(projection.fit.notes, "capital-not-meaningful")
    if warning is None:
        return table
    *above, last = table.rows
    rows = [*([*row, None] for row in above), [*last, str(warning)]]
    return Table(table.title, {**table.columns, "Warning": Kind.TEXT}, rows)


def _require_plain_reserve(projection: Projection) -> None:
    if "horizon" in projection.options or projection.view.basis != "reserve":
        raise InputError("Margins and capital set their own horizon and basis. Leave both out.")
    if projection.view.period is not None:
        raise InputError("Margins and capital are of the whole reserve. Leave period out.")
