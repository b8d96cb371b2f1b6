"""The Python interface as a notebook meets it: text, HTML, charts, warnings and chainladder."""

import subprocess
import sys
import warnings

import chainladder as cl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import xlreserve
from tests.support import ROOT
from xlreserve import Triangle, XlreserveError, XlreserveWarning, fit
from xlreserve.cli import main
from xlreserve.functions import RESERVE, RESNOTES
from xlreserve.notes import warnings_in
from xlreserve.sheet.notebook import as_html, as_text, frame_table
from xlreserve.sheet.tables import Kind
from xlreserve.support.samples import sample_cells

DATA = ROOT / "workbook" / "data"
THIN = [[100, 150, 165], [200, 300, None], [300, None, None]]


def new_axes():
    return Figure().subplots()


@pytest.mark.parametrize("form", [repr, lambda shown: shown._repr_html_()])
def test_a_result_and_its_triangle_show_whole_figures(form):
    result = fit(sample_cells("taylor_ashe"), "mack")
    for figure in ("Reserve", "18,680,856", "2,447,095", f"{result.quantile(0.995):,.0f}"):
        assert figure in form(result)
    assert "3,901,463" in form(result.triangle) and "nan" not in form(result.triangle)


def test_zero_missing_and_future_cells_look_different():
    triangle = Triangle.from_array([[0, np.nan, 3000], [1000, 2000, np.nan]])
    assert [line.split() for line in repr(triangle).splitlines()[-2:]] == [
        ["1", "0", "missing", "3,000"],
        ["2", "1,000", "2,000"],
    ]


def test_a_large_triangle_is_shown_without_its_middle_but_framed_whole():
    triangle = Triangle.from_array(np.where(np.tri(120)[::-1], 1000.0, np.nan))
    lines = repr(triangle).splitlines()
    assert len(lines) < 30 and lines[-1].split()[:2] == ["120", "1,000"]
    assert triangle.to_frame().shape == (120, 120)


def test_a_triangles_frame_reads_back_with_its_exposure():
    triangle = xlreserve.read_triangle(DATA / "book_liability_paid.csv")
    again = fit(triangle.to_frame(), "mack").triangle
    np.testing.assert_array_equal(again.cumulative, triangle.cumulative)
    np.testing.assert_array_equal(again.exposure, triangle.exposure)
    assert (again.origins, again.ages) == (triangle.origins, triangle.ages)


def test_a_frame_is_shown_with_its_labels_as_text():
    frame = pd.DataFrame(
        {"Reserve": [1234567.8, np.nan], "CV": [0.125, 0.5]},
        index=pd.Index(["<b>Fire & theft", "Total"], name="Line"),
    )
    table = frame_table("Board", frame, {"CV": Kind.PERCENT})
    assert as_text([table]).splitlines()[3].endswith("1,234,568  12.5%")
    assert "&lt;b&gt;Fire &amp; theft" in as_html([table]) and "nan" not in as_html([table])


def test_the_charts_hold_the_results_own_figures():
    result = fit(sample_cells("taylor_ashe"), "mack", origin=10)
    ax = result.plot(new_axes())
    assert [line.get_xdata()[0] for line in ax.lines] == [
        result.quantile(0.995),
        result.best_estimate,
    ]
    assert ax.patches[0].get_data().values.sum() == pytest.approx(0.995 - 0.01)
    drawn = [line.get_ydata() for line in result.triangle.plot(new_axes()).lines]
    np.testing.assert_array_equal(drawn, result.triangle.cumulative)


@pytest.mark.parametrize("options", ["origin=1", "trials=100", "basis=ultimate; horizon=1"])
def test_no_spread_or_few_trials_can_still_be_shown(options):
    result = fit(sample_cells("taylor_ashe"), "odp", options=options)
    assert result.plot(new_axes()).lines and "Percentile" in repr(result)


def test_without_matplotlib_plot_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        Triangle.from_array(THIN).plot()


def test_warnings_are_raised_at_the_callers_line():
    with pytest.warns(XlreserveWarning) as raised:
        result = fit(THIN)
    warnings = warnings_in(result.notes)
    assert [f"Warning: {each.message}" for each in raised] == warnings
    assert {each.filename for each in raised} == {__file__} and warnings[0] in repr(result)


def test_cells_and_commands_raise_no_warnings(tmp_path):
    pd.DataFrame(THIN).to_csv(tmp_path / "thin.csv", header=False, index=False)
    with warnings.catch_warnings(action="error", category=XlreserveWarning):
        assert RESERVE(THIN) and RESNOTES(THIN)[1][0].startswith("Warning")
        assert main(["run", str(tmp_path / "thin.csv")]) == 0


