"""Any layout of a triangle reads back as that triangle; anything else is refused clearly."""

import datetime as dt

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.support import cells_of, random_triangle
from xlreserve.errors import XlreserveError
from xlreserve.functions import MAKETRIANGLE, RESERVE
from xlreserve.reading import ReadOptions, triangle_from_cells
from xlreserve.sheet.addressed import AddressedRows
from xlreserve.sheet.cells import CellError

ORIGINS = [
    lambda i: 2001.0 + i,
    lambda i: f"AY {2001 + i}",
    lambda i: f"FY{(96 + i) % 100:02}/{(97 + i) % 100:02}",
    lambda i: f"{2001 + i}-12-31",
]
AGES = [
    lambda j: j + 1.0,
    lambda j: float(j),
    lambda j: f"{12 * j + 12}m",
    lambda j: f"{12 * j}-{12 * j + 12}",
]
NUMERALS = [
    float,
    lambda x: f"${x:,.2f}",
    lambda x: f"{x:,.2f} €".translate(str.maketrans(",.", ".,")),
]
FILLERS = [None, "", 0.0, "-", CellError("#N/A")]
VALUES = (random_triangle(1).cumulative * 100).round()


def labelled(values, origin=ORIGINS[0], age=AGES[0], numeral=float, filler=None):
    body = [
        [origin(i), *(filler if np.isnan(x) else numeral(x) for x in row)]
        for i, row in enumerate(values)
    ]
    return [["Origin", *map(age, range(values.shape[1]))], *body]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.tuples(st.integers(0, 99), st.integers(4, 12), st.integers(4, 10)),
    st.tuples(*map(st.sampled_from, (ORIGINS, AGES, NUMERALS, FILLERS))),
    st.sets(
        st.sampled_from(["increments", "newest first", "transposed", "total", "title", "margins"])
    ),
)
def test_any_layout_reads_back(shape, style, changes):
    # Increments of zero could be real where the newest origin has several ages, so we ask.
    assume(not ("increments" in changes and style[3] == 0 and shape[1] < shape[2]))
    expected = (random_triangle(*shape).cumulative * 100).round()
    values = np.diff(expected, prepend=0) if "increments" in changes else expected
    rows = labelled(values, *style)
    if "newest first" in changes:
        rows[1:] = rows[:0:-1]
    if "total" in changes:
        rows.append(["Total", *map(style[2], np.nansum(values, axis=0))])
    if "transposed" in changes:
        rows = [list(line) for line in zip(*rows, strict=True)]
    if "title" in changes:
        rows = [["Paid losses, motor"], [], *rows]
    if "margins" in changes:
        rows = [[], *([None, *row, None] for row in rows), [], []]
    options = ReadOptions(incremental=True if "increments" in changes else None)
    np.testing.assert_array_equal(triangle_from_cells(rows, options).cumulative, expected)


CELLS = st.sampled_from(
    [
        None,
        0.0,
        1.0,
        2.0,
        12.0,
        2020.0,
        2021.0,
        -5.0,
        1e300,
        350.5,
        "x",
        "Total",
        "-",
        "1,234",
        True,
        CellError("#REF!"),
    ]
)


@settings(derandomize=True, max_examples=500, deadline=None)
@given(st.lists(st.lists(CELLS, max_size=5), max_size=5), st.sampled_from(["calibrated", "mack"]))
def test_any_grid_gives_finite_numbers_or_our_own_error(rows, model):
    try:
        total = RESERVE(rows, model)[-1]
    except XlreserveError as refusal:
        assert len(str(refusal)) > 20
    else:
        assert np.isfinite(total[1:5]).all()


def test_no_labels_a_prior_row_and_valuation_dates():
    by_date = [["AY", *(f"{2001 + j}-12-31" for j in range(8))]]
    by_date += [[2001.0 + i, *[None] * i, *row[: 8 - i]] for i, row in enumerate(VALUES)]
    with_prior = labelled(VALUES)
    with_prior.insert(1, ["Prior", *np.linspace(0, 900, 8)])
    for rows in (cells_of(VALUES), by_date, with_prior):
        np.testing.assert_array_equal(triangle_from_cells(rows).cumulative, VALUES)
    assert any("Prior" in note for note in triangle_from_cells(with_prior).notes)


