"""Listings of claims' balances that are small enough to add up by hand."""

import pytest

from xlreserve.functions import MAKETRIANGLE


def amounts(table):
    return [[cell for cell in row[1:] if isinstance(cell, float)] for row in table[1:]]


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_of_two_balances_on_one_day_the_later_in_the_listings_order_counts(order):
    headings = ["Claim number", "Loss date", "Transaction date", "Paid to date"]
    rows = [
        ["A", "2021-02-01", "2021-03-01", 100.0],
        ["A", "2021-02-01", "2021-12-31", 150.0],
        ["A", "2021-02-01", "2021-12-31", 400.0],
        ["A", "2021-02-01", "2022-06-30", 500.0],
        ["A", "2021-02-01", "2023-06-30", 550.0],
        ["B", "2022-05-01", "2022-07-01", 70.0],
        ["B", "2022-05-01", "2023-12-31", 80.0],
        ["B", "2022-05-01", "2023-12-31", 200.0],
        ["C", "2023-04-01", "2023-09-01", 30.0],
    ]
    triangle = MAKETRIANGLE([headings, *rows[::order]], "year")
    assert amounts(triangle) == [[400, 500, 550], [70, 200], [30]]


def test_a_claim_that_misses_a_snapshot_has_its_whole_case_reserve_when_it_returns():
    listing = [
        ["Claim number", "Loss date", "Valuation date", "Case reserve"],
        ["A", "2021-02-01", "2021-12-31", 1000.0],
        ["A", "2021-02-01", "2023-12-31", 600.0],
        ["B", "2021-08-01", "2021-12-31", 300.0],
        ["B", "2021-08-01", "2022-12-31", 200.0],
        ["B", "2021-08-01", "2023-12-31", 50.0],
        ["C", "2022-05-01", "2022-12-31", 700.0],
        ["C", "2022-05-01", "2023-12-31", 400.0],
        ["D", "2023-04-01", "2023-12-31", 900.0],
    ]
    triangle = MAKETRIANGLE(listing, "year", "segment=case reserves")
    assert amounts(triangle) == [[1000 + 300, 200, 600 + 50], [700, 400], [900]]
