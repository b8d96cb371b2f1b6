"""A standard method in a cell: its own formula gives the estimate, and its model the errors."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.fitting.adjustments.centred import Centred
from xlreserve.fitting.adjustments.inflation import Inflated, UncertainInflation
from xlreserve.fitting.adjustments.on_incurred import IncurredAsPayments
from xlreserve.fitting.base import ExpectedLossFit, Fit
from xlreserve.fitting.model import Model
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.fitting.valuation.interim_estimates import Rule
from xlreserve.fitting.valuation.rescaled_errors import shares_by_size
from xlreserve.fitting.valuation.valuation import Valuation
from xlreserve.models.catalogue import find_model, in_catalogue
from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.defaults import INCURRED, PAID, DefaultSelections
from xlreserve.selection.expected_losses import ExpectedLosses
from xlreserve.selection.expressions import given
from xlreserve.selection.interpolated_pattern import InterpolatedPattern
from xlreserve.selection.methods import METHODS, Method, MethodInputs
from xlreserve.sheet.cells import spelling
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

_ROUNDING = 1e-10


@dataclass(frozen=True)
class StandardModel(Model):
    """A standard method, whose formula takes the model's factors and tail as its selections."""

    method: Method
    gives_only_errors: ClassVar[bool] = True

    def centred(self, fit: Fit, whole_periods: Fit, valuation: Valuation, rule: Rule) -> Fit:
        ultimates = valuation.data.latest + fit.reserves
        is_cut_short = rule.ends_at_last_age and rule.on_incurred
        is_inflated = isinstance(whole_periods, Inflated | UncertainInflation)
        if is_cut_short or is_inflated or np.any(_tail_left_out(whole_periods)):
            gaps = self._gaps_before_payment(whole_periods, valuation, rule)
        else:
            gaps = (
                self._ultimates(whole_periods, rule, valuation.whole, valuation.shares) - ultimates
            )
        if not np.isfinite(gaps).all():
            raise ModelError("These factors give no finite ultimate. Check for a factor near 0.")
        gaps[np.abs(gaps) <= _ROUNDING * np.abs([*ultimates, *valuation.data.latest]).max()] = 0
        note = (
            f"The estimate is that of the method {self.method.name}. The errors, the timing and "
            f"the other notes are those of {self.method.model}, whose reserve is moved by "
            f"{gaps.sum():,.2f}."
        )
        return Centred(fit, gaps, note) if gaps.any() else fit

    def _ultimates(self, fit: Fit, rule: Rule, whole: Triangle, earned: Floats) -> Floats:
        """The method's ultimates for the accidents so far. `whole` has whole origins' premium."""
        expected = None
        if self.method.needs_premium:
            premium = earned * whole.required_exposure(self.method.name, or_no_business=True)
            defaults = DefaultSelections.of_loss_ratios(rule.settings, whole)
            expected = ExpectedLosses(whole, premium, SelectionInputs(), defaults)
        measure, pattern = (
            INCURRED if rule.on_incurred else PAID,
            rule.pattern(fit, rule.on_incurred),
        )
        basis = MethodInputs(
            given(rule.developed(whole).latest),
            InterpolatedPattern(development_grid(whole), earned).developed(measure, given(pattern)),
            given(earned * rule.open_claims(whole)),
            expected,
            given(rule.incurred_tail(fit)),
        )
        return self.method.estimate(basis).ultimates.value

    def _gaps_before_payment(self, fit: Fit, valuation: Valuation, rule: Rule) -> Floats:
        """How far the method lies from its model at constant prices, inflated as payments are.

        An origin that began after the last whole diagonal takes the gap of the one before it.
        """
        rows, prices = (
            valuation.development_grid.rows,
            np.ones(len(valuation.development_grid.rows)),
        )
        while isinstance(fit, UncertainInflation | Inflated | IncurredAsPayments):
            if isinstance(fit, Inflated):
                paces = shares_by_size(fit.base.expected, fit.cells.origin)
                prices += fit.sum_by_origin(paces * (fit.scale - 1))
            fit = fit.base
        rule = Rule(valuation.fitted_settings(rule.settings), False, rule.tail)
        earned = valuation.shares[rows]
        ultimates = fit.triangle.latest + fit.reserves - (1 - earned) * rule.levels(fit)
        gaps = self._ultimates(fit, rule, fit.triangle, earned) - ultimates - _tail_left_out(fit)
        return valuation.shares * np.interp(
            np.arange(len(valuation.shares)), rows, gaps * prices / earned
        )


def _tail_left_out(fit: Fit) -> Floats | float:
    """The tail's share of expected losses, which a back-test forecasts no payment of."""
    fit = fit.base if isinstance(fit, IncurredAsPayments) else fit
    return (fit.tail_factor - 1) * fit.expected_losses if isinstance(fit, ExpectedLossFit) else 0.0


def standard_model(name: str) -> StandardModel | None:
    """The standard method of this name. Any name of the catalogue's model of that name will do."""
    for method in METHODS:
        namesake = in_catalogue(method.name)
        if spelling(name) == spelling(method.name) or (namesake and namesake == in_catalogue(name)):
            model = find_model(method.model)
            if model == namesake:
                return StandardModel(
                    model.index, model.name, model.location, model.description, method
                )
            description = f"The method {method.name}, with the errors of {model.name}"
            return StandardModel(0, method.name, model.location, description, method)
    return None
