"""Everything that VBA can ask of Python: the declared functions, and a fixed list of verbs.

A reply is `[status, payload]`. The status travels beside the payload, never inside it, so no text
of the user's can be taken for an error. A payload is a value, a flat list or a rectangle.
"""

import os
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from xlreserve.errors import InputError
from xlreserve.hosts import bridge
from xlreserve.hosts.excel.variants import ERROR_NUMBERS, for_cells, unpack
from xlreserve.version import __version__

OK, TEXT_TABLE = 0, 1
"""The statuses of an answer.

Any other is the number of an Excel error, and the payload is then the message.
"""

_VERBS = {
    "ping": "dispatch:ping",
    "describe": "runs:describe",
    "references": "runs:references",
    "start": "runs:start",
    "same": "earlier:same",
    "recognise": "earlier:recognise",
    "formulas": "jobs:formulas",
    "moved": "jobs:moved",
    "poll": "jobs:poll",
    "release": "jobs:release",
    "align": "alignment:moves_for_vba",
    "open": "documents:write",
    "discard": "documents:discard",
    "unlink": "links:unlink_all",
}
"""Where each verb's handler is.

Each is imported on first use, so that a cell does not wait for the ribbon's code.
"""


def reply(addin_version: str, verb: str, arguments: Sequence[Any]) -> list[Any]:
    """Answer one call from VBA. It never raises."""
    try:
        if addin_version != __version__:
            raise InputError(
                f"The add-in is version {addin_version}, but its Python package is version "
                f"{__version__}. Close Excel and run the xlreserve installer again."
            )
        if verb == "function":
            return _call_function(*arguments)
        if verb not in _VERBS:
            raise InputError(f"xlreserve has no command '{verb}'.")
        module, _, name = _VERBS[verb].partition(":")
        handler: Callable[..., Any] = getattr(import_module(f"{__package__}.{module}"), name)
        return [OK, handler(*(arguments or ()))]
    except Exception as error:
        return [ERROR_NUMBERS[bridge.cell_error(error)], explain(error)]


def explain(error: BaseException) -> str:
    return bridge.explain(error, r"the file server.log from %LOCALAPPDATA%\xlreserve")


def ping() -> list[Any]:
    return [__version__, os.getpid()]


def _call_function(name: str, packed: Sequence[Sequence[Any]] | None) -> list[Any]:
    answer, all_text = for_cells(bridge.call(name, packed or (), unpack))
    return [TEXT_TABLE if all_text else OK, answer]
