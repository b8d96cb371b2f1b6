"""Read the lines from the argument of `xlreserve.review`."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from xlreserve.errors import InputError, join_truncated, naming
from xlreserve.notes import attributed
from xlreserve.reading import ReadOptions
from xlreserve.reading.dataframes import dataframe_cells
from xlreserve.reading.files.places import Place
from xlreserve.reading.from_chainladder import converted
from xlreserve.reading.lines.blocks import DataBlock
from xlreserve.reading.lines.gather import inspect_source, lines_given
from xlreserve.reading.lines.given import GivenLines
from xlreserve.reading.lines.inspection import Inspection
from xlreserve.reading.lines.names import SAYS_NOTHING, UNNAMED, name_and_basis, single_name
from xlreserve.reading.lines.sources import FIRST, Files, Ranges, Source, is_table_of_lines
from xlreserve.reading.pairs import pair_from_cells
from xlreserve.sheet.cells import Rows, as_rows, is_omitted
from xlreserve.sheet.options import GivenOptions, settings_from
from xlreserve.triangle import Triangle


def lines_from(lines: object, options: GivenOptions) -> GivenLines:
    """Read the lines from a path, a DataFrame, rows, a Triangle, or a dict of these by name."""
    if not isinstance(lines, Mapping):
        return lines_given(_inspected(lines, options), with_table=True)
    if not lines:
        raise InputError("lines is empty. Give each line's name and its triangle.")
    specs, left_out, notes = [], dict[DataBlock, str](), list[str]()
    for title, each in lines.items():
        with naming(str(title)):
            found = _inspected(each, options)
            lines_given(found, with_table=True)
            if len(found.used) > 1:
                names = join_truncated(spec.title for spec in found.used)
                raise InputError(f"it holds {names}. Give one line under each name.")
        name, basis = name_and_basis(str(title))
        specs.append(replace(found.used[0], name=name, basis=basis))
        left_out |= found.left_out
        notes += [attributed(str(title), note) for note in found.notes]
    return lines_given(Inspection(specs, left_out, notes, options))


def one_line(paid: object, incurred: object, exposure: object, options: GivenOptions) -> Triangle:
    if isinstance(paid, str | PathLike | Mapping):
        raise InputError(
            "incurred and exposure go with one paid triangle in memory. Give a file or a table "
            "that has them all, or what read_triangle makes of them."
        )
    paid, exposure, incurred, notes = converted(paid, exposure, incurred)
    if not isinstance(incurred, Triangle) and is_omitted(incurred):
        incurred = None
    triangle = pair_from_cells(paid, settings_from(ReadOptions, options), exposure, incurred)
    return replace(triangle, notes=(*triangle.notes, *notes))


def _inspected(lines: object, options: GivenOptions) -> Inspection:
    segment = settings_from(ReadOptions, options).segment
    if isinstance(lines, str | PathLike):
        stem = Path(lines).stem.replace("_", " ")
        name = segment or ("" if SAYS_NOTHING.fullmatch(stem) else stem)
        return inspect_source(Files(Place(Path(lines))), options, single_name(name))
    given, _, _, notes = converted(lines, None, None)
    cells = given if isinstance(given, Triangle) else as_rows(dataframe_cells(given))
    source: Source = Ranges({FIRST: cells})
    if isinstance(cells, list) and is_table_of_lines(cells):
        source = _FilesNamedIn(cells)
    found = inspect_source(source, options, single_name(segment or UNNAMED))
    return replace(found, notes=[*found.notes, *notes])


class _FilesNamedIn(Files):
    """A table of lines that is in memory. Its files are found from the current folder."""

    def __init__(self, table: Rows) -> None:
        super().__init__(Place(Path("lines")))
        self._table = table

    def table_of_lines(self, options: ReadOptions) -> Rows:
        return self._table
