"""The laws, over the review: its selections, its options and its roll-forward."""

from dataclasses import replace

import numpy as np
import pytest

import xlreserve
from tests.laws.books import claims_book, planned_book, small_first_year_book, thin_ended_book
from tests.reviewing.reviews import figures, line_review

pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.XlreserveWarning")
GRAINS = ("annual", "years by quarters", "quarterly")
WATCHED = ("best_estimate", "present_value", "capital")
OPTIONS = {"discount": 0.04, "trials": 4000}
TINY = 1e-5


def sides(book):
    return {"with incurred": book.triangle, "paid alone": book.paid_alone}


def assert_near(one, other):
    assert [one[x] for x in WATCHED] == pytest.approx([other[x] for x in WATCHED], rel=2e-3)


@pytest.mark.parametrize("grain", GRAINS)
def test_a_tiny_change_in_a_cell_makes_a_tiny_change(grain):
    book, rng = thin_ended_book(grain), np.random.default_rng(1)
    cells, start = np.argwhere(book.triangle.observed), figures(book.triangle, **OPTIONS)
    last = len(book.triangle.ages) - 1
    for side, (i, j) in zip(
        ("paid", "incurred") * 2, [*rng.choice(cells, 2), (0, last), (0, last - 1)], strict=True
    ):
        assert_near(figures(book.changed(side, i, j, 1.0).triangle, **OPTIONS), start)


@pytest.mark.parametrize("grain", GRAINS[::2])
@pytest.mark.parametrize("side", ["with incurred", "paid alone"])
def test_typing_next_to_a_default_makes_a_tiny_change(grain, side):
    """A paid tail beside incurred is exempt: it takes the place of open claims, and says so."""
    triangle = sides(thin_ended_book(grain))[side]
    line = line_review(triangle, **OPTIONS)
    start, workings = {x: float(line.figures.figures[x]) for x in WATCHED}, line.workings
    lead, newest = workings.lead, triangle.origins[-1]
    defaults = {
        ("factor", "Paid", lead.steps[-1]): workings.developments["Paid"].selected.value[-2],
        ("ultimate", newest): workings.ultimates.value[-1],
        ("premium level", newest): 1,
        ("loss trend",): 0,
        ("spot rate", "2"): 0.04,
        ("closing",): float(workings.closing),
        ("event amount", newest, "Paid", triangle.ages[0]): 1,
        ("event unpaid", newest): 1,
    }
    for key, value in defaults.items():
        assert_near(figures(triangle, {key: value + TINY}, **OPTIONS), start)
    # A tail has cells of its own, so its trials are new draws, and capital is left to chance.
    tailed = [line_review(triangle, {("tail", lead.measure): 1 + x}, **OPTIONS) for x in (0, TINY)]
    without, with_tail = (
        [float(x.work.best_estimate), float(x.work.value.total), x.outcomes.spread.model_error]
        for x in tailed
    )
    assert with_tail == pytest.approx(without, rel=2e-3)


@pytest.mark.parametrize("grain", GRAINS[::2])
def test_a_larger_tail_or_more_inflation_never_lowers_the_reserve(grain):
    book = thin_ended_book(grain)
    ladders = [
        (x, [({("tail", "Paid"): t}, {}) for t in (1, 1.01, 1.2)]) for x in sides(book).values()
    ]
    ladders += [(x, [({}, {"tail": t}) for t in (1, 1.01, 1.2)]) for x in sides(book).values()]
    ladders += [
        (book.triangle, [({("tail", "Incurred"): t}, {}) for t in (0.99, 1, 1.01, 1.2)]),
        (book.triangle, [({}, {"inflation": 0.02, "inflation_ahead": x}) for x in (0, 0.02, 0.06)]),
    ]
    for triangle, steps in ladders:
        found = [figures(triangle, chosen, **OPTIONS, **more) for chosen, more in steps]
        for name in WATCHED[:2]:
            assert (np.diff([each[name] for each in found]) > 0).all(), (name, steps)


@pytest.mark.parametrize("book", [*(claims_book(x) for x in GRAINS), small_first_year_book()])
def test_the_starting_selections_come_near_the_truth(book):
    assert figures(book.triangle, trials=500)["best_estimate"] == pytest.approx(
        book.unpaid, rel=0.06
    )


@pytest.mark.parametrize("grain", GRAINS)
@pytest.mark.parametrize("model", ["Incurred chain ladder", None])
def test_a_book_that_runs_to_plan_shows_no_movement(grain, model, tmp_path):
    """Both closes have the same ages, so that nothing is learnt of a new one."""
    now = planned_book(grain, years=9, age_years=7).triangle
    then = now.earlier(now.periods_in(1))
    signed = xlreserve.review(then, model=model, **OPTIONS)
    signed.save(tmp_path / "signed.xlsx")
    unpaid = signed.board["Best estimate"].iloc[0]
    for result in (
        xlreserve.review(now, x, model=model, **OPTIONS) for x in (tmp_path / "signed.xlsx", None)
    ):
        moved = result.lines["Line"]["Movement"].loc["Total"]
        assert abs(moved["Prior-year movement"]) < 0.01 * unpaid
        assert moved["Actual paid"] == pytest.approx(moved["Expected paid"], rel=0.04)


def test_a_paid_book_that_runs_to_plan_reconciles_with_no_cost_in_prior_years(tmp_path):
    now = replace(planned_book(years=9, age_years=7).paid_alone, exposure=None)
    xlreserve.review(now.earlier(1), model="mack", **OPTIONS).save(tmp_path / "signed.xlsx")
    steps = xlreserve.review(now, tmp_path / "signed.xlsx").lines["Line"]["Reconciliation"].iloc[0]
    assert steps[["Prior years", "Restated data", "Change of rates"]].tolist() == pytest.approx(
        [0, 0, 0], abs=1e-3
    )
