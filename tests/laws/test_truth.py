"""Sound methods come near the truth at any grain, and a book that runs to plan does not move."""

from dataclasses import replace

import pytest

from tests.laws.books import claims_book, planned_book, small_first_year_book
from tests.laws.cases import MODELS, SLOW, YEARS, Case, crossed, sides
from xlreserve.analysis.movement import movement

NEAR = 0.05
ON_LOGS = "The mean of a lognormal is too high where the scatter is not the same at every age."
LESS_NEAR = {
    **dict.fromkeys(("verrall", "verrall-dynamic", "doray", "kim"), ON_LOGS),
    "csr": "Its wide priors on the variances raise the mean of a small triangle.",
}
"""These must come within a fifth."""
MONTHLY = ("calibrated", "combined", "munich", "bf", "capecod", "benktander", "clark")
"""Logs cannot take a month with nothing paid, and a paid chain ladder multiplies its noise."""
MOVES_TO_PLAN = {
    "csr": LESS_NEAR["csr"],
    "doray": "It gives increments of incurred that are next to 0 the scatter of all the others.",
}


def true_tail(side, book):
    return {"tail": book.paid_tail} if side == "alone" else {"incurred_tail": book.incurred_tail}


@pytest.mark.parametrize("model", MODELS)
def test_the_reserve_is_near_what_the_claims_go_on_to_pay(model):
    grains = ("annual",) if model in SLOW else YEARS
    for case in crossed(model, 3, tails=("none",), grains=grains):
        case, book = Case(model, case.side, case.grain), claims_book(case.grain)
        reserve = case.reserve(book, **true_tail(case.side, book))
        assert reserve == pytest.approx(book.unpaid, rel=0.2 if model in LESS_NEAR else NEAR), case


@pytest.mark.parametrize("model", MONTHLY)
def test_so_it_is_by_month(model):
    book = claims_book("monthly", 4)
    for side in sides(model):
        reserve = Case(model, side).reserve(book, **true_tail(side, book))
        assert reserve == pytest.approx(book.unpaid, rel=NEAR), side


@pytest.mark.parametrize("model", ["mack", "bf", "calibrated", "combined", "munich", "pic"])
def test_a_true_tail_on_paid_does_not_pay_open_claims_twice(model):
    book = planned_book(years=5, noise=0.03)
    reserve = Case(model, "paid").reserve(book, tail=book.paid_tail)
    assert reserve == pytest.approx(book.unpaid, rel=NEAR)


@pytest.mark.parametrize("model", ["mack", "bf", "capecod", "calibrated", "combined", "weights"])
def test_one_open_claim_in_a_small_first_year_is_not_carried_to_all(model):
    book = small_first_year_book()
    assert Case(model, "paid").reserve(book) == pytest.approx(book.unpaid, rel=NEAR)


@pytest.mark.parametrize("model", [model for model in MODELS if model not in MOVES_TO_PLAN])
def test_a_book_that_runs_to_plan_shows_no_movement(model):
    """With incurred, the last age is new. Paid alone cannot foresee it, so there it is not."""
    for case in crossed(model, 3, tails=("none",)):
        years, rate = YEARS[case.grain], 0.04 if case.options else 0.0
        ages = years - 1 if case.side == "alone" else years
        book = planned_book(case.grain, years, ages, 0.001, rate)
        options = {"inflation": rate} if rate else {}
        if case.side == "alone":
            options["tail"] = planned_book(case.grain, years, ages).paid_tail
        elif model == "clark":  # the plan is not a curve of its kind, so the data say what follows
            options["incurred_tail"] = 1
        moved = movement(*Case(model, case.side, case.grain, options).arguments(book, trials=200))
        change = (moved.ultimate - moved.prior)[~moved.is_new].sum()
        assert abs(change) < 0.02 * book.unpaid, case


@pytest.mark.parametrize("side", ["alone", "paid", "incurred"])
def test_the_prior_ultimate_is_what_the_same_options_gave_then(side):
    case = Case("mack", side, options={"inflation": 0.04, "inflation_ahead": (0.09, 0.07)})
    book = planned_book(noise=0.05)
    triangle, *rest = case.arguments(book)
    then = case.project(replace(book, triangle=book.triangle.earlier(1)))
    prior = movement(triangle, *rest).prior[:-1]
    assert prior == pytest.approx(then.triangle.latest + then.fit.reserves)