def test_zero_missing_and_future_differ():
    values = VALUES.copy()
    values[1, 2], values[4, :4] = np.nan, 0
    triangle = triangle_from_cells(labelled(values))
    np.testing.assert_array_equal(triangle.cumulative, values)
    assert triangle.missing.sum() == 1 and triangle.future.sum() == 28


def test_exposure_follows_its_rows():
    rows = labelled(VALUES)
    rows[1:] = rows[:0:-1]
    exposure = triangle_from_cells(rows, None, [[x] for x in range(8, 0, -1)]).exposure
    assert exposure.tolist() == list(range(1, 9))


@pytest.mark.parametrize("stray", [CellError("#DIV/0!"), CellError("#N/A"), "see note"])
def test_a_bad_cell_is_refused_with_its_address(stray):
    rows = labelled(VALUES)
    rows[2][3] = stray
    with pytest.raises(XlreserveError, match="E7"):
        triangle_from_cells(AddressedRows(rows, "Paid", 5, 2))


def test_increments_passed_as_cumulative_are_caught():
    with pytest.raises(XlreserveError, match="incremental=true"):
        triangle_from_cells(labelled(np.diff(VALUES, prepend=0)))


def test_a_triangle_past_the_limit_is_refused():
    with pytest.raises(XlreserveError, match="600"):
        triangle_from_cells(cells_of(random_triangle(1, 700, 5).cumulative))


def test_a_long_table_whose_origins_have_no_order_is_refused():
    rows = [["Origin", "Age", "Incremental paid"], ["Ash", 3, 5], ["Elm", 1, 9], ["Oak", 1, 7]]
    with pytest.raises(XlreserveError, match="order of the origins"):
        triangle_from_cells([*rows, ["Ash", 2, 4], ["Ash", 1, 8]])


def test_a_full_width_mark_follows_the_option_decimal():
    values = (VALUES / 200).round()
    rows = labelled(values, numeral=lambda x: f"{x:.0f}\uff0c500")
    triangle = triangle_from_cells(rows, ReadOptions(decimal="comma"))
    np.testing.assert_array_equal(triangle.cumulative, values + 0.5)


def test_labels_in_exponent_form_are_numbers():
    rows = labelled(VALUES, lambda i: f"{2001 + i:.3E}", lambda j: f"{12 * j + 12:.1E}")
    assert triangle_from_cells(rows).origins[0] == "2001"


def test_a_long_table_with_schedule_ps_columns():
    rows = [
        [
            "GRCODE",
            "AccidentYear",
            "DevelopmentYear",
            "DevelopmentLag",
            "CumPaidLoss_B",
            "EarnedPremNet_B",
        ]
    ]
    rows += [
        [43, 2001 + i, 2001 + i + j, j + 1, VALUES[i, j], 1e5 + i]
        for i, j in np.argwhere(VALUES > 0)[::-1].tolist()
    ]
    triangle = triangle_from_cells(rows)
    np.testing.assert_array_equal(triangle.cumulative, VALUES)
    assert triangle.exposure[3] == 100_003


@pytest.mark.parametrize(("period", "months"), [("year", 12), ("quarter", 3)])
def test_transactions_are_grouped_by_the_chosen_period(period, months):
    rng, start = np.random.default_rng(0), dt.date(2021, 1, 1)
    days = np.sort(rng.integers(0, 1095, (600, 2)))
    dates = [[start + dt.timedelta(int(day)) for day in pair] for pair in days]
    listing = [
        ["Accident date", "Payment date", "Amount"],
        *([str(a), str(b), 10.0] for a, b in dates),
    ]
    expected = np.zeros((36 // months,) * 2)
    for pair in dates:
        i, t = ((12 * (day.year - 2021) + day.month - 1) // months for day in pair)
        expected[i, t - i :] += 10
    for i, row in enumerate(MAKETRIANGLE(listing, period)[1:]):
        assert row[1:] == [*expected[i, : len(expected) - i], *[""] * i]
