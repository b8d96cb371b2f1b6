"""Infer from a sample of claims whether a listing's amounts are changes or balances."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.claims.columns import Amount
from xlreserve.reading.claims.ledger import Ledger
from xlreserve.reading.roles import kind_of_column
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats

NIL = 0.02
"""A balance below this is treated as zero, to allow for rounding."""
RARELY = 0.02
_FEWEST_STEPS = 30


class AmountForm(Enum):
    CHANGES = "changes"
    BALANCES = "each claim's balance at the date"
    LATEST = "each claim's latest amount"
    OF_ORIGIN = "its origin's balance at the date"
    ESTIMATES = "changes in each claim's whole cost, as payments do not reduce them"


@dataclass(frozen=True)
class AmountConventions:
    forms: dict[Amount, AmountForm]
    status_changes: bool
    """Whether each row has its claim's status at the time, and not today's."""
    doubtful: frozenset[Amount]
    """The amounts taken as changes that could as well be each claim's running total."""

    @classmethod
    def of(cls, sample: Ledger, options: ReadOptions) -> "AmountConventions":
        listing, forms = sample.listing, {}
        for part in listing.parts:
            paid, case = listing.amount("paid", part), listing.amount("case", part)
            paid_to_date = None
            incurred = listing.amount("incurred", part)
            if paid:
                forms[paid] = stated_form(paid, options) or _form_of_paid(
                    sample, paid, case, incurred
                )
                values = sample.values(paid)
                changes = sample.changes(values) if forms[paid] is AmountForm.BALANCES else values
                paid_to_date = sample.balances(changes)
            if case:
                forms[case] = _form_of_reserves(sample, case, paid_to_date, options)
            if incurred:
                like = forms[paid] if paid else None
                forms[incurred] = _form_of_incurred(sample, incurred, paid_to_date, like, options)
        forms |= dict.fromkeys(sample.origin_changes, AmountForm.OF_ORIGIN)
        varies = (
            listing.status and np.not_equal(*sample.steps(sample.says_closed.astype(float))).any()
        )
        added = (amount for amount, form in forms.items() if form is AmountForm.CHANGES)
        doubtful = frozenset(
            a for a in added if not stated_form(a, options) and _may_be_running_total(sample, a)
        )
        return cls(forms, bool(varies) or listing.is_snapshots, doubtful)


def _may_be_running_total(sample: Ledger, amount: Amount) -> bool:
    is_payment = kind_of_column(amount.column.name) == "paid" or bool(amount.types)
    is_payment |= amount.role == "paid" and vocab.is_payment_date(sample.listing.table.age.name)
    return not (is_payment or sample.first.all() or (sample.values(amount) < 0).mean() > RARELY)


def has_negatives(values: Floats) -> bool:
    """Whether too many amounts are negative for them to be balances."""
    return bool((values < 0).sum() > RARELY * (values > 0).sum())


def stated_form(amount: Amount, options: ReadOptions | None = None) -> AmountForm | None:
    if options and options.incremental is not None:
        return AmountForm.CHANGES if options.incremental else AmountForm.BALANCES
    texts = amount.column.name, *amount.types
    if any(map(vocab.says_movement, texts)):
        return AmountForm.CHANGES
    return AmountForm.BALANCES if any(map(vocab.says_running_total, texts)) else None


