"""Place year-end and interim diagonals on one evenly spaced grid of development periods."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from xlreserve.periods.axes import Ages, check_sides, origin_axis, read_age
from xlreserve.periods.labels import Period, read_periods
from xlreserve.reading.draft import Draft
from xlreserve.reading.grid import Grid
from xlreserve.support.arrays import Floats, Ints, Mask

_YEAR = 12
_PLAIN_YEARS = 2
"""The years that must move only at their ends to show that the dates between were not valued."""


def has_every_year(places: Collection[int] | Ints, year: int) -> bool:
    """Whether the places include a run, one year apart, from the first year to the last."""
    held, first, last = set(places), min(places), max(places)
    starts = range(first, first + year) if last - first >= year > 1 else ()
    return any(held.issuperset(range(start, last + 1, year)) for start in starts)


def spread_ages(header: tuple[str, ...]) -> tuple[Ages, Ints] | None:
    """Fill in uneven ages such as 3, 12, 15, 24. Also return the given ages' positions."""
    ages = [age for age in map(read_age, header) if age and age.unit in (None, 1)]
    months = [int(age.number) for age in ages if not age.number % 1]
    if len(set(months)) < max(len(header), 3) or not _are_uneven(months):
        return None
    # The latest diagonal's own ages come round every year too.
    odd = [month for month in months if month % _YEAR]
    if min(months) > _YEAR or max(odd, default=0) <= max(months) - _YEAR:
        return None
    return _spread(months, [str(month) for month in range(max(months) + 1)])


def spread_dates(header: tuple[str, ...], date_order: str | None) -> tuple[Ages, Ints] | None:
    """Fill in uneven valuation dates. Also return the given dates' positions."""
    months = [period.last_month for period in read_periods(header, date_order) or ()]
    if len(set(months)) < max(len(header), 3) or not _are_uneven(months):
        return None
    if (origin_axis(header, date_order).months or _YEAR) >= _YEAR:
        return None
    labels = {month: str(Period(month, 1)) for month in range(min(months), max(months) + 1)}
    return _spread(months, labels)


def _are_uneven(months: list[int]) -> bool:
    return len(set(np.diff(sorted(months)))) > 1 and has_every_year(months, _YEAR)


def _spread(months: list[int], labels: list[str] | dict[int, str]) -> tuple[Ages, Ints]:
    first = min(months)
    step = math.gcd(_YEAR, *(month - first for month in months))
    every = tuple(labels[month] for month in range(first, max(months) + 1, step))
    check_sides(1, len(every))
    order = tuple(np.argsort(months).tolist())
    return Ages(every, order, step), (np.sort(months) - first) // step


def with_blank_columns(cells: Grid, places: Ints) -> Grid:
    """The columns moved to these places, with blank ones between."""
    columns = np.arange(places[-1] + 1)
    given = np.searchsorted(places, columns)
    blank = np.broadcast_to(places[given] != columns, (cells.shape[0], len(columns)))
    return cells[:, given].blanked(blank)


def with_early_diagonal(draft: Draft, latest: Mask, first_age: int, early: int) -> Draft:
    """The draft with the cells `latest` valued so many months before their columns' ages."""
    period = int(draft.period_months or _YEAR)
    step = math.gcd(period, early)
    ages = first_age + period * np.arange(len(draft.ages)) - early * latest
    row, column = np.nonzero(~np.isnan(draft.values))
    first, last = int(ages[row, column].min()), int(ages[row, column].max())
    check_sides(len(ages), (last - first) // step + 1)
    values = np.full((len(ages), (last - first) // step + 1), np.nan)
    values[row, (ages[row, column] - first) // step] = draft.values[row, column]
    labels = tuple(map(str, range(first, last + 1, step)))
    return replace(draft, values=values, ages=labels, period_months=step, cells=None, starts=None)


def unvalued(cumulative: Floats, calendar: Ints, year: int) -> Mask:
    """Mark the cells between year-ends that only repeat the previous year-end's amounts."""
    none = np.zeros(cumulative.shape, bool)
    if year < 2:
        return none
    moving = np.unique(calendar[np.nan_to_num(np.diff(cumulative, axis=1, prepend=0.0)) != 0])
    if len(moving) <= _PLAIN_YEARS or (np.diff(moving[: _PLAIN_YEARS + 1]) != year).any():
        return none
    between = ((calendar - moving[0]) % year != 0) & ~np.isin(calendar, moving)
    return between & (calendar < calendar[~np.isnan(cumulative)].max())
