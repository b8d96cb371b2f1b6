import numpy as np
import pytest

from tests.support import random_triangle, standard_triangle
from xlreserve.functions import RESPROB
from xlreserve.models.calibrated.constants import CONSTANTS
from xlreserve.models.calibrated.floor import Floor
from xlreserve.models.calibrated.shapes import error_shapes, normality
from xlreserve.models.catalogue import project
from xlreserve.support.streams import stream
from xlreserve.triangle import Triangle


def settled_book(falls=0.0):
    """Old origins in which almost nothing more is paid."""
    origin, age = np.indices((10, 10))
    rng = np.random.default_rng(3)
    moves = rng.gamma(3, 1000 * 0.3**age) - falls * rng.gamma(3, 1000 * 0.3**age) * (age > 0)
    return Triangle.from_array(np.where(origin + age < 10, moves.cumsum(axis=1), np.nan))


@pytest.mark.parametrize("origin", [2, 3, 4])
def test_an_old_origin_of_a_paid_book_is_seldom_negative(origin):
    given = (settled_book(), None, None, f"origin={origin}")
    projection = project(*given)
    assert projection.std_error > 2 * projection.best_estimate > 0  # a normal gives over 30%
    assert 0.04 < RESPROB(given[0], -0.02 * projection.std_error, *given[1:]) < 0.18


def test_amounts_that_often_fall_keep_more_of_the_normal():
    assert (normality(settled_book()), normality(settled_book(falls=0.9))) == (0, 0.5)


@pytest.mark.parametrize("toward_normal", [0, 0.5])
def test_shapes_keep_the_mean_and_variance_and_are_normal_at_a_low_cv(toward_normal):
    reserves, errors = np.array([10.0, 1, 1, 0, -1, 0]), np.array([2.0, 1, 9, 1, 3, 0])
    shapes = error_shapes(reserves, errors, toward_normal, CONSTANTS)
    assert shapes.mean(axis=1) == pytest.approx(0, abs=1e-12)
    assert shapes.var(axis=1) == pytest.approx(1)
    assert np.quantile(shapes[0], [0.025, 0.975]) == pytest.approx([-1.96, 1.96], abs=0.01)
    assert (shapes[1] ** 3).mean() > 1


@pytest.mark.parametrize("horizon", [None, 2])
def test_trials_have_the_covariances_of_the_formula(horizon):
    fit = project(standard_triangle("raa"), None, None, {"horizon": horizon}).fit
    rng = np.random.default_rng(0)
    weights = np.vstack([fit.cells.by_origin(10), rng.normal(size=(5, len(fit.cells)))])
    variances = fit.noise.variances(weights)
    assert np.diag(weights @ fit.noise.covariances(weights)) == pytest.approx(variances)
    trials = fit.errors.draw_sums(stream(1), fit.errors.innovations(stream(2), 40_000), weights)
    assert trials.var(axis=1) == pytest.approx(variances, rel=0.08)


def test_a_few_cells_drawn_alone_are_distributed_as_in_the_whole():
    fit = project(random_triangle(1, 8, 8, noise=0.5)).fit
    places = np.flatnonzero(fit.cells.period <= 1)
    alone = fit.cell_sampler(places)(stream(1), 40_000)
    whole = fit.draw(stream(2), 40_000)[places]
    for sums in (np.eye(len(places)), np.ones((1, len(places)))):
        ours, theirs = (np.quantile(sums @ t, [0.05, 0.5, 0.95], axis=1) for t in (alone, whole))
        assert np.all(np.abs(ours - theirs) < 0.06 * (sums @ whole).std(axis=1))


def test_the_total_is_what_simulating_the_formula_directly_gives():
    """On a stable book no origin is skewed, so the total is m M + 1.3 sqrt(W) (a normal error)."""
    projection = project(random_triangle(1, 10, 5, noise=0.05))
    fit, z = projection.fit, np.random.default_rng(0).standard_normal((3, 200_000))
    error, log_variance = fit.core.size_and_error[1], fit.systemic_variance
    direct = projection.best_estimate * np.exp(log_variance**0.5 * z[0] - log_variance / 2)
    direct += 1.3 * np.exp(z[1] - 0.5) ** 0.5 * error * z[2]
    levels = [0.05, 0.5, 0.95, 0.995]
    assert projection.distribution.quantile(levels) == pytest.approx(
        np.quantile(direct, levels), rel=0.01
    )


def thin_book(seed, recoveries=0.0):
    """A few claims a year."""
    origin, age = np.indices((10, 10))
    rng = np.random.default_rng(seed)
    moves = rng.poisson(1.5 * 0.6**age) * rng.gamma(0.7, 100, age.shape)
    moves[:, 1:] -= recoveries * moves[:, :-1] * (rng.random((10, 9)) < 0.5)
    return Triangle.from_array(np.where(origin + age < 10, moves.cumsum(axis=1), np.nan))


@pytest.mark.parametrize("seed", range(4))
def test_an_erratic_book_that_has_never_fallen_is_not_forecast_to_fall(seed):
    projection = project(thin_book(seed))
    assert projection.std_error > 0.8 * projection.best_estimate
    assert projection.distribution.quantile(0.05) >= 0
    assert projection.distribution.mean() == pytest.approx(projection.best_estimate, rel=0.03)
    assert projection.distribution.std() == pytest.approx(projection.std_error, rel=0.1)


def test_an_erratic_book_that_has_fallen_may_fall_again():
    assert project(thin_book(0, recoveries=0.8)).distribution.quantile(0.05) < 0


@pytest.mark.parametrize("seed", range(4))
def test_one_small_recovery_does_not_make_a_fall_likely(seed):
    book = thin_book(seed)
    amounts = book.cumulative.copy()
    amounts[np.argmax(amounts[:8, 1]), 2:] = np.nan_to_num(amounts[:8, 1]).max() * 0.99
    projection = project(Triangle.from_array(np.where(book.observed, amounts, np.nan)))
    assert 0 < projection.distribution.cdf(0) < 0.1  # one floor below zero gives 18% to 57%
    assert projection.distribution.mean() == pytest.approx(projection.best_estimate, rel=0.03)
    assert projection.distribution.std() == pytest.approx(projection.std_error, rel=0.15)


@pytest.mark.parametrize("depth", [0.07, 0.33, 1.1, 50])
def test_the_floor_keeps_each_shapes_mean_and_variance(depth):
    shapes = error_shapes(np.array([10.0, 1, 1]), np.array([2.0, 1, 9]), 0, CONSTANTS)
    floored = Floor.of(shapes).apply(shapes, np.full(shapes.shape[1], depth))
    assert floored.mean(axis=1) == pytest.approx(0, abs=1e-3)
    assert floored.var(axis=1) == pytest.approx(1, abs=5e-3)
    assert floored.min() >= -depth
    assert depth < 12 or floored == pytest.approx(shapes)
