from dataclasses import replace

import numpy as np
import pytest

from tests.laws.books import planned_book
from tests.support import column, random_triangle
from xlreserve.analysis.holdout import forecast
from xlreserve.functions import RESCASH, RESERVE
from xlreserve.models.catalogue import find_model, project
from xlreserve.triangle import Triangle

REAL = random_triangle(1, 8, 8)
INDEX = np.array([100, 103, 105, 115, 130, 136, 139, 141])
INDEX_TEXT = "inflation_index=" + ", ".join(map(str, INDEX))
PRICES = INDEX[np.minimum(REAL.calendar, 7)] / 141
NOMINAL = replace(REAL, cumulative=(REAL.incremental * PRICES).cumsum(axis=1), exposure=None)


def payments(triangle, model, options=None):
    return np.array(column(RESCASH(triangle, model, None, options), "Payment")[:-1])


def steady(step):
    """Annual origins that pay one pattern exactly, at prices that rise 10% a year."""
    origin, age = np.indices((5, 5 * step))
    calendar = origin * step + age
    square = 100 * 0.5 ** (age / step) * 1.1 ** (calendar / step)
    cumulative = np.where(calendar < 5 * step, square.cumsum(axis=1), np.nan)
    triangle = Triangle.from_array(cumulative, exposure=square.sum(axis=1) / 0.7, step=step)
    return replace(triangle, period_months=12 / step), square[triangle.future]


@pytest.mark.parametrize("model", ["mack", "glm", "verrall", "calibrated"])
def test_an_index_undoes_the_inflation_in_the_data(model):
    real = payments(replace(REAL, exposure=None), model)
    ours = payments(NOMINAL, model, f"{INDEX_TEXT}; inflation_ahead=8%, 5%, 2%")
    np.testing.assert_allclose(ours, real * np.cumprod([1.08, 1.05, *[1.02] * 5]))


def test_the_latest_amounts_stay_as_given_and_the_basis_names_the_rates():
    table = RESERVE(NOMINAL, "mack", None, INDEX_TEXT)
    assert column(table, "Latest")[:-1] == list(NOMINAL.latest)
    assert column(table, "At today's prices")[-1] == pytest.approx(payments(REAL, "mack").sum())
    basis = project(NOMINAL, "mack", None, INDEX_TEXT).stated_basis
    assert f"by an index, future inflation {100 * (1.41 ** (1 / 7) - 1):.3f}% a year" in basis


@pytest.mark.parametrize("step", [1, 4])
@pytest.mark.parametrize(("model", "more"), [("mack", {}), ("bf", {"loss_ratio": 0.7})])
def test_a_steady_rate_that_goes_on_changes_nothing(model, more, step):
    triangle, outcome = steady(step)
    fit = project(triangle, model, None, {"inflation": 0.1, **more}).fit
    np.testing.assert_allclose(fit.expected, outcome)
    faster = project(triangle, model, None, {"inflation": 0.1, "inflation_ahead": 0.21, **more}).fit
    np.testing.assert_allclose(faster.expected, outcome * 1.1 ** (fit.cells.period / step))


def test_payments_across_missing_cells_are_restated_by_the_pattern():
    triangle, outcome = steady(1)
    cumulative = triangle.cumulative.copy()
    cumulative[1, :2] = cumulative[0, 1] = np.nan
    fit = project(replace(triangle, cumulative=cumulative), "mack", None, "inflation=10%").fit
    np.testing.assert_allclose(fit.expected, outcome)


def test_an_exposure_that_is_not_money_stays_as_it_is():
    triangle, outcome = steady(1)
    policies = replace(triangle, exposure=np.full(5, 40.0))
    fit = project(policies, "capecod", None, "inflation=10%; restate_exposure=no").fit
    np.testing.assert_allclose(fit.expected, outcome)


