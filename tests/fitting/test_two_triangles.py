"""Paid and incurred together, for any model."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.two_triangles import pair
from xlreserve.errors import XlreserveError
from xlreserve.fitting import summaries
from xlreserve.fitting.adjustments.on_incurred import disposal_rates
from xlreserve.fitting.case_reserves import open_at_last_age
from xlreserve.functions import RESBACKTEST, RESCASH, RESERVE, RESNOTES, RESPCTL
from xlreserve.models.catalogue import find_model, project
from xlreserve.notes import is_warning
from xlreserve.support.streams import stream

_ = np.nan
PAID = np.array(
    [
        [100, 180, 230, 255, 265],
        [110, 205, 250, 280, _],
        [130, 225, 290, _, _],
        [120, 230, _, _, _],
        [150, _, _, _, _],
    ]
)
CASE = np.array(
    [
        [120, 90, 50, 30, 15],
        [150, 80, 60, 20, _],
        [140, 110, 55, _, _],
        [170, 100, _, _, _],
        [160, _, _, _, _],
    ]
)
INCURRED = PAID + CASE
BOTH = pair(PAID, INCURRED, np.full(5, 500.0))


def column(heading, model="mack", options=None, triangle=BOTH):
    return np.array(summaries.reserves(project(triangle, model, None, options)).column(heading))


def alone(amounts):
    return replace(BOTH, cumulative=amounts, incurred=None)


def test_incurred_makes_combined_the_default_and_a_blank_range_does_not():
    assert RESERVE(PAID, incurred=INCURRED) == RESERVE(PAID, "combined", incurred=INCURRED)
    assert RESERVE(PAID, incurred=[[None, ""]]) == RESERVE(PAID, "calibrated")


@pytest.mark.parametrize(
    ("given", "name"),
    [("chainladder", "mack"), ("Bootstrap", "odp"), ("Bornhuetter Ferguson", "bf")],
)
def test_models_answer_to_their_usual_names(given, name):
    assert find_model(given).name == name


@pytest.mark.parametrize(
    ("model", "options"),
    [
        *((model, "") for model in ("combined", "munich", "pic", "calibrated", "capecod")),
        *((model, "on=incurred") for model in ("mack", "odp", "capecod", "calibrated")),
        ("mack", "inflation=3%; inflation_ahead=0"),
    ],
)
def test_the_reserve_is_case_plus_ibnr_and_the_oldest_case_counts(model, options):
    reserve, case, ibnr = (
        column(heading, model, f"trials=1000; {options}") for heading in ("Reserve", "Case", "IBNR")
    )
    assert case[:5] == pytest.approx([15, 20, 55, 100, 160])
    assert case + ibnr == pytest.approx(reserve)
    assert reserve[0] == pytest.approx(15)


def test_open_case_reserves_are_added_with_an_error_of_their_own():
    added = column("Reserve") - column("Reserve", triangle=alone(PAID))
    assert added[:-1] == pytest.approx(open_at_last_age(BOTH))
    variance = column("Std error", triangle=alone(PAID)) ** 2 + (0.5 * added) ** 2
    assert column("Std error") == pytest.approx(np.sqrt(variance))


@pytest.mark.parametrize("tail", [1, 1.1])
def test_a_tail_on_paid_takes_the_place_of_open_case_reserves(tail):
    for heading in ("Reserve", "Std error"):
        plain = column(heading, "mack", f"tail={tail}", alone(PAID))
        assert column(heading, "mack", f"tail={tail}") == pytest.approx(plain)


def test_a_given_loss_ratio_covers_the_open_case_reserves():
    assert column("Ultimate", "lossratio", "loss_ratio=0.9; trials=1000")[1:5] == pytest.approx(450)


def test_case_reserves_that_a_tail_leaves_out_are_warned_of():
    assert "15.00" in project(BOTH, "mack", None, "tail=1").warnings[0]
    assert any("Origin 1" in note for note in project(BOTH, "mack", None, "tail=1.01").warnings)


@pytest.mark.parametrize("on", ["paid", "incurred"])
def test_the_oldest_origin_can_be_booked(on):
    booked = column("Reserve", "mack", f"on={on}; booked=25, 40, 70, 130, 230")
    assert booked == pytest.approx([25, 40, 70, 130, 230, 495])


@pytest.mark.parametrize("options", ["", "tail=1.05", "horizon=1", "seed=4; trials=2000"])
def test_on_incurred_is_the_incurred_model_plus_case_reserves(options):
    for heading in ("Ultimate", "Std error"):
        plain = column(heading, "mack", options, alone(INCURRED))
        assert column(heading, "mack", f"on=incurred; {options}") == pytest.approx(plain)
    ibnr = RESPCTL(INCURRED, 0.99, "mack", None, options)
    unpaid = RESPCTL(PAID, 0.99, "mack", None, f"on=incurred; {options}", INCURRED)
    assert unpaid == pytest.approx(ibnr + 350)


@pytest.mark.parametrize("options", ["", "tail=1.05", "horizon=1"])
def test_each_trial_pays_out_exactly_what_incurred_leaves_unpaid(options):
    paid_out = project(BOTH, "odp", None, f"on=incurred; {options}").fit
    incurred = project(alone(INCURRED), "odp", None, options).fit
    totals = [fit.cells.by_origin(5) @ fit.draw(stream(1), 200) for fit in (paid_out, incurred)]
    assert totals[0] == pytest.approx(totals[1] + np.c_[[15, 20, 55, 100, 160]])


@pytest.mark.parametrize(
    "options",
    [
        "on=paid",
        "on=paid; horizon=2",
        "on=incurred",
        "on=incurred; horizon=1",
        "on=incurred; tail=1",
        "on=incurred; tail=1; horizon=1",
        "on=incurred; tail=1.05; discount=5%",
    ],
)
def test_formulas_for_payments_agree_with_the_trials(options):
    fit = project(BOTH, "mack", None, options).fit
    weights = np.vstack([fit.cells.by_period(), fit.cells.by_origin(5), np.ones(len(fit.cells))])
    trials = weights @ fit.draw(stream(2), 40_000)
    assert trials.mean(axis=1) == pytest.approx(weights @ fit.expected, rel=0.02)
    assert trials.std(axis=1) == pytest.approx(np.sqrt(fit.variances(weights)), rel=0.04, abs=1e-6)
    assert fit.draw_sums(stream(3), 50, weights) == pytest.approx(weights @ fit.draw(stream(3), 50))


def test_disposal_rates_recover_the_pattern_and_scale_of_gamma_payments():
    shares = np.array([0.4, 0.3, 0.2, 0.1])
    payments = np.random.default_rng(5).gamma(shares * 1000 / 8, 8, (4000, 4))
    paid = pair(payments.cumsum(axis=1), payments.cumsum(axis=1))
    rates, scatter = disposal_rates(paid, paid.latest)
    assert rates == pytest.approx([0.4, 0.5, 2 / 3, 1], rel=0.01)
    assert scatter == pytest.approx(8, rel=0.05)


def test_incurred_that_falls_still_gives_payments():
    falling = PAID + CASE * [3, 2.5, 2, 1.5, 1]
    assert RESERVE(falling, "mack")[-1][3] < 0
    payments = [row[1] for row in RESCASH(PAID, "mack", None, "on=incurred", falling)[1:]]
    assert min(payments) > 0


def test_an_age_at_which_nothing_was_paid_gets_no_payment():
    flat = np.where(np.arange(5) == 4, PAID[:, [3]] + 0 * PAID, PAID)
    fit = project(pair(flat, flat + CASE), "mack", None, "on=incurred").fit
    assert not fit.draw(stream(1), 10)[fit.cells.age == 4].any()


def test_a_back_test_on_incurred_compares_payments_and_cannot_see_later_incurred():
    later = INCURRED + 200 * (BOTH.calendar == 4)
    tests = [RESBACKTEST(PAID, "mack", None, "on=incurred", None, i) for i in (INCURRED, later)]
    assert tests[0] == tests[1]
    assert tests[0][-1][2] == RESBACKTEST(PAID, "mack")[-1][2] == 30 + 65 + 110


def test_period_gives_one_row_of_the_cash_flows():
    second = project(PAID, "mack", None, "period=2")
    assert [second.best_estimate, second.std_error] == pytest.approx(RESCASH(PAID, "mack")[2][1:3])
    assert RESCASH(PAID, "mack", None, "period=2") == RESCASH(PAID, "mack")


@pytest.mark.parametrize(
    ("model", "options", "incurred", "message"),
    [
        ("mack", "on=incurred", None, "needs two triangles"),
        ("wacek", "next_origin=6", INCURRED, "still to come"),
        ("munich", "on=paid", INCURRED, "uses both"),
        ("mack", "period=1; basis=ultimate", None, "period"),
    ],
)
def test_options_that_cannot_apply_are_refused(model, options, incurred, message):
    with pytest.raises(XlreserveError, match=message):
        RESNOTES(PAID, model, BOTH.exposure, options, incurred)


def test_one_triangle_headed_incurred_is_called_ibnr():
    projection = project(replace(alone(INCURRED), measure="incurred"), "mack", None, "discount=3%")
    assert projection.subject == "total IBNR"
    assert is_warning(projection.notes[0])
    assert "discount is wrong" in projection.notes[0]
    assert "Reserve" in summaries.reserves(projection).columns
