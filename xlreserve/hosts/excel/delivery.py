"""What VBA must know, beyond the file itself, to bring a run's sheets into the user's workbook."""

import re
import zipfile
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from xlreserve.errors import InputError
from xlreserve.hosts.excel.earlier import Blocks, formulas_in
from xlreserve.hosts.excel.lifting import lift_formulas
from xlreserve.report.exhibits import Report
from xlreserve.report.workbook import sheet_names
from xlreserve.sheet.references import Area, address, areas, on_sheet, rewritten
from xlreserve.sheet.snapshot import SheetSnapshot

_CHUNK = 1 << 20
_GONE = "#REF!"
_NOWHERE = Area("xlreserve_nowhere", 0, 0, 0, 0)
_POINTS_NOWHERE = re.compile(rf"{_NOWHERE.sheet}![$A1:]+")


def layouts(report: Report, path: Path) -> Iterator[str]:
    """Each sheet's kind and the rows and columns that end a page, as in `table|40,80|9`.

    Excel's own list of page breaks can fail for those that are off the screen.
    """
    with zipfile.ZipFile(path) as package:
        for number, sheet in enumerate(report.sheets, 1):
            with package.open(f"xl/worksheets/sheet{number}.xml") as part:
                ending = b"".join(deque(iter(lambda: part.read(_CHUNK), b""), maxlen=2))
            kind = "working" if report.relocated else "table" if sheet.is_one_table else "blocks"
            yield "|".join([kind, _breaks(ending, b"rowBreaks"), _breaks(ending, b"colBreaks")])


def _breaks(xml: bytes, tag: bytes) -> str:
    listed = xml.partition(b"<" + tag)[2].partition(b"</" + tag)[0]
    return b",".join(re.findall(rb'<brk id="(\d+)"', listed)).decode()


class WorkingFile:
    """The formulas of a run whose sheets the user works on: its own, and those that point at it."""

    def __init__(self, earlier: Sequence[SheetSnapshot]) -> None:
        self._earlier = earlier
        self._names: dict[str, str] = {}
        """The name in the user's workbook of each sheet that could not keep its own."""

    def prepare(self, report: Report, path: Path) -> None:
        self._titles = [name.lower() for name in sheet_names(x.name for x in report.sheets)]
        self._refreshed = {sheet.name.lower() for sheet in self._earlier} & set(self._titles)
        self._relocated = report.relocated
        self._lifted = lift_formulas(path)
        if report.relocated:
            self._check_names()

    def formulas(self, names: Sequence[str]) -> list[list[Any]] | None:
        """The lifted formulas, given the name that each sheet has in the user's workbook."""
        pairs = zip(self._titles, names, strict=True)
        self._names = {title: name for title, name in pairs if title != name.lower()}
        return [
            [sheet, cell, f"={rewritten(formula, '', self._renamed)}", is_array]
            for sheet, cell, formula, is_array in self._lifted
        ] or None

    def moved(self, home: str, blocks: Blocks) -> list[list[Any]] | None:
        """The formulas that must change, each as its row, column, text and if it lost a cell."""

        def move(area: Area) -> Area:
            if not (self._relocated and area.sheet.lower() in self._refreshed):
                return area
            corners = dict.fromkeys(
                [address(area.top, area.left), address(area.bottom, area.right)]
            )
            now = self._relocated(on_sheet(area.sheet, ":".join(corners)), home)
            return self._renamed(areas(now, home)[0]) if now else _NOWHERE

        changes = []
        for (row, column), old in formulas_in(blocks):
            if "!" in old and (new := rewritten(old, home, move)) != old:
                new = _POINTS_NOWHERE.sub(_GONE, new or _GONE)
                is_lost = new == _GONE or new.count(_GONE) > old.count(_GONE)
                changes.append([row + 1, column + 1, f"={new}", is_lost])
        return changes or None

    def _renamed(self, area: Area) -> Area:
        return area._replace(sheet=self._names.get(area.sheet.lower(), area.sheet))

    def _check_names(self) -> None:
        """Refuse a new sheet that has the name of a user's sheet to which a formula points.

        The formula could not tell the two apart.
        """
        new = set(self._titles) - self._refreshed
        for sheet in (x for x in self._earlier if new and x.name.lower() in self._refreshed):
            for place, formula in sheet.formulas.items():
                for area in areas(formula, sheet.name):
                    if area.sheet.lower() in new:
                        raise InputError(
                            f"{on_sheet(sheet.name, address(*place))} points at your sheet "
                            f"'{area.sheet}', and the review now needs a sheet of that name. "
                            "Rename yours, and run it again."
                        )
