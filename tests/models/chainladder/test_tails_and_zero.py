"""Expected losses with a tail, and Mack's percentiles where the reserve is near zero."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import column, entry, random_triangle, standard_triangle
from xlreserve.fitting.pipeline import project_earlier
from xlreserve.functions import RESERVE, RESMARGIN, RESPARAMS, RESPCTL
from xlreserve.models.catalogue import find_model
from xlreserve.selection.projections import project
from xlreserve.sheet.options import parse_options
from xlreserve.support.streams import stream
from xlreserve.triangle import Triangle

BOOK = random_triangle(4)


@pytest.mark.parametrize("tail", [1.1, "exponential"])
@pytest.mark.parametrize("model", ["bf", "capecod"])
def test_a_tail_on_expected_losses_agrees_with_chainladder_by_origin(model, tail):
    import chainladder as cl

    paid, premium = cl.load_sample("genins"), np.linspace(6e6, 9e6, 10)
    weights = paid.latest_diagonal * 0 + premium.reshape(1, 1, -1, 1)
    pattern = (cl.TailConstant(tail) if tail == 1.1 else cl.TailCurve(tail)).fit_transform(paid)
    peer = cl.BornhuetterFerguson(0.7) if model == "bf" else cl.CapeCod(decay=0.8)
    expected = peer.fit(pattern, sample_weight=weights).ibnr_.values.ravel()
    own = "loss_ratio=0.7" if model == "bf" else "decay=0.8"
    fit = project(
        standard_triangle("taylor_ashe"), model, premium.tolist(), f"{own}; tail={tail}"
    ).fit
    np.testing.assert_allclose(fit.reserves, expected, rtol=1e-8)


def test_the_parameters_of_bf_give_its_reserves():
    options = "loss_ratio=0.7; tail=1.2; trials=200"
    table = RESPARAMS(BOOK, "bf", None, options)
    assert column(table, "Loss ratio") == pytest.approx([0.7] * 8)
    unpaid = 0.7 * BOOK.exposure * (1 - np.array(column(table, "Developed")))
    assert column(RESERVE(BOOK, "bf", None, options), "Reserve")[:-1] == pytest.approx(unpaid)


@pytest.mark.parametrize("horizon", ["", "horizon=2"])
@pytest.mark.parametrize("model", ["bf", "capecod"])
def test_trials_with_a_tail_centre_on_the_estimate(model, horizon):
    fit = project(BOOK, model, None, f"tail=1.3; tail_periods=3; {horizon}").fit
    weights = fit.cells.by_origin(8)
    sums = fit.draw_sums(stream(1), 10_000, weights)
    np.testing.assert_allclose(sums, weights @ fit.draw(stream(1), 10_000))
    np.testing.assert_allclose(sums.mean(axis=1), fit.reserves, rtol=0.015)


def test_the_error_of_the_loss_ratio_reaches_the_tail():
    table = RESERVE(BOOK, "bf", None, "loss_ratio_cv=0.2; tail=1.1; tail_cv=0; trials=10000")
    assert entry(table, "2001", "CV") == pytest.approx(0.2, rel=0.03)


def test_an_earlier_refit_keeps_its_own_steps_and_origins_and_the_tails_share():
    ratios, factors = np.linspace(0.6, 0.9, 8), [2, 1.5, 1.2, 1.1, 1.05, 1.02, 1.01]
    given = parse_options({"loss_ratio": ratios.tolist(), "factors": factors, "tail": 1.1})
    fit = project_earlier(find_model("bf"), BOOK, BOOK.earlier(2), given).fit
    developed = 1 / np.cumprod([1, *factors[4::-1]])
    np.testing.assert_allclose(fit.reserves, (BOOK.exposure * ratios)[:6] / 1.1 * (1 - developed))


def test_macks_percentiles_follow_simulation_through_a_reserve_of_zero():
    import chainladder as cl

    incurred = Triangle.from_array(
        cl.load_sample("auto").loc["PersonalAuto"]["incurred"].values[0, 0]
    )
    reserves = []
    for tail in (1.0005, 1.0007, 1.001, 1.01):
        exact, simulated = (
            project(incurred, "mack", None, f"tail={tail}; {more}") for more in ("", "trials=30000")
        )
        reserves.append(exact.best_estimate)
        gaps = np.subtract(
            *(p.distribution.quantile([0.05, 0.75, 0.995]) for p in (exact, simulated))
        )
        assert np.abs(gaps).max() < 0.15 * exact.std_error
        assert min(column(RESMARGIN(incurred, "mack", None, f"tail={tail}"), "Margin")) > 0
    assert reserves[0] < 0 < reserves[1]


def test_a_young_paid_origin_keeps_the_skew_of_its_simulation():
    exact, simulated = (
        RESPCTL(standard_triangle("raa"), 0.995, "mack", None, f"origin=1990; {more}")
        for more in ("", "trials=50000")
    )
    assert exact == pytest.approx(simulated, rel=0.15)


def test_no_business_needs_no_exposure_but_losses_do():
    kept = np.arange(8) != 7
    stopped = replace(
        BOOK, cumulative=BOOK.cumulative * kept[:, None], exposure=BOOK.exposure * kept
    )
    assert entry(RESPARAMS(stopped, "capecod"), "2008", "Loss ratio") == ""
    with pytest.raises(ValueError, match="origin 2008 has none"):
        RESPARAMS(replace(BOOK, exposure=stopped.exposure), "capecod")
