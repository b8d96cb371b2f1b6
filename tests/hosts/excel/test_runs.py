"""The ribbon's runs, from the click to the results sheet."""

import threading
from dataclasses import replace

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from pyopenvba.interpreter._values import error

from xlreserve import functions
from xlreserve.hosts.excel import jobs
from xlreserve.hosts.excel.ribbon import ribbon_runs
from xlreserve.report.workbook import write_workbook
from xlreserve.runs import simulate
from xlreserve.runs.request import TRIANGLE
from xlreserve.sheet.cells import CellError, label
from xlreserve.simulation import checkpoint
from xlreserve.support.samples import sample_cells

RESULTS, SETTINGS, NOTES = "Reserve mack", "xlreserve runs", "xlreserve notes"
TAYLOR_ASHE = sample_cells("taylor_ashe")
EXCEL_SETTINGS = (
    "ScreenUpdating", "EnableEvents", "DisplayAlerts", "Calculation", "StatusBar",
    "CopyObjectsWithCells", "EnableCancelKey",
)  # fmt: skip


@pytest.fixture(autouse=True)
def nothing_is_left_behind(paid, tmp_path):
    """However a test's run ends, Excel's settings, timers and scratch files are as before."""
    paid.do('Application.StatusBar = "Mine"')
    before = [paid.application.vba_get(name) for name in EXCEL_SETTINGS]
    yield
    assert [paid.application.vba_get(name) for name in EXCEL_SETTINGS] == before
    for thread in threading.enumerate():
        if thread.name == "xlreserve job":
            thread.join(10)
    assert paid.timers == list(jobs._jobs) == list(tmp_path.glob("xlreserve-scratch-*")) == []
    assert all(book.name.startswith("Book") for book in paid.app.workbooks())


@pytest.fixture
def gate(monkeypatch):
    """Holds Simulate at 40% until it is set."""
    opened = threading.Event()

    def build(request):
        while not opened.wait(0.01):
            checkpoint("Simulating", 40, 100)
        return simulate.build(request)

    monkeypatch.setattr(simulate, "RUN", replace(simulate.RUN, build=build))
    return opened


@pytest.fixture
def ran(paid):
    press(paid, "Simulate")
    assert paid.messages == []
    return paid


def press(excel, button):
    excel.click(button)
    excel.wait()


def finish(excel, gate):
    """Let a held run end, and no later timer fire."""
    gate.set()
    assert next(iter(jobs._jobs.values())).state(30)[0] == "done"
    excel.tick()


def hold_esc(excel):
    def interrupt():
        if excel.application.vba_get("EnableCancelKey"):
            raise error(18)

    excel.windows.during_call = interrupt


def total(excel, sheet=RESULTS):
    return excel.value(f"{sheet}!D{excel.find(sheet, 'Total')}")


def warning(excel, sheet=RESULTS):
    return excel.value(f"{sheet}!A3")


def setting(excel, key, column="B"):
    return f"{SETTINGS}!{column}{excel.find(SETTINGS, key)}"


def add_diagonal(excel):
    rows = [[*row, None] for row in TAYLOR_ASHE] + [[11.0, 350_000.0, *[None] * 10]]
    rows[0][11] = 11.0
    for origin in range(1, 11):
        rows[origin][12 - origin] = rows[origin][11 - origin] * (1 + 0.004 * origin**2.5)
    excel.put("Paid!A1", rows)
    return functions.RESERVE(rows, "mack")


