"""The tables of a Projection, which cells, sheets and DataFrames share."""

import math
from collections.abc import Iterable

import numpy as np

from xlreserve.errors import DomainError, UnsettledError
from xlreserve.fitting.adjustments.discount import average_discount
from xlreserve.fitting.base import Fit
from xlreserve.fitting.case_reserves import case_reserves
from xlreserve.fitting.projection import Projection
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, with_total

LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.8, 0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
UNSETTLED = "unsettled"
"""The entry in a table for a simulated moment that would change with the seed."""
WITHOUT_RANGE = "no range"
"""The entry in a table for the error of a fit that has only its estimate."""
_ROUNDING = 1e-9
"""A mean that is this small a share of its error is zero but for rounding."""


def error_entries(errors: Floats) -> list[Entry]:
    """The results of `Projection.errors` as entries of a table."""
    return [UNSETTLED if math.isnan(error) else error for error in errors.tolist()]


def error_entry(projection: Projection) -> Entry:
    """The standard error as an entry of a table."""
    if not projection.fit.has_distribution:
        return WITHOUT_RANGE
    error = projection.settled_error
    return UNSETTLED if error is None else error


def settled_headings(table: Table, *headings: str) -> list[str]:
    """The headings of those columns that hold only numbers, and so can be charted."""
    return [
        heading
        for heading in headings
        if {UNSETTLED, WITHOUT_RANGE}.isdisjoint(table.column(heading))
    ]


def unsettled_notes(*tables: Table) -> list[str]:
    """A note on what `unsettled` means, if it stands in any of the tables."""
    found = any(UNSETTLED in row[1:] for table in tables for row in table.rows)
    note = f"A figure marked {UNSETTLED} rests on a few extreme trials, and changes with the seed."
    return [note] if found else []


def case_in_reserve(fit: Fit) -> Floats:
    """Each origin's case reserves, discounted as its reserve is, so that the rest is IBNR."""
    return case_reserves(fit.triangle) * average_discount(fit)


def reserves(projection: Projection) -> Table:
    fit, triangle = projection.fit, projection.triangle
    weights = with_total(fit.cells.by_origin(len(triangle.origins)))
    latest, reserve = with_total(triangle.latest), weights @ fit.expected
    further = fit.further_columns()
    if triangle.incurred is not None:
        case = case_in_reserve(fit)
        further = {"Case": case, "IBNR": fit.reserves - case, **further}
    return Table.from_columns(
        "Reserves by origin",
        {
            "Origin": (Kind.TEXT, [*triangle.origins, "Total"]),
            "Latest": (Kind.AMOUNT, latest),
            "Ultimate": (Kind.AMOUNT, latest + reserve),
            "Reserve": (Kind.AMOUNT, reserve),
            **_error_columns(projection, weights, reserve),
            **{name: (Kind.AMOUNT, with_total(v)) for name, v in further.items()},
        },
    )


def cash_flows(projection: Projection) -> Table:
    cells = projection.fit.cells
    weights = with_total(cells.by_period()) * projection.origins[cells.origin]
    payments = weights @ projection.fit.expected
    periods: list[Entry] = [*range(1, len(weights)), "Total"]
    return Table.from_columns(
        "Payments by future period",
        {
            "Period": (Kind.COUNT, periods),
            "Payment": (Kind.AMOUNT, payments),
            **_error_columns(projection, weights, payments),
        },
    )


def percentiles(projection: Projection, levels: Iterable[float] | None = None) -> Table:
    """The table of percentiles at these levels, or at the usual ones that the trials can show."""
    p = np.array(list(filter(projection.resolves, LEVELS) if levels is None else levels))
    distribution, best = projection.distribution, projection.best_estimate
    kind = projection.view.kind
    amounts = distribution.quantile(p)
    columns: dict[str, tuple[Kind, Iterable[Entry]]] = {
        "Level": (Kind.PERCENT, p),
        "Percentile": (kind, amounts),
        "Confidence factor": (Kind.FACTOR, amounts / best if best > 0 else [None] * len(p)),
        "Over best estimate": (kind, amounts - best),
        "Tail mean": (kind, [tail_mean_entry(projection, level) for level in p]),
    }
    if projection.is_simulated:
        columns["Simulation error"] = (kind, distribution.quantile_error(p))
    return Table.from_columns(f"Percentiles of the {projection.subject}", columns)


def tail_mean_entry(projection: Projection, level: float) -> Entry:
    try:
        return float(projection.tail_mean(level))
    except UnsettledError:
        return UNSETTLED
    except DomainError:
        return "infinite"


def _error_columns(
    projection: Projection, weights: Floats, means: Floats
) -> dict[str, tuple[Kind, Iterable[Entry]]]:
    if not projection.fit.has_distribution:
        none = [WITHOUT_RANGE] * len(weights)
        return {"Std error": (Kind.AMOUNT, none), "CV": (Kind.PERCENT, none)}
    errors = projection.errors(weights)
    cvs = map(_cv, errors.tolist(), means.tolist())
    return {"Std error": (Kind.AMOUNT, error_entries(errors)), "CV": (Kind.PERCENT, cvs)}


def _cv(error: float, mean: float) -> Entry:
    if math.isnan(error):
        return UNSETTLED
    if abs(mean) <= _ROUNDING * error:
        return None if error else 0.0
    return error / abs(mean)
