"""Find, rank and name every triangle in an input."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from xlreserve.errors import AmbiguousError, InputError, XlreserveError, join_truncated
from xlreserve.notes import Note, has_code, warning, warning_if
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.assemble import finish
from xlreserve.reading.claims.columns import listing_in
from xlreserve.reading.claims.triangles import COUNTS, triangles_of
from xlreserve.reading.draft import ACCUMULATED, MAY_BE_BALANCES, NOT_ACCUMULATED, Draft
from xlreserve.reading.grid import Grid
from xlreserve.reading.long.amounts import long_draft
from xlreserve.reading.long.columns import amount_columns, segments
from xlreserve.reading.long.detection import UndatedClaimsError, find_long_table
from xlreserve.reading.long.table import Column, ColumnReader, LongTable, caching, columns_in
from xlreserve.reading.plausibility import (
    CUMULATIVE,
    are_balances,
    are_tiny_beside,
    develops,
    kind_of_calculation,
    rises,
    titled_as_ratios,
)
from xlreserve.reading.roles import basis_of, measure_of
from xlreserve.reading.settings import SEARCH_KEYS, ReadOptions
from xlreserve.reading.suggestions import NotATriangleError, with_suggestions
from xlreserve.reading.titles import distinguishing_titles, titles_of
from xlreserve.reading.wide.amounts import wide_draft
from xlreserve.reading.wide.annual_reports import report_blocks
from xlreserve.reading.wide.blocks import Block, find_blocks
from xlreserve.reading.wide.unlabelled import unlabelled_parts, whole_block
from xlreserve.support.arrays import Ints, last_true
from xlreserve.triangle import Triangle

_LIKELY, _SECONDARY, _UNLIKELY = range(3)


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
    rank: int = _LIKELY
    sheet: str = ""
    part: Segment | None = None
    is_companion: bool = False
    """Whether the triangle was worked out from a listing to go with its losses, as counts are."""
    is_working: bool = False
    """Whether the numbers show that the block was calculated from another."""
    own_name: str | None = None
    """The triangle's name when the companions are left out, if that differs."""

    def draft(self, options: ReadOptions) -> Draft:
        corner = self.block.area.text(0, 0) if self.block else ""
        if not options.gross_or_net and (basis := basis_of(*self.titles, corner, self.sheet)):
            options = replace(options, gross_or_net=basis)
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
        rank = _UNLIKELY if options.names_long_table else _SECONDARY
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
        b.area.shape != grid.shape and _is_calculation(b, titles_of(b, grid)) for b in blocks
    )
    if not found and all(workings):
        for block in blocks:
            rest = rest.without(block.area)
        with suppress(InputError):
            blocks += [whole_block(part, options) for part in unlabelled_parts(rest)]
    wide = [_wide_candidate(block, grid) for block in blocks]
    own = [candidate for candidate in found if not candidate.is_companion]
    if wide and len(own) == 1 and _reading_error(own[0].make_draft, options):
        for candidate in found:  # the listing from which the triangle was made
            candidate.rank = _SECONDARY
    return found + wide


def _long_candidates(table: LongTable, options: ReadOptions) -> Iterator[Candidate]:
    rank = _SECONDARY if table.inferred else _LIKELY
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


def _is_calculation(block: Block, titles: Sequence[str]) -> bool:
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


def _reading_error(draft: Callable[[ReadOptions], Draft], options: ReadOptions) -> Exception | None:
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


def _whole(grid: Grid) -> Candidate:
    """Treat the whole grid as a triangle, so that the error explains why it is not one."""
    return Candidate(
        lambda given: _wide_candidate(whole_block(grid, given), grid).make_draft(given)
    )


