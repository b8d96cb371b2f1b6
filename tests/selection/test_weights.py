"""A table of weights as the model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import xlreserve
from tests.models.two_triangles import with_incurred
from tests.support import cells_of, column, random_triangle
from xlreserve.analysis.backtest import backtest
from xlreserve.errors import InputError, XlreserveError
from xlreserve.functions import RESBACKTEST, RESCASH, RESERVE, RESMETHODS, RESNOTES, RESPCTL
from xlreserve.models.mixture import Mixture
from xlreserve.selection.projections import project
from xlreserve.simulation import Trials
from xlreserve.support.streams import stream

PAID = random_triangle(1)
BOTH = with_incurred(PAID)
NAMES = ["Paid chain ladder", "Incurred chain ladder", "Incurred B-F"]
SHARES = np.array([[0.5, 0.5, 0]] * 5 + [[0.2, 0.3, 0.5]] * 2 + [[0, 0, 1]])
TABLE = [["Origin", *NAMES], *([2001.0 + i, *row] for i, row in enumerate(SHARES.tolist()))]
HALVES = [NAMES[:2], [0.5, 0.5]]


@pytest.mark.parametrize("triangle", [PAID, BOTH])
@pytest.mark.parametrize("options", [None, "tail=1.03; window=5; loss_ratio=0.75", "inflation=3%"])
def test_the_selection_is_the_weighted_mean_of_the_printed_columns(triangle, options):
    printed = RESMETHODS(triangle, None, None, options)
    names = [h for h in printed[0][1:] if "Latest" not in h and "loss ratio" not in h]
    weights = np.random.default_rng(0).dirichlet(np.ones(len(names)), 8)
    ultimates = np.array([column(printed, name)[:-1] for name in names]).T
    fit = project(triangle, [names, *weights.tolist()], None, options).fit
    assert triangle.latest + fit.reserves == pytest.approx((weights * ultimates).sum(axis=1))


@pytest.mark.parametrize(
    ("name", "model", "on"), [(NAMES[0], "mack", ""), (NAMES[2], "bf", "on=incurred; trials=500")]
)
@pytest.mark.parametrize("options", ["", "tail=1.02; discount=3%; horizon=1; booked=3000"])
def test_all_weight_on_one_method_gives_its_figures(name, model, on, options):
    table = [NAMES, [float(each == name) for each in NAMES]]
    ours, its = f"{on.removeprefix('on=incurred')}; {options}", f"{on}; {options}"
    for given in (table, name):
        for function in (RESERVE, RESCASH):
            assert function(BOTH, given, None, ours) == function(BOTH, model, None, its)
        assert RESPCTL(BOTH, 0.9, given, None, ours) == RESPCTL(BOTH, 0.9, model, None, its)


@pytest.mark.parametrize("view", ["", "horizon=1", "period=2", "origin=2007; discount=4%"])
def test_averaging_does_not_narrow_the_range(view):
    errors = np.array([project(BOTH, name, None, view).std_error for name in NAMES[:2]])
    joined = project(BOTH, HALVES, None, f"trials=20000; {view}")
    assert joined.std_error == pytest.approx(np.sqrt(np.mean(errors**2)))
    trials = joined.simulate(joined.weights[None])[0]
    assert trials.std() == pytest.approx(joined.std_error, rel=0.04)
    assert trials.mean() == pytest.approx(joined.best_estimate, abs=0.03 * joined.std_error)


@pytest.mark.parametrize("young", [[0, 1], [0.4, 0.6]])
def test_changing_method_between_origins_keeps_their_dependence(young):
    fit = project(PAID, "bf", None, "loss_ratio_cv=0.3").fit
    weights = np.array([[1.0, 0]] * 6 + [young] * 2)
    spliced = Mixture(PAID, {"one": fit, "its twin": fit}, weights)
    rows = np.vstack([fit.cells.origin < 6, fit.cells.origin >= 6, fit.cells.origin >= 0])
    plan = Trials(20_000, width=len(fit.cells))
    ours, its = (plan.run(lambda rng, n, f=f: rows @ f.draw(rng, n)) for f in (spliced, fit))
    assert np.corrcoef(its[:2])[0, 1] > 0.7
    assert np.corrcoef(ours[:2])[0, 1] == pytest.approx(np.corrcoef(its[:2])[0, 1], abs=0.02)
    assert ours.std(axis=1) == pytest.approx(its.std(axis=1), rel=0.03)


def test_an_origin_with_one_method_has_its_range():
    ours, its = (project(BOTH, m, None, "origin=2008; trials=20000") for m in (TABLE, NAMES[2]))
    levels = [0.05, 0.5, 0.95]
    assert ours.distribution.quantile(levels) == pytest.approx(
        its.distribution.quantile(levels), abs=0.06 * its.std_error
    )


@pytest.mark.parametrize("table", [TABLE, HALVES])
def test_sums_and_payments_share_their_trials(table):
    fit = project(BOTH, table, None, "paid_tail=1.05; incurred_tail=1.01").fit
    weights = fit.cells.by_period()
    assert fit.draw_sums(stream(1), 50, weights) == pytest.approx(weights @ fit.draw(stream(1), 50))


def test_booking_and_discounting_follow_the_weighting():
    options = "booked=3000; discount=5%; timing=end; trials=200"
    assert column(RESERVE(BOTH, TABLE, None, options), "Undiscounted")[-1] == pytest.approx(3000)
    plain = np.array(column(RESCASH(BOTH, TABLE, None, "booked=3000; trials=200"), "Payment")[:-1])
    assert project(BOTH, TABLE, None, options).best_estimate == pytest.approx(
        plain @ 1.05 ** -np.arange(1, len(plain) + 1)
    )


def test_a_back_test_weights_each_methods_refit():
    options = "holdout=2; trials=200; incurred_factors=1:1.2, 7:1.01"
    alone = [
        backtest(BOTH, name, None, options if name != NAMES[0] else "holdout=2; trials=200")
        for name in NAMES
    ]
    test = backtest(BOTH, TABLE, None, options)
    for back, made in test.forecasts.items():
        each = np.array([one.forecasts[back].expected for one in alone]).T
        assert made.expected == pytest.approx((SHARES[made.origin] * each).sum(axis=1))
    assert any("today's knowledge" in note for note in test.notes)


def test_a_back_test_of_one_method_keeps_the_options_for_reading():
    increments, options = cells_of(PAID.incremental), "incremental=true; trials=200"
    assert RESBACKTEST(increments, [["mack", "odp"], [1, 0]], None, options) == RESBACKTEST(
        increments, "mack", None, options
    )


def test_the_ways_to_write_a_table_agree():
    frame = pd.DataFrame(SHARES, [2001 + i for i in range(8)], NAMES).replace(0, np.nan)
    ways = [
        [["", *NAMES, None], *reversed(TABLE[1:]), ["Total", 1, 2, 3], [None]],
        [row[1:] for row in TABLE],
        frame,
        frame.rename_axis("Accident year").reset_index(),
        dict(zip(["mack", "incurred_cl", "Reported BF"], SHARES.T, strict=True)),
    ]
    expected = xlreserve.fit(BOTH, TABLE).best_estimate
    assert [xlreserve.fit(BOTH, way).best_estimate for way in ways] == pytest.approx([expected] * 5)


def test_one_tail_for_both_triangles_is_warned_of():
    assert "develops both paid and incurred" in str(
        RESNOTES(BOTH, HALVES, None, "tail=1.05; trials=200")
    )


@pytest.mark.parametrize(("more", "is_warned"), [("", True), ("paid_tail=1.1", False)])
def test_a_tail_that_reaches_only_incurred_is_warned_of(more, is_warned):
    notes = str(RESNOTES(BOTH, HALVES, None, f"incurred_tail=1.05; trials=200; {more}"))
    assert ("develops only the methods that use incurred" in notes) == is_warned


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ([NAMES, [0.5, 0.4, 0]], None, "row 1: the weights add up to 0.9"),
        ([NAMES, [1.5, -0.5, 0]], None, "weight of Incurred chain ladder must be 0 or more"),
        ([NAMES, ["half", 0.5, 0]], None, "must be a number"),
        ([NAMES], None, "first row"),
        ([["mack", None], [0.5, 0.5]], None, "lacks a name"),
        ([["mak", "bf"], [0.5, 0.5]], None, "Did you mean mack"),
        (TABLE[:-1], None, "origin 2008 has no row"),
        ([*TABLE, TABLE[1]], None, "origin 2001 has more than one row"),
        ([*TABLE, [2009, 1]], None, "no origin '2009'"),
        ([row[1:] for row in TABLE[:-1]], None, "7 rows of weights for 8 origins"),
        ("Incurred munich", None, "uses both"),
        (HALVES, "loss_ratio=0.7", "It is an option of bf"),
        (HALVES, "on=incurred", "Leave on out"),
        (NAMES[1], "factors=1:2", "Use incurred_factors"),
        (NAMES[0], "incurred_tail=1.1", "none of these takes it"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(XlreserveError, match=message):
        project(BOTH, table, None, options)


def test_a_method_with_no_weight_is_not_fitted():
    bare = replace(PAID, exposure=None)
    assert RESERVE(bare, [["mack", "Incurred B-F"], [1, 0]]) == RESERVE(bare, "mack")
    with pytest.raises(InputError, match="Incurred chain ladder: give paid losses"):
        project(bare, HALVES)
