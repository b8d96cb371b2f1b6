"""Where in which file an input lies, and paid and incurred triangles in such places."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from xlreserve.errors import InputError
from xlreserve.reading.files.listing import triangles_in_listing
from xlreserve.reading.files.opening import is_workbook, read_sheets
from xlreserve.reading.grid import Grid
from xlreserve.reading.pairs import Pairs, pairs_named, read_incurred
from xlreserve.reading.search import Found
from xlreserve.reading.settings import ReadOptions
from xlreserve.sheet.notebook import raise_cautions
from xlreserve.sheet.options import only_settings
from xlreserve.triangle import Triangle

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_RANGE = re.compile(r"\$?[a-z]{1,3}\$?\d+:\$?[a-z]{1,3}\$?\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Place:
    """A file, or a sheet, range, defined name or table in one."""

    path: Path
    sheet: str | None = None
    address: str | None = None

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.path.name, self.sheet, self.address)))

    def follow(self, reference: str, folder: Path) -> "Place":
        """Where `other.csv` or `other.xlsx#Paid!A1:K11` leads from `folder`.

        Anything else, such as `Paid!A1:K11`, is a place in this workbook.
        """
        name, _, inside = reference.partition("#")
        if (folder / reference).is_file():
            return Place(folder / reference)
        if not (folder / name).is_file():
            if self.path.suffix.lower() not in _WORKBOOKS:
                return Place(folder / reference)
            return _inside(self.path, reference)
        return _inside(folder / name, inside)

    def triangles(self, options: ReadOptions) -> Found:
        is_text = not (is_workbook(self.path) or self.sheet or self.address)
        if is_text and (found := triangles_in_listing(self.path, options)):
            return found
        sheets, notes = read_sheets(self.path, self.sheet, self.address, options.encoding)
        grids = [grid for rows in sheets if (grid := Grid.of(rows).trimmed()).kinds.size]
        if not grids:
            raise InputError(f"{self.path.name} holds no amounts where it was read.")
        return Found(grids, options, self.path.name, notes)


def _inside(path: Path, reference: str) -> Place:
    sheet, _, address = reference.rpartition("!")
    return Place(path, sheet.strip("'").replace("''", "'") or None, address or None)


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
        triangle = place.triangles(reading).one()
    elif isinstance(incurred, str | PathLike):
        triangle = pairs_in_files(place, str(incurred), reading)[0].one()
    else:
        raise InputError("incurred must name a file, a range or a heading. Give amounts to fit.")
    raise_cautions(triangle.notes)
    return triangle


def pairs_in_files(first: Place, incurred: str, options: ReadOptions) -> tuple[Pairs, Path]:
    """The paid triangles at `first` with their incurred ones, and the file that those are in.

    `incurred` is a file, a range, or the name of a column, a triangle, a sheet or a range.
    """
    paid, place = first.triangles(options), first.follow(incurred, Path())

    def at(place: Place) -> tuple[Pairs, Path]:
        return Pairs.of(paid.losses().each(), read_incurred(place.triangles, options)), place.path

    if _RANGE.fullmatch(incurred):
        return at(replace(first, address=incurred))
    is_file = Path(incurred.partition("#")[0]).is_file()
    if is_file or "!" in incurred or Path(incurred).suffix.lower() in (".csv", *_WORKBOOKS):
        return at(place if is_file or "!" in incurred else Place(Path(incurred)))
    try:
        return pairs_named(paid, incurred), first.path
    except InputError as error:
        if place.path == first.path:
            for other in (place, Place(first.path, incurred)):
                with suppress(InputError):
                    return at(other)
        raise InputError(f"{error} Nor is it a file.") from None
