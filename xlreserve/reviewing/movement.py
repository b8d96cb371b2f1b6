"""A line's development since its last close: actual against expected, and the reconciliation."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.reviewing.distribution import (
    DISCOUNTED,
    IN_A_YEAR,
    NEXT_PAYMENTS,
    UNDISCOUNTED,
    QuantileTable,
)
from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.prior_valuation import expected_development, signed_discount_factors
from xlreserve.reviewing.stored.results import Close, PriorValuation, Restatement
from xlreserve.selection.defaults import PAID
from xlreserve.selection.expressions import Expression, added, given, select, where
from xlreserve.selection.large_losses import by_measure
from xlreserve.selection.spans import total
from xlreserve.support.arrays import Floats

STEPS = {
    "opening": "Opening",
    "restated": "Restated data",
    "paid": "Paid",
    "current_origin": "Current year",
    "prior_origins": "Prior years",
    "unwind": "Unwind of discount",
    "rate_change": "Change of rates",
    "exchange": "Exchange",
    "closing": "Closing",
}
"""The steps of a reconciliation, by their names in JSON and in stored reviews."""
FROM_DISCOUNTING = ("unwind", "rate_change")
VIEWS = (DISCOUNTED, UNDISCOUNTED)
YEAR_TO_DATE = "Year to date"
_ROUNDING = 1e-9

Steps = dict[str, Expression]


class Movement:
    """A line's movement, by today's origins. The current year is never part of the prior years.

    An origin is current if it was not over at the last close, or lies in today's financial year.
    One that is older, but that the last close lacked, is restated data.
    """

    def __init__(
        self,
        work: LineEstimate,
        signed: PriorValuation,
        restated: Restatement | None = None,
        starting: Floats | None = None,
    ) -> None:
        """Work out the movement.

        If nothing was signed, `signed` is an estimate on the default selections, and `starting`
        has today's ultimates on the same selections.
        """
        self.work, self.signed, today = work, signed, work.triangle
        self.months = today.dates.months_since(signed.triangle.dates) or 0.0
        self.years = self.months / 12
        self.was_there = np.isin(today.origins, signed.triangle.origins)
        age_then, length = today.dates.ages_at_valuation - self.months, today.dates.origin_months
        self.is_added = ~self.was_there & (age_then > _ROUNDING)
        was_over = age_then > length - _ROUNDING
        if (earned := work.workings.model_inputs.earned).min() < 1 or length < 12:
            was_over &= (earned == 1) & (
                np.array(today.dates.origin_years) != today.dates.financial_year
            )
        if signed.earned is not None:
            was_over &= self.placed(signed.earned) == 1
        self.is_prior = self.was_there & was_over
        self.is_current = ~self.is_prior & ~self.is_added

        self.as_signed = given(self.placed(signed.ultimates))
        self.priors, ultimates = self.as_signed, work.workings.ultimates
        self.your_priors = self.starting = self.from_selections = None
        if starting is not None:
            self.your_priors = yours = work.workings.experience.chosen(
                "prior ultimate", today.origins
            ).only(self.was_there)
            self.priors, self.starting = yours.otherwise(self.as_signed), given(starting)
            # The actuary's selections are a change of method, unless the prior is their own too.
            self.from_selections = select(
                self.is_prior, where(yours.is_blank, ultimates - self.starting, 0), 0
            )
        self.restatement = restated
        self.restated = None
        change = select(self.was_there, ultimates - self.priors, ultimates)
        if restated or self.is_added.any():
            self.restated = select(self.is_added, ultimates, restated.ultimates if restated else 0)
            change -= self.restated
        self.current = select(self.is_current, change, 0)
        if self.from_selections:
            change -= self.from_selections
        self.changes = select(self.is_prior, change, 0)
        self.change = total(self.changes) if self.is_prior.any() else given(np.nan)
        self.expected, self.actual = {}, {}
        for measure, latest in work.workings.experience.losses.latest_as_read.items():
            if measure in signed.expected:
                before = self.placed(by_measure(signed.triangle)[measure].latest)
                before += restated.amounts[measure] if restated else 0
                self.actual[measure] = select(self.is_added, 0, latest - before)
                self.expected[measure] = self._expected(measure)
        self.quantile_tables = {
            view: QuantileTable(
                signed.spread.levels, signed.spread.gaps[view] * math.sqrt(self.years)
            )
            for view in (NEXT_PAYMENTS, IN_A_YEAR)
            if signed.spread and self.months and view in signed.spread.gaps
        }
        """The last close's one-year distributions, scaled by the square root of elapsed years."""

    def placed(self, figures: Floats) -> Floats:
        """Align the last close's figures with today's origins. A new origin has 0."""
        known = dict(zip(self.signed.triangle.origins, figures, strict=True))
        return np.array([known.get(origin, 0.0) for origin in self.work.triangle.origins])

    def _expected(self, measure: str) -> Expression:
        """The expected paid or incurred development, scaled to any prior ultimates entered."""
        expected = self.placed(
            expected_development(self.signed, measure, self.work.workings, self.years)
        )
        if self.priors is self.as_signed:
            return given(expected)
        before = self.placed(by_measure(self.signed.triangle)[measure].latest)
        left = self.as_signed.value - before
        shares = np.divide(expected, left, out=np.zeros_like(left), where=left != 0)
        return (self.priors - before) * shares

    @property
    def dropped(self) -> list[str]:
        """The signed origins that today's data lack."""
        return [x for x in self.signed.triangle.origins if x not in self.work.triangle.origins]


