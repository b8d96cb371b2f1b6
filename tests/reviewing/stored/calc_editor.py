"""Edits a workbook in a headless Calc as a user would. Rows and columns count from 1."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "hosts" / "calc"))

import driver
import uno


class Editor(driver.Calc):
    def _cell(self, sheet, row, column):
        return self.book.Sheets[sheet].getCellByPosition(column - 1, row - 1)

    def _lines(self, sheet, what):
        return getattr(self.book.Sheets[sheet], what.title())

    def type(self, sheet, row, column, value):
        """Text that begins with = is a formula, unless an apostrophe comes first."""
        cell = self._cell(sheet, row, column)
        if isinstance(value, str) and not value.startswith("="):
            cell.String = value.removeprefix("'")
        elif isinstance(value, str) or value is None:
            cell.Formula = value or ""
        else:
            cell.Value = value

    def shown(self, sheet, row, column):
        cell = self._cell(sheet, row, column)
        return cell.String if cell.getError() else cell.DataArray[0][0]

    def is_merged(self, sheet, row, column):
        """Whether another cell covers it."""
        cursor = self.book.Sheets[sheet].createCursorByRange(self._cell(sheet, row, column))
        cursor.collapseToMergedArea()
        return cursor.RangeAddress.StartColumn != column - 1

    def comment(self, sheet, row, column, text):
        self.book.Sheets[sheet].Annotations.insertNew(
            self._cell(sheet, row, column).CellAddress, text
        )

    def insert(self, sheet, what, before):
        self._lines(sheet, what).insertByIndex(before - 1, 1)

    def delete(self, sheet, what, number):
        self._lines(sheet, what).removeByIndex(number - 1, 1)

    def rename(self, sheet, name):
        self.book.Sheets[sheet].Name = name

    def copy_sheet(self, sheet, name):
        self.book.Sheets.copyByName(sheet, name, 0)

    def move_sheet(self, sheet, place):
        self.book.Sheets.moveByName(sheet, place)

    def delete_sheet(self, sheet):
        self.book.Sheets.removeByName(sheet)

    def paste(self, sheet, cells, to_sheet, to, is_cut):
        own = self.book.Sheets[sheet]
        source, target = self._area(cells, sheet), self._area(to, to_sheet)
        (own.moveRange if is_cut else own.copyRange)(target.CellAddress, source.RangeAddress)

    def shift(self, sheet, cells, way):
        mode = uno.Enum("com.sun.star.sheet.CellInsertMode", way.upper())
        self.book.Sheets[sheet].insertCells(self._area(cells, sheet).RangeAddress, mode)

    def sort(self, sheet, cells):
        """By the first column, downwards."""
        field = uno.createUnoStruct("com.sun.star.table.TableSortField")
        fields = uno.Any("[]com.sun.star.table.TableSortField", (field,))
        self._area(cells, sheet).sort(driver.settings(SortFields=fields, ContainsHeader=False))


if __name__ == "__main__":
    driver.Calc = Editor
    driver.main(sys.argv[1])
