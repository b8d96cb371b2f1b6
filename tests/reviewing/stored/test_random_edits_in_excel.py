"""Random edits and Re-run all in the model of Excel lose nothing."""

import pytest

from tests.hosts.excel.conftest import addin, excel  # noqa: F401
from tests.reviewing.stored.actuary import Actuary
from tests.reviewing.stored.desk import BEST, Desk
from xlreserve.sheet.cells import CellError
from xlreserve.sheet.references import address


class ExcelEditor:
    """Has those methods of Editor in calc_editor.py that a Desk uses."""

    def __init__(self, excel):  # noqa: F811
        self.excel = excel

    def open(self, path):
        self.excel.open(path)

    def save(self, path):
        self.excel.app.save(path)

    def _cell(self, sheet, row, column):
        return f"{sheet}!{address(row - 1, column - 1)}"

    def _do(self, sheet, statement):
        self.excel.do(f'Worksheets("{sheet}").{statement}')

    def type(self, sheet, row, column, value):
        cell = self._cell(sheet, row, column)
        if isinstance(value, str) and value.startswith("="):
            self.excel.enter(cell, value.replace("=$'", "='").replace("'.", "'!"))
        else:
            self.excel.put(cell, [[value.removeprefix("'") if isinstance(value, str) else value]])

    def shown(self, sheet, row, column):
        value = self.excel.value(self._cell(sheet, row, column))
        return str(value) if isinstance(value, CellError) else value

    def is_merged(self, sheet, row, column):
        return self.excel.range(self._cell(sheet, row, column)).vba_get("MergeCells")

    def comment(self, sheet, row, column, text):
        self.excel.range(self._cell(sheet, row, column)).vba_get("AddComment", [text])

    def insert(self, sheet, what, before):
        self._do(sheet, f"{what.title()}({before}).Insert")

    def rename(self, sheet, name):
        self._do(sheet, f'Name = "{name}"')

    def add_sheet(self, name):
        self.excel.do(f'Worksheets.Add.Name = "{name}"')

    def move_sheet(self, sheet, place):
        if self.excel.sheet_names()[place] != sheet:
            self._do(sheet, f"Move Worksheets({place + 1})")

    def copy_sheet(self, sheet, name):
        self._do(sheet, f'Copy Worksheets(1)\nWorksheets(1).Name = "{name}"')


@pytest.mark.parametrize("seed", [2])
def test_nothing_is_lost(excel, first, tmp_path, seed):  # noqa: F811
    desk = Desk(ExcelEditor(excel), tmp_path, first)
    actuary = Actuary(desk, seed)
    actuary.edit(40)
    assert excel.run("XlreserveRerunAll") == ""
    desk.look_at(desk.save())
    actuary.check()
    assert "up to date" in desk.shown(("status",)) and desk.shown(BEST) > 0
