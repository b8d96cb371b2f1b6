"""Re-basing a tail factor, typed or given, when the triangle's last age has moved on."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xlreserve.fitting.valuation.given_tail import beyond_whole_age
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.notes import Note, warning
from xlreserve.reviewing.stored.records import CarriedTail
from xlreserve.selection.choices import SelectionInputs, Selections
from xlreserve.selection.defaults import INCURRED, PAID, DefaultSelections
from xlreserve.selection.development import Development
from xlreserve.selection.large_losses import by_measure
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
    return triangle.dates.tail_age or typed_tail_age(triangle)


def selected_development(
    triangle: Triangle, selections: Selections, options: GivenOptions, measure: str
) -> Callable[[float, float], float]:
    """A function that gives the selected development between two ages, in months.

    Beyond the last whole age it is the oldest origin's own, as in `with_tails_from_whole_age`.
    """

    def between(first: float, last: float) -> float:
        from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

        chosen, defaults = SelectionInputs(selections), DefaultSelections.of(options, triangle)
        experience = Experience(triangle, chosen, defaults)
        if (ratios := experience.ratios.get(measure)) is None:
            return 1.0
        logs = np.log(Development(ratios, chosen, defaults, 1.0).age_to_ultimate.value)
        ages = ratios.triangle.dates.age_months(np.arange(len(logs)))
        if (beyond := beyond_whole_age(by_measure(experience.triangle)[measure])) != 1:
            ages = np.append(ages, triangle.dates.age_months(triangle.latest_age)[0])
            logs = np.append(logs, logs[-1] - np.log(beyond))
        if not np.isfinite(logs).all():
            return 1.0
        # Development slows within a period, which a straight line between two ages would miss.
        start, end = PchipInterpolator(ages, logs)(np.clip([first, last], ages[0], ages[-1]))
        return float(np.exp(start - end))

    return between


def rebased(
    key: str,
    tail: CarriedTail,
    age: float,
    development: Callable[[float, float], float],
    oldest_age: float,
    earlier_development: Callable[[float, float], float],
) -> tuple[CarriedTail, Note | None]:
    """The tail from a new last age, and a warning unless it has been re-based before.

    `key` is the option's key, or the measure of a typed tail. The data reach `oldest_age`.
    The development between the two ages is divided out. The result lies between 1 and the factor
    that was entered, since one late link ratio is too little evidence to reverse or enlarge a tail.
    If the last age has fallen, the earlier review's development between the ages is multiplied in.
    """
    if age == tail.age:
        return tail, None
    name = f"{key.lower()} tail" if key in (PAID, INCURRED) else f"option {key}"
    was = f"The {name} of {tail.entered:.4f} was entered from age {tail.entered_age:g} months"
    if tail.entered_age > max(age, oldest_age):
        # The data no longer reach the age of entry, so the tail moves on from where it last stood.
        if age > tail.age:
            least, most = sorted((1.0, tail.factor))
            factor = min(max(round(tail.factor / development(tail.age, age), 8), least), most)
            return replace(tail, factor=factor, age=age), None
        lost = earlier_development(age, tail.age)
        moved = replace(tail, factor=round(tail.factor * lost, 8), age=age)
        text = (
            f"{was}, and is re-based to {moved.factor:.4f} from age {age:g}. The triangle no "
            f"longer reaches age {tail.age:g}, so the tail now includes the development of "
            f"{lost:.4f} that the earlier review selected between those ages."
        )
        return moved, warning(REBASED, text, key)
    developed = development(tail.entered_age, age)
    factor = round(tail.entered / developed, 8)
    if age >= tail.entered_age or tail.entered == 1:
        least, most = sorted((1.0, tail.entered))
        factor = min(max(factor, least), most)
    moved = CarriedTail(tail.entered, tail.entered_age, factor, age)
    if tail.age != tail.entered_age or factor == tail.entered == 1:
        return moved, None
    between, effect = (
        (developed, "count twice") if age > tail.entered_age else (1 / developed, "be left out")
    )
    text = (
        f"{was}, and is re-based to {factor:.4f} from age {age:g}. The triangle now shows "
        f"development of {between:.4f} between those ages, which would otherwise {effect}. "
        "Later closes re-base it without a warning, until you enter another."
    )
    return moved, warning(REBASED, text, key)
