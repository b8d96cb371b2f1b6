"""Reviews that version 0.2.0 wrote open whole, and go on to the next close."""

import openpyxl
import pytest

from tests.reviewing.reviews import DATA, review, write_csv
from tests.reviewing.stored.desk import warnings
from tests.support import ROOT
from xlreserve.errors import InputError
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.reviewing.stored.earlier import EarlierReview

REVIEWS = ROOT / "tests" / "release" / "8cd8d72" / "reviews"
MOTOR = {
    ("left out", "Paid", "2018", "12-24"): "x",
    ("factor", "Paid", "12-24"): 3.1,
    ("factor", "Paid", "24-36"): "Simple, all years",
    ("tail", "Paid"): 1.01,
    ("factor", "Incurred", "12-24"): 1.35,
    ("booked",): 80_000,
    ("discount",): 0.04,
    ("average", "Paid"): "Volume, latest 5 years",
    ("weight", "2024", "Paid chain ladder"): 1,
    ("weight", "2024", "Model"): 3,
    ("loss ratio", "2025"): 0.8,
    ("ultimate", "2023"): 53_000,
    ("reason", "ultimate", "2023"): "Large claim",
    ("prior ultimate", "2024"): 52_000,
}
QUARTERS = {
    ("factor", "Paid", "3-6"): "Volume, latest 3 years",
    ("booked",): 1500,
    ("prior ultimate", "2023Q2"): 510,
    ("ultimate", "2024Q4"): 700,
}


def read(path):
    return EarlierReview.of(read_snapshots(path))


@pytest.mark.parametrize(
    ("name", "selections"), [("motor_alone.xlsx", MOTOR), ("quarters.ods", QUARTERS)]
)
def test_every_selection_is_read_and_nothing_else(name, selections):
    earlier = read(REVIEWS / name)
    assert earlier.lines[0].selections == selections and earlier.record.options["discount"] == "3%"
    assert not any(sheet.remarks or sheet.warnings for sheet in earlier.sheets)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("gross_and_net_rolled.xlsx", "lines_2024.csv"),
        ("quarters.ods", "quarters_8.csv"),
    ],
)
def test_a_rerun_has_them_all_and_warns_of_nothing(tmp_path, name, data):
    new = tmp_path / "new.xlsx"
    printed = review(REVIEWS / data, "--selections", REVIEWS / name, "--out", new)
    before, after = read(REVIEWS / name), read(new)
    assert warnings(printed) == [] and not any(sheet.remarks for sheet in after.sheets)
    assert all(line["discount"] > 0 for line in printed["lines"])
    assert any("paragraphs that 0.2.0 wrote" in note for note in printed["notes"])
    for old, now in zip(before.lines, after.lines, strict=True):
        assert (now.name, now.formulas) == (old.name, old.formulas)
        assert now.selections == pytest.approx(old.selections)
        assert now.addresses.keys() == now.selections.keys()  # each is in a cell


@pytest.mark.parametrize(
    ("name", "data", "signed"),
    [
        ("gross_and_net_rolled.xlsx", "lines_2025.csv", [1607.1639 - 59.0186, 1162.8938 - 34.61]),
        ("quarters.ods", "quarters_9.csv", [1481.0107 - 20.786]),
    ],
)
def test_the_next_close_opens_at_the_figures_that_were_signed(name, data, signed):
    """They are the best estimate less the discount, as 0.2.0 printed them."""
    lines = review(REVIEWS / data, "--selections", REVIEWS / name)["lines"]
    opening = [line["reconciliation"]["opening"] for line in lines]
    assert opening == pytest.approx(signed, abs=1e-3)


def test_a_renamed_sheet_and_a_formula_to_the_users_own_are_read():
    line = read(REVIEWS / "own_sheet.xlsx").lines[0]
    assert (line.name, line.title, line.selections) == ("Cars", "Motor", MOTOR)
    assert line.formulas == {("ultimate", "2023"): "'My work'!B1"}


def test_one_lines_selections_are_not_put_on_another(tmp_path):
    lines = [["Line", "Triangle"], ["Property", DATA / "book_property_paid.csv"]]
    data = write_csv(tmp_path / "lines.csv", lines)
    printed = review(data, "--selections", REVIEWS / "motor_alone.xlsx")
    assert printed["lines"][0]["booked"] is None and "No line has" in warnings(printed)[0]


def changed(tmp_path, change):
    book = openpyxl.load_workbook(REVIEWS / "motor_alone.xlsx")
    sheet = book.worksheets[1]
    for cells in list(sheet.merged_cells.ranges):
        sheet.unmerge_cells(str(cells))
    change(sheet, {cell.value: cell.row for cell in sheet["A"]})
    book.save(tmp_path / "changed.xlsx")
    return read(tmp_path / "changed.xlsx").lines[0]


def test_the_users_rows_columns_and_words_are_told_from_ours(tmp_path):
    long = "A note of mine, which is as long as any of the review's own."

    def change(sheet, rows):
        sheet.cell(rows["Booked reserve"], 1, "Booked reserve (CFO)")
        sheet.cell(rows["Selection"] + 10, 1, "2023 (large claim)")
        sheet.cell(rows["Movement"] + 2, 14, "My prior")
        sheet.cell(rows["Movement"] + 3, 14, 123)
        sheet.cell(rows["Your weights"] - 1, 1, long)
        sheet.insert_rows(rows["Range"] + 4)
        sheet.cell(rows["Range"] + 4, 1, "Stressed")
        sheet.cell(rows["Range"] + 4, 2, 456)
        sheet.insert_cols(1)

    line = changed(tmp_path, change)
    assert line.selections == MOTOR
    assert {remark.value for remark in line.remarks} == {
        "Booked reserve (CFO)", "2023 (large claim)", "My prior", 123, long, "Stressed", 456
    }  # fmt: skip


@pytest.mark.parametrize(
    ("row", "below", "column", "value", "message"),
    [
        ("Your weights", 0, 1, "Mix", "lost its title 'Your weights'"),
        ("Selection", 10, 1, "AY23", "lost its one '2023' under 'Selection'"),
        ("Selection", 2, 3, "Mine", "lost its one 'Your ultimate'"),
        ("Paid losses", 2, 11, "Last", "lost its ages"),
        ("Selections format", 0, 2, 2, "newer xlreserve"),
    ],
)
def test_a_sheet_that_cannot_be_read_stops_the_run(tmp_path, row, below, column, value, message):
    with pytest.raises(InputError, match=message):
        changed(tmp_path, lambda sheet, rows: sheet.cell(rows[row] + below, column, value))
