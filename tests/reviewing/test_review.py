"""The review's figures against the catalogue's models, and its selections from run to run."""

import openpyxl
import pytest

from tests.reviewing.reviews import (
    DATA,
    a_year_earlier,
    edited,
    review,
    tables,
    write_csv,
)
from xlreserve import fit, functions
from xlreserve.cli import main
from xlreserve.reading.files.opening import read_sheets
from xlreserve.report.working.stored import earlier_reviews
from xlreserve.support.samples import sample_cells

PAID, INCURRED = sample_cells("book_liability_paid"), sample_cells("book_liability_incurred")
FILES = (DATA / "book_liability_paid.csv", "--incurred", DATA / "book_liability_incurred.csv")
ORIGINS = [str(year) for year in range(2016, 2026)]


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    path = tmp_path_factory.mktemp("review") / "first.xlsx"
    review(*FILES, "--out", path)
    return path


def tab(path):
    return openpyxl.load_workbook(path, read_only=True).sheetnames[1]


def rerun(first, tmp_path, cells, options="discount=3%"):
    typed = edited(first, tmp_path / "typed.xlsx", {tab(first): cells})
    return review(*FILES, "--selections", typed, "--options", options)["lines"][0]


def all_on(method):
    return {("Your weights", origin, method): 1 for origin in ORIGINS}


def test_the_methods_and_averages_are_the_catalogues(first):
    cells = tables(first)[tab(first)]
    tail = INCURRED[1][10] / PAID[1][10]
    ratio = fit(INCURRED, "mack").reserves.loc["Total", "Ultimate"] / sum(r[-1] for r in PAID[1:])
    premium = [row[-1] for row in PAID[1:]]
    expected = {
        "Paid chain ladder": fit(PAID, "mack", tail=tail),
        "Incurred chain ladder": fit(INCURRED, "mack"),
        "Paid B-F": fit(PAID, "bf", tail=tail, loss_ratio=ratio, trials=100),
        "Incurred B-F": fit(INCURRED, "bf", premium, trials=100),
        "Cape Cod": fit(INCURRED, "capecod", premium, trials=100),
        "Model": fit(PAID, incurred=INCURRED),
    }
    for method, result in expected.items():
        found = [cells["Ultimates by method", origin, method] for origin in ORIGINS]
        assert found == pytest.approx(result.reserves["Ultimate"][:-1].tolist()), method
    averages = {
        "Volume, latest 3 years": "window=3",
        "Simple, all years": "average=simple",
        "Simple, no high or low": "average=simple; drop_high=1; drop_low=1",
    }
    for name, options in averages.items():
        for step, factor in fit(PAID, "mack", options=options).parameters.to_numpy()[:9, :2]:
            assert cells["Paid factors", name, step] == pytest.approx(factor)


def test_with_all_weight_on_the_model_the_board_has_the_worksheet_functions(first, tmp_path):
    line = rerun(first, tmp_path, all_on("Model"), "discount=3%; booked=70000; confidence=0.8")
    plain, discounted = fit(PAID, incurred=INCURRED), fit(PAID, incurred=INCURRED, discount=0.03)
    given = {"options": "discount=3%", "incurred": INCURRED}
    assert line["best_estimate"] == pytest.approx(plain.best_estimate)
    assert line["chance_enough"] == pytest.approx(plain.cdf(70_000))
    assert line["discount"] == pytest.approx(plain.best_estimate - discounted.best_estimate)
    assert line["risk_adjustment"] == pytest.approx(
        discounted.quantile(0.8) - discounted.best_estimate
    )
    assert line["capital"] == pytest.approx(functions.RESCAPITAL(PAID, 0.995, **given))
    assert line["capital_margin"] == pytest.approx(functions.RESMARGIN(PAID, **given)[-1][3])


def test_the_range_follows_a_selected_ultimate_and_warns_when_it_is_far(first, tmp_path):
    plain = fit(PAID, incurred=INCURRED)
    raised = plain.reserves.loc["2025", "Ultimate"] + 20_000
    cells = {**all_on("Model"), ("Selection", "2025", "Your ultimate"): raised}
    line = rerun(first, tmp_path, cells, "booked=90000")
    assert line["chance_enough"] == pytest.approx(plain.cdf(70_000), abs=1e-4)
    assert "standard errors above the model's" in line["notes"][0]


