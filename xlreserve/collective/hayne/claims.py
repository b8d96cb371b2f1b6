"""Claims that were open at an age: as they stood then and, for mature origins, as they closed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlreserve.collective.hayne.lognormal import SizeFit, fit_amounts, fit_bands
from xlreserve.collective.model.claim_tables import OPEN_ENDED
from xlreserve.errors import InputError
from xlreserve.sheet.cells import is_blank, label
from xlreserve.sheet.records import Record, heading_keys, read_records, records_under, table_rows
from xlreserve.sheet.tables import Entry, Kind, Table

_LISTED = ("Origin", "Age", "Incurred", "Ultimate", "Paid")
_BANDED = ("Origin", "Age", "Lower", "Upper", "Claims", "Ultimate claims", "Incurred", "Paid")
_PLAIN = {1: ("incurred",), 3: ("lower", "upper", "claims")}


@dataclass(frozen=True)
class Cohort:
    """One origin's claims that were open at one age."""

    origin: str
    age: str
    records: Sequence[Record]
    count: float
    current: SizeFit
    ultimate: SizeFit | None
    """The fit to the claims that closed with a payment. It is None until the origin is mature."""

    def total(self, heading: str, default: float | None = None) -> float:
        """The sum of a column. A band without claims may leave its amounts blank."""
        filled = [r for r in self.records if r.amount("Claims", 1.0)]
        return sum(record.amount(heading, default) for record in filled)


def read_cohorts(cells: object, notes: list[str] | None = None) -> list[Cohort]:
    banded = "lower" in heading_keys(cells, ["origin"])
    valid, required = (_BANDED, _BANDED[:5]) if banded else (_LISTED, _LISTED[:3])
    groups: dict[tuple[str, str], list[Record]] = {}
    records = read_records("claims", cells, required, valid)
    if notes is not None:
        notes += records.notes
    for record in records:
        groups.setdefault((record.text("Origin"), record.text("Age")), []).append(record)
    return [_cohort(*key, records, banded) for key, records in groups.items()]


def _cohort(origin: str, age: str, records: list[Record], banded: bool) -> Cohort:
    name = f"claims of origin {origin} at age {age}"
    now, later = ("Claims", "Ultimate claims") if banded else ("Incurred", "Ultimate")
    current, ultimate = _fit(records, now, banded, name), None
    count = current.claims if banded else len(records)
    if any(record.has(later) for record in records):
        if blank := [record for record in records if not record.has(later)]:
            raise InputError(
                f"{blank[0].name(later)} is blank, but origin {origin} has other ultimates. Fill "
                "in all of them for a mature origin (0 for no payment), and none for an open one."
            )
        ultimate = _fit(records, later, banded, f"ultimate {name}")
        if ultimate.claims > count * (1 + 1e-9):
            raise InputError(
                f"{name}: there are {ultimate.claims:g} at ultimate but {count:g} at that age. "
                "Count the same claims both times; those reported later are IBNR."
            )
    return Cohort(origin, age, records, count, current, ultimate)


def _fit(records: Sequence[Record], heading: str, banded: bool, name: str) -> SizeFit:
    values = np.array([record.amount(heading) for record in records])
    if not banded:
        return fit_amounts(values, name)
    lower = np.array([record.amount("Lower") for record in records])
    return fit_bands(lower, np.array([_upper_end(record) for record in records]), values, name)


def _upper_end(record: Record) -> float:
    unbounded = label(record.get("upper")).lower() in OPEN_ENDED
    return math.inf if unbounded else record.amount("Upper")


def fits_table(cohorts: Sequence[Cohort]) -> Table:
    rows = [
        [cohort.origin, cohort.age, basis, *_figures(fit)]
        for cohort in cohorts
        for basis, fit in (("Current", cohort.current), ("Ultimate", cohort.ultimate))
        if fit
    ]
    labels = dict.fromkeys(("Origin", "Age", "Basis"), Kind.TEXT)
    return Table("Lognormal fits", {**labels, **_FIGURES}, rows)


def fits_of(cells: object) -> Table:
    """A table of lognormal fits to a headed table, or to one bare set of amounts or of bands."""
    rows = table_rows(cells, ["origin"])
    if "origin" in heading_keys(cells):
        return fits_table(read_cohorts(cells))
    headings = _PLAIN.get(len(heading_keys(cells)))
    if headings is None:
        raise InputError(
            "claims needs one column of amounts, three columns (lower end, upper end, count), or "
            "a table with the headings Origin and Age."
        )
    headed = all(not is_blank(cell) and label(cell)[0].isalpha() for cell in rows[0])
    records = records_under("claims", headings, rows[headed:], first_row=1 + headed)
    fit = _fit(records, headings[-1].title(), len(headings) > 1, "claims")
    return Table("Lognormal fit", _FIGURES, [_figures(fit)])


_FIGURES = {
    "Claims": Kind.COUNT,
    "Mu": Kind.FACTOR,
    "Sigma": Kind.FACTOR,
    "Sigma squared": Kind.FACTOR,
    "Mean": Kind.AMOUNT,
    "CV": Kind.FACTOR,
    "Largest gap": Kind.PERCENT,
}


def _figures(fit: SizeFit) -> list[Entry]:
    variance = fit.sigma**2
    mean, cv = math.exp(fit.mu + variance / 2), math.sqrt(math.expm1(variance))
    return [fit.claims, fit.mu, fit.sigma, variance, mean, cv, fit.largest_gap]
