"""Records as text that cells can hold: JSON, compressed with zlib and spelt in base 64.

A field is stored under its own name. A new one needs a default, so that older reviews still open,
and one that is renamed or removed needs a migration in `decoded`.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from xlreserve.notes import (
    is_warning,
    warning,
)
from xlreserve.reviewing.figures import History
from xlreserve.reviewing.lines.given import GivenLine
from xlreserve.reviewing.prior_valuation import Close, PriorValuation
from xlreserve.reviewing.range import ReserveVariability
from xlreserve.reviewing.restatement import Restatement
from xlreserve.reviewing.stored.records import Departed, LineRecord, ReviewRecord
from xlreserve.selection.workings import ModelInputs
from xlreserve.sheet.tables import Kind, Table
from xlreserve.triangle import Triangle

_CLASSES: Mapping[str, type] = {
    "Close": Close,
    "Departed": Departed,
    "GivenLine": GivenLine,
    "History": History,
    "LineRecord": LineRecord,
    "Outside": ModelInputs,
    "Restatement": Restatement,
    "ReviewRecord": ReviewRecord,
    "Signed": PriorValuation,
    "Spread": ReserveVariability,
    "Table": Table,
    "Triangle": Triangle,
}
"""The classes that can be made from a workbook's text, by stored names that never change."""
_NAMES = {each: name for name, each in _CLASSES.items()}
_MOST_BYTES = 200_000_000


def packed(content: object) -> str:
    text = json.dumps(content, separators=(",", ":"), check_circular=False)
    return base64.b64encode(zlib.compress(text.encode(), 3)).decode()


def unpacked(text: str) -> Any:
    """The record in the text. Damaged text raises a ValueError."""
    try:
        inflater = zlib.decompressobj()
        content = inflater.decompress(base64.b64decode(text, validate=True), _MOST_BYTES)
    except zlib.error as error:
        raise ValueError(error) from None
    if not inflater.eof:
        raise ValueError("it is cut short")
    return json.loads(content)


def encoded(value: Any) -> Any:
    """The value as JSON can hold it: all else becomes an object whose one key says what it is."""
    if is_warning(value):
        return {"caution": str(value)}
    if isinstance(value, np.ndarray):
        return {"integers" if value.dtype.kind == "i" else "floats": value.tolist()}
    if isinstance(value, Kind):
        return {"kind": value.name}
    if is_dataclass(value):
        own = {each.name: encoded(getattr(value, each.name)) for each in fields(value)}
        return {_NAMES[type(value)]: own}
    if isinstance(value, Mapping):
        return {"mapping": {key: encoded(each) for key, each in value.items()}}
    if isinstance(value, list | tuple):
        return [encoded(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def decoded(value: Any) -> Any:
    """The value that was encoded. Sequences come back as tuples."""
    if isinstance(value, list):
        return tuple(map(decoded, value))
    if not isinstance(value, dict):
        return value
    ((what, content),) = value.items()
    if what in ("integers", "floats"):
        return np.array(content, dtype=np.intp if what == "integers" else float)
    if what in ("caution", "kind"):
        return warning("TODO-review", content) if what == "caution" else Kind[content]
    own = {key: decoded(each) for key, each in content.items()}
    return own if what == "mapping" else _CLASSES[what](**own)
