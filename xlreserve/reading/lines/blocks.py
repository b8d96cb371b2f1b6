"""The blocks of figures in an input, each with its location, headings and amounts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from xlreserve.errors import InputError, XlreserveError, join_truncated
from xlreserve.notes import has_code, warning
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.candidates import Candidate, Segment
from xlreserve.reading.case_reserves import read_balances
from xlreserve.reading.claims.triangles import COUNTS as LISTED_COUNTS
from xlreserve.reading.grid import Grid
from xlreserve.reading.lines.names import (
    SAYS_NOTHING,
    UNNAMED,
    line_key,
    name_and_basis,
    segment_name,
)
from xlreserve.reading.long.amounts import long_draft
from xlreserve.reading.long.table import Column
from xlreserve.reading.loss_ratios import RATIOS_WITHOUT_PREMIUM, holds_ratios, in_same_units
from xlreserve.reading.pair_checks import on_labels_of
from xlreserve.reading.roles import COUNTS, Role, is_derived, role_of, role_of_block
from xlreserve.reading.search import TriangleSearch
from xlreserve.sheet.cells import positive, ratio
from xlreserve.support.grouping import grouped
from xlreserve.triangle import Triangle


@dataclass(eq=False)
class DataBlock:
    reference: str
    """The text by which a table of lines names the block."""
    read: Callable[[Role | None, Mapping[str, Any]], Triangle]
    heading: str = ""
    """The text that distinguishes the block from the others in its sheet or file."""
    titles: Sequence[str] = ()
    """The texts that may say what the block is, nearest first."""
    sheet: str = ""
    address: str = ""
    """The address, if the block is laid out as a triangle."""
    label: str = ""
    """The name of the block's line, as far as its headings give it."""
    segment: str | None = None
    """The keys of the block's rows, if it is from a long table."""
    suffix: str = ""
    """The end of `label` that comes from the heading of a long table's column."""
    currency: str | None = None
    rate: float | None = None
    is_auxiliary: bool = False
    """Whether the block is a calculation or an extra column, used only in its headed role."""
    is_working: bool = False
    """Whether the numbers show that the block was calculated from another."""
    is_listing: bool = False
    notes: Sequence[str] = ()
    stated: Mapping[str, Any] = field(default_factory=dict)
    """The reading options that a table of lines gives for this block alone."""
    _read: dict[object, Triangle | XlreserveError] = field(default_factory=dict)

    @cached_property
    def is_derived(self) -> bool:
        return is_derived(self.titles)

    @cached_property
    def role(self) -> Role | None:
        return None if self.is_derived else role_of_block(self.titles, self.sheet)

    @property
    def key(self) -> object:
        return line_key(self.label), self.currency

    @property
    def location(self) -> object:
        """The sheet, segment and currency, which a block shares with its neighbours."""
        return self.sheet, self.segment, self.currency

    @property
    def title(self) -> str:
        """The block's name in a message."""
        if self.address:
            return self.heading or self.address
        name = ", ".join(filter(None, (self.sheet, self.heading)))
        return f"'{name}'" if name else self.reference

    def role_to_read(self, role: Role | None) -> Role | None:
        """The role to read the block in. Case reserves may be given in place of incurred."""
        return Role.CASE if role is Role.INCURRED and self.role is Role.CASE else role

    def try_read(self, role: Role | None = None) -> Triangle | XlreserveError:
        """Read the block in a role, with caching. An error is returned and not raised."""
        role = role or self.role
        way = role or Role.PAID
        if way not in self._read:
            try:
                self._read[way] = self.read(role, self.stated)
            except XlreserveError as error:
                self._read[way] = error
        return self._read[way]

    def triangle(self, role: Role | None = None) -> Triangle:
        if isinstance(found := self.try_read(role), XlreserveError):
            raise found
        return found

    @property
    def is_readable(self) -> bool:
        return isinstance(self.try_read(), Triangle)

    def is_shaped_like(self, other: "DataBlock") -> bool:
        if not (self.is_readable and other.is_readable):
            return False
        return np.array_equal(self.triangle().future, other.triangle().future)

    @property
    def holds_loss_ratios(self) -> bool:
        return self.is_readable and holds_ratios(self.triangle())


