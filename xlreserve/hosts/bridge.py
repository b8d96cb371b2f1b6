"""From a function's name and cells to its answer, or to an error that a cell can show."""

import logging
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from xlreserve import functions
from xlreserve.errors import CancelledError, InputError, XlreserveError
from xlreserve.functions.declaration import DECLARED, Answer, Declaration
from xlreserve.sheet.cells import Cell, Cells, as_rows

Given = TypeVar("Given")


def offered() -> dict[str, Declaration]:
    """Every name that a formula can use, aliases included. `call` takes the declared name."""
    declared = functions.declarations()
    return declared | {each.alias: each for each in declared.values() if each.alias}


def call(name: str, given: Sequence[Given], to_cells: Callable[[str, Given], Cells]) -> Answer:
    """Call a declared function.

    `to_cells` turns an argument's name, and its value as the host passes it, into cells.
    """
    arguments = [to_cells(*pair) for pair in zip(_argument_names(name), given, strict=False)]
    return DECLARED[name].function(*arguments)


def cells_of(value: Any, to_cell: Callable[[Any], Cell]) -> Cells:
    """The cells of an argument.

    One cell is always a value, though a host may pass it as a range.
    """
    rows = [[to_cell(cell) for cell in row] for row in as_rows(value)]
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows


def plain_rows(answer: Answer) -> list[list[float | str]]:
    """Any answer as rows of Python's own floats and text."""
    rows = answer if isinstance(answer, list) else [[answer]]
    return [[str(x) if isinstance(x, str) else float(x) for x in row] for row in rows]


def cell_error(error: BaseException) -> str:
    """The error value that a cell shows for this exception, such as `#NUM!`."""
    return error.excel_error if isinstance(error, XlreserveError) else "#VALUE!"


def explain(error: BaseException, log: str = "") -> str:
    """A message for the user. The traceback of a fault goes to the log, which `log` names."""
    if isinstance(error, XlreserveError | CancelledError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this. Ask for fewer trials, or close other programs."
    logging.getLogger(__name__).error("Unexpected failure", exc_info=error)
    return (
        f"xlreserve met a fault of its own ({type(error).__name__}: {error}). "
        f"Please report it{log and f', with {log}'}."
    )


@cache
def _argument_names(name: str) -> list[str]:
    # Looking a name up imports the module that declares it.
    if not (name.isupper() and hasattr(functions, name) and name in DECLARED):
        raise InputError(f"xlreserve has no function '{name}'. Run the xlreserve installer again.")
    return [argument.name for argument in DECLARED[name].arguments]
