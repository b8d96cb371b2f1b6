"""Options given as pandas Series, which are matched to the triangle by their labels."""

import re
from typing import Any

from xlreserve.errors import InputError, join_truncated, naming
from xlreserve.periods.axes import is_dated
from xlreserve.reading.exposure import keys_beside, label_keys
from xlreserve.reading.settings import ReadOptions
from xlreserve.reading.vocabulary import is_total
from xlreserve.sheet.lists import cell_text, series_labels
from xlreserve.sheet.options import GivenOptions
from xlreserve.triangle import Triangle

_KEYS_FOR_EVERY_ORIGIN = ("loss_ratio", "earned")
_KEYS_FOR_SOME_ORIGINS = ("booked", "prior_ultimates")
_KEYS_BY_AGE = ("factors", "incurred_factors")
_KEYS_BY_DATE = ("inflation_index", "inflation_ahead")
_SPAN = re.compile(r"\s*(?:-|to)\s*")


def by_label(given: GivenOptions, triangle: Triangle) -> GivenOptions:
    """The options, with each labelled Series as the list that a cell would give."""
    matched = dict(given)
    for key, value in given.items():
        if (labels := series_labels(value)) is None:
            continue
        if key in _KEYS_FOR_EVERY_ORIGIN + _KEYS_FOR_SOME_ORIGINS:
            matched[key] = _by_origin(key, value, labels, triangle)
        elif key in _KEYS_BY_AGE:
            matched[key] = _by_step(key, value, labels, triangle.ages)
        elif key in _KEYS_BY_DATE:
            matched[key] = _in_time_order(key, value)
    return matched


def _by_origin(key: str, series: Any, labels: list[str], triangle: Triangle) -> list[object]:
    origins, options = triangle.origins, ReadOptions(year_end=triangle.facts.year_end)
    rows = [row for row in zip(labels, series.tolist(), strict=True) if not is_total(row[0])]
    with naming(key):
        keys, _ = keys_beside([name for name, _ in rows], triangle, options)
    names = dict(zip(label_keys(origins, options), origins, strict=True))
    if len(set(keys)) < len(keys):
        raise InputError(f"{key}: a label of the Series comes twice. Give each origin once.")
    found = {names[each]: row[1] for each, row in zip(keys, rows, strict=True) if each in names}
    if len(found) == len(origins):
        return [found[origin] for origin in origins]
    if key in _KEYS_FOR_SOME_ORIGINS and len(found) == len(rows):
        return [f"{origin}:{cell_text(amount)}" for origin, amount in found.items()]
    # Row numbers on either side say nothing of the origins, so the order is all there is.
    numbered = _are_numbers(origins) or (series.index.name is None and _are_numbers(labels))
    if numbered and len(found) < len(rows) and series.index.is_monotonic_increasing:
        return list(series.tolist())
    raise InputError(
        f"{key}: origin {join_truncated(o for o in origins if o not in found)} is not among the "
        "labels of the Series. Label it as the triangle is, or give a list in order of origin."
    )


def _are_numbers(labels: list[str] | tuple[str, ...]) -> bool:
    return all(name.isdigit() and not is_dated(name) for name in labels)


def _by_step(key: str, series: Any, labels: list[str], ages: tuple[str, ...]) -> list[str]:
    starts = [name if name in ages else _SPAN.split(name)[0] for name in labels]
    if unknown := [name for name, age in zip(labels, starts, strict=True) if age not in ages[:-1]]:
        raise InputError(
            f"{key}: no step starts at {join_truncated(unknown)}. Label the Series by the age at "
            "which each step starts, or give a list in order of age."
        )
    pairs = zip(starts, series.tolist(), series.notna(), strict=True)
    return [f"{age}:{cell_text(factor)}" for age, factor, is_given in pairs if is_given]


def _in_time_order(key: str, series: Any) -> list[object]:
    """The values of a Series in order of time.

    Text does not sort as dates do, so a Series that is labelled by text keeps its order.
    """
    if series.index.inferred_type in ("string", "mixed", "mixed-integer"):
        return list(series.tolist())
    ordered = series.sort_index()
    index = ordered.index
    skips = index.inferred_type == "integer" and index[-1] - index[0] != len(index) - 1
    if not index.is_unique or (skips and key == "inflation_ahead"):
        raise InputError(f"{key}: the labels of the Series skip or repeat. Give each period once.")
    return list(ordered.tolist())
