"""The dates of a listing's rows, and a test of whether its early transactions are missing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlreserve.errors import InputError
from xlreserve.periods.axes import is_dated
from xlreserve.periods.labels import Period, mark_periods
from xlreserve.reading.claims.columns import Listing
from xlreserve.reading.dating import in_financial_years
from xlreserve.reading.long.amounts import dated_labels
from xlreserve.reading.long.regrouping import before_its_origin
from xlreserve.reading.long.table import Column, Labels
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Ints, Mask

NEVER = -1
_CRITICAL_VALUE = 10.0
"""The critical value of the test in `late_start`. Its false alarm rate is about exp(-10)."""
_LEAST_SHARE_MISSING = 0.15
_SAMPLE = 200_000


@dataclass(frozen=True)
class DateColumn:
    """Each label of a column as a month, counted from year 0, and a day. A blank is NEVER."""

    column: Column
    months: Ints
    days: Ints

    @classmethod
    def of(cls, column: Column, labels: Sequence[str], periods: Sequence[Period]) -> "DateColumn":
        known = dict(zip(labels, periods, strict=True))
        found = [known.get(label, Period(NEVER, 0)) for label in column.labels]
        months, days = np.array([(p.last_month, p.day) for p in found], np.int32).T
        return cls(column, months, days)

    def at(self, rows: Ints) -> Ints:
        return self.months[self.column.codes[rows]]


@dataclass(frozen=True)
class ListingCalendar:
    """The dates of a listing, and its cohorts, which are its origins or its months of loss."""

    origins: Labels
    """The origins, with one entry for each cohort."""
    cohorts: Ints
    """The cohort of each label among the origins."""
    times: DateColumn
    length: int
    """The months that each time spans, or 0 for a single date."""
    reported: DateColumn | None
    closed: DateColumn | None
    ends: Ints
    """The sorted months that have a transaction, a snapshot, a report or a closing."""
    notes: Sequence[str]

    @classmethod
    def of(cls, listing: Listing, rows: Ints, options: ReadOptions) -> "ListingCalendar":
        table = listing.table
        origins = _labels(listing, table.origin, rows, "an origin", options)
        timed = rows[table.age.kinds[rows] != 0] if listing.reported else rows
        ages = _labels(listing, table.age, timed, "an age or a date", options)
        notes: list[str] = []
        pairs = _places(origins)[table.origin.codes[timed]], _places(ages)[table.age.codes[timed]]
        origins, ages = in_financial_years(
            origins, ages, pairs, listing.is_snapshots, options, notes
        )
        times, length = DateColumn.of(table.age, ages.labels, ages.periods), ages.periods[0].length
        reported, closed = (
            _optional_dates(listing, column, options) if column else None
            for column in (listing.reported, listing.closed)
        )
        ends = np.unique(times.months[times.months != NEVER])
        if not (listing.is_snapshots or length):
            ends = np.union1d(ends, reported.months) if reported else ends
            ends = np.union1d(ends, closed.months[closed.months < ends[-1]]) if closed else ends
        grouped, of_label = _cohorts(origins, listing.is_snapshots)
        cohorts = of_label[_places(origins)]
        ends = ends[ends >= min(period.month for period in grouped.periods)]
        calendar = cls(grouped, cohorts, times, length, reported, closed, ends, notes)
        is_early = times.at(timed) < calendar.begins[calendar.cohort(timed)]
        for row in timed[is_early][:1]:
            origin = origins.periods[origins.labels.index(table.origin.cell(row).text(0, 0))]
            date = ages.periods[ages.labels.index(table.age.cell(row).text(0, 0))]
            raise before_its_origin(date, table.age.cell(row).address(0, 0), origin)
        return calendar

    @cached_property
    def begins(self) -> Ints:
        """The first month of each cohort. A year that is named by its last day began earlier."""
        periods = self.origins.periods
        months = np.array([period.month for period in periods], np.int32)
        named_by_end = not periods[0].length and all(p.ends_month for p in periods)
        return months - (max(np.gcd.reduce(months - months[0]), 1) - 1 if named_by_end else 0)

    @property
    def last_day(self) -> int:
        columns = filter(None, (self.times, self.reported, self.closed))
        return max(int(each.days[each.months == self.ends[-1]].max(initial=1)) for each in columns)

    @property
    def are_origins(self) -> bool:
        """Whether the cohorts are the origins as given, and not months of loss."""
        return bool(self.origins.periods[0].length) or mark_periods(self.origins.periods)

    def cohort(self, rows: Ints) -> Ints:
        return self.cohorts[self.origins.column.codes[rows]]

    def late_start(self, rows: Ints, claim: Column | None) -> int | None:
        """The month of the first transaction, if earlier ones appear to have been cut off.

        Later losses give the distribution of delays. The test statistic is minus the log of the
        probability that all earlier losses had no transaction before that month.
        """
        rows = rows[:: len(rows) // _SAMPLE + 1]
        rows = rows[self.times.at(rows) != NEVER]
        months, begins = self.times.at(rows), self.begins[self.cohort(rows)]
        first = int(self.times.months[self.times.months != NEVER].min()) - max(self.length - 1, 0)
        early = begins < first
        if not early.any():
            return None
        # The newest losses have had time for short delays alone.
        complete = ~early & (begins <= np.median(begins[~early])) if not early.all() else early
        delays = np.sort((months - begins)[complete])
        shorter = np.searchsorted(delays, first - begins[early]) / (len(delays) + 1)
        # The rows of one claim are not separate evidence.
        codes = self.origins.column.codes[rows[early]]
        if self.origins.periods[0].length:
            codes = claim.identities[rows[early]] if claim else rows[early]
        separate = np.unique(codes, return_index=True)[1]
        statistic = -np.log1p(-shorter[separate]).sum()
        matters = shorter.mean() > _LEAST_SHARE_MISSING or first - begins.min() >= 12
        return first if statistic > _CRITICAL_VALUE and matters else None


def _labels(
    listing: Listing, column: Column, rows: Ints, wanted: str, options: ReadOptions
) -> Labels:
    """The column's distinct labels, each at its first row, with their periods."""
    first = np.full(len(column.labels), len(column.index))
    first[column.codes[rows[::-1]]] = rows[::-1]
    distinct = np.sort(first[first < len(column.index)])
    labels = dated_labels(listing.table, Labels.of(column, distinct, wanted), options)
    if not labels.periods:
        raise InputError(f"'{column.name}' must hold dates, as a listing of claims needs.")
    return labels


