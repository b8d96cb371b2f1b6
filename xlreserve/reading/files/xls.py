"""Excel 97-2003 workbooks, through xlrd, which keeps error values and defined names."""

import io
from collections.abc import Iterator

import xlrd

from xlreserve.reading.files.workbook import Workbook
from xlreserve.reading.files.xlsx import plain_value
from xlreserve.sheet.cells import Cell, CellError
from xlreserve.sheet.references import Area


def error_value(code: int) -> CellError:
    return CellError(xlrd.error_text_from_code.get(code, "#VALUE!"))


class Xls(Workbook):
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
        super().__init__(self._book.sheet_names())
        for name in self._book.name_obj_list:
            scope = self.sheets[name.scope] if name.scope >= 0 else None
            try:
                sheet, top, bottom, left, right = name.area2d(clipped=False)
                self.names[scope, name.name] = Area(sheet.name, top, left, bottom - 1, right - 1)
            except (xlrd.XLRDError, AssertionError):
                self.names[scope, name.name] = None

    def cells(self, sheet: str) -> Iterator[tuple[int, int, Cell]]:
        for row, cells in enumerate(self._book.sheet_by_name(sheet).get_rows(), 1):
            for column, cell in enumerate(cells, 1):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, error_value(cell.value)
                elif cell.ctype == xlrd.XL_CELL_DATE:
                    date = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
                    yield row, column, plain_value(date)
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    yield row, column, bool(cell.value)
                elif cell.value != "":
                    yield row, column, cell.value
