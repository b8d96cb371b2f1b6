"""Wacek's model, against his figures and against simulations that share no code with it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support import assert_reproduces, column, entry, random_triangle, reference
from xlreserve.errors import XlreserveError
from xlreserve.functions import RESCASH, RESERVE, RESNOTES, RESPARAMS, RESPCTL, RESTVAR
from xlreserve.models.catalogue import project
from xlreserve.support.samples import sample_cells
from xlreserve.support.streams import stream
from xlreserve.triangle import Triangle

AUTO = sample_cells("wacek_auto_liability")
NOISY = random_triangle(4, 6, 6, noise=0.5)
NAN = np.nan


def loss_ratio_bounds(origin, **options):
    options |= {"origin": origin, "basis": "lossratio", "next_origin": 2005}
    return RESPCTL(AUTO, [[0.025, 0.975]], "wacek", None, options)[0]


def fitted(triangle, **options):
    return project(triangle, "wacek", None, options).fit


def notes(triangle, options=None):
    return " ".join(note for (note,) in RESNOTES(triangle, "wacek", None, options))


@pytest.mark.parametrize(
    ("name", "options"), [("table6.bounds", {"horizon": 1}), ("table8.ultimate", {})]
)
def test_each_origin_has_the_papers_lognormal(name, options):
    bounds = [loss_ratio_bounds(origin, **options) for origin in range(1995, 2006)]
    np.testing.assert_allclose(bounds, reference("wacek")[f"wacek.{name}"]["recomputed"], rtol=1e-8)


def test_log_t_from_inception():
    # The tolerance of 0.0005 is about two standard errors of a million trials.
    common = {"errors": "logt", "trials": 2_000_000}
    cases = [{"horizon": 1}, {"horizon": 1, "estimator": "bf"}, {}]
    bounds = [loss_ratio_bounds(2005, **common, **case) for case in cases]
    assert_reproduces(reference("wacek")["wacek.inception.log_t"], bounds)


def test_the_next_origin_joins_the_tables():
    options = "next_exposure=100000"
    table = RESERVE(AUTO, "wacek", None, options)
    assert entry(table, "2005", "Latest") == 0
    assert entry(table, "2005", "Reserve") == pytest.approx(72307.5581)
    first = RESCASH(AUTO, "wacek", None, options + "; origin=2005")
    assert entry(first, 1, "Payment") == pytest.approx(28832.3112)
    with_tail = RESERVE(AUTO, "wacek", None, options + "; tail=1.1")
    assert entry(with_tail, "2005", "Reserve") == pytest.approx(72307.5581 * 1.1)
    assert "assumed; next_exposure" in notes(AUTO, "next_origin=2005")


@pytest.mark.parametrize("estimator", ["chainladder", "bf"])
@pytest.mark.parametrize("horizon", [1, 2, 9])
def test_the_formula_for_errors_agrees_with_the_trials(estimator, horizon):
    fit = fitted(NOISY, estimator=estimator, horizon=horizon, next_origin="New")
    weights = np.vstack(
        [
            np.ones(len(fit.cells)),
            fit.cells.by_origin(7),
            fit.cells.by_period(),
            stream(1).normal(size=len(fit.cells)),
        ]
    )
    trials = fit.draw_sums(stream(2), 100_000, weights)
    errors = np.sqrt(fit.variances(weights))
    np.testing.assert_allclose(trials.std(axis=1), errors, rtol=0.02)
    assert np.all(np.abs(trials.mean(axis=1) - weights @ fit.expected) <= 0.015 * errors)


@pytest.mark.parametrize("estimator", ["chainladder", "bf"])
@pytest.mark.parametrize("horizon", [1, 3])
def test_the_total_agrees_with_adding_diagonals_and_averaging_again(estimator, horizon):
    triangle, size, rng = project(AUTO, "wacek").triangle, 40_000, np.random.default_rng(8)
    ratios = triangle.cumulative[:, 1:] / triangle.cumulative[:, :-1]
    mu, sigma = np.nanmean(np.log(ratios), axis=0), np.nanstd(np.log(ratios[:, :-1]), 0, ddof=1)
    sigma = np.append(sigma, sigma[-1])
    ahead = triangle.future[:, 1:]
    new = ahead & (triangle.calendar[:, 1:] <= triangle.valuation + horizon)
    drawn = rng.lognormal(mu, sigma, (size, 10, 9))
    averages = np.nanmean(np.where(new, drawn, ratios), axis=1, keepdims=True)
    paid = triangle.latest * np.where(new, drawn, 1).prod(axis=2)
    base = paid.mean(axis=0) if estimator == "bf" else paid
    tail = np.where(ahead & ~new, averages, 1).prod(axis=2)
    total = (paid + base * (tail - 1) - triangle.latest).sum(axis=1)

    ours = project(AUTO, "wacek", None, {"estimator": estimator, "horizon": horizon})
    assert ours.std_error == pytest.approx(total.std(), rel=0.012)
    levels = [0.025, 0.5, 0.975]
    gaps = ours.distribution.quantile(levels) - np.quantile(total, levels)
    assert np.abs(gaps).max() < 0.06 * total.std()


def test_shared_draws_make_the_total_wider_than_independent_origins():
    *origins, total = column(RESERVE(AUTO, "wacek", None, "horizon=1"), "Std error")
    assert total > 1.03 * np.linalg.norm(origins)


def test_the_log_t_factors_have_the_papers_distributions():
    """The youngest origin's own ratio has n - 1 degrees, and its revised next factor has n."""
    fit = fitted(NOISY, errors="logt", horizon=1)
    amounts = NOISY.latest[-1] + fit.draw(stream(3), 100_000)[-5:].cumsum(axis=0)
    parameters = RESPARAMS(NOISY, "wacek")
    (mu, next_mu), (s, next_s) = (column(parameters, name)[:2] for name in ("Mu", "Sigma"))
    own = stats.t(4, mu, s * np.sqrt(6 / 5))
    assert stats.kstest(np.log(amounts[0] / NOISY.latest[-1]), own.cdf).pvalue > 0.01
    centre = next_mu + (next_s**2 - (next_s / 5) ** 2) / 2
    revised = stats.t(4, centre, next_s / 5 * np.sqrt(6 / 5))
    assert stats.kstest(np.log(amounts[1] / amounts[0]), revised.cdf).pvalue > 0.01


