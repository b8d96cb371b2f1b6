"""xlsx and xlsm workbooks, read from their XML, as ECMA-376 lays it out.

calamine gives errors and formulas with no stored value as blanks. openpyxl parses each sheet twice
to show both, and takes longer to load than a workbook takes to read.
"""

import datetime
import posixpath
import re
from collections.abc import Iterable, Iterator
from io import BytesIO
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from defusedxml import ElementTree as guarded
from defusedxml.ElementTree import fromstring

from xlreserve.reading.files.workbook import Workbook, parse_area, split_reference
from xlreserve.reading.grid import UNSTORED
from xlreserve.sheet.cells import EXCEL_EPOCH, Cell, CellError
from xlreserve.sheet.references import column_number

_BOOK = "xl/workbook.xml"
_DATE_FORMATS = {str(number) for number in (*range(14, 23), 45, 46, 47)}
_LITERAL = re.compile(r'".*?"|[_\\].|\[(?![hms]+\]).*?\]')
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_DAYS_TO_1904, _LAST_DAY = 1462, 2_958_465


def related_parts(archive: ZipFile, part: str) -> dict[str, str]:
    """The parts that a part of the package refers to, by the relationship's id."""
    folder, name = posixpath.split(part)
    listing = f"{folder}/_rels/{name}.rels"
    if listing not in archive.namelist():
        return {}
    return {
        link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip("/")
        for link in fromstring(archive.read(listing))
    }


def elements(xml: bytes) -> Iterator[tuple[str, Element]]:
    """Yield each element as it ends. The slow, guarded parser checks only as far as the root."""
    next(guarded.iterparse(BytesIO(xml), ["start"]))
    return iterparse(BytesIO(xml))


def plain_value(value: object) -> Cell:
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, str | bool):
        return value
    return float(value) if isinstance(value, int | float) else str(value)


class Xlsx(Workbook):
    def __init__(self, data: bytes) -> None:
        self.archive = archive = ZipFile(BytesIO(data))
        book, links = fromstring(archive.read(_BOOK)), related_parts(archive, _BOOK)
        self.parts = {}
        for entry in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in entry.items() if key.endswith("}id")), "")
            self.parts[entry.get("name")] = links.get(link, "")
        present = {part for part in archive.namelist() if "chartsheets/" not in part}
        super().__init__([name for name, part in self.parts.items() if part in present])
        for name in book.iterfind("{*}definedNames/{*}definedName"):
            local = name.get("localSheetId")
            sheet, address = split_reference(name.text or "")
            scope = None if local is None else list(self.parts)[int(local)]
            self.names[scope, name.get("name")] = parse_area(sheet or "", address)
        for sheet in self.sheets:
            for part in related_parts(archive, self.parts[sheet]).values():
                if re.search(r"tables/(?!tableSingleCells)[^/]+\.xml$", part, re.IGNORECASE):
                    table = fromstring(archive.read(part))
                    self.names[None, table.get("displayName")] = parse_area(sheet, table.get("ref"))

        def shared(ending: str) -> Element:
            parts = (part for part in present if part.lower().endswith(ending))
            return next((fromstring(archive.read(part)) for part in parts), Element("none"))

        self._strings = [rich_text(item) for item in shared("sharedstrings.xml").iterfind("{*}si")]
        self._date_styles = _date_styles(shared("styles.xml"))
        flags = {key for item in book for key, value in item.items() if value in ("1", "true")}
        self._uncalculated, self._from_1904 = "fullCalcOnLoad" in flags, "date1904" in flags

    def cells(self, sheet: str) -> Iterator[tuple[int, int, Cell]]:
        return self.values(cell_elements(self.archive.read(self.parts[sheet])))

    def values(self, cells: Iterable[tuple[int, int, Element]]) -> Iterator[tuple[int, int, Cell]]:
        results = []
        for row, column, cell in cells:
            parts = {part.tag.rpartition("}")[2]: part for part in cell}
            value = self._value(cell, parts)
            if "f" in parts and (value is not None or cell.get("t") != "str"):
                results.append((row, column, value))
            elif value is not None:
                yield row, column, value
        # Programs that write formulas without working them out store nothing, or 0 for all.
        placeholders = self._uncalculated and not any(value for _, _, value in results)
        for row, column, value in results:
            yield row, column, UNSTORED if placeholders or value is None else value

    def _value(self, cell: Element, parts: dict[str, Element]) -> Cell:
        kind, text = cell.get("t", "n"), parts["v"].text if "v" in parts else None
        if not text:
            return rich_text(parts["is"]) if "is" in parts else None
        if kind == "n":
            return self._date(float(text)) if cell.get("s") in self._date_styles else float(text)
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return text in ("1", "true")
        return CellError(text) if kind == "e" else text[:10] if kind == "d" else text

    def _date(self, serial: float) -> Cell:
        if 0 <= serial < 1:
            return str(datetime.timedelta(serial))
        # Excel counts a 29 February 1900.
        days = serial + (_DAYS_TO_1904 if self._from_1904 else serial < 60)
        if not 0 < days <= _LAST_DAY:
            return CellError("#VALUE!")
        return plain_value(EXCEL_EPOCH + datetime.timedelta(round(days, 8)))


def cell_elements(sheet: bytes) -> Iterator[tuple[int, int, Element]]:
    return placed_cells(_rows(sheet))


def _rows(sheet: bytes) -> Iterator[Element]:
    # A sheet may be formatted far beyond its cells, and such rows are not worth parsing.
    head, *rows = sheet.split(b'<row r="')
    sheet = b'<row r="'.join([head, *(row for row in rows[:-1] if b"</c>" in row), *rows[-1:]])
    for _, element in elements(sheet):
        if element.tag.endswith("}row"):
            yield element
            element.clear()


def placed_cells(rows: Iterable[Element]) -> Iterator[tuple[int, int, Element]]:
    """Each cell's row, column and XML. Where no address is given, it follows the one before."""
    row = 0
    for element in rows:
        row, column = int(float(element.get("r", row + 1))), 0
        for cell in element:
            column = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
            yield row, column, cell


def rich_text(item: Element) -> str:
    """The text of a string, plain or in runs of fonts, without any guide to its pronunciation."""
    text = "".join(run.text or "" for run in item.findall("{*}t") + item.findall("{*}r/{*}t"))
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)


def _date_styles(styles: Element) -> set[str]:
    own = {
        each.get("numFmtId"): _LITERAL.sub("", each.get("formatCode", "").lower()).split(";")[0]
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {
        str(place)
        for place, number in enumerate(formats)
        if (re.search("[dmhys]", own[number]) if number in own else number in _DATE_FORMATS)
    }
