"""A method is a model and the triangle that it develops. Several can share one set of options."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from xlreserve.errors import InputError, capitalised
from xlreserve.fitting.adjustments.inflation import Inflation
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.earned import Earned
from xlreserve.fitting.model import Model
from xlreserve.fitting.pipeline import COMMON_OPTIONS
from xlreserve.sheet.cells import factor
from xlreserve.sheet.options import (
    GivenOptions,
    check_keys,
    declared,
    numbers_or_pairs,
    option,
    settings_from,
)
from xlreserve.simulation import TrialOptions

_TITLES = {"mack": "chain ladder", "bf": "B-F", "capecod": "Cape Cod"}
_tail = declared(Tail)["tail"].metadata["parse"]


@dataclass(frozen=True)
class ByTriangle:
    incurred_factors: tuple[str, ...] = option(
        numbers_or_pairs(factor),
        (),
        "Selected link ratios for the methods that develop incurred. factors are those of paid.",
    )
    paid_tail: float | str | None = option(
        _tail, None, "In place of tail, for the methods that develop paid or use both triangles."
    )


@dataclass(frozen=True)
class Method:
    model: Model
    on_incurred: bool = False

    def heading(self, with_incurred: bool) -> str:
        """Its column in RESMETHODS, which is also a name for it."""
        title = _TITLES.get(self.model.name, self.model.name)
        if not with_incurred or self.model.fit_class.needs_incurred:
            return capitalised(title)
        return f"{'Incurred' if self.on_incurred else 'Paid'} {title}"

    def options(self, given: GivenOptions) -> dict[str, object]:
        """Those that bear on its own payments, as the model takes them when it is run alone."""
        groups = (self.model.fit_class.Settings, Tail, Inflation, Earned, TrialOptions)
        own = dict(given)
        if self.on_incurred:
            own.pop("factors", None)
            if "incurred_factors" in own:
                own["factors"] = own["incurred_factors"]
        if not self.on_incurred:
            own.pop("incurred_tail", None)
            if "paid_tail" in own:
                own["tail"] = own["paid_tail"]
        elif "incurred_tail" in own:
            own.pop("tail", None)
        taken = {key: own[key] for key in own if any(key in declared(group) for group in groups)}
        return {**taken, "on": "incurred"} if self.on_incurred else taken


def check_shared(
    methods: Sequence[Method], given: GivenOptions, also: Iterable[type], owner: str
) -> None:
    """Refuse an option that none of the methods takes."""
    own = [method.model.fit_class.Settings for method in methods]
    check_keys(given, (*COMMON_OPTIONS, ByTriangle, *own, *also), owner)
    settings_from(ByTriangle, given)
    if "on" in given:
        raise InputError(
            "on: a method's name says what it develops, as in Incurred chain ladder. Leave on out."
        )
    for key in ("factors", "incurred_tail", *declared(ByTriangle)):
        on_incurred = key.startswith("incurred")
        side = [method.model for method in methods if method.on_incurred == on_incurred]
        if key.endswith("factors"):
            side = [model for model in side if "factors" in declared(model.fit_class.Settings)]
        if key in given and not side:
            advice = "Use incurred_factors." if key == "factors" else "Leave it out."
            raise InputError(
                f"{key} is for a method that develops {'incurred' if on_incurred else 'paid'}, "
                f"and none of these takes it. {advice}"
            )
