"""The changes that a ledger's claims make to each triangle, and the dates of those changes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from xlreserve.reading.claims.columns import Amount, Listing
from xlreserve.reading.claims.conventions import NIL, AmountConventions, AmountForm
from xlreserve.reading.claims.ledger import Ledger, running_sums
from xlreserve.support.arrays import Floats, Ints

PAID, INCURRED, CASE = "paid", "incurred", "case reserves"
REPORTED, CLOSED = "reported claims", "closed claims"


class Measure(NamedTuple):
    what: str
    part: str = ""

    def __str__(self) -> str:
        return f"{self.part} {self.what}".strip()


Movements: TypeAlias = list[tuple[Ints, Floats]]
"""Pairs of arrays, each with a slot and an amount for every entry of a ledger."""


def measures(listing: Listing) -> Iterator[tuple[Measure, Amount | None]]:
    """Yield each triangle that a listing can give, with its column, or None if it is derived."""
    for part in listing.parts:
        paid, case, incurred = (listing.amount(role, part) for role in ("paid", "case", "incurred"))
        if paid or (case and incurred):
            yield Measure(PAID, part), paid
        if incurred or (paid and case):
            yield Measure(INCURRED, part), incurred
        if case:
            yield Measure(CASE, part), case
    # Snapshots of case reserves alone are of open claims, and miss those that closed quickly.
    if listing.claim and not (
        listing.is_snapshots and all(a.role == "case" for a in listing.amounts)
    ):
        yield Measure(REPORTED), None
        if listing.closed or listing.status or _has_case_reserves(listing):
            yield Measure(CLOSED), None


def _has_case_reserves(listing: Listing) -> bool:
    both = (listing.amount("paid", p) and listing.amount("incurred", p) for p in listing.parts)
    return any(both) or any(amount.role == "case" for amount in listing.amounts)


def movements(ledger: Ledger, conventions: AmountConventions) -> dict[Measure, Movements]:
    found: dict[Measure, Movements] = {}
    for part in ledger.listing.parts:
        found |= {Measure(what, part): m for what, m in _money(ledger, conventions, part).items()}
    if ledger.listing.claim:
        found[Measure(REPORTED)] = [(ledger.report_slot, ledger.first.astype(float))]
        if closed := _closed(ledger, conventions):
            found[Measure(CLOSED)] = closed
    return found


def _as_changes(ledger: Ledger, conventions: AmountConventions, amount: Amount) -> Floats:
    values = ledger.values(amount)
    is_balance = conventions.forms[amount] in (AmountForm.BALANCES, AmountForm.LATEST)
    return ledger.changes(values) if is_balance else np.nan_to_num(values)


def _changes(ledger: Ledger, conventions: AmountConventions, part: str) -> dict[str, Floats]:
    """Each entry's change in paid, case reserves and incurred. Any two give the third."""
    given = {PAID: ledger.listing.amount("paid", part), CASE: ledger.listing.amount("case", part)}
    given[INCURRED] = ledger.listing.amount("incurred", part)
    found = {
        what: _as_changes(ledger, conventions, amount) for what, amount in given.items() if amount
    }
    if (case := given[CASE]) and conventions.forms[case] is AmountForm.ESTIMATES:
        found[CASE] = found[CASE] - found[PAID]
    if len(found) == 2:
        if PAID not in found:
            found[PAID] = found[INCURRED] - found[CASE]
        found.setdefault(CASE, found.get(INCURRED, 0) - found[PAID])
        found.setdefault(INCURRED, found[PAID] + found[CASE])
    return found


def form_of_case(listing: Listing, conventions: AmountConventions, part: str) -> AmountForm | None:
    amount = listing.amount("incurred", part) or listing.amount("case", part)
    return conventions.forms[amount] if amount else None


def _money(ledger: Ledger, conventions: AmountConventions, part: str) -> dict[str, Movements]:
    changes, form = (
        _changes(ledger, conventions, part),
        form_of_case(ledger.listing, conventions, part),
    )
    found = {what: [(ledger.slot, each)] for what, each in changes.items()}
    if form is AmountForm.LATEST and INCURRED in changes:
        found[INCURRED] = [(ledger.report_slot, changes[INCURRED])]
    if ledger.listing.is_snapshots and form is AmountForm.BALANCES and CASE in changes:
        # A claim that a snapshot leaves out has no case reserve then.
        is_absent_next = ledger.last | (np.roll(ledger.slot, -1) > ledger.slot + 1)
        dropped = np.where(is_absent_next, ledger.balances(changes[CASE]), 0)
        restored = np.where(ledger.first, 0, np.roll(dropped, 1))
        for what in found.keys() - {PAID}:
            found[what] += [(ledger.slot + 1, -dropped), (ledger.slot, restored)]
    return found


def case_balances(ledger: Ledger, conventions: AmountConventions) -> Floats | None:
    """Each claim's largest case reserve over the cost components, after each entry."""
    every = (_changes(ledger, conventions, part) for part in ledger.listing.parts)
    balances = [np.abs(ledger.balances(each[CASE])) for each in every if CASE in each]
    return np.max(balances, axis=0) if balances else None


def _closed(ledger: Ledger, conventions: AmountConventions) -> Movements:
    """The changes in closed counts, from closing dates, statuses or case reserves reaching 0."""
    listing = ledger.listing
    if ledger.calendar.closed and not listing.is_snapshots:
        slot = np.maximum(ledger.slot_of(ledger.calendar.closed), ledger.report_slot)
        return [(slot, ledger.last.astype(float))]
    if listing.status:
        closed = ledger.says_closed & (ledger.last | conventions.status_changes)
    elif dates := ledger.calendar.closed:
        months = dates.at(ledger.rows[ledger.entries])
        closed = (months >= 0) & (months <= ledger.calendar.ends[ledger.slot])
    elif (case := case_balances(ledger, conventions)) is not None:
        forms = {form_of_case(listing, conventions, part) for part in listing.parts}
        closed = (case < NIL) & (ledger.last | (AmountForm.LATEST not in forms))
    else:
        return []
    changes = [(ledger.slot, ledger.changes(closed.astype(float)))]
    forms = {form_of_case(listing, conventions, part) for part in listing.parts}
    if listing.is_snapshots and AmountForm.CHANGES not in forms:
        changes.append((ledger.slot + 1, (ledger.last & ~closed).astype(float)))
    return changes


def slot_when_large(ledger: Ledger, sizes: Sequence[Movements], threshold: float) -> Ints:
    """The slot in which each entry's claim first reached the threshold, or one past them all."""
    never = len(ledger.calendar.ends)
    became = np.full(ledger.claim[-1] + 1, never)
    for size in sizes:
        keys = np.concatenate([ledger.claim * (never + 1) + slots for slots, _ in size])
        keys, index = np.unique(keys, return_inverse=True)
        claims, slots = np.divmod(keys, never + 1)
        changes = np.bincount(index, np.concatenate([amounts for _, amounts in size])).astype(float)
        reached = running_sums(changes, np.diff(claims, prepend=-1) != 0) > threshold - NIL / 4
        np.minimum.at(became, claims[reached], slots[reached])
    return became[ledger.claim]
