"""Tells a blank cell from a zero. Calc passes both as 0 when the argument is a single cell."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from itertools import product
from typing import Any

from . import formulas

_BLANK, _ZERO, _EITHER = (None,), (0.0,), (0.0, None)


def is_zero(value: Any) -> bool:
    return isinstance(value, float) and value == 0


def every_reading(given: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """The arguments, with each lone 0 taken both as itself and as a blank."""
    return product(*(_EITHER if is_zero(value) else (value,) for value in given))


def readings_in_document(document: Any, name: str, given: Sequence[Any]) -> set[tuple[Any, ...]]:
    """The readings that some formula in the document could mean; empty if none is known.

    Calc does not say which cell is calling, so every call that could have passed `given` counts.
    """
    if not hasattr(document, "Sheets") or formulas.called_from_a_name(document, name):
        return set()
    readings: set[tuple[Any, ...]] = set()
    for sheet in document.Sheets:
        # A column of formulas often points at one cell, which is then read once.
        meanings = lru_cache(maxsize=None)(partial(_meanings, document, sheet))
        for texts in formulas.calls_on_sheet(sheet, name):
            if formulas.could_pass(texts, given):
                choices = [meanings(texts[i]) if is_zero(x) else (x,) for i, x in enumerate(given)]
                readings.update(product(*choices))
    return readings


def _meanings(document: Any, sheet: Any, text: str) -> tuple[float | None, ...]:
    """What a 0 from this argument stands for: nothing, if it cannot have given one."""
    if formulas.constant(text) == 0 or formulas.is_arithmetic(text):
        return _ZERO
    cells = formulas.referred(document, sheet, text)
    if cells is None:
        return () if re.fullmatch(r"\{[^{}]*\}", text) else _EITHER
    if ":" in text or cells.Rows.Count * cells.Columns.Count > 1:
        return ()
    cell = cells.getCellByPosition(0, 0)
    kind = cell.Type.value
    if kind == "EMPTY":
        return _BLANK
    # Asking for a formula's value would calculate it in the middle of this calculation.
    return _ZERO if kind == "FORMULA" or (kind == "VALUE" and cell.Value == 0) else ()