class TestSimulate:
    def test_one_cell_of_a_triangle_gives_a_sheet_with_charts(self, ran):
        assert ran.sheet_names() == ["Paid", RESULTS, SETTINGS, NOTES]
        assert ran.app.workbook.active_sheet.name == RESULTS
        assert round(total(ran)) == 18_680_856
        assert ran.chart_sources(RESULTS) == [{RESULTS}] * 4
        assert warning(ran) == ""
        assert ran.value(setting(ran, "triangle", "D")).replace("'", "") == "=SUM(Paid!$A$1:$K$11)"

    def test_the_triangle_may_be_on_a_protected_sheet(self, paid):
        paid.do("ActiveSheet.Protect")
        press(paid, "Simulate")
        assert round(total(paid)) == 18_680_856

    def test_a_second_run_adds_a_sheet_and_a_block(self, ran):
        ran.select("Paid!A:K")
        press(ran, "Simulate")
        assert ran.sheet_names() == ["Paid", RESULTS, SETTINGS, NOTES, f"{RESULTS} (2)"]
        assert total(ran, f"{RESULTS} (2)") == total(ran)
        assert ran.find(SETTINGS, "Run 2") > ran.find(SETTINGS, "results")
        assert warning(ran) == warning(ran, f"{RESULTS} (2)") == ""
        ran.put("Paid!B12", 5.0)
        assert "have changed" in warning(ran, f"{RESULTS} (2)")

    @pytest.mark.parametrize("typed", ["200", "1.000", "1 000"])
    def test_the_ribbon_sets_the_model_trials_and_options(self, paid, typed):
        paid.set("Model", "kreps")
        paid.set("Trials", typed)
        paid.set("Options", "seed=7")
        press(paid, "Simulate")
        record = paid.find("Reserve kreps", "Options")
        trials = typed.replace(".", "").replace(" ", "")
        assert paid.value(f"Reserve kreps!C{record}") == f"seed=7; trials={trials}"

    def test_exposure_is_asked_for_only_if_the_box_is_ticked(self, ran):
        ran.picks = [f"Paid!{ran.put('Paid!M2', [[1e7]] * 10)}"]
        ran.select("Paid!B2")
        ran.set("Ask for optional ranges", True)
        ran.set("Options", "basis=lossratio")
        press(ran, "Simulate")
        assert ran.messages == [] and len(ran.prompts) == 3
        assert ran.value(f"{RESULTS} (2)!C5") == pytest.approx(0.5304, abs=1e-4)

    def test_it_shows_progress_and_answers_cells_meanwhile(self, paid, gate):
        paid.click("Simulate")
        paid.tick()
        assert paid.status.startswith("xlreserve Simulate: Simulating 40%")
        assert paid.enter("M1", "=ZEFF(0.99, 5)") > 6
        paid.put("B2", 400_000.0)
        gate.set()
        paid.wait()
        assert round(total(paid)) == 18_680_856
        assert "have changed" in warning(paid)

    def test_results_go_to_the_workbook_that_asked(self, paid, gate):
        paid.click("Simulate")
        other = paid.app.add_workbook()
        finish(paid, gate)
        assert paid.app.workbook is other and paid.sheet_names() == ["Sheet1"]
        assert RESULTS in paid.sheet_names(paid.book)
        assert paid.status.endswith(f"The results are on '{RESULTS}' in Book1.")
        paid.wait()

    def test_a_user_who_has_gone_on_typing_keeps_the_keyboard(self, paid, gate):
        paid.click("Simulate")
        paid.select("M7")
        finish(paid, gate)
        assert paid.application.ActiveCell().vba_get("Address") == "$M$7"
        assert paid.app.workbook.active_sheet.name == "Paid" and paid.messages == []
        assert RESULTS in paid.status
        paid.run("ThisWorkbook.Workbook_BeforeClose", False)

    def test_a_user_who_has_waited_is_shown_the_results(self, paid, gate):
        paid.click("Simulate")
        finish(paid, gate)
        assert paid.app.workbook.active_sheet.name == RESULTS

    @pytest.mark.parametrize("faults", [{}, {"OnTime": 2}], ids=["timer", "timer refused"])
    def test_results_wait_for_a_protected_view_window_to_go(self, paid, gate, faults):
        paid.click("Simulate")
        paid.switch_to(None)
        paid.faults = dict(faults)
        gate.set()
        assert next(iter(jobs._jobs.values())).state(30)[0] == "done"
        paid.tick()
        paid.tick()
        assert len(paid.timers) == (not faults) and paid.sheet_names(paid.book) == ["Paid"]
        paid.switch_to(paid.book)
        paid.wait()
        assert round(total(paid)) == 18_680_856 and paid.messages == []

    def test_a_protected_view_window_in_the_background_holds_nothing_up(self, paid):
        paid.has_protected_view = True
        paid.click("Simulate")
        paid.wait(10)
        assert round(total(paid)) == 18_680_856

    def test_the_esc_that_ends_a_cell_edit_does_not_cancel(self, paid, gate):
        paid.click("Simulate")
        hold_esc(paid)
        finish(paid, gate)
        assert round(total(paid)) == 18_680_856 and paid.messages == []

    def test_charts_arrive_when_excel_is_set_not_to_copy_objects(self, paid):
        paid.do("Application.CopyObjectsWithCells = False")
        press(paid, "Simulate")
        assert paid.chart_sources(RESULTS) == [{RESULTS}] * 4
        assert not paid.application.vba_get("CopyObjectsWithCells")
        paid.do("Application.CopyObjectsWithCells = True")

    def test_the_names_of_its_tables_follow_a_refresh(self, paid, monkeypatch):
        def write_with_name(report, path):
            write_workbook(report, path)
            book = openpyxl.load_workbook(path)
            place = f"'{RESULTS}'!$A$1:$B${len(report.summary['origins'])}"
            book[RESULTS].defined_names.add(DefinedName("Origins", attr_text=place))
            book.save(path)

        monkeypatch.setattr(jobs, "write_workbook", write_with_name)
        press(paid, "Simulate")
        assert paid.enter("Paid!P1", f"=ROWS('{RESULTS}'!Origins)") == 10
        add_diagonal(paid)
        press(paid, "Re-run all")
        assert paid.value("Paid!P1") == 11

    def test_labels_that_look_like_formulas_or_dates_stay_text(self, paid):
        paid.do('ActiveSheet.Name = "Bob\'s (1)"')
        paid.put("A2", [["=1+1"], ["1-2"], *([f"AY {n}"] for n in range(8))])
        paid.set("Options", "labels=yes")
        press(paid, "Simulate")
        press(paid, "Re-run all")
        assert paid.messages == ["Refreshed 1 run."]
        assert paid.find(RESULTS, "1-2") == paid.find(RESULTS, "=1+1") + 1
        assert warning(paid) == ""


