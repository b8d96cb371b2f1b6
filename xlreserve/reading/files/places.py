"""References to places in files, and reading triangles from those places."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from xlreserve.errors import InputError
from xlreserve.reading.exposure_tables import exposure_cells, tables_headed
from xlreserve.reading.files.large_text import triangles_in_large_text
from xlreserve.reading.files.opening import is_workbook, read_sheets
from xlreserve.reading.files.tables import read_cells
from xlreserve.reading.files.workbook import NotARangeError
from xlreserve.reading.grid import Grid
from xlreserve.reading.pairs import Pairs, pairs_named, read_incurred
from xlreserve.reading.search import TriangleSearch
from xlreserve.reading.settings import ReadOptions
from xlreserve.sheet.addressed import AddressedRows
from xlreserve.sheet.cells import Rows
from xlreserve.sheet.notebook import issue_warnings
from xlreserve.sheet.options import only_settings
from xlreserve.triangle import Triangle

_FILE = re.compile(r"\.(xl\w{1,2}|ods|csv|tsv|txt|dat)(#|$)|^\.*/", re.IGNORECASE)
_RANGE = re.compile(r"\$?[a-z]{1,3}\$?\d+:\$?[a-z]{1,3}\$?\d+", re.IGNORECASE)
_BEFORE_HEADING = re.compile(r"(?:'(?:[^']|'')*'|\[[^\]]*\]|[^#])*")


@dataclass(frozen=True)
class Place:
    """A file, optionally narrowed to a sheet, an address or defined name, and a heading."""

    path: Path
    sheet: str | None = None
    address: str | None = None
    heading: str | None = None

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.path.name, self.sheet, self.address, self.heading)))

    def follow(self, reference: str, folder: Path) -> "Place":
        """Where `other.csv`, `other.csv#Paid` or `other.xlsx#Paid!A1:K11` leads from `folder`.

        Anything else, such as `Paid!A1:K11`, a sheet's name or a heading, is in this file.
        """
        for end in [len(reference), *(m.start() for m in re.finditer("#", reference))]:
            if end and os.path.isfile(folder / reference[:end]):  # noqa: PTH113 (never raises)
                return Place(folder / reference[:end]).inside(reference[end + 1 :])
        if _FILE.search(reference):
            return Place(folder / reference.partition("#")[0])
        return self.inside(reference)

    def inside(self, reference: str) -> "Place":
        if not reference:
            return self
        if not (self.path.is_file() and is_workbook(self.path)):
            return Place(self.path, heading=reference.removeprefix("#"))
        area, heading = split_heading(reference)
        if not area:
            return replace(self, heading=heading)
        sheet, mark, address = area.rpartition("!")
        if mark:
            return Place(self.path, sheet.strip("'").replace("''", "'"), address or None, heading)
        if _RANGE.fullmatch(area):
            return Place(self.path, self.sheet, area, heading)
        try:
            read_sheets(self.path, None, area)
        except NotARangeError:
            return Place(self.path, heading=reference)
        except InputError:
            pass  # It is raised again when the place is read.
        return Place(self.path, None, area, heading)

    def sheets(self, options: ReadOptions) -> tuple[list[AddressedRows], list[str]]:
        return read_sheets(self.path, self.sheet, self.address, options.encoding)

    def triangles(self, options: ReadOptions) -> TriangleSearch:
        if self.heading:
            return replace(self, heading=None).triangles(options).named(self.heading)
        is_text = not (is_workbook(self.path) or self.sheet or self.address)
        if is_text and (found := triangles_in_large_text(self.path, options)):
            return found
        return self.search(*self.sheets(options), options)

    def search(
        self, sheets: Sequence[Rows], notes: Sequence[str], options: ReadOptions
    ) -> TriangleSearch:
        grids = [grid for rows in sheets if (grid := Grid.of(rows).trimmed()).kinds.size]
        if not grids:
            raise InputError(f"{self.path.name} holds no amounts where it was read.")
        return TriangleSearch(grids, options, self.path.name, notes)

    def cells(self, options: ReadOptions) -> Rows:
        """Read a table that is not a triangle. A heading selects the table beneath it."""
        if not self.heading:
            return read_cells(self.path, self.sheet, self.address, options)
        tables = [x for rows in self.tables(options) for x in tables_headed(rows, self.heading)]
        if len(tables) != 1:
            fault = "heads several tables" if tables else "is no sheet, range, name or heading"
            raise InputError(f"'{self.heading}' {fault} in {self.path.name}. Give the range.")
        return tables[0]

    def tables(self, options: ReadOptions) -> list[Rows]:
        """The cells of each sheet that has figures."""
        if not is_workbook(self.path) or self.sheet or self.address:
            return [read_cells(self.path, self.sheet, self.address, options)]
        sheets: list[Rows] = list(read_sheets(self.path, None, None)[0])
        sheets = [rows for rows in sheets if Grid.of(rows).numeric.any()]
        return sheets if len(sheets) > 1 else [read_cells(self.path, None, None, options)]

    def exposure(self, options: ReadOptions) -> Rows:
        return exposure_cells(self.tables(options), self.heading, options.gross_or_net)


def split_heading(reference: str) -> tuple[str, str | None]:
    """The range and the heading in a reference such as `Data!A1:F200#Motor, Paid`."""
    before = _BEFORE_HEADING.match(reference)
    assert before is not None
    heading = reference[before.end() + 1 :].strip()
    return (before[0].strip(), heading) if heading else (reference, None)


def read_triangle(
    path: str | PathLike[str],
    *,
    sheet: str | None = None,
    range: str | None = None,
    incurred: str | PathLike[str] | None = None,
    **options: object,
) -> Triangle:
    """The triangle in a CSV file or a workbook.

    Parameters
    ----------
    path
        The file, which is searched unless `sheet` or `range` says where to look.
    sheet
        The name of a sheet.
    range
        An address, a defined name or a table.
    incurred
        The incurred triangle's file, or its range, sheet, title or column in this one.
    **options
        The options for reading, such as `incremental=True` or `segment="Auto"`.

    Returns
    -------
    Triangle
        With `incurred` it is the paid triangle, and carries the other as its `incurred`.
        Anything doubtful in the input is raised as an `XlreserveWarning`.

    Examples
    --------
    >>> triangle = read_triangle("workbook/data/taylor_ashe.csv")
    >>> triangle.shape
    (10, 10)
    """
    reading = only_settings(ReadOptions, options, "read_triangle")
    place = Place(Path(path), sheet, range)
    if incurred is None:
        reading.refuse(["case_reserves"], "no incurred is given")
        triangle = place.triangles(reading).one()
    elif isinstance(incurred, str | PathLike):
        triangle = pairs_in_files(place, str(incurred), reading)[0].one()
    else:
        raise InputError("incurred must name a file, a range or a heading. Give amounts to fit.")
    issue_warnings(triangle.notes)
    return triangle


def pairs_in_files(first: Place, incurred: str, options: ReadOptions) -> tuple[Pairs, Path]:
    """The paid triangles at `first` with their incurred ones, and the file that those are in.

    `incurred` is a file, a range, or the name of a column, a triangle, a sheet or a range.
    """
    paid, place = first.triangles(options), first.follow(incurred, Path())
    fault = None
    if not (_FILE.search(incurred) or _RANGE.fullmatch(incurred) or "!" in incurred):
        try:
            if place.path == first.path:
                pairs = pairs_named(paid, place.heading or incurred)
                return replace(pairs, basis=paid.basis), first.path
        except InputError as error:
            fault = InputError(f"{error} Nor is it a file.")
    try:
        pairs = Pairs.of(paid.losses().each(), read_incurred(place.triangles, options))
        return replace(pairs, basis=paid.basis), place.path
    except InputError as error:
        raise (fault if fault and place.heading else error) from None
