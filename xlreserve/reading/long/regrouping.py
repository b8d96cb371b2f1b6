"""Grouping dated amounts into origin periods and development periods."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlreserve.errors import AmbiguousError, InputError
from xlreserve.notes import Note
from xlreserve.periods.axes import MAX_SIDE, Origins, check_sides, origin_axis
from xlreserve.periods.labels import Period, mark_periods
from xlreserve.reading.dating import stated_valuation
from xlreserve.reading.draft import Draft
from xlreserve.reading.long.table import Labels
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats, Ints

_LAST_DAYS = 26
"""A listing that stops on or after this day of a quarter's last month was run for that quarter."""


class Placed(NamedTuple):
    """Where each row of a long table falls in the triangle; -1 if it is left out."""

    draft: Draft
    """The draft without amounts: 0 in the cells that are zero if no row falls in them, or NaN."""
    rows: Ints
    columns: Ints


def place_by_dates(
    origins: Labels,
    times: Labels,
    transactions: bool,
    incremental: bool,
    options: ReadOptions,
    sizes: Floats | None = None,
    all_dates: Sequence[Period] = (),
) -> Placed:
    """Place rows in a triangle by their dates.

    Development periods run from the start of each origin, so that the ages are the same at every
    valuation. A valuation within a period adds a latest diagonal between two whole ones. Where the
    dates cannot give such periods, they are counted back from the valuation date.

    `sizes` is how many of the user's rows each of these stands for, if they have been added up.
    `all_dates` are the dates of the whole table, which show how late its transactions run.
    """
    notes: list[str] = []
    ends = np.array([date.last_month for date in times.periods])
    spacing = math.gcd(*(ends - ends.min()).tolist())
    axis, begins = _origins(origins, transactions, options)
    length, first_month = axis.months or 12, axis.first_month or 0
    if spacing and spacing < length and not transactions:
        spacing = math.gcd(spacing, length)  # as for a year-end and the September after it
    period = options.period_months or (length if transactions else spacing or length)
    shortest = times.periods[0].length if transactions else spacing
    if length % period or (shortest and period % shortest):
        raise InputError(
            f"Origin periods of {length} months, developed every {period}, cannot be made from "
            f"these dates. Give a period_months that divides the one and is a multiple of the "
            "time between valuations, or a longer origin_months."
        )
    if options.valuation_date:
        valuation = stated_valuation(axis, options)
    elif transactions:
        valuation = _last_period(all_dates or times.periods, first_month, period, notes)
    else:
        valuation = int(ends.max())
    months = ends[times.codes]
    for i in (months < begins[origins.codes]).nonzero()[0][:1]:
        date, origin = times.periods[times.codes[i]], origins.periods[origins.codes[i]]
        raise before_its_origin(date, times.address(i), origin)
    on_grid = transactions or not spacing or (valuation - ends.max()) % spacing == 0
    if valuation < months.min() or not on_grid or (not incremental and valuation > ends.max()):
        raise InputError(
            f"valuation_date: the table has no amounts valued at {Period(valuation, 1)}."
        )

    whole, part = period, (valuation + 1 - first_month) % period
    if part and _has_whole_periods(ends, first_month, valuation, period, transactions, shortest):
        period = math.gcd(period, part)
        ends = np.where(
            incremental & (ends < valuation),
            np.minimum(ends + (first_month - 1 - ends) % whole, valuation),
            ends,
        )
    starts = np.array(axis.positions) * (length // period)
    latest = (valuation - first_month) // period - starts
    rows = np.searchsorted(axis.positions, (begins - first_month) // length)[origins.codes]
    back, within = np.divmod(valuation - ends, period)
    is_whole = (within == 0) & (
        (period == whole) | (back == 0) | ((ends + 1 - first_month) % whole == 0)
    )
    kept = ((back >= 0) & (incremental | is_whole))[times.codes]
    back = back[times.codes]
    if later := int((back < 0).sum() if sizes is None else sizes[back < 0].sum()):
        notes.append(f"Rows after {Period(valuation, 1)} were left out: {later:,}.")
    columns = np.where(kept, latest[rows] - back, -1)
    youngest = 0 if transactions else int(columns[kept].min())
    oldest = int(latest[0] if transactions else columns.max())
    check_sides(len(starts), oldest - youngest + 1)
    first_age = (valuation - first_month) % period + 1
    ages = tuple(str(first_age + period * j) for j in range(youngest, oldest + 1))
    nil = np.where(incremental & (np.arange(youngest, oldest + 1) <= latest[:, None]), 0.0, np.nan)
    text = f"Origin periods are {length} months long and development periods {whole}, valued at "
    notes.append(Note("period-lengths", f"{text}the end of {Period(valuation, 1)}."))
    draft = Draft(nil, axis, ages, period, incremental, starts=starts, is_cut=True, notes=notes)
    if period != whole:
        places = np.arange(youngest, oldest + 1)
        draft.valued = ((places + 1) * period % whole == 0) | (places == latest[:, None])
        notes.append(f"The latest diagonal is {part} month(s) after the last whole period.")
    return Placed(draft, rows, np.where(kept, columns - youngest, -1))


def _has_whole_periods(
    ends: Ints, first_month: int, valuation: int, period: int, transactions: bool, shortest: int
) -> bool:
    """Whether the dates can give diagonals at the ends of periods that run from `first_month`."""
    months = valuation + 1 - first_month
    if months < 2 * period or months // math.gcd(months, period) > MAX_SIDE:
        return False
    if transactions:
        return not shortest or (
            not ((ends + 1 - first_month) % shortest).any() and months % shortest == 0
        )
    past = np.unique(ends[ends < valuation])
    at_ends, counted_back = ((past - end) % period == 0 for end in (first_month - 1, valuation))
    return bool(at_ends.sum() >= max(counted_back.sum(), 1))


def before_its_origin(date: Period, address: str, origin: Period) -> InputError:
    return InputError(
        f"The date {date} in {address} is before its origin, {origin}. Correct it, or check the "
        "options date_order, year_end, origin_column and age_column."
    )


def _origins(origins: Labels, transactions: bool, options: ReadOptions) -> tuple[Origins, Ints]:
    """The origin periods, and the first month of each distinct origin in the table."""
    given = origins.periods
    begins = np.array([origin.month for origin in given])
    are_periods = given[0].length or (mark_periods(given) and not transactions)
    own = origin_axis(origins.labels, options.date_order) if are_periods else None
    own = own and own.moved(origins.offset)
    year_end = options.year_end or origins.offset or 0
    if own and own.months:
        begins = begins + (own.first_month or 0) - begins.min()
        length = options.origin_months or max(own.months, options.period_months or 0)
        if length % own.months:
            raise InputError(f"Origins of {own.months} months cannot be grouped by {length}.")
        if length == own.months:
            return own, begins
    else:
        length = options.origin_months or options.period_months or 12
    first = int(begins.min() - (begins.min() - year_end) % length)
    count = int(begins.max() - first) // length + 1
    check_sides(count, 1)
    labels = tuple(str(Period(first + i * length, length)) for i in range(count))
    offset = first - (origin_axis(labels).first_month or first)
    return Origins(labels, tuple(range(count)), tuple(range(count)), length, first, offset), begins


def _last_period(dates: Sequence[Period], first_month: int, period: int, notes: list[str]) -> int:
    """The month to value at. A part period taken for a whole one would understate every origin."""
    months = np.array([date.last_month for date in dates])
    last = Period(int(months.max()), 1)
    silence = (first_month - 1 - last.month) % period
    seen = np.unique(months)
    if len(seen) >= 12 and silence > 2 * np.diff(seen[-12:]).max():
        if last.month % 3 == 2 and max(dates).day >= _LAST_DAYS:
            notes.append(
                f"The transactions stop at the end of {last}, which was taken as the valuation. "
                "If it is not, give the option valuation_date."
            )
            return last.month
        raise AmbiguousError(
            f"The transactions stop in {last}, {silence} months before their period ends.",
            ("that is when they were valued", {"valuation_date": str(last)}),
            otherwise="Give the option valuation_date.",
        )
    if silence:
        notes.append(
            f"The last transaction is in {last}, and its period is taken as complete. "
            "If it is not, give the option valuation_date."
        )
    return last.month + silence
