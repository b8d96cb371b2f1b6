"""The names that a review stores, which the public contract pins.

If a pinned name has changed, restore it. Reword a heading with `key=` or `row_keys=`, and rename a
field with `stored_name=attribute` in the codec's schema.
"""

import ast
import re
from pathlib import Path

from tests.reviewing.reviews import DATA
from tests.support import ROOT
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.reading.lines.from_python import lines_from
from xlreserve.reviewing.distribution import DISCOUNTED, IN_A_YEAR, NEXT_PAYMENTS, UNDISCOUNTED
from xlreserve.reviewing.pipeline import run_review
from xlreserve.reviewing.stored import codec
from xlreserve.reviewing.stored.records import ReviewRecord
from xlreserve.selection.choices import AVERAGES, InputCells

_CODE_ARGUMENT = {"Note": 0, "warning": 0, "possible_misread": 0, "warning_if": 1}


def note_codes():
    """The code in every call that makes a Note, whether it is a literal or a constant."""
    sources = (path.read_text("utf-8") for path in (ROOT / "xlreserve").rglob("*.py"))
    trees = [ast.parse(source) for source in sources if "xlreserve.notes" in source]
    values = {}
    for tree in trees:
        for node in tree.body:
            match node:
                case ast.Assign([ast.Name(name)], ast.Constant() as value):
                    values[name] = value
    codes = set()
    for node in (node for tree in trees for node in ast.walk(tree)):
        match node:
            case ast.Call(ast.Name(function), arguments) if function in _CODE_ARGUMENT:
                code = arguments[_CODE_ARGUMENT[function]]
                codes.add(getattr(values.get(getattr(code, "id", ""), code), "value", None))
    return sorted(code for code in codes if isinstance(code, str))


def _canvases():
    """The sheets of a first review of three lines, and of a review at its second close."""
    asked = ReviewRecord({"trials": 200, "discount": 0.03, "ulae": 0.05})
    first = run_review(asked, lambda options: lines_from(DATA / "book_lines.csv", options))
    earlier = read_snapshots(Path(__file__).with_name("review_in_format_2.xlsx"))
    second = run_review(ReviewRecord({}), None, earlier)
    return [*first.sheets.layout.canvases, *second.sheets.layout.canvases]


def _fixed(keys):
    """The keys without origins, ages, dates and the further columns of a merged cell."""
    return {key for key in keys if key and not re.search(r"^[\d[]|\d{4}|\(\d+\)$| \d+$", key)}


def stored_names():
    tables, inputs = {}, set()
    for canvas in _canvases():
        for table in canvas.grids:
            keys = tables.setdefault(f"{canvas.kind}: {table.key}", set())
            keys |= _fixed([*table.row_keys, *table.column_keys])
        for each in (x.expression for x in canvas.puts if isinstance(x.expression, InputCells)):
            inputs |= _fixed(part for key in each.keys for part in key)
    return {
        "note codes": note_codes(),
        "review records": [f"{x}.{key}" for x, keys in codec.ATTRIBUTES.items() for key in keys],
        "review words": [
            *codec.KINDS,
            *AVERAGES,
            UNDISCOUNTED,
            DISCOUNTED,
            IN_A_YEAR,
            NEXT_PAYMENTS,
        ],
        "review input keys": sorted(inputs),
        "review cell keys": [f"{x}: {' | '.join(sorted(tables[x]))}" for x in sorted(tables)],
    }
