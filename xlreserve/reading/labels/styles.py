"""Classify a row or a column of labels as ages, dates, origins or none of these."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

from xlreserve.periods.axes import is_dated, read_age
from xlreserve.periods.labels import DateOrderError, is_period, mark_periods, read_periods
from xlreserve.reading import vocabulary as vocab

_AGE_STEPS = (0.25, 0.5, 1, 2, 3, 4, 6, 12)


@lru_cache(maxsize=65_536)
def header_style(label: str) -> str | None:
    if is_dated(label):
        return "dated"
    age = read_age(label)
    return age and f"age {age.prefix}"


def stretches(labels: Sequence[str]) -> Iterator[list[int]]:
    """Runs of ages or of dates. A blank spacer does not end a run that goes on after it."""
    run: list[int] = []
    for j, label in enumerate(labels):
        if not label:
            continue
        style = header_style(label)
        if run and (
            style != header_style(labels[run[-1]])
            or (j > run[-1] + 1 and _starts_again([labels[k] for k in run], label))
        ):
            yield run
            run = []
        if style:
            run.append(j)
    yield run


def _starts_again(run: list[str], label: str) -> bool:
    """Whether a label heads another table, as `12-24` does after `120`."""
    first, last, age = map(read_age, (run[0], run[-1], label))
    if first and last and age and (age.number - last.number) * (last.number - first.number) < 0:
        return True
    return label in run or ("-" in label) > ("-" in run[-1])


def name_ages(labels: Sequence[str]) -> bool:
    """Whether the labels say in words that they are ages, as `Dev 1` and `12m` do."""
    return all(a and (a.unit == 1 or vocab.is_age(a.prefix)) for a in map(read_age, labels))


def age_step(labels: Sequence[str]) -> float | None:
    """The step of bare numbers that count up, or down, as ages do."""
    return _age_step(tuple(labels))


@lru_cache(maxsize=256)
def _age_step(labels: tuple[str, ...]) -> float | None:
    ages = [age.number for age in map(read_age, labels) if age]
    steps = {after - before for before, after in pairwise(ages)}
    if len(ages) < len(labels) or len(steps) != 1:
        return None
    step = abs(steps.pop())
    return step if step in _AGE_STEPS else None


@lru_cache(maxsize=256)
def is_header(labels: tuple[str, ...]) -> bool:
    """Whether the labels are plainly ages or valuation dates, and not amounts."""
    if len(set(labels)) < len(labels) or not all(map(header_style, labels)):
        return False
    if not all(label.replace(".", "").replace(",", "").isdigit() for label in labels):
        return True
    return age_step(labels) is not None or evenly_dated(labels)


def may_be_ages(labels: Sequence[str]) -> bool:
    """Whether the labels may be ages with a typo or a gap, which must not be read as amounts."""
    ages = [age.number for age in map(read_age, labels) if age]
    if len(ages) < len(labels) or any(age % 1 for age in ages):
        return False
    steps = [after - before for before, after in pairwise(ages)]
    return min(ages) <= 12 or any(steps.count(step) > 0.6 * len(ages) for step in (3, 6, 12))


def evenly_dated(labels: Sequence[str]) -> bool:
    """Whether labels name periods in order, with few gaps. Amounts hardly ever do."""
    try:
        periods = read_periods(labels)
    except DateOrderError:
        return True
    if not periods or len(periods) < 2 or not mark_periods(periods):
        return False
    steps = [after.month - before.month for before, after in pairwise(periods)]
    usual = max(set(steps), key=steps.count)
    return abs(usual) in (1, 3, 6, 12) and steps.count(usual) * 2 > len(steps)


@lru_cache(maxsize=65_536)
def label_style(label: str) -> str:
    """The form of a label, which all the origins of one triangle share."""
    if is_period(label):
        return "dated"
    return re.sub(r"\d+", "0", label) if re.search(r"\d", label) else "text" if label else ""


def is_prior_or_total(label: str) -> bool:
    """Whether a label among the origins is a Prior or Total row."""
    return not label.isdigit() and (vocab.is_prior(label) or vocab.is_total(label))
