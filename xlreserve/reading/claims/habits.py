"""How a system records its amounts, as a sample of its claims shows."""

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
"""A balance below this is what rounding leaves of nothing."""
_RARELY = 0.02
_FEWEST_STEPS = 30


class Form(Enum):
    CHANGES = "changes"
    BALANCES = "each claim's balance at the date"
    TODAY = "each claim's latest amount"
    ESTIMATES = "changes in each claim's whole cost, as payments do not reduce them"


@dataclass(frozen=True)
class AmountConventions:
    forms: dict[Amount, Form]
    status_changes: bool
    """Whether each row has its claim's status at the time, and not today's."""
    doubtful: frozenset[Amount]
    """The amounts taken as changes that could as well be each claim's running total."""

    @classmethod
    def of(cls, sample: Ledger, options: ReadOptions) -> "AmountConventions":
        found, forms = sample.listing, {}
        for part in found.parts:
            paid, case = found.amount("paid", part), found.amount("case", part)
            paid_to_date = None
            incurred = found.amount("incurred", part)
            if paid:
                forms[paid] = _stated(paid, options) or _of_paid(sample, paid, case, incurred)
                values = sample.values(paid)
                changes = sample.changes(values) if forms[paid] is Form.BALANCES else values
                paid_to_date = sample.balances(changes)
            if case:
                forms[case] = _of_case(sample, case, paid_to_date)
            if incurred:
                like = forms[paid] if paid else None
                forms[incurred] = _of_incurred(sample, incurred, paid_to_date, like, options)
        varies = (
            found.status and np.not_equal(*sample.steps(sample.says_closed.astype(float))).any()
        )
        added = (amount for amount, form in forms.items() if form is Form.CHANGES)
        doubtful = frozenset(a for a in added if not _stated(a, options) and _may_run(sample, a))
        return cls(forms, bool(varies) or found.is_snapshots, doubtful)


def _may_run(sample: Ledger, amount: Amount) -> bool:
    is_payment = kind_of_column(amount.column.name) == "paid" or bool(amount.types)
    is_payment |= amount.role == "paid" and vocab.is_payment_date(sample.listing.table.age.name)
    return not (is_payment or sample.first.all() or (sample.values(amount) < 0).mean() > _RARELY)


def _stated(amount: Amount, options: ReadOptions | None = None) -> Form | None:
    if options and options.incremental is not None:
        return Form.CHANGES if options.incremental else Form.BALANCES
    texts = amount.column.name, *amount.types
    if any(map(vocab.says_movement, texts)):
        return Form.CHANGES
    return Form.BALANCES if any(map(vocab.says_running_total, texts)) else None


def _of_paid(sample: Ledger, paid: Amount, case: Amount | None, incurred: Amount | None) -> Form:
    """The form of the paid amounts: balances or changes.

    What a claim has paid to date seldom falls, and is repeated on rows that pay nothing.
    """
    found, values = sample.listing, sample.values(paid)
    before, after = sample.steps(values)
    moves = (after - before)[before != 0]
    falls, repeats = (moves < -NIL).sum(), (np.abs(moves) <= NIL).sum()
    if found.is_snapshots or vocab.is_valuation(found.table.age.name):
        are_changes = falls > max(0.2 * len(moves), 1) or (case and _stated(case) is Form.CHANGES)
        return Form.CHANGES if are_changes else Form.BALANCES
    if len(moves) < _FEWEST_STEPS or falls > _RARELY * len(moves):
        return Form.CHANGES
    if case and incurred:  # Amounts that add up on each row are all of one form.
        outstanding = sample.values(case)
        adds_up = np.abs(np.nan_to_num(values + outstanding - sample.values(incurred))) < NIL
        if adds_up.mean() > 1 - _RARELY and not (outstanding < 0).mean() > _RARELY:
            return Form.BALANCES
    return Form.BALANCES if 0.1 * len(moves) < repeats < 0.9 * len(moves) else Form.CHANGES


def _of_case(sample: Ledger, case: Amount, paid: Floats | None) -> Form:
    values, stated = sample.values(case), _stated(case)
    if stated is not Form.BALANCES and paid is not None and not sample.first.all():
        total, paid = sample.balances(values)[sample.last], paid[sample.last]
        several = ~sample.first[sample.last] & (paid > 0)
        settled, emptied = ((np.abs(x[several]) < NIL).sum() for x in (total - paid, total))
        ends_nil = (np.abs(sample.balances(sample.changes(values))[sample.last]) < NIL)[several]
        if settled > max(emptied, several.sum() / 4, ends_nil.sum()):
            return Form.ESTIMATES
    if stated is Form.CHANGES or (values < 0).sum() > _RARELY * (values > 0).sum():
        return stated or Form.CHANGES
    return Form.TODAY if _is_fixed(sample, values) else Form.BALANCES


def _of_incurred(
    sample: Ledger, incurred: Amount, paid: Floats | None, like: Form | None, options: ReadOptions
) -> Form:
    found, values, stated = sample.listing, sample.values(incurred), _stated(incurred, options)
    if not found.is_snapshots and sample.first.all():
        by_payment = vocab.is_payment_date(found.table.age.name) and not options.age_column
        is_claims = found.claim and not options.age_column and _stated(incurred) is None
        is_late = found.table.age in (found.reported, found.closed) and not options.age_column
        return Form.TODAY if by_payment or is_claims or is_late else Form.CHANGES
    if stated is not Form.CHANGES and _is_fixed(sample, values):
        return Form.TODAY
    if stated:
        return stated
    if (values < 0).sum() > _RARELY * (values > 0).sum():
        return Form.CHANGES
    if paid is None or like is Form.BALANCES:
        return Form.BALANCES if found.is_snapshots or like else Form.CHANGES
    later = ~sample.first & (paid > 0) & ~np.isnan(values)
    covers = (values < paid - NIL)[later].sum() <= _RARELY * later.sum() and later.any()
    return Form.BALANCES if covers else Form.CHANGES


def _is_fixed(sample: Ledger, values: Floats) -> bool:
    """Whether every transaction of a claim repeats one figure, which is then today's."""
    return not sample.listing.is_snapshots and np.array_equal(*sample.steps(values))
