"""Finding labelled triangles among other cells: a row of ages with a column of origins under it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from xlreserve.periods.axes import is_dated, read_age
from xlreserve.periods.labels import DateOrderError, is_period, read_periods
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import BLANK, NUMBER, TEXT, Grid, cell_text
from xlreserve.reading.labels.styles import (
    age_step,
    evenly_dated,
    header_style,
    is_header,
    is_prior_or_total,
    label_style,
    may_be_ages,
    name_ages,
    stretches,
)
from xlreserve.support.arrays import Mask, last_true

TRANSPOSED = "Origins run across and ages down, so the triangle was transposed."
_FARTHEST_ORIGIN_COLUMN = 40
_LISTING_ROWS = 60
_MOST_GROWTH = 5
"""An unheaded amount this many times the largest is a calculation beside the triangle."""


@dataclass(frozen=True)
class Block:
    """Where the parts of one triangle lie in a grid whose origins run down."""

    grid: Grid
    header: int | None
    origin_column: int | None
    rows: Sequence[int]
    """The rows of the origins, with any Prior and Total."""
    columns: Sequence[int]
    name: str = ""
    notes: Sequence[str] = field(default=())
    own: Grid | None = None
    """The block's own cells, if it shares its labels with a triangle above it."""

    @property
    def body(self) -> Grid:
        return self.grid.take(self.rows, self.columns)

    @cached_property
    def origin_rows(self) -> list[int]:
        """The rows of the origins, without any Prior and Total."""
        labels = self.grid.texts((self.rows, self.origin_column or 0))
        return [
            i for i, label in zip(self.rows, labels, strict=True) if not is_prior_or_total(label)
        ]

    @property
    def outline(self) -> tuple[slice, slice]:
        top = self.rows[0] if self.header is None else self.header
        left = self.columns[0] if self.origin_column is None else self.origin_column
        return slice(top, self.rows[-1] + 1), slice(left, self.columns[-1] + 1)

    @cached_property
    def area(self) -> Grid:
        return self.grid[self.outline] if self.own is None else self.own


def find_blocks(grid: Grid, transposed: bool | None) -> list[Block]:
    """Every labelled triangle, whichever way round it lies unless `transposed` says."""
    if grid.kinds.size and grid.values[0, 0] > 12 and _is_bare(grid):
        return []
    taken = np.zeros(grid.shape, bool)
    found = [] if transposed else list(_blocks(grid, taken, transposed is False))
    if transposed is not False and np.count_nonzero(grid.numeric > taken) > 3:
        turned = _blocks(grid.transposed(), taken.T, bool(transposed))
        found += [replace(block, notes=[TRANSPOSED, *block.notes]) for block in turned]
    return found


def _is_bare(grid: Grid) -> bool:
    """Whether the cells are a square triangle of numbers. Labels would add a cell to its edges."""
    sides = np.arange(len(grid.kinds))
    return np.array_equal(grid.kinds, sides[:, None] + sides < len(sides))


def _blocks(grid: Grid, taken: Mask, certain: bool) -> Iterator[Block]:
    listed = np.zeros(grid.shape[0], bool)
    for row in _possible_headers(grid):
        if listed[row] or (taken[row, -1] and (taken[row] | (grid.kinds[row] == BLANK)).all()):
            continue
        labels = grid.texts(row)
        for stretch in stretches(labels):
            # A number in the corner joins the ages, so try without it too.
            for columns in (stretch, stretch[1:]):
                if len(columns) < 2 or not columns[0] or taken[row, columns[0]]:
                    continue
                ages = [labels[j] for j in columns]
                found = _blocks_under(grid, row, columns, ages, certain, listed)
                for block in found:
                    taken[block.outline] = True
                yield from found
        if taken.all():
            return


def _possible_headers(grid: Grid) -> list[int]:
    """The rows with two cells that could be ages or dates. Amounts above a row rule it out."""
    if grid.shape[0] < 3:
        return []
    texts, numbers = (grid.kinds == TEXT).sum(axis=1), grid.numeric.sum(axis=1)
    possible = texts + numbers >= 2
    possible[1:] &= (
        (texts[1:] > 0)
        | ~(grid.numeric[1:] <= grid.numeric[:-1]).all(axis=1)
        | (~grid.numeric[1:, 0])
    )
    if grid.shape[0] > _LISTING_ROWS:  # Nor is a row like the two above it.
        alike = (grid.kinds[1:] == grid.kinds[:-1]).all(axis=1)
        possible[2:] &= ~(alike[1:] & alike[:-1])
    return possible[:-2].nonzero()[0].tolist()


