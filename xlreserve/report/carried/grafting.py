"""Sheets moved between xlsx files as XML, so that all that is on them comes as it was made.

A library that loads and saves a workbook would drop our sheets' stored values and redraw the
charts, and would lose the shapes and sparklines that it does not know.
"""

import posixpath
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement

from xlreserve.errors import InputError, join_truncated
from xlreserve.report.carried.formats import Formats
from xlreserve.report.carried.formulas import LOST, FormulaRewriter, Relocated, hold_text
from xlreserve.report.carried.package import (
    BOOK,
    Package,
    child,
    link_id,
    link_kind,
    local_name,
    target,
)

_LEFT_BEHIND = {
    "pivotTable": "a pivot table, whose figures stay as values",
    "queryTable": "a query, whose figures stay as values",
    "tableSingleCells": "an XML map",
    "slicer": "a slicer",
    "timeline": "a timeline",
    "control": "an ActiveX control",
}
"""What rests on parts of the whole workbook, and is left behind, by kind of relationship."""
_WITH_FORMULAS = {"chart": "a chart", "table": "a table", "drawing": "a shape"}
_OUR_NAMES = "xlreserve"


class Graft:
    def __init__(
        self, old: Package, new: Package, names: Sequence[str], relocated: Relocated | None
    ) -> None:
        self._old, self._new = old, new
        self._entries = old.tree(BOOK).findall("sheets/sheet")
        self._links = {link.get("Id"): link for link in old.links(BOOK)}
        self._sheets = child(new.tree(BOOK), "sheets", ())
        ours = [entry.attrib["name"] for entry in self._sheets]
        self._carried = {
            entry.attrib["name"]: entry
            for entry in self._entries
            if entry.get("name") in names or link_kind(self._links[link_id(entry)]) == "chartsheet"
        }
        if clash := [name for name in self._carried if name.lower() in map(str.lower, ours)]:
            raise InputError(
                f"Your sheet '{clash[0]}' has the name of one that this run writes. Rename yours."
            )
        self._formulas = FormulaRewriter(relocated, self._carried, ours)
        self._formats = Formats(_shared(old, "styles"), _shared(new, "styles"))
        self._copies: dict[str, str] = {}
        self._tables = len(_table_parts(new.data))
        self._said: list[str] = []

    def carry(self) -> list[str]:
        """Change the new package, and give a sentence for each thing that could not be carried."""
        self._carry_names()
        texts = _shared(self._old, "sharedStrings").findall("si")
        roots = {name: self._carry_sheet(name, texts) for name in self._carried}
        self._formulas.clear_stale_values(roots)
        self._carry_workbook_parts(list(roots.values()))
        child(self._new.tree(BOOK), "calcPr", ("extLst",)).set("fullCalcOnLoad", "1")
        return list(dict.fromkeys([*self._formulas.faults(), *self._said]))

    def _carry_names(self) -> None:
        """Bring the user's defined names. Those of sheets that we write go with those sheets."""
        book, formulas = self._new.tree(BOOK), self._formulas
        ours = {_key(name) for name in book.iterfind("definedNames/*")}
        theirs = self._old.tree(BOOK).findall("definedNames/*")
        order = [*(entry.get("name") for entry in self._sheets), *self._carried]
        wanted: list[tuple[Element, str]] = []
        for name in theirs:
            if (scope := name.get("localSheetId")) is None:
                if _key(name) not in ours and not _key(name).startswith(_OUR_NAMES):
                    wanted.append((name, ""))
            elif (sheet := self._entries[int(scope)].attrib["name"]) in self._carried:
                name.set("localSheetId", str(order.index(sheet)))
                wanted.append((name, sheet))
        tables = _table_parts(self._old.data)
        formulas.names = {*map(_key, theirs), *(_key(self._old.tree(part)) for part in tables)}
        formulas.lost_names = {*map(_key, theirs)} - ours - {_key(name) for name, _ in wanted}
        broken = []
        for name, sheet in wanted:
            name.text = formulas.moved(name.text or LOST, sheet)
            if name.text is None:
                name.text = LOST
                broken.append(name)
            child(book, "definedNames", ("calcPr", "extLst")).append(name)
        formulas.lost_names |= {*map(_key, broken)}
        if shown := [name.attrib["name"] for name in broken if name.get("hidden") != "1"]:
            self._said.append(
                "These defined names pointed at cells that the new workbook does not have, so "
                f"they need mending: {join_truncated(shown, most=20)}."
            )

    def _carry_sheet(self, name: str, texts: Sequence[Element]) -> Element:
        entry = self._carried[name]
        link = self._links[link_id(entry)]
        part = self._copy(target(BOOK, link), name)
        number = max(int(each.attrib["sheetId"]) for each in self._sheets) + 1
        listed = {"name": name, "sheetId": str(number), "state": entry.get("state", "visible")}
        SubElement(self._sheets, "sheet", {**listed, "r:id": self._new.link(BOOK, link, part)})
        root = self._new.tree(part)
        root[:] = [each for each in root if each.tag != "customSheetViews"]
        for view in root.iterfind("sheetViews/*"):
            view.attrib.pop("tabSelected", None)  # or Excel types into both sheets at once
            view.set("workbookViewId", "0")
        self._formulas.move_cells(root, name)
        self._formulas.move_others(root, name, "a validation, conditional format or sparkline")
        self._formats.renumber(root)
        for cell in root.iterfind("sheetData/row/c"):
            if cell.get("t") == "s" and (place := cell.findtext("v")):
                hold_text(cell, (run for run in texts[int(place)] if run.tag in ("t", "r")))
            if cell.attrib.pop("vm", None) and cell.find("f") is None:
                self._left_behind(name, "a picture or linked data within a cell")
        return root

    def _copy(self, part: str, sheet: str, kind: str = "") -> str:
        """Copy a part with all that it refers to, and give its new name."""
        if part in self._copies:
            return self._copies[part]
        self._copies[part] = copy = self._new.adopt(self._old, part)
        for link in self._old.links(part):
            if link.get("TargetMode") != "External":
                other, what = target(part, link), _LEFT_BEHIND.get(link_kind(link))
                if what or other not in self._old.data:
                    self._left_behind(sheet, what or "a part that the file had already lost")
                    if copy.endswith(".xml"):
                        _unlink(self._new.tree(copy), link.attrib["Id"])
                    continue
                other = self._copy(other, sheet, link_kind(link))
                link.set("Target", posixpath.relpath(f"/{other}", posixpath.dirname(f"/{copy}")))
            self._new.links(copy).append(link)
        if kind in _WITH_FORMULAS:
            self._adapt(self._new.tree(copy), sheet, kind)
        elif kind == "comments":
            self._formats.renumber(self._new.tree(copy))
        return copy

    def _adapt(self, root: Element, sheet: str, kind: str) -> None:
        self._formulas.move_others(root, sheet, _WITH_FORMULAS[kind])
        if kind == "table":
            self._tables += 1
            root.set("id", str(self._tables))
            self._formats.renumber(root)
            for element, key in ((e, key) for e in root.iter() for key in e.keys()):  # noqa: SIM118
                if key in ("tableType", "connectionId", "queryTableFieldId"):
                    del element.attrib[key]
        else:
            gone = {"slicer", "timeslicer", "pivotSource"}
            root[:] = [each for each in root if gone.isdisjoint(map(local_name, each.iter()))]

    def _carry_workbook_parts(self, roots: Sequence[Element]) -> None:
        old, new = self._old, self._new

        def bring(link: Element) -> str:
            return new.link(BOOK, link, self._copy(target(BOOK, link), ""))

        # Formulas name another workbook by its place in this list.
        for other in old.tree(BOOK).iterfind("externalReferences/*"):
            listed = child(new.tree(BOOK), "externalReferences", ("definedNames", "calcPr"))
            SubElement(listed, other.tag, {"r:id": bring(self._links[link_id(other)])})
        spilling = [cell for root in roots for cell in root.iterfind("sheetData/row/c[@cm]")]
        for link in old.links(BOOK):
            kind = link_kind(link)
            if kind == "vbaProject":
                self._said.append("The earlier workbook's macros were not carried.")
            elif kind == "person" and roots:
                bring(link)
            elif kind == "sheetMetadata" and spilling and not new.linked(BOOK, kind):
                bring(link)
                described = _shared(new, kind)
                described[:] = [
                    each
                    for each in described
                    if each.tag != "valueMetadata" and each.get("name") != "XLRICHVALUE"
                ]
        if roots and any(e.get("date1904") in ("1", "true") for e in old.tree(BOOK)):
            self._said.append(
                "The earlier workbook counts dates from 1904, so those on your sheets now show "
                "four years early. Add 1462 to each."
            )

    def _left_behind(self, sheet: str, what: str) -> None:
        self._said.append(f"Your sheet '{sheet}' was carried without {what}.")


def _key(name: Element) -> str:
    return (name.get("displayName") or name.attrib["name"]).casefold()


def _shared(package: Package, kind: str) -> Element:
    """The XML of a part that serves the whole workbook, or an empty element."""
    parts = [part for part in package.linked(BOOK, kind) if part in package.data]
    return package.tree(parts[0]) if parts else Element(kind)


def _unlink(parent: Element, key: str) -> bool:
    """Remove what refers to a relationship, and what that empties. Return whether any was."""
    found = False
    for element in list(parent):
        emptied = _unlink(element, key) and not len(element)
        if emptied or link_id(element) == key:
            parent.remove(element)
            found = True
    return found


def _table_parts(parts: Iterable[str]) -> list[str]:
    """The parts that hold tables. A `tableSingleCells` part is an XML map."""
    return [x for x in parts if x.startswith("xl/tables/table") and "singlecells" not in x.lower()]
