"""The styles of an ods file, as xlsxwriter's formats."""

import datetime
import re
from typing import Any
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring

from xlreserve.reading.files.ods import OFFICE, TABLE, Ods
from xlreserve.sheet.cells import EXCEL_EPOCH

_PIXELS = {"in": 96, "cm": 96 / 2.54, "mm": 96 / 25.4, "pt": 96 / 72}
_DATE_LETTERS = {
    "year": "yy",
    "month": "m",
    "day": "d",
    "hours": "h",
    "minutes": "m",
    "seconds": "s",
}
_ALIGNMENTS = {"start": "left", "end": "right", "middle": "vcenter"}


class Looks:
    def __init__(self, book: Ods, workbook: Any) -> None:
        self._workbook = workbook
        self._made: dict[str, Any] = {}
        parts = [name for name in book.archive.namelist() if name == "styles.xml"]
        self._styles: dict[str | None, Element] = {
            _attributes(style).get("name"): style
            for root in (*(fromstring(book.archive.read(part)) for part in parts), book.root)
            for kind in ("styles", "automatic-styles")
            for style in root.iterfind(f"{OFFICE}{kind}/*")
        }
        self._styles.pop(None, None)

    def is_hidden(self, table: Element) -> bool:
        return self._properties(table.get(f"{TABLE}style-name")).get("display") == "false"

    def size(self, line: Element) -> int | None:
        """The pixels across a column, or down a row that does not fit itself to its cells."""
        found = self._properties(line.get(f"{TABLE}style-name"))
        length = found.get("column-width") or found.get("row-height", "")
        if found.get("use-optimal-row-height") == "true" or length[-2:] not in _PIXELS:
            return None
        return round(float(length[:-2]) * _PIXELS[length[-2:]])

    def format(self, name: str | None) -> Any:
        if name is None or name == "Default":
            return None
        if name not in self._made:
            self._made[name] = self._workbook.add_format(self._format(self._properties(name)))
        return self._made[name]

    def _properties(self, name: str | None) -> dict[str, str]:
        if (style := self._styles.get(name)) is None:
            return {}
        own = {key: value for part in (style, *style) for key, value in _attributes(part).items()}
        return self._properties(_attributes(style).get("parent-style-name")) | own

    def _format(self, found: dict[str, str]) -> dict[str, object]:
        made: dict[str, object] = {
            "bold": found.get("font-weight") == "bold",
            "italic": found.get("font-style") == "italic",
            "underline": int(found.get("text-underline-style", "none") != "none"),
            "font_strikeout": found.get("text-line-through-style", "none") != "none",
            "text_wrap": found.get("wrap-option") == "wrap",
            "num_format": self._number_format(found.get("data-style-name")),
        }
        for theirs, ours in (("color", "font_color"), ("background-color", "bg_color")):
            if found.get(theirs, "").startswith("#"):
                made[ours] = found[theirs]
        for theirs, ours in (("text-align", "align"), ("vertical-align", "valign")):
            if theirs in found:
                made[ours] = _ALIGNMENTS.get(found[theirs], found[theirs])
        for side in ("top", "bottom", "left", "right"):
            made[side] = int(found.get(f"border-{side}", found.get("border", "none")) != "none")
        if found.get("font-size", "").endswith("pt"):
            made["font_size"] = float(found["font-size"][:-2])
        if "font-name" in found:
            made["font_name"] = found["font-name"].rstrip("0123456789")
        return made

    def _number_format(self, name: str | None) -> str:
        if (style := self._styles.get(name)) is None:
            return "General"
        others = (_attributes(each).get("apply-style-name") for each in style.iterfind("{*}map"))
        return ";".join(
            [*map(self._number_format, others), "".join(map(_code, style)) or "General"]
        )


def serial(cell: Element) -> float | None:
    """Excel's number for a cell that holds a date or a time."""
    if date := cell.get(f"{OFFICE}date-value"):
        moment = datetime.datetime.fromisoformat(date).replace(tzinfo=None)
        return (moment - EXCEL_EPOCH) / datetime.timedelta(1)
    if time := re.fullmatch(r"(-?)PT(\d+)H(\d+)M([\d.]+)S", cell.get(f"{OFFICE}time-value", "")):
        return (
            float(f"{time[1]}1") * (int(time[2]) + int(time[3]) / 60 + float(time[4]) / 3600) / 24
        )
    return None


def _attributes(element: Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _code(part: Element) -> str:
    """One piece of a number format, as Excel spells it."""
    kind, given = part.tag.rpartition("}")[2], _attributes(part)
    if kind in ("number", "scientific-number"):
        if "decimal-places" not in given:
            return "General"
        code = "#,##0" if given.get("grouping") == "true" else "0"
        code += f".{'0' * int(given['decimal-places'])}".rstrip(".")
        thousands = len(given.get("display-factor", "1")) // 3
        return code + ("," * thousands if kind == "number" else "E+00")
    if kind in _DATE_LETTERS:
        letters = 2 if given.get("style") == "long" else 1
        return _DATE_LETTERS[kind] * (letters + 2 if given.get("textual") == "true" else letters)
    if kind in ("text", "currency-symbol"):
        return re.sub(r"([^-%/:() ])", r"\\\1", part.text or "")
    return {"text-content": "@", "am-pm": "AM/PM", "day-of-week": "ddd"}.get(kind, "")
