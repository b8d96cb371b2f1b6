"""Turns case reserves into hindsight claim sizes, and those into confidence level factors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlreserve.collective.aggregate import Aggregate
from xlreserve.collective.model.from_cells import LineParameters
from xlreserve.collective.summaries import UNDEFINED, finite, line_percentiles
from xlreserve.distributions.levels import level_headings
from xlreserve.errors import InputError, naming
from xlreserve.sheet.cells import is_omitted, label, non_negative, positive
from xlreserve.sheet.options import GivenOptions
from xlreserve.sheet.records import Record, read_records
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats

LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class DevelopedMoment:
    """A mean or a c.v. Where it was given with hindsight, the other two may be unknown."""

    case: float | None
    factor: float | None
    hindsight: float | None


@dataclass(frozen=True)
class Year:
    origin: str
    age: float
    count: object
    mean: DevelopedMoment
    cv: DevelopedMoment

    @property
    def name(self) -> str:
        return _name(self.origin, self.age)


def _name(origin: str, age: float) -> str:
    return origin or f"Age {age:g}"


def read_years(cells: object, factors: object) -> list[Year]:
    by_age = None if is_omitted(factors) else _factors_by_age(factors)
    years = []
    for place, record in enumerate(read_records("years", cells, ["age"]), 1):
        origin = label(record.get("origin", record.get("accident_year")))
        age = non_negative(f"years: the age in row {place}", record.get("age"))
        with naming(f"years, {_name(origin, age)}"):
            if by_age is not None and age not in by_age:
                raise InputError(f"factors has no row for age {age:g}.")
            source = None if by_age is None else by_age[age]
            mean, cv = (_develop(what, record, source) for what in ("mean", "cv"))
            if mean.hindsight is None:
                raise InputError("give a Case mean with its factor, or a Hindsight mean.")
        years.append(Year(origin, age, record.get("count"), mean, cv))
    return years


def _factors_by_age(cells: object) -> dict[float, Record]:
    records = read_records("factors", cells, ["age"])
    by_age = {non_negative("factors: an age", record.get("age")): record for record in records}
    if len(by_age) < len(records):
        raise InputError("factors has two rows for one age. Keep one.")
    return by_age


def _develop(what: str, year: Record, factors: Record | None) -> DevelopedMoment:
    def read(record: Record, key: str) -> float | None:
        parse = non_negative if key == "hindsight_cv" else positive
        return parse(key.replace("_", " "), record[key]) if key in record else None

    keys = case_key, factor_key, hindsight_key = (
        f"case_{what}",
        f"{what}_factor",
        f"hindsight_{what}",
    )
    case, factor, hindsight = (read(year, key) for key in keys)
    if factors is not None:
        if factor or hindsight:
            raise InputError(
                f"it has its own {what} factor or hindsight {what}. Leave factors out."
            )
        factor = read(factors, factor_key)
        then, later = read(factors, case_key), read(factors, hindsight_key)
        factor = factor or (later / then if then and later else None)
    if hindsight is not None:
        return DevelopedMoment(case, hindsight / case if case else None, hindsight)
    if case and not factor:
        raise InputError(f"there is no {what} factor for its case {what}. Give one, in factors.")
    return (
        DevelopedMoment(case, factor, case * factor)
        if case and factor
        else DevelopedMoment(None, None, None)
    )


def severity_table(years: Sequence[Year]) -> Table:
    rows: list[list[Entry]] = [
        [y.name, y.age, *(x for d in (y.mean, y.cv) for x in (d.case, d.factor, d.hindsight))]
        for y in years
    ]
    columns = {
        "Origin": Kind.TEXT,
        "Age": Kind.NUMBER,
        "Case mean": Kind.AMOUNT,
        "Mean factor": Kind.FACTOR,
        "Hindsight mean": Kind.AMOUNT,
        **dict.fromkeys(("Case CV", "CV factor", "Hindsight CV"), Kind.FACTOR),
    }
    return Table("Projected claim sizes", columns, rows)


def reserve_table(years: Sequence[Year], options: GivenOptions, levels: Sequence[float]) -> Table:
    for year in years:
        if year.count is None or year.cv.hindsight is None:
            raise InputError(
                f"years, {year.name}: give the Count of open and IBNR claims, and a Case CV with "
                "its factor or a Hindsight CV."
            )
    lines = [LineParameters(y.name, y.count, y.mean.hindsight, y.cv.hindsight, {}) for y in years]
    model = Aggregate.read(lines, options)
    amounts = line_percentiles(model, np.array(levels))

    def figures(of: Aggregate, percentiles: Floats, has_error: bool = True) -> list[Entry]:
        mean, std = of.book.cumulants.mean, of.book.cumulants.std
        factors = list(percentiles / mean) if 0 < mean < math.inf else [UNDEFINED] * len(levels)
        return [of.book.claims, mean, finite(std) if has_error else None, *factors]

    rows: list[list[Entry]] = [
        [year.name, year.age, *figures(line, percentiles)]
        for year, line, percentiles in zip(years, model.lines, amounts, strict=True)
    ]
    # Without origins, the rows are one year at successive ages, and their sum means nothing.
    if all(year.origin for year in years):
        rows.append(["Sum of percentiles", None, *figures(model, amounts.sum(axis=0), False)])
        rows.append(["Total", None, *figures(model, model.total.quantile(levels))])
    columns = {
        "Origin": Kind.TEXT,
        "Age": Kind.NUMBER,
        "Count": Kind.NUMBER,
        "Reserve": Kind.AMOUNT,
        "Std error": Kind.AMOUNT,
        **dict.fromkeys(level_headings(levels), Kind.FACTOR),
    }
    return Table("Confidence level factors of the reserve", columns, rows)