def test_a_young_line_is_warned_of_the_factors_that_it_lacks(tmp_path):
    empty = [[row[0], *(cell and 0 for cell in row[1:])] for row in PAID[1:9]]
    line = review(write_csv(tmp_path / "young.csv", [PAID[0], *empty, *PAID[9:]]))["lines"][0]
    assert "no usable average" in line["notes"][0]
    assert any("below the model's" in note for note in line["notes"])


def test_with_no_tail_every_method_stops_at_what_the_oldest_origin_has_paid():
    line = review(*FILES, "--options", "tail=1")["lines"][0]
    assert INCURRED[1][10] > PAID[1][10] == pytest.approx(line["ultimates"]["2016"])


@pytest.mark.parametrize(
    ("options", "warning"),
    [("inflation=3%", "take these options: inflation"), ("booked=69", "triangle's units")],
)
def test_what_would_mislead_is_warned_of(options, warning):
    assert warning in review(FILES[0], "--options", options)["lines"][0]["notes"][0]


def test_a_closed_origin_can_be_given_an_ultimate(tmp_path):
    start = review(DATA / "taylor_ashe.csv", "--out", tmp_path / "a.xlsx")["lines"][0]
    cells = {("Selection", "1", "Your ultimate"): start["ultimates"]["1"] + 1e6}
    typed = edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", {"taylor ashe": cells})
    line = review(DATA / "taylor_ashe.csv", "--selections", typed)["lines"][0]
    assert line["best_estimate"] == pytest.approx(start["best_estimate"] + 1e6)
    assert line["prior_year_movement"] == pytest.approx(start["prior_year_movement"] + 1e6)
    assert line["discount"] == pytest.approx(0, abs=1e-6)


def test_a_new_diagonal_keeps_selections_by_label_and_rolls_the_ultimates(tmp_path):
    paid, incurred = (
        write_csv(tmp_path / f"{x}.csv", a_year_earlier(f"book_liability_{x}"))
        for x in ("paid", "incurred")
    )
    old, new = tmp_path / "old.xlsx", tmp_path / "new.xlsx"
    review(paid, "--incurred", incurred, "--out", old)
    kept = {
        ("Paid factors", "Your selection", "24-36"): 1.9,
        ("Paid factors", "Your selection", "Tail"): 1.1,
        ("Incurred link ratios", "2020", "12-24"): "x",
        ("Your weights", "2024", "Paid B-F"): 1,
        ("Selection", "2024", "Your reason"): "Too young",
    }
    booked = ("Settings", "Booked reserve", "Yours")
    typed = edited(old, tmp_path / "typed.xlsx", {"Line": {**kept, booked: 60_000}})
    then = review(paid, "--incurred", incurred, "--selections", typed, "--out", old, "--overwrite")
    line = review(*FILES, "--selections", old, "--out", new)["lines"][0]
    cells, priors = tables(new)[tab(new)], then["lines"][0]["ultimates"]
    assert {key: cells[key] for key in kept} == kept
    assert line["booked"] is None and cells["Your weights", "2025", "Paid B-F"] is None
    change = sum(line["ultimates"][origin] - prior for origin, prior in priors.items())
    assert line["prior_year_movement"] == pytest.approx(change)
    parts = ("Prior ultimate", "Experience", "Assumptions", "New origin")
    total = sum(cells["Movement", "Total", part] for part in parts)
    assert total == pytest.approx(sum(line["ultimates"].values()))
    assert "60,000 is not carried" in line["notes"][0] and "from age 108" in line["notes"][1]
    again = review(*FILES, "--selections", new)["lines"][0]
    assert again["prior_year_movement"] == pytest.approx(change)


def test_a_selection_with_no_place_is_listed(first, tmp_path):
    cells = {("Incurred factors", "Your selection", "12-24"): 1.75}
    typed = edited(first, tmp_path / "typed.xlsx", {tab(first): cells})
    notes = review(FILES[0], "--selections", typed)["lines"][0]["notes"]
    assert "the incurred factor 12-24 (1.75)" in notes[0]


