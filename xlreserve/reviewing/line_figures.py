"""A line's headline figures, as formulas on its selections and on the last run's results."""

import math
from dataclasses import replace

import numpy as np

from xlreserve.reviewing.distribution import LiveDistribution
from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.movement import (
    Movement,
    Reconciliation,
    converted,
    new_line_steps,
    year_to_date,
)
from xlreserve.reviewing.prior_valuation import as_prior_valuation
from xlreserve.reviewing.stored.results import (
    Close,
    CloseHistory,
    PriorValuation,
    ReserveVariability,
    Restatement,
)
from xlreserve.selection.choices import REMARKS
from xlreserve.selection.expressions import Expression, given

YEAR_TO_DATE = "Year to date"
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
}
"""The headings of a line's or a total's figures, by their names in JSON."""


class LineFigures:
    def __init__(
        self,
        work: LineEstimate,
        spread: ReserveVariability | None,
        history: CloseHistory,
        restated: Restatement | None = None,
        rebuilt: PriorValuation | None = None,
    ) -> None:
        """Work out the figures. `rebuilt` estimates the prior valuation if none was signed."""
        self.work, self.history, signed = work, history, history.signed
        self.range = LiveDistribution(work, spread) if spread else None
        self.movement = self.reconciliation = self.your_priors = None
        self.steps = new_line_steps(work) if history.has_joined else {}
        if signed:
            self.movement = Movement(work, signed, restated)
            self.reconciliation = Reconciliation(self.movement)
            self.steps = self.reconciliation.steps
        elif rebuilt:
            self.your_priors = work.workings.experience.chosen(
                "prior ultimate", work.triangle.origins
            )
            self.movement = Movement(work, rebuilt, None, self.your_priors)
        last = history.closes[-1] if history.closes else None
        self.last_exchange = last.exchange if last else 1.0
        self.converted_steps = self.steps and converted(self.steps, work, self.last_exchange)
        newest = (
            f"{work.triangle.origins[-1]} at {work.triangle.ages[work.triangle.latest_age[-1]]}"
        )
        self.date = work.triangle.dates.valuation_date() or newest
        self.year = year = work.triangle.dates.financial_year
        self.this_year = [x for x in history.closes if x.year == year and x.steps]
        """The year's earlier closes that were themselves reconciled."""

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
            "prior_year_movement": self.movement.change if self.movement else missing(),
            "case": work.case,
            "ibnr": work.ibnr,
            "ulae": work.ulae,
            "margin_held": work.margin_held,
            "present_value": work.value.total,
            "unearned": work.unearned,
            "last_best_estimate": given(signed.best_estimate if signed else np.nan),
            "last_booked": given(signed.booked if signed else np.nan),
        }

    @property
    def year_to_date(self) -> dict[str, Expression]:
        return year_to_date(self.steps, [dict(close.steps) for close in self.this_year])

    def opening_close(self, of_the_year: bool) -> Close | None:
        """The close at the start of this period or, with `of_the_year`, of the year to date."""
        back = 1 + (len(self.this_year) if of_the_year else 0)
        return self.history.closes[-back] if back <= len(self.history.closes) else None

    @property
    def year_heading(self) -> str:
        """The heading of the year-to-date row. It names the date if that is not a year-end."""
        first = self.opening_close(True)
        if first is None:
            return YEAR_TO_DATE
        is_last_year = (
            not (first.year + self.year).isdecimal() or int(self.year) - int(first.year) == 1
        )
        return YEAR_TO_DATE if first.is_year_end and is_last_year else f"All since {first.date}"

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
            {step: float(amount) for step, amount in self.steps.items()},
            {step: float(amount) for step, amount in self.converted_steps.items()},
            float(self.figures["risk_adjustment"]),
            float(work.exchange) if work.exchange else 1.0,
            work.triangle.dates.is_year_end,
        )
        chosen = work.workings.experience.chosen.selections.items()
        selections = [(key, value) for key, value in chosen if key[0] not in REMARKS]
        signed = replace(as_prior_valuation(work), spread=spread, selections=selections)
        return CloseHistory([*self.history.closes, close], signed)


def number_or_none(figure: Expression) -> float | None:
    return float(figure) if math.isfinite(float(figure)) else None
