"""Find the blocks and long tables on a sheet that may be triangles."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from xlreserve.errors import AmbiguousError, InputError, XlreserveError
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.assemble import finish
from xlreserve.reading.claims.columns import listing_in
from xlreserve.reading.claims.triangles import triangles_of
from xlreserve.reading.draft import Draft
from xlreserve.reading.grid import Grid
from xlreserve.reading.long.amounts import long_draft
from xlreserve.reading.long.columns import amount_columns, segments
from xlreserve.reading.long.detection import UndatedClaimsError, find_long_table
from xlreserve.reading.long.table import Column, ColumnReader, LongTable
from xlreserve.reading.plausibility import (
    CUMULATIVE,
    develops,
    kind_of_calculation,
    rises,
    titled_as_ratios,
)
from xlreserve.reading.roles import basis_of, measure_of
from xlreserve.reading.settings import ReadOptions
from xlreserve.reading.titles import titles_of
from xlreserve.reading.wide.amounts import wide_draft
from xlreserve.reading.wide.annual_reports import report_blocks
from xlreserve.reading.wide.blocks import Block, find_blocks
from xlreserve.reading.wide.unlabelled import unlabelled_parts, whole_block
from xlreserve.support.arrays import Ints

LIKELY, SECONDARY, UNLIKELY = range(3)


class Segment(NamedTuple):
    """One segment's amounts in a long table. A review reads the other columns beside them."""

    table: LongTable
    segment: str
    rows: Ints
    amount: Column | None
    """The column of the amounts, or None if they are worked out from a listing of claims."""


@dataclass
class Candidate:
    make_draft: Callable[[ReadOptions], Draft]
    name: str = ""
    titles: Sequence[str] = ()
    block: Block | None = None
    rank: int = LIKELY
    sheet: str = ""
    part: Segment | None = None
    is_companion: bool = False
    """Whether the triangle was worked out from a listing to go with its losses, as counts are."""
    own_name: str | None = None
    """The triangle's name when the companions are left out, if that differs."""
    is_working: bool = False
    """Whether the numbers show that the block was calculated from another."""

    def draft(self, options: ReadOptions) -> Draft:
        if not options.gross_or_net and self.basis:
            options = replace(options, gross_or_net=self.basis)
        found = self.make_draft(options)
        found.titles = [*self.titles, *found.titles, self.sheet]
        title = next(filter(vocab.says_incremental, self.titles), "")
        stated = found.incremental is not None or any(map(vocab.says_cumulative, self.titles))
        if title and options.incremental is None and _only_says_inc(self.titles):
            is_steady = develops(found.values[:, 1:])
            if is_steady and rises(found.values[:, 1:]):
                with suppress(InputError):
                    cumulative = self.make_draft(replace(options, incremental=False))
                    return replace(cumulative, titles=found.titles)
            elif found.incremental is None and (measure := measure_of(*found.titles)):
                # Another word names the amounts, so Inc may end the name of a company.
                stated |= not measure_of(title) or (is_steady and measure == "incurred")
            elif (
                is_steady
                and found.incremental
                and title == self.titles[0]
                and not measure_of(title)
            ):
                stated = False  # Incurred can fall.
        if title and not stated:
            choices = ("its cells are increments", {"incremental": True}), CUMULATIVE
            raise AmbiguousError(f"The triangle is titled '{title}'.", *choices)
        return found

    @property
    def own_titles(self) -> list[str]:
        """The texts in and above the corner that may name the amounts, nearest first."""
        corner = self.block.area.text(0, 0) if self.block else ""
        corner = "" if vocab.is_caption(corner) else corner
        return list(dict.fromkeys(filter(None, [*self.titles, corner])))

    @property
    def measure(self) -> str | None:
        return measure_of(*self.own_titles, self.sheet)

    @property
    def basis(self) -> str | None:
        corner = self.block.area.text(0, 0) if self.block else ""
        return basis_of(*self.titles, corner, self.sheet)

    @property
    def is_listing(self) -> bool:
        return self.part is not None and self.part.amount is None


