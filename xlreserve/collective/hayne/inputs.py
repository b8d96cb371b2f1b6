"""What the reserve's distribution rests on: one row for each origin, fitted or selected."""

import math
from dataclasses import astuple, dataclass, field, replace

import numpy as np

from xlreserve.collective.hayne.claims import Cohort, read_cohorts
from xlreserve.collective.hayne.forecast import SIGNIFICANCE, SizeForecast, forecasts
from xlreserve.collective.hayne.lags import LagFit
from xlreserve.collective.model.severities import MOST_CV
from xlreserve.errors import DomainError, InputError, join_truncated, naming
from xlreserve.reading import ReadOptions, triangle_from_cells
from xlreserve.sheet.cells import is_omitted
from xlreserve.sheet.options import between
from xlreserve.sheet.records import Record, heading_key, heading_keys, read_records
from xlreserve.sheet.tables import Kind, Table

MOST_ORIGINS = 100
_MOST_CLAIMS = 1e8


@dataclass(frozen=True)
class Origin:
    """One origin's inputs to the reserve, in the order of `COLUMNS`."""

    name: str
    open_claims: int
    paid: float
    """The amount paid so far on the open claims."""
    case: float
    mean: float
    """The ultimate size of an open claim that closes with a payment."""
    cv: float
    mean_error: float
    """The c.v. of the error in the origin's mean sizes."""
    no_payment: float
    ibnr_claims: float | None = None
    process_variance: float | None = None
    parameter_variance: float | None = None
    ibnr_mean: float | None = None
    ibnr_cv: float | None = None


COLUMNS = {
    "Origin": Kind.TEXT,
    "Open claims": Kind.COUNT,
    "Paid": Kind.AMOUNT,
    "Case reserve": Kind.AMOUNT,
    "Mean": Kind.AMOUNT,
    "CV": Kind.FACTOR,
    "Error of mean": Kind.PERCENT,
    "No payment": Kind.PERCENT,
    "IBNR claims": Kind.AMOUNT,
    "Process variance": Kind.AMOUNT,
    "Parameter variance": Kind.AMOUNT,
    "IBNR mean": Kind.AMOUNT,
    "IBNR CV": Kind.FACTOR,
}


@dataclass
class Inputs:
    origins: list[Origin] = field(default_factory=list)
    cohorts: list[Cohort] = field(default_factory=list)
    forecasts: list[SizeForecast] = field(default_factory=list)
    lags: LagFit | None = None
    notes: list[str] = field(default_factory=list)

    def table(self) -> Table:
        return Table("Inputs by origin", COLUMNS, [astuple(origin) for origin in self.origins])


def fit_lags(counts: object, reading: ReadOptions) -> LagFit:
    with naming("counts"):
        triangle = triangle_from_cells(counts, reading)
    return LagFit(triangle)


def read_inputs(claims: object, counts: object, reading: ReadOptions) -> Inputs:
    inputs = Inputs()
    headings = heading_keys(claims, ["origin"])
    if {"open_claims", "case_reserve", "mean"} & set(headings):
        required = ("Origin", "Open claims", "Case reserve", "Mean", "CV")
        records = read_records("claims", claims, required, list(COLUMNS))
        inputs.origins = [_selected_origin(record) for record in records]
        inputs.notes += records.notes
        if exact := join_truncated(o.name for o in inputs.origins if not o.mean_error):
            inputs.notes.append(f"Origin {exact} has no Error of mean: its mean size is certain.")
    else:
        inputs.cohorts = read_cohorts(claims, inputs.notes)
        inputs.forecasts = forecasts(inputs.cohorts)
        has_paid = "paid" in headings
        inputs.origins = [_fitted(found, has_paid) for found in inputs.forecasts]
        inputs.notes.append(
            "Mu is forecast by regression on the mature origins at the same age. Sigma squared is "
            f"too if its slope has a p-value below {SIGNIFICANCE:g}, and is otherwise their mean."
        )
    if not any(origin.paid for origin in inputs.origins):
        inputs.notes.append(
            "No Paid is given, so all that the open claims will cost is in the reserve."
        )
    names = [origin.name.casefold() for origin in inputs.origins]
    if "total" in names or len(set(names)) < len(names):
        raise InputError("claims must name each origin once, and have no Total row.")
    if not is_omitted(counts):
        inputs.lags = fit_lags(counts, reading)
        inputs.origins = _with_counts(inputs.origins, inputs.lags, inputs.notes)
    elif reading != ReadOptions():
        raise InputError("Options that say how to read counts have no effect without counts.")
    if len(inputs.origins) > MOST_ORIGINS:
        raise InputError(f"There can be {MOST_ORIGINS} origins at most. Use longer periods.")
    if alike := join_truncated(
        o.name for o in inputs.origins if o.ibnr_claims and o.ibnr_mean is None
    ):
        inputs.notes.append(
            f"IBNR claims of origin {alike} are taken to have the mean size of its open claims. "
            "Late claims often differ: select IBNR mean and IBNR CV in a table by origin."
        )
    return inputs


