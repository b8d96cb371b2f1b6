"""A triangle's calendar: the one place where its labels become lengths of time and dates.

A month is an integer, counted from January of year 0.
"""

from calendar import monthrange
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlreserve.errors import InputError
from xlreserve.periods.axes import Origins, origin_axis, read_age
from xlreserve.periods.earning import PremiumBasis, share_happened
from xlreserve.periods.labels import Period
from xlreserve.support.arrays import Floats, Ints

_MOST_ASSUMED_YEARS = 40
_ASSUMED_SPAN_YEARS = 10
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"


def month_end_text(month: int) -> str:
    """The last day of a month, as in `31 Dec 2024`."""
    year, month = divmod(month, 12)
    return f"{monthrange(year, month + 1)[1]} {_MONTHS.split()[month]} {year}"


@dataclass(frozen=True)
class CalendarFacts:
    """What was learned in reading a triangle that its labels do not tell. A slice keeps it."""

    offset: int | None = None
    """The months by which the origins begin later than their labels alone would put them."""
    year_end: int | None = None
    """The month, from 1 to 12, in which the financial year ends."""
    is_underwriting: bool = False
    """Whether the origins are headed as underwriting periods."""
    premium: PremiumBasis | None = None
    """How the premium is headed, between year-ends. If None, it covers the reserved exposure."""
    tail_from_latest: bool = False
    """Whether a given tail runs from the oldest origin's latest age, even if that is not whole."""
    ages_from_january: bool = False
    """Whether the ages' labels leave out the offset, as in a review stored by release 0.3.0."""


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
    facts: CalendarFacts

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

    @property
    def is_period_known(self) -> bool:
        """Whether the user or the labels give `period_months`, which is otherwise assumed."""
        return bool(self.stated_period_months or (self._axis and self._axis.months))

    @property
    def has_time_scale(self) -> bool:
        """Whether `period_months` can be relied on. Very many undated origins are hardly years."""
        return self.is_period_known or len(self.origins) <= _MOST_ASSUMED_YEARS

    @property
    def likely_periods_in_a_year(self) -> float:
        """The periods in a year. A triangle without a time scale is taken to span ten years."""
        scale = 1 if self.has_time_scale else len(self.origins) / _ASSUMED_SPAN_YEARS
        return 12 / self.period_months * scale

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
        overstated = (self.facts.offset or 0) if self.facts.ages_from_january else 0
        return round(first.number * months_in_unit or period) - overstated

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

    def place_of_age(self, label: str) -> float | None:
        """The column position of an age, which may lie between or outside the triangle's own."""
        if label in self.ages:
            return self.ages.index(label)
        first, last, age = map(read_age, (self.ages[0], self.ages[-1], label))
        if not (first and last and age) or last.number <= first.number:
            return None
        return (age.number - first.number) / (last.number - first.number) * (len(self.ages) - 1)

    @property
    def ages_at_valuation(self) -> Floats:
        """The months from the start of each origin to the valuation date."""
        return self.age_months(self.valuation - self.starts)

    @property
    def tail_age(self) -> float | None:
        """The age in months from which a given tail runs, if not from the last whole age."""
        is_latest = self.facts.tail_from_latest
        return float(self.age_months(np.array(len(self.ages) - 1))) if is_latest else None

    def earned_shares(self, underwriting: bool | None = None) -> Floats:
        """The share of each origin that is earned, by default as the origins' heading implies."""
        if underwriting is None:
            underwriting = self.facts.is_underwriting
        return share_happened(self.ages_at_valuation, self.origin_months, underwriting)

    @cached_property
    def first_month(self) -> int | None:
        """The month in which the oldest origin begins, if the labels place it in the calendar."""
        axis = self._axis and self._axis.moved(self.facts.offset)
        return axis.first_month if axis and axis.offset is not None else None

    @property
    def year_end(self) -> int:
        """The month, from 1 to 12, in which the financial year ends. The default is December."""
        if self.first_month and self.origin_months == 12:
            return self.first_month % 12 or 12
        return self.facts.year_end or 12

    def year_of(self, month: int) -> str:
        """The financial year that a month falls in, such as `2024` or `2024/25`."""
        return str(Period(month - (month - self.year_end) % 12, 12))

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
        """The financial year that each origin falls in, or its own label if that is not known."""
        if self.origin_months >= 12 or (months := self.start_months) is None:
            return list(self.origins)
        return [self.year_of(int(month)) for month in months]

    @property
    def financial_year(self) -> str:
        """The year that the valuation falls in. Origin years need not be calendar years."""
        month = self.diagonal_month()
        if month is None or (self.origin_months >= 12 and self.ages_at_valuation[-1] <= 12):
            return self.origin_years[-1]
        return self.year_of(month)

    @property
    def is_year_end(self) -> bool:
        month = self.diagonal_month()
        if month is None or self.origin_months >= 12:
            return bool(self.ages_at_valuation[-1].round(6) % 12 == 0)
        return month % 12 + 1 == self.year_end
