"""Recognise a listing of claims in a long table, and find the purpose of each column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xlreserve.errors import InputError, join_truncated
from xlreserve.notes import warning
from xlreserve.periods.axes import is_dated
from xlreserve.periods.labels import Period, mark_periods, read_periods
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import BLANK
from xlreserve.reading.long.columns import (
    amount_columns,
    figures,
    named_keys,
    repeats_in,
    table_rows,
    unused_columns_note,
)
from xlreserve.reading.long.table import Column, LongTable
from xlreserve.reading.roles import LossKind, cost_component, kind_of_column, kind_of_transaction
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats, Ints

_MOST_TYPES, _MOST_GROUPS = 60, 1000


@dataclass(frozen=True, eq=False)
class Amount:
    """One kind of amount in a listing: a whole column, or its rows of certain transaction types."""

    column: Column
    role: LossKind
    part: str
    """The cost component, such as `expense`, if the listing has several of this kind."""
    signs: Floats | None = None
    """The sign of each type of transaction: 1, -1 if it is taken off, or NaN if it is left out."""
    types: Sequence[str] = ()

    def __str__(self) -> str:
        name = f"'{self.column.name}'"
        return f"{name} (of the types {join_truncated(self.types)})" if self.types else name


@dataclass(frozen=True, eq=False)
class Listing:
    table: LongTable
    is_snapshots: bool
    claim: Column | None
    reported: Column | None
    closed: Column | None
    status: Column | None
    kind: Column | None = None
    """The column that tells payments from changes in case reserves."""
    amounts: Sequence[Amount] = ()
    keys: Sequence[Column] = ()
    notes: Sequence[str] = ()
    skips_undated: bool = False
    """Whether the rows with no transaction date are today's case reserves, and are left out."""
    memo: dict[object, object] = field(default_factory=dict)

    def amount(self, role: LossKind, part: str) -> Amount | None:
        return next((a for a in self.amounts if (a.role, a.part) == (role, part)), None)

    def values(self, amount: Amount, rows: Ints, options: ReadOptions) -> Floats:
        """The amount on these rows, or 0 where a row is blank or of another type."""
        values = amount.column.cells.amounts(options.decimal)[0][amount.column.index[rows], 0]
        if amount.signs is not None and self.kind:
            values = values * amount.signs[self.kind.codes[rows]]
        return np.nan_to_num(values)

    @cached_property
    def parts(self) -> list[str]:
        return list(dict.fromkeys(amount.part for amount in self.amounts))


def listing_in(table: LongTable, options: ReadOptions) -> Listing | None:
    """The table as a listing, or None if its rows are the cells of a triangle and not claims."""

    def dated(test: Callable[[str], bool]) -> Column | None:
        named = (c for c in table.columns if c is not table.origin and test(c.name))
        return next((c for c in named if _periods(c)), None)

    claim = _claim_column(table, options)
    time = table.age
    if claim and not _periods(time) and not options.age_column:
        time = dated(vocab.is_transaction_date) or dated(vocab.is_valuation) or time
    if table.joined or not (periods := _periods(time)) or not _periods(table.origin):
        return None
    is_valued = vocab.is_valuation(time.name) and not vocab.is_transaction_date(time.name)
    is_snapshots = _are_snapshots(time, periods, bool(claim))
    if not claim and (is_snapshots or is_valued or options.incremental is False):
        return None
    if not (claim or _are_days(time) or _are_days(table.origin) or _share_cells(table)):
        return None
    spare = [c for c in table.spare if c not in (claim, time)]
    table = replace(table, age=time, spare=spare)
    status = next((c for c in spare if vocab.is_status(c.name) and _has_closed_status(c)), None)
    listing = Listing(
        table, is_snapshots, claim, dated(vocab.is_report_date), dated(vocab.is_close_date), status
    )
    listing = _with_keys(
        _without_undated_reserves(_with_amounts(listing, options), options), options
    )
    is_cumulative = any(vocab.says_cumulative(a.column.name) for a in listing.amounts)
    return None if is_cumulative and not (claim or options.incremental) else listing


def _are_snapshots(time: Column, periods: Sequence[Period], has_claims: bool) -> bool:
    is_bare = has_claims and vocab.words(time.name) == "date"
    if vocab.is_transaction_date(time.name) and not is_bare:
        return False
    is_monthly = len({period.month for period in periods}) == len(set(periods))
    return mark_periods(periods) or (vocab.is_valuation(time.name) and is_monthly)


def _periods(column: Column) -> Sequence[Period]:
    """Parse the column's first distinct labels as dates, or return nothing if they are not."""
    if column.is_numeric and not column.holds(is_dated):
        return ()
    labels = [label for label in column.labels[:300] if label]
    dates = [label for label in labels if is_dated(label)]
    if 2 * len(dates) <= len(labels):
        return ()
    return read_periods(dates, "dmy") or read_periods(dates, "mdy") or ()


def _are_days(column: Column) -> bool:
    periods = _periods(column)
    return bool(periods) and not periods[0].length and not mark_periods(periods)


