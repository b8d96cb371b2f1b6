"""A line's model, fitted to the losses and the link ratios that the actuary has kept."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from xlreserve.errors import InputError, ModelError, join_truncated
from xlreserve.fitting import case_reserves
from xlreserve.fitting.adjustments.booked import Booked
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.adjustments.on_incurred import DevelopedMeasure
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.adjustments.tail_rule import leading_tail_key
from xlreserve.fitting.data_selection import most_link_ratios
from xlreserve.fitting.projection import Projection
from xlreserve.fitting.valuation.earned import Earned
from xlreserve.fitting.valuation.given_tail import with_tails_from_whole_age
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.fitting.valuation.valuation import Valuation
from xlreserve.models.mixture import PerMeasureOptions
from xlreserve.notes import warning
from xlreserve.reviewing.options import ClaimsHandling
from xlreserve.selection.choices import RECENT_YEARS
from xlreserve.selection.defaults import EARNED_ONLY, INCURRED, PAID
from xlreserve.selection.development import LinkRatios
from xlreserve.selection.projections import chosen_model, project
from xlreserve.selection.weighted.model import parts_of
from xlreserve.selection.workings import Experience, ModelInputs, Workings
from xlreserve.sheet.options import GivenOptions, declared, settings_from, without
from xlreserve.simulation import TrialOptions
from xlreserve.triangle import Triangle

_OF_THE_METHODS_ALONE = ("paid_tail", "incurred_factors")


def develops_incurred(model: str | None, triangle: Triangle, given: GivenOptions) -> bool:
    """Whether the model develops incurred, which the option `tail` is then for."""
    ((_, own), *_) = parts_of(chosen_model(model, triangle.incurred is not None), triangle, {})
    return settings_from(DevelopedMeasure, {**own, **given}).is_incurred


class ModelRun:
    """A line's model.

    `projection` is None where the default model fails, or has only one or two diagonals.
    """

    def __init__(self, experience: Experience, model: str | None, given: GivenOptions) -> None:
        self.as_entered = given
        self.on_incurred = develops_incurred(model, experience.triangle, given)
        self.triangle, given = with_tails_from_whole_age(
            experience.triangle, given, self.on_incurred
        )
        self.model, self.notes = model, list[str]()
        self.given = {**EARNED_ONLY, **without(given, Booked, Discount, ClaimsHandling)}
        self.entry = entry = chosen_model(model, self.triangle.incurred is not None)
        ((part, _), *_) = parts_of(entry, self.triangle, {})
        self._settings = part.fit_class.Settings
        developed = INCURRED if self.on_incurred else PAID
        measures = [PAID, INCURRED] if part.fit_class.needs_incurred else [developed]
        shared = {*experience.defaults.options, *_OF_THE_METHODS_ALONE}
        self.unselected = {
            key: value for key, value in self.given.items() if key not in shared or self._takes(key)
        }
        """The model's options before any selection."""
        self.only_its_own = [
            key
            for key in without(self.given, Tail, TrialOptions, Earned)
            if key not in shared and key != "systemic"  # which moves no estimate
        ]
        kept = [each for x, each in experience.ratios.items() if x in measures]
        self.options = {**self.unselected, **self._selected(experience, kept)}
        self.projection, self.failure = self._fitted()
        if self.projection and self.projection.is_ibnr:
            raise InputError(
                "The triangle is headed as incurred, and a review needs payments. Give paid losses "
                "as the triangle, and these as incurred."
            )
        self.valuation = Valuation(self.triangle, settings_from(Earned, self.given))
        self.model_inputs = model_inputs(
            self.valuation, self.given, self.projection, self.on_incurred
        )
        typed = experience.chosen.get("tail", PAID if self.triangle.incurred is None else INCURRED)
        is_interim = self.projection is not None and experience.development_grid.elapsed
        if is_interim and isinstance(typed, float) and (tailed := self._with_tail(typed)):
            # Without its tail, the model adds development past the last whole age, which the
            # selected tail would count again. The workings multiply by that tail.
            ultimates = self.triangle.latest + tailed.fit.reserves
            untailed = ultimates * self.model_inputs.model_tail / typed
            self.model_inputs = replace(self.model_inputs, model=untailed)

    def _takes(self, key: str) -> bool:
        return key in declared(self._settings)

    def _selected(self, experience: Experience, kept: Iterable[LinkRatios]) -> dict[str, object]:
        """The window and the exclusions that the selections come to."""
        regular, diagonals = experience.development_grid.regular, experience.diagonals
        whole = int(diagonals.back.value.max())
        window, left_out = int(diagonals.window.value), np.zeros(diagonals.of_ratio.shape, bool)
        for ratios in kept:
            left_out |= ratios.left_out
            if years := RECENT_YEARS.get(ratios.average.value.item()):
                window = min(window, round(years * regular.periods_in_a_year))
        left_out &= diagonals.back.value[diagonals.of_ratio] <= window
        options: dict[str, object] = {"window": window} if window < whole else {}
        if left_out.any():
            ahead = not self._settings.excludes_ratios
            cells = np.argwhere(left_out)
            options["exclude"] = [
                f"{regular.origins[i]}:{regular.ages[j + ahead]}" for i, j in cells
            ]
        if untaken := [key for key in options if not self._takes(key)]:
            self._note_unreached(f"it has no option {join_truncated(untaken)}.")
        return {key: value for key, value in options.items() if key not in untaken}

    def _note_unreached(self, why: str) -> None:
        self.notes.append(
            warning(
                "exclusions-not-in-model",
                f"The link ratios that you left out are still in the model and its range: {why}",
            )
        )

    def has_enough(self, triangle: Triangle) -> bool:
        """What the default assumes on one or two diagonals is no ground for an opinion."""
        return self.model is not None or most_link_ratios(development_grid(triangle).regular) > 1

    def _fitted(self) -> tuple[Projection | None, str]:
        if not self.has_enough(self.triangle):
            return None, "The model needs three diagonals."
        try:
            return self.project(), ""
        except ModelError as error:
            if self.options != self.unselected:
                self.options = self.unselected
                projection, failure = self._fitted()
                if projection:
                    self._note_unreached(f"without them it fails. {error}")
                return projection, failure
            if self.model is not None:
                raise
            return None, str(error)

    def project(self, **more: object) -> Projection:
        return project(self.triangle, self.model, None, {**self.options, **more})

    def for_range(self, workings: Workings, **more: object) -> Projection:
        """The projection for the range, with any selected tail that is beyond the model's own.

        The tail then has an error too.
        """
        return self._with_tail(float(workings.lead.tail), **more) or self.project(**more)

    def _with_tail(self, tail: float, **more: object) -> Projection | None:
        """The projection with this tail on the leading triangle, if it is beyond the model's."""
        key = leading_tail_key(self.triangle.incurred is not None, self.on_incurred)
        if tail <= max(self.model_inputs.model_tail, 1) or (
            key != "tail" and PAID in self.model_inputs.tails
        ):
            return None
        kept = {name: x for name, x in self.options.items() if name in ("tail_cv", "tail_periods")}
        options = {**without(self.options, Tail), **kept, key: tail, **more}
        return project(self.triangle, self.model, None, options)


