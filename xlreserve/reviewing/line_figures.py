"""A line's headline figures, as formulas on its selections and on the last run's results."""

import math
from dataclasses import replace

import numpy as np

from xlreserve.periods.calendar import Calendar
from xlreserve.reviewing.distribution import DISCOUNTED, UNDISCOUNTED, LiveDistribution
from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.movement import (
    Movement,
    Reconciliation,
    Steps,
    closes_in,
    converted,
    new_line_steps,
    signed_steps,
    year_to_date,
)
from xlreserve.reviewing.prior_valuation import EstimatedPrior, as_prior_valuation
from xlreserve.reviewing.stored.results import Close, CloseHistory, ReserveVariability, Restatement
from xlreserve.selection.choices import REMARKS
from xlreserve.selection.expressions import Expression, given

HEADINGS = {
    "best_estimate": "Best estimate",
    "booked": "Booked",
    "chance_enough": "Chance booked is enough",
    "discount": "Discount",
    "risk_adjustment": "Risk adjustment",
    "capital": "One-year capital",
    "capital_margin": "Cost-of-capital margin",
    "prior_year_movement": "Prior-year movement",
    "case": "Case reserves",
    "ibnr": "IBNR",
    "ulae": "Claims handling",
    "margin_held": "Margin held",
    "present_value": "Discounted",
    "unearned": "Not yet earned",
    "last_best_estimate": "Best estimate last time",
    "last_booked": "Booked last time",
    "prior_year_to_date": "Prior-year movement, year to date",
}
"""The headings of a line's or a total's figures, by their names in JSON."""


class LineFigures:
    def __init__(
        self,
        work: LineEstimate,
        dates: Calendar,
        spread: ReserveVariability | None,
        history: CloseHistory,
        restated: Restatement | None = None,
        rebuilt: EstimatedPrior | None = None,
    ) -> None:
        """Work out the figures of the close that `dates` gives.

        `rebuilt` estimates the prior valuation if none was signed.
        """
        self.work, self.history, signed = work, history, history.signed
        self.range = LiveDistribution(work, spread) if spread else None
        self.movement = self.reconciliation = None
        self.steps = new_line_steps(work) if history.has_joined else {}
        """The reconciliation to the last close in each view, if there was a last close."""
        if signed:
            self.movement = Movement(work, signed, restated)
            self.reconciliation = Reconciliation(self.movement)
            self.steps = self.reconciliation.steps
        elif rebuilt:
            self.movement = Movement(work, rebuilt.prior, None, rebuilt.today)
        rate = history.closes[-1].exchange if history.closes else 1.0
        self.last_exchange = work.rate if math.isnan(rate) else rate
        self.converted_steps = {
            view: converted(steps, work, self.last_exchange) for view, steps in self.steps.items()
        }
        newest = (
            f"{work.triangle.origins[-1]} at {work.triangle.ages[work.triangle.latest_age[-1]]}"
        )
        self.dates, self.date = dates, dates.valuation_date() or newest
        self.year = dates.financial_year

        def missing() -> Expression:
            return given(np.nan)

        self.figures = {
            "best_estimate": work.best_estimate,
            "booked": work.booked,
            "chance_enough": self.range.chance_enough if self.range else missing(),
            "discount": work.discount_amount,
            "risk_adjustment": self.range.risk_adjustment if self.range else missing(),
            "capital": self.range.capital if self.range else missing(),
            "capital_margin": self.range.capital_margin if self.range else missing(),
            "prior_year_movement": self.movement.change
            if self.movement and not history.has_joined
            else missing(),
            "case": work.case,
            "ibnr": work.ibnr,
            "ulae": work.ulae,
            "margin_held": work.margin_held,
            "present_value": work.value.total,
            "unearned": work.unearned,
            "last_best_estimate": given(signed.best_estimate if signed else np.nan),
            "last_booked": given(signed.booked if signed else np.nan),
            "prior_year_to_date": self.year_to_date(UNDISCOUNTED)["prior_origins"]
            if signed
            else missing(),
        }

    def year_to_date(self, view: str, is_converted: bool = False) -> Steps:
        """The reconciliation of the year to date, in the line's currency or that of the totals."""
        closes = closes_in(self.year, self.history.closes)
        steps = self.converted_steps if is_converted else self.steps
        return year_to_date(steps[view], [signed_steps(x, view, is_converted) for x in closes])

    def _stored_steps(self, view: str) -> tuple[dict[str, float], dict[str, float]]:
        own, in_total = (
            {step: float(amount) for step, amount in each.get(view, {}).items()}
            for each in (self.steps, self.converted_steps)
        )
        return own, in_total

    def as_signed(self) -> CloseHistory:
        """The history that the next close starts from."""
        work, spread = self.work, None
        years = np.array(work.triangle.dates.origin_years)
        ultimates = work.workings.ultimates.value
        if self.range:
            scale = float(self.range.scale)
            gaps = {view: scale * each for view, each in self.range.spread.gaps.items()}
            spread = replace(self.range.spread, gaps=gaps)
        close = Close(
            self.date,
            self.year,
            {year: float(ultimates[years == year].sum()) for year in dict.fromkeys(years.tolist())},
            *self._stored_steps(DISCOUNTED),
            float(self.figures["risk_adjustment"]),
            work.rate,
            self.dates.is_year_end,
            *self._stored_steps(UNDISCOUNTED),
        )
        chosen = work.workings.experience.chosen.selections.items()
        selections = [(key, value) for key, value in chosen if key[0] not in REMARKS]
        signed = replace(as_prior_valuation(work), spread=spread, selections=selections)
        return CloseHistory([*self.history.closes, close], signed)


def number_or_none(figure: Expression | float) -> float | None:
    return float(figure) if math.isfinite(float(figure)) else None
