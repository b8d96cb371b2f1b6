"""The date at which a triangle stands, where its labels tell."""

import calendar
import re
from typing import NamedTuple

import numpy as np

from xlreserve.errors import InputError
from xlreserve.reading.labels.axes import Origins, origin_axis, read_age
from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import Triangle

_FISCAL, _TWO_YEARS = re.compile(r"(?i)fy|fiscal"), re.compile(r"\D*\d+ ?[-/] ?\d+\D*")
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"


def valuation_date(triangle: Triangle, periods_later: int = 0) -> str | None:
    """The date of the latest diagonal, or of one so many periods later, as in `31 Dec 2024`."""
    month = diagonal_month(triangle, periods_later)
    if month is None:
        return None
    year, month = divmod(month, 12)
    return f"{calendar.monthrange(year, month + 1)[1]} {_MONTHS.split()[month]} {year}"


def diagonal_month(triangle: Triangle, periods_later: int = 0) -> int | None:
    """The month of the latest diagonal, or of a later one, counted from January of year 0.

    An origin labelled by its year alone begins in January.
    """
    origins = dated_origins(triangle)
    if not (origins and origins.months and origins.first_month):
        return None
    period = triangle.period_months or origins.months / triangle.step
    if period % 1 or (first_age := _first_age(triangle, period)) is None:
        return None
    month = origins.first_month - 1 + first_age + int(period) * triangle.valuation
    return month + int(period) * periods_later


def _first_age(triangle: Triangle, period: float) -> int | None:
    """The first age in months, if the labels tell."""
    first, last = read_age(triangle.ages[0]), read_age(triangle.ages[-1])
    if not (first and last) or last.number <= first.number:
        return None
    # Ages may be in months, in years or a count of periods, and may start from 0.
    months_in_unit = period * (len(triangle.ages) - 1) / (last.number - first.number)
    if months_in_unit == period != 1 and first.number > 1:
        return None  # a count of periods whose first is absent may have begun at 0 or at 1
    return round(first.number * months_in_unit or period)


class Timescale(NamedTuple):
    """A triangle's lengths of time, in months.

    Unless the labels tell, origins are taken to be years.
    """

    origin: float
    period: float
    first_age: float
    """The months from the start of an origin to its first amount."""

    def months(self, ages: Ints | Floats) -> Floats:
        """The months from the start of an origin to the ages at these places."""
        return self.first_age + self.period * np.asarray(ages, float)


def timescale(triangle: Triangle) -> Timescale:
    try:
        origin = origin_axis(triangle.origins).months
    except InputError:  # dates whose order only an option settled
        origin = None
    period = triangle.period_months or (origin or 12) / triangle.step
    first_age: float | None = None if period % 1 else _first_age(triangle, period)
    if first_age is None:
        count = read_age(triangle.ages[0]) if len(triangle.ages) > 1 else None
        first_age = period * max(count.number if count else 1, 1)
    return Timescale(origin or period * triangle.step, period, first_age)


def dated_origins(triangle: Triangle) -> Origins | None:
    """The origins, if their labels place them in the calendar, as a fiscal year's do not."""
    try:
        origins = origin_axis(triangle.origins)
    except InputError:  # dates whose order only an option settled
        return None
    label = triangle.origins[0]
    is_fiscal = _FISCAL.search(label) or (origins.months == 12 and _TWO_YEARS.fullmatch(label))
    return origins if origins.months and not is_fiscal else None
