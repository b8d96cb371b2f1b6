"""A line's development since its last close: actual against expected, and the reconciliation."""

import math

import numpy as np

from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.reviewing.distribution import IN_A_YEAR, NEXT_PAYMENTS, QuantileTable
from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.prior_valuation import expected_development, signed_discount_factors
from xlreserve.reviewing.stored.results import PriorValuation, Restatement
from xlreserve.selection.choices import InputCells
from xlreserve.selection.defaults import PAID
from xlreserve.selection.expressions import Expression, added, given, select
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
_ROUNDING = 1e-9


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
        yours: InputCells | None = None,
    ) -> None:
        """Work out the movement. `yours` are cells for the prior ultimates, if none were signed."""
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
        self.priors = (
            yours.only(self.was_there).otherwise(self.as_signed) if yours else self.as_signed
        )
        ultimates = work.workings.ultimates
        self.restatement = restated
        self.restated = None
        change = select(self.was_there, ultimates - self.priors, ultimates)
        if restated or self.is_added.any():
            self.restated = select(self.is_added, ultimates, restated.ultimates if restated else 0)
            change -= self.restated
        self.current = select(self.is_current, change, 0)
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
            if signed.spread and view in signed.spread.gaps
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
    """The steps from the present value at the last close to today's.

    Each origin's development is discounted at the last close's rates.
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
        self.steps = {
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


def new_line_steps(work: LineEstimate) -> dict[str, Expression]:
    """The steps of a line that the last close did not have."""
    return {
        step: work.value.total if step in ("restated", "closing") else given(0.0) for step in STEPS
    }


def converted(
    steps: dict[str, Expression], work: LineEstimate, rate: float
) -> dict[str, Expression]:
    """The steps in the currency of the totals.

    The opening is at the earlier `rate`, and the rest at today's.
    """
    if not work.exchange and rate == 1:
        return steps
    now = {step: work.converted(amount) for step, amount in steps.items()}
    opening = steps["opening"] * rate
    return {**now, "opening": opening, "exchange": now["opening"] - opening}


def year_to_date(
    steps: dict[str, Expression], earlier: list[dict[str, float]]
) -> dict[str, Expression]:
    """Add the reconciliations of the year's earlier closes to this period's."""
    moves = [step for step in STEPS if step not in ("opening", "closing")]
    before = {step: sum(each[step] for each in earlier) for step in moves}
    so_far = {
        step: added([steps[step], given(x)]) if x else steps[step] for step, x in before.items()
    }
    opening = steps["opening"] - sum(before.values()) if earlier else steps["opening"]
    return {"opening": opening, **so_far, "closing": steps["closing"]}