def model_inputs(
    valuation: Valuation, given: GivenOptions, projection: Projection | None, on_incurred: bool
) -> ModelInputs:
    """What the methods take from the options and the model. They all start from its tail."""
    triangle = valuation.data
    still_open, closing = None, None
    if triangle.incurred is not None:
        still_open = valuation.shares * case_reserves.open_at_last_age(triangle)
        closing = case_reserves.closing_periods(valuation.development_grid.regular)
    terms = settings_from(Tail, given)
    factor = _tail_factor(terms, projection)
    ultimates = None if projection is None else triangle.latest + projection.fit.reserves
    tails, model_tail, on_top = {}, 1.0, None
    if factor is not None and (still_open is None or terms.rule(on_incurred).develops_incurred):
        tails[PAID if still_open is None else INCURRED] = model_tail = factor
    elif factor is not None:
        tails[PAID] = factor
        if ultimates is not None and still_open is not None:
            on_top = ultimates * (1 - 1 / factor) - still_open
    if isinstance(paid_tail := settings_from(PerMeasureOptions, given).paid_tail, str):
        raise InputError("In a review, paid_tail takes a number. For a curve, give tail.")
    if paid_tail is not None:
        tails[PAID] = paid_tail
    return ModelInputs(
        valuation.shares,
        ultimates,
        tails,
        model_tail,
        still_open,
        terms.tail_periods or closing,
        on_top,
    )


def _tail_factor(terms: Tail, projection: Projection | None) -> float | None:
    """The factor of the options' tail, or of the model's own, if there is one."""
    if not isinstance(terms.chosen, str | None):
        return terms.chosen
    if projection is None:
        return None
    fit = projection.fit
    if terms.chosen is not None:
        return fit.tail_factor
    after = fit.expected[fit.cells.age >= len(fit.triangle.ages)].sum()
    whole = fit.triangle.latest.sum() + fit.expected.sum()
    return float(whole / (whole - after)) if after and not fit.open_case and whole > after else None
