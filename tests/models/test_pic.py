"""The paid-incurred chain against R's ChainLadder 0.2.21 (PaidIncurredChain).

R drops the cross terms of the first incurred parameter. These are its figures with them restored.
"""

import numpy as np
import pytest

from tests.laws.books import planned_book
from tests.models.two_triangles import pair, published_pair
from xlreserve.errors import ModelError
from xlreserve.models.catalogue import project
from xlreserve.notes import is_warning

USAA = [1218.94, 2879.86, 4045.4, 15315.85, 42880.39, 99057.26, 220190.31, 426461.47, 792936.65]
MCL = [45.15, 138.81, 319.62, 362.25, 663.22, 5411.43]


@pytest.mark.parametrize(
    ("name", "reserves", "error"), [("usaa", USAA, 111518.89), ("mcl", MCL, 978.22)]
)
def test_reserves_and_error(name, reserves, error):
    projection = project(published_pair(name), "pic", None, "tail=1")
    assert projection.fit.reserves == pytest.approx([0, *reserves], abs=0.006)
    assert projection.std_error == pytest.approx(error, abs=0.006)


def test_trials_have_each_cells_mean_and_variance():
    fit = project(published_pair("mcl"), "pic", None, "tail=1").fit
    trials = fit.draw(np.random.default_rng(1), 40_000)
    weights = np.vstack([np.eye(len(trials)), fit.cells.by_origin(7)[1:], np.ones(len(trials))])
    errors = np.sqrt(fit.variances(weights))
    assert np.all(np.abs(weights @ (trials.mean(axis=1) - fit.expected)) < 0.02 * errors)
    np.testing.assert_allclose((weights @ trials).std(axis=1), errors, rtol=0.02)


def test_paying_every_claim_by_the_last_age_is_a_caution():
    fit = project(published_pair("mcl"), "pic", None, "tail=1").fit
    assert any(is_warning(note) and "2.0%" in note for note in fit.notes)


def test_an_origin_with_nothing_paid_is_refused_by_name():
    triangle = published_pair("mcl")
    paid = triangle.cumulative.copy()
    paid[-1, 0] = 0
    with pytest.raises(ModelError, match="Origin 7"):
        project(pair(paid, triangle.incurred.cumulative), "pic", None, "tail=1")


@pytest.mark.parametrize("with_tail", [False, True])
def test_claims_that_are_open_at_the_last_age_are_paid_once(with_tail):
    """Incurred is all but exact, so it decides the ultimate, with the true paid tail or none."""
    book = planned_book(years=5, noise=0.1)
    paid = book.triangle.cumulative
    noise = np.random.default_rng(0).normal(1, 1e-4, paid.shape)
    incurred = book.ultimates[:, None] * noise + 0 * paid
    options = {"tail": book.paid_tail} if with_tail else {}
    found = project(pair(paid, incurred), "pic", None, options)
    assert found.best_estimate == pytest.approx(book.unpaid, rel=0.02)
    assert not any("every claim" in note for note in found.notes)
