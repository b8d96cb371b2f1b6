"""Kim's model against dense algebra, statsmodels and awkward triangles."""

from dataclasses import replace

import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import pacf

from tests.support import column, entry, random_triangle
from xlreserve.errors import XlreserveError
from xlreserve.functions import KIMNEXT, KIMPACF, RESERVE, RESNOTES
from xlreserve.models.catalogue import project
from xlreserve.models.kim.forecast import AutoregressiveForecast
from xlreserve.models.kim.recursion import Lags, Recursion
from xlreserve.models.kim.whiteness import all_series
from xlreserve.support.streams import stream
from xlreserve.triangle import Triangle

TRIANGLE = random_triangle(4, 10, 10)


def with_increments(changes):
    increments = TRIANGLE.incremental.copy()
    for cells, value in changes:
        increments[cells] = value
    return replace(TRIANGLE, cumulative=increments.cumsum(axis=1) + 0 * TRIANGLE.cumulative)


@pytest.mark.parametrize("seed", range(3))
def test_the_recursion_is_the_inverse_of_i_minus_b(seed):
    rng = np.random.default_rng(seed)
    future = np.arange(36) > rng.integers(0, 36, 40)[:, None]
    lags, coefficients = Lags((1, 4), (1, 3)), rng.uniform(-0.3, 0.4, 4)
    number = {tuple(cell): at for at, cell in enumerate(np.argwhere(future))}
    links = np.eye(len(number))
    for (i, j), at in number.items():
        for (up, back), coefficient in zip(lags.offsets, coefficients, strict=True):
            if (i - up, j - back) in number:
                links[at, number[i - up, j - back]] = -coefficient
    covariance = np.linalg.inv(links.T @ links)
    recursion = Recursion(future, lags, coefficients)
    blocks = [block for _, block in recursion.covariances()]
    assert len(blocks) > 1
    np.testing.assert_allclose(np.hstack(blocks), covariance, atol=1e-12)
    np.testing.assert_allclose(recursion.unit_variances(), np.diag(covariance))


def test_parameter_risk_follows_the_forecasts_derivative():
    fit = project(TRIANGLE, "kim").fit
    rectangle, model = fit.rectangle, fit.model
    for direction, loading in zip(model.coefficient_root.T, fit.forecast.loadings.T, strict=True):
        moved = replace(model, coefficients=model.coefficients + 1e-6 * direction)
        medians = AutoregressiveForecast(
            moved, fit.padded, rectangle.future, rectangle.exposure
        ).medians
        np.testing.assert_allclose(
            np.log(medians / fit.forecast.medians) / 1e-6, loading, atol=1e-6
        )


def test_simulation_has_the_exact_mean_and_variance():
    fit = project(TRIANGLE, "kim", None, "halving_ages=2; origin_lags=1, 4; dev_lags=1, 2").fit
    totals = fit.draw(stream(1), 50_000).sum(axis=0)
    error = np.sqrt(fit.variances(np.ones((1, len(fit.cells))))[0])
    assert totals.mean() == pytest.approx(fit.expected.sum(), abs=4 * error / 50_000**0.5)
    assert totals.std() == pytest.approx(error, rel=0.02)


def test_a_seasonal_lag_carries_the_season_into_the_next_origin():
    season = np.tile([1.0, 1.6, 0.7, 1.2], 6)[:21]
    quarterly = random_triangle(5, 21, 6, noise=0.02)
    amounts = quarterly.cumulative / quarterly.exposure[:, None] * season[:, None]
    table = KIMNEXT(Triangle.from_array(amounts), None, "origin_lags=4; dev_lags=none")
    assert entry(table, "Total", "Payment") == pytest.approx(0.7 * 1.6, rel=0.05)