def _share_cells(table: LongTable) -> bool:
    """Whether several payments share an origin and a period, unlike a triangle's cells."""
    if not vocab.is_transaction_date(table.age.name):
        return False
    keys = [c for c in table.spare if not c.is_numeric or 6 * c.distinct <= len(c.index)]
    return repeats_in([table.origin, table.age, *keys], table_rows(table))


def _claim_column(table: LongTable, options: ReadOptions) -> Column | None:
    """Find the claim numbers. In a triangle's table, `Claim number` may be a count instead."""
    for column in table.spare:
        is_amount = column.name.casefold() == (options.amount_column or "").casefold()
        if is_amount or len(table.spare) < 2 or not vocab.is_claim_number(column.name):
            continue
        if column.identities.max() < 0:
            continue
        if not column.is_numeric:
            return column
        if not any(c is not column for c in figures(table)):
            continue
        if _are_days(table.origin) or _are_days(table.age):
            return column
        claims = column.identities
        pairs = np.unique(claims.astype(np.int64) * len(table.origin.labels) + table.origin.codes)
        if len(pairs) < 0.8 * len(claims):
            return column
    return None


def _has_closed_status(column: Column) -> bool:
    return len(column.labels) <= _MOST_TYPES and any(map(vocab.is_closed_status, column.labels))


def _with_amounts(listing: Listing, options: ReadOptions) -> Listing:
    table = listing.table
    notes: list[str] = []
    dates = listing.reported, listing.closed
    money = [c for c in figures(table) if not vocab.is_not_money(c.name) and c not in dates]
    columns = _money(table, money, options)
    roles = {c: kind_of_column(c.name) for c in columns}
    kind = None if "case" in roles.values() else _type_column(table, options)
    amounts: list[Amount] = []
    for column in columns:
        role, part = roles[column], cost_component(column.name)
        if role is None and len(columns) > 1:
            part = part or vocab.words(column.name)
        if kind:
            amounts += _by_type(column, part, kind, options, notes)
        else:
            amounts.append(Amount(column, role or "paid", part))
    amounts = _one_of_each(amounts, options)
    used = {amount.column for amount in amounts}
    unused = [c for c in money if c not in used and not vocab.is_exposure(c.name)]
    if unused and not options.amount_column:
        may_be_losses = vocab.is_amount, vocab.is_recovery_type, vocab.is_reserve_column
        warns = any(test(c.name) for c in unused for test in may_be_losses)
        notes.append(unused_columns_note(unused, warns or not any(roles.values())))
    status = None if listing.status is kind else listing.status
    return replace(listing, kind=kind, status=status, amounts=amounts, notes=notes)


def _without_undated_reserves(listing: Listing, options: ReadOptions) -> Listing:
    """Leave out case reserves that have no date at all, since they give no history of incurred."""
    table = listing.table
    is_undated = table.age.kinds == BLANK
    if listing.reported or not is_undated.any() or all(a.role != "paid" for a in listing.amounts):
        return listing
    undated, dated = (
        np.flatnonzero(x & (table.origin.kinds != BLANK)) for x in (is_undated, ~is_undated)
    )
    cases = (amount for amount in listing.amounts if amount.role == "case")
    todays = [a for a in cases if not listing.values(a, dated, options).any()]
    values = np.array([listing.values(amount, undated, options) for amount in todays])
    if not values.any():
        return listing
    text = (
        f"Case reserves of {values.sum():,.0f}, on {values.any(axis=0).sum():,} rows with no "
        f"'{table.age.name}', were left out and only the dated rows were used. They are today's "
        "balances, which give no history of incurred losses. The reserve projected from payments "
        "includes them, so compare it with that amount."
    )
    notes = [*listing.notes, warning("undated-case-reserves", text, table.age.name)]
    kept = [amount for amount in listing.amounts if amount not in todays]
    return replace(listing, amounts=kept, notes=notes, skips_undated=True)


def _money(table: LongTable, money: list[Column], options: ReadOptions) -> list[Column]:
    """The columns of amounts, starting with any that the user named."""
    named = [c for c in money if kind_of_column(c.name) and not vocab.is_recovery_type(c.name)]
    try:
        usual = amount_columns(table, options)
    except InputError:
        if options.amount_column or not named:
            raise
        usual = []
    if not options.amount_column:
        plain = [
            c for c in usual if not (vocab.is_not_money(c.name) or vocab.is_recovery_type(c.name))
        ]
        usual = plain or named or usual
    return list(dict.fromkeys([*usual, *named]))


def _one_of_each(amounts: list[Amount], options: ReadOptions) -> list[Amount]:
    """Keep one amount of each kind, preferring `Paid` to `Total payment` or `Paid to date`."""

    def rank(amount: Amount) -> tuple[bool, bool, int]:
        name = amount.column.name
        is_asked = name.casefold() == (options.amount_column or "").casefold()
        return not is_asked, vocab.says_running_total(name), len(name)

    if len({a.role for a in amounts}) == len(amounts):
        amounts = [replace(amount, part="") for amount in amounts]
    best = {(a.role, a.part): a for a in sorted(amounts, key=rank, reverse=True)}
    return [amount for amount in amounts if best[amount.role, amount.part] is amount]


