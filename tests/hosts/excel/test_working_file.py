"""Re-run all on sheets that the user works on, with a small run that stands in for the review."""

import re
from dataclasses import replace

import pytest

from tests.hosts.excel import stand_ins
from xlreserve.hosts.excel.delivery import WorkingFile
from xlreserve.hosts.excel.lifting import lift_formulas
from xlreserve.report.exhibits import Report, Sheet
from xlreserve.report.workbook import new_workbook, write_workbook
from xlreserve.runs import review
from xlreserve.runs.request import Request
from xlreserve.sheet.cells import CellError
from xlreserve.sheet.snapshot import SheetSnapshot

AMOUNT = re.compile(r"('(?:[^']|'')+'|\w+)!(\$?B\$?)(\d+)")
SHEET_A = SheetSnapshot("A", [])


class Toy:
    """A Board and a sheet for each line. Amounts lie in column B, and the user's cell is D5."""

    def __init__(self):
        self.lines, self.top, self.requests = ["Motor", "O'Home"], 5, []

    def build(self, request):
        self.requests.append(request)
        earlier = {sheet.values[1][0]: sheet for sheet in reversed(request.earlier)}
        titles = ["Board", *self.lines]
        names = {x: getattr(earlier.get(f"xlreserve review 2 0:{x}"), "name", x) for x in titles}
        down = self.top - int(request.earlier[0].values[1][1]) if earlier else 0

        def drawer(title):
            def draw(workbook, sheet, _styles):
                sheet.merge_range(0, 0, 0, self.top, title)
                sheet.write_row(1, 0, [f"xlreserve review 2 0:{title}", self.top])
                sheet.write_string(self.top + 3, self.top, "stored " * 1000)
                for row in (1, self.top + 3):
                    sheet.set_row(row, None, None, {"hidden": True})
                sheet.set_row(self.top, 30)
                sheet.set_column(0, 0, 4 * self.top)
                sheet.set_column(self.top, self.top, None, None, {"hidden": True})
                sheet.data_validation(self.top, 2, self.top, 2, {"validate": "list", "source": [1]})
                sheet.conditional_format(self.top, 1, self.top, 1, {"type": "2_color_scale"})
                sheet.print_area(0, 0, self.top, 3)
                sheet.set_h_pagebreaks([self.top])
                sheet.set_v_pagebreaks([self.top - 2])
                others = self.lines if title == "Board" else ["Board"]
                quoted = ["'" + names[x].replace("'", "''") + "'" for x in others]
                cell = f"B{self.top + 1}"
                if title == "Board":
                    sheet.write_formula(cell, "+".join(f"{x}!{cell}" for x in quoted))
                else:
                    sheet.write_formula(cell, "100+N(D5)")
                    sheet.write_formula(self.top + 1, 1, f"{cell}/{quoted[0]}!{cell}")
                chart = workbook.add_chart({"type": "line"})
                chart.add_series({"values": [sheet.name, self.top, 1, self.top + 1, 1]})
                sheet.insert_chart("H5", chart)
                if before := earlier.get(f"xlreserve review 2 0:{title}"):
                    sheet.write("D5", before.values[4][3])
                    if (4, 3) in before.arrays:
                        sheet.write_array_formula("D5", before.formulas[4, 3])
                    elif (4, 3) in before.formulas:
                        sheet.write_formula("D5", before.formulas[4, 3])
                    for place, text in before.comments.items():
                        sheet.write_comment(*place, text)

            return draw

        def relocated(formula, _home):
            if any(int(row) > 20 for *_, row in AMOUNT.findall(formula)):
                return None
            return AMOUNT.sub(lambda x: f"{x[1]}!{x[2]}{int(x[3]) + down}", formula)

        sheets = [Sheet(names[x], x, "", [], draw=drawer(x)) for x in titles]
        return Report(sheets, relocated=relocated)


@pytest.fixture
def toy(monkeypatch):
    toy = Toy()
    monkeypatch.setattr(review, "RUN", replace(review.RUN, build=toy.build))
    return toy


@pytest.fixture
def ran(paid, toy):
    assert paid.run("XlreserveRun", "review", paid.range("B2")) == ""
    return paid


def rerun(excel):
    return excel.run("XlreserveRerunAll")


def formula(excel, address):
    return excel.range(address).vba_get("Formula")


