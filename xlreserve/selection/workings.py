"""The ultimates and the payments that follow from a line's losses and selections."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlreserve.fitting.adjustments.tail_curve import MOST_PERIODS
from xlreserve.selection import spans
from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.defaults import INCURRED, PAID, DefaultSelections
from xlreserve.selection.development import Development, Diagonals, LinkRatios
from xlreserve.selection.expected_losses import ExpectedLosses, usable_premium
from xlreserve.selection.expressions import Expression, added, given, own_cell, stacked, where
from xlreserve.selection.interpolated_pattern import InterpolatedPattern
from xlreserve.selection.large_losses import LossData, by_measure
from xlreserve.selection.methods import CHAIN_LADDER, METHODS, MethodEstimate, MethodInputs
from xlreserve.selection.run_off import RunOff, earned_weights
from xlreserve.selection.spans import Span
from xlreserve.selection.tail_duration import periods_at_last_pace
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

MODEL = "Model"
STANDARD_METHODS_WEIGHT = 0.5
"""The standard methods' share of the default weights. The model has the rest."""
_MIN_CLOSING_PERIODS = 10


class Experience:
    """The losses and link ratios after the actuary's exclusions, for the methods and the model."""

    def __init__(
        self,
        triangle: Triangle,
        chosen: SelectionInputs,
        defaults: DefaultSelections,
        unusual: Collection[str] = (),
    ) -> None:
        self.chosen, self.losses = chosen, LossData(triangle, chosen, unusual)
        self.triangle, self.development_grid = self.losses.triangle, self.losses.development_grid
        regular = self.development_grid.regular
        self.defaults = defaults
        self.diagonals = Diagonals(regular, chosen, self.defaults)
        self.ratios = {
            measure: LinkRatios(
                measure, each, self.losses.amounts[measure], self.diagonals, chosen, self.defaults
            )
            for measure, each in by_measure(regular).items()
        }


@dataclass(frozen=True)
class ModelInputs:
    """What the workings take from the options and from the model. Amounts are by origin."""

    earned: Floats
    model: Floats | None = None
    """The model's ultimates."""
    tails: dict[str, float] = field(default_factory=dict)
    """The default tail factors, by measure. A tail on paid replaces open case reserves."""
    model_tail: float = 1.0
    """The tail on the leading triangle that the model's ultimates already hold."""
    open_claims: Floats | None = None
    """Case reserves that are expected to be open at the last age."""
    closing: float | None = None
    """The periods over which the open claims are paid."""
    paid_tail_on_incurred: Floats | None = None
    """What a paid tail among the options adds to the incurred methods, in place of open claims."""


