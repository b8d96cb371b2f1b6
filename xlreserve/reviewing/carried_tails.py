"""Re-basing a tail factor, typed or given, when the triangle's last age has moved on."""

from collections.abc import Callable

import numpy as np

from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.notes import Note, warning
from xlreserve.reviewing.stored.records import CarriedTail
from xlreserve.selection.choices import SelectionInputs, Selections
from xlreserve.selection.defaults import INCURRED, PAID, DefaultSelections
from xlreserve.selection.development import Development
from xlreserve.selection.workings import Experience
from xlreserve.sheet.options import GivenOptions
from xlreserve.triangle import Triangle

REBASED = "tail-rebased"


def typed_tail_age(triangle: Triangle) -> float:
    """The age, in months, from which a tail that is typed on the sheet runs."""
    regular = development_grid(triangle).regular
    return float(regular.dates.age_months(np.arange(len(regular.ages)))[-1])


def given_tail_age(triangle: Triangle) -> float:
    """The age, in months, from which a tail that is given as an option runs."""
    return typed_tail_age(triangle)


def selected_development(
    triangle: Triangle, selections: Selections, options: GivenOptions, measure: str
) -> Callable[[float, float], float]:
    """A function that gives the selected development between two ages, in months."""

    def between(first: float, last: float) -> float:
        chosen, defaults = SelectionInputs(selections), DefaultSelections.of(options, triangle)
        ratios = Experience(triangle, chosen, defaults).ratios.get(measure)
        if ratios is None:
            return 1.0
        logs = np.log(Development(ratios, chosen, defaults, 1.0).age_to_ultimate.value)
        ages = ratios.triangle.dates.age_months(np.arange(len(logs)))
        return float(np.exp(np.interp(first, ages, logs) - np.interp(last, ages, logs)))

    return between


def rebased(
    key: str, tail: CarriedTail, age: float, development: Callable[[float, float], float]
) -> tuple[CarriedTail, Note | None]:
    """The tail from a new last age, and a warning unless it has been re-based before.

    `key` is the option's key, or the measure of a typed tail.
    The development between the two ages is divided out. The result lies between 1 and the factor
    that was entered, since one late link ratio is too little evidence to reverse or enlarge a tail.
    """
    if age == tail.age:
        return tail, None
    name = f"{key.lower()} tail" if key in (PAID, INCURRED) else f"option {key}"
    was = f"The {name} of {tail.entered:.4f} was entered from age {tail.entered_age:g} months"
    if age < tail.entered_age:
        text = (
            f"{was}, and is now applied from age {age:g}. It omits the development between those "
            "ages, so select it again."
        )
        moved = CarriedTail(tail.entered, tail.entered_age, tail.entered, age)
        return moved, warning("tail-from-other-age", text, key)
    developed = development(tail.entered_age, age)
    least, most = sorted((1.0, tail.entered))
    factor = min(max(round(tail.entered / developed, 8), least), most)
    moved = CarriedTail(tail.entered, tail.entered_age, factor, age)
    if tail.age != tail.entered_age or factor == tail.entered == 1:
        return moved, None
    text = (
        f"{was}, and is re-based to {factor:.4f} from age {age:g}. The triangle now shows "
        f"development of {developed:.4f} between those ages, which would otherwise count twice. "
        "Later closes re-base it without a warning, until you enter another."
    )
    return moved, warning(REBASED, text, key)