def test_sheets_point_at_each_other_under_the_names_that_they_have(paid, toy):
    paid.do('ActiveSheet.Name = "Motor"')
    assert paid.run("XlreserveRun", "review", paid.range("B2")) == ""
    paid.put("Motor (2)!D5", 200.0)
    assert [paid.value("Board!B6"), paid.value("O'Home!B7")] == [400, 0.25]
    paid.do('Worksheets("Board").Name = "For the board"')
    sheets = paid.sheet_names()
    assert rerun(paid) == "" and sorted(paid.sheet_names()) == sorted(sheets)
    assert [paid.value("For the board!B6"), paid.value("O'Home!B7")] == [400, 0.25]
    assert toy.requests[-1].replaces_earlier and paid.value("Motor (2)!A3") == ""
    paid.put("Motor!B2", 1.0)
    assert "have changed" in paid.value("Motor (2)!A3")


def test_the_run_is_given_formulas_comments_and_copies_but_nothing_of_the_add_in_s(ran, toy):
    ran.do('Worksheets("Board").Range("E9").AddComment "Agreed"')
    ran.do('Worksheets("Motor").Copy After:=Worksheets("Paid")')
    ran.enter("Motor!D5", "=Paid!B2")
    ran.put("Motor!E5", "=text")
    assert rerun(ran) == ""
    board, motor, _, copy = toy.requests[-1].earlier
    assert (copy.name, board.comments) == ("Motor (2)", {(8, 4): "Agreed"})
    assert motor.formulas[4, 3] == "Paid!B2" and set(motor.formulas) == {(4, 3), (5, 1), (6, 1)}
    assert sum(x is not None for row in board.values for x in row) == 5
    assert formula(ran, "Motor!D5") == "=Paid!B2" and formula(ran, "Motor (2)!D5") == ""
    assert ran.range("Board!E9").vba_get("NoteText") == "Agreed"


@pytest.mark.parametrize("entry", ["Formula2", "FormulaArray"])
def test_an_array_formula_stays_one(ran, entry):
    ran.range("Motor!D5").vba_set(entry, "=SUM(Paid!A2:A4*Paid!A2:A4)")
    assert rerun(ran) == "" and ran.value("Motor!D5") == 1 + 4 + 9
    ran.enter("Motor!J20", "=Paid!A2:A4")
    assert "Motor!J20 fills several cells" in rerun(ran)


def test_a_refreshed_sheet_has_the_new_layout_alone_and_the_user_s_chart(ran, toy):
    sheet = ran.app.workbook.sheet_named("Motor")
    own = stand_ins.ChartObject(sheet, [[(sheet, "$B$6")]])
    ran.do('Worksheets("Motor").Rows(40).Hidden = True')
    toy.top = 8
    assert rerun(ran) == ""
    assert ran.run("XlreserveRun", "review", ran.range("Paid!B2")) == ""
    looks = ran.looks("Motor")
    assert looks == ran.looks("Motor (2)") and all(looks.values())
    assert (looks["hidden"], looks["breaks"]) == (({2, 12}, {9}), ([8], [6]))
    assert ran.chart_sources("Motor") == [{"Motor"}] * 2
    assert own in stand_ins.charts(sheet) and own.series[0].Formula() == "=SERIES(Motor!$B$9,1)"


@pytest.fixture
def pointed_at(ran, toy):
    ran.enter("Paid!P1", "=Board!B6+'O''Home'!$B$6")
    ran.enter("Paid!P2", "=Motor!B6+Motor!B30")
    ran.do('Names.Add "Best", "=Board!$B$6"')
    ran.enter("Paid!P3", "=Best")
    toy.top = 8
    return ran


def test_the_user_s_formulas_follow_their_figures_or_are_named(pointed_at):
    assert rerun(pointed_at).endswith("no longer has, and now hold #REF!: Paid!P2.")
    assert pointed_at.value("Paid!P1:P3") == [[300], [CellError("#REF!")], [200]]
    assert formula(pointed_at, "Paid!P2") == "=Motor!B9+#REF!"


@pytest.mark.parametrize("fault", ["paste", "protected sheet"])
def test_a_failure_puts_everything_back(pointed_at, fault):
    excel = pointed_at
    excel.do('Worksheets.Add(, Worksheets(Worksheets.Count)).Name = "Last"')
    excel.enter("Last!A1", "=Board!B6")
    if fault == "paste":
        excel.faults = {"Range.Copy": 2}
    else:
        excel.do('Worksheets("Last").Protect')

    def state():
        sheets = excel.sheet_names()
        cells = [excel.value(f"{x}!A1:P14") for x in ("Paid", "Board", "Motor")]
        return sheets, cells, excel.looks("Motor"), excel.chart_sources("Board")

    before = state()
    problem = rerun(excel)
    assert "left as it was" in problem and ("'Last' is protected" in problem or fault == "paste")
    assert state() == before and formula(excel, "Paid!P2") == "=Motor!B6+Motor!B30"