@pytest.mark.parametrize("more", ["", "tail=1.1; discount=3%", "booked=3000; horizon=1"])
def test_the_error_of_an_uncertain_rate_agrees_with_its_trials(more):
    given = f"inflation=4%; {more}"
    sure = project(NOMINAL, "mack", None, given)
    unsure = project(NOMINAL, "mack", None, f"{given}; inflation_ahead_se=4%; trials=30000")
    trials = unsure.simulate(unsure.weights[None])
    assert unsure.best_estimate == pytest.approx(sure.best_estimate)
    assert trials.mean() == pytest.approx(sure.best_estimate, rel=0.003)
    assert trials.std() == pytest.approx(unsure.std_error, rel=0.03)
    assert unsure.std_error > 1.2 * sure.std_error


def test_known_payments_take_the_variance_of_the_lognormal_alone():
    triangle, outcome = steady(4)
    years = triangle.future_cells.period / 4
    variance = outcome @ np.expm1(0.15**2 * np.outer(years, years)) @ outcome
    projection = project(triangle, "mack", None, "inflation=10%; inflation_ahead_se=15%")
    assert projection.std_error == pytest.approx(np.sqrt(variance), rel=1e-6)


@pytest.mark.parametrize(("model", "on"), [("mack", "on=incurred"), ("pic", ""), ("mack", "")])
def test_case_reserves_are_restated_at_the_prices_of_their_date(model, on):
    case = 500 * 0.6 ** np.arange(8) * np.random.default_rng(1).lognormal(0, 0.1, (8, 8))
    real, nominal = (
        replace(paid, incurred=replace(paid, cumulative=paid.cumulative + case * prices))
        for paid, prices in ((replace(REAL, exposure=None), 1), (NOMINAL, PRICES))
    )
    given = f"{on}; {INDEX_TEXT}; inflation_ahead=6%"
    expected = payments(real, model, on or None)
    expected *= 1.06 ** np.arange(1, len(expected) + 1)
    np.testing.assert_allclose(payments(nominal, model, given), expected)
    cases = column(RESERVE(nominal, model, None, given), "Case")[:-1]
    assert cases == pytest.approx(nominal.incurred.latest - nominal.latest)


def test_a_refit_knows_only_the_index_of_its_day():
    def expected(index, ahead):
        given = {"inflation_index": [list(map(float, index))], "inflation_ahead": ahead}
        return forecast(NOMINAL, 3, find_model("mack"), {**given, "trials": 100}).expected

    np.testing.assert_allclose(expected(INDEX, 0.02), expected([*INDEX[:5], 150, 170, 190], 0.2))
    assert not np.allclose(expected(INDEX, 0.02), expected([110, *INDEX[1:]], 0.02))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("inflation=5", "such as 5%"),
        ("inflation_ahead=5%", "needs inflation"),
        (f"inflation=5%; {INDEX_TEXT}", "Keep one"),
        ("inflation_index=100, 104", "2 values for 8 diagonals"),
        ("inflation=5%; restate_exposure=no", "without exposure"),
        ("future_inflation=0.05", "Every model takes inflation, inflation_ahead"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        project(NOMINAL, "mack", None, options)


def test_it_warns_of_rates_given_as_an_index_and_of_an_endless_tail():
    rates = project(NOMINAL, "mack", None, "inflation_index=" + ", ".join(["3%"] * 8))
    assert "looks like rates" in rates.warnings[0]
    endless = project(NOMINAL, "clark", None, "inflation=5%")
    assert any("when the tail ends" in note for note in endless.warnings)


def test_the_rate_that_an_index_continues_is_by_the_year():
    """Prices rise by 2% a quarter, and so does each payment of the pattern."""
    triangle = planned_book("quarterly", 2, inflation=1.02**4 - 1).paid_alone
    indexed = project(triangle, "mack", None, {"inflation_index": 1.02 ** np.arange(8)})
    assert "future inflation 8.243% a year" in indexed.stated_basis
    assert indexed.fit.expected == pytest.approx(project(triangle, "mack").fit.expected)
