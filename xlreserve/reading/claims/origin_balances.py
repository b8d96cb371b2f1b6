"""Incurred losses or case reserves in a listing that cannot be followed claim by claim.

They may be the running balance of a whole origin, or of claims that have no numbers. Adding up
such rows would count each balance many times.
"""

import numpy as np

from xlreserve.errors import InputError
from xlreserve.reading.claims.columns import Amount, Listing
from xlreserve.reading.claims.conventions import NIL, RARELY, AmountForm, has_negatives, stated_form
from xlreserve.reading.claims.dates import ListingCalendar
from xlreserve.reading.claims.ledger import running_sums
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats, Ints, Mask

_FEWEST_STEPS, _FEWEST_IF_UNNUMBERED = 30, 10
_SAMPLE_ROWS = 200_000
_SMOOTH = 0.5
"""The most mean squared step in a balance's rank, over its variance. Unrelated amounts give 2."""
_MOST_OPEN = 0.5
"""The most case reserves that the oldest year's rows may add up to, as a share of its payments."""


def origin_changes(
    listing: Listing, calendar: ListingCalendar, rows: Ints, amount: Amount, options: ReadOptions
) -> Floats | None:
    """The change on each of the table's rows, if the amount is its origin's running balance.

    Raise an error if it seems to be a balance, but the numbers do not show whose.
    """
    paid, stated = listing.amount("paid", amount.part), stated_form(amount)
    if not paid or amount.role == "paid" or amount.types or listing.is_snapshots:
        return None
    if stated is AmountForm.CHANGES or stated_form(paid) is AmountForm.BALANCES:
        return None
    if has_negatives(listing.values(amount, rows[:_SAMPLE_ROWS], options)):
        return None
    is_long = (
        listing.claim and len(rows) > _SAMPLE_ROWS
    )  # Sorting it all is slow, and seldom needed.
    if is_long and origin_changes(listing, calendar, rows[:_SAMPLE_ROWS], amount, options) is None:
        return None
    years = calendar.begins[calendar.cohort(rows)] // 12
    origins = listing.table.origin.codes[rows] if calendar.are_origins else years
    groups = [origins, *(key.codes[rows] for key in listing.keys)]
    codes = calendar.times.column.codes[rows]
    days = 31 * calendar.times.months[codes] + calendar.times.days[codes]
    is_newest_first = (np.diff(days) < 0).sum() > (np.diff(days) > 0).sum()
    order = np.lexsort((-rows if is_newest_first else rows, days, *groups))
    rows, years = rows[order], years[order]
    group = np.cumsum(np.any([np.diff(x[order], prepend=-1) != 0 for x in groups], axis=0))
    values, payments = (listing.values(x, rows, options) for x in (amount, paid))
    oldest = years == years.min()
    was_paid, added = payments[oldest].sum(), values[oldest].sum()
    to_date = running_sums(payments, np.diff(group, prepend=-1) != 0)
    given = amount.column.cells.numeric[amount.column.index[rows], 0]
    rows, group, values, to_date = rows[given], group[given], values[given], to_date[given]
    if not values.any():
        return None

    first, is_incurred = np.diff(group, prepend=-1) != 0, amount.role == "incurred"
    is_confirmed = options.incremental == "paid"
    covers = not is_incurred or (values < to_date - NIL).mean() <= RARELY
    if covers and _runs_through_origins(listing, rows, values, first):
        if calendar.are_origins and (is_incurred or is_confirmed):
            changes = np.full(len(amount.column.index), np.nan)
            changes[rows] = values - np.where(first, 0, np.roll(values, 1))
            return changes
        cure = "" if calendar.are_origins else "a column of origins in place of loss dates, and "
        raise InputError(
            f"{amount} moves like the running balance of a whole origin. If it is, give {cure}the "
            f"option incremental=paid. If it holds changes, head it '{amount.column.name} change'."
        )
    is_too_high = added > (is_incurred + _MOST_OPEN) * was_paid > 0
    if not listing.claim and (is_confirmed or stated or is_too_high):
        raise InputError(
            f"{amount} seems to hold each claim's balance, and there are no claim numbers to tell "
            f"whose: the oldest year's rows add up to {added:,.0f}, with {was_paid:,.0f} paid. Add "
            f"a column headed Claim number or, if the rows should be added up, head it "
            f"'{amount.column.name} change'."
        )
    return None


def _runs_through_origins(listing: Listing, rows: Ints, values: Floats, first: Mask) -> bool:
    """Whether each amount is close to the one before it in its origin, even on another claim."""
    steps, fewest = ~first[1:], _FEWEST_IF_UNNUMBERED
    if listing.claim:
        if (np.abs(values) < NIL).mean() > 0.1:  # Claims close, and whole origins seldom do.
            return False
        steps, fewest = steps & (np.diff(listing.claim.identities[rows]) != 0), _FEWEST_STEPS
    group = np.cumsum(first) - 1
    ranks = np.searchsorted(np.sort(values), values).astype(
        float
    )  # One large claim must not decide.
    deviations = ranks - (np.bincount(group, ranks) / np.bincount(group))[group]
    moves = np.diff(ranks)[steps]
    return len(moves) >= fewest and bool((moves**2).mean() < _SMOOTH * (deviations**2).mean())