def _rank(candidates: Sequence[Candidate], options: ReadOptions) -> None:
    """Lower the rank of blocks that are not triangles or are calculated from another block."""
    for candidate in (c for c in candidates if not c.block and not c.titles):
        if isinstance(_reading_error(candidate.draft, options), NotATriangleError):
            candidate.rank = _UNLIKELY
    amounts: list[tuple[Candidate, np.ndarray]] = []
    for candidate, block in ((c, c.block) for c in candidates if c.block and not c.block.name):
        body = block.body
        counts, values = body.nonzero.sum(axis=1), body.values
        lengths = max(len(set(counts.tolist())), len(set(last_true(body.nonzero).tolist())))
        tapers = lengths >= max(min(body.shape) / 2, min(len(counts), 3))
        likely = tapers or (counts.min() > 1 and block.own is None)
        try:
            draft = candidate.draft(options)
            values, triangle = draft.values, finish(draft, options)
            credible = bool(draft.origins.months or options.incremental or develops(values))
            is_open = triangle.future.any() and (draft.origins.counted or credible)
            is_closed = likely and draft.origins.counted and credible
            likely = min(triangle.shape) > 1 and (is_open or is_closed)
        except NotATriangleError:
            likely = False
        except XlreserveError:
            is_square = body.numeric.all() and len(counts) < 2 * body.shape[1]
            likely &= bool(tapers or is_square) and not options.names_long_table
            likely &= not any(map(vocab.says_outstanding, candidate.titles[:1]))
        candidate.is_working = _is_calculation(block, candidate.titles)
        if not likely or candidate.is_working:
            candidate.rank = _UNLIKELY
        elif any(map(vocab.says_modelled, candidate.titles[:1])):
            candidate.rank = _SECONDARY
        amounts.append((candidate, values))
    sizes = [np.nanmax(np.abs(values), initial=0) for _, values in amounts]
    for (candidate, values), size in zip(amounts, sizes, strict=True):
        if np.nansum(values % 1):
            are_ratios = are_tiny_beside(size, max(sizes))
        else:  # weights, or a form that is yet to be filled in
            are_ratios = size <= 1 and max(sizes) > 20
        sources = (v for other, v in amounts if other.rank == _LIKELY and other is not candidate)
        first = values[:, np.nan_to_num(values).any(axis=0).argmax()]
        are_residuals = 0.2 < (first < 0).mean() < 0.8 and len(first) > 4
        if (
            are_ratios
            or are_residuals
            or any(_is_calculated_from(values, v, options) for v in sources)
        ):
            candidate.rank, candidate.is_working = max(candidate.rank, _SECONDARY), True


def _is_calculated_from(values: np.ndarray, source: np.ndarray, options: ReadOptions) -> bool:
    """Whether the values complete the source, or restate it as increments, sums or percentages."""
    if values.shape != source.shape:
        return False
    known = np.isfinite(source) & (source != 0)
    if abs(values[0, 0] - source[0, 0]) > 1:
        shares = np.where(known, values, np.nan) / np.where(known, source, 1)
        most, least = np.fmax.reduce(shares, axis=1), np.fmin.reduce(shares, axis=1)
        by_origin = np.allclose(most, least, rtol=0.02) and most.max() > 1.05 * most.min()
        return bool(by_origin and 0 < np.nanmax(values) < min(200, np.nanmax(source)))

    def same(one: np.ndarray, other: np.ndarray) -> bool:
        return np.allclose(one[known], other[known], rtol=1e-3)

    completes = np.isfinite(values).all() and values[-1, -1] and not known[-1, -1]
    if completes and (same(values, source) or same(values, source.cumsum(axis=1))):
        return True
    increments, sums = (source, values) if options.incremental else (values, source)
    return same(increments.cumsum(axis=1), sums) and not same(values, source)


