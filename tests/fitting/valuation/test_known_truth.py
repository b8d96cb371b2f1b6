"""Timing, tails and interpolation, on simulated books whose future payments are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import expon

import xlreserve
from tests.histories.forms import Line
from tests.histories.insurer import Book
from tests.release import books
from tests.support import column
from xlreserve.analysis.correlation import residual_correlation
from xlreserve.errors import InputError
from xlreserve.fitting.pipeline import read
from xlreserve.fitting.valuation.interpolation import progress
from xlreserve.functions import RESERVE, RESMETHODS, RESMOVEMENT
from xlreserve.triangle import Triangle


def line(mean_delay, **form):
    return Line(Book(1, mean_delay), pd.Period("2012-01", "M"), second="Incurred", **form)


def cells(book, time, amount="Paid"):
    table = book.table(time)[["Origin", "Valuation date", amount]]
    origin = "Underwriting year" if book.is_underwriting else "Accident year"
    return [[origin, "Valuation date", amount], *table.to_numpy().tolist()]


def total(table, heading):
    return column(table, heading)[-1]


@pytest.mark.parametrize(("time", "is_underwriting"), [(60, True), (63, False)])
def test_a_review_discounts_earned_exposure_as_it_is_really_paid(time, is_underwriting):
    book = line(0.5, grain="quarterly diagonals", is_underwriting=is_underwriting)
    earned, truth = "underwriting" if is_underwriting else "true", book.truth(time)
    board = xlreserve.review(book.rows(time), earned=earned, discount=0.05, trials=1000).board
    discount = truth.unpaid() - truth.unpaid(0.05)
    assert board["Discount"].iloc[-1] == pytest.approx(discount, rel=0.05)


@pytest.mark.parametrize("model", [None, "calibrated", "munich", "glm"])
@pytest.mark.parametrize("is_curve", [False, True])
def test_a_tail_is_counted_once_between_year_ends(model, is_curve):
    book = line(6)
    tail = "exponential" if is_curve else book.truth(129).paid_factor(120)

    def ultimates(time):
        paid, incurred = (cells(book, time, each) for each in ("Paid", "Incurred"))
        table = RESERVE(paid, model, None, f"earned=true; tail={tail}; trials=200", incurred)
        return sum(column(table, "Ultimate")[:10])

    assert ultimates(129) == pytest.approx(ultimates(120), abs=0.01 * book.truth(129).unpaid())


def test_a_true_tail_shows_no_development_in_the_roll_forward():
    book = line(6)
    truth = book.truth(120)
    table = RESMOVEMENT(cells(book, 120), "mack", None, f"tail={truth.paid_factor(120)}")
    assert abs(total(table, "Experience") + total(table, "Assumptions")) < 0.002 * truth.unpaid()


def test_the_interpolation_follows_fast_reporting_with_slow_development():
    def developed(age):
        delays = age - (np.arange(1000) + 0.5) / 1000
        return np.mean(0.7 * expon.cdf(delays, scale=0.15) + 0.3 * expon.cdf(delays, scale=2))

    pattern = np.array([developed(age) for age in range(1, 9)])
    known = np.add.outer(range(8), range(8)) < 8
    shares = progress(Triangle.from_array(np.where(known, pattern, np.nan)), 4)
    assert shares[0, 1] == pytest.approx(developed(0.25) / pattern[0], rel=0.1)
    second = (developed(1.25) - pattern[0]) / (pattern[1] - pattern[0])
    assert shares[1, 1] == pytest.approx(second, abs=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_noise_in_the_link_ratios_does_not_bend_the_first_year(seed):
    """A chain ladder divides by this share, so half of it gives a reserve of twice the truth."""
    _, incurred, _ = books.development(seed)
    known = np.add.outer(range(7), range(7)) < 7
    shares = progress(Triangle.from_array(np.where(known, incurred[:7, 3:28:4], np.nan)), 4)
    assert 0.5 < shares[0, 1] / (incurred[:, 0].sum() / incurred[:, 3].sum()) < 2


@pytest.mark.parametrize("time", [99, 102])
@pytest.mark.parametrize("amount", ["Paid", "Incurred"])
def test_underwriting_years_are_interpolated_by_their_own_earning_pattern(time, amount):
    book = line(0.5, is_underwriting=True)
    table = RESERVE(cells(book, time, amount), "mack", None, "earned=underwriting")
    truth = book.truth(time)
    ultimate = total(RESERVE(cells(book, time), "mack"), "Latest") + truth.unpaid()
    assert total(table, "Ultimate") == pytest.approx(ultimate, abs=0.025 * truth.unpaid())


def test_going_back_to_a_date_without_a_diagonal_names_the_dates_that_exist():
    with pytest.raises(InputError, match=r"30 Sep 2019.*31 Dec 2019.*31 Dec 2018"):
        RESMOVEMENT(cells(line(1.5), 105), "mack", None, "periods_back=1y")


def test_selected_factors_on_two_diagonals_can_be_rolled_forward():
    paid = [
        ["Origin", 12, 24, 36],
        [2022, None, 150, 165],
        [2023, 100, 160, None],
        [2024, 90, None, None],
    ]
    table = RESMOVEMENT(paid, "mack", None, "factors=1.5, 1.1")
    assert column(table, "Expected")[1] == pytest.approx(50)
    assert column(table, "Experience")[1] == pytest.approx(11)


@pytest.mark.parametrize("other", ["", "; paid_tail=1.2"])
def test_a_model_of_both_triangles_takes_the_incurred_tail(other):
    paid, incurred = (cells(line(3), 96, each) for each in ("Paid", "Incurred"))
    alone = RESERVE(paid, "combined", None, "incurred_tail=1.03; trials=200", incurred)
    methods = RESMETHODS(paid, None, None, f"incurred_tail=1.03{other}", incurred)
    assert total(methods, "Combined") == pytest.approx(total(alone, "Ultimate"))


@pytest.mark.parametrize("time", [120, 123, 129])
@pytest.mark.parametrize("grain", ["quarterly diagonals", "accident quarters"])
def test_the_same_claims_in_two_grains_are_highly_correlated(time, grain):
    annual = line(2)
    books = annual, replace(annual, grain=grain)
    measured = residual_correlation([read(cells(x, time), None, {}) for x in books])
    assert measured.average > 0.7
