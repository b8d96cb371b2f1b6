"""Mack's tail, and the points that a curve is fitted to."""

import numpy as np
import pytest

from tests.support import assert_reproduces, column, random_triangle, reference, standard_triangle
from xlreserve.errors import ModelError, XlreserveError
from xlreserve.fitting.pipeline import project_earlier
from xlreserve.functions import RESERVE
from xlreserve.models.catalogue import find_model
from xlreserve.selection.projections import project

RAA, BOOK = standard_triangle("raa"), random_triangle(4)
MACKS = {"tail": 1.05, "tail_sigma": 0.5, "tail_se": 0.01, "tail_periods": 4}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("mack_tail_1999", "tail=1.05; tail_sigma=71; tail_se=0.02"),
        ("mack_tail_1999", "tail=1.05; tail_sigma=71; tail_cv=0.4"),
        ("mack_tail_raa", "tail=1.05; tail_sigma=loglinear"),
        ("mack_tail_fitted_genins", "tail=exponential; tail_sigma=loglinear"),
    ],
)
def test_macks_tail_is_rs(name, options):
    record = reference("peers_chain_ladder")[name]
    table = RESERVE(standard_triangle(record["data"]), "mack", None, options)
    ours = [np.take(column(table, each), [1, -2, -1]) for each in ("Reserve", "Std error")]
    assert_reproduces(record, ours)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"horizon": 2},
        {"tail": 0.97, "discount": 0.05},
        {"average": "simple", "tail_sigma": 0.02},
    ],
    ids=str,
)
def test_trials_of_macks_tail_have_the_formulas_mean_and_error(more):
    projection = project(BOOK, "mack", None, {**MACKS, "trials": 20_000, **more})
    fit = projection.fit
    weights = np.vstack([projection.weights, fit.cells.by_origin(8), fit.cells.by_period()[:2]])
    trials, errors = projection.simulate(weights), projection.errors(weights)
    assert np.all(np.abs(trials.mean(axis=1) - weights @ fit.expected) < 0.03 * errors)
    np.testing.assert_allclose(trials.std(axis=1), errors, rtol=0.03)


def test_macks_tail_emerges_as_it_is_paid():
    def error(**more):
        return project(BOOK, "mack", None, {**MACKS, **more}).std_error

    assert error(horizon=1) < error(horizon=8) < error(horizon=11) == pytest.approx(error())
    oldest = error(origin=2001)
    assert error(origin=2001, horizon=1) == pytest.approx(oldest / 2, rel=0.01)


@pytest.mark.parametrize(
    ("options", "steps", "words"),
    [
        ("tail_from=2; tail_to=7", [1, 2, 3, 4, 5], "5 link ratios above 1.00001 at ages 2 to 7"),
        ("tail_threshold=1.04", [0, 1, 2, 3, 4, 5], "above 1.04 at ages 1 to 7"),
        ("factors=4:0.99", [0, 1, 2, 4, 5, 6, 7, 8], "at ages 1 to 4, 5 to 10"),
    ],
)
def test_a_curve_goes_through_the_points_that_its_note_lists(options, steps, words):
    fit = project(RAA, "mack", None, f"tail=exponential; {options}").fit
    line = np.polyfit(steps, np.log(fit.base.factors[steps] - 1), 1)
    assert fit.tail_factor == pytest.approx(np.prod(1 + np.exp(np.polyval(line, range(9, 109)))))
    assert any(words in note for note in fit.notes)


def test_a_back_test_cuts_the_curves_range_to_the_earlier_ages():
    def earlier(**more):
        given = {"tail": "exponential", **more}
        return project_earlier(find_model("bf"), BOOK, BOOK.earlier(2), given).fit.tail_factor

    assert earlier(tail_to=7) == earlier() != earlier(tail_to=5)
    with pytest.raises(ModelError, match="needs three link ratios"):
        earlier(tail_from=7)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("mack", "tail_se=0.01", "need a tail"),
        ("mack", "tail=1.05; tail_to=5", "tail_to has no effect"),
        ("mack", "tail=1; tail_sigma=2", "pays nothing"),
        ("mack", "tail=1.05; tail_se=0.01; tail_cv=0.2", "Keep one"),
        ("mack", "tail=0.98; tail_se=0.01", "tail_sigma cannot be extrapolated"),
        ("mack", "tail=exponential; tail_from=6; tail_to=3", "between ages 6 and 3, and has 0"),
        ("odp", "tail=1.05; tail_sigma=2", "belongs to the mack model"),
    ],
)
def test_an_option_that_cannot_act_is_refused(model, options, message):
    with pytest.raises(XlreserveError, match=message):
        RESERVE(BOOK, model, None, options)
