"""Ordinary slips and odd headings give the right triangle, or a refusal that names them."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from tests.claims import Claims
from tests.reading.test_cells import labelled
from tests.reading.test_weighing import (
    LATER,
    UPPER,
    assert_reads,
    long_rows,
    read,
    turned,
    warnings,
)
from xlreserve import XlreserveError, read_triangle
from xlreserve.functions import RESERVE
from xlreserve.reading import triangle_from_cells
from xlreserve.reading.pairs import pair_from_cells
from xlreserve.reading.settings import ReadOptions

PREMIUM = np.array([3000.0, 2500, 4000, 3500, 2800, 5000])
RATIOS = UPPER / PREMIUM[:, None]
STEPS = np.diff(UPPER, prepend=0)


def with_premium(rows, heading="Earned premium"):
    return [[*row, cell] for row, cell in zip(rows, [heading, *PREMIUM], strict=True)]


@pytest.mark.parametrize(
    ("title", "scale"),
    [("Paid loss ratios", 1), ("Losses as % of earned premium", 100), ("Motor", 1)],
)
def test_loss_ratios_are_multiplied_by_the_premium_beside_them(title, scale):
    triangle = read([[title], *with_premium(labelled(scale * RATIOS))])
    np.testing.assert_allclose(triangle.cumulative, UPPER)
    assert ("taken as ratios" in warnings(triangle)) == (title == "Motor")


def test_loss_ratios_in_a_long_table():
    rows = [[*row, PREMIUM[row[0] - 2001]] for row in long_rows(RATIOS)]
    triangle = read([["Origin", "Age", "Incurred loss ratio", "Premium"], *rows])
    np.testing.assert_allclose(triangle.cumulative, UPPER)
    assert triangle.measure == "incurred"


def test_loss_ratios_are_warned_of_until_they_are_given_their_premium():
    rows = [["Paid loss ratios"], *labelled(RATIOS)]
    assert "do not add up" in warnings(read(rows))
    triangle = triangle_from_cells(rows, None, PREMIUM.tolist())
    np.testing.assert_allclose(triangle.cumulative, UPPER)
    assert not warnings(triangle)


@pytest.mark.parametrize("by_name", [False, True])
def test_paid_and_incurred_ratios_share_one_premium(by_name):
    paid = [["Paid loss ratios"], *labelled(RATIOS)]
    incurred = [["Incurred loss ratios"], *labelled(1.2 * RATIOS)]
    cells, other = ([*paid, [], *incurred], "incurred") if by_name else (paid, incurred)
    both = pair_from_cells(cells, ReadOptions(), PREMIUM.tolist(), other)
    np.testing.assert_allclose(both.cumulative, UPPER)
    np.testing.assert_allclose(both.incurred.cumulative, 1.2 * UPPER)


def test_small_amounts_beside_a_count_of_policies_are_not_ratios():
    assert_reads(with_premium(labelled(RATIOS), "Exposure"), RATIOS)


def test_premium_is_preferred_to_other_exposure_and_is_not_losses():
    rows = [[*row, 7] for row in with_premium(labelled(UPPER))]
    rows[0][-1] = "Exposure"
    np.testing.assert_array_equal(read(rows).exposure, PREMIUM)
    assert "not losses" in warnings(read([["Written premium"], *labelled(UPPER)]))
    assert not warnings(read([["Premier Insurance"], *labelled(UPPER)]))


@pytest.mark.parametrize(("place", "slip"), [(3, 2040), (3, 2204), (5, 2060), (0, 1001), (2, 203)])
@pytest.mark.parametrize("layout", ["rows", "columns", "report"])
def test_a_mistyped_year_is_named(place, slip, layout):
    rows = labelled(UPPER, lambda i: slip if i == place else 2001 + i)
    if layout == "report":
        rows[0] = ["EUR m", "At end of year", *LATER]
    with pytest.raises(XlreserveError, match=f"'{slip}' stands where {2001 + place}"):
        read(rows if layout == "rows" else turned(rows), "blanks=zero")


def test_a_blank_last_heading_among_valuations_and_quarters():
    by_date = [["AY", *(f"{2001 + j}-12-31" for j in range(5)), None]]
    assert_reads(by_date + [[2001 + i, *[None] * i, *row[: 6 - i]] for i, row in enumerate(UPPER)])
    quarters = np.arange(1.0, 13) * [[50], [60], [70]]
    quarters[np.add.outer([0, 4, 8], range(12)) > 11] = np.nan
    rows = labelled(quarters, age=lambda j: 3 * j + 3)
    rows[0][-1] = None
    assert_reads(rows, quarters)


@pytest.mark.parametrize("factor", [1000, 1.05, 0.001])
def test_a_calculation_after_the_oldest_row_is_left_out(factor):
    rows = labelled(UPPER)
    rows[1].append(factor * UPPER[0, -1])
    assert_reads(rows)
    assert any("row 2, column 8" in note for note in read(rows).notes)


@pytest.mark.parametrize("label", ["{}-S{}", "S{1} {0}", "{1}H{0}", "{} Sem {}"])
def test_half_years(label):
    rows = labelled(UPPER, lambda i: label.format(2001 + i // 2, i % 2 + 1))
    assert read(rows).period_months == 6


@pytest.mark.parametrize("heading", ["Inc", "Inc loss"])
def test_inc_means_increments_only_if_the_amounts_do_not_rise(heading):
    for values in (UPPER, STEPS):
        assert_reads([["Origin", "Age", heading], *long_rows(values)])


@pytest.mark.parametrize("by_date", [False, True])
def test_increments_that_are_blank_or_cut_off_are_not_zero(by_date):
    heading = ["Origin", "Calendar year" if by_date else "Age", "Incremental paid"]
    rows = [[o, o + a - 1 if by_date else a, x] for o, a, x in long_rows(STEPS)]
    assert_reads([heading, *rows, [2006, 2007 if by_date else 2, None]])
    blank = [[*row[:2], None] if k == 7 else row for k, row in enumerate(rows)]
    cut_off = [row for k, row in enumerate(rows) if k not in (0, 1, 6)]
    for faulty in (blank, cut_off):
        with pytest.raises(XlreserveError, match="blanks=zero"):
            read([heading, *faulty])
        assert (
            read([heading, *faulty], "blanks=zero").latest.sum()
            < read(labelled(UPPER)).latest.sum()
        )


def test_increments_that_run_off_slowly_are_refused():
    path = files("chainladder") / "utils/data/m3ir5.csv"
    with pytest.raises(XlreserveError, match="incremental=true"):
        read_triangle(str(path))


def test_untitled_incurred_that_falls_far_and_comes_to_rest_is_read():
    rows = pd.read_csv(files("chainladder") / "utils/data/clrd.csv")
    for code, line in [(33049, "othliab"), (15792, "medmal"), (4790, "prodliab")]:
        own = rows[(code == rows.GRCODE) & (line == rows.LOB)]
        amounts = [each.tolist() for _, each in own.groupby("AccidentYear").IncurLoss]
        triangle = read(amounts)
        assert triangle.latest.tolist() == [row[-1] for row in amounts]
        assert "fall with age" in warnings(triangle)


def test_untitled_incurred_that_falls_steadily_is_read():
    rows = Claims.draw(1, 8, 300, years_open=2).table(list(range(1, 9)))
    overstated = rows.Paid + 4 * (rows.Incurred - rows.Paid)
    amounts = [each.tolist() for _, each in overstated.groupby(rows["Accident year"])]
    assert read(amounts).latest.tolist() == [row[-1] for row in amounts]


def test_a_column_headed_inc_that_falls_gently_is_not_accumulated():
    falling = UPPER[:, :1] * np.where(np.isnan(UPPER), np.nan, 0.95 ** np.arange(6))
    with pytest.raises(XlreserveError, match="incremental=false"):
        read([["Origin", "Age", "Gross Inc"], *long_rows(falling)])


def test_percentages_beside_premium_are_multiplied_if_titled_so_and_else_warned_of():
    rows = with_premium(labelled(100 * RATIOS))
    rows = [rows[0], *([*row[:-1], 1000 * row[-1]] for row in rows[1:])]
    np.testing.assert_allclose(read([["Paid (%)"], *rows]).cumulative, 1000 * UPPER)
    assert "percentages of that premium" in warnings(read(rows))


def test_a_last_year_that_skips_ahead_of_its_age_is_refused_whatever_blanks_mean():
    rows = labelled(UPPER)
    rows[-1][0] += 2
    with pytest.raises(XlreserveError, match=f"'{rows[-1][0]:g}' stands where"):
        read(rows, "blanks=zero")


def test_one_diagonal_with_a_column_of_ages_is_read():
    rows = [[2001 + i, 72 - 12 * i, UPPER[i, 5 - i]] for i in range(6)]
    triangle = read([["Accident year", "Age", "Paid"], *rows])
    assert triangle.latest.tolist() == [row[2] for row in rows]
    assert triangle.latest_age.tolist() == [5, 4, 3, 2, 1, 0]


def test_a_model_that_fails_on_doubtful_increments_names_the_doubt_first():
    steps = [[20, 110, 150, 400, 190, 0, 235], [140, 260, 340, 420, 150, 296]]
    steps += [[25, 350, 450, 410, 460], [70, 190, 490, 580], [30, 360, 440], [40, 240], [45]]
    with pytest.raises(XlreserveError, match=r"^The amounts .*fall with age"):
        RESERVE(steps, "mack")
