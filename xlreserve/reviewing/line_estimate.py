"""The figures of a line that follow from its selections by formula."""

import numpy as np

from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.reviewing.options import ClaimsHandling
from xlreserve.selection.expressions import Expression, added, given, if_present, larger, where
from xlreserve.selection.methods import B_F, CAPE_COD
from xlreserve.selection.run_off import PresentValue, YieldCurve
from xlreserve.selection.spans import total
from xlreserve.selection.workings import Experience, ModelInputs, Workings
from xlreserve.sheet.cells import amount
from xlreserve.sheet.options import GivenOptions, settings_from

_POINT, _POINTS_OF_LOSS_RATIO = 0.01, 0.05


class LineEstimate:
    def __init__(
        self,
        experience: Experience,
        model_inputs: ModelInputs,
        options: GivenOptions,
        rate: float | None = None,
    ) -> None:
        """Work out the figures.

        `rate` is the given rate of exchange: None for a line that needs none, NaN if unknown.
        """
        chosen = experience.chosen
        self.workings = workings = Workings(experience, model_inputs)
        self.triangle, self.best_estimate = workings.triangle, workings.best_estimate
        self.discount = settings_from(Discount, options)
        self.curve = YieldCurve(chosen, self.discount.discount, workings.payments.ends[-1])
        self.value = PresentValue(workings.payments, self.curve, self.discount.before_end)
        self.discount_amount = self.best_estimate - self.value.total

        self.your_booked, self.your_ulae = chosen("booked"), chosen("ulae")
        booked = amount("booked", options["booked"]) if "booked" in options else np.nan
        self.booked = self.your_booked.otherwise(booked)
        self.margin_held = if_present(self.booked, self.booked - self.best_estimate)
        self.case = total(workings.case) if workings.case else given(np.nan)
        self.ibnr = total(workings.ibnr) if workings.ibnr else given(np.nan)
        self.ulae_ratio = self.your_ulae.otherwise(settings_from(ClaimsHandling, options).ulae)
        handled = (
            larger(self.ibnr, 0) + self.case / 2 if workings.case else larger(self.best_estimate, 0)
        )
        self.ulae = self.ulae_ratio * handled
        self.unearned = total(workings.unearned) if workings.unearned else given(0.0)
        self.your_exchange = None if rate is None else chosen("exchange")
        self.exchange = self.your_exchange and self.your_exchange.otherwise(np.asarray(rate))

        payments = workings.payments.by_period
        self.with_inflation = payments * (1 + _POINT) ** self.value.years
        self.at_higher_rates = payments * self.value.factors_at(self.value.rates + _POINT)
        follows = workings.your_ultimates.is_blank
        self.from_tail = where(follows, workings.weighted * _POINT, 0)
        self.from_loss_ratio = self._from_loss_ratio(follows)

    def _from_loss_ratio(self, follows: Expression) -> Expression | None:
        workings, headings = self.workings, list(self.workings.estimates)
        if not workings.expected:
            return None
        shares = [
            added([workings.weights[:, headings.index(m.heading(x))] for m in (B_F, CAPE_COD)])
            * (1 - basis.developed)
            for x, basis in workings.bases.items()
        ]
        return where(follows, _POINTS_OF_LOSS_RATIO * workings.expected.premium * added(shares), 0)

    @property
    def sensitivities(self) -> dict[str, Expression]:
        """The effect of each change on the best estimate, or for interest on its present value."""
        from_loss_ratio = total(self.from_loss_ratio) if self.from_loss_ratio else given(0.0)
        return {
            "Inflation 1 point a year higher": total(self.with_inflation) - self.best_estimate,
            "Interest 1 point higher": total(self.at_higher_rates) - self.value.total,
            "A tail that adds 1% to ultimates": total(self.from_tail),
            "Expected loss ratios 5 points higher": from_loss_ratio,
        }

    def less_large_losses(self, reserve: Expression) -> Expression:
        """The reserve less the unpaid of the large losses, which the model does not cover."""
        events = self.workings.experience.losses.events
        return reserve - added([x.unpaid for x in events]) if events else reserve

    @property
    def rate(self) -> float:
        """The rate of exchange: 1 for a line that needs none, and NaN if it is lacking."""
        return float(self.exchange) if self.exchange else 1.0

    def converted(self, figure: Expression) -> Expression:
        """The figure in the currency of the totals."""
        if not self.exchange:
            return figure
        if figure is self.booked or figure is self.margin_held or np.isnan(figure.value).any():
            return if_present(figure, figure * self.exchange)
        return figure * self.exchange
