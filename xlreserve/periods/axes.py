"""What the labels of a triangle say about its origins and its ages."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from xlreserve.errors import LONG_TABLE, AmbiguousError, InputError
from xlreserve.periods.financial_years import is_financial, typical
from xlreserve.periods.labels import Period, is_period, mark_periods, read_periods, shown

MAX_SIDE = 600
_LONGEST_PAST = 50
"""The years by which the oldest origin may precede the others."""
_AGE_UNITS = (
    (1, re.compile(r"m|mo|mos|mths?|months?|monate?|mois|meses")),
    (3, re.compile(r"q|qtrs?|quarters?")),
    (12, re.compile(r"y|yrs?|years?|jahre?|ans?")),
)
"""The units that may follow an age, each with its length in months."""
_NUMBER = r"\d{1,4}(?:[.,]\d+)?"
_AGE = re.compile(
    rf"(?P<prefix>[^\W\d][^\d]*?)?[ _.+:-]*(?:{_NUMBER} ?(?:-|to|:|/) ?)?(?P<age>{_NUMBER})"
    r"(?:st|nd|rd|th)?[ _]?(?P<unit>[^\W\d]+)?\.?\+?"
)


class Age(NamedTuple):
    number: float
    unit: int | None
    """The months in one unit of the age, if the label tells."""
    prefix: str


@lru_cache(maxsize=65_536)
def read_age(label: str) -> Age | None:
    """The age in a label such as `12`, `12m`, `Dev 1`, `paid_3` or `12-24`, which ends at 24."""
    match = _AGE.fullmatch(label.lower())
    if not match or label.startswith("-"):
        return None
    number, prefix = float(match["age"].replace(",", ".")), (match["prefix"] or "").strip()
    words = [match["unit"]] if match["unit"] else re.split(r"[ _]", prefix)[-1:]
    unit = next((months for months, names in _AGE_UNITS if names.fullmatch(words[0])), None)
    if number >= 1900 or (match["unit"] and unit is None):
        return None
    return Age(number, unit, prefix)


def is_dated(label: str) -> bool:
    """Whether a label names a time. `12-13` could, but is more often an age."""
    return is_period(label) and not re.fullmatch(r"\d\d?-\d\d?", label)


@dataclass(frozen=True)
class Ages:
    labels: tuple[str, ...]
    order: tuple[int, ...]
    """Where each of `labels` stood as given."""
    months: float | None = None
    """The months between one age and the next, if the labels tell."""


def months_apart(step: float, unit: int | None) -> float | None:
    """The months between ages that are `step` apart, if that can be told.

    Bare ages that go up in ones are a count; in larger steps, months; in fractions, years.
    """
    if unit:
        return step * unit
    return None if step == 1 else step if step > 1 else round(12 * step)


@lru_cache(maxsize=256)
def age_axis(labels: tuple[str, ...]) -> Ages:
    _refuse_repeats("age", labels)
    ages = [age for age in map(read_age, labels) if age]
    if len(ages) < max(len(labels), 2):
        return Ages(labels, tuple(range(len(labels))))
    order = sorted(range(len(ages)), key=lambda j: ages[j].number)
    step = ages[order[1]].number - ages[order[0]].number
    for before, after in pairwise(order):
        if not step or abs((ages[after].number - ages[before].number) / step - 1) > 0.05:
            raise InputError(
                f"The ages are not evenly spaced: {labels[order[0]]} to {labels[order[1]]}, but "
                f"{labels[before]} to {labels[after]}. Give one column for each period."
            )
    return Ages(tuple(labels[j] for j in order), tuple(order), months_apart(step, ages[-1].unit))


@dataclass(frozen=True)
class Origins:
    labels: tuple[str, ...]
    order: tuple[int, ...]
    """Where each of `labels` stood as given."""
    positions: tuple[int, ...]
    """The origin periods from the first origin to each, so that an absent one leaves a gap."""
    months: int | None = None
    """The length of an origin period, if the labels are dated."""
    first_month: int | None = None
    offset: int | None = 0
    """The months by which `first_month` is later than the labels alone would put it.

    It is None for financial years whose year-end is not known.
    """

    def moved(self, offset: int | None) -> "Origins":
        """These origins, whose labels have this offset."""
        if offset is None or self.first_month is None:
            return self
        first = self.first_month - (self.offset or 0) + offset
        return replace(self, first_month=first, offset=offset)

    @property
    def counted(self) -> bool:
        """Whether the origins are dated or numbered, and not mere words."""
        return bool(self.months) or self.labels[-1][-1:].isdigit()

    @classmethod
    def in_order(cls, labels: Sequence[str]) -> "Origins":
        return cls(tuple(labels), tuple(range(len(labels))), tuple(range(len(labels))))


@lru_cache(maxsize=256)
def origin_axis(labels: tuple[str, ...], date_order: str | None = None) -> Origins:
    """The origins, oldest first if the labels have an order. Text keeps the order given."""
    _refuse_repeats("origin", labels)
    _refuse_mistyped_year(labels)
    periods = read_periods(labels, date_order)
    if periods and len({period.month for period in periods}) == len(periods):
        return _dated_origins(labels, periods)
    counts = [re.fullmatch(r"(\D*)(\d{1,9})", label) for label in labels]
    numbers = [int(count[2]) for count in counts if count]
    if len(numbers) < len(labels) or len({count[1] for count in counts if count}) > 1:
        return Origins.in_order(labels)
    if max(numbers) == 99 and min(numbers) == 0 and len(numbers) < 100:  # years: 98, 99, 00
        numbers = [number + 100 * (number < 60) for number in numbers]
    order = sorted(range(len(labels)), key=numbers.__getitem__)
    positions = [numbers[i] - numbers[order[0]] for i in order]
    if positions[-1] >= 2 * len(labels) or len(set(positions)) < len(labels):  # codes, not a count
        positions = list(range(len(labels)))
    return Origins(tuple(labels[i] for i in order), tuple(order), tuple(positions))


def _dated_origins(labels: tuple[str, ...], periods: Sequence[Period]) -> Origins:
    order = sorted(range(len(labels)), key=periods.__getitem__)
    first = periods[order[0]]
    offsets = [periods[i].month - first.month for i in order]
    # Months such as 2020-12 and 2021-12 stand for the years that they end or begin.
    months = first.length if first.length > 1 else math.gcd(*offsets) or first.length or 12
    named_by_end = (first.day > 1 and mark_periods(periods)) or (
        first.length == 1 and (first.month + 1) % months == 0
    )
    return Origins(
        tuple(shown(labels[i], periods[i]) for i in order),
        tuple(order),
        tuple(offset // months for offset in offsets),
        months,
        first.month - (months - 1 if named_by_end else 0),
        None if is_financial(typical(labels)) else 0,
    )


def _refuse_mistyped_year(labels: Sequence[str]) -> None:
    """Refuse one year that breaks a run of them, unless it follows a short gap at either end."""
    matches = [re.fullmatch(r"\D*(\d{3,5})", label) for label in labels]
    years = [int(match[1]) for match in matches if match]
    if len(years) < max(len(labels), 4):
        return
    for step in (1, -1):
        firsts = [year - step * i for i, year in enumerate(years)]
        usual = max(firsts[:3], key=firsts.count)
        odd = [i for i, first in enumerate(firsts) if first != usual]
        if len(odd) != 1 or not 1900 < usual < 2100:
            continue
        meant, others = usual + step * odd[0], years[: odd[0]] + years[odd[0] + 1 :]
        is_inside = min(others) < meant < max(others)
        if is_inside or not min(others) - _LONGEST_PAST <= years[odd[0]] <= max(others) + 5:
            raise InputError(
                f"The year '{labels[odd[0]]}' stands where {meant} should. Correct it."
            )


def _refuse_repeats(axis: str, labels: Sequence[str]) -> None:
    seen = set()
    for label in labels:
        if label.casefold() in seen:
            problem = f"The {axis} '{label}' appears twice. Give each {axis} once."
            raise AmbiguousError(problem, otherwise=LONG_TABLE)
        seen.add(label.casefold())


def check_sides(origins: int, ages: int) -> None:
    if max(origins, ages) > MAX_SIDE:
        raise InputError(
            f"The triangle would have {origins:,} origins and {ages:,} ages, and the limit is "
            f"{MAX_SIDE} of each. Check the labels and dates, or use longer periods."
        )
