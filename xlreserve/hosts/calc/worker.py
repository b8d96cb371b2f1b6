"""The process that the extension starts: a line of JSON in, a line of JSON out."""

import json
import math
import os
import sys
from typing import Any

from xlreserve.errors import InputError
from xlreserve.hosts import bridge
from xlreserve.sheet.cells import Cell, CellError
from xlreserve.version import __version__


def reply(version: str, name: str, given: list[Any]) -> dict[str, Any]:
    """The answer's `rows`, or an `error` and its `message`. It never raises."""
    try:
        if version != __version__:
            raise InputError(
                f"The extension is version {version}, but its Python package is version "
                f"{__version__}. Run xlreserve build-calc and install the extension again."
            )
        answer = bridge.call(name, given, lambda _, value: bridge.cells_of(value, _cell))
        return {"rows": bridge.plain_rows(answer)}
    except Exception as error:
        return {"error": bridge.cell_error(error), "message": bridge.explain(error)}


def _cell(value: float | str | None) -> Cell:
    """A value from Calc as a cell.

    In a range, a blank arrives as empty text. In a calculated array, an error is a NaN.
    """
    if isinstance(value, str) or value is None:
        return value or None
    return CellError("#VALUE!") if math.isnan(value) else float(value)


def serve() -> None:
    """Answer each line of input until LibreOffice ends, which closes the pipe."""
    # Nothing that a library prints may be read as an answer.
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    for line in sys.stdin:
        print(json.dumps(reply(*json.loads(line))), file=replies, flush=True)
