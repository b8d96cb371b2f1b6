"""What every model in the catalogue must satisfy."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import column, random_triangle, standard_triangle
from xlreserve.errors import ModelError, XlreserveError
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.fitting.settings import ModelSettings
from xlreserve.functions import (
    DOWNUF,
    RESCASH,
    RESERVE,
    RESNOTES,
    RESPARAMS,
    RESPCTL,
    RESPROB,
    RESTVAR,
)
from xlreserve.models.catalogue import CATALOGUE, find_model, project
from xlreserve.runs import find_run
from xlreserve.runs.request import Request
from xlreserve.support.streams import stream
from xlreserve.triangle import Triangle

LEVELS = [[0.01, 0.1, 0.5, 0.75, 0.9, 0.99, 0.995]]
TRIANGLES = {
    "square": random_triangle(1, 10, 10),
    "trapezoid": random_triangle(2, 11, 7),
}
# A prior from outside the data, as Bornhuetter-Ferguson is meant to have.
REQUIRED = {name: {"loss_ratio": 0.7} for name in ("bf", "lossratio", "benktander")}
TRIALS = 5000
SMALL = random_triangle(3, 6, 6)

# What a model cannot meet by its nature. Its notes and its page say so too.
CONTINUOUS_ONLY_WITH = {
    "zehnwirth": {"preset": "capecod-inflation"},  # the search picks one structure or another
    "munich": {"tail": 1},  # its incurred projection overshoots here, and is steep; it warns
}
OWN_TAIL = {"clark": {"tail": 1}}  # beyond the last age its curve is an extrapolation
LIKE_GRAINS_ONLY_WITH = {
    "clark": {"curve": "weibull"},  # the loglogistic misfits these claims, unequally by grain
}
SAMPLED = {"csr"}  # a Metropolis step is taken or not, so it is steady only to its sampling error
NEEDS_TEN_YEARS = {"csr"}  # on fewer, its prior sets the range
ERROR_DEPENDS_ON_GRAIN = {"kim"}  # its lags count periods, so each grain is another model
OVERSHOOTS = {"munich"}  # where case reserves hardly vary, as in the last ages here; it warns
FIRST_ORDER_ERROR = {"odp"}  # the formula is linear in the factors, and the bootstrap is not
SIMULABLE_ONLY_WITH = {
    "kreps": {"truncation": 0.01},  # otherwise its variance rests on draws too rare to sample
}

pytestmark = pytest.mark.parametrize("model", [model.name for model in CATALOGUE])


@pytest.fixture(params=TRIANGLES)
def triangle(request, model):
    return data_for(model, TRIANGLES[request.param])


def data_for(model, paid):
    """For a model of two triangles: with case reserves that are continuous in the payments."""
    if not find_model(model).fit_class.needs_incurred:
        return paid
    unpaid_share = 0.6 * np.linspace(1, 0, paid.shape[1]) ** 3
    noise = np.random.default_rng(0).lognormal(0, 0.15, paid.shape)
    size = np.nanmean(paid.cumulative[:, -1]) * paid.cumulative.any(axis=1, where=paid.observed)
    case = size[:, None] * unpaid_share * noise
    return replace(paid, incurred=replace(paid, cumulative=paid.cumulative + case))


def figures(model, paid, **more):
    projection = project(data_for(model, paid), model, None, options(model, trials=TRIALS, **more))
    return np.array([projection.best_estimate, projection.std_error])


def largest_steps(model, share):
    """In the estimate and the error, as shares of the error. A simulated one has its own noise."""
    fit = project(data_for(model, SMALL), model, None, options(model)).fit
    is_simulated = fit.variances(np.ones((1, len(fit.cells)))) is None
    return np.array([share, share + is_simulated * 3 / np.sqrt(TRIALS)])


def with_increments(triangle, increments):
    return replace(triangle, cumulative=increments.cumsum(axis=1))


def options(model, **more):
    return {**REQUIRED.get(model, {}), **more}


def test_its_settings_have_the_pipelines_hooks(model):
    assert issubclass(find_model(model).fit_class.Settings, ModelSettings)


def test_origins_and_periods_add_to_the_total(model, triangle):
    by_origin = column(RESERVE(triangle, model, None, options(model)), "Reserve")
    by_period = column(RESCASH(triangle, model, None, options(model)), "Payment")
    assert by_origin[-1] > 0
    assert [sum(by_origin[:-1]), sum(by_period[:-1])] == pytest.approx([by_origin[-1]] * 2)


def test_every_weighting_sees_the_same_trials(model, triangle):
    fit = project(triangle, model, None, options(model)).fit
    payments = fit.draw(stream(5), 200)
    total = np.ones((1, len(fit.cells)))
    for weights in (total, fit.cells.by_origin(len(triangle.origins)), fit.cells.by_period()):
        sums = fit.draw_sums(stream(5), 200, weights)
        np.testing.assert_allclose(sums, weights @ payments, rtol=1e-9, atol=1e-7)


def test_percentiles_rise_and_agree_with_their_relatives(model, triangle):
    given = (model, None, options(model))
    amounts = RESPCTL(triangle, LEVELS, *given)
    best = column(RESERVE(triangle, *given), "Reserve")[-1]
    assert np.all(np.diff(amounts[0]) > 0)
    assert amounts[0][0] < best < amounts[0][-1]
    assert RESPROB(triangle, amounts, *given)[0] == pytest.approx(LEVELS[0], abs=1e-3)
    assert DOWNUF(triangle, LEVELS, *given)[0] == pytest.approx(np.array(amounts[0]) / best)
    assert np.all(np.array(RESTVAR(triangle, LEVELS, *given)) > amounts)


def test_scaling_the_triangle_scales_the_answer(model, triangle):
    scaled = replace(
        triangle, cumulative=triangle.cumulative * 1000, exposure=triangle.exposure * 1000
    )
    scaled = data_for(model, scaled)
    small, large = (project(t, model, None, options(model)) for t in (triangle, scaled))
    assert large.best_estimate == pytest.approx(1000 * small.best_estimate, rel=1e-4)
    assert large.std_error == pytest.approx(1000 * small.std_error, rel=1e-4)
    expected = 1000 * small.distribution.quantile(LEVELS)
    np.testing.assert_allclose(large.distribution.quantile(LEVELS), expected, rtol=1e-4)


def test_simulation_agrees_with_the_closed_forms(model, triangle):
    projection = project(triangle, model, None, options(model, trials=40_000))
    fit = projection.fit.truncated()
    weights = np.vstack([projection.weights, fit.cells.by_period()[0]])
    trials = projection.trials.run(lambda rng, size: fit.draw_sums(rng, size, weights))
    errors = projection.errors(weights)
    # An unbiased or lognormal best estimate sits a little below the predictive mean.
    assert np.all(np.abs(trials.mean(axis=1) - weights @ projection.fit.expected) < 0.15 * errors)
    np.testing.assert_allclose(trials.std(axis=1), errors, rtol=0.06)


def test_the_answer_depends_on_the_seed_but_not_on_threads(model):
    def trials(**more):
        given = options(model, trials=20_000, **more)
        projection = project(data_for(model, TRIANGLES["square"]), model, None, given)
        return projection.simulate(projection.weights[None])

    np.testing.assert_array_equal(trials(threads=1), trials(threads=3))
    assert not np.array_equal(trials(seed=1), trials(seed=2))


def test_it_runs_on_a_published_triangle_and_explains_itself(model):
    triangle = data_for(model, standard_triangle("taylor_ashe"))
    premium = [[7.5e6]] * 10 if model in ("bf", "capecod", "lossratio", "benktander") else None
    given = (triangle, model, premium, options(model, **OWN_TAIL.get(model, {})))
    assert 12e6 < column(RESERVE(*given), "Reserve")[-1] < 30e6
    assert len(RESPARAMS(*given)) > 1
    assert any(model in note for (note,) in RESNOTES(*given))


def test_a_small_change_in_any_cell_is_a_small_change_in_the_answer(model):
    """One part in 100,000 in each increment; for a sampled model, which is slow, in some."""
    given, sampled = CONTINUOUS_ONLY_WITH.get(model, {}), model in SAMPLED
    paid = TRIANGLES["square"] if model in NEEDS_TEN_YEARS else SMALL
    before = figures(model, paid, **given)
    allowed = 0.1 if sampled else largest_steps(model, 1e-3)
    for cell in np.argwhere(paid.observed)[:: 9 if sampled else 1]:
        increments = paid.incremental.copy()
        increments[tuple(cell)] *= 1.00001
        after = figures(model, with_increments(paid, increments), **given)
        assert np.all(np.abs(after - before) < allowed * before[1]), cell


def test_there_is_no_jump_on_the_way_from_one_triangle_to_another(model):
    """Halving the interval that bends most closes in on a jump, which does not shrink with it."""
    if model in SAMPLED:
        pytest.skip("A sampled model jumps by its sampling error.")
    start, end = SMALL.incremental, random_triangle(4, 6, 6, noise=0.5).incremental

    def at(share):
        between = with_increments(SMALL, start + share * (end - start))
        return figures(model, between, **CONTINUOUS_ONLY_WITH.get(model, {}))

    low, high = 0, 1
    for _ in range(5):
        shares = np.linspace(low, high, 9)
        answers = np.array([at(share) for share in shares])
        steps = np.diff(answers, axis=0) / answers[:, 1].mean()
        worst = np.abs(steps - np.median(steps, axis=0)).max(axis=1).argmax()
        low, high = shares[worst : worst + 2]
    assert np.all(np.abs(steps) < largest_steps(model, 0.005)), low


@pytest.mark.parametrize("cell", [(0, 5), (1, 4), (0, 4), (3, 2)], ids=str)
def test_there_is_no_jump_as_an_increment_passes_through_zero(model, cell):
    """A model on logs of increments may refuse, as zero has no log."""
    if model in SAMPLED:
        pytest.skip("A sampled model jumps by its sampling error.")
    answers = []
    for amount in (-1e-6, 0, 1e-6):
        increments = SMALL.incremental.copy()
        increments[cell] = amount
        try:
            answers.append(figures(model, with_increments(SMALL, increments)))
        except ModelError as error:
            assert SMALL.origins[cell[0]] in str(error) or f"ge {cell[1] + 1}" in str(error)
            return
    assert np.all(np.ptp(answers, axis=0) < largest_steps(model, 0.01) * answers[1][1])


def claims_by(origin_months, age_months, years):
    """The same over-dispersed Poisson payments, gathered into periods of these lengths."""
    origin, age = np.indices((4 * years, 4 * years))
    pattern = (age + 1) * np.exp(-0.25 * age)
    paid = np.random.default_rng(0).gamma(1750 * pattern / pattern[0].sum(), 1.0)
    rows, step = origin * 3 // origin_months, origin_months // age_months
    columns = (origin + age) * 3 // age_months - rows * step
    shape = (years * 12 // origin_months, years * 12 // age_months)
    seen = origin + age < 4 * years
    increments = np.zeros(shape)
    np.add.at(increments, (rows[seen], columns[seen]), paid[seen])
    i, j = np.indices(shape)
    cumulative = np.where(i * step + j < shape[1], increments.cumsum(axis=1), np.nan)
    premium = np.full(shape[0], 2500 * origin_months / 3)
    triangle = Triangle.from_array(cumulative, exposure=premium, step=step)
    return replace(triangle, period_months=age_months)


@pytest.mark.parametrize("finer_origins", [False, True])
def test_the_same_claims_give_a_like_answer_at_a_finer_grain(model, finer_origins):
    if model in OVERSHOOTS:
        pytest.skip("The correction divides by a spread that is near 0.")
    years, months = (10, 6) if model in NEEDS_TEN_YEARS else (6, 3)
    given, origin_months = LIKE_GRAINS_ONLY_WITH.get(model, {}), months if finer_origins else 12
    reserve, error = figures(model, claims_by(12, 12, years), **given)
    finer, finer_error = figures(model, claims_by(origin_months, months, years), **given)
    assert finer == pytest.approx(reserve, rel=0.1)
    assert error / 2 < finer_error < 2 * error or model in ERROR_DEPENDS_ON_GRAIN


@pytest.mark.parametrize("place", [4, 9])
def test_an_origin_with_no_business_has_no_reserve_and_disturbs_no_other(model, place):
    whole = TRIANGLES["square"]
    kept = np.arange(10) != place
    emptied = replace(
        whole, cumulative=whole.cumulative * kept[:, None], exposure=whole.exposure * kept
    )
    before, after = (
        project(data_for(model, t), model, None, options(model)) for t in (whole, emptied)
    )
    weights = before.fit.cells.by_origin(10)
    assert after.fit.reserves[place] == after.errors(after.fit.cells.by_origin(10))[place] == 0
    others = kept @ weights
    error = before.errors(others[None])[0]
    assert after.best_estimate == pytest.approx(others @ before.fit.expected, abs=error)
    assert after.std_error == pytest.approx(error, rel=0.3)


@pytest.mark.parametrize("has_exposure", [True, False])
def test_a_new_origin_at_zero_is_never_silently_given_nothing(model, has_exposure):
    cumulative = SMALL.cumulative.copy()
    cumulative[-1, 0] = 0
    paid = replace(SMALL, cumulative=cumulative, exposure=SMALL.exposure if has_exposure else None)
    try:
        projection = project(data_for(model, paid), model, None, options(model))
    except ModelError as error:
        assert "2006" in str(error) or (not has_exposure and "exposure" in str(error))
    else:
        assert projection.fit.reserves[-1] > 0 or any("2006" in note for note in projection.notes)


@pytest.mark.parametrize("falls", [False, True], ids=["noisy", "near zero"])
def test_formulas_agree_with_simulation_at_a_high_cv(model, falls):
    paid = random_triangle(5, 7, 7, noise=0.8)
    if falls:  # like incurred losses: development either way, and a reserve just above zero
        moves = np.random.default_rng(5).normal(7, 50, paid.shape) * -(0.7 ** np.arange(7))
        paid = with_increments(paid, np.where(paid.observed, moves, np.nan) + 700 * np.eye(7)[0])
    data, given = data_for(model, paid), options(model, **SIMULABLE_ONLY_WITH.get(model, {}))
    try:
        exact = project(data, model, None, given)
        error = exact.std_error
    except XlreserveError:
        assert falls  # not every model takes increments below zero, or settles on them
        return
    simulated = project(data, model, None, {**given, "trials": 40_000})
    if not exact.is_simulated:
        levels = [0.05, 0.5, 0.95, 0.995]
        ours, theirs = (each.distribution.quantile(levels) for each in (exact, simulated))
        np.testing.assert_array_less(np.abs(ours - theirs), error * np.array([0.5, 0.5, 0.5, 1]))
    fit, weights = exact.fit.truncated(), exact.weights[None]
    trials = simulated.trials.run(lambda rng, size: fit.draw_sums(rng, size, weights))[0]
    squares = (trials - trials.mean()) ** 2
    allowed = (0.4 if model in FIRST_ORDER_ERROR else 0.1) * error**2
    sampling_error = squares.std() / np.sqrt(len(trials))
    assert error**2 == pytest.approx(squares.mean(), abs=allowed + 4 * sampling_error)


def test_the_text_printed_for_an_outlier_leaves_out_that_observation(model):
    increments = TRIANGLES["square"].incremental.copy()
    increments[3, 2] *= 3
    data = data_for(model, with_increments(TRIANGLES["square"], increments))
    report = find_run("diagnostics").build(Request({"triangle": data}, model, options(model)))
    origin, age, _, text = report.summary["largest"][0].values()
    if not issubclass(find_model(model).fit_class.Settings, DataSelection):
        assert text is None
        return
    key, _, item = text.partition("=")
    before, after = (
        np.isnan(project(data, model, None, options(model, **more)).fit.residuals())
        for more in ({}, {key: item})
    )
    assert (origin, age) == ("2004", "3")
    assert np.argwhere(before != after).tolist() == [[3, 2]]
