"""One triangle's link ratios, their averages and the selected factors."""

import numpy as np

from xlreserve.models.chainladder.link_ratios import step_names
from xlreserve.selection import spans
from xlreserve.selection.choices import (
    AVERAGES,
    EXPONENTIAL,
    INVERSE_POWER,
    RECENT_YEARS,
    SIMPLE,
    TRIMMED,
    VOLUME,
    SelectionInputs,
)
from xlreserve.selection.defaults import DefaultSelections
from xlreserve.selection.expressions import (
    Expression,
    Operand,
    call,
    chained,
    compared,
    either,
    equal,
    exp,
    given,
    is_missing,
    joined,
    log,
    select,
    stacked,
    where,
)
from xlreserve.selection.spans import Span
from xlreserve.support.arrays import Ints, Mask, last_true
from xlreserve.triangle import Triangle

LEFT_OUT = "x"
_LEAST_FITTED, _FEWEST_FITTED = 1.00001, 3


class Diagonals:
    """The diagonals that link ratios end on, oldest first, and which of them are left out."""

    def __init__(
        self, triangle: Triangle, chosen: SelectionInputs, defaults: DefaultSelections
    ) -> None:
        ends = np.where(triangle.observed[:, 1:], triangle.calendar[:, 1:], triangle.valuation)
        self.periods, places = np.unique(ends, return_inverse=True)
        self.of_ratio: Ints = places.reshape(ends.shape)
        self.labels = [self._label(triangle, period) for period in self.periods]
        self.back = given(triangle.valuation + 1 - self.periods)
        """How far back each diagonal lies, with 1 for the latest."""
        self.marks = chosen("diagonal", self.labels)
        self.your_window = chosen("window")
        self.window = self.your_window.otherwise(defaults.window or self.back.value.max())
        self.is_left_out = where(either(self.marks.is_filled, self.back > self.window), 1, 0)

    @staticmethod
    def _label(triangle: Triangle, period: int) -> str:
        """Name a diagonal by its newest cell, which stays whatever origins and ages come and go."""
        origin, age = np.argwhere(triangle.calendar == period)[-1]
        return f"{triangle.origins[origin]} at {triangle.ages[age]}"


class LinkRatios:
    """The link ratios, by origin and period. One from 0 counts only in volume-weighted averages."""

    def __init__(
        self,
        measure: str,
        triangle: Triangle,
        amounts: Expression,
        diagonals: Diagonals,
        chosen: SelectionInputs,
        defaults: DefaultSelections,
    ) -> None:
        self.measure, self.triangle, self.steps = measure, triangle, step_names(triangle)
        self.before, self.after = amounts[:, :-1], amounts[:, 1:]
        self.known = triangle.linked
        ratios = select(self.before.value == 0, np.inf, self.after / self.before)
        self.ratios = select(self.known, ratios, np.nan)
        self.marks = chosen("left out", measure, triangle.origins, self.steps).only(self.known)
        typed_over = compared(self.ratios, f'="{LEFT_OUT}"', np.zeros_like(self.known))
        marked = either(self.marks.is_filled, diagonals.is_left_out[diagonals.of_ratio], typed_over)
        offered = self.known & np.logical_not(defaults.left_out)
        self.used = select(offered, where(marked, np.nan, self.ratios), np.nan)
        self.left_out: Mask = self.known & np.isnan(self.used.value)
        self.your_average = chosen("average", measure)
        self.average = self.your_average.otherwise(defaults.average)


class Development:
    """The LDF averages and selections of one triangle, by development period.

    `selected`, `age_to_ultimate` and `developed` end with the tail. An average with no link ratios
    falls back to the volume-weighted one. The curves are least-squares lines through ln(f - 1),
    against the period k or ln k.
    """

    def __init__(
        self, ratios: LinkRatios, chosen: SelectionInputs, defaults: DefaultSelections, tail: float
    ) -> None:
        self.ratios, self.measure, self.steps = ratios, ratios.measure, ratios.steps
        triangle, count = ratios.triangle, len(ratios.steps)
        volume = self._by_volume(ratios.known, np.nan)
        since = triangle.valuation - triangle.calendar[:, 1:]
        self.step_numbers = given(np.arange(1, count + 1))
        self.log_steps = log(self.step_numbers)
        self.log_excess = where(
            is_missing(volume), np.nan, where(volume > _LEAST_FITTED, log(volume - 1), np.nan)
        )
        self.averages = {
            VOLUME: volume,
            **{
                name: self._by_volume(
                    ratios.known & (since < years * triangle.periods_in_a_year), volume
                )
                for name, years in RECENT_YEARS.items()
            },
            **self._simple(volume),
            EXPONENTIAL: self._curve(self.step_numbers, volume),
            INVERSE_POWER: self._curve(self.log_steps, volume),
        }
        self.names = given(np.array(AVERAGES))
        self.your_factors = yours = chosen("factor", self.measure, self.steps)
        is_number = call("ISNUMBER", np.isfinite, yours)
        name = where(either(yours.is_blank, is_number), ratios.average, yours.as_text)
        self.picked = spans.by_name(stacked(list(self.averages.values())), name, self.names)
        usable = where(is_missing(self.picked), 1, where(self.picked > 0, self.picked, 1))
        stated = defaults.factors_of(self.measure, count)
        averaged = select(np.isnan(stated), usable, where(yours.is_blank, stated, usable))
        usual = self.averages[ratios.average.value.item()].value
        yours.default = given(np.where(np.isnan(stated), np.where(usual > 0, usual, 1), stated))
        self.unknown: Mask = ~(is_number.value | (self.picked.value > 0)) & np.isnan(stated)
        """The steps at which 1 stands in for a factor that the data cannot give."""
        self.your_tail = chosen("tail", self.measure)
        factors = where(is_number, yours, averaged)
        self.selected = joined([factors, self.your_tail.otherwise(tail)])
        self.tail = self.selected[-1]
        self.age_to_ultimate = chained(
            count + 1,
            1,
            lambda age, later: self.tail if age == count else self.selected[age] * later,
            backwards=True,
        )
        self.developed = 1 / self.age_to_ultimate

    def _span(self, expression: Expression, among: Mask) -> Span:
        return Span(expression, 0, among.argmax(axis=0), last_true(among.T) * among.any(axis=0))

    def _by_volume(self, among: Mask, otherwise: Operand) -> Expression:
        ratios = self.ratios
        before, after = (
            spans.total_where_present(self._span(amounts, among), self._span(ratios.used, among))
            for amounts in (ratios.before, ratios.after)
        )
        average = where(equal(before, 0), otherwise, after / before)
        return select(among.any(axis=0), average, otherwise)

    def _simple(self, volume: Expression) -> dict[str, Expression]:
        known = self.ratios.known
        used = self._span(self.ratios.used, known)
        count, total = spans.count(used), spans.total(used)
        simple = select(known.any(axis=0), where(count > 0, total / count, volume), volume)
        inner = (total - spans.highest(used) - spans.lowest(used)) / (count - 2)
        trimmed = select(known.sum(axis=0) > 2, where(count > 2, inner, simple), simple)
        return {SIMPLE: simple, TRIMMED: trimmed}

    def _curve(self, x: Expression, volume: Expression) -> Expression:
        intercept, slope = spans.straight_line(Span(self.log_excess), Span(x))
        too_few = spans.count(Span(self.log_excess)) < _FEWEST_FITTED
        return where(too_few, volume, 1 + exp(intercept + slope * x))