def test_a_sheet_that_is_no_longer_written_is_retired(ran, toy):
    ran.enter("Paid!P1", "=Motor!B6")
    toy.lines, toy.top = ["O'Home", "Marine"], 8
    assert rerun(ran) == "" and "no longer refreshed" in ran.value("Motor!A3")
    assert [ran.value(x) for x in ("Paid!P1", "Motor!B7", "Marine!B9")] == [100, 0.5, 100]


def test_a_new_line_cannot_take_over_a_formula_into_the_user_s_sheet(ran, toy):
    ran.enter("Motor!D5", "=Paid!B2")
    toy.lines.append("Paid")
    assert "Motor!D5 points at your sheet 'Paid'" in rerun(ran)


def test_manual_calculation(ran, toy):
    ran.do("Application.Calculate\nApplication.Calculation = xlCalculationManual")
    ran.put("Motor!D5", 200.0)
    ran.do('Worksheets("Board").Calculate')
    assert ran.value("Board!B6") == 200
    assert rerun(ran) == "" and toy.requests[-1].earlier[0].values[5][1] == 400
    assert ran.value("Board!B6") == 400 and ran.application.vba_get("Calculation") == -4135


@pytest.mark.parametrize(
    "change",
    ['Range("D5").Formula = "=1+1"', 'Range("E5").Value2 = 1', 'Range("D5").AddComment "Why"'],
)
def test_what_is_entered_during_a_run_is_not_written_over(ran, change):
    ran.enter("Motor!D5", "=2")

    def enter_once_started():
        if ran.windows.requests[-1][1] == "start":
            ran.windows.during_call = lambda: None
            ran.do(f'Worksheets("Motor").{change}')

    ran.windows.during_call = enter_once_started
    assert "changed during the run" in rerun(ran)


def test_a_review_with_no_saved_run_is_adopted(paid, toy, tmp_path):
    write_workbook(toy.build(Request({})), tmp_path / "review.xlsx")
    paid.open(tmp_path / "review.xlsx")
    paid.put("Motor!D5", 200.0)
    paid.click("Re-run all")
    paid.wait()
    assert "used the data stored" in paid.messages[0] and "beside 'triangle'" in paid.messages[0]
    assert toy.requests[-1].inputs == {} and paid.value("Board!B6") == 400
    assert paid.chart_sources("Motor") == [{"Motor"}]

    paid.do('Worksheets.Add.Name = "Data"')
    paid.put("A1", [[1.0, 2.0], [3.0, None]])
    paid.put(f"xlreserve runs!B{paid.find('xlreserve runs', 'triangle')}", "Data!A1:B2")
    paid.click("Re-run all")
    paid.wait()
    assert paid.messages[1] == "Refreshed 1 run." and list(toy.requests[-1].inputs) == ["triangle"]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("=A!B2+'A'!$B$2:$B$3+B!B2", "=A!C2+A!$C$2:$C$3+B!B2"),
        ("=\"A!B2\"&[1]A!B2&'[x.xlsx]A'!B2&AA!B2&A!Best&A!D2", None),
        ("=SUM(A!B:B,A!$9:$9,A!B9:B10)", "=SUM(A!C:C,#REF!,#REF!)"),
        ("=SUM(A:Zed!B2)", "=#REF!"),
    ],
)
def test_only_references_into_the_review_move(before, after, tmp_path):
    def relocated(pointer, _home):
        return None if "9" in pointer else pointer.replace("B", "C")

    report, working = Report([Sheet("A", "", "", [])], {}, (), relocated), WorkingFile([SHEET_A])
    write_workbook(report, tmp_path / "book.xlsx")
    working.prepare(report, tmp_path / "book.xlsx")
    assert working.moved("Mine", [(1, 1, before)]) == (after and [[1, 1, after, "#" in after]])


def test_only_formulas_that_stand_alone_travel_in_the_file(tmp_path):
    staying = ['IF(A1="a!",SUM($B$2:B9)*1.5E-3,TRUE)', "SUMPRODUCT(A1:A2*A1:A2)"]
    leaving = ["Mine!A1", "Rate*2", "ZEFF(0.9,5)", "T[a]", "XLOOKUP(1,A:A,B:B)", "{=SUM(B1:B2*2)}"]
    with new_workbook(tmp_path / "book.xlsx") as (workbook, _):
        sheet = workbook.add_worksheet()
        for row, text in enumerate(staying + leaving):
            sheet.write_formula(row, 5, text)
    lifted = lift_formulas(tmp_path / "book.xlsx")
    assert [x.formula for x in lifted] == [text.strip("{=}") for text in leaving]
    assert [x.address for x in lifted if x.is_array] == ["F7", "F8"]
    assert lift_formulas(tmp_path / "book.xlsx") == []
