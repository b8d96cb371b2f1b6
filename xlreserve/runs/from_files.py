"""A run's Request from files, as the ribbon makes one from ranges."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from xlreserve.analysis.correlation import MEASURED
from xlreserve.errors import InputError
from xlreserve.reading import ReadOptions
from xlreserve.reading.files.places import Place, pairs_in_files
from xlreserve.reading.pairs import Pairs
from xlreserve.reading.search import TriangleSearch
from xlreserve.runs.request import EXPOSURE, INCURRED, Input, Request, Run
from xlreserve.sheet.cells import Rows, is_blank, label
from xlreserve.sheet.options import GivenOptions, declared, settings_from
from xlreserve.sheet.records import heading_key, table_rows
from xlreserve.sheet.snapshot import SheetSnapshot
from xlreserve.triangle import Triangle

if TYPE_CHECKING:
    from xlreserve.reading.lines.sources import Files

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
    out: Path | None = None
    """Where the results go, from which any files that they name must be found."""
    paths: list[Path] = field(default_factory=list)
    """Every file of data read so far, none of which may be written to."""
    _found: TriangleSearch | Pairs | None = None

    def found(self, options: GivenOptions) -> TriangleSearch | Pairs:
        """The triangles in FILE, each with any incurred one. They are read only once."""
        if self._found is None:
            self.paths.append(self.first.path)
            reading = settings_from(ReadOptions, options)
            if incurred := self.others.get(INCURRED.name):
                self._found, path = pairs_in_files(self.first, incurred, reading)
                self.paths.append(path)
            else:
                reading.refuse(["case_reserves"], "no incurred is given")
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
        reading = settings_from(ReadOptions, used)
        inputs: dict[str, Rows | Triangle] = {}
        referenced: dict[str, Rows] = {}
        files = self._files() if _takes_lines(run.inputs[0]) else None
        for wanted in run.inputs:
            given, is_first = self.others.get(wanted.name, ""), wanted is run.inputs[0]
            is_in_files = files and (is_first or wanted is EXPOSURE)
            if wanted is INCURRED or is_in_files or not (given or is_first):
                continue
            if not wanted.is_triangle and _LITERAL.fullmatch(given) and not Path(given).is_file():
                inputs[wanted.name] = [[given]]
                continue
            place = self._follow(self.first, given, Path())
            if wanted.is_triangle:
                found = place.triangles(reading) if given else self.found(used)
                inputs[wanted.name] = found.one()
            elif wanted is EXPOSURE:  # Its rows may have to line up with the triangle's.
                basis = self.found(used).basis
                inputs[wanted.name] = place.exposure(replace(reading, gross_or_net=basis))
            else:
                inputs[wanted.name] = table_rows(rows := place.cells(reading))
                for text in references_in(wanted, rows):
                    referenced[text] = self._follow(place, text, place.path.parent).cells(reading)
        rest = {key: value for key, value in options.items() if key not in used}
        asked = Request(inputs, model, rest, self.source, referenced, used, self._earlier(), files)
        return replace(asked, replaces_earlier=self.replaces_selections, remembers=True)

    def _files(self) -> "Files":
        from xlreserve.reading.lines.sources import Files  # only a review needs it

        incurred, exposure = (self.others.get(each.name) for each in (INCURRED, EXPOSURE))
        return Files(self.first, incurred, exposure, self.paths, self.out and self.out.parent)

    def _earlier(self) -> Sequence[SheetSnapshot]:
        from xlreserve.reading.files.snapshots import read_snapshots  # few runs need its readers

        return read_snapshots(self.selections) if self.selections else ()

    def _follow(self, home: Place, reference: str, folder: Path) -> Place:
        place = home.follow(reference, folder) if reference else home
        self.paths.append(place.path)
        return place


def _takes_lines(wanted: Input) -> bool:
    return wanted.is_triangle and bool(wanted.reference_columns)


def references_in(wanted: Input, rows: Rows) -> list[str]:
    """The ranges or files that a table names."""
    if _takes_lines(wanted):
        from xlreserve.reading.lines.table import ranges_named

        return ranges_named(rows)
    if not wanted.reference_columns:
        return []
    first, *others = table_rows(rows, wanted.reference_columns[:1])
    keys = [heading_key(name) for name in wanted.reference_columns]
    columns = [j for j, cell in enumerate(first) if heading_key(cell) in keys]
    return [label(row[j]) for row in others for j in columns if not is_blank(row[j])]
