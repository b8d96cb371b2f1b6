"""What stands beside a triangle's amounts: exposure, totals and other columns."""

import re
from dataclasses import replace

import numpy as np

from xlreserve.errors import InputError, join_truncated
from xlreserve.periods.axes import read_age
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import TEXT
from xlreserve.reading.labels.styles import age_step
from xlreserve.reading.premium import choose_exposure_column
from xlreserve.reading.wide.blocks import Block
from xlreserve.support.arrays import Floats, last_true


def heading_of(block: Block, column: int) -> str:
    """A column's heading, which may stand a row above the ages."""
    assert block.header is not None
    grid, above = block.grid, block.header - 1
    heading = grid.text(block.header, column)
    if not heading and above >= 0 and grid.kinds[above, column] == TEXT:
        return grid.text(above, column)
    return heading


def _side_columns(block: Block) -> list[int]:
    """The columns with numbers among the ages or right of them, up to the next table."""
    if block.header is None:
        return []
    left = 0 if block.origin_column is None else block.origin_column + 1
    if block.grid.shape[1] - left == len(block.columns):
        return []
    found, blank = [], 0
    for j in sorted(set(range(left, block.grid.shape[1])) - set(block.columns)):
        heading, filled = heading_of(block, j), block.grid.numeric[block.rows, j].any()
        if j > block.columns[-1]:
            if blank > 1 or (filled and _repeats_origins(block, j)) or (blank and not heading):
                break
            blank = 0 if filled else blank + 1
        if filled:
            found.append(j)
    return found


def _repeats_origins(block: Block, column: int) -> bool:
    if vocab.is_origin(heading_of(block, column)):
        return True
    first = block.rows[0], block.rows[min(1, len(block.rows) - 1)]
    return block.grid.texts((first, column)) == block.grid.texts((first, block.origin_column or 0))


def read_side_columns(block: Block, basis: str | None) -> tuple[int | None, list[str]]:
    """The exposure's column, and notes. An age with a slip in its heading is refused."""
    left_out, exposures = [], {}
    for j in _side_columns(block):
        heading = heading_of(block, j)
        known = vocab.is_total(heading) or vocab.is_summary(heading)
        if vocab.is_exposure(heading):
            exposures[j] = heading
        elif not known and _may_be_an_age(block, j, heading):
            raise block.grid.refusal(block.header or 0, j, "an age like the others", "the heading")
        else:
            first = block.rows[int(block.grid.numeric[block.rows, j].argmax())]
            unheaded = f"an unheaded column (see {block.grid.address(first, j)})"
            left_out.append(f"'{heading}'" if heading else unheaded)
    notes = [f"Beside the triangle, {join_truncated(left_out)} was left out."] if left_out else []
    names = join_truncated(exposures.values())
    if (column := choose_exposure_column(exposures, basis, notes)) is not None:
        return column, [*notes, f"The exposure is from '{exposures[column]}'."]
    if len(exposures) > 1:
        notes.append(f"No exposure was read, since it could be any of {names}.")
    return None, notes


def _may_be_an_age(block: Block, column: int, heading: str) -> bool:
    grid, ages = block.grid, block.grid.texts((block.header, list(block.columns)))
    if column == block.columns[0] - 1:
        first = read_age(ages[0])
        return first is not None and first.number > (age_step(ages) or first.number)
    if column != block.columns[-1] + 1:
        return block.columns[0] < column < block.columns[-1]
    rows = block.origin_rows
    if not heading:
        before, own = grid.numeric[rows, column - 1 : column + 1].T
        is_stray = before.sum() == own.sum() == 1  # The last age has no more to give.
        totals = _sums_rows(grid.take(rows, block.columns).values, grid.values[rows, column])
        return not (is_stray or totals)
    before, own = grid.numeric[rows, column - 1 : column + 1].sum(axis=0)
    return bool(own < len(rows) and (own <= before + 1 or re.search(r"\d", heading)))


def _sums_rows(amounts: Floats, column: Floats) -> bool:
    """Whether the column holds each row's sum, or its latest amount."""
    latest = last_true(np.isfinite(amounts))
    totals = np.nansum(amounts, axis=1), amounts[np.arange(len(amounts)), latest]
    return any(np.allclose(column, total, rtol=1e-6, atol=0) for total in totals)


def without_bare_totals(block: Block) -> Block:
    """The block without an unlabelled last row or column that jumps the future cells."""
    if min(len(block.rows), len(block.columns)) < 3:
        return block
    grid, rows, columns = block.grid, list(block.rows), list(block.columns)
    if not grid.numeric[rows[-1], columns[-1]] and not grid.numeric[rows[-2], columns[-1]]:
        return block
    values, notes = block.body.values, list(block.notes)
    jumps = block.origin_column is None and np.isnan(values[-2]).any() and values[-1].all()
    if jumps and np.allclose(values[-1], np.nansum(values[:-1], axis=0), rtol=1e-6, atol=0):
        rows, values = rows[:-1], values[:-1]
        notes.append("The last row holds the column totals, and was left out.")
    if (np.isnan(values[:, -2]) & np.isfinite(values[:, -1]) & np.isfinite(values[:, 0])).sum() > 1:
        if block.header is None and _sums_rows(values[:, :-1], values[:, -1]):
            columns = columns[:-1]
            notes.append("The last column holds the row totals, and was left out.")
        elif np.isnan(values[-1, -3]) and np.isfinite(values[-1, -1]) and values[-1, -1]:
            raise InputError(
                f"The last column, down to {grid.address(rows[-1], columns[-1])}, has amounts "
                "beyond the future cells. Leave it out or, if it is exposure, head it exposure."
            )
    return replace(block, rows=rows, columns=columns, notes=notes)
