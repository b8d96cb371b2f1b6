from dataclasses import replace

import numpy as np
import pytest

from tests.support import entry, random_triangle
from xlreserve.analysis.correlation import read_correlation, residual_correlation
from xlreserve.errors import InputError
from xlreserve.functions import PORTFOLIO
from xlreserve.triangle import Triangle


def lines(seed, correlation, count=2, size=10):
    """Triangles that follow Mack's model, with this correlation between their errors."""
    rng = np.random.default_rng(seed)
    shared, *own = rng.standard_normal((count + 1, size, size))
    found = []
    for errors in correlation**0.5 * shared + (1 - correlation) ** 0.5 * np.array(own):
        amounts = np.full((size, size), 1000.0)
        for age in range(1, size):
            before = amounts[:, age - 1]
            amounts[:, age] = before + (before + 3 * before**0.5 * errors[:, age]) / age**2
        amounts[np.indices(amounts.shape).sum(axis=0) >= size] = np.nan
        origins, ages = ([str(start + i) for i in range(size)] for start in (2001, 1))
        found.append(Triangle.from_array(amounts, origins, ages))
    return found


@pytest.mark.parametrize(("truth", "count"), [(0, 2), (0.6, 2), (0.3, 6)])
def test_the_estimate_is_centred_on_the_truth_and_its_error_is_its_spread(truth, count):
    found = [residual_correlation(lines(seed, truth, count)) for seed in range(150)]
    for estimates, errors in (
        np.array([(each.average, each.average_error) for each in found]).T,
        np.array([(each.matrix[0, 1], each.errors[0, 1]) for each in found]).T,
    ):
        assert estimates.mean() == pytest.approx(truth, abs=0.04)
        assert errors.mean() == pytest.approx(estimates.std(), rel=0.25)


def test_lines_are_matched_by_date_whatever_their_history_and_currency():
    (whole,) = lines(1, 0, count=1, size=14)
    recent = Triangle.from_array(7 * whole.cumulative[3:, :11], whole.origins[3:], whole.ages[:11])
    measured = residual_correlation([whole, recent, whole.earlier(1)])
    assert measured.matrix.min() > 0.8


def test_quarterly_development_is_added_up_to_meet_an_annual_line():
    (annual,) = lines(2, 0, count=1)
    steps = np.repeat(annual.incremental / 4, 4, axis=1).cumsum(axis=1)
    ages = [str(3 * (k + 1)) for k in range(40)]
    quarterly = replace(Triangle.from_array(steps, annual.origins, ages, step=4), period_months=3)
    assert residual_correlation([annual, quarterly]).average > 0.9


def test_a_line_that_cannot_be_measured_takes_the_average():
    still = Triangle.from_array(np.where(lines(0, 0)[0].observed, 5.0, np.nan))
    triangles = [*lines(3, 0.5), still]
    measured = residual_correlation(triangles)
    assert measured.matrix[0, 2] == measured.average == pytest.approx(measured.matrix[0, 1])
    assert np.isnan(measured.errors[0, 2])
    assert np.linalg.eigvalsh(read_correlation("Measured", "abc", triangles))[0] > -1e-8
    assert residual_correlation(triangles[1:]) is residual_correlation(triangles[:1]) is None
    with pytest.raises(InputError, match="cannot be measured"):
        read_correlation("measured", "ab", lines(0, 0.5, size=4))


def test_a_portfolio_takes_the_measured_matrix():
    triangles = [random_triangle(seed) for seed in range(3)]
    matrix = residual_correlation(triangles).matrix.tolist()
    margins = [
        entry(PORTFOLIO(0.9, given, None, None, *triangles), "Total", "Allocated margin")
        for given in ("measured", matrix, 0.5)
    ]
    assert margins[0] == pytest.approx(margins[1]) != margins[2]
