"""Checking that a hidden record holds what its classes declare, before anything relies on it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from xlreserve.notes import Note
from xlreserve.reviewing.stored.records import LINE, EarlierSheet, LineRecord, ReviewRecord
from xlreserve.selection.choices import Choice, Key, describe

_type_hints = cache(get_type_hints)


def check_contents(sheet: EarlierSheet, input_keys: Iterable[Key]) -> None:
    """Raise a TypeError or a LookupError if the sheet's record has the wrong contents."""
    for key in (*sheet.selections, *input_keys):
        describe(key)
    parts = (
        (sheet.record, LineRecord if sheet.kind == LINE else ReviewRecord | None),
        ((sheet.kind, sheet.title, sheet.first_name), Sequence[str]),
        (sheet.warnings, Sequence[Note]),
        (sheet.selections, Mapping[Key, Choice]),
    )
    if not all(_conforms(value, hint) for value, hint in parts):
        raise TypeError("The record has a value of the wrong type.")


def _conforms(value: Any, hint: Any) -> bool:
    kind, arguments = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return any(_conforms(value, each) for each in arguments)
    if kind in (Mapping, dict):
        return isinstance(value, Mapping) and all(
            _conforms(x, arguments[1]) for x in value.values()
        )
    if kind is Sequence:
        return isinstance(value, list | tuple) and all(_conforms(x, arguments[0]) for x in value)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = _type_hints(kind)
        return isinstance(value, kind) and all(
            _conforms(getattr(value, x.name), hints[x.name]) for x in fields(kind)
        )
    if kind is float:
        return isinstance(value, int | float)
    return isinstance(value, kind) if kind in (str, Note, NoneType, np.ndarray) else True