def test_the_next_origin_continues_exact_growth():
    square = np.outer(1.1 ** np.arange(9), 100 * 0.7 ** np.arange(8))
    known = np.add.outer(np.arange(8), np.arange(8)) < 8
    triangle = Triangle.from_array(np.where(known, square[:8].cumsum(axis=1), np.nan))
    assert column(KIMNEXT(triangle), "Payment")[:-1] == pytest.approx(square[8])
    assert entry(RESERVE(triangle, "kim"), "Total", "Reserve") == pytest.approx(
        square[:8][~known].sum()
    )


def test_the_next_origin_scales_with_its_exposure():
    doubled = KIMNEXT(TRIANGLE, None, {"next_exposure": 2 * TRIANGLE.exposure[-1]})
    for heading in ("Payment", "Std error"):
        expected = 2 * np.array(column(KIMNEXT(TRIANGLE), heading))
        assert column(doubled, heading) == pytest.approx(expected)
    with pytest.raises(XlreserveError, match="exposure of the other origins"):
        KIMNEXT(replace(TRIANGLE, exposure=None), None, "next_exposure=5")


def test_partial_autocorrelations_and_q_match_statsmodels():
    residuals = np.random.default_rng(2).normal(size=(10, 10))
    residuals -= residuals.mean(axis=0)
    residuals -= residuals.mean(axis=1, keepdims=True)
    series = all_series(TRIANGLE, residuals)
    for one, values in zip(series, [*residuals, *residuals.T], strict=True):
        assert one.partials == pytest.approx(pacf(values, 4, method="ldb")[1:])
        assert one.q == pytest.approx(acorr_ljungbox(values, [4]).lb_stat.iloc[0])


def test_whiteness_is_tested_on_the_cells_that_measure_the_noise():
    assert entry(KIMPACF(TRIANGLE), "Along origin 2003", "Residuals") == 8
    assert entry(KIMPACF(TRIANGLE, 2, None, "noise=all"), "Down age 9", "Residuals") == 10
    names = [check.name for check in project(TRIANGLE, "kim").fit.checks()]
    assert names[-2:] == ["Q test along origins", "Q test down ages"]


def test_increments_without_a_log_are_named_or_left_out():
    triangle = with_increments([((2, 3), -5.0), (np.s_[:, 9], 0.0), (np.s_[5], 0.0)])
    with pytest.raises(XlreserveError, match=r"origin 2003 age 4.*nonpositive=omit"):
        RESERVE(triangle, "kim")
    given = (triangle, "kim", None, "nonpositive=omit")
    reserves = RESERVE(*given)
    assert entry(reserves, "2002", "Reserve") == entry(reserves, "2006", "Reserve") == 0
    assert entry(reserves, "2010", "Reserve") == pytest.approx(
        entry(RESERVE(TRIANGLE, "kim"), "2010", "Reserve"), rel=0.1
    )
    assert "Origin 2006 has no payment" in str(RESNOTES(*given))


def test_an_excluded_outlier_is_neither_fitted_nor_used_as_a_lag():
    totals = [
        entry(
            RESERVE(with_increments([((8, 1), x)]), "kim", None, "exclude=2009:2"),
            "2010",
            "Reserve",
        )
        for x in (100.0, 3000.0)
    ]
    assert totals[1] < 1.5 * totals[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("origin_lags=10", "reaches outside"),
        ("origin_lags=1, 1", "different lags"),
        ("origin_lags=none; dev_lags=none", "cannot both"),
        ("substitute=2003:4", "origin:age:number"),
        ("substitute=2003:4:0", "above 0"),
        ("substitute=2010:4:1", "no increment at origin 2010"),
        ("exclude=2001:10", "Age 10 has no increment"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(XlreserveError, match=message):
        RESERVE(TRIANGLE, "kim", None, options)


@pytest.mark.parametrize(("size", "message"), [(1, "one origin"), (2, "needs 5"), (200, "at most")])
def test_sizes_that_are_refused(size, message):
    with pytest.raises(XlreserveError, match=message):
        RESERVE(random_triangle(1, size, size), "kim")
