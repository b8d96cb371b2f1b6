"""Several lines together, on the command line and in Python."""

import numpy as np
import pandas as pd
import pytest

import xlreserve
from tests.claims import Claims
from tests.laws.books import planned_book
from tests.reviewing.reviews import DATA, edited, example, review, tables, write_csv
from xlreserve import functions
from xlreserve.selection.projections import project

pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.XlreserveWarning")
QUICK = ("--options", "trials=2000")


def table_of(tmp_path, *lines, more=()):
    rows = [[name, DATA / f"book_{x}_paid.csv", 50_000, *rest] for name, x, *rest in lines]
    return write_csv(tmp_path / "lines.csv", [["Line", "Triangle", "Booked", *more], *rows])


def test_python_gives_what_the_command_line_does(tmp_path):
    printed = review(DATA / "book_lines.csv", "--options", "discount=3%; trials=2000")
    result = xlreserve.review(DATA / "book_lines.csv", discount=0.03, trials=2000)
    for row, figures in zip(
        result.board.index, [*printed["lines"], *printed["totals"]], strict=True
    ):
        assert result.board.loc[row, "One-year capital"] == figures["capital"]
        assert result.board.loc[row, "Discount"] == figures["discount"]
    selection = result.lines["Motor"]["Selection"]
    assert selection["Selected ultimate"][:-1].to_dict() == printed["lines"][0]["ultimates"]
    result.save(tmp_path / "a.xlsx")
    again = xlreserve.review(DATA / "book_lines.csv", tmp_path / "a.xlsx")
    pd.testing.assert_frame_equal(again.board, result.board)
    assert "Liability" in repr(result) and "<table" in result._repr_html_()
    with pytest.raises(ValueError, match="exists"):
        result.save(tmp_path / "a.xlsx")


def test_a_curve_comes_from_a_file_and_is_remembered_until_it_is_forgotten(tmp_path):
    paid, out = DATA / "book_motor_paid.csv", tmp_path / "a.xlsx"
    curve = write_csv(tmp_path / "curve.csv", [["Term", "Rate"], [1, 0.02], [3, 0.04]])
    found = review(paid, "--curve", curve, "--out", out)["totals"]
    assert found[0] == pytest.approx(review(paid, "--options", "discount=2%, 3%, 4%")["totals"][0])
    assert review(paid, "--selections", out)["totals"] == found
    assert review(paid, "--selections", out, "--options", "discount=default")["totals"][0][
        "discount"
    ] == pytest.approx(0, abs=1e-6)


def test_lines_that_move_together_have_no_diversification(tmp_path):
    table = table_of(tmp_path, ("A", "motor"), ("B", "property"))
    together, apart = (
        review(table, "--correlation", r, "--options", "discount=3%") for r in (1, 0)
    )
    for key in ("risk_adjustment", "capital", "capital_margin"):
        added = sum(line[key] for line in together["lines"])
        assert together["totals"][0][key] == pytest.approx(added, rel=2e-3)
        assert apart["totals"][0][key] < 0.95 * added


def test_a_quarterly_totals_capital_is_of_a_whole_year():
    books = {
        name: planned_book("quarterly", 4, noise=0.1, seed=i).paid_alone
        for i, name in enumerate("AB")
    }
    board = xlreserve.review(books, correlation=1).board
    for name, triangle in books.items():
        model = project(triangle)
        year, quarter = (
            model.at_horizon(periods).distribution.quantile(0.995) - model.best_estimate
            for periods in (4, 1)
        )
        widening = max(board.loc[name, "Best estimate"] / model.best_estimate, 1)
        assert board.loc[name, "One-year capital"] == pytest.approx(widening * year)
        assert year > 1.2 * quarter
    capital = board["One-year capital"]
    assert capital["Total"] == pytest.approx(capital["A"] + capital["B"], rel=5e-3)


def test_gross_is_never_added_to_net(tmp_path):
    lines = [("A", "motor", "gross"), ("a net", "property", None), ("B", "liability", None)]
    table = table_of(tmp_path, *lines, ("C", "property", "Gross"), more=["Basis"])
    found = review(table, *QUICK, "--out", tmp_path / "r.xlsx")
    gross, net, both, only = (line["best_estimate"] for line in found["lines"])
    totals = {total["basis"]: total["best_estimate"] for total in found["totals"]}
    assert totals == pytest.approx({"gross": gross + both + only, "net": net + both})
    sheets = tables(tmp_path / "r.xlsx")
    ceded = [sheets["Board"]["Reinsurance", name, "Ceded"] for name in ("A", "B", "Total")]
    assert ceded == pytest.approx([gross - net, 0, gross - net])
    assert sheets["Totals"]["All lines by origin, net", "Total", "Unpaid"] == pytest.approx(
        net + both
    )
    assert "The net total lacks C" in found["notes"][0]


