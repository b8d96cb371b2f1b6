"""The formulas of carried sheets, pointed at the same figures in the new workbook."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import product
from typing import TypeAlias
from xml.etree.ElementTree import Element, SubElement

from xlreserve.errors import join_truncated
from xlreserve.reading.files.xlsx import placed_cells
from xlreserve.report.carried.package import local_name
from xlreserve.sheet.references import address, areas, copied, names_in

Relocated: TypeAlias = Callable[[str, str], str | None]
LOST = "#REF!"
_HOLDERS = {"f", "formula", "formula1", "formula2", "calculatedColumnFormula", "totalsRowFormula"}
_INDIRECT = re.compile(r"\bINDIRECT\(", re.IGNORECASE)
_GONE = "at cells that the new workbook does not have"
_FAULTS = {
    "kept": f"these cells pointed {_GONE}, so they now hold their last values and no formula",
    "lost": f"these cells pointed {_GONE} and had no stored value, so they now show {LOST}",
    "broken": f"mend what pointed {_GONE}",
    "indirect": "these cells use INDIRECT, which cannot follow a figure that has moved, so check "
    "where they point",
}


class FormulaRewriter:
    def __init__(
        self, relocated: Relocated | None, carried: Iterable[str], ours: Iterable[str]
    ) -> None:
        self._relocated = relocated
        self._carried = {name.casefold() for name in carried}
        # With nothing to say where a figure went, the same address may hold another.
        self._sheets = self._carried | {name.casefold() for name in ours if relocated}
        self._draws_on: dict[str, set[str]] = defaultdict(set)
        self._faults: dict[tuple[str, str], list[str]] = defaultdict(list)
        self.lost_names: set[str] = set()
        self.names: Collection[str] = ()
        """The defined names and tables of the earlier workbook, with their case folded."""

    def moved(self, formula: str, sheet: str) -> str | None:
        new = self._relocated(formula, sheet) if self._relocated else formula
        if new is None:
            return None
        sheets = {area.sheet.casefold() for area in areas(new, "")} - {""}
        names = {name.casefold() for name in names_in(new)}
        if not sheets <= self._sheets or names & self.lost_names:
            return None
        if _INDIRECT.search(new) or not names.isdisjoint(self.names):
            sheets.add("")  # it may lead anywhere
        self._draws_on[sheet.casefold()] |= sheets
        return new

    def move_cells(self, root: Element, sheet: str) -> None:
        shared: dict[str | None, tuple[str, int, int]] = {}
        for row, column, cell in _cells(root):
            formula = cell.find("f")
            if formula is None:
                continue
            text = formula.text or ""
            if formula.get("t") == "shared":  # its cells may no longer move alike
                first, i, j = shared.setdefault(formula.get("si"), (text, row, column))
                text = text or copied(first, row - i, column - j)
                formula.attrib.clear()
            if not text:
                continue
            formula.text = self.moved(text.removeprefix("="), sheet)
            if formula.text is None:
                self._faults[sheet, _keep_value(cell, formula)].append(address(row, column))
            elif _INDIRECT.search(text):
                self._faults[sheet, "indirect"].append(address(row, column))

    def move_others(self, root: Element, sheet: str, what: str) -> None:
        """Move the formulas that are not cells': those of charts, validations and the like."""
        for element in (e for part in root if part.tag != "sheetData" for e in part.iter()):
            if local_name(element) in _HOLDERS and (text := (element.text or "").strip()):
                element.text = self.moved(text, sheet) or self._broken(sheet, what)
            elif text := element.get("textlink", "").removeprefix("="):
                element.set(
                    "textlink", self.moved(text, sheet) or self._broken(sheet, "a text box")
                )
            elif element.tag == "hyperlink" and _is_inner(element):
                moved = self.moved(element.attrib["location"], sheet)
                element.set("location", moved or self._broken(sheet, "a link"))

    def clear_stale_values(self, sheets: Mapping[str, Element]) -> None:
        """Clear the stored values of sheets that draw on new figures, as Calc would trust them."""
        settled = set(self._carried)
        while stale := {name for name in settled if not self._draws_on[name] <= settled}:
            settled -= stale
        for name, root in sheets.items():
            if name.casefold() not in settled:
                _clear_results(root)

    def faults(self) -> list[str]:
        return [
            f"On your sheet '{sheet}', {_FAULTS[kind]}: "
            f"{join_truncated(dict.fromkeys(places), most=20)}."
            for (sheet, kind), places in self._faults.items()
        ]

    def _broken(self, sheet: str, what: str) -> str:
        self._faults[sheet, "broken"].append(what)
        return LOST


def hold_text(cell: Element, runs: Iterable[Element]) -> None:
    """Make a cell hold its own text, in place of a number in the workbook's list of texts."""
    cell.set("t", "inlineStr")
    cell[:] = [Element("is")]
    cell[0].extend(runs)


def _is_inner(link: Element) -> bool:
    return "location" in link.attrib and not any(key.endswith(":id") for key in link.attrib)


def _cells(root: Element) -> Iterator[tuple[int, int, Element]]:
    return ((i - 1, j - 1, cell) for i, j, cell in placed_cells(root.iterfind("sheetData/row")))


def _keep_value(cell: Element, formula: Element) -> str:
    cell.remove(formula)
    cell.attrib.pop("cm", None)
    stored = cell.findtext("v")
    if cell.get("t") == "str" and stored is not None:
        hold_text(cell, [text := Element("t", {"xml:space": "preserve"})])
        text.text = stored
    elif not stored and cell.find("is") is None:
        cell.set("t", "e")
        cell[:] = []
        SubElement(cell, "v").text = LOST
        return "lost"
    return "kept"


def _clear_results(root: Element) -> None:
    filled: set[tuple[int, int]] = set()
    for row, column, cell in _cells(root):
        formula = cell.find("f")
        if formula is not None and formula.get("t") == "array":
            _, top, left, bottom, right = areas(formula.attrib["ref"], "")[0]
            filled.update(product(range(top, bottom + 1), range(left, right + 1)))
        if formula is not None or (row, column) in filled:
            cell[:] = cell.findall("f")
            cell.attrib.pop("t", None)