OTHER_INPUTS = {"aggregate": "example_lines", "hayne": "hayne_selected"}


@pytest.mark.parametrize(
    "run",
    [run for run in ribbon_runs() if run.inputs[0] == TRIANGLE or run.name in OTHER_INPUTS],
    ids=lambda run: run.name,
)
def test_each_run_can_be_clicked_and_repeated(paid, run):
    if run.name in OTHER_INPUTS:
        paid.put("N1", sample_cells(OTHER_INPUTS[run.name]))
        paid.select("N1")
    press(paid, run.label)
    first = paid.app.workbook.active_sheet.name
    sheets, figures = paid.sheet_names(), paid.value(f"{first}!A4:H40")
    assert first not in ("Paid", SETTINGS), paid.messages
    press(paid, "Re-run all")
    assert paid.messages[-1].startswith("Refreshed 1 run.")
    assert (paid.sheet_names(), paid.value(f"{first}!A4:H40")) == (sheets, figures)
    assert warning(paid, first) == ""


class TestFailures:
    def assert_refused(self, excel, reason):
        assert reason in excel.messages[-1]
        assert excel.sheet_names(excel.book) == ["Paid"]

    def test_an_empty_selection(self, paid):
        paid.select("P20")
        press(paid, "Simulate")
        self.assert_refused(paid, "Select the loss triangle")

    def test_a_bad_cell(self, paid):
        paid.put("C4", CellError("#DIV/0!"))
        press(paid, "Simulate")
        self.assert_refused(paid, "#DIV/0!")

    def test_trials_given_twice(self, paid):
        paid.set("Trials", "1000")
        paid.set("Options", "trials=2000")
        press(paid, "Simulate")
        self.assert_refused(paid, "both Trials and Options")

    def test_a_cancel(self, paid, gate):
        paid.click("Simulate")
        paid.click("Cancel")
        self.assert_refused(paid, "cancelled")
        paid.click("Cancel")
        assert paid.messages[-1] == "No run is in progress."

    def test_a_second_click_leaves_the_first_run_going(self, paid, gate):
        paid.click("Simulate")
        paid.click("Simulate")
        self.assert_refused(paid, "still going")
        gate.set()
        paid.wait()
        assert paid.sheet_names() == ["Paid", RESULTS, SETTINGS, NOTES]

    def test_a_closed_workbook(self, paid, gate):
        paid.click("Simulate")
        paid.do("Workbooks.Add\nWorkbooks(1).Close False")
        paid.wait()
        self.assert_refused(paid, "was closed")
        assert paid.sheet_names() == ["Sheet1"]

    def test_a_workbook_protected_during_or_before_the_run(self, paid, gate):
        paid.click("Simulate")
        paid.do("ActiveWorkbook.Protect Structure:=True")
        gate.set()
        paid.wait()
        press(paid, "Simulate")
        assert len(paid.messages) == 2 and len(set(paid.messages)) == 1
        self.assert_refused(paid, "Book1 is protected")

    def test_a_python_that_died(self, paid, gate):
        paid.click("Simulate")
        paid.windows.kill_server()
        paid.wait()
        self.assert_refused(paid, "Python stopped during the run")
        gate.set()
        press(paid, "Simulate")
        assert RESULTS in paid.sheet_names()

    def test_a_loss_of_state_is_reported_and_frees_the_status_bar(self, paid, gate):
        paid.click("Simulate")
        paid.lose_state()
        paid.wait()
        self.assert_refused(paid, "reset the add-in during the run")
        assert paid.status is False
        paid.windows.kill_server()
        paid.do('Application.StatusBar = "Mine"')

    def test_closing_excel_clears_the_timer_without_a_message(self, paid, gate):
        paid.click("Simulate")
        paid.run("ThisWorkbook.Workbook_BeforeClose", False)
        assert paid.timers == paid.messages == []

    @pytest.mark.parametrize("fault", [{"Open": 1}, {"Worksheet.Copy": 1}, {"Worksheet.Copy": 2}])
    def test_a_delivery_that_fails_leaves_no_sheet(self, paid, fault):
        paid.set("Options", "write_trials=true; trials=100")
        paid.set("Model", "kreps")
        paid.faults = fault
        press(paid, "Simulate")
        self.assert_refused(paid, "left as it was")

    def test_a_refresh_that_fails_puts_the_old_results_back(self, ran):
        before, looks = ran.value(f"{RESULTS}!A4:H90"), ran.looks(RESULTS)
        ran.enter("Paid!P1", f"='{RESULTS}'!D{ran.find(RESULTS, 'Total')}")
        add_diagonal(ran)
        ran.faults = {"Range.Copy": 1}
        press(ran, "Re-run all")
        assert "left as it was" in ran.messages[-1]
        assert ran.value(f"{RESULTS}!A4:H90") == before and ran.looks(RESULTS) == looks
        assert ran.value("Paid!P1") == total(ran) and "have changed" in warning(ran)
        assert ran.sheet_names() == ["Paid", RESULTS, SETTINGS, NOTES]
        assert ran.chart_sources(RESULTS) == [{RESULTS}] * 4


