"""How wrong can a loss reserve be? Start with `read_triangle` and `fit`."""

from importlib import import_module
from typing import TYPE_CHECKING

from xlreserve.errors import XlreserveError, XlreserveWarning
from xlreserve.version import __version__

if TYPE_CHECKING:
    from xlreserve.api import Result, fit
    from xlreserve.reading.files.places import read_triangle
    from xlreserve.reviewing.api import Review, review
    from xlreserve.triangle import Triangle

__all__ = [
    "Result",
    "Review",
    "Triangle",
    "XlreserveError",
    "XlreserveWarning",
    "__version__",
    "fit",
    "read_triangle",
    "review",
]
_HOMES = {
    "read_triangle": "reading.files.places",
    "review": "reviewing.api",
    "Review": "reviewing.api",
}


def __getattr__(name: str) -> object:
    # Results need pandas, which neither a cell's first call nor reading a file should wait for.
    if name in __all__:
        return getattr(import_module(f"xlreserve.{_HOMES.get(name, 'api')}"), name)
    raise AttributeError(f"module 'xlreserve' has no attribute {name!r}")
