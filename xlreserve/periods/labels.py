"""Labels that name a time: years, fiscal years, quarters, months and dates."""

import calendar
import datetime
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from xlreserve.errors import AmbiguousError, InputError
from xlreserve.sheet.cells import EXCEL_EPOCH

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PREFIX = re.compile(
    r"^(?:[acfpru]y|[au]q|uwy?|yoa|ye|as (?:at|of)|at|(?:[a-z/]+ )?(?:year|yr|quarter|month))"
    r"(?![a-z])[ _:.'-]*"
)
_SUFFIX = re.compile(r"(?:[ t]\d\d?:\d\d.*| ?\*+| ?\(.*\)| ytd| ?[afu]y)$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_DECIMAL = re.compile(r"\d+\.\d+")
_YEAR, _SHORT, _GAP = r"(?P<y>(?:19|20|21)\d\d)", r"(?P<y>(?:19|20|21)?\d\d)", r"[-/ ._',]*"
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*"
_HALF = r"(?:hy?|s|sem(?:est(?:er|re))?|half) ?"
_DAY = r"(?P<d>\d\d?)(?:st|nd|rd|th)?"


class Period(NamedTuple):
    month: int
    """The period's first month, counted from January of year 0."""
    length: int
    """The period's length in months, or 0 for a single date."""
    day: int = 1

    @property
    def last_month(self) -> int:
        return self.month + max(self.length - 1, 0)

    @property
    def ends_month(self) -> bool:
        year, month = divmod(self.month, 12)
        return self.day >= (28 if month == 1 else calendar.monthrange(year, month + 1)[1])

    def __str__(self) -> str:
        year, month = divmod(self.month, 12)
        if not self.length:
            return f"{year}-{month + 1:02}-{self.day:02}"
        if self.length == 12:
            return f"{year}/{(year + 1) % 100:02}" if month else str(year)
        if self.length in (3, 6) and month % self.length == 0:
            return f"{year}{'Q' if self.length == 3 else 'H'}{month // self.length + 1}"
        return f"{year}-{month + 1:02}"


Reader = Callable[[str], Period | None]


def _form(length: int, *patterns: str) -> Reader:
    compiled = [re.compile(pattern) for pattern in patterns]

    @lru_cache(maxsize=16_384)
    def read(text: str) -> Period | None:
        match = next(filter(None, (pattern.fullmatch(text) for pattern in compiled)), None)
        if match is None:
            return None
        parts = match.groupdict()
        year, day = int(parts["y"]), int(parts.get("d", 1))
        if year < 100:
            year += 2000 if year < 60 else 1900
        if "next" in parts and int(parts["next"]) % 100 != (year + 1) % 100:
            return None
        count = _MONTHS.index(parts["name"]) + 1 if "name" in parts else int(parts.get("n", 1))
        month = (count - 1) * max(length, 1)
        if not 0 <= month < 12 or not 1 <= day <= calendar.monthrange(year, month + 1)[1]:
            return None
        return Period(12 * year + month, length, day)

    return read


def _serial(text: str) -> Period | None:
    if not re.fullmatch(r"[1-7]\d{4}(\.\d+)?", text):
        return None
    date = EXCEL_EPOCH + datetime.timedelta(int(text[:5]))
    return Period(12 * date.year + date.month - 1, 0, date.day)


_PLAIN_DATE = _form(
    0,
    rf"{_YEAR}[-/.](?P<n>\d\d?)[-/.](?P<d>\d\d?)",
    rf"{_YEAR}(?P<n>\d\d)(?P<d>\d\d)",
    rf"{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT}",
    rf"{_NAME}{_GAP}{_DAY}[-/ ,]+{_SHORT}",
)


def _dates(first: str, second: str) -> Reader:
    ordered = _form(0, rf"(?P<{first}>\d\d?)[-/.](?P<{second}>\d\d?)[-/.]{_SHORT}")
    return lambda text: _PLAIN_DATE(text) or ordered(text) or _serial(text)


_DATES = {"dmy": _dates("d", "n"), "mdy": _dates("n", "d")}
# The first form that reads every label wins: 2011-12 is a month only beside other months.
_FORMS = (
    _form(12, _YEAR, r"'(?P<y>\d\d)"),
    _form(12, rf"{_SHORT} ?[-/] ?(?P<next>\d\d|\d{{4}})"),
    _form(
        3,
        rf"{_SHORT}{_GAP}[qt](?P<n>\d)",
        rf"[qt](?P<n>\d){_GAP}{_SHORT}",
        rf"(?P<n>\d)[qt]{_GAP}{_SHORT}",
        rf"{_YEAR}(?P<n>[1-4])",
    ),
    _form(
        6,
        rf"{_SHORT}{_GAP}{_HALF}(?P<n>\d)",
        rf"{_HALF}(?P<n>\d){_GAP}{_SHORT}",
        rf"(?P<n>\d){_HALF}{_SHORT}",
    ),
    _form(
        1,
        rf"{_YEAR}(?:[-/]|{_GAP}m)(?P<n>\d\d?)",
        rf"{_YEAR}(?P<n>\d\d)",
        rf"(?P<n>\d\d?)[-/]{_YEAR}",
        rf"{_NAME}{_GAP}{_SHORT}",
        rf"{_YEAR}{_GAP}{_NAME}",
    ),
)


def _bare(label: str) -> str:
    if _ISO.fullmatch(label):
        return label
    text = _SUFFIX.sub("", label.lower())
    if re.fullmatch(r"[12][, .']\d{3}", text):  # a year in a format meant for amounts
        return text[0] + text[2:]
    if re.fullmatch(r"[acfpru]y ?'?\d\d", text):
        return "'" + text[-2:]
    return _PREFIX.sub("", text)


@lru_cache(maxsize=65_536)
def is_period(label: str) -> bool:
    text = _bare(label)
    if _DECIMAL.fullmatch(text):  # most labels that are tried are amounts
        return bool(_serial(text))
    readers = (*_FORMS, *_DATES.values())
    return any(read(text) for read in readers[:: -1 if len(text) > 9 else 1])


def _read_all(read: Reader, texts: Sequence[str]) -> tuple[Period, ...] | None:
    found = tuple(filter(None, takewhile(bool, map(read, texts))))
    return found if len(found) == len(texts) else None


class DateOrderError(AmbiguousError):
    """Dates could be read day first or month first."""


def read_periods(labels: Sequence[str], order: str | None = None) -> tuple[Period, ...] | None:
    """The labels as periods of one kind, or None if they are not."""
    if not labels or not is_period(labels[0]):
        return None
    return (_remembered if len(labels) <= 600 else _periods)(tuple(labels), order)


def _periods(labels: tuple[str, ...], order: str | None) -> tuple[Period, ...] | None:
    texts = [_bare(label) for label in labels]
    for read in _FORMS:
        if found := _read_all(read, texts):
            return found
    if order:
        return _read_all(_DATES[order], texts)
    day_first, month_first = (_read_all(read, texts) for read in _DATES.values())
    if not day_first or not month_first or day_first == month_first:
        return day_first or month_first
    for found in (day_first, month_first):
        if all(date.day == 1 for date in found):
            return found
    example = next(t for t, a, b in zip(labels, day_first, month_first, strict=True) if a != b)
    raise DateOrderError(
        f"The date {example} could start with the day or with the month.",
        ("the day is first", {"date_order": "dmy"}),
        ("the month is first", {"date_order": "mdy"}),
    )


_remembered = lru_cache(maxsize=256)(_periods)


def valuation_month(given: str, order: str | None) -> int:
    (date,) = read_periods([given], order) or [None]
    if date is None or not (date.length or date.ends_month):
        raise InputError(
            f"valuation_date must be the end of a month, such as 2024-12-31, or a period such as "
            f"2024Q4; not '{given}'."
        )
    return date.last_month


def mark_periods(periods: Sequence[Period]) -> bool:
    """Whether these stand for whole periods, as 1 January or 31 December does for a year."""
    return all(p.day == 1 for p in periods) or all(p.ends_month for p in periods)


def shown(label: str, period: Period) -> str:
    """The label, or the date that it stands for if it is one of Excel's serial numbers."""
    return str(period) if not period.length and _serial(label) else label