class TestWarning:
    @pytest.mark.parametrize(
        ("cell", "value"), [("B2", 357_848.01), ("A1", "Year"), ("K11", 0.0), ("B12", 1.0)]
    )
    def test_any_change_of_input_raises_it_until_it_is_undone(self, ran, cell, value):
        before = ran.value(f"Paid!{cell}")
        ran.put(f"Paid!{cell}", value)
        assert "have changed" in warning(ran)
        ran.put(f"Paid!{cell}", before)
        assert warning(ran) == ""

    def test_a_change_of_settings_raises_it(self, ran):
        ran.put(setting(ran, "options"), "window=5")
        assert "have changed" in warning(ran)

    def test_moving_the_input_does_not(self, ran):
        ran.do('Worksheets("Paid").Rows("1:3").Insert\nWorksheets("Paid").Name = "Paid 2025"')
        assert warning(ran) == ""
        press(ran, "Re-run all")
        assert round(total(ran)) == 18_680_856 and ran.messages == ["Refreshed 1 run."]


class TestRerunAll:
    def test_next_quarter_is_one_click_and_formulas_follow_their_rows(self, ran):
        for row, origin in enumerate(["Total", "5"], 1):
            ran.enter(f"Paid!P{row}", f"='{RESULTS}'!D{ran.find(RESULTS, origin, 'Origin')}")
        expected = add_diagonal(ran)
        press(ran, "Re-run all")
        assert ran.messages == ["Refreshed 1 run."]
        assert ran.value("Paid!P1") == pytest.approx(expected[-1][3])
        assert ran.value("Paid!P2") == pytest.approx(expected[5][3])
        assert ran.sheet_names() == ["Paid", RESULTS, SETTINGS, NOTES]
        assert ran.chart_sources(RESULTS) == [{RESULTS}] * 4
        assert warning(ran) == ""

    @pytest.mark.parametrize("has_printer", [True, False])
    def test_a_refreshed_sheet_looks_like_a_new_one(self, ran, has_printer):
        add_diagonal(ran)
        ran.has_printer, before = has_printer, ran.looks(RESULTS)
        press(ran, "Re-run all")
        ran.select("Paid!B2")
        press(ran, "Simulate")
        new, refreshed = ran.looks(f"{RESULTS} (2)"), ran.looks(RESULTS)
        assert "A1" in "".join(new["merged"]) and new != before
        differing = {part for part in new if new[part] != refreshed[part]}
        assert differing <= (set() if has_printer else {"print area", "breaks"})

    def test_a_fixed_range_stays_as_it_is(self, ran):
        ran.put(setting(ran, "triangle", "C"), "fixed")
        ran.put("Paid!A12", "A note under the triangle")
        press(ran, "Re-run all")
        assert "$K$11" in ran.value(setting(ran, "triangle", "D"))

    def test_edited_settings_take_effect(self, ran):
        ran.do('Worksheets.Add.Name = "New data"')
        ran.put("New data!B2", sample_cells("kreps_homeowners"))
        ran.range("New data!B2").vba_get("CurrentRegion").vba_set("Name", "Homeowners")
        ran.put(setting(ran, "triangle"), "Homeowners")
        ran.put(setting(ran, "options"), "window=5")
        press(ran, "Re-run all")
        expected = functions.RESERVE(sample_cells("kreps_homeowners"), "mack", None, "window=5")
        assert total(ran) == pytest.approx(expected[-1][3]) and warning(ran) == ""
        assert ran.value(setting(ran, "triangle", "D")) == "=SUM(Homeowners)"

    def test_a_table_is_kept_by_its_name(self, ran):
        ran.do('Worksheets.Add.Name = "New data"')
        ran.put("A1", [[label(cell) for cell in TAYLOR_ASHE[0]], *TAYLOR_ASHE[1:]])
        ran.do('ActiveSheet.ListObjects.Add(xlSrcRange, Range("A1:K11"), , xlYes).Name = "Motor"')
        ran.put(setting(ran, "triangle"), "Motor")
        press(ran, "Re-run all")
        press(ran, "Re-run all")
        assert ran.messages == ["Refreshed 1 run."] * 2 and warning(ran) == ""
        assert ran.value(setting(ran, "triangle", "D")) == "=SUM(Motor[#All])"
        assert round(total(ran)) == 18_680_856

    def test_a_sheet_takes_its_new_model_s_name_unless_the_user_named_it(self, ran):
        ran.put(setting(ran, "model"), "kreps")
        press(ran, "Re-run all")
        assert ran.sheet_names() == ["Paid", "Reserve kreps", SETTINGS, NOTES]
        ran.do('Worksheets("Reserve kreps").Name = "Motor"')
        ran.put(setting(ran, "model"), 2.0)
        press(ran, "Re-run all")
        assert ran.sheet_names() == ["Paid", "Motor", SETTINGS, NOTES]
        assert round(total(ran, "Motor")) == 18_680_856

    def test_a_copy_of_a_result_and_a_sheet_of_the_user_s_are_left_alone(self, ran):
        ran.do(f'Worksheets("{RESULTS}").Copy After:=Worksheets(3)')
        add_diagonal(ran)
        press(ran, "Re-run all")
        assert round(total(ran, f"{RESULTS} (2)")) == 18_680_856 != round(total(ran))
        ran.enter(setting(ran, "results"), "=Paid!$A$1")
        press(ran, "Re-run all")
        assert "skipped" in ran.messages[-1] and ran.value("Paid!B2") == TAYLOR_ASHE[1][1]

    def test_a_deleted_result_is_not_brought_back_unless_asked(self, ran):
        ran.do(f'Worksheets("{RESULTS}").Delete')
        press(ran, "Re-run all")
        assert "Run 1: skipped" in ran.messages[-1] and RESULTS not in ran.sheet_names()
        ran.put(setting(ran, "results"), None)
        press(ran, "Re-run all")
        assert round(total(ran)) == 18_680_856

    @pytest.mark.parametrize(
        ("key", "value", "reason"),
        [
            ("model", "mak", "Did you mean mack?"),
            ("triangle", "Nowhere!A1:K11", "is not a range in this workbook"),
            ("triangle", "A1:K11", "needs its sheet's name"),
            ("triangle", None, "triangle is missing"),
            ("Run 1", "simulat", "Did you mean simulate?"),
        ],
    )
    def test_one_bad_run_does_not_stop_the_rest(self, ran, key, value, reason):
        ran.select("Paid!B2")
        press(ran, "Simulate")
        ran.put(setting(ran, key), value)
        press(ran, "Re-run all")
        assert ran.messages[-1].startswith("Refreshed 1 run.\nRun 1: ")
        assert reason in ran.messages[-1]

    def test_a_protected_results_sheet_is_named(self, ran):
        ran.do(f'Worksheets("{RESULTS}").Protect')
        press(ran, "Re-run all")
        assert f"'{RESULTS}' is protected" in ran.messages[-1]

    def test_settings_edited_during_the_run_are_not_passed_off_as_its_own(self, paid, gate):
        gate.set()
        press(paid, "Simulate")
        gate.clear()
        paid.click("Re-run all")
        paid.put(setting(paid, "options"), "window=5")
        gate.set()
        paid.wait()
        assert "changed during the run" in paid.messages[-1] and "have changed" in warning(paid)

    def test_settings_from_a_newer_version_are_refused(self, ran):
        ran.do(f'XlrSetMark Worksheets("{SETTINGS}"), "xlreserve_settings", "2"')
        press(ran, "Re-run all")
        assert "newer xlreserve" in ran.messages[-1]

    def test_a_workbook_with_no_runs(self, paid):
        press(paid, "Re-run all")
        assert "no runs to repeat" in paid.messages[-1]

    def test_the_sheet_of_trials_comes_follows_its_columns_and_retires(self, ran):
        ran.put(setting(ran, "model"), "kreps")
        ran.put(setting(ran, "options"), "write_trials=true; trials=100")
        press(ran, "Re-run all")
        assert ran.value("Trials!L5") == "Total" and warning(ran, "Trials") == ""
        ran.enter("Paid!P1", "=Trials!L6")
        add_diagonal(ran)
        assert "have changed" in warning(ran, "Trials")
        press(ran, "Re-run all")
        assert ran.value("Trials!M5") == "Total" and ran.value("Paid!P1") == ran.value("Trials!M6")
        ran.put(setting(ran, "options"), "trials=100")
        press(ran, "Re-run all")
        assert "no longer refreshed" in warning(ran, "Trials")
        assert ran.messages == ["Refreshed 1 run."] * 3


