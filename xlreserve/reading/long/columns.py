"""What a long table's other columns are for: amounts, exposure, and the keys of its triangles."""

from collections.abc import Iterator, Sequence

import numpy as np

from xlreserve.errors import Caution, InputError, listing
from xlreserve.reading.grid import BLANK, NUMBER, coded
from xlreserve.reading.labels import headings
from xlreserve.reading.long.table import Column, LongTable, named_column
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats, Ints


def _others(table: LongTable) -> list[Column]:
    return [c for c in table.spare if c.name and not headings.tells_time(c.name)]


def _figures(table: LongTable) -> list[Column]:
    """The columns of numbers, but for row numbers and references."""
    numeric = [c for c in _others(table) if c.is_numeric and not headings.is_key(c.name)]
    return [c for c in numeric if not headings.is_reference(c.name) and not c.counts_rows]


def _is_code(table: LongTable, column: Column) -> bool:
    """Whether it has too few values to vary with age, as a code or a premium has."""
    return column.distinct <= max(2 * len(column.index) / table.age.distinct, 1)


def _fixes(column: Column, others: Floats | Ints) -> bool:
    """Whether each of its labels goes with only one of the others."""
    of_label = np.zeros(len(column.labels))
    of_label[column.codes] = others
    return np.array_equal(of_label[column.codes], others, equal_nan=True)


def amount_columns(table: LongTable, options: ReadOptions) -> list[Column]:
    if options.amount_column:
        return [named_column(table.columns, "amount_column", options.amount_column)]
    if len(table.spare) == 1:
        return list(table.spare)
    found = [c for c in _others(table) if headings.is_amount(c.name)]
    found = [c for c in found if not headings.is_key(c.name) and not headings.is_exposure(c.name)]
    found = [c for c in found if not headings.is_identifier(c.name) or c in _figures(table)]
    if not found:
        found = [c for c in _figures(table) if not headings.is_exposure(c.name)]
        found = [c for c in found if not _fixes(table.origin, c.values)] or found
        no_months = [c for c in found if np.nanmax(c.cells.values) > 12]
        found = [c for c in found if not _is_code(table, c)] or no_months or found
    if not found:  # A few small counts may look like row numbers.
        found = [c for c in _others(table) if c.is_numeric and c.counts_rows]
        found = [c for c in found if not headings.is_identifier(c.name) and len(c.index) < 20]
    if not found:
        raise InputError(
            f"None of the columns {listing((c.name for c in table.columns), 20)} looks like "
            "amounts. Name one with the option amount_column."
        )
    return [c for c in found if not headings.is_balance(c.name)] or found


def long_exposure_column(table: LongTable, options: ReadOptions) -> Column | None:
    if (given := options.exposure_column) and given.lower() == "none":
        return None
    if given:
        return named_column(table.columns, "exposure_column", given)
    found = [c for c in _others(table) if headings.is_exposure(c.name)]
    if len(found) > 1:  # Schedule P's losses are net of reinsurance.
        found = [c for c in found if "net" in headings.words(c.name).split()]
    return found[0] if len(found) == 1 else None


def left_out(table: LongTable, options: ReadOptions) -> list[str]:
    """A note of the other columns of numbers. It warns if one of them may be the losses."""
    used = *amount_columns(table, options), long_exposure_column(table, options)
    unused = [] if options.amount_column else [c for c in _figures(table) if c not in used]
    note = (
        f"These columns were left out: {listing(repr(c.name) for c in unused)}. To read one, "
        "name it with the option amount_column."
    )
    known = headings.is_balance, headings.is_exposure
    unknown = any(not any(k(c.name) for k in known) and not _is_code(table, c) for c in unused)
    return [Caution(note) if unknown else note] if unused else []


def segments(table: LongTable, options: ReadOptions) -> Iterator[tuple[str, Ints]]:
    """The name and the rows of each triangle. Blank rows, totals and footnotes belong to none."""
    origin, untimed = table.origin, table.age.kinds == BLANK
    skipped = np.array([label == origin.name for label in origin.labels])[origin.codes]
    skipped |= untimed & ~np.any([column.kinds == NUMBER for column in table.columns], axis=0)
    for i in (~skipped & (untimed | (origin.kinds == BLANK))).nonzero()[0]:
        skipped[i] = any(headings.is_total(c.cells.text(c.index[i], 0)) for c in table.columns)
    rows = (~skipped).nonzero()[0]
    keys = _key_columns(table, rows, options)
    if not keys:
        yield "", rows
        return
    groups = _groups(keys, rows)
    order = np.argsort(groups, kind="stable")
    parts = np.split(rows[order], np.flatnonzero(np.diff(groups[order])) + 1)
    for part in sorted(parts, key=lambda part: part[0]):
        yield ", ".join(key.labels[key.codes[part[0]]] or "(blank)" for key in keys), part


def _groups(columns: Sequence[Column], rows: Ints) -> Ints:
    """A number from 0 for each combination of labels, whatever their case."""
    groups = np.zeros(len(rows), np.intp)
    for column in columns:
        folded = coded([label.casefold() for label in column.labels])[0]
        groups = groups * len(folded) + folded[column.codes[rows]]
        groups = np.unique(groups, return_inverse=True)[1]
    return groups


def _key_columns(table: LongTable, rows: Ints, options: ReadOptions) -> list[Column]:
    if options.key_columns is not None:
        if [name.lower() for name in options.key_columns] == ["none"]:
            return []
        return [named_column(table.columns, "key_columns", name) for name in options.key_columns]

    def repeats(*keys: Column) -> bool:
        columns = table.origin, table.age, *keys
        too_many = len(rows) > np.prod([float(len(column.labels)) for column in columns])
        return bool(too_many or _groups(columns, rows).max(initial=-1) + 1 < len(rows))

    def count(column: Column) -> int:
        return int(np.count_nonzero(np.bincount(column.codes[rows])))

    amounts = amount_columns(table, options)
    others = [c for c in _others(table) if c not in amounts]
    keys = [
        c
        for c in others
        if (headings.is_key(c.name) and count(c) > 1)
        or (
            not (c.is_numeric or headings.is_identifier(c.name))
            and 1 < count(c) <= len(rows) / 3
            and repeats()
            and not (count(c) > table.origin.distinct and _fixes(c, table.origin.codes))  # claims
        )
    ]
    codes = [c for c in others if c.is_numeric and not options.incremental and not keys]
    codes = [c for c in codes if 1 < c.distinct <= len(rows) / 6 and not repeats(c)]
    return keys or ([min(codes, key=lambda c: c.distinct)] if codes and repeats() else [])
