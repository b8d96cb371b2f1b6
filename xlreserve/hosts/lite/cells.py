"""Answers the calls of the generated module, whose arguments come raw from Excel's JavaScript."""

from collections.abc import Sequence
from typing import Any

from xlreserve.errors import InputError
from xlreserve.functions.declaration import Answer
from xlreserve.hosts import bridge
from xlreserve.sheet.cells import Cell, CellError, Cells, as_rows

_latest: dict[str, str] = {}
"""The last refusal that showed each error value."""


def answer(name: str, given: Sequence[Any]) -> Answer:
    """Answer one call.

    Lite turns text such as `#NUM!` into that error, and an exception into `#VALUE!`.
    """
    if name == "XLRWHY":
        return _why(_cells("cell", given[0]))
    try:
        result = bridge.call(name, given, _cells)
    except Exception as error:
        shown, message = bridge.cell_error(error), bridge.explain(error)
        _latest[shown] = f"{name}: {message}"
        print(f"{shown} from {_latest[shown]}")
        if shown == "#VALUE!":
            raise InputError(message) from None
        return shown
    rows = bridge.plain_rows(result)
    return rows if isinstance(result, list) else rows[0][0]


def _why(cells: Cells) -> str:
    """The answer of XLRWHY, which says what it is of, as Lite passes the error but no formula."""
    error = next((x for row in as_rows(cells) for x in row if isinstance(x, CellError)), None)
    if error is None:
        return ""
    if error.text not in _latest:
        return f"The cell holds {error}, which xlreserve has not given since it started."
    return f"The latest {error}, in this cell or another, came from {_latest[error.text]}"


def _cells(name: str, value: Any) -> Cells:
    def cell(raw: Any) -> Cell:
        if isinstance(raw, dict) and "basicValue" in raw:
            broken = "Error" in (raw.get("type"), raw.get("basicType"))
            return CellError(raw["basicValue"]) if broken else cell(raw["basicValue"])
        # From version 0.28, Pyodide has a type of its own for JavaScript's null.
        if raw is None or raw == "" or type(raw).__name__ == "JsNull":
            return None
        if isinstance(raw, bool | str):
            return raw
        if isinstance(raw, int | float):
            return float(raw)
        raise InputError(f"{name} must hold numbers or text, not pictures or objects.")

    return bridge.cells_of(value, cell)
