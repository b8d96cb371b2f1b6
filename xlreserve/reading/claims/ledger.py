"""A group of complete claims, each with its entries sorted by date."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.claims.columns import Amount, Listing
from xlreserve.reading.claims.dates import NEVER, DateColumn, ListingCalendar
from xlreserve.support.arrays import Floats, Ints, Mask

_CHUNK_ROWS = 200_000
"""The number of rows processed at once, which limits the memory for a long listing."""


def row_chunks(listing: Listing, rows: Ints) -> Iterator[Ints]:
    """Split the rows into chunks of similar size, keeping each claim's rows together."""
    count = len(rows) // _CHUNK_ROWS + 1
    if count == 1:
        yield rows
        return
    chunks = ((listing.claim.identities[rows] if listing.claim else rows) % count).astype(np.int16)
    yield from (part for chunk in range(count) if len(part := rows[chunks == chunk]))


@dataclass(frozen=True, eq=False)
class Ledger:
    """The entries of some claims. An entry is a transaction, or one claim in one snapshot.

    A slot is the index of a date in the calendar's `ends`.
    """

    listing: Listing
    calendar: ListingCalendar
    numbers: dict[Amount, Floats]
    """The number in each distinct cell of the columns of amounts."""
    origin_changes: dict[Amount, Floats]
    """The change on each of the table's rows, for the amounts that are balances of origins."""
    rows: Ints
    entries: Ints
    """Where each entry starts among `rows`."""
    first: Mask
    """Whether each entry is its claim's first. Without claim numbers, every one is."""
    slot: Ints
    """The slot of each entry's date."""

    @classmethod
    def of(
        cls,
        listing: Listing,
        calendar: ListingCalendar,
        numbers: dict[Amount, Floats],
        origin_changes: dict[Amount, Floats],
        rows: Ints,
        by_origin: bool,
    ) -> "Ledger":
        """Sort the rows by claim and date. `by_origin` is for claim numbers that origins reuse."""
        codes = calendar.times.column.codes[rows]
        months = calendar.times.months[codes]
        if calendar.reported:  # A claim with no payment yet has no date of payment.
            months = np.where(months == NEVER, calendar.reported.at(rows), months)
            months = np.maximum(months, calendar.begins[calendar.cohort(rows)])
        claims = np.arange(len(rows))
        if listing.claim:
            claims = listing.claim.identities[rows].astype(np.int64)
            claims = np.where(claims < 0, -1 - rows, claims)
            if by_origin:
                claims = claims * len(calendar.cohorts) + listing.table.origin.codes[rows]
            days = 31 * months + calendar.times.days[codes]
            steps = np.diff(days)[np.diff(claims) == 0]
            is_newest_first = (steps < 0).sum() > (steps > 0).sum()
            order = np.lexsort((-rows if is_newest_first else rows, days, claims))
            rows, claims, months = rows[order], claims[order], months[order]
        first, slot = np.append(True, np.diff(claims) != 0), np.searchsorted(calendar.ends, months)
        entries = np.arange(len(rows))
        if listing.is_snapshots:
            entries = np.flatnonzero(first | np.append(True, np.diff(slot) != 0))
        return cls(
            listing, calendar, numbers, origin_changes, rows, entries, first[entries], slot[entries]
        )

    @cached_property
    def last(self) -> Mask:
        return np.append(self.first[1:], True)

    @cached_property
    def claim(self) -> Ints:
        return np.cumsum(self.first) - 1

    @cached_property
    def cohort(self) -> Ints:
        return self.calendar.cohort(self.rows[self.entries])

    def at_last(self, values: NDArray[Any]) -> NDArray[Any]:
        """The value at the last entry of each entry's claim."""
        return values[self.last][self.claim]

    def values(self, amount: Amount) -> Floats:
        """The amount at each entry, or NaN where a transaction does not include it."""
        if amount in self.origin_changes:
            return self.origin_changes[amount][self.rows]
        values = self.numbers[amount][amount.column.index[self.rows]].clip(-1e200, 1e200)
        if amount.signs is not None and self.listing.kind:
            values *= amount.signs[self.listing.kind.codes[self.rows]]
        if self.listing.is_snapshots:
            return np.add.reduceat(np.nan_to_num(values), self.entries)
        return values

    def steps(self, values: Floats) -> tuple[Floats, Floats]:
        """The pairs of consecutive values within a claim, as two arrays: earlier and later."""
        known = ~np.isnan(values)
        same, values = np.diff(self.claim[known]) == 0, values[known]
        return values[:-1][same], values[1:][same]

    def changes(self, balances: Floats) -> Floats:
        """Difference each claim's balances. A NaN means that the balance is unchanged."""
        known = np.flatnonzero(~np.isnan(balances))
        goes_on = np.diff(self.claim[known], prepend=-1) == 0
        changes = np.zeros(len(balances))
        changes[known] = balances[known] - np.where(goes_on, np.roll(balances[known], 1), 0)
        return changes

    def balances(self, changes: Floats) -> Floats:
        return running_sums(np.nan_to_num(changes), self.first)

    def slot_of(self, dates: DateColumn) -> Ints:
        """The slot of a date in each claim's last entry. A missing date is after every slot."""
        months = self.at_last(dates.at(self.rows[self.entries]))
        slots = np.searchsorted(self.calendar.ends, np.maximum(months, self._begins))
        return np.where(months == NEVER, len(self.calendar.ends), slots)

    @cached_property
    def _begins(self) -> Ints:
        return self.calendar.begins[self.at_last(self.cohort)]

    @cached_property
    def report_slot(self) -> Ints:
        """The slot in which each entry's claim became known, by its report date or first entry."""
        seen = self.slot[self.first][self.claim]
        if self.listing.is_snapshots or not self.calendar.reported:
            return seen
        return np.minimum(seen, self.slot_of(self.calendar.reported))

    @cached_property
    def says_closed(self) -> Mask:
        status = self.listing.status
        assert status is not None
        closed = np.array([vocab.is_closed_status(label) for label in status.labels])
        return np.logical_and.reduceat(closed[status.codes[self.rows]], self.entries)


def running_sums(values: Floats, first: Mask) -> Floats:
    """Cumulative sums that restart wherever `first` is true."""
    sums = np.cumsum(values)
    return sums - (sums - values)[first][np.cumsum(first) - 1]