@pytest.mark.parametrize("errors", ["lognormal", "logt"])
def test_a_payment_is_the_same_at_every_horizon_that_has_seen_it(errors):
    fit = fitted(NOISY, errors=errors)
    full = fit.draw(stream(1), 50)
    for horizon in (1, 2, 5, 40):
        seen = fit.cells.period <= horizon
        np.testing.assert_array_equal(fit.at_horizon(horizon).draw(stream(1), 50)[seen], full[seen])


def test_a_log_t_keeps_the_lognormal_estimate_and_states_its_truncation():
    def total(options, heading):
        return entry(RESERVE(AUTO, "wacek", None, options), "Total", heading)

    log_t, narrow = "errors=logt; trials=20000", "errors=logt; trials=20000; truncation=0.02"
    assert total(log_t, "Reserve") == total(None, "Reserve")
    assert total(None, "Std error") < total(narrow, "Std error") < total(log_t, "Std error")
    assert RESPCTL(AUTO, 0.99, "wacek", None, log_t) == RESPCTL(AUTO, 0.99, "wacek", None, narrow)
    assert RESTVAR(AUTO, 0.9, "wacek", None, narrow) < RESTVAR(AUTO, 0.9, "wacek", None, log_t)
    assert "0.02 of probability truncated" in notes(AUTO, narrow)


def test_excluded_ratios_leave_the_degrees_of_freedom():
    table = RESPARAMS(AUTO, "wacek", None, "errors=logt; window=7; exclude=2003:1")
    assert [entry(table, "1-2", name) for name in ("Ratios", "Degrees of freedom")] == [6, 5]


def test_an_origin_without_losses_has_no_reserve_and_revises_nothing():
    values = NOISY.cumulative.copy()
    values[3] *= 0
    emptied = replace(NOISY, cumulative=values)
    kept = np.arange(6) != 3
    origins = tuple(np.array(NOISY.origins)[kept])
    dropped = Triangle(values[kept], origins, NOISY.ages, NOISY.starts[kept])
    with_row, without = (RESERVE(t, "wacek", None, "horizon=2") for t in (emptied, dropped))
    assert with_row[-1][1:] == pytest.approx(without[-1][1:])
    assert "Origin 2004 has no losses" in notes(emptied)


@pytest.mark.parametrize("options", [None, "horizon=1; estimator=bf", "errors=logt; trials=500"])
@pytest.mark.parametrize("values", [[[1, 2], [2, 5]], [[1, 2, 2], [2, 4, NAN], [3, NAN, NAN]]])
def test_a_book_without_variation_is_certain(values, options):
    triangle = Triangle.from_array(np.array(values, float))
    table = RESERVE(triangle, "wacek", None, options)
    assert entry(table, "Total", "Std error") == pytest.approx(0, abs=1e-12)
    assert RESPCTL(triangle, 0.9, "wacek", None, options) == pytest.approx(table[-1][3])


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([[1, 2], [1, NAN]], None, "last_sigma"),
        ([[0, 2, 3], [1, 2, NAN], [1, NAN, NAN]], None, "origin 1 age 1"),
        ([[1, 2, 3], [1, 3, NAN], [-1, NAN, NAN]], None, "negative latest amount of origin 3"),
        ([[1, 2, 3], [1, 3, NAN], [1, NAN, NAN]], "exclude=1:2", "no link ratio for ages 2-3"),
        ([[1, 2, 3], [1, 3, NAN], [1, NAN, NAN]], "truncation=0.01", "errors=logt"),
        ([[1, 2, 3], [1, 3, NAN], [1, NAN, NAN]], "next_origin=4", "needs exposure"),
        ([[1e-9, 2, 3], [1, 3, NAN], [1, NAN, NAN]], None, "too wide"),
    ],
)
def test_refusals(values, options, message):
    with pytest.raises(XlreserveError, match=message):
        RESERVE(Triangle.from_array(np.array(values, float)), "wacek", None, options)


def test_the_next_origin_needs_a_new_label():
    with pytest.raises(XlreserveError, match="2004 is in use"):
        RESERVE(AUTO, "wacek", None, "next_origin=2004")