def test_currencies_are_converted_at_given_rates_or_not_added(tmp_path):
    def table(rate):
        lines = ("A", "motor", "USD", None), ("B", "property", "JPY", rate)
        return table_of(tmp_path, *lines, more=["Currency", "Rate"])

    apart = review(table(None), *QUICK, "--out", tmp_path / "a.xlsx")
    assert apart["totals"] == [] and "not added up" in apart["notes"][0]
    dollars, yen = apart["lines"]
    typed = {"B": {("Settings", "Rate of exchange", "Yours"): 0.01}}
    typed = edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", typed)
    given = ("--options", "currency=USD", "--correlation", 1, "--selections")
    for found in (
        review(table(0.01), *given, tmp_path / "a.xlsx"),
        review(table(None), *given, typed),
    ):
        for key in ("best_estimate", "booked", "risk_adjustment"):
            assert found["totals"][0][key] == pytest.approx(dollars[key] + yen[key] / 100, rel=5e-3)


def test_the_boards_page_has_its_headings_and_findings_and_points_at_no_other_sheet(tmp_path):
    options = "company=Example Mutual; currency=EUR; units=thousands; ulae=4%; trials=2000"
    found = review(DATA / "book_lines.csv", "--options", options, "--out", tmp_path / "r.xlsx")
    page = pd.read_excel(tmp_path / "r.xlsx", "Board", header=None, engine="calamine")[0].dropna()
    assert page[0].startswith("Example Mutual") and "thousands of EUR" in page[1]
    total = found["totals"][0]
    assert f"{total['margin_held']:,.0f}" in found["findings"][0] and len(found["findings"]) == 3
    assert set(found["findings"]) <= set(page) and not page.str.contains("sheet").any()
    balance = tables(tmp_path / "r.xlsx")["Totals"][
        "To the balance sheet", "All origins", "Liability for incurred claims"
    ]
    assert balance == pytest.approx(
        total["present_value"] + total["ulae"] + total["risk_adjustment"]
    )


def test_a_warning_leaves_the_boards_page_once_it_is_answered(tmp_path):
    paid = DATA / "taylor_ashe.csv"
    first = review(paid, *QUICK, "--out", tmp_path / "a.xlsx")
    assert "there is no tail" in first["notes"][0]
    answer = {"taylor ashe": {("To decide", "1", "What you decided"): "Commuted at ten years"}}
    typed = edited(tmp_path / "a.xlsx", tmp_path / "b.xlsx", answer)
    again = review(paid, "--selections", typed, "--out", tmp_path / "c.xlsx")
    assert not any("there is no tail" in note for note in again["notes"])
    assert "Commuted at ten years" in tables(tmp_path / "c.xlsx")["Selections"].values()


def test_the_review_takes_only_the_accidents_so_far_and_shows_the_rest():
    claims, time = Claims.draw(2), 10.25
    row = xlreserve.review(claims.table(list(np.arange(0.25, 10.3, 0.25)))).board.iloc[0]
    assert row["Best estimate"] == pytest.approx(claims.unpaid(time), rel=0.05)
    to_come = claims.size[(claims.accident > time) & (claims.accident < 11)].sum()
    assert row["Not yet earned"] == pytest.approx(to_come, rel=0.15)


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
def test_a_bad_request_is_refused(tmp_path, names, options, message):
    table = table_of(tmp_path, *zip(names, ("motor", "property"), strict=False))
    with pytest.raises(ValueError, match=message):
        review(table, "--options", options)


def test_a_method_named_as_the_model_is_that_model():
    named = xlreserve.review(example(), model="Incurred chain ladder").board
    pd.testing.assert_frame_equal(
        named, xlreserve.review(example(), model="mack", on="incurred").board
    )


def test_the_methods_are_those_of_resmethods():
    triangle = example()
    headings, *rows = functions.RESMETHODS(triangle)
    found = xlreserve.review(triangle).lines["Line"]["Ultimates by method"]
    for heading in found.columns:
        place = headings.index("Combined" if heading == "Model" else heading)
        assert found[heading].tolist() == pytest.approx([row[place] for row in rows]), heading
