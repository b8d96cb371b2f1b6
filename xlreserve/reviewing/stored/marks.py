"""The markers that identify a review's sheets and their format.

The texts here are what past releases wrote. They do not change when today's sheets are reworded.
"""

import re

from xlreserve.sheet.cells import label
from xlreserve.sheet.snapshot import SheetSnapshot

FORMAT = 3
MARK = "xlreserve review"
NAME = "xlreserve_review"
"""A hidden defined name, by which a file is seen to be a review without reading its cells."""
KEY_ROW = 3
"""The hidden row, whose cells have their column's number and a piece of the sheet's record."""
ALERT = (2, 0)
"""The add-in's cell, for its warning of changed inputs."""
KEY = re.compile(rf"{MARK} (?P<format>\d+) (?P<column>\d+):(?P<piece>.*)", re.DOTALL)
ROW_KEY = re.compile(r"xlreserve row (\d+)")
ALERT_MARK = "xlreserve alert"
"""The text that the add-in hides in the formula of its alert, whatever the alert says."""
_ALERTS_BEFORE_FORMAT_3 = (
    "Click Re-run all on the xlreserve tab",
    "is from an earlier run, and is no longer",
)
_LINE_WORDS_OF_2 = {"Your ultimate", "Paid developed"}
_LINE_WORDS_OF_1 = ("Selections format", "Your weights", "Your selection", "Weights used")


def key_text(column: int, piece: str) -> str:
    return f"{MARK} {FORMAT} {column}:{piece}"


def row_key_text(row: int) -> str:
    return f"xlreserve row {row}"


def is_alert(text: str) -> bool:
    """Whether this text or formula is one that the add-in puts in its own cell."""
    return any(words in text for words in (ALERT_MARK, *_ALERTS_BEFORE_FORMAT_3))


def _texts(sheet: SheetSnapshot) -> set[str]:
    return {cell for row in sheet.values for cell in row if isinstance(cell, str)}


def format_of(sheet: SheetSnapshot) -> int | None:
    """The format of a sheet that looks like a review's, whether or not it can still be read."""
    texts = _texts(sheet)
    for text in texts:
        if text.startswith(MARK) and (key := KEY.match(text)):
            return int(key["format"])
    if any(map(ROW_KEY.fullmatch, texts)) or texts >= _LINE_WORDS_OF_2:
        return FORMAT
    return 1 if kind_in_format_1(sheet) else None


def kind_in_format_1(sheet: SheetSnapshot) -> str | None:
    texts = {label(text) for text in _texts(sheet)}
    if sum(word in texts for word in _LINE_WORDS_OF_1) > 1:
        return "line"
    if {"How to read this page", "Best estimate", "Chance booked is enough"} <= texts:
        return "Board"
    is_notes = any(x.startswith("Reserve review") and x.endswith("was assumed.") for x in texts)
    return "Notes" if is_notes else None


def is_review_sheet(sheet: SheetSnapshot) -> bool:
    return format_of(sheet) is not None