def _blocks_under(
    grid: Grid, header: int, columns: list[int], ages: list[str], certain: bool, listed: Mask
) -> list[Block]:
    """The triangles under a row of ages.

    `listed` marks the rows of a long listing, so that none is followed to its end again.
    """
    plain = is_header(tuple(ages))
    if not plain and (grid.kinds[header, columns[0] - 1] == NUMBER or not may_be_ages(ages)):
        return []
    origin_column = _origin_column(grid, header, columns[0])
    if origin_column is None:
        return []
    blocks = _walk(Block(grid, header, origin_column, (), columns), ages)
    if not blocks:
        return []
    if len(blocks[0].rows) > _LISTING_ROWS:
        listed[blocks[0].rows] = True
    origins = grid.texts((blocks[0].origin_rows, origin_column))
    if len(origins) < 2 or not _are_labels(blocks[0], origins, ages, plain):
        return []
    if not certain and not _right_way_round(blocks[0], origins, ages):
        return []
    return [part for block in blocks for part in _split_by_keys(_with_unheaded_ages(block))]


def _with_unheaded_ages(block: Block) -> Block:
    """The block with any column that has no heading but carries on the triangle's shape."""
    grid, columns = block.grid, list(block.columns)
    while (j := columns[-1] + 1) < grid.shape[1] and not grid.kinds[block.header, j]:
        cells = grid.take(block.origin_rows, [*columns, j])
        sizes = np.nan_to_num(np.abs(cells.values))
        is_like = sizes[:, -1].max() <= _MOST_GROWTH * sizes[:, :-1].max()
        by_date = is_dated(grid.text(block.header or 0, columns[0]))
        if not is_like or not any(_carries_on(x, by_date) for x in (cells.nonzero, cells.numeric)):
            break
        columns.append(j)
    return replace(block, columns=columns) if len(columns) > len(block.columns) else block


def _carries_on(filled: Mask, by_date: bool) -> bool:
    """Whether the last column completes the latest diagonal."""
    before, last = filled[:, -2:].T
    if by_date:
        return bool(last.all() and (~before).sum() == 1)
    if not last.any() or (last > before).any():
        return False
    if before.sum() - last.sum() == 1:
        return True
    steps = np.abs(np.diff(last_true(filled)))  # Each origin may hold several ages.
    return bool(last.sum() == 1 and len(steps) > 1 and steps.min() == steps.max() > 1)


def _origin_column(grid: Grid, header: int, first: int) -> int | None:
    """The column of origins left of the ages: one so headed, or the nearest with dates, or any."""
    dated, filled = None, None
    for j in range(first - 1, max(first - _FARTHEST_ORIGIN_COLUMN, 0) - 1, -1):
        heading = grid.text(header, j)
        below = [text for text in grid.texts((slice(header + 1, header + 7), j)) if text]
        if not below or vocab.is_exposure(heading):
            continue
        if vocab.is_origin(heading):
            return j if dated is None else dated
        if header_style(heading) and filled is not None and not heading[0].isalpha():
            break  # the ages of a triangle further left
        if dated is None and evenly_dated(
            [text for text in below[:4] if not is_prior_or_total(text)]
        ):
            dated = j
        if filled is None:
            filled = j
    return filled if dated is None else dated


def _walk(start: Block, ages: list[str]) -> list[Block]:
    """Follow the origins down. Where they begin again after a break, another triangle does."""
    grid, columns = start.grid, list(start.columns)
    assert start.header is not None
    top = start.header + 1
    counts = grid.numeric[top:, columns].sum(axis=1).tolist()
    groups: list[list[int]] = [[]]
    seen: set[str] = set()
    odd: list[int] = []
    style, broken, last_count = "", False, 0
    labels = map(cell_text, grid.cells[top:, start.origin_column or 0])
    for i, (count, label) in enumerate(zip(counts, labels, strict=True), top):
        fits = bool(label) and label_style(label) == (style or label_style(label))
        if fits and label_style(label) != "dated" and label[0].isalpha():
            fits = not vocab.is_summary(label) and not vocab.is_exposure(label)
            fits &= bool(count) or (bool(style) and style != "text")
        if count > 1 or not label:
            is_new = (broken or not fits or not style) and count >= min(
                len(columns), 2 + bool(label)
            )
            if (is_new or not count) and _starts_table(grid, i, columns, ages, label):
                if not _is_page_break(start, i, ages, seen):
                    break
                continue
        if is_prior_or_total(label):
            if count:
                groups[-1].append(i)
            broken |= vocab.is_total(label)
        elif fits and not (broken and style == "text" and count > last_count):
            if broken and label in seen:
                groups.append([])
                seen, odd = set(), []
            groups[-1] += [*odd, i]
            seen.add(label)
            style, broken, last_count, odd = label_style(label), False, count, []
        elif count and not vocab.is_summary(label) and not vocab.is_exposure(label):
            # An origin with an odd label, if the triangle goes on with it or after it.
            if not broken and count < last_count:
                groups[-1].append(i)
            elif label or not broken:
                odd.append(i)
        else:
            broken = bool(style)
    blocks = [replace(start, rows=sorted(rows)) for rows in groups if rows]
    return blocks[:1] + [replace(b, own=b.area[b.rows[0] - start.header :]) for b in blocks[1:]]