def _places(labels: Labels) -> Ints:
    """The place among these labels of each of their column's, or 0 if it is not one of them."""
    place = {label: i for i, label in enumerate(labels.labels)}
    return np.array([place.get(label, 0) for label in labels.column.labels], np.int32)


def _optional_dates(listing: Listing, column: Column, options: ReadOptions) -> DateColumn:
    """Parse a date column in which a blank, a word or 1900-01-01 means that there is no date."""
    has_date: Mask = np.array([is_dated(t) for t in column.labels])
    labels = _labels(listing, column, np.flatnonzero(has_date[column.codes]), "a date", options)
    dates = DateColumn.of(column, labels.labels, labels.periods)
    is_real = (dates.months >= 12 * 1901) & (dates.months < 12 * 2099)
    return replace(dates, months=np.where(is_real, dates.months, NEVER))


def _cohorts(origins: Labels, is_snapshots: bool) -> tuple[Labels, Ints]:
    periods = origins.periods
    if periods[0].length or (is_snapshots and mark_periods(periods)):
        return origins, np.arange(len(periods))
    months = np.array([period.month for period in periods])
    every = [Period(month, 0, 15) for month in range(months.min(), months.max() + 1)]
    return replace(origins, labels=tuple(map(str, every)), periods=every), months - months.min()
