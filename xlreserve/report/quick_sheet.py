"""A worksheet that takes many formulas at once, and writes its commonest cells directly.

It makes the same cells as xlsxwriter's own, but sooner. It leans on that library's private names,
so it is used only with the versions that its test has passed on.
"""

import re
from collections.abc import Iterable
from typing import Any

import xlsxwriter
from xlsxwriter import worksheet
from xlsxwriter.utility import xl_col_to_name

_VERSION = tuple(map(int, re.findall(r"\d+", xlsxwriter.__version__)))
IS_USABLE = (3, 3, 6) <= _VERSION < (3, 4)

FormulaCell = tuple[int, int, str, Any]
"""The row, the column, the formula without its `=`, and the value."""


def add_sheet(workbook: Any, name: str) -> Any:
    return workbook.add_worksheet(name, QuickSheet if IS_USABLE else None)


def write_formulas(sheet: Any, cells: Iterable[FormulaCell], style: Any) -> None:
    """Write many formulas.

    None may be an array formula, or use a function newer than Excel 2007.
    """
    if isinstance(sheet, QuickSheet):
        sheet.write_formulas(cells, style)
    else:
        for row, column, formula, value in cells:
            sheet.write_formula(row, column, formula, style, value)


class QuickSheet(worksheet.Worksheet):  # type: ignore[misc]
    def write_formulas(self, cells: Iterable[FormulaCell], style: Any) -> None:
        table, kind, new = self.table, worksheet.CellFormulaTuple, tuple.__new__
        for row, column, formula, value in cells:
            table[row][column] = new(kind, (formula, style, value))

    def _assemble_xml_file(self) -> None:
        for row, cells in self.table.items():
            for column in (min(cells), max(cells)) if cells else ():
                self._check_dimensions(row, column)
        super()._assemble_xml_file()

    def _write_rows(self) -> None:
        """Write the rows without `spans`, which are only a hint to the reader."""
        starts = [f'<c r="{xl_col_to_name(column)}' for column in range(self.dim_colmax + 1)]
        for row in range(self.dim_rowmin, self.dim_rowmax + 1):
            if cells := self.table.get(row):
                self._write_row(row, None, self.row_info.get(row))
                self._write_cells(row, cells, starts)
                self._xml_end_tag("row")
            elif row in self.row_info or row in self.comments:
                self._write_empty_row(row, None, self.row_info.get(row))

    def _write_cells(self, row: int, cells: dict[int, Any], starts: list[str]) -> None:
        write, style, rest = self.fh.write, None, ""
        for column in sorted(cells):
            cell = cells[column]
            kind = type(cell)
            if cell.format is not style and (style := cell.format) is not None:
                rest = f'{row + 1}" s="{style._get_xf_index()}"'
            if style is None:
                self._write_cell(row, column, cell)
            elif kind is worksheet.CellFormulaTuple and type(cell.value) is float:
                text = cell.formula.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
                write(f"{starts[column]}{rest}><f>{text}</f><v>{cell.value!r}</v></c>")
            elif kind is worksheet.CellBlankTuple:
                write(f"{starts[column]}{rest}/>")
            elif kind is worksheet.CellNumberTuple:
                write(f"{starts[column]}{rest}><v>{cell.number:.16G}</v></c>")
            elif kind is worksheet.CellStringTuple:
                write(f'{starts[column]}{rest} t="s"><v>{cell.string}</v></c>')
            else:
                self._write_cell(row, column, cell)
