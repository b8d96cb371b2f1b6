"""The signed reviews that a release stored, run again through the Python interface.

Each close has a folder with its data. One that was signed also has `signed.xlsx`, and `typed.json`
with what was typed in it. An answer there stands beside its warning, in the release's own words.
"""

import math
from functools import cache
from itertools import pairwise
from pathlib import Path

import xlreserve

HERE = Path(__file__).parent
PREFIX = "review "
"""What the name of a review's table starts with, among a release's formulas."""
WARNINGS, ANSWER = "To decide", "What you decided"


def folder(release, close=""):
    return HERE / release / "reviews" / close


def signed_closes(release):
    """Each close that has a signed review, with the close after it."""
    closes = sorted(path.parent.name for path in folder(release).glob("*/lines.csv"))
    return dict(pairwise(closes))


@cache
def run(release, signed, close):
    """The review of the data of `close`, with the selections that were signed at `signed`."""
    return xlreserve.review(
        folder(release, close) / "lines.csv", folder(release, signed) / "signed.xlsx"
    )


@cache
def tables(release, signed, close):
    """The review's figures by the name of their table. A roll-forward gives only its totals."""
    review = run(release, signed, close)
    frames = {"Board": review.board} | {f"Totals: {t}": x for t, x in review.totals.items()}
    if close == signed:
        for line, of_line in review.lines.items():
            frames |= {f"{line}: {title}": frame for title, frame in of_line.items()}
    found = {f"{PREFIX}{signed} at {close}, {name}": _figures(x) for name, x in frames.items()}
    return {name: figures for name, figures in found.items() if figures}


def names(release):
    for signed, following in signed_closes(release).items():
        for close in (signed, following):
            yield from tables(release, signed, close)


def table(release, name):
    """Today's figures in the table of that name, or None if there is no such table."""
    signed, _, close = name.removeprefix(PREFIX).partition(",")[0].split()
    return tables(release, signed, close).get(name)


def _figures(frame):
    """A table's numbers by row and heading. A sheet's layout may change, so places do not count."""
    found = {}
    for label, row in frame.iterrows():
        for heading, cell in row.items():
            if isinstance(cell, int | float) and not math.isnan(cell):
                found.setdefault(label, {})[heading] = float(cell)
    return found
