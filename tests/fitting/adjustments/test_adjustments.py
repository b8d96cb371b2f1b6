from dataclasses import replace

import numpy as np
import pytest

from tests.support import column, entry, random_triangle, standard_triangle
from xlreserve.errors import XlreserveError
from xlreserve.functions import RESCAPITAL, RESCASH, RESERVE, RESNOTES, RESPCTL
from xlreserve.models.catalogue import project
from xlreserve.support.streams import stream

TAYLOR_ASHE = standard_triangle("taylor_ashe")
PLAIN = RESERVE(TAYLOR_ASHE, "mack")


def mack(options):
    return RESERVE(TAYLOR_ASHE, "mack", None, options)


def figures(table, heading):
    return np.array(column(table, heading), float)


def test_a_certain_tail_scales_ultimates_and_errors():
    table = mack("tail=1.05; tail_cv=0")
    for heading in ("Ultimate", "Std error"):
        np.testing.assert_allclose(figures(table, heading), 1.05 * figures(PLAIN, heading))


def test_the_error_of_a_closed_origin_is_the_tails_own():
    table = mack("tail=1.05; tail_cv=0.3")
    assert entry(table, "1", "Reserve") == pytest.approx(0.05 * 3901463)
    assert entry(table, "1", "CV") == pytest.approx(0.3)


@pytest.mark.parametrize("curve", ["exponential", "inverse-power"])
def test_a_fitted_tail_agrees_with_chainladder(curve):
    import chainladder

    peer = chainladder.TailCurve(curve.replace("-", "_")).fit(chainladder.load_sample("genins"))
    ours = entry(mack(f"tail={curve}"), "Total", "Ultimate") / entry(PLAIN, "Total", "Ultimate")
    assert ours == pytest.approx(float(peer.tail_.values[0, 0]), rel=1e-9)


@pytest.mark.parametrize("model", ["mack", "kreps"])
@pytest.mark.parametrize(
    "options",
    [
        "tail=1.1; tail_periods=3",
        "tail=exponential; discount=2%, 3%",
        "tail=0.95; booked=900; recentre=shift; discount=0.05; timing=end",
    ],
)
def test_trials_agree_with_the_formulas(model, options):
    projection = project(random_triangle(3, 9, 7), model, None, f"{options}; trials=60000")
    fit = projection.fit.truncated()
    weights = np.vstack([projection.weights, fit.cells.by_period()[:3], fit.cells.by_origin(9)])
    sums = fit.draw_sums(stream(1), 60_000, weights)
    np.testing.assert_allclose(sums, weights @ fit.draw(stream(1), 60_000), atol=1e-8)
    errors = projection.errors(weights)
    np.testing.assert_allclose(sums.std(axis=1), errors, rtol=0.03)
    assert np.all(np.abs(sums.mean(axis=1) - weights @ fit.expected) < 0.05 * errors)


def with_last_ratio(ratio):
    cumulative = TAYLOR_ASHE.cumulative.copy()
    cumulative[0, -1] = cumulative[0, -2] * ratio
    return replace(TAYLOR_ASHE, cumulative=cumulative)


@pytest.mark.parametrize("tail", [1.1, 0.97])
@pytest.mark.parametrize("ratio", [0.97, 0.985, 1, 1.02, 1.025, 1.1])
def test_a_given_tails_pace_is_continuous(tail, ratio):
    below, above = (
        RESCAPITAL(with_last_ratio(ratio + move), 0.995, "mack", None, f"tail={tail}; discount=4%")
        for move in (-1e-7, 1e-7)
    )
    assert below == pytest.approx(above, rel=1e-4)


def test_a_given_tail_goes_on_at_the_pace_of_the_last_ratio():
    table = RESCASH(with_last_ratio(1.04), "mack", None, "tail=1.1; origin=1")
    shares = figures(table, "Payment")[:4] / (1.04 * TAYLOR_ASHE.cumulative[0, -2])
    assert shares == pytest.approx([0.04, 0.04, 0.02, 0])


def test_a_closed_origins_tail_is_lognormal_however_wide():
    median = RESPCTL(TAYLOR_ASHE, 0.5, "mack", None, "tail=1.05; tail_cv=1; origin=1")
    assert median == pytest.approx(0.05 * 3901463 / 2**0.5)