class TestNotes:
    @staticmethod
    def notes(excel, run):
        return [note for note, tag in excel.value(f"{NOTES}!A1:B60") if tag == f"Run {run}"]

    def test_runs_share_one_sheet_and_each_replaces_only_its_own_rows(self, ran):
        ran.select("Paid!B2")
        ran.set("Model", "kreps")
        press(ran, "Simulate")
        first, second = self.notes(ran, 1), self.notes(ran, 2)
        assert first[0].endswith(f"({RESULTS})") and second[0].endswith("(Reserve kreps)")
        assert first[1] == "The triangle has 10 origins and 10 ages."
        ran.put(f"{NOTES}!A{3 + len(first) + 1}", "Checked")
        add_diagonal(ran)
        press(ran, "Re-run all")
        assert ran.sheet_names() == ["Paid", RESULTS, SETTINGS, NOTES, "Reserve kreps"]
        for run, before in enumerate([first, second], 1):
            assert self.notes(ran, run)[1] == "The triangle has 11 origins and 11 ages."
            assert len(self.notes(ran, run)) == len(before)
        assert ran.value(f"{NOTES}!A{3 + len(first) + 1}") == "Checked"

    def test_a_workbook_without_the_sheet_gains_it(self, ran):
        before = self.notes(ran, 1)
        ran.do(f'Worksheets("{NOTES}").Delete')
        press(ran, "Re-run all")
        assert self.notes(ran, 1) == before and ran.messages == ["Refreshed 1 run."]

    def test_a_protected_sheet_is_named(self, ran):
        ran.do(f'Worksheets("{NOTES}").Protect')
        press(ran, "Re-run all")
        assert f"'{NOTES}' is protected" in ran.messages[-1]


