"""The projected payments under a selected pattern, and their present value."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from xlreserve.development import percent_developed
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.valuation.earned import is_underwriting
from xlreserve.fitting.valuation.earned_portion import EarnedTiming
from xlreserve.fitting.valuation.grid import DevelopmentGrid
from xlreserve.fitting.valuation.interpolation import positive_ldfs
from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.development import Development
from xlreserve.selection.expressions import (
    Expression,
    added,
    chained,
    given,
    joined,
    larger,
    select,
    size,
    smaller,
    stacked,
)
from xlreserve.selection.large_losses import by_measure
from xlreserve.selection.spans import Span, sum_of_products, total
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

_MIN_REMAINING = 0.001
"""The smallest remaining share of the pattern that is used. Any balance is paid in period 1."""
_TINY = 1e-9


def earned_timing(
    grid: DevelopmentGrid, earned: Floats, triangle: Triangle, measure: str
) -> EarnedTiming:
    """The timing of earned exposure that the measure's link ratios imply."""
    regular = by_measure(grid.regular)[measure]
    pattern = percent_developed(positive_ldfs(regular))
    return EarnedTiming(regular.dates, pattern, is_underwriting(triangle, tuple(earned)))


def earned_weights(
    grid: DevelopmentGrid, earned: Floats, triangle: Triangle, measure: str
) -> dict[int, Expression]:
    """The multiples of the pattern's steps that apply to each origin that is not fully earned.

    Earned exposure develops sooner than a whole origin. There is a multiple for each age, which is
    0 if the origin has reached it, and then one for all later ages.
    """
    if (earned == 1).all():
        return {}
    dates, timing = grid.regular.dates, earned_timing(grid, earned, triangle, measure)
    weights = {}
    for origin in np.flatnonzero(earned < 1).tolist():
        age, first = triangle.dates.ages_at_valuation[origin], grid.age_before[origin] + 1
        ends = dates.age_months(np.arange(first, len(dates.ages) + 1))
        shares = timing.shares(age, np.maximum(ends - dates.period_months, age), ends)
        weights[origin] = given(np.append(np.zeros(first), shares / earned[origin]))
    return weights


def _with_rows(amounts: Expression, rows: Mapping[int, Expression]) -> Expression:
    """The amounts by origin, with these in place of some."""
    return stacked([rows.get(i, amounts[i]) for i in range(len(amounts))]) if rows else amounts


class _RemainingPattern:
    """Incremental shares of the ultimate by age, and the total that each origin has remaining."""

    def __init__(
        self,
        at_age: Expression,
        development_grid: DevelopmentGrid,
        progress: Expression | None,
        weights: Mapping[int, Expression],
    ) -> None:
        count = len(at_age)
        self.at_age = at_age
        self.from_age = chained(count, 0, lambda age, later: at_age[age] + later, True)
        coming = np.minimum(development_grid.age_before + 1, count - 1)
        left = self.from_age[coming]
        if progress is not None:
            left -= progress * at_age[coming]
        earned = {}
        for i, multiples in weights.items():
            earned[i] = sum_of_products(at_age, multiples[:count])
            if progress is not None:
                earned[i] -= progress[i] * at_age[coming[i]] * multiples[coming[i]]
        self.by_origin = select(
            development_grid.age_before == count - 1, 0, _with_rows(left, earned)
        )


