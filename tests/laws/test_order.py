"""A larger tail or rate of inflation never lowers the reserve, nor its present value."""

import numpy as np
import pytest

from tests.laws.books import claims_book
from tests.laws.cases import DISCOUNT, MODELS, YEARS, Case, crossed

GIVEN_ULTIMATE = {"lossratio": "Its ultimate is given, so a tail only makes the payments later."}


def assert_never_falls(case, book, key, values, **options):
    for discount in ({}, {"discount": DISCOUNT}):
        reserves = [case.reserve(book, **{key: v}, **discount, **options) for v in values]
        assert np.all(np.diff(reserves) >= 0), f"{case}, {key} {values}, {discount}: {reserves}"
        assert reserves[-1] > reserves[0]


@pytest.mark.parametrize("model", [model for model in MODELS if model not in GIVEN_ULTIMATE])
def test_a_larger_tail(model):
    for case in crossed(model, 4, tails=("tail", "incurred_tail")):
        key = "tail" if "tail" in case.options else "incurred_tail"
        book = claims_book(case.grain, YEARS[case.grain])
        assert_never_falls(case, book, key, (1, 1.001, 1.05, 1.4))


@pytest.mark.parametrize("side", ["alone", "paid", "incurred"])
@pytest.mark.parametrize("inflation", [{}, {"inflation": 0.06}], ids=repr)
def test_a_given_ultimate_stays_whatever_the_tail_and_past_inflation(side, inflation):
    book = claims_book()
    tails = ({}, {"tail": 1.3}, *([{"incurred_tail": 1.1}] if side != "alone" else []))
    for tail in tails:
        reserves = Case("lossratio", side).project(book, **tail, **inflation).fit.reserves
        assert (book.triangle.latest + reserves)[1:] == pytest.approx(book.ultimates[1:])


@pytest.mark.parametrize("model", MODELS)
def test_more_inflation_to_come(model):
    """The past rate is no such law: the more of the past it explains, the less trend is left."""
    for case in crossed(model, 4):
        book, rates = claims_book(case.grain, YEARS[case.grain]), (0, 0.03, 0.031, 0.1)
        assert_never_falls(case, book, "inflation_ahead", rates, inflation=0.03)


@pytest.mark.parametrize("model", [model for model in MODELS if model != "clark"])
def test_a_paid_tail_that_is_less_than_the_open_case_reserves_is_warned_of(model):
    """It takes their place, so it can be less than no tail. Clark's curve has none to replace."""
    case, book = Case(model, "paid"), claims_book()
    for tail, warns in ((1.005, True), (1.3, False)):
        notes = case.project(book, tail=tail).fit.notes
        assert any("less than no tail" in note for note in notes) == warns
