"""Example, Help, Repair links and Self-test."""

import re

import pytest
import xlsxwriter
from pyopenvba.apps.excel import Range
from pyopenvba.interpreter._objects import MemberSpec
from pyopenvba.interpreter._values import error

from tests.hosts.excel.fake_windows import FOLDER
from xlreserve import functions
from xlreserve.functions import declarations
from xlreserve.hosts.excel.links import unlink_all
from xlreserve.sheet.cells import CellError

LINK = r"'C:\Users\O''Neil\XLSTART\xlreserve.xlam'!"
REPORT, CHECKS = f"{FOLDER}\\self-test.txt", 25


@pytest.fixture
def example(monkeypatch):
    """A small example in place of the real one. Tests may add to its formulas."""
    formulas = [("Start", "B1", "=ZEFF(A1,5)"), ("Start", "D1:E1", "=ZEFF({0.9,0.99},5)")]

    def write_example(path, live):
        assert not live
        with xlsxwriter.Workbook(path) as workbook:
            workbook.add_worksheet("Start").write_row(0, 0, [0.99, -1, None, -1, -1])
        return formulas

    monkeypatch.setattr("xlreserve.hosts.excel.documents.write_example", write_example)
    return formulas


def test_example_opens_a_new_workbook_with_live_formulas(excel, example, tmp_path):
    excel.click("Example")
    assert excel.messages == [] and excel.app.workbook is not excel.book
    assert excel.value("B1") == excel.value("E1") == functions.ZEFF(0.99, 5)
    assert list(tmp_path.glob("xlreserve-scratch-*")) == []


def test_an_excel_that_cannot_spill_gets_array_formulas(excel, example, monkeypatch):
    def missing(_cells):
        raise error(438)

    monkeypatch.setitem(Range._vba_members, "formula2", MemberSpec("Formula2", "property", missing))
    excel.click("Example")
    assert excel.value("B1") == excel.value("E1") == functions.ZEFF(0.99, 5)
    assert excel.range("E1").vba_get("HasArray")


def test_an_example_that_cannot_be_finished_is_closed(excel, example):
    example.append(("No such sheet", "A1", "=1"))
    excel.click("Example")
    assert excel.messages[0].startswith("The example could not be opened.")
    assert excel.app.workbooks() == [excel.book]
    assert excel.application.vba_get("ScreenUpdating")


def test_help_lists_every_function(excel):
    excel.click("Help")
    assert excel.sheet_names() == ["Start", "Functions", "Options"]
    listed = {str(row[0]).partition("(")[0] for row in excel.app.sheet("Functions").rows()}
    assert listed >= set(declarations())


@pytest.mark.parametrize(
    ("formula", "repaired"),
    [
        (f"={LINK}ZEFF(0.9,5)+{LINK}zeff(0.8,5)", "=ZEFF(0.9,5)+ZEFF(0.8,5)"),
        ("=xlreserve.xlam!ZEFF(0.9,5)", "=ZEFF(0.9,5)"),
        ("=[1]!ZEFF(0.9,5)*_xludf.ZEFF(0.9,5)", "=ZEFF(0.9,5)*ZEFF(0.9,5)"),
        (f"='a b'!A1+{LINK}RESPCTL('c d'!A:K,0.9)", "='a b'!A1+RESPCTL('c d'!A:K,0.9)"),
        ("=_xldudf_ZEFF(0.9,5)+_xldudf_OTHER(1)", "=ZEFF(0.9,5)+_xldudf_OTHER(1)"),
        ("=ZEFF(0.9,5)", "=ZEFF(0.9,5)"),
        (f"={LINK}XLR_ZEFF(0.9,5)", "=XLR_ZEFF(0.9,5)"),
        (f'="{LINK}ZEFF(0.9,5)"', ""),
        (f"={LINK}OTHER(1)", ""),
        ("='C:\\other.xlam'!ZEFF(0.9,5)", ""),
        ("='C:\\my-xlreserve.xlam'!ZEFF(0.9,5)", ""),
        ("=MYZEFF(1)+'ZEFF(1)'!A1", ""),
    ],
)
def test_only_our_own_links_are_removed(formula, repaired):
    assert unlink_all([formula]) == [repaired]


def test_repair_links_mends_cells_and_arrays_and_names_what_it_could_not(excel):
    excel.do('Worksheets.Add.Name = "Locked"')
    excel.enter("Locked!A1", "=_xludf.ZEFF(0.9,5)")
    excel.do('Worksheets("Locked").Protect')
    excel.enter("Sheet1!A1", "=_xldudf_ZEFF(0.99,5)")
    excel.range("Sheet1!A2:B2").vba_set("FormulaArray", "=_xludf.ZEFF({0.9,0.99},5)")
    excel.put("Sheet1!A3", f"{LINK}ZEFF(0.9,5)")
    assert excel.value("Sheet1!B2") == CellError("#NAME?")
    excel.click("Repair links")
    assert excel.messages[0].startswith("Repaired 2 formulas.") and "Locked!A1" in excel.messages[0]
    assert excel.value("Sheet1!A1") == excel.value("Sheet1!B2") == functions.ZEFF(0.99, 5)
    assert excel.value("Sheet1!A3") == f"{LINK}ZEFF(0.9,5)"


def test_the_self_test_passes_in_the_model_and_saves_its_report(excel):
    excel.do('ActiveSheet.Name = "Secret"')
    files, log = excel.windows.files, f"{FOLDER}\\server.log"
    files[log] = "KeyError: 'Secret line'\n"
    excel.windows.during_call = lambda: files.update({log: "KeyError: 'Secret line'\nA new fault"})
    excel.click("Self-test")
    assert "Fail, unless" in files[REPORT]
    excel.wait()
    outcomes = dict(excel.value(f"Checks!A4:B{4 + CHECKS}"))
    assert {check: outcome for check, outcome in outcomes.items() if outcome != "Pass"} == {}
    assert excel.messages == [f"{CHECKS} of {CHECKS} checks passed. The report is in {REPORT}."]
    report = files[REPORT]
    assert re.search(r"Excel \d+.0, build \d+, 64-bit, language 1033", report)
    assert re.findall(r"(?m)^Pass\t(.*)\r", report) == list(outcomes)
    assert report.endswith("A new fault") and "Secret" not in report and "Fail" not in report


def test_the_self_test_fails_without_python_and_still_reports(excel):
    excel.windows.can_start = False
    excel.run("XlreserveSelfTest")
    assert "could not start" in excel.value("Checks!B4")
    assert excel.value("Checks!B5").startswith("Fail")
    assert "could not start" in excel.windows.files[REPORT]
