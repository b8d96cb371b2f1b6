"""How wrong can a loss reserve be? Start with `read_triangle` and `fit`."""

from importlib import import_module
from typing import TYPE_CHECKING

from xlreserve.errors import XlreserveError, XlreserveWarning
from xlreserve.version import __version__

if TYPE_CHECKING:
    from xlreserve.api import Result, fit
    from xlreserve.reading.files.places import read_triangle
    from xlreserve.triangle import Triangle

__all__ = [
    "Result",
    "Triangle",
    "XlreserveError",
    "XlreserveWarning",
    "__version__",
    "fit",
    "read_triangle",
]


def __getattr__(name: str) -> object:
    # Results need pandas, which neither a cell's first call nor reading a file should wait for.
    if name in __all__:
        home = "reading.files.places" if name == "read_triangle" else "api"
        return getattr(import_module(f"xlreserve.{home}"), name)
    raise AttributeError(f"module 'xlreserve' has no attribute {name!r}")
