"""Each quicker route to a figure gives what the plain one does."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.two_triangles import simulated_claims, with_incurred
from tests.support import random_triangle
from xlreserve.analysis.ranking import rank
from xlreserve.analysis.scoring import scores
from xlreserve.distributions.student import sample_each
from xlreserve.distributions.z_eff import z_eff
from xlreserve.fitting.projection import simulate_together
from xlreserve.models.catalogue import CATALOGUE, find_model, project
from xlreserve.models.kim.recursion import Lags, Recursion
from xlreserve.support import cache
from xlreserve.support.streams import last_normals, later_normals, shared_normals, stream, together

BOOK = random_triangle(3, 12, 9)
OWN_TRIALS = ("calibrated", "clark", "glm", "csr")
"""The first three draw a few cells afresh; csr's chains take long to run."""
VARIANTS = [
    *((model.name, "") for model in CATALOGUE if model.name not in OWN_TRIALS),
    ("mack", "average=regression"),
    ("mack", "horizon=2"),
    ("wacek", "errors=logt"),
    ("wacek", "next_origin=2013"),
    ("verrall", "estimator=ml"),
    ("doray", "errors=weibull"),
    ("combined", "horizon=1"),
]


def assert_samples_its_own_cells(fit):
    early = np.flatnonzero(fit.cells.period <= 3)
    for places in (early, early[early % 3 == 1]):
        whole = fit.draw(stream(5), 50)[places]
        np.testing.assert_allclose(fit.cell_sampler(places)(stream(5), 50), whole, 1e-9, 1e-9)


@pytest.mark.parametrize(("model", "options"), VARIANTS)
def test_a_few_cells_have_the_trials_that_they_have_among_all(model, options):
    both = find_model(model).fit_class.needs_incurred
    assert_samples_its_own_cells(
        project(with_incurred(BOOK) if both else BOOK, model, None, options).fit
    )


@pytest.mark.parametrize("model", ["mack", "kreps", "wacek", "combined"])
def test_so_do_those_of_annual_origins_by_quarter_with_open_case_reserves(model):
    pair, _ = simulated_claims(1, 20_000, 12, 3, years=5)
    fit = project(with_incurred(pair), model).fit
    assert fit.open_case
    assert_samples_its_own_cells(fit)


@pytest.mark.parametrize("model", ["clark", "glm"])
def test_cells_drawn_afresh_have_the_models_mean_and_error(model):
    fit = project(BOOK, model).fit
    chosen = (fit.cells.period <= 2) & (fit.cells.age < 9)
    totals = fit.cell_sampler(np.flatnonzero(chosen))(stream(1), 40_000).sum(axis=0)
    assert totals.mean() == pytest.approx(fit.expected[chosen].sum(), rel=0.002)
    assert totals.var() == pytest.approx(fit.variances(1.0 * chosen[None])[0], rel=0.03)


@pytest.mark.parametrize("options", ["", "window=6; exclude=2003:4, 2010:1"])
def test_the_bootstraps_running_sums_are_its_loadings(options):
    triangle = random_triangle(1, 30, 26)
    amounts = triangle.cumulative.copy()
    amounts[:, 20:] -= (amounts[:, 20] - amounts[:, 19])[:, None]
    amounts[:, 20] = np.where(np.isnan(amounts[:, 20]), np.nan, amounts[:, 19])
    resampler = project(replace(triangle, cumulative=amounts), "odp", None, options).fit.resampler
    residuals = stream(1).standard_normal((len(resampler.origin), 7))
    assert resampler._is_sparse
    sums = resampler._sums(residuals)
    np.testing.assert_allclose(np.vstack(sums), resampler.loadings @ residuals, atol=1e-10)
    # A gamma of shape 0 takes no random number, so a trace of rounding would shift the stream.
    assert not sums[1][19].any()


def test_kims_one_response_gives_every_cells_variance():
    future = np.add.outer(np.arange(45), np.arange(36)) >= 45
    recursion = Recursion(future, Lags((1, 3), (1, 2)), np.array([0.4, -0.2, 0.5, 0.1]))
    responses = recursion.propagate(np.eye(recursion.size))
    np.testing.assert_allclose(recursion.unit_variances(), (responses**2).sum(axis=1), rtol=1e-12)


def test_a_large_two_way_model_has_the_error_and_leverage_of_dense_algebra():
    fit = project(random_triangle(2, 48, 48), "verrall-dynamic").fit
    quick, weights = fit.forecast, stream(1).random((2, len(fit.cells)))
    assert quick.factors
    plain = replace(quick, factors=None)
    np.testing.assert_allclose(quick.variances(weights), plain.variances(weights), rtol=1e-11)
    assert fit.regression.parameter_count == pytest.approx(fit.regression.leverage.sum())


