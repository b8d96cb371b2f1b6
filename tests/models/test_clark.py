from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import fisk, weibull_min

from tests.support import assert_reproduces, entry, random_triangle, reference, standard_triangle
from xlreserve.errors import InputError, ModelError
from xlreserve.functions import RESERVE, RESPARAMS
from xlreserve.models.catalogue import project
from xlreserve.triangle import Triangle

MONTHS = replace(standard_triangle("taylor_ashe"), ages=tuple(str(12 * k) for k in range(1, 11)))
PRICED = replace(MONTHS, exposure=1e7 + 4e5 * np.arange(10))
CURVES = {"loglogistic": fisk, "weibull": weibull_min}


def reserve(triangle, options=None):
    return project(triangle, "clark", None, options).best_estimate


@pytest.mark.parametrize("max_age", [240, None])
@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("form", ["ldf", "capecod"])
def test_it_agrees_with_r(form, curve, max_age):
    given = (
        MONTHS if form == "ldf" else PRICED,
        "clark",
        None,
        {"curve": curve, "max_age": max_age},
    )
    parameters, table = RESPARAMS(*given), RESERVE(*given)
    figures = [entry(parameters, name, "Estimate") for name in ("Omega", "Theta", "Scale")]
    figures += [entry(table, origin, "Reserve") for origin in ("1", "10", "Total")]
    record = reference("peers_curves")[f"clark_{form}_{curve}_{max_age or 'Inf'}"]
    assert_reproduces(record, [*figures, entry(table, "Total", "Std error")])


@pytest.mark.parametrize("curve", CURVES)
def test_the_error_is_that_of_a_numerical_hessian(curve):
    given = (PRICED, "clark", None, {"curve": curve})
    table, seen = RESPARAMS(*given), PRICED.observed
    best = np.array([entry(table, name, "Estimate") for name in ("Omega", "Theta", "Loss ratio")])

    def means(at):
        shares = np.diff(CURVES[curve].cdf(12 * np.arange(10) + 6, at[0], scale=at[1]), prepend=0)
        return at[2] * np.outer(PRICED.exposure, shares)[seen]

    def likelihood(at):
        return PRICED.incremental[seen] @ np.log(means(at)) - means(at).sum()

    def unpaid(at):
        return at[2] * PRICED.exposure.sum() - means(at).sum()

    steps = np.diag(best * 1e-4)

    def slopes(function, at):
        return np.array([function(at + step) - function(at - step) for step in steps]) / 2

    hessian, gradient = slopes(lambda at: slopes(likelihood, at), best), slopes(unpaid, best)
    variance = unpaid(best) - gradient @ np.linalg.solve(hessian, gradient)
    error = np.sqrt(entry(table, "Scale", "Estimate") * variance)
    assert project(*given).std_error == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize(("step", "first"), [(1, 12), (1, 3), (4, 3)])
def test_it_recovers_a_curve_from_origins_that_are_partly_exposed(step, first):
    ages = first + 12 / step * np.arange(6 * step)
    grown = np.minimum(ages / 12, 1) * weibull_min.cdf(np.maximum(ages - 6, ages / 2), 1.4, 0, 30)
    cumulative = np.outer(np.arange(1000, 1600, 100), grown)
    cumulative[np.add.outer(step * np.arange(6), np.arange(6 * step)) >= 6 * step] = np.nan
    triangle = Triangle.from_array(cumulative, None, [f"{age:g}" for age in ages], step=step)
    table = RESPARAMS(triangle, "clark", None, "curve=weibull")
    assert [table[1][1], table[2][1]] == pytest.approx([1.4, 30])
    assert reserve(triangle, "curve=weibull") == pytest.approx(7500 - triangle.latest.sum())


def test_a_given_tail_takes_the_place_of_the_curve():
    within, paid = reserve(MONTHS, "tail=1"), MONTHS.latest.sum()
    assert within == pytest.approx(reserve(MONTHS, "max_age=120"))
    assert reserve(MONTHS, "tail=1.05") == pytest.approx(1.05 * (paid + within) - paid)
    assert within < reserve(MONTHS, "max_age=126") < reserve(MONTHS, "max_age=132")
    assert "after the last age" in project(MONTHS, "clark").warnings[0]


def test_max_age_is_in_the_units_of_the_labels():
    from_zero = replace(MONTHS, ages=tuple(map(str, range(10))))
    assert reserve(from_zero, "max_age=19") == pytest.approx(reserve(MONTHS, "max_age=240"))
    with pytest.raises(InputError, match="before the last age, 120"):
        reserve(MONTHS, "max_age=20")
    with pytest.raises(InputError, match="Keep one"):
        reserve(MONTHS, "max_age=240; tail=1.05")


def test_the_form_follows_the_exposure_unless_it_is_named():
    assert reserve(PRICED, "form=ldf") == reserve(MONTHS) != reserve(PRICED)
    with pytest.raises(ModelError, match="needs exposure"):
        reserve(MONTHS, "form=capecod")


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("pattern", [np.ones(8), np.arange(1, 9) ** 3], ids=["at once", "rising"])
def test_it_refuses_where_no_curve_is_best(curve, pattern):
    whole = random_triangle(1)
    cumulative = np.where(whole.observed, np.outer(whole.exposure, pattern), np.nan)
    cumulative[0, -1] *= 1 + (pattern[-1] > 1)
    with pytest.raises(ModelError, match=f"No {curve} curve"):
        reserve(replace(whole, cumulative=cumulative), {"curve": curve})


def test_a_movement_long_after_the_curve_has_ended_is_named():
    whole = random_triangle(1)
    increments = whole.incremental * [1, 0.1, 0.001, 0, 0, 0, 0, 0]
    increments[0, 6:] = 0.01, -0.01
    with pytest.raises(ModelError, match="origin 2001 age"):
        reserve(replace(whole, cumulative=increments.cumsum(axis=1)), "curve=weibull")
