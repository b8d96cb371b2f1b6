"""The simulated truth obeys its identities, and every form of the data holds the same claims."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.histories.forms import GRAINS, Line
from tests.histories.insurer import LOSS_RATIO, Book, Origins

BOOK = Book(seed=1, mean_delay=1.5, growth=0.04, large_loss_month=84)
LINE = Line(BOOK, pd.Period("2012-07", "M"), second="Incurred", has_premium=True)
LINES = [
    *(replace(LINE, grain=grain) for grain in GRAINS),
    replace(LINE, is_underwriting=True),
    replace(LINE, window=48),
]


@pytest.mark.parametrize("line", LINES, ids=str)
def test_the_unpaid_rolls_forward(line):
    then, now = line.truth(99), line.truth(105)
    closing = then.unpaid() + now.cost_since(99) - now.paid_since(99)
    assert now.unpaid() == pytest.approx(closing, abs=0.01)


@pytest.mark.parametrize("line", LINES, ids=str)
def test_the_latest_diagonal_and_the_unpaid_add_up_to_the_cost(line):
    table, truth = line.table(105), line.truth(105)
    latest = table[table["Valuation date"] == "2021-03-31"]
    assert latest["Paid"].sum() + truth.unpaid() == pytest.approx(truth.cost_since(0), abs=1)


@pytest.mark.parametrize("line", LINES, ids=str)
def test_a_wide_triangle_holds_the_long_tables_amounts(line):
    long = line.table(105).groupby("Origin")["Incurred"].agg(list).to_dict()
    _, *rows = line.triangle(105, "Incurred")
    assert {label: [x for x in row if x is not None] for label, *row in rows} == long


def test_a_listing_adds_up_to_the_long_table():
    line = replace(LINE, window=48)
    listing = line.listing(105)
    listing["Incurred"] = listing["Paid"] + listing["Reserve change"]
    year = (pd.to_datetime(listing["Loss date"]) - pd.DateOffset(months=6)).dt.year
    for origin, date, *amounts, _ in line.table(105).to_numpy():
        rows = listing[(year == int(origin[:4])) & (listing["Transaction date"] <= date)]
        assert rows[["Paid", "Incurred"]].sum().tolist() == pytest.approx(amounts, abs=0.01)


def test_a_steady_book_agrees_with_the_closed_forms():
    """Its unpaid is the mean delay's worth of losses, and the delay's transform discounts it."""
    delay, force = 1.5, np.log(1.04)
    line = replace(LINE, book=Book(seed=2, mean_delay=delay))
    truth, yearly = line.truth(144), LOSS_RATIO * line.premium(144)[0][0]
    assert truth.cost_since(132) == pytest.approx(yearly, rel=0.002)
    assert truth.unpaid() == pytest.approx(delay * yearly, rel=0.002)
    discounted = yearly * (1 - (1 + force * delay / 2) ** -2) / force
    assert truth.unpaid(0.04) == pytest.approx(discounted, rel=0.002)


@pytest.mark.parametrize(("months", "earned"), [(6, 1 / 8), (12, 1 / 2), (18, 7 / 8), (24, 1)])
def test_an_underwriting_year_earns_by_the_parallelogram(months, earned):
    shares = Origins(are_underwriting=True).shares
    assert shares[0, :months].sum() / 12 == pytest.approx(earned)


def test_a_large_loss_adds_its_own_amounts_and_no_others():
    paid, case, premium, cost = (BOOK.at(99) - replace(BOOK, large_loss_month=None).at(99)).sum(1)
    assert (paid, case) == pytest.approx(BOOK.large_loss)
    assert (premium, cost) == pytest.approx((0, paid + case))


def test_the_true_tail_takes_the_oldest_origin_to_its_cost():
    line = replace(LINE, book=Book(seed=3, mean_delay=4))
    at_last_age = line.triangle(96, "Paid")[1][-1]
    cost = line.book.payments[:12].sum()
    assert at_last_age * line.truth(96).paid_factor(96) == pytest.approx(cost, rel=1e-4)