class TestPortfolio:
    @pytest.fixture
    def lines(self, paid):
        paid.do('Worksheets.Add.Name = "Other line"')
        paid.range(paid.put("A1", sample_cells("kreps_homeowners"))).vba_set("Name", "Home")
        paid.do('Worksheets.Add.Name = "Lines"')
        table = [["Line", "Triangle", "Model"], ["A", "Paid!A1:K11", "mack"], ["B", "Home", "mack"]]
        paid.put("A1", table)
        paid.put("E1", 0.5)
        paid.select("A1")
        paid.set("Trials", "2000")
        return paid

    def test_the_ranges_that_its_table_names_are_read_and_watched(self, lines):
        lines.picks = ["E1"]
        press(lines, "Portfolio")
        assert lines.messages == [] and lines.prompts[0].startswith("Select the correlation")
        row = lines.find("Portfolio", "A")
        assert pytest.approx(18_680_856, abs=1) in lines.value(f"Portfolio!B{row}:D{row}")[0]
        for cell in ("Other line!B2", "Paid!B2", "Lines!E1"):
            assert warning(lines, "Portfolio") == ""
            lines.put(cell, lines.value(cell) * 0.99)
            assert "have changed" in warning(lines, "Portfolio")
            press(lines, "Re-run all")

    def test_cancelling_the_prompt_ends_quietly(self, lines):
        press(lines, "Portfolio")
        assert lines.messages == [] and "Portfolio" not in lines.sheet_names()

    def test_a_name_that_leads_nowhere(self, lines):
        lines.put("B3", "Hom")
        lines.picks = ["E1"]
        press(lines, "Portfolio")
        assert "'Hom' is not a range" in lines.messages[-1]


