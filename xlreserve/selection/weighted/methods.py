"""A method is a model and the triangle that it develops. Several can share one set of options."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from xlreserve.errors import InputError, capitalised
from xlreserve.fitting.adjustments import method_adjustments
from xlreserve.fitting.adjustments.tail_rule import (
    Develops,
    takes_incurred_tail,
    with_tail_for_method,
)
from xlreserve.fitting.model import Model
from xlreserve.fitting.pipeline import COMMON_OPTIONS
from xlreserve.fitting.valuation.earned import Earned
from xlreserve.models.catalogue import find_model, in_catalogue
from xlreserve.models.mixture import PerMeasureOptions
from xlreserve.selection.standard_model import StandardModel, standard_model
from xlreserve.sheet.options import GivenOptions, check_keys, declared, settings_from
from xlreserve.simulation import TrialOptions

_SIDE = re.compile(r"(paid|incurred|reported)[-_ ]+(.+)", re.IGNORECASE)


@dataclass(frozen=True)
class MethodSpec:
    model: Model
    on_incurred: bool = False

    def heading(self, with_incurred: bool) -> str:
        """The heading of the method's column in RESMETHODS, which is also a name for it."""
        model = self.model
        title = model.method.name if isinstance(model, StandardModel) else model.name
        if not with_incurred or self.model.fit_class.needs_incurred:
            return capitalised(title)
        return f"{'Incurred' if self.on_incurred else 'Paid'} {title}"

    @property
    def develops(self) -> Develops:
        if self.on_incurred:
            return "incurred"
        return "both" if self.model.fit_class.needs_incurred else "paid"

    def options(self, shared: GivenOptions) -> dict[str, object]:
        """The method's part of the options that several share, as its model takes them alone."""
        own = with_tail_for_method(shared, self.develops)
        if self.on_incurred:
            own.pop("factors", None)
            if "incurred_factors" in own:
                own["factors"] = own["incurred_factors"]
        return self.own_options(own)

    def own_options(self, given: GivenOptions) -> dict[str, object]:
        """The options that bear on the method's payments, before any weighting or booking."""
        groups = (self.model.fit_class.Settings, *method_adjustments())
        taken = only(given, *groups, Earned, TrialOptions)
        return {**taken, "on": "incurred"} if self.on_incurred else taken


def only(given: GivenOptions, *groups: type) -> dict[str, object]:
    """The options that these groups take."""
    return {k: v for k, v in given.items() if any(k in declared(group) for group in groups)}


def find_method(name: str) -> MethodSpec:
    """The standard method or the model of this name, which may follow the word paid or incurred."""
    side = None if standard_model(name) or in_catalogue(name) else _SIDE.fullmatch(name)
    own = side[2] if side else name
    model = standard_model(own) or find_model(own)
    if side and model.fit_class.needs_incurred:
        raise InputError(f"model '{name}': {model.name} uses both triangles. Leave out {side[1]}.")
    return MethodSpec(model, side is not None and side[1].lower() != "paid")


def check_shared(
    methods: Sequence[MethodSpec], given: GivenOptions, also: Iterable[type], owner: str
) -> None:
    """Refuse an option that none of the methods takes."""
    own = [method.model.fit_class.Settings for method in methods]
    check_keys(given, (*COMMON_OPTIONS, PerMeasureOptions, *own, *also), owner)
    settings_from(PerMeasureOptions, given)
    if "on" in given:
        raise InputError(
            "on: a method's name says what it develops, as in Incurred chain ladder. Leave on out."
        )
    for key in ("factors", "incurred_tail", *declared(PerMeasureOptions)):
        on_incurred = key.startswith("incurred")
        side = [method.model for method in methods if method.on_incurred == on_incurred]
        if key == "incurred_tail":
            side = [method.model for method in methods if takes_incurred_tail(method.develops)]
        if key.endswith("factors"):
            side = [model for model in side if "factors" in declared(model.fit_class.Settings)]
        if key in given and not side:
            advice = "Use incurred_factors." if key == "factors" else "Leave it out."
            raise InputError(
                f"{key} is for a method that develops {'incurred' if on_incurred else 'paid'}, "
                f"and none of these takes it. {advice}"
            )
