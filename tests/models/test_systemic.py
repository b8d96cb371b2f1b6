"""The least CV, and the risk that calendar years add, in both default models."""

from dataclasses import replace

import numpy as np
import pytest

from tests.laws.books import claims_book
from xlreserve.errors import XlreserveError
from xlreserve.models.calendar_risk import calendar_risk
from xlreserve.models.catalogue import project
from xlreserve.notes import is_warning
from xlreserve.triangle import Triangle

DEFAULTS = pytest.mark.parametrize("model", ["calibrated", "combined"])
UNSTEADY = [0, 0.02, 0.3, 0.35, 0, -0.05, 0.03, 0.45, 0.4, 0]


def book(rates=0.0, seed=0, noise=0.03, per_year=1):
    """Ten years of one pattern, paid at prices that rise by these logs, with incurred."""
    size, rng = 10 * per_year, np.random.default_rng(seed)
    origin, age = np.indices((size, size))
    prices = np.exp(np.repeat(np.broadcast_to(rates, 10), per_year).cumsum() / per_year)
    level = np.append(prices, np.full(size, np.nan))[origin + age]
    real = 1000 * 0.7 ** (age / per_year)
    paid = (real * level * rng.lognormal(0, noise, real.shape)).cumsum(axis=1)
    case = 0.8 * (real.sum(axis=1, keepdims=True) - real.cumsum(axis=1)) * level
    first = replace(Triangle.from_array(paid), period_months=12 / per_year)
    return replace(first, incurred=replace(first, cumulative=paid + case))


def fitted(triangle, model, **options):
    return project(triangle, model, None, {"tail": 1, **options})


def cv(projection):
    return projection.std_error / projection.best_estimate


def on_inflation(projection):
    return [note for note in projection.fit.notes if "inflation_ahead." in note]


def risk(triangle):
    used = triangle.observed[:, :-1] & triangle.observed[:, 1:]
    return calendar_risk(triangle, used, np.ones(len(triangle.future_cells)))


@DEFAULTS
def test_systemic_is_the_least_cv_and_leaves_the_estimate(model):
    steady = book()
    default = fitted(steady, model)
    assert any("sets the range" in note and "judgement" in note for note in default.notes)
    for least in (0.05, 0.3, 0.6):
        chosen = fitted(steady, model, systemic=least)
        assert chosen.best_estimate == default.best_estimate
        assert cv(chosen) == pytest.approx(
            np.hypot(least, cv(fitted(steady, model, systemic=0))), rel=0.1
        )
        assert cv(chosen) > 0.99 * least
        assert chosen.distribution.std() == pytest.approx(chosen.std_error, rel=0.04)
    same = {"calibrated": 0.161, "combined": 0.1}[model]
    assert cv(fitted(steady, model, systemic=same)) == pytest.approx(cv(default), rel=1e-3)


@DEFAULTS
def test_no_note_blames_the_least_cv_for_a_range_that_noise_sets(model):
    assert not any("sets the range" in note for note in fitted(book(noise=0.8), model).notes)


@pytest.mark.parametrize(("model", "given"), [("calibrated", 2), ("combined", -0.1), ("mack", 0.1)])
def test_a_systemic_that_cannot_be_used_is_refused(model, given):
    with pytest.raises(XlreserveError, match="systemic"):
        fitted(book(), model, systemic=given)


@DEFAULTS
@pytest.mark.parametrize("per_year", [1, 4])
@pytest.mark.parametrize(
    "rates", [UNSTEADY, np.linspace(0, 0.4, 10), 0.25], ids=["jumps", "rises", "high"]
)
def test_inflation_widens_the_range_until_the_user_takes_it_out(model, per_year, rates):
    steady, inflated = (fitted(book(r, per_year=per_year), model) for r in (0.04, rates))
    assert cv(inflated) > 1.2 * cv(steady)
    assert is_warning(on_inflation(inflated)[0]) and not on_inflation(steady)
    index = np.exp(np.repeat(np.broadcast_to(rates, 10), per_year).cumsum() / per_year)
    restated = fitted(
        book(rates, per_year=per_year), model, inflation_index=",".join(map(str, index))
    )
    assert not on_inflation(restated) and 1.2 * cv(restated) < cv(inflated)


def test_growth_is_measured_and_exposure_accounts_for_it():
    growing = book(0.2, noise=0)
    assert (risk(growing).growth, risk(growing).trend) == pytest.approx((0.2, 0), abs=1e-3)
    explained = replace(growing, exposure=np.exp(0.2 * np.arange(10)), incurred=None)
    assert risk(explained).cv == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("rate", "is_warned"), [(0.11, False), (0.25, True)])
def test_fast_growth_is_warned_of_though_premium_grows_too(rate, is_warned):
    explained = replace(book(rate, noise=0), exposure=np.exp(rate * np.arange(10)), incurred=None)
    (note,) = on_inflation(fitted(explained, "calibrated"))
    assert is_warning(note) == is_warned


def test_the_volatility_of_calendar_years_is_recovered():
    def measured(seed):
        logs = np.random.default_rng(seed + 1000).normal(0, 0.15, 10)
        return risk(book(np.diff(logs, prepend=0), seed)).volatility

    assert np.mean([measured(seed) for seed in range(40)]) == pytest.approx(0.15, rel=0.25)


@pytest.mark.parametrize("noise", [0.1, 0.5])
def test_noise_alone_seldom_passes_for_a_calendar_effect(noise):
    assert np.mean([risk(book(seed=seed, noise=noise)).cv > 0.1 for seed in range(100)]) < 0.1


def test_a_lumpy_book_is_seldom_said_to_grow_fast():
    books = (claims_book("annual", 10, seed, 60).triangle for seed in range(100))
    assert np.mean([risk(each).growth > 0.1 for each in books]) < 0.02  # its claims grow by 3%


def test_growth_that_comes_in_bursts_is_measured():
    assert risk(book(UNSTEADY)).growth == pytest.approx(np.mean(UNSTEADY), abs=0.06)


def test_one_large_claim_is_no_calendar_effect():
    steady = book(noise=0.1)
    origin, age = np.indices(steady.shape)
    claim = 5000 * ((origin == 4) & (age >= 1))
    assert risk(replace(steady, cumulative=steady.cumulative + claim)).cv < 0.05
