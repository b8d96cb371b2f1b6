"""Take bulk reserves off incurred losses that include them, as those of Schedule P do."""

import numpy as np

from xlreserve.notes import warning
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.long.columns import figures, segments
from xlreserve.reading.long.table import Column, LongTable
from xlreserve.reading.roles import measure_of
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats

BULK_REMOVED, BULK_KEPT = "bulk-removed", "may-include-bulk"
_MOST_BELOW_PAID = 0.1
"""The share of rows in which incurred less bulk may be below paid, as after recoveries."""


def without_bulk(
    table: LongTable, incurred: Column, values: Floats, options: ReadOptions, notes: list[str]
) -> Floats:
    """The incurred amounts, less the bulk reserves if the whole table shows them to be included."""
    found = [c for c in figures(table) if vocab.says_bulk(c.name) and not measure_of(c.name)]
    if options.bulk in (None, "keep") or len(found) != 1 or found[0] is incurred:
        return values
    (column,) = found
    bulk = np.nan_to_num(column.cells.amounts(options.decimal)[0][column.index, 0])
    if options.bulk == "check":
        if not bulk.any() or vocab.says_case(incurred.name):
            return values
        if options.incremental or not _includes(table, values, bulk, options):
            text = (
                f"'{incurred.name}' was taken as paid plus case reserves, without the bulk "
                f"reserves in '{column.name}'. If it includes them, the case reserves are "
                "overstated: take them off, or type less bulk under Read as in a table of lines."
            )
            notes.append(warning(BULK_KEPT, text, column.name))
            return values
    text = (
        f"The bulk reserves in '{column.name}' were taken off '{incurred.name}', which includes "
        "them. They are estimates of IBNR, not case reserves. If it does not include them, remove "
        "that column, or type with bulk under Read as in a table of lines."
    )
    notes.append(warning(BULK_REMOVED, text, column.name))
    return values - bulk


def _includes(table: LongTable, incurred: Floats, bulk: Floats, options: ReadOptions) -> bool:
    """Whether incurred covers paid plus bulk, and does not rise as the bulk reserves run off."""
    paid = [c.values for c in figures(table) if measure_of(c.name) == "paid"]
    if len(paid) == 1 and (incurred - bulk < paid[0] - 1)[bulk != 0].mean() > _MOST_BELOW_PAID:
        return False
    times = table.age.values if table.age.times is None else table.age.times
    rise = release = 0.0
    for _, rows in segments(table, options):
        rows = rows[np.lexsort((times[rows], table.origin.codes[rows]))]
        same = np.diff(table.origin.codes[rows]) == 0
        rise += np.nansum(np.diff(incurred[rows])[same])
        release -= np.diff(bulk[rows])[same].sum()
    return bool(rise < release / 2)