def test_a_large_unbiased_model_matches_its_trials_to_its_error():
    unbiased = project(random_triangle(2, 48, 48, noise=0.5), "verrall").fit.unbiased
    (lognormals, shrink), total = unbiased._matched_to_total, np.ones((1, len(unbiased.means)))
    reached = shrink**2 * replace(lognormals, factors=None).variances(total)
    np.testing.assert_allclose(reached, unbiased.variances(total), rtol=1e-9)


@pytest.mark.parametrize(
    ("model", "options"),
    [("calibrated", "discount=4%"), ("odp", ""), ("bf", "tail=1.1"), ("wacek", ""), ("mack", "")],
)
@pytest.mark.parametrize("triangle", [BOOK, with_incurred(BOOK)])
def test_horizons_simulated_together_have_the_trials_that_they_have_alone(model, options, triangle):
    projection = project(triangle, model, None, f"trials=300; {options}")
    views = [projection.at_horizon(periods) for periods in (1, 2, 20)]
    simulate_together(views)
    for view in views:
        alone = view.weights @ view.trials.run(view.fit.draw)
        jointly = view.distribution_of(view.weights).ordered
        np.testing.assert_allclose(jointly, np.sort(alone), rtol=1e-10)


@pytest.mark.parametrize("side", [12, 36])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        *((model, "") for model in ("kreps", "wacek", "pic", "verrall", "verrall-dynamic")),
        ("wacek", "horizon=3"),
        ("wacek", "horizon=3; estimator=bf"),
        ("capecod", "horizon=3"),
    ],
)
def test_whole_origins_have_the_trials_of_their_payments(model, options, side):
    triangle = random_triangle(4, side, side)
    fit = project(with_incurred(triangle) if model == "pic" else triangle, model, None, options).fit
    weights = stream(2).random((2, side))[:, fit.cells.origin]
    sums = fit.draw_sums(stream(5), 40, weights)
    np.testing.assert_allclose(sums, weights @ fit.draw(stream(5), 40), rtol=1e-9)


@pytest.mark.parametrize("sizes", [(5, 5, 5), (4, 9, 30), ()])
@pytest.mark.parametrize("method", ["exact", "approximation"])
def test_deviates_drawn_at_once_are_those_drawn_in_turn(sizes, method):
    deviates, rng = [z_eff(n, 0, method) for n in sizes], stream(1)
    in_turn = [each.sample(rng, 7).tolist() for each in deviates]
    assert sample_each(deviates, stream(1), 7).tolist() == in_turn


def test_sparse_loadings_give_the_trials_of_dense_ones():
    forecast = project(random_triangle(2, 36, 36), "verrall-credibility").fit.forecast
    quick = forecast.scaled(stream(1).random(len(forecast.location))).with_common(0.1)
    assert quick.factors
    plain = replace(quick, factors=None)
    np.testing.assert_allclose(quick.draw(stream(5), 9), plain.draw(stream(5), 9), rtol=1e-11)


@pytest.mark.parametrize(("rows", "size"), [(1, 5), (1, 100), (40, 3), (9, 300)])
def test_normals_taken_from_those_of_others_are_the_streams_own(rows, size):
    def later(rng, size):
        uniforms = rng.random((1, size))
        return np.vstack([uniforms, later_normals(rng, rows, size), rng.random((1, size))])

    draws = [later, lambda rng, size: shared_normals(rng, rows, size)]
    draws += [lambda rng, size, n=n: last_normals(rng, n, size, rows) for n in (1, rows + 2)]
    for seed in range(100):
        alone = np.vstack([draw(stream(seed), size) for draw in draws])
        np.testing.assert_array_equal(together(draws)(stream(seed), size), alone)


def test_models_scored_together_have_the_forecasts_that_they_have_alone():
    models = [find_model(name) for name in ("odp", "bf", "capecod", "verrall", "kim", "mack")]
    models += [find_model(name) for name in ("doray", "wacek")]
    jointly = scores(BOOK, {model: {} for model in models}, range(1, 3), 2)
    for model in models:
        alone = scores(BOOK, {model: {}}, range(1, 3), 1)[model]
        np.testing.assert_array_equal(jointly[model].by_origin, alone.by_origin)


def test_a_ranking_keeps_no_large_refit_in_the_cache():
    cache.clear()
    rank(random_triangle(1, 50, 50), "verrall", None, "trials=100")
    assert [key[0] for key in cache._entries].count("fit") == 1


def test_a_simulated_error_is_the_same_from_kept_trials_as_from_running_sums():
    projection = project(BOOK, "bf", None, "trials=20000")
    twice = projection.errors(np.tile(projection.weights, (2, 1)))
    assert projection.std_error == pytest.approx(twice[0], rel=1e-12)
