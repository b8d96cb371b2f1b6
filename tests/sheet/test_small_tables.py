"""Curves, indexes, weights, correlations and tables of lines, as people lay them out."""

import numpy as np
import pandas as pd
import pytest

import xlreserve
from xlreserve.analysis.correlation import read_correlation
from xlreserve.errors import XlreserveError
from xlreserve.selection.projections import find_method
from xlreserve.selection.weighted.table import read_weights
from xlreserve.sheet.curves import read_curve
from xlreserve.sheet.options import options_text, parse_options
from xlreserve.sheet.records import read_records
from xlreserve.support.samples import sample_cells

pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.XlreserveWarning")
SPOT = [0.02, 0.03, 0.035, 0.04, 0.045]


def cells(text):
    def cell(field):
        try:
            return float(field)
        except ValueError:
            return field or None

    return [[cell(field) for field in line.split(",")] for line in text.split("/")]


def layouts(text):
    """The table as given, across, reversed, and with a title, gaps and remarks."""
    rows = cells(text)
    yield rows
    yield [list(column) for column in zip(*rows, strict=True)]
    yield [rows[0], *rows[:0:-1]]
    yield [row[::-1] for row in rows]
    remarks = ["Remarks", "as agreed", *[None] * len(rows)]
    wide = [[None, r[0], None, *r[1:], remark] for r, remark in zip(rows, remarks, strict=False)]
    yield [["Assumptions for the year-end"], [], *wide[:2], [], *wide[2:], [], ["Source: finance"]]


@pytest.mark.parametrize(
    "text",
    [
        "Term,Rate/1,2%/2,3%/5,4.5%",
        "Term,Rate/1,0.02/2,0.03/5,0.045",
        "Term,Rate/1,2/2,3/5,4.5",
        "Term (months),Spot rate (%)/12,2/24,3/60,4.5",
        "Term,Rate (%)/1,2%/2,3%/5,4.5%",
        "Term,Rate (%)/1,0.02/2,0.03/5,0.045",
        "Term,Rate/12,2%/24,3%/60,4.5%",
        "Tenor,Yield (bp)/6M,150/12M,200/2Y,300/5 years,450",
        f"Year,Discount factor/0,1/1,{1.02**-1}/2,{1.03**-2}/5,{1.045**-5}",
        "Maturity,Forward rate,Spot rate/1,2%,2%/2,4%,3%/5,5.5%,4.5%",
    ],
)
def test_a_curve_is_the_same_in_every_layout(text):
    for rows in layouts(text):
        assert read_curve("curve", rows) == pytest.approx(SPOT), rows


def test_a_heading_or_a_title_gives_the_unit():
    for heading in ("Term,Spot rate (%)", "Spot rates in per cent/Term,EUR"):
        curve = read_curve("curve", cells(f"{heading}/1,0.31/2,0.45"))
        assert curve == pytest.approx([0.0031, 0.0045])
        assert "0.31% at the first term" in curve.notes[-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Term,Rate/1,0.31/2,0.45/5,0.8", "unit of the rate 0.8"),
        ("Term,Rate/1,0.98/2,0.94/5,0.8", "could be discount factors"),
        ("Term,Forward rate/1,2%/2,3%", "forward rates"),
        ("Term,Discount factor/1,1.02/2,1.06", "do not fall from 1"),
        ("Term,Rate/3,2%/6,3%/12,4%", "months or years"),
        ("Term,EUR,USD/1,2%,3%/2,3%,4%", "'EUR', 'USD'"),
        ("Year,Rate/2025,2%/2026,3%", "after the valuation date"),
        ("Term,Rate/1,/2,/5,", "no column of rates"),
        ("Bond,Rate/short,2%/long,3%", "is no term"),
        ("Term,Rate/1,2%/2,/3,4%", "is blank"),
    ],
)
def test_an_ambiguous_curve_is_an_error(text, cause):
    with pytest.raises(XlreserveError, match=cause):
        read_curve("curve", cells(text))


def test_the_option_discount_takes_a_table_in_cells_or_in_python():
    paid = sample_cells("book_motor_paid")
    right = xlreserve.fit(paid, "mack", discount=SPOT).to_frame()
    frame = pd.DataFrame({"Months": [12, 24, 60], "Rate (%)": [2, 3, 4.5]})
    for given in (frame, frame.set_index("Months"), frame.set_index("Months")["Rate (%)"]):
        found = xlreserve.fit(paid, "mack", discount=given)
        pd.testing.assert_frame_equal(found.to_frame(), right)
        assert any("terms of 1 to 5 years" in note for note in found.notes)
    given = parse_options(cells("discount,Term,Rate/,1,2%/,2,3%/window,5,"))
    assert options_text(given) == "discount=0.02, 0.03; window=5"
    with pytest.raises(XlreserveError, match="look like discount factors"):
        xlreserve.fit(paid, "mack", discount=[0.98, 0.94, 0.9])


def test_an_index_is_put_in_order_of_time():
    frame = pd.DataFrame({"CPI": [109, 100, 104]}, [2023, 2021, 2022])
    for rows in (*layouts("Year,Index,Change/2021,100,2%/2022,104,4%/2023,109,5%"), frame):
        assert parse_options({"inflation_index": rows})["inflation_index"] == (100, 104, 109), rows
    with pytest.raises(XlreserveError, match="rates of change"):
        parse_options({"inflation_index": cells("Year,Inflation (%)/2021,3/2022,4")})


@pytest.mark.parametrize("weights", ["0.75,0.25/2022,0,1", "75,25/2022,0,100"])
def test_weights_are_the_same_in_every_layout(weights):
    for rows in layouts(f"Origin,mack,bf/2021,{weights}"):
        found = read_weights(rows, find_method)
        mack = found.methods.index(find_method("mack"))
        by_origin = {x: row[mack] for x, row in zip(found.origins, found.rows, strict=True)}
        assert by_origin == {"2021": 0.75, "2022": 0}, rows
    assert read_weights(cells("Method,Weight/mack,0.75/bf,0.25"), find_method).rows == (
        (0.75, 0.25),
    )


@pytest.mark.parametrize(
    "text",
    [
        ",a,b,c/a,1,0.2,0.3/b,0.2,1,0.4/c,0.3,0.4,1",
        "Line,a,b,c/a,100,,/b,20,100,/c,30,40,100",
    ],
)
def test_correlations_are_the_same_in_every_layout(text):
    right = np.array([[1, 0.4, 0.3], [0.4, 1, 0.2], [0.3, 0.2, 1]])
    for rows in (*layouts(text), cells("a,b,c/1,0.2,0.3/0.2,1,0.4/0.3,0.4,1")):
        assert read_correlation(rows, "cba") == pytest.approx(right), rows


def test_a_table_of_lines_is_the_same_in_every_layout():
    for rows in layouts("Line,Triangle,Booked/Motor,a.csv,5/Fire,b.csv,7"):
        records = read_records("lines", rows, ["triangle"], ["line", "triangle", "booked"])
        assert {x["line"]: x["triangle"] for x in records} == {"Motor": "a.csv", "Fire": "b.csv"}