def _only_says_inc(titles: Sequence[str]) -> bool:
    """Whether the only sign of increments is `Inc`, which may mean incurred or incorporated."""
    rest = (re.sub(r"\binc\b", "", vocab.words(title)) for title in titles)
    return not any(map(vocab.says_incremental, rest))


def candidates_in(grid: Grid, options: ReadOptions, columns: ColumnReader) -> list[Candidate]:
    """The long tables and labelled triangles or, failing those, blocks of a triangle's shape."""
    found, rest = [], grid
    try:
        if table := find_long_table(grid, options, columns):
            rest = grid.without(table.area)
            found = list(_long_candidates(table, options))
    except InputError as error:
        rank = UNLIKELY if options.names_long_table else SECONDARY
        found = [Candidate(partial(_fail, error), rank=rank)]
        if isinstance(error, UndatedClaimsError):
            return found
    if found and (options.names_long_table or not rest.numeric.any()):
        return found
    blocks: list[Block] = []
    if options.labels in (None, "yes"):
        blocks = [] if options.transposed is False else list(report_blocks(rest))
        for block in blocks:
            rest = rest.without(block.body)
        blocks += [b for b in find_blocks(rest, options.transposed) if not _embedded(b, rest)]
    workings = (
        b.area.shape != grid.shape and is_calculation(b, titles_of(b, grid)) for b in blocks
    )
    if not found and all(workings):
        for block in blocks:
            rest = rest.without(block.area)
        with suppress(InputError):
            blocks += [whole_block(part, options) for part in unlabelled_parts(rest)]
    wide = [_wide_candidate(block, grid) for block in blocks]
    own = [candidate for candidate in found if not candidate.is_companion]
    if wide and len(own) == 1 and reading_error(own[0].make_draft, options):
        for candidate in found:  # the listing from which the triangle was made
            candidate.rank = SECONDARY
    return found + wide


def _long_candidates(table: LongTable, options: ReadOptions) -> Iterator[Candidate]:
    rank = SECONDARY if table.inferred else LIKELY
    if claims := listing_in(table, options):
        for draft, name, titles, own, segment, rows in triangles_of(claims, options):
            part = Segment(table, segment, rows, None)
            yield Candidate(draft, name, titles, None, rank, "", part, own is None, own)
        return
    amounts = amount_columns(table, options)
    for segment, rows in segments(table, options):
        for amount in amounts:
            name = ", ".join(filter(None, (segment, amount.name if len(amounts) > 1 else "")))
            draft = partial(long_draft, table, rows, amount)
            part = Segment(table, segment, rows, amount)
            yield Candidate(draft, name, [amount.name, segment], rank=rank, part=part)


def is_calculation(block: Block, titles: Sequence[str]) -> bool:
    values = block.body.values
    return bool(kind_of_calculation(values)) or titled_as_ratios(values, titles)


def _embedded(block: Block, grid: Grid) -> bool:
    """Whether a block lies inside a long listing, where a few small numbers can look like ages."""
    if grid.shape[0] < 50 or len(block.columns) > 3 < len(block.rows):
        return False
    top, left = grid.place_of(block.area)
    return bool(top and grid.numeric[top - 1 : top + 1, left + 1 : left + 3].sum() > 2)


def _fail(error: InputError, options: ReadOptions) -> Draft:
    raise error


def reading_error(draft: Callable[[ReadOptions], Draft], options: ReadOptions) -> Exception | None:
    try:
        finish(draft(options), options)
    except XlreserveError as error:
        return error
    return None


def _wide_candidate(block: Block, grid: Grid) -> Candidate:
    alone = block.area.kinds.size == grid.kinds.size
    corner = [grid.text(0, 0)] if block.header == 0 else []
    titles = corner if alone else titles_of(block, grid)
    if not alone:
        block = replace(block, notes=[f"The triangle is in {block.area.span()}.", *block.notes])
    draft = partial(wide_draft, block)
    return Candidate(draft, block.name, [] if alone and not block.name else titles, block)


def whole_grid(grid: Grid) -> Candidate:
    """Treat the whole grid as a triangle, so that the error explains why it is not one."""
    return Candidate(
        lambda given: _wide_candidate(whole_block(grid, given), grid).make_draft(given)
    )
