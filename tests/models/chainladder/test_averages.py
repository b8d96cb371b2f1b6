"""Simple and regression averages, and leaving out the highest and lowest link ratios."""

from dataclasses import replace

import chainladder as cl
import numpy as np
import pytest

from tests.support import assert_reproduces, column, random_triangle, reference, standard_triangle
from xlreserve.errors import InputError
from xlreserve.functions import LINKRATIOS, RESERVE, RESPARAMS
from xlreserve.models.catalogue import project
from xlreserve.support.streams import stream
from xlreserve.triangle import Triangle

AVERAGES = ["simple", "volume", "regression"]
RAA, BOOK = standard_triangle("raa"), random_triangle(4)
TRIMMED = "drop_high=1; drop_low=1"


@pytest.mark.parametrize("alpha", [0, 1, 2])
@pytest.mark.parametrize("name", ["genins", "raa"])
def test_macks_errors_for_each_average_are_rs(name, alpha):
    table = RESERVE(standard_triangle(name), "mack", None, f"average={AVERAGES[alpha]}")
    ours = [np.take(column(table, each), [1, -2, -1]) for each in ("Reserve", "Std error")]
    assert_reproduces(reference("peers_chain_ladder")[f"mack_alpha{alpha}_{name}"], ours)


@pytest.mark.parametrize(
    ("options", "peer"),
    [
        (TRIMMED, {"drop_high": 1, "drop_low": 1}),
        ("drop_high=2; average=regression", {"drop_high": 2, "average": "regression"}),
        (
            f"{TRIMMED}; window=5; average=simple",
            {"drop_high": 1, "drop_low": 1, "n_periods": 5, "average": "simple"},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Some exclusions")
def test_dropping_gives_chainladders_factors(options, peer):
    theirs = cl.Development(**peer).fit(cl.load_sample("raa")).ldf_.values.ravel()
    for model in ("mack", "odp"):
        assert column(RESPARAMS(RAA, model, None, options), "Factor") == pytest.approx(theirs)
    name, *selected = LINKRATIOS(RAA, options)[-1]
    assert (name, selected) == ("Selected", pytest.approx(theirs))


@pytest.mark.parametrize("model", ["mack", "kreps", "wacek"])
def test_dropped_ratios_stay_in_sigma(model):
    plain, trimmed = (RESPARAMS(RAA, model, None, options) for options in (None, TRIMMED))
    assert column(trimmed, "Sigma") == column(plain, "Sigma")
    if model != "mack":
        logs = np.sort(np.log(RAA.cumulative[:-1, 1] / RAA.cumulative[:-1, 0]))
        assert column(trimmed, "Mu")[-9] == pytest.approx(logs[1:-1].mean())


def test_the_notes_name_what_is_dropped_and_warn_of_a_one_sided_or_idle_choice():
    assert any("origin 1982 age 1," in note for note in project(RAA, "mack", None, TRIMMED).notes)
    assert not project(RAA, "mack", None, TRIMMED).warnings
    assert "factors down" in project(RAA, "mack", None, "drop_high=1").warnings[0]
    assert "drop nothing" in project(RAA, "mack", None, f"{TRIMMED}; window=2").warnings[0]


def test_a_simple_average_warns_that_it_cannot_count_growth_from_zero():
    amounts = BOOK.cumulative.copy()
    amounts[2, 0] = 0
    projection = project(replace(BOOK, cumulative=amounts), "mack", None, "average=simple")
    ratios = np.delete(BOOK.cumulative[:-1, 1] / BOOK.cumulative[:-1, 0], 2)
    assert projection.fit.factors[0] == pytest.approx(ratios.mean())
    assert "origin 2003 age 1" in projection.warnings[0]


@pytest.mark.parametrize("average", ["simple", "regression"])
@pytest.mark.parametrize(("model", "horizon"), [("mack", 1), ("mack", 3), ("odp", None)])
def test_trials_have_the_formulas_error(model, horizon, average):
    sizes = np.array([1, 5, 0.5, 2, 1, 4, 0.5, 3])[:, None]
    steady = random_triangle(4, noise=0.03)  # The formulas are of first order in the noise.
    book = replace(steady, cumulative=steady.cumulative * sizes)
    projection = project(
        book, model, None, {"average": average, "horizon": horizon, "trials": 20_000}
    )
    weights = np.vstack([projection.weights, projection.fit.cells.by_origin(8)[1:]])
    spread = projection.simulate(weights).std(axis=1)
    np.testing.assert_allclose(spread, projection.errors(weights), rtol=0.04)


def test_trials_keep_the_regressions_variance_for_a_tiny_origin():
    tiny = replace(BOOK, cumulative=BOOK.cumulative * np.append(np.ones(7), 1e-4)[:, None])
    projection = project(tiny, "mack", None, "average=regression; origin=2008; trials=10000")
    trials = projection.simulate(projection.weights[None])
    assert trials.std() == pytest.approx(projection.std_error, rel=0.03)


@pytest.mark.parametrize("average", ["simple", "regression"])
def test_re_reserving_takes_the_same_average_of_the_longer_triangle(average):
    fit = project(BOOK, "mack", None, {"average": average, "horizon": 2}).fit
    payments, cells = fit.draw(stream(1), 1)[:, 0], fit.cells
    increments, seen = BOOK.incremental.copy(), cells.period <= 2
    increments[cells.origin[seen], cells.age[seen]] = payments[seen]
    longer = Triangle.from_array(increments.cumsum(axis=1))
    again = project(longer, "mack", None, {"average": average}).fit
    np.testing.assert_allclose(payments[~seen], again.expected)


@pytest.mark.parametrize("average", ["simple", "regression"])
def test_the_bootstraps_error_is_that_of_its_average_on_poisson_triangles(average):
    """The estimation error, against the spread of the estimates from fresh triangles."""
    means = np.outer([900, 9000, 300, 3000, 600, 6000], [5, 4, 3, 2, 1, 0.5])
    past = np.add.outer(np.arange(6), np.arange(6)) < 6
    rng, estimates, variances = np.random.default_rng(0), [], []
    for _ in range(400):
        amounts = np.where(past, rng.poisson(means).cumsum(axis=1), np.nan)
        projection = project(Triangle.from_array(amounts), "odp", None, {"average": average})
        estimates.append(projection.best_estimate)
        process = projection.fit.resampler.scale * projection.best_estimate
        variances.append(projection.std_error**2 - process)
    assert np.sqrt(np.mean(variances)) == pytest.approx(np.std(estimates), rel=0.1)


@pytest.mark.parametrize(
    ("model", "options"),
    [("kreps", "average=simple"), ("wacek", "average=simple"), ("verrall", TRIMMED)],
)
def test_a_model_with_no_such_average_refuses_it(model, options):
    with pytest.raises(InputError, match="It is an option of mack"):
        RESERVE(BOOK, model, None, options)
