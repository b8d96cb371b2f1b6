"""RESMOVEMENT against hand calculations, and its identities."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.two_triangles import with_incurred
from tests.support import column, entry, random_triangle
from xlreserve.analysis.backtest import backtest
from xlreserve.analysis.movement import movement
from xlreserve.errors import InputError
from xlreserve.functions import RESMOVEMENT
from xlreserve.selection.projections import project
from xlreserve.triangle import Triangle

PAID = random_triangle(3, 6, 6)
BOTH = with_incurred(PAID)
WEIGHTS = [["mack", "Incurred chain ladder", "Incurred B-F"], [0.3, 0.3, 0.4]]
FEW = "trials=200"


def by_quarter(seed):
    """Five annual origins, developed quarterly."""
    square = random_triangle(seed, 35, 18).cumulative[:5].copy()
    square[np.add.outer(4 * np.arange(5), np.arange(18)) >= 18] = np.nan
    annual = Triangle.from_array(square, exposure=np.full(5, 1000.0), step=4)
    return replace(annual, period_months=3)


def test_the_chain_ladder_by_hand():
    paid = [[100, 200, 220, 231], [100, 200, 230, None], [100, 250, None, None], [120]]
    table = RESMOVEMENT(paid, "mack", None, FEW)
    # The factors were 2 and 1.1. They are 650 / 300, 450 / 400 and 1.05.
    assert column(table, "Prior ultimate") == pytest.approx([220, 220, 220, "", 660])
    assert column(table, "Expected") == pytest.approx([0, 20, 100, "", 120])
    assert column(table, "Actual") == pytest.approx([11, 30, 150, "", 191])
    assert column(table, "Experience") == pytest.approx([11, 10, 55, "", 76])
    assert column(table, "Assumptions")[:3] == pytest.approx(
        [0, 230 * 0.05, 250 * (1.125 * 1.05 - 1.1)]
    )
    assert entry(table, "4", "New origin") == pytest.approx(120 * 650 / 300 * 1.125 * 1.05)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("mack", "factors=2, 1.5, 1.2, 1.1"),
        ("bf", "factors=2, 1.5, 1.2, 1.1; loss_ratio=0.7; tail=1.05"),
        (
            WEIGHTS,
            "factors=2, 1.5, 1.2, 1.1; incurred_factors=1.3, 1.1, 1, 1; "
            "loss_ratio=0.7; paid_tail=1.1",
        ),
    ],
)
def test_fixed_selections_leave_nothing_to_assumptions(model, options):
    data = random_triangle(4, 8, 5)
    moved = movement(
        with_incurred(data) if model is WEIGHTS else data, model, None, f"{options}; {FEW}"
    )
    assert np.abs(moved.experience).sum() > 10
    assert moved.assumptions == pytest.approx(0, abs=1e-9)
    if model == "bf":
        assert moved.experience == pytest.approx(moved.actual - moved.expected)


def test_a_method_of_incurred_moves_with_incurred():
    both = movement(BOTH, "mack", None, f"on=incurred; tail=1.02; {FEW}")
    alone = movement(BOTH.incurred, "mack", None, f"tail=1.02; {FEW}")
    for ours, its in (
        (both.experience, alone.experience),
        (both.assumptions, alone.assumptions),
        (both.expected_incurred, alone.expected),
        (both.actual_incurred, alone.actual),
    ):
        assert ours == pytest.approx(its)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", [None, "odp", "capecod", "verrall", "clark", "munich", WEIGHTS])
@pytest.mark.parametrize("shape", ["annual", "quarter", "year of quarters"])
def test_the_parts_join_the_two_valuations(seed, model, shape):
    data = random_triangle(seed, 7, 7) if shape == "annual" else by_quarter(seed)
    data = with_incurred(data, seed) if seed or model in ("munich", WEIGHTS) else data
    back, tail = (4, "") if shape == "year of quarters" else (1, "tail=1.03; " if seed else "")
    table = RESMOVEMENT(data, model, None, f"{tail}{FEW}; periods_back={'1y' if back > 1 else 1}")
    prior, experience, assumptions, new, ultimate, change, actual = (
        np.array([x or 0.0 for x in column(table, heading)])
        for heading in (
            "Prior ultimate",
            "Experience",
            "Assumptions",
            "New origin",
            "Ultimate",
            "Change",
            "Actual",
        )
    )
    assert prior + experience + assumptions + new == pytest.approx(ultimate, rel=1e-11)
    assert change == pytest.approx(ultimate - prior)
    earlier = data.earlier(back)
    old = len(earlier.origins)
    # The earlier tail also covers the last link ratio, which only the oldest origin has.
    paid, incurred = (
        1.03 * x.cumulative[0, -1] / x.cumulative[0, -2] for x in (data, data.incurred or data)
    )
    then = tail and f"tail={paid}" + f"; incurred_tail={incurred}" * (model is WEIGHTS)
    for amounts, triangle, options in ((ultimate[:-1], data, tail), (prior[:old], earlier, then)):
        assert amounts == pytest.approx(
            triangle.latest + project(triangle, model, None, options).fit.reserves
        )
    assert actual[:old] == pytest.approx(data.latest[:old] - earlier.latest)
    assert np.count_nonzero(new[:-1]) == (shape != "quarter")


def test_outcome_levels_are_those_of_the_back_test():
    moved = movement(BOTH, WEIGHTS, None, "trials=4000")
    test = backtest(BOTH, WEIGHTS, None, "holdout=1; trials=4000")
    levels = [*test.by_origin().column("Outcome level")]
    assert moved.levels[1:5] == pytest.approx(levels, abs=0.03)
    assert np.isnan(moved.levels[5])


def test_prior_ultimates_scale_what_was_expected():
    own, paid = movement(PAID, "mack", None, FEW), PAID.earlier(1).latest
    held = paid + 1.5 * (own.prior[:5] - paid)
    moved = movement(PAID, "mack", None, {"prior_ultimates": held.tolist(), "trials": 200})
    assert moved.prior[:5].tolist() == held.tolist()
    assert moved.expected == pytest.approx(1.5 * own.expected)
    assert moved.levels[-1] < own.levels[-1]
    assert moved.ultimate == pytest.approx(own.ultimate)
    some = movement(PAID, "mack", None, f"prior_ultimates=2005:900; {FEW}")
    assert some.prior == pytest.approx([*own.prior[:4], 900, 0])


def test_booking_is_a_change_of_assumption():
    own, booked = (movement(PAID, "mack", None, f"{FEW}; {x}") for x in ("", "booked=2000"))
    assert (booked.ultimate - PAID.latest).sum() == pytest.approx(2000)
    assert booked.experience == pytest.approx(own.experience)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("prior_ultimates=1, 2", "2 amounts for the 5 origins"),
        ("prior_ultimates=2006:700", "origin 2006 is new"),
        ("prior_ultimates=2002:700, 2002:710", "given twice"),
        ("periods_back=6", "nothing left"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        movement(PAID, "mack", None, options)
