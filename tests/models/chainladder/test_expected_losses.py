"""The loss ratio method, Benktander's, and trends."""

from dataclasses import replace

import chainladder as cl
import numpy as np
import pytest

from tests.support import assert_reproduces, column, random_triangle, reference, standard_triangle
from xlreserve.errors import ModelError, XlreserveError
from xlreserve.fitting.pipeline import project_earlier
from xlreserve.functions import RESERVE, RESPARAMS
from xlreserve.models.catalogue import find_model
from xlreserve.selection.projections import project
from xlreserve.triangle import Triangle

PREMIUM = 1e7 + 4e5 * np.arange(10)
GENINS, BOOK = replace(standard_triangle("genins"), exposure=PREMIUM), random_triangle(4)
TRENDS = {"loss_trend": 0.08, "premium_trend": 0.03}


def reserves(triangle, model, **options):
    return project(triangle, model, None, options).fit.reserves


def peers_reserves(method, tail=1.0):
    triangle = cl.load_sample("genins")
    premium = triangle.latest_diagonal * 0 + PREMIUM[:, None]
    developed = cl.TailConstant(tail).fit_transform(cl.Development().fit_transform(triangle))
    return np.nan_to_num(method.fit(developed, sample_weight=premium).ibnr_.values.ravel())


@pytest.mark.parametrize("iterations", [1, 2, 3])
def test_benktanders_reserves_are_chainladders(iterations):
    ours = reserves(GENINS, "benktander", loss_ratio=0.5, iterations=iterations)
    record = reference("peers_chain_ladder")[f"benktander_iters{iterations}"]
    assert_reproduces(record, [ours[1], ours[-1], ours.sum()])


def test_benktander_with_a_tail_is_chainladders():
    theirs = peers_reserves(cl.Benktander(apriori=0.5, n_iters=2), 1.1)
    assert reserves(GENINS, "benktander", loss_ratio=0.5, tail=1.1) == pytest.approx(theirs)


def test_iterating_leads_from_the_error_of_bf_to_that_of_the_bootstrap():
    def error(model, **options):
        projection = project(BOOK, model, None, {**options, "trials": 5000})
        return projection.simulate(projection.weights[None]).std()

    prior = {"loss_ratio": 0.7, "loss_ratio_cv": 0.3}
    assert error("benktander", iterations=1, **prior) == pytest.approx(error("bf", **prior))
    assert error("benktander", **prior) < 0.8 * error("bf", **prior)
    assert error("benktander", iterations=20, **prior) == pytest.approx(error("odp"), rel=0.05)


def test_benktander_refuses_a_pattern_on_which_it_diverges():
    amounts = np.where(BOOK.observed, 1000 * 0.8 ** np.arange(8) + BOOK.incremental / 10, np.nan)
    with pytest.raises(ModelError, match=r"2008.* fall by half"):
        reserves(replace(BOOK, cumulative=amounts), "benktander")


@pytest.mark.parametrize("tail", [None, 0.98, 1.1, "exponential"])
def test_the_loss_ratio_method_gives_the_expected_losses_as_ultimates(tail):
    options = {"loss_ratio": 0.5, "tail": tail, "trials": 1000}
    expected = 0.5 * PREMIUM
    if tail is None:
        expected[0] = GENINS.latest[0]
    ultimates = column(RESERVE(GENINS, "lossratio", None, options), "Ultimate")[:-1]
    assert ultimates == pytest.approx(expected)
    shown = column(RESPARAMS(GENINS, "lossratio", None, options), "Loss ratio")
    assert shown == pytest.approx([0.5] * 10)


def test_case_reserves_open_at_the_last_age_are_part_of_the_expected_losses():
    still_open = np.full(10, 50_000.0)
    fit = project(GENINS, "lossratio", None, "loss_ratio=0.6").fit.before_open_case(still_open, 1)
    assert (GENINS.latest + fit.reserves + still_open)[1:] == pytest.approx(0.6 * PREMIUM[1:])


