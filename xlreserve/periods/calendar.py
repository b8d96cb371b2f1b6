"""A triangle's calendar: the one place where its labels become lengths of time and dates.

A month is an integer, counted from January of year 0.
"""

import re
from calendar import monthrange
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlreserve.errors import InputError
from xlreserve.periods.axes import Origins, origin_axis, read_age
from xlreserve.support.arrays import Floats, Ints

_FISCAL, _TWO_YEARS = re.compile(r"(?i)fy|fiscal"), re.compile(r"\D*\d+ ?[-/] ?\d+\D*")
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"


def month_end_text(month: int) -> str:
    """The last day of a month, as in `31 Dec 2024`."""
    year, month = divmod(month, 12)
    return f"{monthrange(year, month + 1)[1]} {_MONTHS.split()[month]} {year}"


@dataclass(frozen=True, eq=False)
class Calendar:
    """The dates of a triangle's origins and diagonals. `Triangle.dates` gives it.

    Origins are taken to be years unless their labels show otherwise.
    """

    origins: tuple[str, ...]
    ages: tuple[str, ...]
    starts: Ints
    """The development period in which each origin begins."""
    step: int
    """The development periods in an origin period."""
    valuation: int
    """The development period of the latest diagonal."""
    stated_period_months: float | None

    @cached_property
    def _axis(self) -> Origins | None:
        try:
            return origin_axis(self.origins)
        except InputError:  # dates whose order only an option settled
            return None

    @cached_property
    def period_months(self) -> float:
        """The length of a development period."""
        return self.stated_period_months or ((self._axis and self._axis.months) or 12) / self.step

    @cached_property
    def origin_months(self) -> float:
        """The length of an origin period."""
        return (self._axis and self._axis.months) or self.period_months * self.step

    @cached_property
    def _labelled_first_age(self) -> int | None:
        """The first age in months, if the labels determine it."""
        first, last, period = read_age(self.ages[0]), read_age(self.ages[-1]), self.period_months
        if period % 1 or not (first and last) or last.number <= first.number:
            return None
        # Ages may be in months, in years or a count of periods, and may start from 0.
        months_in_unit = period * (len(self.ages) - 1) / (last.number - first.number)
        if months_in_unit == period != 1 and first.number > 1:
            return None  # a count of periods whose first is absent may have begun at 0 or at 1
        return round(first.number * months_in_unit or period)

    @cached_property
    def first_age(self) -> float:
        """The months from the start of an origin to its first amount."""
        if self._labelled_first_age is not None:
            return self._labelled_first_age
        count = read_age(self.ages[0]) if len(self.ages) > 1 else None
        return self.period_months * max(count.number if count else 1, 1)

    def age_months(self, places: Ints | Floats) -> Floats:
        """The months from the start of an origin to the ages at these column positions."""
        return self.first_age + self.period_months * np.asarray(places, float)

    @property
    def ages_at_valuation(self) -> Floats:
        """The months from the start of each origin to the valuation date."""
        return self.age_months(self.valuation - self.starts)

    @cached_property
    def first_month(self) -> int | None:
        """The month in which the oldest origin begins, if the labels place it in the calendar."""
        axis, label = self._axis, self.origins[0]
        if not (axis and axis.months):
            return None
        is_fiscal = _FISCAL.search(label) or (axis.months == 12 and _TWO_YEARS.fullmatch(label))
        return None if is_fiscal else axis.first_month

    @property
    def start_months(self) -> Ints | None:
        """The month in which each origin begins, if that is known."""
        if not self.first_month:
            return None
        return self.first_month + np.round(self.starts * self.period_months).astype(int)

    def diagonal_month(self, periods_later: int = 0) -> int | None:
        """The month of the latest diagonal, or of one so many periods later, if it is known."""
        if not self.first_month or self._labelled_first_age is None:
            return None
        periods = self.valuation + periods_later
        return self.first_month - 1 + self._labelled_first_age + int(self.period_months) * periods

    def valuation_date(self, periods_later: int = 0) -> str | None:
        """The date of the latest diagonal, or of one so many periods later, as text."""
        month = self.diagonal_month(periods_later)
        return None if month is None else month_end_text(month)

    def months_since(self, earlier: "Calendar") -> float | None:
        """The months since an earlier valuation, if dates or a common origin determine them."""
        then, now = earlier.diagonal_month(), self.diagonal_month()
        if then is not None and now is not None:
            return now - then
        ages = dict(zip(earlier.origins, earlier.ages_at_valuation, strict=True))
        pairs = zip(self.origins, self.ages_at_valuation, strict=True)
        return next((float(age - ages[origin]) for origin, age in pairs if origin in ages), None)

    @property
    def origin_years(self) -> list[str]:
        """The year that each origin falls in, or its own label if that is not known."""
        if self.origin_months >= 12 or (months := self.start_months) is None:
            return list(self.origins)
        return [str(month // 12) for month in months]

    @property
    def financial_year(self) -> str:
        """The year that the valuation falls in. Origin years need not be calendar years."""
        month = self.diagonal_month()
        if month is None or (self.origin_months >= 12 and self.ages_at_valuation[-1] <= 12):
            return self.origin_years[-1]
        return str(month // 12)

    @property
    def is_year_end(self) -> bool:
        month = self.diagonal_month()
        if month is None or self.origin_months >= 12:
            return bool(self.ages_at_valuation[-1].round(6) % 12 == 0)
        return month % 12 == 11