class Reconciliation:
    """The steps from the best estimate at the last close to today's, undiscounted and discounted.

    In present values, each origin's development is discounted at the last close's rates.
    """

    def __init__(self, movement: Movement) -> None:
        work, signed, years = movement.work, movement.signed, movement.years
        curve, payments = Discount(tuple(signed.rates)), signed.expected[PAID]
        opening = payments @ curve.factors(signed.years)
        rolled = payments @ curve.factors(np.maximum(signed.years - years, 0))
        self.opening = given(movement.placed(opening))
        self.unwind = given(movement.placed(rolled - opening))
        self.signed_rates, self.signed_factors = signed_discount_factors(signed, work.value)
        self.closing = work.value.by_origin(self.signed_factors)
        paid = movement.actual[PAID]
        restated = movement.restatement.values if movement.restatement else 0.0
        self.restated = select(movement.is_added, self.closing, restated)
        rest = self.closing + paid - self.opening - self.unwind - self.restated
        self.current = select(movement.is_current, rest, 0)
        self.prior = select(movement.is_prior, rest, 0)
        signed_value = given(signed.value)
        discounted = {
            "opening": signed_value,
            # Origins that have left the data count as a restatement.
            "restated": total(self.restated) + total(self.opening) - signed_value,
            "paid": -total(paid),
            "current_origin": total(self.current),
            "prior_origins": total(self.prior),
            "unwind": total(self.unwind),
            "rate_change": work.value.total - total(self.closing),
            "exchange": given(0.0),
            "closing": work.value.total,
        }
        self.steps = {DISCOUNTED: discounted, UNDISCOUNTED: _undiscounted_steps(movement)}


def _undiscounted_steps(movement: Movement) -> Steps:
    work, signed, restated = movement.work, movement.signed, movement.restatement
    is_dropped = np.isin(signed.triangle.origins, movement.dropped)
    changed = -(signed.ultimates - signed.triangle.latest)[is_dropped].sum()
    if restated:
        changed += (restated.ultimates - restated.amounts[PAID])[~movement.is_added].sum()
    of_added = [work.workings.unpaid[i] for i in np.flatnonzero(movement.is_added)]
    return _no_steps() | {
        "opening": given(signed.best_estimate),
        "restated": added([given(changed), *of_added]),
        "paid": -total(movement.actual[PAID]),
        "current_origin": total(movement.current),
        "prior_origins": movement.change if movement.is_prior.any() else given(0.0),
        "closing": work.best_estimate,
    }


def _no_steps() -> Steps:
    return {step: given(0.0) for step in STEPS}


def new_line_steps(work: LineEstimate) -> dict[str, Steps]:
    """The steps of a line that the last close did not have, in each view."""
    return {
        view: _no_steps() | {"restated": closing, "closing": closing}
        for view, closing in ((DISCOUNTED, work.value.total), (UNDISCOUNTED, work.best_estimate))
    }


def converted(steps: Steps, work: LineEstimate, rate: float) -> Steps:
    """The steps in the currency of the totals.

    The opening is at the earlier `rate`, and the rest at today's.
    """
    if not work.exchange and rate == 1:
        return steps
    now = {step: work.converted(amount) for step, amount in steps.items()}
    opening = steps["opening"] * rate
    return {**now, "opening": opening, "exchange": now["opening"] - opening}


def signed_steps(close: Close, view: str, is_converted: bool) -> Mapping[str, float]:
    """A signed close's reconciliation. A step that cannot be known is NaN."""
    discounted = close.converted_steps if is_converted else close.steps
    plain = close.converted_undiscounted_steps if is_converted else close.undiscounted_steps
    if view == DISCOUNTED or plain:
        return discounted if view == DISCOUNTED else plain
    # 0.3.0 stored only present values. Payments with no unwind show that its rates were 0.
    is_same = discounted["paid"] and not discounted["unwind"]
    return {
        step: x if is_same or step == "paid" or not x else math.nan
        for step, x in discounted.items()
    } | dict.fromkeys(FROM_DISCOUNTING, 0.0)


def closes_in(year: str, closes: Sequence[Close]) -> list[Close]:
    """The year's closes that were themselves reconciled."""
    return [close for close in closes if close.year == year and close.steps]


def opening_close(closes: Sequence[Close], year: str | None = None) -> Close | None:
    """The close at the start of this period or, if `year` is given, of the year to date."""
    back = 1 + (len(closes_in(year, closes)) if year else 0)
    return closes[-back] if back <= len(closes) else None


def year_heading(first: Close | None, year: str) -> str:
    """The heading of the year to date. It names the opening date if that is not a year-end."""
    if first is None:
        return YEAR_TO_DATE
    is_last_year = not (first.year + year).isdecimal() or int(year) - int(first.year) == 1
    return YEAR_TO_DATE if first.is_year_end and is_last_year else f"All since {first.date}"


def year_to_date(steps: Steps, earlier: Sequence[Mapping[str, float]]) -> Steps:
    """Add the reconciliations of the year's earlier closes to this period's."""

    def plus(step: str, amount: float) -> Expression:
        if math.isnan(amount):
            return given(math.nan)
        return steps[step] + amount if amount else steps[step]

    moves = [step for step in STEPS if step not in ("opening", "closing")]
    before = {step: sum(each[step] for each in earlier) for step in moves}
    so_far = {step: plus(step, amount) for step, amount in before.items()}
    return {
        "opening": plus("opening", -sum(before.values())),
        **so_far,
        "closing": steps["closing"],
    }
