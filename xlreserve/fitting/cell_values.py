"""Options that attach numbers to labels: origin:number, age:number or origin:age:number."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from xlreserve.errors import InputError
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


def is_labelled(items: Sequence[str]) -> bool:
    """Whether an option's items are label:number pairs, rather than numbers in order."""
    return any(":" in item for item in items)


def values_by_label(
    triangle: Triangle,
    axis: Literal["origin", "age"],
    key: str,
    items: Sequence[str],
    parse: Callable[[str, object], float],
    blanks: bool = False,
) -> Floats:
    """The option's number for each origin or age, with NaN where none is given.

    Unlabelled items are taken in order, and the caller checks their count. With `blanks`, an
    empty item skips its place.
    """
    labels = triangle.origins if axis == "origin" else triangle.ages
    index = triangle.origin_index if axis == "origin" else triangle.age_index
    values, labelled = np.full(len(labels), np.nan), is_labelled(items)
    for position, item in enumerate(items):
        label, _, value = item.rpartition(":")
        if labelled and not label:
            raise InputError(f"{key}: write '{item}' as {axis}:number, as the other items are.")
        place = index(label, key) if labelled else position
        if not np.isnan(values[place]):
            raise InputError(f"{key}: {axis} {label} is given twice. Keep one.")
        if item or not blanks:
            values[place] = parse(key, value)
    return values


def cell_values(
    triangle: Triangle, key: str, items: Sequence[str], parse: Callable[[str, object], float]
) -> Floats:
    """The numbers in the triangle's shape, NaN where none is given."""
    values = np.full(triangle.shape, np.nan)
    for item in items:
        if item.count(":") < 2:
            raise InputError(f"{key}: write '{item}' as origin:age:number, such as 1985:6:0.5.")
        origin, age, value = item.rsplit(":", 2)
        cell = triangle.origin_index(origin, key), triangle.age_index(age, key)
        if np.isnan(triangle.incremental[cell]):
            raise InputError(f"{key}: there is no increment at origin {origin} age {age}.")
        if not np.isnan(values[cell]):
            raise InputError(f"{key}: origin {origin} age {age} is given twice. Keep one.")
        values[cell] = parse(f"{key} ({origin}:{age})", value)
    return values


def seen_by(earlier: Triangle, whole: Triangle, key: str, items: Sequence[str]) -> tuple[str, ...]:
    """The origin:age:number items whose cells are in the earlier triangle."""

    def calendar(item: str) -> int:
        origin, age, _ = item.rsplit(":", 2)
        return int(whole.calendar[whole.origin_index(origin, key), whole.age_index(age, key)])

    return tuple(item for item in items if calendar(item) <= earlier.valuation)
