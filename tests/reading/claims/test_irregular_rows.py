"""Listings with a corrected date of loss, or with case reserves that have no date."""

import numpy as np
import pytest

import xlreserve

pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.XlreserveWarning")
HEADINGS = ["Claim number", "Loss date", "Transaction date"]
DATES = [
    [f"K{year}{month}", f"{year}-0{month}-11", f"{paid}-12-{20 + month}"]
    for year in range(2020, 2024)
    for month in range(1, 9)
    for paid in range(year, 2024)
]
PAID = [[*HEADINGS, "Paid"], *([*row, 100.0] for row in DATES)]
UNDATED = [[f"K2023{month}", f"2023-0{month}-11", None] for month in (1, 2, 3)]


def read(rows):
    return xlreserve.fit(rows, "mack").triangle


def test_a_claim_with_two_dates_of_loss_is_named():
    rows = [*PAID, ["K20221", "2023-02-11", "2023-12-30", 100.0]]
    assert any("K20221 has more than one" in x for x in read(rows).notes)
    assert not any("more than one" in x for x in read(PAID).notes)


@pytest.mark.parametrize("heading", ["Status", "Transaction type", None])
def test_undated_case_reserves_leave_the_payments_as_they_are(heading):
    rows = [[*HEADINGS, "Paid", "Outstanding"], *([*row, 100.0, None] for row in DATES)]
    rows += [[*row, None, 500.0] for row in UNDATED]
    if heading:
        rows = [[*HEADINGS, heading, "Amount"], *([*row, "Paid", 100.0] for row in DATES)]
        rows += [[*row, "Outstanding", 500.0] for row in UNDATED]
    found = read(rows)
    np.testing.assert_array_equal(found.cumulative, read(PAID).cumulative)
    assert any("Case reserves of 1,500, on 3 rows" in note for note in found.notes)


def test_a_payment_still_needs_its_date():
    with pytest.raises(xlreserve.XlreserveError, match="date"):
        read([*PAID, [*UNDATED[0], 500.0]])
