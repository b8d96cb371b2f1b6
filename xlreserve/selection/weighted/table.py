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
from xlreserve.sheet.records import compact_table, heading_key, transposed
from xlreserve.sheet.series import is_figure
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

_ROUNDING = 1e-5
_HEADS_ORIGINS = re.compile(r"origin|year|quarter|month|period|^(|ay|uw?y|index)$", re.IGNORECASE)
_HEADS_REMARKS = re.compile(
    r"(remark|comment|note|reason)s?|why|rationale|total|sum|check", re.IGNORECASE
)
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
    table = compact_table(_from_mapping(given) if isinstance(given, Mapping) else given)
    is_across = any(_names_method(row[0], find) for row in table[1:])
    is_across = is_across and not any(_names_method(cell, find) for cell in table[0])
    header, *body = transposed(table) if is_across else table
    if not (body or table.captions):
        raise InputError(f"model takes one name, or a table of weights. {_LAYOUT}")
    names = [label(single("model", cell)) for cell in header]
    heads = (j for j, name in enumerate(names) if _HEADS_ORIGINS.search(name) and (name or not j))
    at = next((j for j in heads if not (j and _names_method(names[j], find))), None)
    if is_across:  # A single column, headed such as Weight, is for every origin.
        at = 0 if sum(any(map(is_figure, row[1:])) for row in body) > 1 else None
        body = [row for row in body if any(map(is_figure, row[1:]))]
    origins: list[str] = []
    if at is not None and not all(is_blank(row[at]) for row in body):
        body = [row for row in body if heading_key(row[at]) != "total"]
        origins = [label(single("model", row[at])) for row in body]
    columns = [
        j
        for j, name in enumerate(names)
        if j != at and not _is_remarks(name, [row[j] for row in body], find)
    ]
    if not body or not columns or not all(names[j] for j in columns):
        raise InputError(f"model: the table of weights lacks a name or a row. {_LAYOUT}")
    found = [find(names[j]) for j in columns]
    methods = tuple(dict.fromkeys(found))
    rows = []
    for place, row in enumerate(body):
        with naming(f"model, origin {origins[place]}" if origins else f"model, row {place + 1}"):
            weights = [_weight(names[j], row[j]) for j in columns]
            if min(abs(sum(weights) / whole - 1) for whole in (1, 100)) > _ROUNDING:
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
    return bool(worded) and len(worded) == len(filled) and not _names_method(heading, find)


def _names_method(cell: Cell, find: Callable[[str], MethodSpec]) -> bool:
    try:
        return any(map(str.isalpha, label(cell))) and bool(find(label(cell)))
    except InputError:
        return False


def _weight(name: str, cell: Cell) -> float:
    subject = f"the weight of {name}"
    return 0.0 if is_blank(cell) else non_negative(subject, ratio(subject, cell))


def _from_mapping(given: Mapping[Any, Any]) -> object:
    if labelled := [each for each in given.values() if series_labels(each)]:
        frame = labelled[0].to_frame()[[]].assign(**{str(k): v for k, v in given.items()})
        return frame.rename_axis("Origin")
    columns = [vector(f"model: {name}", weights) for name, weights in given.items()]
    length = max(map(len, columns), default=0)
    if any(len(column) not in (1, length) for column in columns):
        raise InputError("model: give each method one weight, or one for each origin.")
    full = [column * length if len(column) == 1 else column for column in columns]
    return [list(given), *transposed(full)]