class TestMacros:
    def test_a_run_waits_and_gives_its_sheet(self, paid):
        assert paid.run("XlreserveRun", "Simulate", paid.range("B2"), "mack", "window=5") == ""
        assert paid.run("XlreserveResults").name == RESULTS
        assert paid.app.workbook.active_sheet.name == "Paid"
        assert paid.run("XlreserveRerunAll") == "" and paid.messages == []

    def test_further_inputs_come_in_an_array(self, paid):
        exposure = paid.range(paid.put("M2", [[1e7]] * 10))
        inputs = [paid.range("A1:K11"), exposure]
        assert paid.run("XlreserveRun", "simulate", inputs, "mack", "basis=lossratio") == ""
        assert "at most" in paid.run("XlreserveRun", "simulate", inputs * 5)

    def test_a_failure_is_returned_as_text(self, paid):
        assert "Did you mean mack?" in paid.run("XlreserveRun", "simulate", paid.range("B2"), "mak")
        assert paid.run("XlreserveRun", "simulate", "A1:K11") == "triangle must be a Range."
        triangle = paid.range("B2")
        paid.app.add_workbook()
        elsewhere = [triangle, paid.range("A1:A10")]
        assert "in another workbook" in paid.run("XlreserveRun", "simulate", elsewhere)
        assert paid.messages == []

    def test_esc_cancels_a_run_that_a_macro_waits_for(self, paid):
        def hold_once_started():
            if jobs._jobs:
                paid.windows.during_call = lambda: None
                raise error(18)

        paid.windows.during_call = hold_once_started
        assert "Esc" in paid.run("XlreserveRun", "simulate", paid.range("B2"), "mack")
        assert paid.sheet_names() == ["Paid"]

    def test_a_run_in_the_background(self, paid, gate):
        assert paid.run("XlreserveStart", "simulate", paid.range("B2"), "mack") == ""
        assert paid.run("XlreserveStatus") == "running"
        paid.run("XlreserveCancel")
        assert "cancelled" in paid.run("XlreserveStatus") and paid.messages == []
