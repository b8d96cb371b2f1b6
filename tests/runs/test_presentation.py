"""What a reader sees on the runs' sheets: names, dates, notes and findings."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest

from scripts.track_records import PAGE, RECORDS, records_in
from xlreserve.analysis.ranking import RankedModel
from xlreserve.cli import main
from xlreserve.fitting.track_records import track_records
from xlreserve.functions import RESBACKTEST, RESPARAMS, RESPCTL
from xlreserve.models.catalogue import find_model
from xlreserve.reading import ReadOptions
from xlreserve.reading.from_cells import triangle_from_cells
from xlreserve.report.charts import ranges_chart
from xlreserve.runs import compare, find_run
from xlreserve.runs.request import Request
from xlreserve.runs.titles import line_name, short_names
from xlreserve.support.samples import sample_cells

DATED = replace(
    triangle_from_cells(sample_cells("taylor_ashe"), ReadOptions(), None),
    origins=tuple(map(str, range(2015, 2025))),
)
BRIDGE = "From the chain ladder to the undiscounted reserve, up to the last age"


def blocks(run, model=None, **options):
    sheet = find_run(run).build(Request({"triangle": DATED}, model, options, "motor.csv")).sheets[0]
    assert sheet.title.startswith("Motor: ") and sheet.title.endswith(" at 31 Dec 2024")
    return {block.title: block for block in reversed(sheet.blocks)}


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("fleet_motor.csv; incurred: other.csv", "fleet motor"),
        ("book.xlsx, Marine, cargo, A1:K11", "Marine, cargo"),
        ("Marine.xlsx, Sheet1", "Marine"),
        ("Book1; triangle: Marine!A1:K11; exposure: Premium!A1:A10", "Marine"),
        ("Marine.xlsm; triangle: Paid!A1:K11", "Marine"),
        ("Book1; triangle: Sheet1!A1:K11", ""),
    ],
)
def test_the_line_is_named_by_its_sheet_or_its_file(source, name):
    assert line_name(Request({}, source=source)) == name


def test_short_names_keep_only_what_tells_triangles_apart():
    expected = {
        "'comauto paid'!A1:K11": "comauto paid",
        "Motor (Sheet1!A1:K11)": "Motor",
        "Paid (Fire!A1:K11)": "Fire Paid",
        "Incurred (Fire!A15:K25)": "Fire Incurred",
        "Two!A1:K11": "Two A1:K11",
        "Two!A15:K25": "Two A15:K25",
        "wkcomp, 86": "wkcomp, 86",
    }
    assert short_names(expected) == expected


def test_a_batch_keeps_ibnr_apart_and_gives_each_note_once(tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name in ("motor paid", "motor incurred", "fire paid"):
        sheet = book.create_sheet(name)
        sheet.append(["Origin", *range(12, 121, 12)])
        for origin, row in zip(DATED.origins, DATED.cumulative, strict=True):
            sheet.append([int(origin), *row[~np.isnan(row)]])
    book.save(tmp_path / "in.xlsx")
    out = tmp_path / "out.xlsx"
    assert main(["run", str(tmp_path / "in.xlsx"), "--model", "mack", "--out", str(out)]) == 0
    made = openpyxl.load_workbook(out)
    assert made.sheetnames == ["Summary", *book.sheetnames, "Notes"]
    column = {sheet.title: [cell.value for cell in sheet["A"]] for sheet in made}
    summary = column["Summary"]
    assert summary[0].endswith("31 Dec 2024") and summary[3] == "Read this first"
    assert summary[summary.index("Total reserve") + 2 :][:3] == ["motor paid", "fire paid", None]
    assert summary[summary.index("Total IBNR") + 2 :][:2] == ["motor incurred", None]
    note = "The triangle has 10 origins and 10 ages."
    assert [name for name, texts in column.items() for x in texts if x == note] == ["Notes"]


def test_the_back_test_has_the_cells_figures_under_dates():
    table = blocks("backtest", "mack", trials=500)["All payments from then until now"]
    assert table.column("Forecast at") == [f"31 Dec {year}" for year in range(2019, 2024)]
    paid_in_2024 = np.nansum(np.where(DATED.calendar == 9, DATED.incremental, 0)[1:-1])
    assert table.column("Actual")[-1] == pytest.approx(paid_in_2024)
    assert RESBACKTEST(DATED, "mack", None, "trials=500")[0][0] == "Periods back"


def test_payments_are_dated_and_wide_parameters_lose_no_figure():
    found = blocks("simulate", trials=500)
    assert found["Parameters"].rows and found[BRIDGE].rows
    parts = (found[t].rows for t in ("Parameters", BRIDGE))
    figures = [x for rows in parts for row in rows for x in row[1:] if x is not None]
    in_cells = [x for row in RESPARAMS(DATED)[1:] for x in row[1:] if x != ""]
    assert sorted(figures) == pytest.approx(sorted(in_cells))
    request = Request({"triangle": DATED}, "mack")
    tables = find_run("simulate").build(request).sheets[0].blocks
    (payments,) = (b for b in tables if "Period ending" in getattr(b, "columns", ()))
    assert payments.column("Period ending")[:2] == ["31 Dec 2025", "31 Dec 2026"]


def test_compare_puts_each_model_s_range_beside_its_record():
    found = blocks("compare", models="mack, calibrated")
    table, chart = found["Models, in order of score"], found["Ranges side by side"]
    place = table.column("Model").index("mack")
    assert tuple(table.rows[place][-2:]) == track_records()["Paid", "mack"]
    ends = np.cumsum([series.y[place] for series in chart.series])
    assert ends[[0, -1]] == pytest.approx([RESPCTL(DATED, p, "mack") for p in (0.05, 0.995)])


def test_a_range_that_crosses_zero_is_drawn_on_both_sides():
    chart = ranges_chart("t", "IBNR", {"a": np.array([-5.0, -1, 2, 6, 9])})
    lengths = [(series.name, series.y[0]) for series in chart.series if series.y[0]]
    assert lengths == [
        ("25% to 75%", 2), ("75% to 95%", 4), ("95% to 99.5%", 3),
        ("25% to 75%", -1), ("5% to 25%", -4),
    ]  # fmt: skip


@pytest.mark.parametrize(("rivals", "words"), [(0, "by more than chance"), (12, "No model is")])
def test_a_lead_must_outlast_the_number_of_models_tried(rivals, words):
    lead = np.array([3.0, -1, 2, 1, 2, 0, 3, 1])  # p is about 0.03
    leader = RankedModel(find_model("mack"), None, 1.0, np.zeros(8))
    default = RankedModel(find_model(), None, 2.0, lead)
    ranking = SimpleNamespace(candidates=[leader, *[default] * (1 + rivals)], refits=3)
    assert words in compare._finding(ranking, default)


def test_the_records_are_those_of_the_back_test():
    expected = records_in(PAGE.read_text("utf-8"))
    assert RECORDS.read_text("utf-8") == expected, "Run python -m scripts.track_records"
    assert {("Paid", "mack"), ("Paid and reported", "combined")} < set(track_records())


@pytest.mark.parametrize(
    ("run", "model", "options", "basis"),
    [
        ("diagnostics", None, {}, "Residuals are of paid losses,"),
        ("diagnostics", "mack", {"on": "incurred"}, "Residuals are of incurred losses,"),
        ("backtest", "mack", {"inflation": 0.03}, "Fitted to paid losses (past inflation 3%"),
        ("backtest", None, {"trials": 1000}, "Fitted to incurred and paid losses."),
    ],
)
def test_a_sheet_says_which_losses_the_model_saw(run, model, options, basis):
    inputs = {"triangle": "book_motor_paid", "incurred": "book_motor_incurred"}
    cells = {name: sample_cells(sample) for name, sample in inputs.items()}
    request = Request(cells, model, options, "motor_paid.csv; incurred: other.csv")
    sheet = find_run(run).build(request).sheets[0]
    assert basis in sheet.subtitle and sheet.title.startswith("Motor: ")
