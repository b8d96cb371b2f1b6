"""The Review button, and Re-run all after the user has worked on its sheets."""

import random
import shutil

import pytest

from tests.hosts.excel import stand_ins
from tests.reviewing.reviews import write_csv
from tests.support import ROOT
from xlreserve.cli import main
from xlreserve.sheet.references import address
from xlreserve.support.samples import sample_cells

FORMAT_1 = ROOT / "tests" / "hosts" / "excel" / "review_in_format_1.xlsx"


def corner(name, size):
    """The oldest years of one of the example's triangles, as they once stood."""
    headings, *rows = sample_cells(name)
    return [
        headings[: size + 1],
        *(r[: size + 1 - i] + [None] * i for i, r in enumerate(rows[:size])),
    ]


def cell(excel, sheet, heading, label):
    """In the first table that has this heading, the cell of the row with this label."""
    rows = excel.value(f"{sheet}!A1:R300")
    top = next(i for i, row in enumerate(rows) if heading in row[1:])
    row = next(i for i in range(top + 1, len(rows)) if label in rows[i][:4])
    return f"{sheet}!{address(row, rows[top].index(heading, 1))}"


def best(excel, board="Board", line="Total"):
    return excel.value(cell(excel, board, "Best estimate", line))


def status(excel, sheet):
    return str(excel.value(f"{sheet}!A4:A6"))


def formula(excel, place):
    return excel.range(place).vba_get("Formula")


def press(excel, label):
    excel.click(label)
    excel.wait()


@pytest.fixture
def reviewed(excel):
    """The workbook has a sheet called Motor already, so the review's must take another name."""
    excel.do('ActiveSheet.Name = "Motor"')
    excel.put("A1", corner("book_motor_paid", 4))
    excel.put("A11", corner("book_property_paid", 4))
    lines = [["Line", "Triangle", "Booked"], ["Motor", "A1:F6", 5e4], ["O'Home", "A11:F16", 2e4]]
    excel.put("K21", lines)
    excel.select("K21")
    excel.set("Trials", "1000")
    press(excel, "Review")
    assert excel.messages == []
    return excel


def test_work_outlasts_a_rerun_under_manual_calculation_and_a_new_diagonal(reviewed):
    excel, motor = reviewed, "Motor (2)"
    sheets, looks, before = excel.sheet_names(), excel.looks(motor), best(excel)
    assert sheets[:5] == ["Motor", "Board", "Totals", motor, "O'Home"]
    excel.enter("Motor!P1", "=" + cell(excel, "Board", "Best estimate", "Total"))
    selected = cell(excel, motor, "Selected ultimate", "2018").replace(motor, f"'{motor}'")
    excel.enter("Motor!P2", f"={selected}")

    excel.do("Application.Calculate\nApplication.Calculation = xlCalculationManual")
    excel.put("Motor!P5", [[300.0], [200.0]])
    yellow = cell(excel, motor, "Your ultimate", "2018")
    excel.enter(yellow, "=SUM(Motor!$P$5:$P$6*Motor!$P$5:$P$6)")
    excel.range(yellow).vba_get("AddComment", ["Agreed with claims"])
    excel.do(f'Worksheets("{motor}").Name = "Cars"')
    press(excel, "Re-run all")
    assert excel.messages == ["Refreshed 1 run."]
    assert excel.value("Motor!P1") == best(excel) > before and excel.value("Motor!P2") == 130_000
    assert "up to date" in status(excel, "Board") and excel.value("Board!A3") == ""
    assert excel.looks("Cars")["hidden"] == looks["hidden"] != (set(), set())
    assert excel.chart_sources("Cars") == [{"Cars"}] * 2

    excel.put("Motor!A1", corner("book_motor_paid", 5))
    press(excel, "Re-run all")
    assert excel.messages[1:] == ["Refreshed 1 run."] and len(excel.sheet_names()) == len(sheets)
    moved = cell(excel, "Cars", "Your ultimate", "2018")
    assert excel.value(moved) == excel.value("Motor!P2") == 130_000
    assert formula(excel, moved).startswith("=SUM(Motor!$P$5")
    assert excel.range(moved).vba_get("NoteText") == "Agreed with claims"
    assert excel.value("Motor!P1") == best(excel)


