"""Year-ends with later diagonals, in each layout in which people keep them."""

import numpy as np
import pytest

from tests.claims import Claims
from xlreserve.errors import InputError
from xlreserve.fitting.pipeline import read
from xlreserve.fitting.valuation.grid import development_grid

CLAIMS = Claims.draw(years=7, yearly=300)
YEAR_ENDS = [1, 2, 3, 4, 5, 6]
LATER = [[6 + 1 / 12], [6.25], [6.5], [6.25, 6.5, 6.75], [6 + 10 / 12]]


def long_table(later):
    table = CLAIMS.table([*YEAR_ENDS, *later]).drop(columns=["Line", "Incurred"])
    dates = table["Valuation date"]
    table["Age"] = [
        12 * (d.year - y) + d.month for d, y in zip(dates, table["Accident year"], strict=True)
    ]
    return table.assign(**{"Valuation date": dates.astype(str)})


def cells(table):
    return [
        list(table.columns),
        *table.astype(object).where(table.notna(), None).to_numpy().tolist(),
    ]


def wide(table, across):
    return cells(table.pivot(index="Accident year", columns=across, values="Paid").reset_index())


def assert_same(found, wanted):
    assert found.dates.valuation_date() == wanted.dates.valuation_date()
    assert found.latest.tolist() == wanted.latest.tolist()
    regular, known = development_grid(found).regular, development_grid(wanted).regular
    assert regular.ages == known.ages == ("12", "24", "36", "48", "60", "72")
    np.testing.assert_array_equal(regular.cumulative, known.cumulative)


@pytest.mark.parametrize("later", LATER)
def test_every_layout_gives_the_same_triangle(later):
    table = long_table(later)
    by_date = read(cells(table.drop(columns="Age")), None, {})
    assert development_grid(by_date).elapsed == pytest.approx(later[-1] - 6)
    steps = table.assign(Paid=table.groupby("Accident year")["Paid"].diff().fillna(table["Paid"]))
    for layout, options in [
        (cells(table.drop(columns="Valuation date")), {}),
        (cells(steps.drop(columns="Age")), {"incremental": True}),
        (wide(table, "Age"), {}),
        (wide(table, "Age"), {"blanks": "zero"}),
        (wide(table, "Valuation date"), {}),
    ]:
        assert_same(read(layout, None, options), by_date)


@pytest.mark.parametrize("time", [6 + 1 / 12, 6.25, 6.5, 6.75])
def test_a_last_diagonal_under_the_year_ends_headings(time):
    table = long_table([time])
    sheet = wide(table.assign(Age=-(-table["Age"] // 12) * 12), "Age")
    found = read(sheet, None, {"valuation_date": table["Valuation date"].iloc[-1]})
    assert_same(found, read(cells(table.drop(columns="Age")), None, {}))
    assert any("was taken as valued at" in note for note in found.notes)


def test_other_uneven_ages_are_still_refused():
    sheet = [
        ["Year", 6, 12, 24, 36],
        [2020, 1, 2, 3, 4],
        [2021, 1, 2, 3, None],
        [2022, 1, 2, None, None],
    ]
    with pytest.raises(InputError, match="not evenly spaced"):
        read(sheet, None, {})


def test_premium_earned_to_each_date_gives_the_latest():
    table = long_table([6.25, 6.5])
    table["Premium"] = 1200 * np.minimum(table.pop("Age") / 12, 1)
    assert read(cells(table), None, {}).exposure.tolist() == [1200] * 6 + [600]
    assert read(cells(table), None, {"valuation_date": "2020-03-31"}).exposure[-1] == 300
    table["Premium"] = table["Premium"].to_numpy()[::-1]
    assert read(cells(table), None, {}).exposure is None
