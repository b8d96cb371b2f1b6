"""The lines in what `xlreserve.review` is given."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from xlreserve.errors import naming
from xlreserve.reading import ReadOptions
from xlreserve.reading.dataframes import dataframe_cells
from xlreserve.reading.files.opening import read_sheets
from xlreserve.reading.files.places import Place
from xlreserve.reading.files.tables import read_cells
from xlreserve.reviewing.lines.gather import (
    checked,
    is_table_of_lines,
    lines_found,
    lines_in_table,
)
from xlreserve.reviewing.lines.given import GivenLines
from xlreserve.reviewing.lines.names import name_and_basis
from xlreserve.sheet.cells import Rows, as_rows
from xlreserve.sheet.options import GivenOptions, settings_from
from xlreserve.triangle import Triangle


def lines_from(lines: object, options: GivenOptions) -> GivenLines:
    """From a path, a DataFrame, rows, a Triangle, or a mapping of names to such."""
    if isinstance(lines, Mapping):
        named, notes = [], list[str]()
        for title, each in lines.items():
            with naming(str(title)):
                found = lines_from(each, options)
            name, basis = name_and_basis(str(title))
            named += [replace(line, name=name, basis=basis) for line in found.lines]
            notes += found.notes
        return checked(named, notes)
    if isinstance(lines, Triangle):
        return lines_found("Line", lines, options)
    reading, is_file = settings_from(ReadOptions, options), isinstance(lines, str | PathLike)
    home = Place(Path(str(lines) if is_file else "lines"))

    def cells(reference: str) -> Rows:
        place = home.follow(reference, home.path.parent)
        return read_cells(place.path, place.sheet, place.address, reading)

    sheets: list[Rows] = [as_rows(dataframe_cells(lines))]
    if is_file:
        sheets = list(read_sheets(home.path, None, None, reading.encoding)[0])
    for rows in filter(is_table_of_lines, sheets):
        return lines_in_table(rows, options, cells)
    if is_file:
        return lines_found(home.path.stem, None, options, found=home.triangles(reading).each())
    return lines_found("Line", sheets[0], options)
