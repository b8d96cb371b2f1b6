"""Valuations between year-ends, worked by hand from the formulas in the manual.

The inputs of each calculation are the year-end's figures, which other tests check against papers.
"""

import numpy as np
import pytest

import xlreserve
from tests.release import books
from tests.support import column
from xlreserve.fitting.pipeline import read
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.functions import RESCASH, RESERVE, RESPROB

YEAR_END = books.triangles(0)[0]


def by_origin(table, heading):
    return np.array(column(table, heading)[:-1], float)


def common_correlation(table):
    """The one correlation between origins that gives the total its standard error."""
    errors, total = by_origin(table, "Std error"), column(table, "Std error")[-1]
    return (total**2 - errors @ errors) / (errors.sum() ** 2 - errors @ errors)


def with_latest(cells, change):
    """The range with `change[i]` added to the latest amount of each of its first origins."""
    cells = [list(row) for row in cells]
    for row, amount in zip(cells[1:], change, strict=False):
        row[max(j for j in range(1, len(row) - 1) if row[j] is not None)] += float(amount)
    return cells


def as_expected(months):
    """The book that many months after the year-end, if each origin has paid what was expected."""
    cells = books.triangles(months)[0]
    today = by_origin(RESERVE(cells, "mack"), "Latest")[:-1]
    return with_latest(cells, expected_paid(months) - today)


def expected_progress(months):
    """The share of its current step that the interpolation gives each of the year-end's origins."""
    grid = development_grid(read(books.triangles(months)[0], None, {}))
    return grid.expected_progress[0][:-1]


def expected_paid(months):
    then = RESERVE(YEAR_END, "mack")
    latest, ultimates = by_origin(then, "Latest"), by_origin(then, "Ultimate")
    # In a year, each origin will be as far developed as the one before it is now.
    shares = latest / ultimates
    return latest + expected_progress(months) * (np.append(1, shares[:-1]) - shares) * ultimates


@pytest.mark.parametrize("months", [3, 6, 9])
def test_an_error_moves_in_a_straight_line_towards_that_of_the_origin_before(months):
    """The part that origins share moves in standard errors, and the rest in variances."""
    then = RESERVE(YEAR_END, "mack")
    errors, ultimates = by_origin(then, "Std error"), by_origin(then, "Ultimate")
    start, end = errors[1:], errors[:-1] * ultimates[1:] / ultimates[:-1]
    assert (end < start).all()
    x, correlation = months / 12, common_correlation(then)
    shared, own = ((1 - x) * start + x * end) ** 2, (1 - x) * start**2 + x * end**2

    today = by_origin(RESERVE(as_expected(months), "mack"), "Std error")[1:-1]
    assert today == pytest.approx(np.sqrt(correlation * shared + (1 - correlation) * own))


@pytest.mark.parametrize("months", [3, 6, 9])
def test_a_surprise_reaches_other_origins_through_the_fit_to_the_next_year_end(months):
    """The GLM of power 1 is the chain ladder, so its fit to the next year-end can be worked out.

    A surprise in 2023 changes the age-to-age factor from 24 to 36 months. It thus reaches 2024
    only through that fit, whose weight is 1 - (1 - x)^2 after the share x of the year.
    """
    planned, surprise = as_expected(months), 200.0
    before = RESERVE(planned, "glm", None, "power=1")
    after = RESERVE(with_latest(planned, [0, 0, 0, 0, 0, surprise]), "glm", None, "power=1")
    ultimates = by_origin(RESERVE(YEAR_END, "mack"), "Ultimate")
    at_24, at_36 = (np.array(column(YEAR_END, age), float) for age in (24.0, 36.0))
    factor = at_36[:5].sum() / at_24[:5].sum()
    # The interpolation takes its share of a variance that makes the surprise at most two errors.
    x, progress, rise = months / 12, expected_progress(months)[5], (factor - 1) * at_24[5]
    error = 0.25 * abs(progress - x) + 0.1 * x * (1 - x)
    sigma2 = at_24[:5] @ (at_36[:5] / at_24[:5] - factor) ** 2 / 4
    doubt = (error * rise) ** 2
    timing = surprise * doubt / max(doubt + progress * sigma2 * at_24[5], (surprise / 2) ** 2)
    paid_today = (by_origin(before, "Latest")[5] + timing) / ultimates[5]
    paid_at_year_end = factor * at_24[5] / ultimates[5]
    # By Benktander's rule the ultimate moves by 2 - g times the rest, and part of that is due.
    by_year_end = (surprise - timing) * (1 + (2 - paid_today) * (paid_at_year_end - paid_today))
    refitted = ultimates[6] * by_year_end / (factor * at_24[:6].sum())

    moved = by_origin(after, "Ultimate")[6] - by_origin(before, "Ultimate")[6]
    assert moved == pytest.approx((1 - (1 - months / 12) ** 2) * refitted, rel=1e-4)


@pytest.mark.parametrize("earned", [0.5, 0.8])
def test_the_earned_part_of_an_origin_keeps_more_than_its_share_of_the_error(earned):
    """The error shrinks with the reserve, and e (1 - e) of an origin's own variance is added."""
    whole = RESERVE(YEAR_END, "mack")
    part = RESERVE(YEAR_END, "mack", None, f"earned=1,1,1,1,1,1,{earned}")
    errors, ultimates = by_origin(whole, "Std error"), by_origin(whole, "Ultimate")
    reserve = by_origin(whole, "Reserve")[-1]
    shrunk = errors[-1] * (reserve - (1 - earned) * ultimates[-1]) / reserve
    own = (1 - common_correlation(whole)) * (errors[-2] * ultimates[-1] / ultimates[-2]) ** 2

    expected = np.sqrt(shrunk**2 + earned * (1 - earned) * own)
    assert by_origin(part, "Std error")[-1] == pytest.approx(expected)


def test_a_tail_factor_is_the_same_share_of_an_earned_ultimate_as_of_a_whole_one():
    table = RESERVE(YEAR_END, "mack", None, "earned=1,1,1,1,1,0.9,0.5; tail=1.25")
    assert by_origin(table, "Of which tail") == pytest.approx(by_origin(table, "Ultimate") / 5)


def test_a_quarters_payments_are_placed_on_half_the_width_of_the_signed_year(tmp_path):
    """A quarter has a quarter of a year's variance, so its surprise counts twice in a year's."""
    signed = tmp_path / "december.xlsx"
    xlreserve.review(YEAR_END, model="mack").save(signed)
    march = with_latest(as_expected(3), [0, 0, 0, 0, 0, 0, 200])
    (tables,) = xlreserve.review(march, signed).lines.values()
    found = tables["Actual against expected"].iloc[0]

    next_year = RESCASH(YEAR_END, "mack")[1][1]
    in_a_year = next_year + 2 * found["Paid less expected"]
    expected = RESPROB(YEAR_END, in_a_year, "mack", None, "period=1")
    assert 0.7 < expected < 0.95
    assert found["Where paid fell"] == pytest.approx(expected, abs=0.005)
