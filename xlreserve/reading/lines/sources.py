"""The sources of a review's inputs: files, or ranges that a spreadsheet has passed in."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from xlreserve.errors import InputError, join_truncated
from xlreserve.notes import warning
from xlreserve.reading import ReadOptions, triangle_from_cells
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.exposure_tables import ExposureSeries, is_one_series, series_in, series_named
from xlreserve.reading.files.opening import is_workbook
from xlreserve.reading.files.places import Place, split_heading
from xlreserve.reading.files.text import read_text
from xlreserve.reading.from_cells import triangles_in_cells
from xlreserve.reading.grid import TEXT, Grid
from xlreserve.reading.lines.blocks import DataBlock, blocks_in
from xlreserve.reading.search import TriangleSearch
from xlreserve.sheet.cells import Rows
from xlreserve.sheet.records import heading_keys
from xlreserve.sheet.references import on_sheet
from xlreserve.triangle import Triangle

FIRST = ""
"""The reference to the input itself."""
_HEAD_LINES = 120
_MOST_CELLS_SEARCHED = 200_000


def is_table_of_lines(rows: Rows) -> bool:
    keys = set(heading_keys(rows[:_HEAD_LINES], ["triangle"]))
    others = "exposure", "incurred", "case", "line", "booked", "use"
    is_long = any(vocab.is_origin(key) or vocab.is_age(key) for key in keys)
    return "triangle" in keys and not keys.isdisjoint(others) and not is_long


@dataclass(frozen=True)
class PremiumSource:
    reference: str
    rows: Rows
    series: ExposureSeries | None = None
    """The series with its headings, unless the premium was given alone."""


class Source(ABC):
    """Resolves references to blocks. A bare heading is looked up in the place `paid_at`."""

    incurred: str | None = None
    exposure: str | None = None

    @abstractmethod
    def table_of_lines(self, options: ReadOptions) -> Rows | None: ...

    @abstractmethod
    def blocks(self, reference: str, options: ReadOptions, paid_at: str = FIRST) -> list[DataBlock]:
        """The blocks at a reference, narrowed by its heading or address if it has one."""

    @abstractmethod
    def premiums(
        self, reference: str, options: ReadOptions, paid_at: str = FIRST
    ) -> list[PremiumSource]:
        """The series at a reference that may be premium. For FIRST, those headed as premium."""


def _with_heading(blocks: Sequence[DataBlock], heading: str | None) -> list[DataBlock]:
    if heading is None:
        return list(blocks)
    wanted = heading.casefold()
    parts = {part.strip() for part in wanted.split(",")}
    tests = (
        lambda block: block.heading.casefold() == wanted,
        lambda block: parts <= {x.strip() for x in block.heading.casefold().split(",")},
        lambda block: wanted in map(str.casefold, [*block.titles, block.sheet]),
        lambda block: wanted in block.title.casefold(),
    )
    for test in tests:
        if found := list(filter(test, blocks)):
            return (
                [replace(block, is_auxiliary=False) for block in found]
                if len(found) == 1
                else found
            )
    names = join_truncated((block.title for block in blocks), 12)
    raise InputError(
        f"no column, triangle, sheet or file is called '{heading}'. There are {names}."
    )


def _premiums(
    sheets: Sequence[Rows], reference: str, heading: str | None, prefix: str | None
) -> list[PremiumSource]:
    """Find premium on these sheets. `prefix` precedes a range, and is None for a text file."""
    if heading is None and len(sheets) == 1 and is_one_series(sheets[0]):
        return [PremiumSource(reference, sheets[0])]
    every = [each for rows in sheets for each in series_in(Grid.of(rows))]
    found = series_named(every, heading) if heading else [x for x in every if x.is_exposure]
    if heading and not found:
        raise InputError(f"exposure: no figures by origin are headed '{heading}'.")
    if not (found or every):
        return [PremiumSource(reference, sheets[0])]
    return [_premium(each, reference, prefix) for each in found or every]


def _premium(series: ExposureSeries, file: str, prefix: str | None) -> PremiumSource:
    where = file if prefix is None else f"{prefix}{series.span}"
    return PremiumSource(
        f"{where}#{series.name}" if series.name else where, series.headed_rows, series
    )


def _premiums_in(found: TriangleSearch, file: str, prefix: str | None) -> list[PremiumSource]:
    """The series headed as premium on the sheets that were searched for triangles."""
    premiums = []
    for grid in found.grids:
        if grid.kinds.size > _MOST_CELLS_SEARCHED:
            continue
        if any(map(vocab.is_exposure, {grid.sheet, *grid.texts(grid.kinds == TEXT)})):
            premiums += [_premium(x, file, prefix) for x in series_in(grid) if x.is_exposure]
    return premiums


@dataclass
class Files(Source):
    first: Place
    incurred: str | None = None
    exposure: str | None = None
    paths: list[Path] = field(default_factory=list)
    """Every file read so far."""
    written_from: Path | None = None
    """The folder that a table of lines will be written to. The default is that of `first`."""
    _folder: Path = Path()
    _found: dict[object, tuple[TriangleSearch, list[DataBlock]]] = field(default_factory=dict)

    def table_of_lines(self, options: ReadOptions) -> Rows | None:
        path, tables = self.first.path, []
        self.paths.append(path)
        if is_workbook(path) or self.first.sheet or self.first.address:
            sheets, notes = self.first.sheets(options)
            tables = [rows.sheet for rows in sheets if is_table_of_lines(rows)]
            if not tables:  # Reading a workbook is slow, so its cells are kept.
                self._keep(self.first, options, self.first.search(sheets, notes, options))
        elif is_table_of_lines(read_text(path, options.encoding, _HEAD_LINES)[0]):
            tables = [None]
        if len(tables) > 1:
            raise InputError(f"{path.name} has several tables of lines. Give --sheet.")
        if not tables:
            return None
        self._folder, self.first = path.parent, replace(self.first, sheet=tables[0])
        return self.first.cells(options)

    def blocks(self, reference: str, options: ReadOptions, paid_at: str = FIRST) -> list[DataBlock]:
        place = self._place(reference, paid_at)
        if not (reference and place.sheet and place.address) or place.heading:
            return _with_heading(self._at(place, options)[1], place.heading)
        # Prefer the block that a search of the sheet finds at this address, as it has its titles.
        address, on_its_sheet = place.address.replace("$", "").upper(), []
        with suppress(InputError):
            on_its_sheet = self._at(replace(place, address=None), options)[1]
        corner = {b.address.rpartition("!")[2].partition(":")[0]: b for b in on_its_sheet}
        there = corner.get(address.partition(":")[0])
        if there and there.address.endswith(f"!{address}") and there.is_readable:
            return [replace(there, is_auxiliary=False)]
        blocks = self._at(place, options)[1]
        if there and len(blocks) == 1 and _has_more(there, blocks[0]):
            text = f"{place.address} leaves out part of the triangle in {there.address}."
            note = warning("range-cuts-triangle", text, (address, there.address))
            return [replace(blocks[0], notes=[note])]
        return blocks

    def premiums(
        self, reference: str, options: ReadOptions, paid_at: str = FIRST
    ) -> list[PremiumSource]:
        place = self._place(reference, paid_at)
        file = self._name(place.path)
        prefix = f"{file}#" if is_workbook(place.path) else None
        if reference == FIRST:
            return _premiums_in(self._at(place, options)[0], file, prefix)
        self.paths.append(place.path)
        whole = self._reference(replace(place, heading=None))
        return _premiums(place.tables(options), whole, place.heading, prefix)

    def _place(self, reference: str, paid_at: str) -> Place:
        if reference == FIRST:
            return self.first
        place = self.first.follow(reference, self._folder)
        is_heading = place.heading == reference.removeprefix("#")
        if is_heading and (paid_at or reference.startswith("#")):
            return replace(self._place(paid_at, FIRST), heading=place.heading)
        return place

    def _at(self, place: Place, options: ReadOptions) -> tuple[TriangleSearch, list[DataBlock]]:
        place = replace(place, heading=None)
        if (place, options) not in self._found:
            self.paths.append(place.path)
            self._keep(place, options, place.triangles(options))
        return self._found[place, options]

    def _keep(self, place: Place, options: ReadOptions, found: TriangleSearch) -> None:
        self._found[place, options] = found, blocks_in(found, partial(self._refer, place))

    def _refer(self, place: Place, grid: Grid, address: str, heading: str) -> str:
        if grid.sheet and address:
            return f"{self._name(place.path)}#{address}"
        return self._reference(replace(place, sheet=grid.sheet or None, heading=heading))

    def _reference(self, place: Place) -> str:
        area = on_sheet(place.sheet, place.address or "") if place.sheet else place.address
        return "#".join(filter(None, (self._name(place.path), area, place.heading)))

    def _name(self, path: Path) -> str:
        """The file's path, relative to the table's folder if near, so the two can move together."""
        folder = (self.written_from or self.first.path.parent).resolve()
        with suppress(ValueError):  # On Windows, another drive.
            relative = Path(os.path.relpath(path.resolve(), folder))
            if relative.parts.count("..") < 2:
                return relative.as_posix()
        return path.resolve().as_posix()


def _has_more(one: DataBlock, other: DataBlock) -> bool:
    if not (one.is_readable and other.is_readable):
        return False
    return bool(one.triangle().observed.sum() > other.triangle().observed.sum())


@dataclass
class Ranges(Source):
    cells: Mapping[str, Rows | Triangle]
    """The cells of each reference, with FIRST among them."""
    incurred: str | None = None
    exposure: str | None = None
    _found: dict[object, tuple[TriangleSearch, list[DataBlock]]] = field(default_factory=dict)

    def table_of_lines(self, options: ReadOptions) -> Rows | None:
        first = self.cells[FIRST]
        return first if isinstance(first, list) and is_table_of_lines(first) else None

    def blocks(self, reference: str, options: ReadOptions, paid_at: str = FIRST) -> list[DataBlock]:
        area, heading = self._split(reference, paid_at)
        if isinstance(given := self.cells[area], Triangle):
            read = partial(triangle_from_cells, given, options)
            return [DataBlock(area or "triangle", lambda *_: read(), titles=[given.measure or ""])]
        return _with_heading(self._at(area, options)[1], heading)

    def premiums(
        self, reference: str, options: ReadOptions, paid_at: str = FIRST
    ) -> list[PremiumSource]:
        area, heading = self._split(reference, paid_at)
        if isinstance(rows := self.cells[area], Triangle):
            return []
        if reference == FIRST:
            return _premiums_in(self._at(area, options)[0], "", "")
        return _premiums([rows], Grid.of(rows).span(), heading, "")

    def _split(self, reference: str, paid_at: str) -> tuple[str, str | None]:
        if reference in self.cells:
            return reference, None
        area, heading = split_heading(reference)
        return area or self._split(paid_at, FIRST)[0], heading

    def _at(self, area: str, options: ReadOptions) -> tuple[TriangleSearch, list[DataBlock]]:
        def refer(grid: Grid, address: str, heading: str) -> str:
            span = address or grid.span()
            # Rows that come from no sheet all begin at row 1, so only their input tells them apart.
            if area != FIRST and not getattr(self.cells[area], "sheet", None):
                span = f"{area}, {span}"
            return span if address else "#".join(filter(None, (span, heading)))

        if (area, options) not in self._found:
            found = triangles_in_cells(self.cells[area], options)
            self._found[area, options] = found, blocks_in(found, refer)
        return self._found[area, options]