class RunOff:
    """Each origin's amount, allocated to future periods by the remaining pattern.

    Each period first takes its incremental share of the ultimate, positive or negative. The balance
    is allocated by the absolute shares, so that a recovery cannot produce extreme ones. Amounts
    after the last age are spread evenly over `closing` periods, of which at most `most_closing`
    have their own column. `weights` are those of `earned_weights`.
    """

    def __init__(
        self,
        development: Development,
        development_grid: DevelopmentGrid,
        progress: Expression | None,
        weights: Mapping[int, Expression],
        closing: Expression,
        most_closing: int,
        ultimates: Expression,
        after: Expression | None,
        amounts: Expression,
    ) -> None:
        developed, count = development.developed, len(development.developed)
        self.steps = joined([developed[0], developed[1:] - developed[:-1]])
        self.sizes = _RemainingPattern(size(self.steps), development_grid, progress, weights)
        self.falls = _RemainingPattern(
            self.sizes.at_age - self.steps, development_grid, progress, weights
        )
        """What turns the size of a step back into the step: twice any fall."""
        self.beyond = size(1 - developed[np.full(len(amounts), -1)])
        if after is not None:
            self.beyond += size(after) / larger(size(ultimates - after), _TINY)
        self.weights = weights
        self.beyond = _with_rows(
            self.beyond, {i: self.beyond[i] * x[count] for i, x in weights.items()}
        )
        left, rises = self.sizes.by_origin + self.beyond, amounts + ultimates * self.falls.by_origin
        self.pace = rises / larger(left, _MIN_REMAINING)

        self.closing_numbers = given(np.arange(1, most_closing + 1))
        done = select(self.closing_numbers.value == most_closing, 1, self._closed(closing, 0))
        self.closing_shares = done - self._closed(closing, 1)

        periods = np.arange(1, count - development_grid.age_before.min() + most_closing)
        age = development_grid.age_before[:, None] + periods
        self.has_cell = age < count + most_closing
        pace, past = self.pace[:, None], np.clip(age - count, 0, most_closing - 1)
        step = np.minimum(age, count - 1)
        within = pace * self.sizes.at_age[step] - ultimates[:, None] * self.falls.at_age[step]
        cells = select(
            age < count,
            _with_rows(within, {i: within[i] * x[step[i]] for i, x in weights.items()}),
            pace * self.beyond[:, None] * self.closing_shares[past],
        )
        first = cells[:, 0]
        if progress is not None:
            first = select(age[:, 0] < count, first * (1 - progress), first)
        first += rises - self.pace * left
        self.cells = select(periods == 1, first[:, None], select(self.has_cell, cells, 0))
        """The amounts, as origins by periods. The first is what is left of the current period."""
        self.by_period = total(self.cells)
        years = development_grid.regular.required_period_months() / 12
        self.ends: Floats = (periods - development_grid.elapsed) * years
        """The ends of the periods, in years from now."""

    def _closed(self, closing: Expression, periods_ago: int) -> Expression:
        numbers = self.closing_numbers - periods_ago if periods_ago else self.closing_numbers
        return smaller(numbers / closing, 1)


class YieldCurve:
    """Annual spot rates for whole years, interpolated linearly between them."""

    def __init__(self, chosen: SelectionInputs, stated: Sequence[float], years: float) -> None:
        typed = [int(term) for (term,) in chosen.of_kind("spot rate")]
        count = max(math.ceil(years), len(stated), *typed)
        self.terms = [str(term + 1) for term in range(count)]
        rates = Discount(tuple(stated)).spot_rates(np.arange(1.0, count + 1))
        self.your_flat_rate, self.your_rates = chosen("discount"), chosen("spot rate", self.terms)
        self.stated = given(rates)
        self.rates = self.your_rates.otherwise(self.your_flat_rate.otherwise(self.stated))
        self.your_flat_rate.default = given(rates[0] if len(set(rates)) == 1 else "spot rates")

    @property
    def as_option(self) -> tuple[float, ...]:
        """The shortest list of rates that stands for the curve; none if it is all 0."""
        rates = self.rates.value.tolist()
        while len(rates) > 1 and rates[-1] == rates[-2]:
            rates.pop()
        return tuple(rates) if any(rates) else ()

    def at(self, years: Floats) -> Expression:
        place = np.clip(years - 1, 0, len(self.terms) - 1)
        below = place.astype(int)
        low, high = self.rates[below], self.rates[np.minimum(below + 1, len(self.terms) - 1)]
        return select(place == below, low, low + (place - below) * (high - low))


class PresentValue:
    """The payments of a run-off, discounted along a curve."""

    def __init__(self, run_off: RunOff, curve: YieldCurve, before_end: float) -> None:
        """Discount payments that fall the share `before_end` of a period before its end."""
        self.run_off = run_off
        self.years = given(run_off.ends - before_end * np.diff(run_off.ends, prepend=0))
        self.rates = curve.at(self.years.value)
        self.factors = self.factors_at(self.rates)
        self.by_period = run_off.by_period * self.factors
        self.total = total(self.by_period)

    def factors_at(self, rates: Expression) -> Expression:
        return 1 / (1 + rates) ** self.years

    def by_origin(self, factors: Expression) -> Expression:
        return sum_of_products(Span(self.run_off.cells, 1), factors)

    def by_year(self, amounts: Expression, years: int) -> Expression:
        """Amounts by period, added up for each of so many years. The last takes all the rest."""
        year = np.minimum(np.ceil(self.run_off.ends - _TINY), years)
        inside = (np.flatnonzero(year == each) for each in range(1, years + 1))
        sums = (
            added([total(Span(amounts, 0, each[0], each[-1]))] if each.size else [])
            for each in inside
        )
        return joined(list(sums))
