"""The Munich chain ladder against R's ChainLadder 0.2.21 (MunichChainLadder)."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.two_triangles import pair, published_pair
from xlreserve.errors import ModelError
from xlreserve.models.catalogue import project
from xlreserve.notes import is_warning


def ultimates(fit):
    paid = fit.triangle.latest + fit.reserves
    return paid, fit.further_columns()["Incurred at last age"]


@pytest.mark.parametrize(
    ("options", "paid", "incurred"),
    [
        (
            "last_sigma=0.1; tail=1",
            [2131, 2382.51, 4597.07, 6119.27, 4937.41, 4655.54, 7548.52],
            [2174, 2443.52, 4628.8, 6175.98, 4950.33, 4665.17, 7649.76],
        ),
        (
            "tail=1",
            [2131, 2384.84, 4553.62, 6069.51, 4878.95, 4599, 7504.58],
            [2174, 2443.22, 4634.36, 6182.35, 4957.81, 4672.4, 7655.38],
        ),
    ],
)
def test_quarg_and_macks_example(options, paid, incurred):
    fit = project(published_pair("mcl"), "munich", None, options).fit
    assert fit.correlations == pytest.approx([0.636021, 0.436187], abs=1e-6)
    np.testing.assert_allclose(ultimates(fit), [paid, incurred], atol=0.006, rtol=0)


def test_usaa():
    fit = project(published_pair("usaa"), "munich", None, "tail=1").fit
    assert fit.correlations == pytest.approx([0.649916, -0.0105], abs=1e-6)
    assert np.sum(ultimates(fit), axis=1) == pytest.approx([11834096.52, 11580646.59], abs=0.01)


def test_without_the_correction_the_bootstrap_has_macks_error():
    triangle = published_pair("usaa")
    fit = project(replace(triangle), "munich", None, "tail=1").fit
    fit.leverages, fit.process_pool = 0 * fit.leverages, fit.link_pool
    totals = fit.draw(np.random.default_rng(1), 20_000).sum(axis=0)
    mack = project(replace(triangle, incurred=None), "mack")
    assert totals.mean() == pytest.approx(mack.best_estimate, rel=0.002)
    assert totals.std() == pytest.approx(mack.std_error, rel=0.02)


def test_the_trials_centre_on_the_estimate():
    projection = project(published_pair("mcl"), "munich", None, "tail=1")
    gap = projection.distribution.mean() - projection.best_estimate
    assert abs(gap) < 0.1 * projection.std_error
    assert not any(is_warning(note) for note in projection.fit.notes)


def overshooting(spread, change=1.0):
    """Paid over incurred varies by only this much at age 5, which origin 4 is about to reach."""
    triangle = published_pair("mcl")
    incurred = triangle.incurred.cumulative.copy()
    incurred[:, 4] = triangle.cumulative[:, 4] * (1.05 + spread * np.arange(7))
    incurred[3, 3] *= change
    return project(pair(triangle.cumulative, incurred), "munich", None, "tail=1")


def test_a_correction_that_overshoots_is_a_caution():
    assert any("5-6" in note for note in overshooting(1e-4).warnings)


def test_an_ultimate_below_zero_is_a_caution_and_a_runaway_is_refused():
    projection = overshooting(1e-4, 0.8)
    assert (ultimates(projection.fit)[0] < 0).any()
    assert any("more than it has paid" in note for note in projection.warnings)
    with pytest.raises(ModelError, match="runs away"):
        overshooting(1e-7)


def test_a_missing_factor_is_refused_with_advice_that_applies():
    with pytest.raises(ModelError, match=r"ages 6-7 .* no ratio\. Use more link ratios, or the"):
        project(published_pair("mcl"), "munich", None, "exclude=1:6")


@pytest.mark.parametrize("model", ["munich", "pic", "combined"])
def test_both_triangles_are_needed_at_one_date(model):
    triangle = published_pair("mcl")
    with pytest.raises(ModelError, match="needs two triangles"):
        project(replace(triangle, incurred=None), model)
    stale = triangle.incurred.cumulative.copy()
    stale[2, 4] = np.nan
    with pytest.raises(ValueError, match="rigin 3"):
        project(pair(triangle.cumulative, stale), model)
