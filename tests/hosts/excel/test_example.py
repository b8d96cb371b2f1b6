"""The example workbook's formulas, evaluated through the add-in's own VBA."""

import re
import zipfile

import openpyxl
import pytest

from tests.support import ROOT
from xlreserve.functions import declarations
from xlreserve.hosts.excel.example import write_example
from xlreserve.sheet.cells import as_rows

COMMITTED = ROOT / "workbook" / "xlreserve-example.xlsx"


def stored_formulas(path):
    """Each of the add-in's formulas as a user would type it, by its sheet and first cell."""
    return {
        (sheet.title, cell.coordinate): getattr(cell.value, "text", cell.value).replace("[1]!", "")
        for sheet in openpyxl.load_workbook(path)
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "f" and "[1]!" in getattr(cell.value, "text", cell.value)
    }


def close_to(cell):
    return cell if isinstance(cell, str) else pytest.approx(cell, rel=1e-5, abs=1e-9)


def test_the_button_gives_the_committed_workbooks_formulas_and_values(excel, tmp_path):
    formulas = write_example(tmp_path / "plain.xlsx", live=False)
    listed = {(sheet, cells.partition(":")[0]): text for sheet, cells, text in formulas}
    assert stored_formulas(COMMITTED) == listed, "Run python workbook/build.py"

    excel.click("Example")
    assert excel.messages == []
    stored = openpyxl.load_workbook(COMMITTED, data_only=True)
    assert stored.sheetnames[:5] == ["Start", "Data", "Board", "Totals", "Motor"]
    for sheet, cells, text in formulas:
        first = f"{sheet}!{cells.partition(':')[0]}"
        assert excel.range(first).vba_get("HasFormula")
        block = as_rows(stored[sheet][cells])
        expected = [["" if cell.value is None else cell.value for cell in row] for row in block]
        live = as_rows(excel.enter(first, text))
        assert live == [list(map(close_to, row)) for row in expected], text


def test_every_formula_is_stored_as_dynamic_so_that_excel_shows_no_at_sign(tmp_path):
    formulas = write_example(tmp_path / "live.xlsx", live=True)
    assert any(":" not in cells for _, cells, _ in formulas)
    with zipfile.ZipFile(tmp_path / "live.xlsx") as package:
        xml = "".join(package.read(name).decode() for name in package.namelist())
    stored = re.findall(r"<c ([^>]*)><f([^>]*)>\[1\]!", xml)
    assert len(stored) == len(formulas)
    assert all('cm="1"' in cell and 't="array"' in formula for cell, formula in stored)
    names = openpyxl.load_workbook(tmp_path / "live.xlsx").defined_names
    assert not {name.upper() for name in names} & set(declarations())
