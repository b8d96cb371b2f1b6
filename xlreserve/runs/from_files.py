"""A run's Request from files, as the ribbon makes one from ranges."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from xlreserve.analysis.correlation import MEASURED
from xlreserve.errors import InputError
from xlreserve.reading import ReadOptions
from xlreserve.reading.files.opening import read_sheets
from xlreserve.reading.files.places import Place, pairs_in_files
from xlreserve.reading.files.tables import read_cells
from xlreserve.reading.pairs import Each, Pairs
from xlreserve.reading.search import Found
from xlreserve.reviewing.lines.gather import is_table_of_lines
from xlreserve.runs.request import EXPOSURE, INCURRED, Input, Request, Run
from xlreserve.sheet.cells import Rows, is_blank, label
from xlreserve.sheet.options import GivenOptions, declared, settings_from
from xlreserve.sheet.records import heading_key, table_rows
from xlreserve.sheet.worked import WorkedSheet
from xlreserve.triangle import Triangle

_TABLE_KEYS = ("encoding", "decimal")
"""The reading options that apply to every kind of table."""
_LITERAL = re.compile(rf"[-+]?(\d+\.?\d*|\.\d+)%?|{MEASURED}", re.IGNORECASE)


@dataclass
class FileInputs:
    first: Place
    others: dict[str, str]
    """A reference for each further input that was given, by its name."""
    selections: Path | None = None
    """The workbook of an earlier run, whose selections are to be kept."""
    replaces_selections: bool = False
    """Whether the results are to be written over that workbook."""
    paths: list[Path] = field(default_factory=list)
    """Every file of data read so far, none of which may be written to."""
    _found: Found | Pairs | None = None

    def found(self, options: GivenOptions) -> Found | Pairs:
        """The triangles in FILE, each with any incurred one. They are read only once."""
        if self._found is None:
            self.paths.append(self.first.path)
            reading = settings_from(ReadOptions, options)
            if incurred := self.others.get(INCURRED.name):
                self._found, path = pairs_in_files(self.first, incurred, reading)
                self.paths.append(path)
            else:
                self._found = self.first.triangles(reading)
        return self._found

    @property
    def source(self) -> str:
        return "; ".join([str(self.first), *(f"{k}: {v}" for k, v in self.others.items())])

    def is_batch(self, options: GivenOptions, insisted: bool) -> bool:
        """Whether FILE is to be run as many triangles."""
        if "weights" in self.others:
            if insisted:
                raise InputError("--weights is for one triangle. Choose one with segment.")
            return False
        for_one = EXPOSURE.name in self.others
        if insisted and for_one:
            raise InputError("--exposure is for one triangle. Give each a column named exposure.")
        return insisted or (not for_one and len(self.found(options).losses()) > 1)

    def request(self, run: Run, model: str | None, options: GivenOptions) -> Request:
        reads_triangles = any(item.is_triangle for item in run.inputs)
        keys = declared(ReadOptions) if reads_triangles else _TABLE_KEYS
        used = {key: value for key, value in options.items() if key in keys}
        inputs: dict[str, Rows | Triangle] = {}
        referenced: dict[str, Rows] = {}
        several: Each = {}
        for wanted in run.inputs:
            given = self.others.get(wanted.name, "")
            if wanted is INCURRED or (not given and wanted is not run.inputs[0]):
                continue
            place = self.first.follow(given, Path()) if given else self.first
            table = self._table_of_triangles(wanted, used) if wanted.is_triangle else None
            place = table or place
            if wanted.is_triangle and given:
                self.paths.append(place.path)
                inputs[wanted.name] = place.triangles(settings_from(ReadOptions, used)).one()
            elif wanted.is_triangle and not table:
                if wanted.reference_columns and len(self.found(used)) > 1:
                    several = self.found(used).each()
                else:
                    inputs[wanted.name] = self.found(used).one()
            elif _LITERAL.fullmatch(given) and not Path(given).is_file():
                inputs[wanted.name] = [[given]]
            else:
                rows = self._cells(place, used)
                # Exposure's rows may have to line up with the triangle's, blanks and all.
                inputs[wanted.name] = rows if wanted is EXPOSURE else table_rows(rows)
                for text in references_in(wanted, rows):
                    referenced[text] = self._cells(place.follow(text, place.path.parent), used)
        rest = {key: value for key, value in options.items() if key not in used}
        asked = Request(
            inputs, model, rest, self.source, referenced, used, self._earlier(), several
        )
        return replace(asked, replaces_earlier=self.replaces_selections)

    def _table_of_triangles(self, wanted: Input, options: GivenOptions) -> Place | None:
        """Where FILE has a table that names triangles, if the input may be one."""
        if not wanted.reference_columns:
            return None
        path, encoding = self.first.path, settings_from(ReadOptions, options).encoding
        sheets, _ = read_sheets(path, self.first.sheet, self.first.address, encoding)
        tables = [rows.sheet for rows in sheets if is_table_of_lines(rows)]
        if len(tables) > 1:
            raise InputError(f"{path.name} has several tables of lines. Give --sheet.")
        if tables and INCURRED.name in self.others:
            raise InputError("With a table of lines, give incurred in its column.")
        return replace(self.first, sheet=tables[0]) if tables else None

    def _earlier(self) -> Sequence[WorkedSheet]:
        from xlreserve.reading.files.worked import worked_sheets  # few runs need its readers

        return worked_sheets(self.selections) if self.selections else ()

    def _cells(self, place: Place, options: GivenOptions) -> Rows:
        self.paths.append(place.path)
        reading = settings_from(ReadOptions, options)
        return read_cells(place.path, place.sheet, place.address, reading)


def references_in(wanted: Input, rows: Rows) -> list[str]:
    if not wanted.reference_columns or (wanted.is_triangle and not is_table_of_lines(rows)):
        return []
    first, *others = table_rows(rows, wanted.reference_columns[:1])
    keys = [heading_key(name) for name in wanted.reference_columns]
    columns = [j for j, cell in enumerate(first) if heading_key(cell) in keys]
    return [label(row[j]) for row in others for j in columns if not is_blank(row[j])]