def test_the_loss_ratio_method_pays_along_the_chain_ladders_pattern():
    ours, ladder = (project(GENINS, m, None, "tail=1.1").fit for m in ("lossratio", "mack"))
    scale = (ours.reserves / ladder.reserves)[ours.cells.origin]
    np.testing.assert_allclose(ours.expected, ladder.expected * scale, rtol=1e-3)


def test_the_loss_ratios_error_falls_on_the_whole_ultimate():
    projection = project(GENINS, "lossratio", None, "loss_ratio=0.5; loss_ratio_cv=0.1")
    process = projection.fit.resampler.scale * projection.best_estimate
    expected = np.sqrt((0.1 * 0.5 * PREMIUM[1:].sum()) ** 2 + process)
    assert projection.std_error == pytest.approx(expected, rel=0.02)


def test_the_loss_ratio_method_warns_of_an_origin_past_its_expected_losses():
    capital, warning = project(GENINS, "lossratio", None, "loss_ratio=0.45; trials=1000").warnings
    assert "no measure" in capital
    assert "Origin 2002, 2003 has already passed" in warning


@pytest.mark.parametrize("tail", [None, 1.1])
@pytest.mark.parametrize("model", ["lossratio", "benktander"])
def test_horizons_centre_on_the_estimate_and_end_at_the_run_off(model, tail):
    errors = []
    for horizon in (1, 3, 60, None):
        options = {"loss_ratio": 0.8, "tail": tail, "horizon": horizon, "trials": 5000}
        projection = project(BOOK, model, None, options)
        trials = projection.simulate(projection.weights[None])
        assert trials.mean() == pytest.approx(projection.best_estimate, abs=0.06 * trials.std())
        errors.append(trials.std())
    assert errors[0] < errors[1] < errors[2] == pytest.approx(errors[3], rel=0.05)


@pytest.mark.parametrize("decay", [1, 0.75])
def test_cape_cod_with_a_trend_is_chainladders(decay):
    theirs = peers_reserves(cl.CapeCod(trend=0.05, decay=decay))
    ours = reserves(GENINS, "capecod", loss_trend=0.05, decay=decay)
    assert ours == pytest.approx(theirs, rel=1e-4)  # It counts days, and so leap years.


@pytest.mark.parametrize("months", [12, 3])
@pytest.mark.parametrize("model", ["bf", "capecod", "lossratio", "benktander"])
def test_the_true_trends_recover_the_true_reserves(model, months):
    years = np.arange(6) * months / 12
    risks = np.array([100, 130, 90, 150, 110, 120])
    square = np.outer(7 * risks * 1.08**years, [0.2, 0.5, 0.7, 0.9, 0.95, 1])
    amounts = np.where(np.add.outer(np.arange(6), np.arange(6)) < 6, square, np.nan)
    book = Triangle.from_array(amounts, exposure=10 * risks * 1.03**years)
    book = replace(book, period_months=months)
    assert reserves(book, model, **TRENDS) == pytest.approx(square[:, -1] - book.latest)


def test_a_trended_loss_ratio_is_the_latest_origins_and_stays_so_in_a_back_test():
    given = {"loss_ratio": 0.7, **TRENDS}
    expected = 0.7 * (1.03 / 1.08) ** np.arange(7, -1, -1)
    assert column(RESPARAMS(BOOK, "bf", None, given), "Loss ratio") == pytest.approx(expected)
    earlier = project_earlier(find_model("bf"), BOOK, BOOK.earlier(2), given).fit
    assert earlier.prior / BOOK.exposure[:6] == pytest.approx(expected[:6])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"loss_ratio": [0.7] * 8, **TRENDS}, "need one loss_ratio"), ({"loss_trend": 5}, "or 5%")],
)
def test_bad_trends_are_refused(options, message):
    with pytest.raises(XlreserveError, match=message):
        reserves(BOOK, "bf", **options)
