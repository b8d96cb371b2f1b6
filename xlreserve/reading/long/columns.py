"""What a long table's other columns are for: amounts, exposure, and the keys of its triangles."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlreserve.errors import InputError, join_truncated
from xlreserve.notes import warning_if
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import BLANK, NUMBER, coded
from xlreserve.reading.long.table import Column, LongTable, named_column
from xlreserve.reading.premium import choose_exposure_column
from xlreserve.reading.roles import measure_of
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats, Ints

_FEW_GROUPS = 100_000


def _others(table: LongTable) -> list[Column]:
    named = (c for c in table.spare if c.name)
    return [c for c in named if not vocab.is_time_column(c.name) or _holds_losses(table, c)]


def _holds_losses(table: LongTable, column: Column) -> bool:
    """Whether a column such as `Product liability paid` holds losses, whatever its other words."""
    name = column.name
    is_time = vocab.is_transaction_date(name) or vocab.DATE_PHRASE.search(name)
    if is_time or not (measure_of(name) and column.is_numeric):
        return False
    return column.times is None and not _is_code(table, column)


def _is_key(table: LongTable, column: Column) -> bool:
    return vocab.is_key(column.name) and not _holds_losses(table, column)


def figures(table: LongTable) -> list[Column]:
    """The numeric columns, other than keys, row numbers and references."""
    numeric = [c for c in _others(table) if c.is_numeric and not _is_key(table, c)]
    numeric = [c for c in numeric if not vocab.is_reference(c.name) or _holds_losses(table, c)]
    return [c for c in numeric if not c.counts_rows]


def _is_code(table: LongTable, column: Column) -> bool:
    """Whether a column has too few values to vary with age, as a code or a premium has."""
    return column.distinct <= max(2 * len(column.index) / table.age.distinct, 1)


def _determines(column: Column, others: Floats | Ints) -> bool:
    """Whether the column's label determines the value of `others` on every row."""
    of_label = np.zeros(len(column.labels))
    of_label[column.codes] = others
    return np.array_equal(of_label[column.codes], others, equal_nan=True)


def amount_columns(table: LongTable, options: ReadOptions) -> list[Column]:
    if options.amount_column:
        return [named_column(table.columns, "amount_column", options.amount_column)]
    if len(table.spare) == 1:
        return list(table.spare)
    found = [c for c in _others(table) if vocab.is_amount(c.name)]
    found = [c for c in found if not _is_key(table, c) and not vocab.is_exposure(c.name)]
    found = [c for c in found if not vocab.is_identifier(c.name) or c in figures(table)]
    if found and all(
        vocab.is_share_of_loss(c.name) or vocab.is_reserve_column(c.name) for c in found
    ):
        shares = [
            c for c in found if vocab.is_share_of_loss(c.name)
        ]  # The whole is then in another column.
        others = [c for c in figures(table) if c not in shares and not _is_code(table, c)]
        others = [c for c in others if not vocab.is_exposure(c.name)]
        if shares and others:
            return [c for c in others if c in found] or others
    if not found:
        found = [c for c in figures(table) if not vocab.is_exposure(c.name)]
        found = [c for c in found if not _determines(table.origin, c.values)] or found
        no_months = [c for c in found if np.nanmax(c.cells.values) > 12]
        found = [c for c in found if not _is_code(table, c)] or no_months or found
    if not found:  # A few small counts may look like row numbers.
        found = [c for c in _others(table) if c.is_numeric and c.counts_rows]
        found = [c for c in found if not vocab.is_identifier(c.name) and len(c.index) < 20]
    if not found:
        raise InputError(
            f"None of the columns {join_truncated((c.name for c in table.columns), 20)} looks like "
            "amounts. Name one with the option amount_column."
        )
    return [c for c in found if not vocab.is_reserve_column(c.name)] or found


def long_exposure_column(table: LongTable, options: ReadOptions, notes: list[str]) -> Column | None:
    if (given := options.exposure_column) and given.lower() == "none":
        return None
    if given:
        return named_column(table.columns, "exposure_column", given)
    found = [c for c in _others(table) if vocab.is_exposure(c.name)]
    found = [c for c in found if c not in amount_columns(table, options)]
    chosen = choose_exposure_column({c: c.name for c in found}, options.gross_or_net, notes)
    if len(found) > 1:
        notes.append(
            f"The exposure could be any of {join_truncated(repr(c.name) for c in found)}"
            f"{', so none was read' if chosen is None else ''}. Choose with the option "
            "exposure_column."
        )
    return chosen


