"""Lists typed as text, where a comma may part two items, mark decimals or group thousands.

The answer never depends on the machine's locale: text that reads two ways is refused.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

from xlreserve.errors import InputError, XlreserveError
from xlreserve.sheet.cells import is_blank, is_range, label, number_text, vector

_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}(,\d{3})+(?!\d)")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,(?P<decimals>\d+)([eE][-+]?\d+)?\s?%?")
_SEPARATOR = re.compile(r"(?<!\d),|,(?!\d)")
"""A comma that does not stand between two digits can only part two items."""
_PADDED = re.compile(r"\d,0\d")
"""No item starts with a needless zero, so this comma marks decimals."""
_RUN_OF_DECIMALS = re.compile(r"\d,\d+(,\d,\d+)+")
_PERCENTAGE = re.compile(r"(?<![\d.])\d+,\d+\s?%")
"""2,5% may be 2.5%, or 2% and 5% with one sign for both."""
_BELOW_ONE = re.compile(r"[-+]?0,\d+([eE][-+]?\d+)?")
_LAST_DECIMALS = re.compile(r"\d+([eE][-+]?\d+)?\s?%?\s*(:.*)?")


def items(
    key: str, value: object, parse: Callable[[str, object], object], count: int | None = None
) -> Sequence[object]:
    """The items of a list, still as given. `parse` tells which readings are possible.

    `count` is the length that a list must have, if it has more than one item.
    """
    if not isinstance(value, str):
        return vector(key, value) if is_range(value) else [value]
    at_every_comma = value.split(",")
    at_separators = [piece.strip() for piece in _SEPARATOR.split(value)]
    in_doubt = [piece for piece in at_separators if "," in piece]
    if not in_doubt or (value.strip() == "0,0" and count != 1):
        return at_every_comma
    if any(map(_PERCENTAGE.search, in_doubt)) or (
        count is None and any(_could_be_decimals(key, piece, parse) for piece in in_doubt)
    ):
        raise _ambiguous(key, in_doubt[0])
    if count is None and _BELOW_ONE.fullmatch(value.strip()):
        return at_separators

    def possible(reading: list[str]) -> bool:
        return (count is None or len(reading) in (1, count)) and _all_parse(key, reading, parse)

    as_list = not _PADDED.search(value) and possible(at_every_comma)
    as_decimals = all(map(_has_decimal_comma, in_doubt)) and possible(at_separators)
    if as_decimals and not as_list:
        return at_separators
    _refuse_thousands_commas(key, value)
    if as_decimals or _PADDED.search(value):
        raise _ambiguous(key, in_doubt[0])
    return at_every_comma


def _has_decimal_comma(text: str) -> bool:
    """Whether the text is one number with a decimal comma.

    Nobody ends four or more decimals with a zero, so 100000,250000 is two numbers.
    """
    found = _DECIMAL_COMMA.fullmatch(text)
    return found is not None and not re.fullmatch(r"[1-9]\d{2,}0", found["decimals"])


def _could_be_decimals(key: str, text: str, parse: Callable[[str, object], object]) -> bool:
    """Whether 1,5,1,2 could be 1.5 and 1.2."""
    run = _RUN_OF_DECIMALS.fullmatch(text)
    return run is not None and _all_parse(key, re.findall(r"\d+,\d+", text), parse)


def _all_parse(key: str, texts: list[str], parse: Callable[[str, object], object]) -> bool:
    try:
        for text in texts:
            if not is_blank(text):
                parse(key, text)
    except XlreserveError:
        return False
    return True


def _ambiguous(key: str, text: str) -> InputError:
    units, decimals = re.findall(r"([-+]?\d+),(\d+\s?%?)", text)[0]
    return InputError(
        f"{key}: '{text}' could be one number or several. Write decimals with a point, as "
        f"{units}.{decimals}, and put a space after each comma between numbers."
    )


def _refuse_thousands_commas(key: str, value: str) -> None:
    """Refuse text such as 1,200, which in a list could be one number or two."""
    if found := _THOUSANDS.search(value):
        raise InputError(
            f"{key}: '{found[0]}' could be one number or several. Write numbers without thousands "
            "separators, and put a space after each comma between them."
        )


def joined(cells: Sequence[object]) -> str:
    """Cells as one text that gives the same items. Decimal commas become points."""
    texts = [cell_text(cell) for cell in cells]
    if len(texts) == 1:
        return texts[0]
    return ", ".join(t.replace(",", ".") if _DECIMAL_COMMA.fullmatch(t) else t for t in texts)


def cell_text(cell: object) -> str:
    """The cell as `label` gives it, but a number keeps every digit and cannot be misread."""
    return number_text(cell) if isinstance(cell, float) else label(cell)


def series_labels(value: Any) -> list[str] | None:
    """The labels of a pandas Series, unless they only count its rows from 0."""
    if not hasattr(value, "notna") or not hasattr(value, "index") or hasattr(value, "columns"):
        return None
    labels = [cell_text(each) for each in value.index]
    return None if labels == [str(row) for row in range(len(labels))] else labels


def labelled_items(key: str, value: object) -> Sequence[object]:
    """Split at every comma, except a decimal one in an item such as 2004:0,5."""
    if not isinstance(value, str):
        return vector(key, value) if is_range(value) else [value]
    found: list[str] = []
    colons = value.split(",")[0].count(":")
    for piece in value.split(","):
        after_digit = bool(found) and ":" in found[-1] and found[-1][-1].isdigit()
        # An item of its own has at least as many colons as the first.
        if after_digit and _LAST_DECIMALS.fullmatch(piece) and piece.count(":") < colons:
            found[-1] += f",{piece}"
        else:
            found.append(piece)
    return found
