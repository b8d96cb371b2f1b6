"""OpenDocument spreadsheets, read from their XML.

calamine gives a formula with no stored value as a blank, and gives no names.
"""

import re
from collections.abc import Iterator
from io import BytesIO
from itertools import product
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from xlreserve.reading.files.workbook import Workbook, parse_area, split_reference
from xlreserve.reading.files.xlsx import elements
from xlreserve.reading.grid import UNSTORED, check_size
from xlreserve.sheet.cells import Cell, CellError
from xlreserve.sheet.references import Area

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_REFERENCE = re.compile(r"\$?(.+?)\.([$A-Z\d]+)(?::.*\.([$A-Z\d]+))?")


class Ods(Workbook):
    def __init__(self, data: bytes) -> None:
        self.archive = ZipFile(BytesIO(data))
        *_, (_, self.root) = elements(self.archive.read("content.xml"))
        (book,) = self.root.iterfind(f"{OFFICE}body/{OFFICE}spreadsheet")
        self.tables = {t.get(f"{TABLE}name", ""): t for t in book.iterfind(f"{TABLE}table")}
        super().__init__(list(self.tables))
        for scope, parent in [(None, book), *self.tables.items()]:
            for kind, key in (("named-expressions", "cell"), ("database-ranges", "target")):
                for item in parent.iterfind(f"{TABLE}{kind}/*"):
                    address = item.get(f"{TABLE}{key}-range-address", "")
                    self.names[scope, item.get(f"{TABLE}name", "")] = _area(address)

    def cells(self, sheet: str) -> Iterator[tuple[int, int, Cell]]:
        for rows, columns, cell in self.runs(sheet):
            if (value := cell_value(cell)) is not None:
                check_size(len(rows), len(columns))
                for i, j in product(rows, columns):
                    yield i, j, value

    def runs(self, sheet: str) -> Iterator[tuple[range, range, Element]]:
        """Each cell's XML, with the rows and columns that it is repeated in, counted from 1."""
        top = 1
        for row in self.tables[sheet].iter(f"{TABLE}table-row"):
            left, bottom = 1, top + int(row.get(f"{TABLE}number-rows-repeated", 1))
            for cell in row:
                right = left + int(cell.get(f"{TABLE}number-columns-repeated", 1))
                yield range(top, bottom), range(left, right), cell
                left = right
            top = bottom


def _area(address: str) -> Area | None:
    match = _REFERENCE.fullmatch(address)
    if match is None:
        return None
    sheet, cells = split_reference(f"{match[1]}!{match[2]}:{match[3] or match[2]}")
    return parse_area(sheet or "", cells)


def cell_value(cell: Element) -> Cell:
    kind, lines = cell.get(f"{OFFICE}value-type"), cell.findall("{*}p")
    text = " ".join("".join(line.itertext()) for line in lines)
    if cell.get(f"{_CALC}value-type") == "error":
        return CellError(text)
    if (number := cell.get(f"{OFFICE}value")) is not None:
        return float(number)
    if kind == "date":
        return cell.get(f"{OFFICE}date-value", "")[:10]
    if kind == "boolean":
        return cell.get(f"{OFFICE}boolean-value") == "true"
    if cell.get(f"{TABLE}formula") and not lines and kind != "string":
        return UNSTORED
    return text or cell.get(f"{OFFICE}string-value") or None
