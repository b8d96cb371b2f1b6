"""A given tail factor that runs from the oldest origin's latest age, and not from a whole age."""

from dataclasses import replace

from xlreserve.fitting.adjustments.on_incurred import DevelopedMeasure
from xlreserve.fitting.adjustments.tail_curve import CURVES
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.notes import Note
from xlreserve.sheet.cells import factor
from xlreserve.sheet.options import GivenOptions, number_or, settings_from
from xlreserve.support.cache import cached
from xlreserve.triangle import Triangle


def beyond_whole_age(data: Triangle) -> float:
    """The oldest origin's development since the last whole age, or 1 if it cannot be measured."""
    last = development_grid(data).columns[-1]
    then, now = data.cumulative[0, last], data.latest[0]
    return float(now / then) if then > 0 and now > 0 else 1.0


def with_tails_from_whole_age(
    data: Triangle, given: GivenOptions, on_incurred: bool = False
) -> tuple[Triangle, GivenOptions]:
    """The triangle and the options, with each numeric tail restated from the last whole age.

    A tail is multiplied by the oldest origin's development from that age to `dates.tail_age`. A
    tail of 1 means no tail, and stays. Use the two results together: the triangle has no
    `tail_age`, so nothing is restated twice. `on_incurred` says that the model develops incurred
    whatever the options say.
    """
    if data.dates.tail_age is None:
        return data, given
    last, options, notes = development_grid(data).columns[-1], dict(given), list[str]()
    on_incurred |= settings_from(DevelopedMeasure, given).is_incurred
    for key, of_incurred in (("tail", on_incurred), ("paid_tail", False), ("incurred_tail", True)):
        tail = number_or(factor, *CURVES)(key, given[key]) if key in given else 1
        beyond = beyond_whole_age((data.incurred if of_incurred else None) or data)
        if isinstance(tail, str) or tail == 1 or beyond == 1:
            continue
        options[key] = tail * beyond
        text = (
            f"{key}={tail:g} runs from {data.dates.tail_age:g} months, the age of origin "
            f"{data.origins[0]}. With that origin's development since age {data.ages[last]}, it "
            f"is {options[key]:.4f} from that age."
        )
        notes.append(Note("tail-from-latest-age", text, key))
    restated = cached(
        ("tails from whole age", data, *notes),
        lambda: replace(data.with_facts(tail_from_latest=False), notes=(*data.notes, *notes)),
        lambda found: 100 * found.cumulative.size,
    )
    return restated, options