@dataclass
class TriangleSearch:
    """The triangles on some sheets. Each is read only when it is asked for."""

    grids: Sequence[Grid]
    options: ReadOptions
    name: str = ""
    """The name of the file, if the triangles come from one."""
    notes: Sequence[str] = ()
    columns: ColumnReader = field(default_factory=lambda: caching(columns_in))
    _trials: dict[ReadOptions, "TriangleSearch"] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        every = [candidate for grid in self.grids for candidate in self._on_sheet(grid)]
        if not every:
            sheets = join_truncated(grid.sheet for grid in self.grids)
            raise InputError(
                f"No triangle was found on the sheets of {self.name}: {sheets}. Give the sheet "
                "and the range."
            )
        blocks = [(c, c.block) for c in every if c.block and not c.name]
        if len(every) > 1 or self.grids[0].sheet:
            titles = distinguishing_titles([candidate.titles for candidate, _ in blocks])
            for (candidate, block), title in zip(blocks, titles, strict=True):
                candidate.name = f"{title} ({block.area.span()})" if title else block.area.span()
        if len(every) > 1:
            _rank(every, self.options)
        chosen = every if self.options.segment is None else _named(every, self.options.segment)
        best = min(candidate.rank for candidate in chosen)
        self.candidates = [candidate for candidate in chosen if candidate.rank == best]
        self.others = [c for c in chosen if c.rank > best and c.name]
        self._skipped = self.others

    def _on_sheet(self, grid: Grid) -> Iterator[Candidate]:
        found = candidates_in(grid, self.options, self.columns)
        if not found and (len(self.grids) == 1 or unlabelled_parts(grid, strictly=False)):
            found = [_whole(grid)]
        for candidate in found:
            if len(self.grids) > 1 and (candidate.name or not candidate.block):
                candidate.name = ", ".join(filter(None, (grid.sheet, candidate.name)))
                if candidate.own_name is not None:
                    candidate.own_name = ", ".join(filter(None, (grid.sheet, candidate.own_name)))
            candidate.sheet = grid.sheet
            yield candidate

    def __len__(self) -> int:
        return len(self.candidates)

    def losses(self) -> "TriangleSearch":
        """Drop the triangles derived from a listing, such as counts, unless there are no others."""
        found = copy(self)
        found.candidates = [
            candidate if candidate.own_name is None else replace(candidate, name=candidate.own_name)
            for candidate in self.candidates
            if not candidate.is_companion
        ] or self.candidates
        return found

    def without_counts(self) -> "TriangleSearch":
        found = copy(self)
        found.candidates = [c for c in self.candidates if COUNTS not in c.titles] or self.candidates
        return found

    def one(self) -> Triangle:
        candidates = self.losses().candidates
        if len(candidates) > 1:
            names = join_truncated((f"'{c.name}'" for c in candidates), 20)
            raise InputError(
                f"There are {len(candidates):,} triangles: {names}. Give the range of one, or its "
                "name with the option segment."
            )
        return self._read_as_headed(candidates[0])

    def each(self, as_incurred: bool = False) -> dict[str, Triangle | XlreserveError]:
        """Every triangle by its name, or the error that reading it raised."""
        found: dict[str, Triangle | XlreserveError] = {}
        for candidate in self.candidates:
            name = candidate.name or self.name.rpartition(".")[0] or self.name
            name = f"{name} ({len(found) + 1})" if name in found else name
            try:
                found[name] = (
                    self.read_incurred(candidate, self.options)
                    if as_incurred
                    else self._read_as_headed(candidate)
                )
            except XlreserveError as error:
                found[name] = error
        return found

    def read(self, candidate: Candidate, options: ReadOptions) -> Triangle:
        """Read any candidate with its own options, for a caller that accounts for the others."""
        alone = copy(self)
        alone.options, alone._skipped = options, []
        return alone._read_or_suggest(candidate)

    def read_incurred(self, candidate: Candidate, options: ReadOptions) -> Triangle:
        """Read incurred losses that go with paid ones. They must not include bulk reserves."""
        return self.read_cumulative(candidate, replace(options, bulk=options.bulk or "check"))

    def read_cumulative(self, candidate: Candidate, options: ReadOptions) -> Triangle:
        """Read incurred losses or claim counts, which need not be increments when payments are."""
        if options.incremental == "paid":  # A listing settles the form of each column for itself.
            options = replace(options, incremental=None if candidate.is_listing else False)
        tests = vocab.says_change, vocab.says_incremental
        is_said = any(
            test(x) for test in tests for x in candidate.own_titles[:1] if x.lower() != "inc"
        )
        if not options.incremental or candidate.is_listing or is_said:
            return self.read(candidate, options)
        with suppress(XlreserveError):
            given = self.read(candidate, replace(options, incremental=False))
            if are_balances(given.cumulative):
                text = (
                    f"{candidate.name or 'The triangle'} was read as cumulative despite "
                    "incremental=true, since its amounts do not run off with age. Give "
                    "incremental=paid to confirm that, or title it Incremental if they are changes."
                )
                note = warning(NOT_ACCUMULATED, text, candidate.own_titles[:1])
                return replace(given, notes=(*given.notes, note))
        found = self.read(candidate, options)
        if options.case_reserves is False:
            return found
        notes = (Note(MAY_BE_BALANCES, x) if has_code(x, ACCUMULATED) else x for x in found.notes)
        return replace(found, notes=tuple(notes))

    def _read_as_headed(self, candidate: Candidate) -> Triangle:
        """Read a triangle. Beside paid losses, `incremental` need not apply to incurred ones."""
        if self.options.incremental and candidate.measure == "incurred":
            is_beside_paid = any(each.measure == "paid" for each in self.candidates)
            if is_beside_paid or self.options.incremental == "paid":
                return self.read_cumulative(candidate, self.options)
        return self._read_or_suggest(candidate)

    def named(self, name: str) -> "TriangleSearch":
        """The triangles from a long table's column of this name, or with it in a title or sheet."""
        with suppress(InputError):
            found = replace(self, options=replace(self.options, amount_column=name))
            if any(c.titles and not c.block for c in found.candidates):
                return found.losses()
        segment = ", ".join(filter(None, (self.options.segment, name)))
        return replace(self, options=replace(self.options, segment=segment))

    def _read(self, candidate: Candidate, options: ReadOptions) -> Triangle:
        draft = candidate.draft(options)
        source = [f"Read from {candidate.name}."] if candidate.name and self.name else []
        draft.notes[:0] = [*source, *self.notes]
        if self._skipped:
            losses = [c.name for c in self._skipped if c.measure and not c.is_working]
            names = dict.fromkeys([*losses, *(c.name for c in self._skipped)])
            text = f"Passed over as workings or data: {join_truncated(names, 4)}."
            draft.notes.append(warning_if(losses, "blocks-skipped", text, losses))
        return finish(draft, options)

    def _read_or_suggest(self, candidate: Candidate) -> Triangle:
        def trial(options: ReadOptions) -> Triangle:
            if all(getattr(options, key) == getattr(self.options, key) for key in SEARCH_KEYS):
                return self._read(candidate, options)
            if options not in self._trials:
                self._trials[options] = replace(self, options=options)
            found = self._trials[options]
            same = (c for c in found.candidates if candidate.name in (c.name, c.own_name))
            return found._read(next(same, found.candidates[0]), options)

        return with_suggestions(partial(self._read, candidate), self.options, trial)


def _named(candidates: Sequence[Candidate], segment: str) -> list[Candidate]:
    wanted = segment.casefold()
    parts = {part.strip() for part in wanted.split(",")}
    tests: tuple[Callable[[str, Sequence[str]], bool], ...] = (
        lambda name, _: name == wanted,
        lambda name, _: parts <= {part.strip() for part in name.split(" (")[0].split(",")},
        lambda name, _: wanted in name,
        lambda name, titles: all(
            part in " ".join([name, *titles]).casefold() or part == measure_of(*titles, name)
            for part in parts
        ),
    )
    for test in tests:
        if found := [c for c in candidates if test(c.name.casefold(), c.titles)]:
            return found
    names = join_truncated((f"'{c.name}'" for c in candidates if c.name), 20)
    choice = f"Choose from: {names}." if names else "There is only one: leave segment out."
    raise InputError(f"segment: no triangle is named '{segment}'. {choice}")