class Workings:
    """The methods' ultimates, their weighted average, and the selected ultimates.

    The leading triangle is incurred if there is one, and otherwise paid. Its tail also applies to
    the model, and to the paid methods unless they have their own.
    """

    def __init__(self, experience: Experience, model_inputs: ModelInputs) -> None:
        self.experience, self.model_inputs = experience, model_inputs
        chosen, losses, defaults = experience.chosen, experience.losses, experience.defaults
        self.triangle, self.origins = losses.as_read, losses.as_read.origins
        self.developments = {
            measure: Development(ratios, chosen, defaults, model_inputs.tails.get(measure, 1.0))
            for measure, ratios in experience.ratios.items()
        }
        self.lead = self.developments.get(INCURRED, self.developments[PAID])
        premium = usable_premium(self.triangle)
        self.expected = None
        if premium is not None:
            self.expected = ExpectedLosses(self.triangle, premium, chosen, defaults)
        self.date = InterpolatedPattern(experience.development_grid, model_inputs.earned)
        self.earned, self.progress = self.date.earned, self.date.expected_progress
        self.open_claims = (
            None if model_inputs.open_claims is None else given(model_inputs.open_claims)
        )
        self.bases = self._method_inputs()

        usable = [m for m in METHODS if self.expected or not m.needs_premium]
        pairs = [(method, measure) for method in usable for measure in self.bases]
        self.estimates = {m.heading(x): m.estimate(self.bases[x]) for m, x in pairs}
        shares = {
            m.heading(x): STANDARD_METHODS_WEIGHT
            / len(self.bases)
            * m.starting_share(self.bases[x])
            for m, x in pairs
            if m.starting_share
        }
        self.model_as_run = None
        if model_inputs.model is not None:
            self.model_as_run = given(model_inputs.model)
            tail = self.lead.tail
            tail = tail if model_inputs.model_tail == 1 else tail / model_inputs.model_tail
            self.estimates[MODEL] = MethodEstimate(self.model_as_run * tail)
        self._weigh(shares)
        self._select()

    def _method_inputs(self) -> dict[str, MethodInputs]:
        latest, model_inputs = self.experience.losses.latest, self.model_inputs
        bases = {
            x: MethodInputs(latest[x], self.date.developed(x, each.developed), None, self.expected)
            for x, each in self.developments.items()
        }
        if self.open_claims and PAID not in model_inputs.tails:
            has_no_tail = self.developments[PAID].your_tail.is_blank
            bases[PAID] = replace(
                bases[PAID],
                after=where(has_no_tail, self.open_claims, 0),
                incurred_tail=where(has_no_tail, self.lead.tail, 1),
            )
        if self.open_claims and model_inputs.paid_tail_on_incurred is not None:
            bases[INCURRED] = replace(
                bases[INCURRED], after=given(model_inputs.paid_tail_on_incurred)
            )
        return bases

    def _weigh(self, shares: dict[str, Expression]) -> None:
        """Set the weights. An entered row is scaled to sum to 1, and a blank row is the default."""
        whole, headings = added(list(shares.values())), list(self.estimates)
        if MODEL in self.estimates:
            shares[MODEL] = 1 - whole
        else:
            shares = {heading: share / whole for heading, share in shares.items()}
        self.your_weights = yours = self.experience.chosen("weight", self.origins, headings)
        yours.default = stacked([shares.get(heading, 0.0) for heading in headings], 1)
        typed = own_cell(yours, np.nan_to_num(yours.value))
        is_typed = spans.count_filled(yours, 1) > 0
        scaled = typed / spans.total(Span(yours, 1))[:, None]
        self.weights = where(is_typed[:, None], scaled, yours.default)
        self.by_method = stacked([each.ultimates for each in self.estimates.values()], 1)

    def _select(self) -> None:
        losses = self.experience.losses
        self.weighted = spans.sum_of_products(Span(self.by_method, 1), Span(self.weights, 1))
        self.set_aside = None
        if losses.events:
            self.set_aside = losses.by_origin([event.ultimate for event in losses.events])
        self.your_ultimates = self.experience.chosen("ultimate", self.origins)
        self.ultimates = self.your_ultimates.otherwise(
            self.weighted + self.set_aside if self.set_aside else self.weighted
        )
        self.paid, self.incurred = losses.latest_as_read[PAID], losses.latest_as_read.get(INCURRED)
        self.unpaid = self.ultimates - self.paid
        self.case = self.incurred and self.incurred - self.paid
        self.ibnr = self.incurred and self.ultimates - self.incurred
        self.best_estimate = spans.total(self.unpaid)
        self.unearned = self.earned and self.weighted * (1 / self.earned - 1)
        """The expected losses on unearned exposure, in proportion to those on earned exposure."""

        self.your_closing = self.experience.chosen("closing")
        if self.model_inputs.closing is None:
            step = self.experience.development_grid.regular.step
            self.closing = self.your_closing.otherwise(periods_at_last_pace(self.lead, step))
            room = MOST_PERIODS * step
        else:
            self.closing = self.your_closing.otherwise(self.model_inputs.closing)
            room = _MIN_CLOSING_PERIODS
        self.most_closing = max(math.ceil(float(self.closing) - 1e-9), room)
        self.payments = self.run_off(PAID, self.unpaid)

    def run_off(self, measure: str, amounts: Expression) -> RunOff:
        basis = self.bases[measure]
        return RunOff(
            self.developments[measure],
            self.experience.development_grid,
            self.date.progress.get(measure),
            earned_weights(
                self.experience.development_grid, self.model_inputs.earned, self.triangle, measure
            ),
            self.closing,
            self.most_closing,
            self.ultimates,
            basis.after and self.ultimates - basis.remove_tail_and_open_case(self.ultimates),
            amounts,
        )

    @property
    def chain_ladders(self) -> Sequence[str]:
        return [CHAIN_LADDER.heading(measure) for measure in self.bases]