def _fitted(found: SizeForecast, has_paid: bool) -> Origin:
    cohort = found.cohort
    incurred, paid = cohort.total("Incurred"), cohort.total("Paid") if has_paid else 0.0
    if paid > incurred or not float(cohort.count).is_integer():
        raise InputError(
            f"claims: origin {cohort.origin} needs a whole number of claims, with Paid no more "
            "than Incurred, which is paid plus the case reserve."
        )
    cv, error = (math.sqrt(math.expm1(v)) for v in (found.variance, found.mu_std**2))
    return Origin(
        cohort.origin,
        int(cohort.count),
        paid,
        incurred - paid,
        found.mean,
        cv,
        error,
        found.no_payment,
    )


def _selected_origin(record: Record) -> Origin:
    def bounded(heading: str, least: float, most: float, default: float | None = None) -> float:
        return between(least, most)(record.name(heading), record.get(heading_key(heading), default))

    def optional(heading: str, least: float, most: float) -> float | None:
        return bounded(heading, least, most) if record.has(heading) else None

    count = bounded("Open claims", 0, _MOST_CLAIMS)
    paid, case = record.amount("Paid", 0.0), record.amount("Case reserve")
    if not count.is_integer() or (not count and paid + case):
        raise DomainError(
            f"{record.name('Open claims')} must be a whole number, and above 0 if the origin has a "
            "case reserve. Paid is on the open claims only."
        )
    claims = optional("IBNR claims", 0, _MOST_CLAIMS)
    process, parameter = (
        optional(f"{kind} variance", 0, 1e18) for kind in ("Process", "Parameter")
    )
    if (process or parameter) and not claims:
        raise DomainError(f"{record.name('IBNR claims')} must be above 0 to have a variance.")
    if process is not None and claims and process < claims * (1 - 1e-9):
        raise DomainError(
            f"{record.name('Process variance')} cannot be below IBNR claims. Leave it blank for "
            "a Poisson count."
        )
    return Origin(
        record.text("Origin"),
        int(count),
        paid,
        case,
        bounded("Mean", 1e-9, 1e15),
        bounded("CV", 1e-6, MOST_CV),
        bounded("Error of mean", 0, 5, 0.0),
        bounded("No payment", 0, 1, 0.0),
        claims,
        process,
        parameter,
        optional("IBNR mean", 1e-9, 1e15),
        optional("IBNR CV", 1e-6, MOST_CV),
    )


def _with_counts(origins: list[Origin], lags: LagFit, notes: list[str]) -> list[Origin]:
    """Every origin of the counts. One without open claims takes the nearest one's sizes."""
    counts = lags.counts
    if any(origin.ibnr_claims is not None for origin in origins):
        raise InputError(
            "claims already gives IBNR claims. Clear that column, or leave counts out."
        )
    with naming("counts"):
        placed = {counts.origin_index(origin.name, "claims"): origin for origin in origins}
    figures = np.array([lags.ibnr, lags.process_variances, np.diag(lags.parameter_covariance)])
    found = []
    for place, (claims, process, parameter) in enumerate(figures.T.tolist()):
        origin = placed[min(placed, key=lambda other: abs(other - place))]
        if place not in placed:
            origin = replace(origin, name=counts.origins[place], open_claims=0, paid=0.0, case=0.0)
        found.append(
            replace(
                origin, ibnr_claims=claims, process_variance=process, parameter_variance=parameter
            )
        )
    notes.append(
        "IBNR counts come from one Weibull report lag for all origins, with shape "
        f"{lags.parameters[0]:.4g} and scale {lags.parameters[1]:.4g}. It runs past the last age."
    )
    if others := join_truncated(
        name for place, name in enumerate(counts.origins) if place not in placed
    ):
        notes.append(
            f"Origin {others} has no open claims in the table, so its reserve is IBNR only, at "
            "the sizes of the nearest origin that has."
        )
    if unseen := join_truncated(counts.origins[i] for i in np.flatnonzero(counts.latest == 0)):
        notes.append(f"Origin {unseen} has no reported claims, so this method gives it no IBNR.")
    return found
