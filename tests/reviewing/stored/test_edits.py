"""Edits in LibreOffice that a run must report or refuse, and formulas of the user's."""

import re

import pytest

from tests.reviewing.stored.desk import BEST, LINE, cells_by_words, paid, ultimate, warnings
from xlreserve.errors import InputError
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.reviewing.stored.earlier import EarlierReview

BASIS = "Development and expected losses"


def read(desk, kind="xlsx"):
    return EarlierReview.of(read_snapshots(desk.save(kind)))


def rows_of(desk, title, heading, last_column):
    row, _ = desk.at((title, "2020", heading))
    return f"A{row}:{last_column}{row + 4}"


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_plain_save_changes_nothing(desk, kind):
    desk.calc.recalculate()
    for sheet in read(desk, kind).sheets:
        assert not (sheet.selections or sheet.remarks or sheet.warnings or sheet.own_drawings)


def test_what_is_typed_over_ours_is_reported_until_it_is_answered(desk):
    over = [ultimate(2023, "Selected ultimate"), ("Paid factors", "Selected", "12-24")]
    expected = [f"{desk.address(over[0])} (1500)", f"{desk.address(over[1])} (=1.1*2)"]
    desk.type(over[0], 1500)
    desk.type(over[1], "=1.1*2")
    desk.type(("Paid link ratios", "2021", "12-24"), "x")
    desk.add_sheet("Mine")
    board = cells_by_words(desk.path, "Board")["Reserves", LINE, "Best estimate"]
    desk.calc.type("Board", *board, "=$Mine.A1")
    said = " ".join(warnings(desk.run("ods")))
    assert all(text in said for text in [*expected, "(=Mine!A1)"])
    assert desk.shown(("Paid ratios to leave out", "2021", "12-24")) == "x"
    assert expected[0] in str(read(desk).lines[0].warnings)
    desk.type(("To decide", "1", "What you decided"), "A trial only")
    assert warnings(desk.run()) == []


def test_a_yellow_cell_that_is_cut_and_pasted_shows_an_error_until_the_next_run(desk):
    desk.type(ultimate(2023), 1400)
    desk.calc.paste(LINE, desk.address(ultimate(2023)), LINE, desk.address(ultimate(2024)), True)
    assert desk.shown(BEST) == "#N/A"
    (line,) = read(desk).lines
    assert line.selections == {("ultimate", "2024"): 1400}
    assert [text[:21] for text in line.warnings] == ["Yellow cells were cut"]


def test_sorted_data_do_not_keep_their_labels(desk):
    desk.calc.sort(LINE, rows_of(desk, "Paid losses", "12", "F"))
    (line,) = read(desk).lines
    assert not any(remark.rewords for remark in line.remarks) and line.warnings


def copy_row(desk):
    row, _ = desk.at(ultimate(2023))
    desk.insert("rows", row + 1)
    desk.calc.paste(LINE, f"A{row}:CZ{row}", LINE, f"A{row + 1}", False)


_UNREADABLE = {
    "copies of one yellow cell": copy_row,
    "were sorted or moved": lambda x: x.calc.sort(LINE, rows_of(x, BASIS, "Paid", "F")),
    "was moved to N11": lambda x: x.calc.paste(LINE, x.address(ultimate(2023)), LINE, "N11", True),
    "were shifted": lambda x: x.calc.shift(LINE, x.address(ultimate(2023)), "right"),
    "row of keys has gone": lambda x: x.calc.delete(LINE, "rows", 4),
    "part of its hidden record": lambda x: x.calc.delete(LINE, "columns", 1),
}


@pytest.mark.parametrize("message", _UNREADABLE)
def test_a_sheet_that_cannot_be_read_stops_the_run_even_beside_a_copy(desk, message):
    desk.type(ultimate(2023), 1400)
    desk.copy_sheet("Copy")
    _UNREADABLE[message](desk)
    with pytest.raises(InputError, match=message):
        read(desk)


def test_rows_that_are_pasted_on_the_users_own_sheet_stop_nothing(desk):
    desk.add_sheet("Mine")
    desk.calc.paste(LINE, "A7:BZ80", "Mine", "A1", False)
    assert [line.name for line in read(desk).lines] == [LINE]


def test_a_deleted_row_shows_an_error_and_its_selection_comes_back(desk):
    desk.type(ultimate(2023), 1400)
    desk.run()
    desk.calc.delete(LINE, "rows", desk.at(ultimate(2023))[0])
    assert desk.shown(("status",)).startswith("Do not use")
    assert "Ultimate of 2023 (1400)" in warnings(desk.run())[0]
    assert desk.shown(ultimate(2023)) == 1400


def test_sums_and_comments_in_the_users_columns_move_together(desk):
    top, _ = desk.at(ultimate(2020))
    for _ in range(2):
        desk.insert("columns", 4)
    for at, value in {(top, 4): 1, (top + 2, 4): 2, (top + 2, 5): 7, (top + 3, 5): 8}.items():
        desk.type(at, value)
    for column, letter in ((4, "D"), (5, "E")):
        desk.type((top + 5, column), f"=SUM({letter}{top}:{letter}{top + 4})")
        desk.comment((top, column), f"On {letter}")
    desk.type((3, 1), "In the add-in's cell")
    assert warnings(desk.run()) == []
    assert [desk.shown((top + 5, column)) for column in (13, 14)] == [3, 15]
    assert desk.sheet().comments == {(top - 1, 12): "On D", (top - 1, 13): "On E"}
    assert len(desk.find("In the add-in's cell")) == 1


def test_a_formula_is_questioned_when_a_run_changes_what_it_rests_on(desk):
    method = ("Ultimates by method", "2023", "Paid chain ladder")
    desk.add_sheet("Mine")
    desk.point("Mine", 1, method)
    desk.type(ultimate(2023), "=$Mine.A1*1.1")
    desk.calc.define("Ladder", "$Mine.$A$1")
    desk.type(ultimate(2024), "=Ladder+100")
    desk.type(ultimate(2022), '=IF(1>2;5;"")')
    desk.data = paid(desk.folder, 2025)
    assert re.search("values: Ultimate of 2023.* of 2024", warnings(desk.run())[-1])
    desk.calc.recalculate()
    printed = desk.run()
    assert warnings(printed) == [] and 'IF(1>2,5,"")' in desk.sheet().formulas.values()
    assert printed["lines"][0]["ultimates"]["2023"] == pytest.approx(1.1 * desk.shown(method))
