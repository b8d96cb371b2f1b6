"""Conversion of a fit of full origins and whole periods into the reserve at the valuation date."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from xlreserve.errors import ModelError
from xlreserve.fitting.base import Fit
from xlreserve.fitting.series_options import by_label
from xlreserve.fitting.settings import ModelSettings
from xlreserve.fitting.valuation.earned import (
    Earned,
    earned_shares,
    premium_multiples,
    restated_premium_notes,
)
from xlreserve.fitting.valuation.earned_portion import EarnedPortion
from xlreserve.fitting.valuation.grid import DevelopmentGrid, development_grid
from xlreserve.fitting.valuation.interim_estimates import MethodBasis, interim_estimate
from xlreserve.fitting.valuation.interim_fit import InterimFit
from xlreserve.fitting.valuation.refit import blended_with_refit
from xlreserve.sheet.cells import non_negative
from xlreserve.sheet.lists import items
from xlreserve.sheet.options import GivenOptions, settings_from, without
from xlreserve.support.arrays import Floats
from xlreserve.support.cache import cached
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class Valuation:
    """A triangle at its valuation date, with the earned share of each origin."""

    as_given: Triangle
    option: Earned

    @cached_property
    def _restatement(self) -> Floats:
        return premium_multiples(self.as_given, self.option.earned)

    @cached_property
    def data(self) -> Triangle:
        """The triangle, with the premium of the exposure that is being reserved."""
        notes = restated_premium_notes(self.as_given, self._restatement)
        return _with_scaled_premium(self.as_given, self._restatement, *notes)

    @cached_property
    def shares(self) -> Floats:
        return earned_shares(self.as_given, self.option.earned)

    @cached_property
    def whole(self) -> Triangle:
        """The data, with the premium of whole origins in place of what has been earned."""
        return _with_scaled_premium(self.data, 1 / self.shares)

    @cached_property
    def development_grid(self) -> DevelopmentGrid:
        return development_grid(self.whole)

    @property
    def is_plain(self) -> bool:
        """Whether every origin is fully earned and the diagonals are evenly spaced."""
        return self.development_grid.parts == 1 and bool((self.shares == 1).all())

    def at(self, earlier: Triangle, keeps_earned: bool) -> "Valuation":
        """An earlier part of `as_given`, with the premium that had been earned by then."""
        option = self.option.for_earlier(self.data, earlier) if keeps_earned else Earned()
        rows = [self.data.origins.index(name) for name in earlier.origins]
        change = earned_shares(earlier, option.earned) * (self._restatement / self.shares)[rows]
        return Valuation(_with_scaled_premium(earlier, change), option)

    def fitted_settings(self, settings: ModelSettings) -> ModelSettings:
        """The model's settings, for those origins that the whole periods have."""
        if self.development_grid.parts > 1:
            settings = settings.for_origins(self.whole, self.development_grid.regular)
        return _with_earned_shares(settings, self.shares[self.development_grid.rows])

    def reserve(self, fit: Fit, basis: MethodBasis, refit: Callable[[Triangle], Fit]) -> Fit:
        """The fit of the reserve at the valuation date.

        `fit` is fitted to `development_grid.regular`, with its tail and inflation. `refit` fits
        another triangle in the same way.
        """
        if fit.triangle.shape != self.development_grid.regular.shape:
            raise ModelError(
                "An origin that is still to come has no place in a reserve of the accidents so "
                "far, or between two whole diagonals. Leave out the options that add it."
            )
        levels, pattern = basis.levels(fit), basis.pattern(fit, incurred=False)
        whole, at = self.whole, self.development_grid
        if at.parts > 1:
            basis = replace(basis, settings=_with_earned_shares(basis.settings, self.shares))
            estimate = interim_estimate(fit, basis, whole, at)
            estimate = blended_with_refit(estimate, fit, basis, whole, at, refit)
            fit, levels = InterimFit(fit, whole, at, estimate), estimate.levels
        if (self.shares == 1).all():
            return fit
        return EarnedPortion(fit, self.data, self.option.earned, levels, pattern)


def whole_periods(data: Triangle, given: GivenOptions) -> tuple[Triangle, GivenOptions]:
    """The evenly spaced diagonals, on which forecasts are tested, and the options for those."""
    if development_grid(data).parts == 1:
        return data, given
    given = by_label(given, data)
    today, options = Valuation(data, settings_from(Earned, given)), without(given, Earned)
    ratios = items("loss_ratio", given.get("loss_ratio", 0), non_negative)
    if len(ratios) == len(data.origins):
        options["loss_ratio"] = [ratios[i] for i in today.development_grid.rows]
    return today.development_grid.regular, options


def _with_earned_shares(settings: ModelSettings, shares: Floats) -> ModelSettings:
    return settings if (shares == 1).all() else settings.with_earned_shares(shares)


def _with_scaled_premium(data: Triangle, multiples: Floats, *notes: str) -> Triangle:
    if data.exposure is None or (multiples == 1).all():
        return data
    exposure = data.exposure * multiples
    facts = replace(data.facts, premium=None)  # so that it is not scaled again
    incurred = data.incurred and replace(data.incurred, exposure=exposure, facts=facts)
    return cached(
        ("premium times", data, multiples.tobytes(), *notes),
        lambda: replace(
            data, exposure=exposure, incurred=incurred, facts=facts, notes=(*data.notes, *notes)
        ),
        lambda found: 100 * found.cumulative.size,
    )