def _starts_table(grid: Grid, row: int, columns: list[int], ages: list[str], label: str) -> bool:
    if label_style(label) == "dated" or (label.isdigit() and int(label)):
        return False
    labels = [text for text in grid.texts((row, columns)) if text]
    return labels == ages or (len(labels) > 1 and is_header(tuple(labels)))


def _is_page_break(block: Block, row: int, ages: list[str], seen: set[str]) -> bool:
    """Whether a row repeats the ages, and is followed by origins that carry on from those above."""
    grid = block.grid
    if not seen or row + 1 == grid.shape[0] or grid.texts((row, list(block.columns))) != ages:
        return False
    above = [text for text in grid.texts(row - 1) if text]
    following = grid.text(row + 1, block.origin_column or 0)
    carries_on = grid.numeric[row + 1, block.columns].sum() <= grid.numeric[row - 1].sum()
    return len(above) > 1 and carries_on and is_period(following) and following not in seen


def _are_labels(block: Block, origins: list[str], ages: list[str], plain: bool) -> bool:
    """Whether the first row and column are labels, and not amounts that look like them."""
    grid, header, column = block.grid, block.header or 0, block.origin_column or 0
    corner, corner_kind = grid.text(header, column), grid.kinds[header, column]
    if corner_kind == TEXT:
        if header_style(corner) == header_style(ages[0]) and not is_dated(corner):
            return evenly_dated(origins) or age_step(origins) == 1  # V1, V2, V3 may all be ages
        is_origin = label_style(corner) == label_style(origins[0]) != "text"
        named = plain or vocab.is_origin(corner) or evenly_dated(origins)
        return named and not is_origin and not vocab.is_prior(corner)
    if 2 * (grid.kinds[block.rows, column] == TEXT).sum() > len(block.rows):
        return True
    if evenly_dated(origins):
        return corner_kind == BLANK or not evenly_dated([corner, *origins[:1]]) or len(ages) > 3
    if not plain or (header and grid.numeric[header - 1, block.columns].any()):
        return False
    if not grid.numeric[header, block.columns].any():
        return True
    # Taking amounts for labels would leave the last origin and the last age empty.
    filled = block.body.numeric
    if not (filled.any(axis=1).all() and filled[:, -1].any()):
        return False
    if corner_kind == BLANK:
        return len(set(origins)) == len(origins)
    first, step = read_age(ages[0]), age_step(ages)
    counted = age_step(origins) == 1 and len(origins) > 2 - (corner == "0")
    return counted and (first is None or first.number <= (step or 0))


def _right_way_round(block: Block, origins: list[str], ages: list[str]) -> bool:
    if not is_dated(ages[0]):
        in_months = (age_step(origins) or 1) > 1 and not is_period(origins[0])
        bare = (age_step(ages) or 1) == 1 and not vocab.is_age(ages[0])
        return not (bare and (in_months or name_ages(origins)))
    try:
        down, across = read_periods(origins), read_periods(ages)
    except DateOrderError:
        return True
    if not down or not across:
        return False
    lag = np.array([p.last_month for p in across]) - np.array([[p.last_month] for p in down])
    filled = block.grid.take(block.origin_rows, block.columns).nonzero
    return bool((filled & (lag > 0)).sum() >= (filled & (lag < 0)).sum())


def _split_by_keys(block: Block) -> list[Block]:
    """The triangles stacked under one header, told apart by the columns left of their origins."""
    grid, column = block.grid, block.origin_column or 0
    if not column:
        return [block]
    origins = grid.texts((block.rows, column))
    if len(set(origins)) == len(origins):
        return [block]
    keys = [""] * column
    groups: dict[str, list[int]] = {}
    for i in block.rows:
        keys = [new or old for new, old in zip(grid.texts((i, slice(column))), keys, strict=True)]
        groups.setdefault(", ".join(filter(None, keys)), []).append(i)
    if len(groups) * 2 > len(block.rows):
        return [block]
    age = read_age(grid.text(block.header or 0, block.columns[0]))
    measure = age.prefix if age and vocab.is_amount(age.prefix) else ""
    return [
        replace(block, rows=rows, name=", ".join(filter(None, (name, measure))))
        for name, rows in groups.items()
    ]
