"""Cell formats, brought from one workbook's list of styles to another's as they are needed."""

from copy import deepcopy
from xml.etree.ElementTree import Element, SubElement, tostring

from xlreserve.report.carried.package import child

_LISTS = (
    "numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs", "cellStyles", "dxfs",
    "tableStyles", "colors", "extLst",
)  # fmt: skip
_FIRST_OWN_FORMAT = 164
_FONT_ORDER = (
    "b", "i", "strike", "condense", "extend", "outline", "shadow", "u", "vertAlign", "sz", "color",
    "name", "family", "charset", "scheme",
)  # fmt: skip


class Formats:
    def __init__(self, old: Element, new: Element) -> None:
        self._old, self._new = old, new
        self._places: dict[tuple[str, str], str] = {}
        self._added: dict[tuple[str, bytes], str] = {}

    def renumber(self, part: Element) -> None:
        """Make a sheet or a table point at the same formats in the new workbook."""
        for element in part.iter():
            for key, value in element.items():
                if (element.tag, key) in (("c", "s"), ("row", "s"), ("col", "style")):
                    element.set(key, self._place("cellXfs", value))
                elif key.endswith(("dxfId", "DxfId")):
                    element.set(key, self._place("dxfs", value))
                elif key.endswith("CellStyle"):
                    del element.attrib[key]
                elif key == "fontId":
                    element.set(key, self._place("fonts", value))
                elif (element.tag, key) == ("tableStyleInfo", "name"):
                    self._table_style(value)

    def _place(self, kind: str, old: str) -> str:
        if (kind, old) not in self._places:
            items = self._old.findall(f"{kind}/*")
            if int(old) >= len(items):
                return "0"
            item = deepcopy(items[int(old)])
            item[:] = [each for each in item if each.tag != "extLst"]
            for font in item.iter("font"):
                font[:] = [each for tag in _FONT_ORDER for each in font.findall(tag)]
            if kind == "cellXfs":
                self._resolve(item)
            self._places[kind, old] = self._add(kind, item)
        return self._places[kind, old]

    def _resolve(self, style: Element) -> None:
        """Apply directly all that a named style gave, since the style itself is not brought."""
        for part in ("font", "fill", "border"):
            style.set(f"{part}Id", self._place(f"{part}s", style.get(f"{part}Id", "0")))
        for part in ("Font", "Fill", "Border", "NumberFormat", "Alignment", "Protection"):
            style.set(f"apply{part}", "1")
        style.set("xfId", "0")
        for own in self._old.iterfind("numFmts/numFmt"):
            if own.get("numFmtId") == style.get("numFmtId"):
                style.set("numFmtId", self._number_format(own.attrib["formatCode"]))
                break

    def _number_format(self, code: str) -> str:
        formats = self._list("numFmts")
        known = {each.get("formatCode"): int(each.attrib["numFmtId"]) for each in formats}
        if code not in known:
            known[code] = max([_FIRST_OWN_FORMAT - 1, *known.values()]) + 1
            SubElement(formats, "numFmt", numFmtId=str(known[code]), formatCode=code)
            formats.set("count", str(len(formats)))
        return str(known[code])

    def _table_style(self, name: str) -> None:
        for style in self._old.iterfind("tableStyles/tableStyle"):
            if style.get("name") == name:
                copy = Element(style.tag, name=name, count=str(len(style)))
                copy.extend(deepcopy(style))
                self.renumber(copy)
                self._add("tableStyles", copy)

    def _add(self, kind: str, item: Element) -> str:
        key = kind, tostring(item)
        if key not in self._added:
            items = self._list(kind)
            self._added[key] = str(len(items))
            items.append(item)
            items.set("count", str(len(items)))
        return self._added[key]

    def _list(self, kind: str) -> Element:
        return child(self._new, kind, _LISTS[_LISTS.index(kind) + 1 :])
