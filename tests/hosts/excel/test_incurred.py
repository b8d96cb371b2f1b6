"""An incurred triangle through the add-in: a cell, a button and a released workbook's saved run."""

import shutil

import pytest

from tests.support import ROOT
from xlreserve.functions import RESERVE
from xlreserve.support.samples import sample_cells

SETTINGS = "xlreserve runs"
PAID = sample_cells("taylor_ashe")
PREMIUM = [[7e6]] * 10
INCURRED = [PAID[0], *([row[0], *(x and x + 200_000 for x in row[1:])] for row in PAID[1:])]


def total(excel, sheet, column):
    return excel.value(f"{sheet}!{column}{excel.find(sheet, 'Total')}")


def test_a_cell_and_the_button_take_it_and_default_to_combined(excel):
    excel.do('ActiveSheet.Name = "Data"')
    excel.put("A1", PAID)
    excel.put("A21", INCURRED)
    expected = RESERVE(PAID, "combined", PREMIUM, incurred=INCURRED)[-1][3]
    assert excel.enter("P1", "=RESPROB(A1:K11, 1E+12, , , , A21:K31)") == 1
    excel.select("C3")
    excel.set("Ask for optional ranges", True)
    excel.picks = [f"Data!{excel.put('M2', PREMIUM)}", "Data!A21:K31"]
    excel.click("Simulate")
    excel.wait()
    assert excel.messages == []
    assert total(excel, "Reserve combined", "D") == pytest.approx(expected)


def test_a_released_run_gains_it_and_watches_it(excel, tmp_path):
    saved = ROOT / "tests" / "release" / "d8ae501" / "saved-runs.xlsx"
    excel.app.open_workbook(shutil.copy(saved, tmp_path))
    excel.do(f'Worksheets("{SETTINGS}").Rows("{excel.find(SETTINGS, "Run 2")}:99").Delete')
    excel.put("Paid!A21", INCURRED)
    row = excel.find("Reserve mack", "Best estimate")
    before = excel.enter("Paid!A40", f"='Reserve mack'!C{row}")

    def rerun():
        excel.click("Re-run all")
        excel.wait()
        assert excel.messages[-1] == "Refreshed 1 run."
        return excel.value("Paid!A40")

    assert rerun() == pytest.approx(before)
    excel.put(f"{SETTINGS}!B{excel.find(SETTINGS, 'incurred')}", "Paid!A21:K31")
    headings, *_, expected = RESERVE(PAID, "mack", None, "window=5; discount=2%, 3%", INCURRED)
    assert rerun() == pytest.approx(expected[3])
    discounted_case = total(excel, "Reserve mack", "G")
    assert discounted_case == pytest.approx(expected[headings.index("Case")])
    assert discounted_case < 2_000_000
    excel.put("Paid!B31", 600_000.0)
    assert "have changed" in excel.value("Reserve mack!A3")
