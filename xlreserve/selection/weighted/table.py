"""Reading a table of weights: origins down, the names of methods across."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlreserve.errors import InputError, join_truncated, naming
from xlreserve.selection.weighted.methods import MethodSpec
from xlreserve.sheet.cells import (
    Cell,
    Rows,
    as_rows,
    is_blank,
    is_range,
    label,
    non_negative,
    ratio,
    single,
    vector,
)
from xlreserve.sheet.lists import series_labels
from xlreserve.sheet.records import heading_key
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

_ROUNDING = 1e-5
_HEADS_ORIGINS = re.compile(r"origin|year|quarter|month|period|^(|ay|uw?y|index)$", re.IGNORECASE)
_HEADS_REMARKS = re.compile(r"(remark|comment|note|reason)s?|why|rationale", re.IGNORECASE)
_LAYOUT = "Put the names of methods in the first row, and each origin's weights in a row below."


@dataclass(frozen=True)
class Weights:
    methods: tuple[MethodSpec, ...]
    rows: tuple[tuple[float, ...], ...]
    origins: tuple[str, ...] = ()
    """The label of each row, if they have labels."""

    def by_origin(self, triangle: Triangle) -> Floats:
        """The weights, as origins by methods. One row without a label is that of every origin."""
        rows, count = np.array(self.rows), len(triangle.origins)
        if not self.origins:
            if len(rows) not in (1, count):
                raise InputError(
                    f"model has {len(rows)} rows of weights for {count} origins. Give one row for "
                    "all, or one for each."
                )
            return np.broadcast_to(rows, (count, len(self.methods)))
        places = [triangle.origin_index(origin, "model") for origin in self.origins]
        times = np.bincount(places, minlength=count)
        for wrong, fault in ((times > 1, "more than one row"), (times == 0, "no row")):
            if wrong.any():
                names = join_truncated(triangle.origins[i] for i in np.flatnonzero(wrong))
                raise InputError(f"model: origin {names} has {fault} of weights. Give each one.")
        return rows[np.argsort(places)]


def is_table(given: object) -> bool:
    if isinstance(given, Mapping):
        return True
    return is_range(given) and sum(not is_blank(c) for row in as_rows(given) for c in row) > 1


def read_weights(given: object, find: Callable[[str], MethodSpec]) -> Weights:
    """Read weights from cells, a DataFrame, or a mapping of each name to its weight or weights."""
    header, *body = [row for row in _rows(given) if not all(map(is_blank, row))] or [[]]
    if not body:
        raise InputError(f"model takes one name, or a table of weights. {_LAYOUT}")
    names = [label(single("model", cell)) for cell in header]
    origins: list[str] = []
    if _HEADS_ORIGINS.search(names[0]) and not all(is_blank(row[0]) for row in body):
        body = [row for row in body if heading_key(row[0]) != heading_key("Total")]
        origins = [label(single("model", row[0])) for row in body]
    columns = [
        j
        for j in range(bool(origins), len(names))
        if names[j] or not all(is_blank(row[j]) for row in body)
    ]
    columns = [j for j in columns if not _is_remarks(names[j], [row[j] for row in body], find)]
    if not body or not columns or not all(names[j] for j in columns):
        raise InputError(f"model: the table of weights lacks a name or a row. {_LAYOUT}")
    found = [find(names[j]) for j in columns]
    methods = tuple(dict.fromkeys(found))
    rows = []
    for place, row in enumerate(body):
        with naming(f"model, origin {origins[place]}" if origins else f"model, row {place + 1}"):
            weights = [_weight(names[j], row[j]) for j in columns]
            if abs(sum(weights) - 1) > _ROUNDING:
                raise InputError(f"the weights add up to {sum(weights):.6g}. Make them add to 1.")
        merged = np.bincount([methods.index(method) for method in found], weights)
        rows.append(tuple((merged / merged.sum()).tolist()))
    return Weights(methods, tuple(rows), tuple(origins))


def _is_remarks(heading: str, cells: list[Cell], find: Callable[[str], MethodSpec]) -> bool:
    """Whether a column holds words or nothing, under a heading that is no method."""
    filled = [cell for cell in cells if not is_blank(cell)]
    worded = [cell for cell in filled if isinstance(cell, str) and any(map(str.isalpha, cell))]
    if _HEADS_REMARKS.fullmatch(heading):
        return True
    if not worded or len(worded) < len(filled):
        return False
    try:
        return not (heading and find(heading))
    except InputError:
        return True


def _weight(name: str, cell: Cell) -> float:
    subject = f"the weight of {name}"
    return 0.0 if is_blank(cell) else non_negative(subject, ratio(subject, cell))


def _rows(given: Any) -> Rows:
    if isinstance(given, Mapping):
        if labelled := [each for each in given.values() if series_labels(each)]:
            frame = labelled[0].to_frame()[[]].assign(**{str(k): v for k, v in given.items()})
            return _rows(frame.rename_axis("Origin"))
        columns = [vector(f"model: {name}", weights) for name, weights in given.items()]
        length = max(map(len, columns), default=0)
        if any(len(column) not in (1, length) for column in columns):
            raise InputError("model: give each method one weight, or one for each origin.")
        full = [column * length if len(column) == 1 else column for column in columns]
        return [list(given), *map(list, zip(*full, strict=True))]
    if not hasattr(given, "columns"):
        return as_rows(given)
    # A DataFrame's index holds the origins, unless it only counts the rows. NaN is a blank.
    frame = given if list(given.index) == list(range(len(given))) else given.reset_index()
    return [list(frame.columns), *as_rows(frame.astype(object).where(frame.notna(), None))]
