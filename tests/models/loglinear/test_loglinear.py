"""The log-linear core, and how the models built on it meet awkward triangles."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from tests.support import column, random_triangle
from xlreserve.errors import ModelError, XlreserveError
from xlreserve.functions import RESERVE, RESNOTES
from xlreserve.models.catalogue import project
from xlreserve.models.loglinear import (
    Lognormals,
    LogSettings,
    NotIdentifiedError,
    least_squares,
    log_increments,
)
from xlreserve.models.loglinear.checks import residual_checks
from xlreserve.support.streams import stream
from xlreserve.triangle import Triangle

MODELS = ["verrall", "verrall-credibility", "verrall-dynamic", "doray"]
BASE = random_triangle(3)


def with_increments(where, value, triangle=BASE):
    increments = triangle.incremental.copy()
    increments[where] = value
    return replace(triangle, cumulative=np.where(triangle.future, np.nan, increments.cumsum(1)))


def test_weighted_least_squares_agrees_with_statsmodels():
    rng = np.random.default_rng(1)
    design, response, weights = rng.normal(size=(30, 4)), rng.normal(size=30), rng.random(30) + 0.1
    ours, peer = least_squares(design, response, "abcd", weights), sm.WLS(response, design, weights)
    fitted = peer.fit()
    studentised = sm.OLS(peer.wendog, peer.wexog).fit().get_influence().resid_studentized_internal
    np.testing.assert_allclose(ours.coefficients, fitted.params)
    np.testing.assert_allclose(ours.std_errors(ours.variance), fitted.bse)
    np.testing.assert_allclose(ours.standardised(ours.variance), studentised)
    assert ours.aic == pytest.approx(fitted.aic)


def test_a_prior_acts_as_further_observations():
    rng = np.random.default_rng(2)
    design, response, means = rng.normal(size=(9, 3)), rng.normal(size=9), rng.normal(size=3)
    ours = least_squares(design, response, "abc", penalty=4 * np.eye(3), prior_moments=4 * means)
    stacked = np.linalg.lstsq(np.vstack([design, 2 * np.eye(3)]), np.append(response, 2 * means))
    np.testing.assert_allclose(ours.coefficients, stacked[0])
    assert 0 < ours.parameter_count < 3


def test_a_refusal_names_only_the_parameters_that_are_confounded():
    x = np.arange(6.0)
    design = np.column_stack([x, x**2, np.ones(6), x + 1])
    with pytest.raises(NotIdentifiedError, match=r"determine age, level, calendar\."):
        least_squares(design, x, ["age", "curve", "level", "calendar"])


def test_variances_in_blocks_equal_the_full_covariance():
    rng = np.random.default_rng(3)
    loadings, process = rng.normal(0, 0.1, (700, 5)), rng.uniform(0, 0.2, 700)
    forecast = Lognormals(rng.normal(size=700), loadings, process)
    weights = rng.normal(size=(3, 700))
    weights[0, :300] = 0
    full = np.outer(*[forecast.means] * 2) * np.expm1(loadings @ loadings.T + np.diag(process))
    np.testing.assert_allclose(forecast.variances(weights), np.diag(weights @ full @ weights.T))


def test_residual_checks_hold_their_size_and_find_what_is_planted():
    data, rng = log_increments(random_triangle(1, 10, 10), LogSettings()), np.random.default_rng(4)
    p = np.array(
        [[c.p_value for c in residual_checks(data, z)] for z in rng.normal(size=(600, 55))]
    )
    assert np.all(np.abs((p < 0.05).mean(axis=0) - 0.05) < 0.025)
    scores = rng.normal(size=55)
    assert residual_checks(data, scores)[2].p_value == pytest.approx(
        stats.pearsonr(np.abs(scores), data.age).pvalue
    )
    scores[11] = 7
    shape, largest, _ = residual_checks(data, scores)
    assert shape.p_value < 0.01
    assert largest.reading == "At origin 2002 age 2: an outlier, which exclude=2002:2 leaves out."


def test_aic_is_comparable_only_on_the_same_cells():
    def criteria(model, options=None, triangle=BASE):
        return project(triangle, model, None, options).fit.criteria()

    assert len({criteria(model).basis for model in MODELS}) == 1
    assert criteria("doray", "design=two-way").aic == pytest.approx(criteria("verrall").aic)
    bare = criteria("verrall", None, replace(BASE, exposure=None))
    assert (bare.basis, bare.aic) == (
        criteria("verrall").basis,
        pytest.approx(criteria("verrall").aic),
    )
    assert (
        criteria("verrall", "exclude=2002:2").basis != criteria("verrall", "exclude=2002:3").basis
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_negative_increment_is_named_or_omitted(model):
    triangle = with_increments((1, 3), -5)
    with pytest.raises(ModelError, match=r"origin 2002 age 4\. Set nonpositive=omit"):
        RESERVE(triangle, model)
    omitted = RESERVE(triangle, model, None, "nonpositive=omit")
    assert omitted == RESERVE(triangle, model, None, "exclude=2002:4")
    notes = RESNOTES(triangle, model, None, "nonpositive=omit")
    assert any("origin 2002 age 4" in note and "overstate" in note for (note,) in notes)


@pytest.mark.parametrize("model", MODELS)
def test_a_flat_tail_is_forecast_as_nothing(model):
    given = (with_increments(np.s_[:, 5:], 0), model, None, "nonpositive=omit")
    table = RESERVE(*given)
    assert column(table, "Reserve")[:4] == column(table, "Std error")[:4] == [0] * 4
    assert min(column(table, "Reserve")[4:]) > 0
    assert any("Age 6, 7, 8 has no increment above zero" in note for (note,) in RESNOTES(*given))


def test_an_empty_origin_is_refused_unless_it_can_borrow():
    triangle = with_increments((7, 0), 0)
    with pytest.raises(NotIdentifiedError, match=r"determine Origin 2008\."):
        RESERVE(triangle, "verrall", None, "nonpositive=omit")
    for model in MODELS[1:]:
        borrowed = column(RESERVE(triangle, model, None, "nonpositive=omit"), "Reserve")[-2]
        assert borrowed == pytest.approx(column(RESERVE(BASE, model), "Reserve")[-2], rel=0.15)


def test_an_age_with_nothing_selected_is_not_taken_for_zero():
    with pytest.raises(NotIdentifiedError, match=r"determine Age 8\."):
        RESERVE(BASE, "verrall", None, "exclude=2001:8")
    with_prior = RESERVE(BASE, "verrall", None, "exclude=2001:8; prior_columns=8:-3:0.1")
    assert column(with_prior, "Reserve")[1] > 0


def test_an_exact_fit_gives_the_chain_ladder_with_no_error():
    exact = random_triangle(1, noise=0)
    projection = project(exact, "verrall")
    assert projection.best_estimate == pytest.approx(project(exact, "mack").best_estimate)
    assert projection.std_error == 0
    assert projection.distribution.quantile(0.9) == pytest.approx(projection.best_estimate)


def test_a_huge_design_is_refused_at_once():
    with pytest.raises(ModelError, match="too large"):
        RESERVE(random_triangle(1, 250, 250), "verrall")


def awkward_triangle(rng):
    origins, ages, step = rng.integers(1, 9), rng.integers(1, 9), rng.choice([1, 1, 1, 2])
    noise = rng.choice([0, 1e-5, 0.1, 0.5, 1.5, 4])
    increments = 10.0 ** rng.integers(-3, 9) * rng.lognormal(0, noise, (origins, ages))
    increments[rng.random(increments.shape) < rng.choice([0, 0, 0.2])] *= rng.choice([0, -1])
    cumulative = increments.cumsum(axis=1)
    cumulative[:, 1:][rng.random((origins, ages - 1)) < rng.choice([0, 0, 0.1])] = np.nan
    calendar = np.add.outer(np.arange(origins) * step, np.arange(ages))
    cumulative[calendar > (origins - 1) * step + rng.choice([0, 0, 2, 9])] = np.nan
    return Triangle.from_array(cumulative, step=step)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("verrall", ""),
        ("verrall", "estimator=ml"),
        ("verrall", "prior_rows=2:0:0.1"),
        ("verrall-credibility", ""),
        ("verrall-credibility", "row_variance=0.05; window=3"),
        ("verrall-dynamic", "drift=both"),
        ("doray", "errors=weibull"),
        ("doray", "errors=logistic; design=two-way"),
        ("doray", "errors=inversegaussian"),
        ("doray", "errors=loggamma; q=-3; design=two-way; error_scale=ml"),
    ],
)
def test_any_triangle_gets_finite_figures_or_a_refusal(model, options):
    answered = 0
    for seed in range(40):
        triangle = awkward_triangle(np.random.default_rng(seed))
        try:
            projection = project(triangle, model, None, f"nonpositive=omit; {options}")
            figures = [projection.best_estimate, projection.std_error]
            figures.append(projection.fit.draw(stream(1), 20).sum())
        except XlreserveError:
            continue
        answered += 1
        assert np.all(np.isfinite(figures))
        assert min(figures) >= 0
        assert projection.fit.parameters().rows
        assert projection.fit.residuals().shape == triangle.shape
        if seed % 4 == 0:
            assert all(np.isfinite(check.p_value or 0) for check in projection.fit.checks())
    assert answered >= 3


@pytest.mark.parametrize("model", ["verrall", "verrall-credibility", "doray", "kim"])
def test_ages_that_only_empty_origins_have_reached_get_nothing_and_a_warning(model):
    whole = replace(random_triangle(3, 10, 10), exposure=None)
    new_book = replace(whole, cumulative=whole.cumulative * (np.arange(10) > 1)[:, None])
    projection = project(new_book, model)
    assert not projection.fit.expected[projection.fit.cells.age >= 8].any()
    assert any("reached age 9, 10" in caution for caution in projection.warnings)
    alone = project(Triangle.from_array(whole.cumulative[2:, :8]), model)
    assert projection.best_estimate == pytest.approx(alone.best_estimate, rel=0.01)
