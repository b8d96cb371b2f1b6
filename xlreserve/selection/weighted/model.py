"""A table of weights as a model, which takes each method to ultimate and then mixes them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from xlreserve.errors import InputError, naming
from xlreserve.fitting.adjustments import adjustments_from, estimate_adjustments
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.base import Fit
from xlreserve.fitting.model import Model
from xlreserve.fitting.pipeline import adjust_estimate, project_earlier, project_model
from xlreserve.fitting.projection import Projection, View
from xlreserve.fitting.series_options import by_label
from xlreserve.models.mixture import Mixture
from xlreserve.notes import warning
from xlreserve.reading import ReadOptions
from xlreserve.selection.weighted.methods import MethodSpec, check_shared, only
from xlreserve.selection.weighted.table import Weights
from xlreserve.sheet.options import GivenOptions, settings_from
from xlreserve.simulation import TrialOptions
from xlreserve.support.arrays import Floats
from xlreserve.support.cache import cached
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class WeightedModel(Model):
    weights: Weights

    @classmethod
    def of(cls, weights: Weights) -> "WeightedModel":
        return cls(0, "weighted", "mixture:Mixture", "Your weights on methods", weights)

    def in_use(self, whole: Triangle, part: Triangle) -> dict[MethodSpec, Floats]:
        """The methods that have any weight in this part of the triangle, with their weights."""
        rows = self.weights.by_origin(whole)[[whole.origins.index(o) for o in part.origins]]
        return {m: w for m, w in zip(self.weights.methods, rows.T, strict=True) if w.any()}

    def project(self, data: Triangle, given: GivenOptions, also: Iterable[type] = ()) -> Projection:
        also, given = tuple(also), by_label(given, data)
        check_shared(self.weights.methods, given, also, "The table of weights")
        used = self.in_use(data, data)
        if len(used) == 1:
            (method,) = used
            rest = only(given, View, *estimate_adjustments(), *also)
            alone = project_method(method, data, given, rest, also)
            alone.options = {**only(given, ReadOptions), **alone.options}  # for a back-test
            return alone
        mixture = _mixture(data, used, lambda method: project_method(method, data, given), given)
        fit = adjust_estimate(mixture, adjustments_from(estimate_adjustments(), given))
        view, trials = settings_from(View, given), settings_from(TrialOptions, given)
        return Projection(self, fit, view, trials, given)

    def project_earlier(
        self, whole: Triangle, earlier: Triangle, given: GivenOptions, with_tail: bool = False
    ) -> Projection:
        """Refit on an earlier triangle, in which each origin keeps its weights."""

        def alone(method: MethodSpec) -> Projection:
            with naming(method.heading(whole.incurred is not None)):
                own = method.options(given)
                return project_earlier(method.model, whole, earlier, own, with_tail)

        used = self.in_use(whole, earlier)
        if len(used) == 1:
            return alone(*used)
        fit = _mixture(earlier, used, alone, given)
        return Projection(self, fit, View(), settings_from(TrialOptions, given), {})


def project_method(
    method: MethodSpec,
    data: Triangle,
    shared: GivenOptions,
    more: GivenOptions | None = None,
    also: Iterable[type] = (),
) -> Projection:
    """Fit one method, with its part of the `shared` options and all of `more`."""
    with naming(method.heading(data.incurred is not None or method.on_incurred)):
        if method.on_incurred and data.incurred is None:
            raise InputError("give paid losses as triangle, and paid plus case as incurred.")
        return project_model(
            method.model, data, None, {**method.options(shared), **(more or {})}, also
        )


def parts_of(model: Model, data: Triangle, given: GivenOptions) -> list[tuple[Model, GivenOptions]]:
    """The catalogue models that make up `model`, each with its options."""
    if not isinstance(model, WeightedModel):
        return [(model, given)]
    common = only(given, *estimate_adjustments())
    return [(each.model, each.options(given) | common) for each in model.in_use(data, data)]


def one_tail_notes(methods: Iterable[MethodSpec], given: GivenOptions) -> list[str]:
    """A warning if paid and incurred methods are combined but only one tail is given."""
    terms = settings_from(Tail, given)
    sides = {method.develops for method in methods}
    if len(sides) < 2 or "paid_tail" in given:
        return []
    if terms.tail is None and terms.incurred_tail not in (None, 1) and "paid" in sides:
        note = (
            "incurred_tail develops only the methods that use incurred. The paid methods add the "
            "case reserves that are open at the last age, so they fall short by that tail. Give "
            "paid_tail for them."
        )
    elif (
        "incurred" in sides
        and terms.incurred_tail is None
        and not isinstance(terms.tail, str | None)
        and terms.tail != 1
    ):
        note = (
            f"tail={terms.tail:g} develops both paid and incurred, though incurred usually has "
            "less left to develop. paid_tail and incurred_tail give each its own."
        )
    else:
        return []
    return [warning("one-tail-for-both", note, "incurred_tail" if terms.tail is None else "tail")]


def _mixture(
    data: Triangle,
    used: dict[MethodSpec, Floats],
    alone: Callable[[MethodSpec], Projection],
    given: GivenOptions,
) -> Fit:
    fits = {method.heading(data.incurred is not None): alone(method).fit for method in used}
    weights, notes = np.column_stack(list(used.values())), tuple(one_tail_notes(used, given))
    key = ("mixture", data, *(fit.identity for fit in fits.values()), weights.tobytes(), notes)
    return cached(key, lambda: Mixture(data, fits, weights, notes), Mixture.footprint)