def blocks_in(found: TriangleSearch, refer: Callable[[Grid, str, str], str]) -> list[DataBlock]:
    """List the blocks. `refer` makes a reference from a block's sheet, address and heading."""
    grids = {grid.sheet: grid for grid in found.grids}
    long_sheets = {candidate.sheet for candidate in found.candidates if not candidate.block}
    blocks = []
    for candidate, is_auxiliary in _all_candidates(found):
        heading, area = candidate.name, candidate.block.area.span() if candidate.block else ""
        if len(found.grids) > 1 and heading != area:
            heading = "" if heading == candidate.sheet else heading
            heading = heading.removeprefix(f"{candidate.sheet}, ")
        titles = candidate.own_titles
        if (
            titles
            and vocab.is_sheet_of_counts(candidate.sheet)
            and not vocab.says_counts(titles[0])
        ):
            titles[0] += " count"  # There, `Reported claims` and `Paid claims` are not money.
        block = DataBlock("", partial(_read, found, candidate), heading, titles, candidate.sheet)
        if candidate.block and not candidate.block.name:
            block.address, block.label = area, segment_name(candidate.name)
        elif candidate.part:
            _describe(block, candidate.part)
        else:
            block.label, block.segment = segment_name(heading), segment_name(heading)
        is_named = candidate.sheet and not SAYS_NOTHING.fullmatch(candidate.sheet)
        if is_named and not block.address and (candidate.block or len(long_sheets) > 1):
            block.label = segment_name(f"{candidate.sheet}, {block.label}")
        block.reference = refer(grids[candidate.sheet], block.address, block.heading)
        block.is_auxiliary, block.is_listing = is_auxiliary, candidate.is_listing
        block.is_working = candidate.is_working
        blocks.append(block)
    return blocks


def _all_candidates(found: TriangleSearch) -> Iterator[tuple[Candidate, bool]]:
    """Yield each triangle, unused column and skipped block, and whether it is auxiliary."""
    yield from ((candidate, False) for candidate in found.candidates)
    parts = [(c, c.part) for c in found.candidates if c.part and c.part.amount]
    for same in grouped(parts, lambda each: (id(each[1].table), each[1].segment)).values():
        first, part = same[0]
        for column in _extra_columns(part, [each.amount for _, each in same]):
            name = ", ".join(filter(None, (part.segment, column.name)))
            draft = partial(long_draft, part.table, part.rows, column)
            further = Candidate(draft, name, [column.name, part.segment], sheet=first.sheet)
            further.part = part._replace(amount=column)
            yield further, True
    yield from ((candidate, True) for candidate in found.others)


def _extra_columns(part: Segment, taken: Sequence[Column | None]) -> list[Column]:
    tests = vocab.is_time_column, vocab.is_key, vocab.is_reference
    return [
        column
        for column in part.table.spare
        if column.name and column not in taken and column.is_numeric
        if not (vocab.is_exchange_rate(column.name) or vocab.is_exposure(column.name))
        if role_of([column.name]) in COUNTS or not any(test(column.name) for test in tests)
        if not _is_key_of(part, column)
    ]


def _is_key_of(part: Segment, column: Column) -> bool:
    codes = column.codes[part.rows]
    is_named = column.labels[codes[0]] in part.segment.split(", ")
    return bool(part.segment and is_named and (codes == codes[0]).all())