def _texts(table: LongTable, most: int = _MOST_TYPES) -> list[Column]:
    """The text columns that have few distinct values."""
    worded = (c for c in table.spare if c.name and not c.is_numeric and not c.holds(is_dated))
    return [c for c in worded if 1 < sum(map(bool, c.labels)) <= most]


def _type_column(table: LongTable, options: ReadOptions) -> Column | None:
    for column in _texts(table):
        roles = set(map(kind_of_transaction, column.labels))
        is_key = column in (named_keys(table, options) or ())
        if "paid" in roles and roles & {"case", "incurred", "recovery"} and not is_key:
            letters = max(map(len, column.labels)) == 1  # P and R may be any codes
            # A status is a claim's, unless it marks the rows that have no transaction date.
            is_case = np.array([kind_of_transaction(each) == "case" for each in column.labels])
            marks_undated = (
                is_case.any() and (table.age.kinds[is_case[column.codes]] == BLANK).all()
            )
            is_status = vocab.is_status(column.name) and not marks_undated
            if not (letters and len(column.labels) > 3) and not is_status:
                return column
    return None


def _by_type(
    column: Column, part: str, kind: Column, options: ReadOptions, notes: list[str]
) -> list[Amount]:
    values = np.nan_to_num(column.cells.amounts(options.decimal)[0][column.index, 0], copy=False)
    totals = np.bincount(kind.codes, values)
    roles = np.array([kind_of_transaction(label) or "" for label in kind.labels])
    labels = np.array([label or "(blank)" for label in kind.labels])
    if not np.isin(roles, ("case", "incurred")).any():  # Beside recoveries, all else is paid.
        roles[(roles == "") & ~np.vectorize(vocab.is_recovery_type)(labels)] = "paid"
    if (unknown := (roles == "") & (totals != 0)).any():
        notes.append(
            warning(
                "transaction-types-unused",
                f"Rows whose '{kind.name}' is {join_truncated(labels[unknown])} were left out: "
                f"they add to {totals[unknown].sum():,.0f}. If they belong, call them Payment or "
                "Reserve.",
                labels[unknown],
            )
        )
    recovered = roles == "recovery"
    if recovered.any():
        notes.append(f"Payments are net of {join_truncated(labels[recovered])}.")
    roles[recovered] = "paid"
    signs = np.where(recovered & (totals > 0), -1.0, 1.0)
    every: tuple[LossKind, ...] = "paid", "case", "incurred"
    return [
        Amount(column, role, part, np.where(chosen, signs, np.nan), labels[chosen].tolist())
        for role in every
        if (chosen := roles == role).any()
    ]


def _is_never_added(column: Column, listing: Listing) -> bool:
    """Whether a column must split the rows, as currencies and unknown transaction types do."""
    labels = [label for label in column.labels if label]
    if vocab.is_never_added(column.name) or all(map(vocab.is_basis, labels)):
        return True
    is_told = listing.kind or any(kind_of_column(a.column.name) for a in listing.amounts)
    is_understood = all(kind_of_transaction(label) == "paid" for label in labels)
    if is_told or is_understood:
        return False
    return vocab.is_type_of_transaction(column.name) or _separates_signs(column, listing.amounts[0])


def _separates_signs(column: Column, amount: Amount) -> bool:
    """Whether amounts are often negative for one label, like reserves, and not for another."""
    rows = np.bincount(column.codes)
    falls = np.bincount(column.codes, amount.column.values < 0)[rows >= 30] / rows[rows >= 30]
    return bool(((falls > 0.25) & (falls < 0.9)).any() and (falls < 0.03).any())


def _with_keys(listing: Listing, options: ReadOptions) -> Listing:
    """Choose the columns that split the listing into triangles, such as line and currency."""
    table = listing.table
    if (named := named_keys(table, options)) is not None:
        return replace(listing, keys=named)
    used = listing.kind, *(amount.column for amount in listing.amounts)
    coded = [c for c in table.spare if c.is_numeric and vocab.is_key(c.name)]
    coded = [c for c in coded if not vocab.is_reference(c.name) or vocab.is_segment_column(c.name)]
    others = _texts(table, _MOST_GROUPS) + [c for c in coded if 1 < c.distinct <= _MOST_TYPES]
    others = [c for c in others if c not in used]
    apart = [c for c in others if _is_never_added(c, listing)]
    lines = [c for c in others if vocab.is_segment_column(c.name) and c.distinct <= _MOST_TYPES]
    if lines:
        apart.append(min(lines, key=lambda c: c.distinct))
    keys = [c for c in table.columns if c in apart]
    notes = list(listing.notes)
    if keys:
        names = join_truncated(repr(c.name) for c in keys)
        notes.append(f"The rows were split by {names}. To add them up, give key_columns=none.")
    if added := [repr(c.name) for c in others if c not in keys]:
        notes.append(
            f"The rows were added up whatever their {join_truncated(added, 4)}. To split them, "
            "name the columns with the option key_columns."
        )
    return replace(listing, keys=keys, notes=notes)
