"""Numbers typed as text: thousands separators, currency signs, brackets and decimal commas."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

from xlreserve.errors import AmbiguousError

_CODES = "USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|ZAR|SEK|NOK|DKK|PLN|BRL|MXN|HKD|SGD"
_CURRENCY = re.compile(rf"(?:US|[ACRS]|NZ|HK|AU|CA)?\$|[€£¥₹₩₪₺₽]|{_CODES}|kr\.?|zł|Fr\.")
_PLAIN = re.compile(r"-?[0-9]+")
_PLAIN_DECIMAL = re.compile(r"-?[0-9]+\.(?![0-9]{3}$)[0-9]+")
_FIGURES = re.compile(r"[\d., ']+(?:[eE][-+]?\d+)?")
_INVISIBLE = dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF])
_LOOKALIKES = {**_INVISIBLE, **dict.fromkeys([0x2212, *range(0x2010, 0x2016)], "-"), 0x2019: "'"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two before the last three are India's lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+[{thousands}]\d{{3}}"
    return re.compile(rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_WITH_POINT, _WITH_COMMA = _pattern(".", ","), _pattern(",", ".")


class Readings(NamedTuple):
    """A text's value under each decimal mark; None where that mark cannot be right."""

    point: float | None
    comma: float | None


def tidy(text: str) -> str:
    """Text without its padding, invisible marks and typographic spaces and dashes."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return text.strip()


def without_currency(text: str) -> str:
    return _CURRENCY.sub("", text, count=1).strip()


@lru_cache(maxsize=65_536)
def readings(text: str) -> Readings:
    if _PLAIN.fullmatch(text) and len(text) < 300:
        return Readings(float(text), float(text))
    if _PLAIN_DECIMAL.fullmatch(text) and len(text) < 300:
        return Readings(float(text), None)
    digits, scale = without_currency(tidy(text).removeprefix("'")), 1.0
    if digits.startswith("(") and digits.endswith(")"):
        digits, scale = digits[1:-1], -1.0
    elif digits.startswith(("-", "+")):
        digits, scale = digits[1:], -1.0 if digits[0] == "-" else 1.0
    elif digits.endswith("-"):
        digits, scale = digits[:-1], -1.0
    if digits.endswith("%"):
        digits, scale = digits[:-1], scale / 100
    digits = digits.strip()
    if not _FIGURES.fullmatch(digits):
        return Readings(None, None)

    def value(pattern: re.Pattern[str], thousands: str) -> float | None:
        if not pattern.fullmatch(digits):
            return None
        found = float(digits.translate(str.maketrans("", "", f"{thousands} '")).replace(",", "."))
        return scale * found if math.isfinite(found) else None

    return Readings(value(_WITH_POINT, ","), value(_WITH_COMMA, "."))


def decimal_mark(
    texts: Iterable[str], others: Iterable[float], separator: str, where: Callable[[str], str]
) -> str:
    """The decimal mark of these texts, `point` or `comma`.

    `others` are the amounts beside them that need no mark, and `separator` is their file's.
    """

    def undecided(text: str, reason: str) -> AmbiguousError:
        return AmbiguousError(
            f"{where(text)}, '{text}' {reason}.",
            *((f"the decimal mark is a {m}", {"decimal": m}) for m in ("point", "comma")),
            otherwise="Write all numbers with one decimal mark.",
        )

    proofs: dict[str, str] = {}
    doubtful = []
    for text in texts:
        point, comma = readings(text)
        if point is None or comma is None:
            proofs.setdefault("comma" if point is None else "point", text)
        else:
            doubtful.append((min(abs(point), abs(comma)), text))
    if len(proofs) == 2:
        raise undecided(proofs["comma"], f"has a decimal comma, but '{proofs['point']}' has not")
    if proofs or not doubtful:
        return next(iter(proofs), "point")
    least, text = min(doubtful)
    # Beside 900, 1.080 is a thousand and eighty.
    grouped = any(max(100, 10 * least) <= abs(other) < 1000 for other in others)
    if "," in text and (grouped or separator in ("", ",")):
        return "point"
    if "." in text and grouped != (separator == ","):
        return "comma" if grouped else "point"
    raise undecided(text, "could have a decimal mark or a thousands separator")