def _read(
    found: TriangleSearch, candidate: Candidate, role: Role | None, stated: Mapping[str, Any]
) -> Triangle:
    options = replace(found.options, **stated)
    if candidate.part and candidate.part.amount:  # The table of lines lists the other columns.
        options = replace(options, amount_column=candidate.part.amount.name or None)
    if stated.get("incremental"):
        return found.read(candidate, options)
    if role in (Role.CASE, Role.PREMIUM):
        return read_balances(
            found,
            candidate,
            replace(options, incremental="paid") if "incremental" in stated else options,
        )
    if role is Role.INCURRED:
        return found.read_incurred(candidate, options)
    if role in COUNTS and options.incremental is None:
        with suppress(XlreserveError):
            return found.read(candidate, options)
        options = replace(options, incremental=False)  # Reported counts can fall.
    return (found.read_cumulative if role in COUNTS else found.read)(candidate, options)


def implied_paid(incurred: DataBlock, case: DataBlock) -> DataBlock:
    """The block of paid losses that incurred losses less case reserves give."""

    def read(*_: object) -> Triangle:
        whole, balances = in_same_units(incurred.triangle(Role.INCURRED), case.triangle(Role.CASE))
        reserves = on_labels_of(whole, balances, "The case reserves")
        is_valued = np.isin(whole.calendar, whole.calendar[np.isfinite(reserves)])
        paid = whole.cumulative - np.where(is_valued, np.nan_to_num(reserves), np.nan)
        if not np.nansum(paid) > 0 or not is_valued[whole.calendar == whole.valuation].all():
            raise InputError(
                "Incurred less the case reserves gives no paid losses at the latest date."
            )
        units = [x for x in whole.notes if has_code(x, RATIOS_WITHOUT_PREMIUM)]
        note = f"Paid is {incurred.title} less the case reserves in {case.title}."
        return replace(whole, cumulative=paid, measure="paid", notes=(*units, note))

    return replace(incurred, reference="", read=read, titles=["Paid"], notes=(), _read={})


def _describe(block: DataBlock, part: Segment) -> None:
    """Give a block the name of its line, and its currency and rate, from a long table's columns."""

    def only(test: Callable[[str], object]) -> list[str]:
        """The distinct values, in the block's rows, of the first column whose heading matches."""
        column = next((c for c in part.table.spare if test(c.name)), None)
        if column is None or column is part.amount:
            return []
        held = (column.labels[k] for k in np.flatnonzero(np.bincount(column.codes[part.rows])))
        return list({text.casefold(): text for text in held if text}.values())

    keys = part.segment.split(", ") if part.segment else []
    what = part.amount.name if part.amount else block.heading.removeprefix(part.segment).strip(", ")
    block.heading = ", ".join(filter(None, [*keys, what]))
    if block.titles[0] == LISTED_COUNTS:
        block.titles = [what := f"{what} count"]
    if len(currencies := only(vocab.is_currency_column)) == 1:
        block.currency = currencies[0].upper()
        keys = [key for key in keys if key.upper() != block.currency]
        block.rate, block.notes = _rate(only(vocab.is_exchange_rate), block.currency)
    elif currencies:
        text = f"Its rows are in {join_truncated(currencies)}, which were added up."
        block.notes = [warning("currencies-added", text, currencies)]
    if len(lines := only(vocab.is_line_column)) == 1 and line_key(lines[0]) - line_key(
        " ".join(keys)
    ):
        is_alone = name_and_basis(" ".join(keys))[0] in ("", UNNAMED)
        keys = [lines[0], *keys] if is_alone else keys
    # Where one column holds every amount, a key says which it is.
    is_said = role_of([what])
    block.segment = " ".join(keys).replace("_", " ") if is_said else segment_name(", ".join(keys))
    block.suffix = segment_name(what, is_new=len(part.table.spare) > 1)
    block.label = " ".join(filter(None, (block.segment, block.suffix)))


def _rate(texts: Sequence[str], currency: str) -> tuple[float | None, list[str]]:
    if not texts:
        return None, []
    with suppress(XlreserveError):
        if len(texts) == 1:
            return positive("Rate", ratio("Rate", texts[0])), []
    text = "Its Rate is not one number above 0 on every row, so it was not used."
    return None, [warning("exchange-rate-unusable", text, currency)]