def _form_of_paid(
    sample: Ledger, paid: Amount, case: Amount | None, incurred: Amount | None
) -> AmountForm:
    """Whether paid amounts are changes or balances. Balances seldom fall and often repeat."""
    listing, values = sample.listing, sample.values(paid)
    before, after = sample.steps(values)
    moves = (after - before)[before != 0]
    falls, repeats = (moves < -NIL).sum(), (np.abs(moves) <= NIL).sum()
    if listing.is_snapshots or vocab.is_valuation(listing.table.age.name):
        are_changes = falls > max(0.2 * len(moves), 1) or (
            case and stated_form(case) is AmountForm.CHANGES
        )
        return AmountForm.CHANGES if are_changes else AmountForm.BALANCES
    if len(moves) < _FEWEST_STEPS or falls > RARELY * len(moves):
        return AmountForm.CHANGES
    if case and incurred:  # Amounts that add up on each row are all of one form.
        outstanding = sample.values(case)
        adds_up = np.abs(np.nan_to_num(values + outstanding - sample.values(incurred))) < NIL
        if adds_up.mean() > 1 - RARELY and not (outstanding < 0).mean() > RARELY:
            return AmountForm.BALANCES
    return (
        AmountForm.BALANCES if 0.1 * len(moves) < repeats < 0.9 * len(moves) else AmountForm.CHANGES
    )


def _form_beside_payments(
    amount: Amount, values: Floats, options: ReadOptions
) -> AmountForm | None:
    """The form of incurred or case reserves that a heading, or else `incremental=paid`, states."""
    is_balance = options.incremental == "paid" and not has_negatives(values)
    return stated_form(amount) or (AmountForm.BALANCES if is_balance else None)


def _form_of_reserves(
    sample: Ledger, case: Amount, paid: Floats | None, options: ReadOptions
) -> AmountForm:
    values = sample.values(case)
    stated = _form_beside_payments(case, values, options)
    if stated is not AmountForm.BALANCES and paid is not None and not sample.first.all():
        total, paid = sample.balances(values)[sample.last], paid[sample.last]
        several = ~sample.first[sample.last] & (paid > 0)
        settled, emptied = ((np.abs(x[several]) < NIL).sum() for x in (total - paid, total))
        ends_nil = (np.abs(sample.balances(sample.changes(values))[sample.last]) < NIL)[several]
        if settled > max(emptied, several.sum() / 4, ends_nil.sum()):
            return AmountForm.ESTIMATES
    if stated is AmountForm.CHANGES or has_negatives(values):
        return stated or AmountForm.CHANGES
    return AmountForm.LATEST if _is_fixed(sample, values) else AmountForm.BALANCES


def _form_of_incurred(
    sample: Ledger,
    incurred: Amount,
    paid: Floats | None,
    like: AmountForm | None,
    options: ReadOptions,
) -> AmountForm:
    listing, values = sample.listing, sample.values(incurred)
    stated = stated_form(incurred, options)
    # Beside payments, incremental=true need not apply to an amount that is on several rows.
    is_repeated = paid is not None and len(sample.steps(values)[0]) > 0
    if options.incremental == "paid" or (options.incremental and is_repeated):
        stated = _form_beside_payments(incurred, values, options)
    if not listing.is_snapshots and sample.first.all():
        by_payment = vocab.is_payment_date(listing.table.age.name) and not options.age_column
        is_claims = listing.claim and not options.age_column and stated_form(incurred) is None
        is_late = listing.table.age in (listing.reported, listing.closed) and not options.age_column
        return AmountForm.LATEST if by_payment or is_claims or is_late else AmountForm.CHANGES
    if stated is not AmountForm.CHANGES and _is_fixed(sample, values):
        return AmountForm.LATEST
    if stated:
        return stated
    if has_negatives(values):
        return AmountForm.CHANGES
    if paid is None or like is AmountForm.BALANCES:
        return AmountForm.BALANCES if listing.is_snapshots or like else AmountForm.CHANGES
    later = ~sample.first & (paid > 0) & ~np.isnan(values)
    covers = (values < paid - NIL)[later].sum() <= RARELY * later.sum() and later.any()
    return AmountForm.BALANCES if covers else AmountForm.CHANGES


def _is_fixed(sample: Ledger, values: Floats) -> bool:
    """Whether each claim repeats one amount on all its rows, which is then its latest."""
    return not sample.listing.is_snapshots and np.array_equal(*sample.steps(values))