def left_out(table: LongTable, options: ReadOptions) -> list[str]:
    """A note of the other columns of numbers. It warns if one of them may be the losses."""
    used = *amount_columns(table, options), long_exposure_column(table, options, [])
    unused = [] if options.amount_column else [c for c in figures(table) if c not in used]
    unused = [c for c in unused if not vocab.is_exposure(c.name) or _holds_losses(table, c)]
    varying = (c.name for c in unused if not _is_code(table, c))
    unknown = any(measure_of(name) or not vocab.is_reserve_column(name) for name in varying)
    return [unused_columns_note(unused, unknown)] if unused else []


def unused_columns_note(unused: Sequence[Column], may_be_losses: bool) -> str:
    text = (
        f"These columns were left out: {join_truncated(repr(c.name) for c in unused)}. To read "
        "one, name it with the option amount_column."
    )
    return warning_if(may_be_losses, "columns-unused", text, [c.name for c in unused])


def segments(table: LongTable, options: ReadOptions) -> Iterator[tuple[str, Ints]]:
    """The name and the rows of each triangle."""
    rows = table_rows(table)
    return rows_by_keys(_key_columns(table, rows, options), rows)


def table_rows(table: LongTable) -> Ints:
    """The rows that are not blank, totals, footnotes or the headings again."""
    origin, untimed = table.origin, table.age.kinds == BLANK
    skipped = np.array([label == origin.name for label in origin.labels])[origin.codes]
    skipped |= untimed & ~np.any([column.kinds == NUMBER for column in table.columns], axis=0)
    for i in (~skipped & (untimed | (origin.kinds == BLANK))).nonzero()[0]:
        skipped[i] = any(vocab.is_total(c.cells.text(c.index[i], 0)) for c in table.columns)
    return (~skipped).nonzero()[0].astype(np.int32)


def rows_by_keys(keys: Sequence[Column], rows: Ints) -> Iterator[tuple[str, Ints]]:
    if not keys:
        yield "", rows
        return
    groups = _groups(keys, rows)
    parts = np.split(rows[np.argsort(groups, kind="stable")], np.bincount(groups).cumsum()[:-1])
    del groups
    for part in sorted(parts, key=lambda part: part[0]):
        yield ", ".join(key.labels[key.codes[part[0]]] or "(blank)" for key in keys), part


def _groups(columns: Sequence[Column], rows: Ints) -> Ints:
    """A number from 0 for each combination of labels, whatever their case."""
    groups: NDArray[Any] = np.zeros(len(rows), np.int32)
    count = 1
    for column in columns:
        folded = coded([label.casefold() for label in column.labels])[0]
        is_few = count * len(folded) <= _FEW_GROUPS  # which need no sorting
        width: type[Any] = np.int32 if is_few else np.int64
        groups = groups.astype(width, copy=False) * len(folded)
        groups += folded[column.codes[rows]]
        if is_few:
            groups = (np.cumsum(np.bincount(groups) > 0, dtype=np.int32) - 1)[groups]
        else:
            groups = np.unique(groups, return_inverse=True)[1].astype(np.int32)
        count = int(groups.max(initial=0)) + 1
    return groups


def repeats_in(columns: Sequence[Column], rows: Ints) -> bool:
    """Whether any two rows have the same labels in all of the columns."""
    too_many = len(rows) > np.prod([float(len(column.labels)) for column in columns])
    return bool(too_many or _groups(columns, rows).max(initial=-1) + 1 < len(rows))


def named_keys(table: LongTable, options: ReadOptions) -> list[Column] | None:
    if options.key_columns is None:
        return None
    if [name.lower() for name in options.key_columns] == ["none"]:
        return []
    return [named_column(table.columns, "key_columns", name) for name in options.key_columns]


def _key_columns(table: LongTable, rows: Ints, options: ReadOptions) -> list[Column]:
    if (named := named_keys(table, options)) is not None:
        return named

    def repeats(*keys: Column) -> bool:
        return repeats_in((table.origin, table.age, *keys), rows)

    def count(column: Column) -> int:
        return int(np.count_nonzero(np.bincount(column.codes[rows])))

    amounts = amount_columns(table, options)
    others = [c for c in _others(table) if c not in amounts]
    keys = [
        c
        for c in others
        if (_is_key(table, c) and count(c) > 1)
        or (
            not (c.is_numeric or vocab.is_identifier(c.name))
            and 1 < count(c) <= len(rows) / 3
            and repeats()
            and not (
                count(c) > table.origin.distinct and _determines(c, table.origin.codes)
            )  # claims
        )
    ]
    codes = [c for c in others if c.is_numeric and not options.incremental and not keys]
    codes = [c for c in codes if 1 < c.distinct <= len(rows) / 6 and not repeats(c)]
    return keys or ([min(codes, key=lambda c: c.distinct)] if codes and repeats() else [])
