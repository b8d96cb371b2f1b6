"""Some whole claims, each with its entries in order of date."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.claims.columns import Amount, Listing
from xlreserve.reading.claims.dates import NEVER, Calendar, Dates
from xlreserve.support.arrays import Floats, Ints, Mask

_BLOCK = 200_000
"""The rows that are worked on at once, so that a long listing needs little more memory."""


def blocks(found: Listing, rows: Ints) -> Iterator[Ints]:
    """The rows in lots of about equal size. A claim's rows are all in one lot."""
    count = len(rows) // _BLOCK + 1
    if count == 1:
        yield rows
        return
    lots = ((found.claim.identities[rows] if found.claim else rows) % count).astype(np.int16)
    yield from (part for lot in range(count) if len(part := rows[lots == lot]))


@dataclass(frozen=True, eq=False)
class Ledger:
    """The entries of some claims.

    An entry is a transaction, or all that one snapshot says of a claim.
    """

    listing: Listing
    calendar: Calendar
    numbers: dict[Amount, Floats]
    """The number in each distinct cell of the columns of amounts."""
    rows: Ints
    entries: Ints
    """Where each entry starts among `rows`."""
    first: Mask
    """Whether each entry is its claim's first. Without claim numbers, every one is."""
    slot: Ints
    """The place of each entry's date among the calendar's `ends`."""

    @classmethod
    def of(
        cls,
        found: Listing,
        calendar: Calendar,
        numbers: dict[Amount, Floats],
        rows: Ints,
        by_origin: bool,
    ) -> "Ledger":
        """The ledger of these rows.

        `by_origin` is for claim numbers that start again in each origin, or in each line.
        """
        codes = calendar.times.column.codes[rows]
        months = calendar.times.months[codes]
        if calendar.reported:  # A claim with no payment yet has no date of payment.
            months = np.where(months == NEVER, calendar.reported.at(rows), months)
            months = np.maximum(months, calendar.begins[calendar.cohort(rows)])
        claims = np.arange(len(rows))
        if found.claim:
            claims = found.claim.identities[rows].astype(np.int64)
            claims = np.where(claims < 0, -1 - rows, claims)
            if by_origin:
                claims = claims * len(calendar.cohorts) + found.table.origin.codes[rows]
            days = 31 * months + calendar.times.days[codes]
            steps = np.diff(days)[np.diff(claims) == 0]
            is_newest_first = (steps < 0).sum() > (steps > 0).sum()
            order = np.lexsort((-rows if is_newest_first else rows, days, claims))
            rows, claims, months = rows[order], claims[order], months[order]
        first, slot = np.append(True, np.diff(claims) != 0), np.searchsorted(calendar.ends, months)
        entries = np.arange(len(rows))
        if found.is_snapshots:
            entries = np.flatnonzero(first | np.append(True, np.diff(slot) != 0))
        return cls(found, calendar, numbers, rows, entries, first[entries], slot[entries])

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
        """This amount at each entry, or NaN where a transaction says nothing of it."""
        values = self.numbers[amount][amount.column.index[self.rows]].clip(-1e200, 1e200)
        if amount.signs is not None and self.listing.kind:
            values *= amount.signs[self.listing.kind.codes[self.rows]]
        if self.listing.is_snapshots:
            return np.add.reduceat(np.nan_to_num(values), self.entries)
        return values

    def steps(self, values: Floats) -> tuple[Floats, Floats]:
        """The values that have a later one in their claim, and those later ones."""
        known = ~np.isnan(values)
        same, values = np.diff(self.claim[known]) == 0, values[known]
        return values[:-1][same], values[1:][same]

    def changes(self, balances: Floats) -> Floats:
        """The changes in each claim's balances, of which a NaN repeats the one before."""
        known = np.flatnonzero(~np.isnan(balances))
        goes_on = np.diff(self.claim[known], prepend=-1) == 0
        changes = np.zeros(len(balances))
        changes[known] = balances[known] - np.where(goes_on, np.roll(balances[known], 1), 0)
        return changes

    def balances(self, changes: Floats) -> Floats:
        return running_sums(np.nan_to_num(changes), self.first)

    def slot_of(self, dates: Dates) -> Ints:
        """The slot of the date in each claim's last entry.

        A date that has not come is past every slot.
        """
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
    """Sums that start again wherever `first` is true."""
    sums = np.cumsum(values)
    return sums - (sums - values)[first][np.cumsum(first) - 1]