@pytest.mark.parametrize("recentre", ["scale", "shift"])
def test_a_booked_total_over_mixed_signs_moves_no_origin_by_more_than_the_gap(recentre):
    factors = "factors=1.5, 1.2, 1.1, 1, 1, 1, 1, 1, 0.98"
    model = figures(mack(factors), "Reserve")
    assert model.min() < 0 < model.max()
    booked = figures(mack(f"{factors}; booked={model[-1] + 2e5}; recentre={recentre}"), "Reserve")
    assert booked[:-1] - model[:-1] == pytest.approx(2e5 * abs(model[:-1]) / abs(model[:-1]).sum())


def test_scaling_far_from_the_model_warns():
    notes = project(TAYLOR_ASHE, "mack", None, "booked=2:1000000").warnings
    assert "origin 2. recentre=shift" in notes[0]


def test_a_tail_is_revealed_as_it_is_paid():
    errors = [
        entry(mack(f"tail=1.1; tail_periods=4; horizon={h}"), "Total", "Std error")
        for h in (1, 2, 5, 20)
    ]
    assert errors == sorted(errors)
    assert errors[-1] == pytest.approx(
        entry(mack("tail=1.1; tail_periods=4"), "Total", "Std error")
    )


@pytest.mark.parametrize(("timing", "offset"), [("start", 1), ("middle", 0.5), ("end", 0)])
def test_discounting_by_hand(timing, offset):
    payments = figures(RESCASH(TAYLOR_ASHE, "mack"), "Payment")[:-1]
    expected = payments @ 1.04 ** -(np.arange(1, 10) - offset)
    table = mack(f"discount=4%; timing={timing}")
    assert entry(table, "Total", "Reserve") == pytest.approx(expected)
    assert entry(table, "Total", "Undiscounted") == pytest.approx(payments.sum())


def test_a_curve_discounts_every_trial():
    plain, discounted = (
        project(TAYLOR_ASHE, "kreps", None, f"trials=500; {more}")
        for more in ("", "discount=0.01, 0.02, 0.03; timing=end")
    )
    factors = (1 + np.array([0.01, 0.02] + [0.03] * 7)) ** -np.arange(1.0, 10)
    expected = factors @ plain.simulate(plain.fit.cells.by_period())
    np.testing.assert_allclose(discounted.simulate(discounted.weights[None])[0], expected)


def test_a_rate_is_annual_whatever_the_period():
    quarterly = replace(TAYLOR_ASHE, period_months=3)
    by_quarter = RESPCTL(quarterly, 0.9, "mack", None, f"discount={1.02**4 - 1}")
    assert by_quarter == pytest.approx(RESPCTL(TAYLOR_ASHE, 0.9, "mack", None, "discount=0.02"))


def test_booked_reserves_keep_the_cv_or_the_error():
    booked = [0, *np.linspace(1e5, 5e6, 9)]
    scaled, shifted = mack({"booked": booked}), mack({"booked": booked, "recentre": "shift"})
    for table in (scaled, shifted):
        assert column(table, "Reserve")[:-1] == pytest.approx(booked)
    assert column(scaled, "CV")[:-1] == pytest.approx(column(PLAIN, "CV")[:-1])
    assert column(shifted, "Std error") == pytest.approx(column(PLAIN, "Std error"))


def test_booked_as_a_total_or_for_some_origins():
    assert entry(mack("booked=2e7"), "Total", "Reserve") == pytest.approx(2e7)
    some = mack("booked=10:5000000, 9:4000000")
    assert column(some, "Reserve")[:-1] == pytest.approx([*column(PLAIN, "Reserve")[:8], 4e6, 5e6])
    assert any("Re-centred" in n for (n,) in RESNOTES(TAYLOR_ASHE, "mack", None, "booked=2e7"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("discount=3", "Write 3% as 0.03"),
        ("timing=end", "no effect without discount"),
        ("tail_cv=0.2", "need a tail"),
        ("tail=exponental", "Did you mean exponential"),
        ("tail=exponential; tail_from=8", "three link ratios"),
        ("booked=1, 2, 3", "3 amounts for 10 origins"),
        ("booked=1:500", "origin 1 has nothing left to develop"),
        ("booked=5:-100", "recentre=shift"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(XlreserveError, match=message):
        mack(options)
