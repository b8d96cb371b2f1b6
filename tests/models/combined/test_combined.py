"""The combined model. Its scores on real outcomes are the business of scripts/fit_combined.py."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.two_triangles import pair, published_pair, simulated_claims
from tests.support import ROOT
from xlreserve.errors import ModelError
from xlreserve.fitting.case_reserves import open_at_last_age
from xlreserve.models.combined.constants import CONSTANTS, read_constants
from xlreserve.models.combined.methods import METHODS
from xlreserve.notes import is_warning
from xlreserve.selection.projections import project
from xlreserve.support.streams import stream

FUTURE = np.add.outer(np.arange(10), np.arange(10)) > 9


def fitted(triangle, **options):
    return project(triangle, "combined", None, {"tail": 1, **options}).fit


def warnings(triangle):
    return " ".join(note for note in fitted(triangle).notes if is_warning(note))


def upper(paid, incurred, exposure=None):
    return pair(np.where(FUTURE, np.nan, paid), np.where(FUTURE, np.nan, incurred), exposure)


@pytest.mark.parametrize("growth", [0.85, 1, 1.25])
@pytest.mark.parametrize("pace", [0.3, 0.7])
def test_a_book_without_noise_is_forecast_as_it_turns_out(growth, pace):
    """Even without premium, with a large IBNR, and with claims open at the last age."""
    ages, ultimates = np.arange(1, 11), 1000 * growth ** np.arange(10)
    paid = np.outer(ultimates, (1 - np.exp(-pace * ages)) ** 2)
    incurred = np.outer(ultimates, 1 - np.exp(-1.2 * pace * ages))
    fit = fitted(upper(paid, incurred))
    payments = np.diff(paid, prepend=0)[FUTURE]
    assert fit.expected == pytest.approx(payments, rel=0.04, abs=0.002 * payments.max())
    assert fit.expected.sum() == pytest.approx(payments.sum(), rel=0.02)
    still_open = (incurred - paid)[:, -1] / ultimates
    assert open_at_last_age(fit.triangle) / ultimates == pytest.approx(
        still_open, rel=0.05, abs=0.0005
    )


def test_the_noisier_triangle_counts_for_less():
    triangle, _ = simulated_claims(0, 20_000, 12, 12)
    paid, incurred = triangle.cumulative, triangle.incurred.cumulative
    shaken = paid + (incurred - paid) * np.random.default_rng(0).lognormal(0, 0.5, paid.shape)
    steady, noisy = (
        fitted(pair(paid, each)).blend.weights[:2, 5:].sum(axis=0) for each in (incurred, shaken)
    )
    assert np.all(noisy > 2 * steady)


def test_it_beats_the_paid_chain_ladder_on_simulated_claims():
    misses = []
    for seed in range(20):
        triangle, outcome = simulated_claims(seed, 1000, 12, 12)
        fit = fitted(triangle)
        misses.append(
            [fit.expected.sum() - outcome, fit.further_columns()["Chain ladder"].sum() - outcome]
        )
    ours, ladder = np.abs(misses).mean(axis=0)
    assert ours < 0.8 * ladder


@pytest.mark.parametrize(("origin_months", "age_months"), [(12, 3), (3, 3), (1, 1)])
def test_the_same_claims_give_like_answers_at_any_grain(origin_months, age_months):
    """Finer triangles hold more information, so single books differ by chance. Averages do not."""

    def figures(seed, *months):
        fit = fitted(simulated_claims(seed, 3000, *months)[0])
        year = 12 // months[1]
        weights = np.array([np.ones(len(fit.cells)), fit.cells.period <= year])
        variances = [*fit.variances(weights), fit.at_horizon(year).variances(weights)[0]]
        return np.array([*(weights @ fit.expected), *np.sqrt(variances)])

    ratios = [figures(seed, origin_months, age_months) / figures(seed, 12, 12) for seed in range(6)]
    assert np.mean(ratios, axis=0)[:2] == pytest.approx(1, abs=0.02)
    assert np.mean(ratios, axis=0)[2:] == pytest.approx(1, abs=0.15)


def test_the_workings_add_up_to_the_reserve():
    triangle = published_pair("usaa")
    fit = fitted(triangle)
    table = fit.parameters().to_frame().set_index("Parameter")
    origins = table.iloc[-10:-1]
    weights, estimates = origins[[f"{m} weight" for m in METHODS]], origins[list(METHODS)]
    assert weights.sum(axis=1).tolist() == pytest.approx([1] * 9)
    weighted = (weights.to_numpy() * estimates.to_numpy()).sum(axis=1)
    assert weighted + origins["Skew"].to_numpy() == pytest.approx(fit.reserves[1:])
    bridge = table.loc["Total", "Chain ladder":].to_numpy(float)
    mack = project(replace(triangle, incurred=None), "mack").best_estimate
    assert [bridge[0], bridge[:-1].sum(), bridge[-1]] == pytest.approx(
        [mack, *[fit.expected.sum()] * 2]
    )


@pytest.mark.parametrize("horizon", [None, 2])
def test_trials_have_the_stated_means_and_errors(horizon):
    fit = fitted(simulated_claims(2, 3000, 12, 12)[0], horizon=horizon)
    discount = 0.9**fit.cells.period
    weights = np.vstack([fit.cells.by_origin(10)[5:], fit.cells.by_period()[:3], discount])
    trials = fit.draw_sums(stream(1), 60_000, weights)
    errors = np.sqrt(fit.variances(weights))
    assert np.all(np.abs(trials.mean(axis=1) - weights @ fit.expected) < 0.02 * errors)
    np.testing.assert_allclose(trials.std(axis=1), errors, rtol=0.03)
    np.testing.assert_allclose(
        fit.draw_sums(stream(2), 50, weights), weights @ fit.draw(stream(2), 50), rtol=1e-9
    )


def test_the_estimate_becomes_known_as_it_is_paid():
    fit = fitted(published_pair("mcl"))
    total, first = np.ones((1, len(fit.cells))), fit.cells.period == 1
    variances = [fit.at_horizon(h).variances(total)[0] for h in range(1, 7)]
    assert np.all(np.diff(variances) > 0)
    assert variances[-1] == pytest.approx(fit.variances(total)[0])
    payments = [each.draw(stream(1), 20)[first] for each in (fit, fit.at_horizon(1))]
    np.testing.assert_allclose(*payments, atol=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_a_thin_book_never_goes_wild(seed):
    """A handful of lumps, some of them recoveries, and case reserves that come and go."""
    rng = np.random.default_rng(seed)

    def lumps(chance):
        return rng.lognormal(0, 2, (10, 10)) * (rng.random((10, 10)) < chance)

    paid = (lumps(0.1) - lumps(0.02)).cumsum(axis=1)
    triangle = upper(paid, paid + lumps(0.2), np.ones(10) if seed % 2 else None)
    largest = np.nanmax(np.abs([triangle.cumulative, triangle.incurred.cumulative]))
    projection = project(triangle, "combined", None, "trials=1000")
    assert abs(projection.best_estimate) < 10 * largest
    assert 0 < projection.std_error < 30 * largest
    assert projection.distribution.quantile(0.75) < 10 * largest
    assert "unlike" in warnings(triangle)


def test_it_warns_of_what_it_did_not_learn_from():
    triangle, _ = simulated_claims(0, 3000, 12, 12)
    paid = triangle.cumulative
    assert warnings(triangle) == ""
    assert "under 7 years of origins" in warnings(triangle.earlier(5))
    assert "no case reserves" in warnings(pair(paid, paid))
    assert "exposure is not used" in warnings(replace(triangle, exposure=np.arange(10.0)))
    assert "change the sign" in warnings(pair(-paid, -paid))
    with pytest.raises(ModelError, match="Every amount"):
        fitted(pair(0 * paid, 0 * paid))


def test_the_constants_file_of_format_1_is_still_read():
    released = ROOT / "tests" / "release" / "8cd8d72" / "combined_constants.json"
    assert read_constants(released.read_text()) == CONSTANTS