def test_rows_and_columns_that_the_user_inserts_do_no_harm(first, tmp_path):
    typed = edited(first, tmp_path / "a.xlsx", {tab(first): all_on("Cape Cod")})
    book = openpyxl.load_workbook(typed)
    sheet = book.worksheets[1]
    for cells in list(sheet.merged_cells.ranges):
        sheet.unmerge_cells(str(cells))
    for row in range(sheet.max_row, 5, -7):
        sheet.insert_rows(row)
    sheet.insert_cols(3)
    book.save(tmp_path / "b.xlsx")
    one, other = (
        earlier_reviews(read_sheets(x, None, None)[0]) for x in (typed, tmp_path / "b.xlsx")
    )
    assert one == other and len(one[0].selections.weights) == 10


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (("Paid factors", "Your selection", "12-24"), -1, r"!B\d+ must be"),
        (("Paid factors", "Your selection", "12-24"), "median", "not one of the averages"),
        (("Your weights", "2020", "Model"), 0, "are all 0"),
        (("Selection", "2020", "Your ultimate"), "lots", "must be a number"),
        (("Settings", "Discount rate", "Yours"), 3, "such as 3%"),
        (("About this sheet", "Selections format", "Value"), "2", "newer xlreserve"),
    ],
)
def test_a_bad_selection_is_refused(first, tmp_path, key, value, message):
    typed = edited(first, tmp_path / "typed.xlsx", {tab(first): {key: value}})
    with pytest.raises(ValueError, match=message):
        earlier_reviews(read_sheets(typed, None, None)[0])


def test_the_earlier_review_is_never_written_over(first):
    again = ["--selections", str(first), "--out", str(first), "--overwrite"]
    assert main(["review", *map(str, FILES), *again]) == 2


def table_of(tmp_path, *lines):
    rows = [[name, DATA / f"book_{x}_paid.csv", 50_000, basis] for name, x, basis in lines]
    return write_csv(tmp_path / "lines.csv", [["Line", "Triangle", "Booked", "Basis"], *rows])


def test_lines_that_move_together_have_no_diversification(tmp_path):
    table = table_of(tmp_path, ("A", "motor", None), ("B", "property", None))
    together, apart = (
        review(table, "--correlation", r, "--options", "discount=3%") for r in (1, 0)
    )
    for key in ("risk_adjustment", "capital", "capital_margin"):
        added = sum(line[key] for line in together["lines"])
        assert together["totals"][0][key] == pytest.approx(added, rel=2e-3)
        assert apart["totals"][0][key] < 0.95 * added


def test_gross_is_never_added_to_net(tmp_path):
    lines = [("A", "motor", "gross"), ("a net", "property", None), ("B", "liability", None)]
    table = table_of(tmp_path, *lines, ("C", "property", "Gross"))
    found = review(table, "--out", tmp_path / "r.xlsx")
    gross, net, both, only = (line["best_estimate"] for line in found["lines"])
    totals = {total["basis"]: total["best_estimate"] for total in found["totals"]}
    assert totals == pytest.approx({"gross": gross + both + only, "net": net + both})
    board = tables(tmp_path / "r.xlsx")["Board"]
    ceded = [board["Net of reinsurance", name, "Ceded"] for name in ("A", "B", "Total")]
    assert ceded == pytest.approx([gross - net, 0, gross - net])
    assert "The net total lacks C" in found["notes"][0]


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (("A", "a"), "seed=1", "is there twice"),
        (("A", "A net"), "seed=1", "is there twice"),
        (("A", "B"), "booked=5", "column headed Booked"),
        (("A", "B"), "copula_df=3", "without copula=t"),
        (("A",), "copula=t", "is for several lines"),
        (("A", "B"), "horizon=1", "A: A review sets horizon"),
    ],
)
def test_a_bad_request_is_refused(tmp_path, capsys, names, options, message):
    table = table_of(tmp_path, *((name, "motor", None) for name in names))
    assert main(["review", str(table), "--options", options]) == 2
    assert message in capsys.readouterr().err


def test_a_method_named_as_the_model_is_the_same_at_the_prior_valuation():
    named = review(*FILES, "--model", "Incurred chain ladder")
    assert (
        named["totals"] == review(*FILES, "--model", "mack", "--options", "on=incurred")["totals"]
    )
