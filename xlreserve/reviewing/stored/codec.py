"""Records as text that cells can hold: JSON, compressed with zlib and spelt in base 64.

Every stored name is listed in `SCHEMA`, and never changes. To add a field, list it there with a
default so that older reviews still open; that needs no new format. To rename an attribute, write
`stored_name=attribute` there.
"""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from xlreserve.notes import Note, Severity
from xlreserve.periods.calendar import CalendarFacts
from xlreserve.reading.lines.given import GivenLine
from xlreserve.reviewing.stored import records, results
from xlreserve.reviewing.stored.undated import with_recovered_dates
from xlreserve.selection.workings import ModelInputs
from xlreserve.sheet.tables import Kind, Table
from xlreserve.triangle import Triangle

SCHEMA: Mapping[str, tuple[type, str]] = {
    **records.SCHEMA,
    **results.SCHEMA,
    "CalendarFacts": (
        CalendarFacts,
        "offset year_end is_underwriting premium tail_from_latest ages_from_january",
    ),
    "GivenLine": (
        GivenLine,
        "name triangle basis model options currency rate reported_claims closed_claims",
    ),
    "Outside": (
        ModelInputs,
        "earned model tails model_tail open_claims closing paid_tail_on_incurred",
    ),
    "Table": (Table, "title columns rows"),
    "Triangle": (
        Triangle,
        "cumulative origins ages starts exposure period_months notes lines incurred measure facts",
    ),
}
"""By its stored name, each class that a record can hold, and the stored names of its fields."""
ATTRIBUTES = {
    name: {field.split("=")[0]: field.split("=")[-1] for field in fields.split()}
    for name, (_, fields) in SCHEMA.items()
}
KINDS = {
    "TEXT": Kind.TEXT,
    "AMOUNT": Kind.AMOUNT,
    "COUNT": Kind.COUNT,
    "PERCENT": Kind.PERCENT,
    "FACTOR": Kind.FACTOR,
    "NUMBER": Kind.NUMBER,
}
_CLASS_NAMES = {each: name for name, (each, _) in SCHEMA.items()}
_KIND_NAMES = {kind: name for name, kind in KINDS.items()}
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
    if isinstance(value, Note):
        return {"note": [value.code, str(value), list(value.subject), int(value.severity)]}
    if isinstance(value, np.ndarray):
        return {"integers" if value.dtype.kind == "i" else "floats": value.tolist()}
    if isinstance(value, Kind):
        return {"kind": _KIND_NAMES[value]}
    if name := _CLASS_NAMES.get(type(value)):
        return {name: {key: encoded(getattr(value, x)) for key, x in ATTRIBUTES[name].items()}}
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
    if what == "note":
        code, text, subject, severity = content
        return Note(code, text, subject, Severity(severity))
    if what == "kind":
        return KINDS[content]
    own = {key: decoded(each) for key, each in content.items()}
    if what == "mapping":
        return own
    found = SCHEMA[what][0](**{ATTRIBUTES[what][key]: each for key, each in own.items()})
    return with_recovered_dates(found) if what == "Triangle" and "facts" not in own else found