def test_a_selection_with_no_place_stops_the_run(reviewed):
    yellow = cell(reviewed, "O'Home", "Your ultimate", "2019")
    reviewed.put(yellow, 9e4)
    reviewed.put("Motor!L23", "A11:D14")
    press(reviewed, "Re-run all")
    assert "no place" in reviewed.messages[-1] and reviewed.value(yellow) == 9e4


@pytest.mark.parametrize("seed", [1])
def test_random_edits_and_reruns_lose_nothing(excel, seed):
    excel.put("A1", corner("book_motor_paid", 4))
    assert excel.run("XlreserveRun", "review", excel.range("B2"), "mack") == ""
    draw, name, ultimates, notes = random.Random(seed), "Line", {}, set()
    for turn in range(2):
        origin, amount = draw.choice(["2017", "2018", "2019"]), float(draw.randint(60_000, 90_000))
        ultimates[origin] = amount
        yellow = cell(excel, name, "Your ultimate", origin)
        excel.enter(yellow, f"={amount}+Sheet1!$Z$1") if turn else excel.put(yellow, amount)
        notes.add(note := f"Note {turn}")
        excel.put(f"{name}!BA{draw.randint(8, 60)}", note)
        edits = [
            f".Rows({draw.randint(1, 60)}).Insert",
            f".Columns({draw.randint(1, 2)}).Insert",
            '.Copy , Worksheets("Sheet1")',
            f'.Name = "Renamed {turn}"',
        ]
        for edit in draw.sample(edits, 3):
            excel.do(f'Worksheets("{name}"){edit}')
            name = f"Renamed {turn}" if "Name" in edit else name
        assert excel.run("XlreserveRerunAll") == ""
        kept = {x: excel.value(cell(excel, name, "Selected ultimate", x)) for x in ultimates}
        assert kept == ultimates and "up to date" in status(excel, name)
        assert notes <= {x for row in excel.value(f"{name}!M1:BE90") for x in row}


def test_a_review_from_the_command_line_is_adopted_and_remembers_its_options(excel, tmp_path):
    data = write_csv(tmp_path / "Motor.csv", corner("book_motor_paid", 4))
    options = ["--model", "mack", "--options", "discount=3%"]
    assert main(["review", str(data), *options, "--out", str(tmp_path / "review.xlsx")]) == 0
    excel.open(tmp_path / "review.xlsx")
    line = excel.sheet_names()[2]
    excel.put(cell(excel, line, "Your ultimate", "2019"), 9e4)
    live = best(excel, line=line)
    press(excel, "Re-run all")
    assert excel.messages[0].startswith("Refreshed 1 run.\nRun 1: The review used the data stored")
    assert best(excel, line=line) == pytest.approx(live) and "up to date" in status(excel, "Board")
    assert excel.chart_sources(line) == [{line}] * 2

    excel.do('Worksheets.Add.Name = "Data"')
    typed = "Data!" + excel.put("A1", corner("book_motor_paid", 5))
    excel.put(f"xlreserve runs!B{excel.find('xlreserve runs', 'triangle')}", typed)
    press(excel, "Re-run all")
    assert excel.messages[1:] == ["Refreshed 1 run."]
    assert excel.value(cell(excel, line, "Your ultimate", "2019")) == 9e4
    assert excel.value(cell(excel, line, "Selected ultimate", "2020")) > 0
    assert "discount=3%" in str(excel.value("Notes!A1:A60"))


def test_a_review_in_format_1_is_adopted_and_its_charts_replaced(excel, tmp_path):
    excel.open(shutil.copy(FORMAT_1, tmp_path))
    sheet = excel.app.workbook.sheets_[1]
    own = stand_ins.ChartObject(sheet, [[(sheet, "$A$1")]])
    press(excel, "Re-run all")
    assert excel.messages[0].startswith("Refreshed 1 run.")
    assert len(stand_ins.charts(sheet)) == 3 and own in stand_ins.charts(sheet)
    assert "up to date" in status(excel, sheet.name)