def test_neither_chainladder_nor_matplotlib_is_imported():
    code = (
        f"import sys, xlreserve; repr(xlreserve.fit({THIN}, 'mack', factors=[2, 1.1]));"
        "assert not {'chainladder', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)


@pytest.fixture(scope="module")
def quarterly():
    return cl.load_sample("quarterly")


@pytest.mark.parametrize(
    "form", [lambda t: t, lambda t: t.cum_to_incr(), lambda t: t.dev_to_val()], ids=range(3)
)
def test_chainladders_triangle_gives_its_own_mack(form):
    raa = cl.load_sample("raa")
    theirs = cl.MackChainladder().fit(raa)
    ours = fit(form(raa), "mack", sigma_rule="loglinear")
    assert ours.best_estimate == pytest.approx(theirs.ibnr_.sum())
    assert ours.std_error == pytest.approx(theirs.total_mack_std_err_.iloc[0, 0])
    assert (ours.triangle.origins[0], ours.triangle.period_months) == ("1981", 12)


@pytest.mark.parametrize(("grain", "months"), [("OYDQ", 3), ("OYDS", 6), ("OYDY", 12)])
def test_chainladders_grains_keep_their_length(quarterly, grain, months):
    triangle = quarterly["paid"].grain(grain)
    ours = fit(triangle, "mack")
    assert ours.best_estimate == pytest.approx(cl.Chainladder().fit(triangle).ibnr_.sum())
    assert ours.triangle.period_months == months


@pytest.mark.parametrize(
    ("grain", "first"), [("OMDM", "2020-01"), ("OQDQ", "2020Q1"), ("OSDS", "2020H1")]
)
def test_chainladders_short_origins_keep_their_labels(grain, first):
    months = pd.date_range("2020-01-01", periods=24, freq="MS")
    rows = [(a, b, 100 / (1 + j)) for i, a in enumerate(months) for j, b in enumerate(months[i:])]
    payments = pd.DataFrame(rows, columns=["origin", "valuation", "paid"])
    triangle = cl.Triangle(payments, "origin", "valuation", ["paid"], cumulative=False).grain(grain)
    ours = fit(triangle, "mack")
    assert ours.triangle.origins[0] == first
    theirs = cl.Chainladder().fit(triangle.incr_to_cum())
    assert ours.best_estimate == pytest.approx(theirs.ibnr_.sum())


def test_chainladders_triangles_serve_as_incurred_and_exposure(quarterly):
    both = quarterly.grain("OYDY")
    premium = both["incurred"].latest_diagonal * 0 + 2000
    for result in (
        fit(both["paid"], "mack", premium, incurred=both["incurred"]),
        fit(both, "mack", premium, incurred="incurred"),
    ):
        case = (both["incurred"] - both["paid"]).latest_diagonal.sum()
        assert result.reserves.loc["Total", "Case"] == pytest.approx(case)
        assert result.triangle.exposure.tolist() == [2000] * 12


def test_chainladders_empty_cells_are_zeros_only_before_an_origins_first_amount():
    raa = cl.load_sample("raa").copy()
    raa.values[0, 0, 3, 0] = raa.values[0, 0, 9, 0] = raa.values[0, 0, 2, 4] = np.nan
    with pytest.warns(XlreserveWarning) as raised:
        triangle = fit(raa, "mack").triangle
    assert any("1 empty cell(s) count as missing" in str(each.message) for each in raised)
    assert triangle.cumulative[[3, 9], 0].tolist() == [0, 0]
    assert np.argwhere(triangle.missing).tolist() == [[2, 4]]
    late = fit(raa[raa.valuation > "1984"], "mack").triangle
    assert late.missing[0, :3].all()
    new_book = cl.load_sample("raa").copy()
    new_book.values[0, 0, :4] = np.nan
    assert not fit(new_book).triangle.missing.any()


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda t: t, "has the columns incurred, paid"),
        (lambda t: t["paid"].link_ratio, "factors or projections"),
        (lambda t: cl.Chainladder().fit(t["paid"]).full_triangle_, "factors or projections"),
        (lambda t: cl.load_sample("clrd")["CumPaidLoss"], "775 segments"),
    ],
)
def test_a_chainladder_triangle_that_is_not_one_of_losses_is_refused(quarterly, make, reason):
    with pytest.raises(XlreserveError, match=reason):
        fit(make(quarterly))
