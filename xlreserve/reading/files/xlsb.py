"""Binary workbooks. calamine reads the values but gives errors as blanks, and gives no names.

Those come from the file's records, as Microsoft's [MS-XLSB] specification lays them out.
"""

from collections.abc import Iterator
from io import BytesIO
from struct import unpack_from
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from xlreserve.reading.files.workbook import Workbook
from xlreserve.reading.files.xls import error_value
from xlreserve.reading.files.xlsx import plain_value, related_parts
from xlreserve.reading.grid import check_size
from xlreserve.sheet.cells import Cell
from xlreserve.sheet.references import Area

_ROW, _NAME, _SHEET, _TABLE, _EXTERNAL_SHEETS = 0, 39, 156, 343, 362
_VALUES, _ERRORS = range(2, 12), (3, 11)
_OWN_BOOK, _BOOKS = 357, (355, 357, 358, 667)
_AREA_TOKENS = (0x3B, 0x5B, 0x7B)
_NOTHING = 0xFFFFFFFF


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0

    def variable_length_number() -> int:
        nonlocal at
        number = shift = 0
        while True:
            byte = data[at]
            number, shift, at = number | (byte & 0x7F) << shift, shift + 7, at + 1
            if byte < 0x80:
                return number

    while at < len(data):
        kind, size = variable_length_number(), variable_length_number()
        yield kind, data[at : at + size]
        at += size


def _string(record: bytes, at: int) -> tuple[str, int]:
    """The text at a position, and the position after it."""
    (length,) = unpack_from("<I", record, at)
    end = at + 4 + (0 if length == _NOTHING else 2 * length)
    return record[at + 4 : end].decode("utf-16-le"), end


def _area(sheet: str, top: int, bottom: int, left: int, right: int) -> Area:
    return Area(sheet, top, left & 0x3FFF, bottom, right & 0x3FFF)


class Xlsb(Workbook):
    def __init__(self, data: bytes) -> None:
        self._archive = ZipFile(BytesIO(data))
        self._values = CalamineWorkbook.from_filelike(BytesIO(data))
        records = list(_records(self._archive.read("xl/workbook.bin")))
        links = related_parts(self._archive, "xl/workbook.bin")
        self._parts = {}
        for record in (record for kind, record in records if kind == _SHEET):
            link, at = _string(record, 8)
            self._parts[_string(record, at)[0]] = links.get(link, "")
        super().__init__([name for name, part in self._parts.items() if "worksheets/" in part])
        self._read_names(records)
        for sheet in self.sheets:
            for part in related_parts(self._archive, self._parts[sheet]).values():
                if "tables/" in part and "tablesinglecells" not in part.lower():
                    table = dict(_records(self._archive.read(part)))[_TABLE]
                    name = _string(table, _string(table, 64)[1])[0]
                    self.names[None, name] = _area(sheet, *unpack_from("<4I", table))

    def _read_names(self, records: list[tuple[int, bytes]]) -> None:
        sheets, books = list(self._parts), [kind for kind, _ in records if kind in _BOOKS]
        targets = dict(records).get(_EXTERNAL_SHEETS, b"")
        for record in (record for kind, record in records if kind == _NAME):
            (scope,), (name, at) = unpack_from("<I", record, 5), _string(record, 9)
            area = None
            if unpack_from("<I", record, at) == (15,) and record[at + 4] in _AREA_TOKENS:
                target, *corners = unpack_from("<HIIHH", record, at + 5)
                book, first, last = unpack_from("<Iii", targets, 4 + 12 * target)
                if books[book] == _OWN_BOOK and first == last >= 0:
                    area = _area(sheets[first], *corners)
            self.names[None if scope == _NOTHING else sheets[scope], name] = area

    def cells(self, sheet: str) -> Iterator[tuple[int, int, Cell]]:
        errors, row, width = {}, 0, 0
        for kind, record in _records(self._archive.read(self._parts[sheet])):
            if kind == _ROW:
                row = unpack_from("<I", record)[0] + 1
            elif kind in _VALUES:
                column = unpack_from("<I", record)[0] + 1
                width = max(width, column)
                check_size(row, width)  # calamine makes room for the whole rectangle
                if kind in _ERRORS:
                    errors[row, column] = error_value(record[8])
        rows = self._values.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                if value != "" and (row, column) not in errors:
                    yield row, column, plain_value(value)
        yield from ((row, column, error) for (row, column), error in errors.items())
