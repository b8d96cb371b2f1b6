"""The Review button, and Re-run all after the user has made selections."""

import pytest

from tests.reviewing.reviews import places
from xlreserve import fit
from xlreserve.support.samples import sample_cells

BEST = ("Reserves", "Total", "Best estimate")


def corner(name, size):
    """The oldest years of one of the example's triangles, as they once stood."""
    headings, *rows = sample_cells(name)
    return [
        headings[: size + 1],
        *(r[: size + 1 - i] + [None] * i for i, r in enumerate(rows[:size])),
    ]


def cell(excel, sheet, key):
    row, column = places(excel.value(f"{sheet}!A1:L200"))[key]
    return f"{sheet}!{chr(64 + column)}{row}"


def press(excel, label):
    excel.click(label)
    excel.wait()


def test_selections_outlast_a_rerun_and_a_new_diagonal(excel):
    # The workbook has a sheet called Motor already, so the review's must take another name.
    excel.do('ActiveSheet.Name = "Motor"')
    excel.put("A1", corner("book_motor_paid", 4))
    excel.put("A11", corner("book_property_paid", 4))
    lines = [["Line", "Triangle", "Booked"], ["Motor", "A1:F6", 5e4], ["O'Home", "A11:F16", 2e4]]
    excel.put("K21", lines)
    excel.select("K21")
    press(excel, "Review")
    assert excel.messages == []
    sheets, motor = excel.sheet_names(), "Motor (2)"
    assert sheets[:4] == ["Motor", "Board", motor, "O'Home"]
    before = excel.value(cell(excel, "Board", BEST))

    factor, weight = (
        ("Paid factors", "Your selection", "12-24"),
        ("Your weights", "2019", "Paid chain ladder"),
    )
    excel.put(cell(excel, motor, factor), 3.0)
    excel.put(cell(excel, motor, weight), 1.0)
    live = excel.value(cell(excel, "Board", BEST))
    assert live > before and "have changed" in excel.value("Board!A4")
    chance = excel.value(cell(excel, "Board", (*BEST[:2], "Chance booked is enough")))

    excel.do(f'Worksheets("{motor}").Name = "Cars"')
    press(excel, "Re-run all")
    assert excel.messages == ["Refreshed 1 run."]
    assert excel.value(cell(excel, "Board", BEST)) == pytest.approx(live)
    assert "up to date" in excel.value("Board!A4") and excel.value("Board!A3") == ""
    assert excel.value(cell(excel, "Board", (*BEST[:2], "Chance booked is enough"))) < chance
    assert excel.chart_sources("Cars") == [{"Cars"}, {"Cars"}]
    prior = excel.value(cell(excel, "Cars", ("Selection", "2019", "Selected ultimate")))

    excel.put("Motor!A1", corner("book_motor_paid", 5))
    press(excel, "Re-run all")
    assert len(excel.sheet_names()) == len(sheets)
    assert [excel.value(cell(excel, "Cars", key)) for key in (factor, weight)] == [3, 1]
    assert excel.value(
        cell(excel, "Cars", ("Movement", "2019", "Prior ultimate"))
    ) == pytest.approx(prior)
    ladder = fit(corner("book_motor_paid", 5), "mack", factors="12:3").reserves["Ultimate"]
    youngest = cell(excel, "Cars", ("Ultimates by method", "2020", "Paid chain ladder"))
    assert excel.value(youngest) == pytest.approx(ladder["2020"])


def test_one_triangle_and_what_is_typed_during_a_run(excel):
    excel.put("A1", corner("book_motor_paid", 4))
    excel.select("B2")
    excel.set("Ask for optional ranges", True)
    excel.picks = [excel.put("A11", corner("book_motor_incurred", 4))]
    press(excel, "Review")
    assert excel.messages == []
    booked = cell(excel, "Line", ("Settings", "Booked reserve", "Yours"))
    assert excel.value(cell(excel, "Line", ("Selection", "Total", "Case reserves"))) > 0

    def type_once_started():
        if excel.windows.requests[-1][1] == "start":
            excel.put(booked, 123.0)

    excel.windows.during_call = type_once_started
    press(excel, "Re-run all")
    assert "changed during the run" in excel.messages[-1] and excel.value(booked) == 123
