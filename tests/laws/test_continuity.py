"""A tiny change in a cell, option or selection makes a tiny change in every figure."""

from dataclasses import replace

import numpy as np
import pytest

from tests.laws.books import planned_book, thin_ended_book
from tests.laws.cases import MODELS, WEIGHTS, YEARS, Case, crossed
from xlreserve.fitting.case_reserves import closing_periods, open_at_last_age
from xlreserve.selection.projections import project

ALLOWED = {"reserve": 0.001, "value": 0.001, "margin": 0.03, "capital": 0.03}
OWN_TAIL = {"clark": "Its curve is its tail, and gives way to any that is given, 1 included."}


def assert_close(figures, changed, context):
    """Both take a number of trials. A change can shift the random stream, so a gap gets more."""
    for trials in (2000, 60_000):
        before, after = figures(trials), changed(trials)
        gaps = {name: abs(after[name] / before[name] - 1) for name in before}
        if all(gap < ALLOWED[name] for name, gap in gaps.items()):
            return
    pytest.fail(f"{context}: {gaps}")


def of(case, book, **options):
    return lambda trials: case.figures(book, trials=trials, **options)


@pytest.mark.parametrize("model", MODELS)
def test_one_currency_unit_at_the_last_ages(model):
    for number, case in enumerate(crossed(model, 4)):
        book = thin_ended_book(case.grain, YEARS[case.grain])
        side = "paid" if case.side == "alone" else "incurred"
        changed = book.changed(side, 0, -1 - number % 2, 1)
        assert_close(of(case, book), of(case, changed), case)


@pytest.mark.parametrize("model", MODELS)
def test_a_tail_of_next_to_nothing(model):
    """With incurred, that is `incurred_tail`. There `tail=1` means that open claims go unpaid."""
    for case in crossed(model, 3, tails=("none",)):
        book = thin_ended_book(case.grain, YEARS[case.grain])
        key = "tail" if case.side == "alone" else "incurred_tail"
        none = {key: 1} if model in OWN_TAIL else {}
        assert_close(of(case, book, **none), of(case, book, **{key: 1.0001}), case)


@pytest.mark.parametrize("model", ["mack", "bf", "combined", "munich", "pic", "weights"])
def test_a_paid_tail_of_next_to_nothing_beside_incurred(model):
    case, book = Case(model, "paid"), thin_ended_book()
    key = "paid_tail" if model == "weights" else "tail"
    assert_close(of(case, book, **{key: 1}), of(case, book, **{key: 1.0001}), case)


@pytest.mark.parametrize(
    "case", [Case("mack", "paid"), Case("bf", "incurred"), Case("weights", "paid")], ids=repr
)
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({}, {"inflation": 1e-6}),
        ({}, {"inflation_ahead_se": 1e-6}),
        ({"inflation": 0.03}, {"inflation": 0.03, "inflation_ahead": 0.030001}),
        ({"incurred_tail": 0.9999}, {"incurred_tail": 1.0001}),
        ({"factors": "72:1"}, {"factors": "72:1.00001"}),
    ],
    ids=repr,
)
def test_a_tiny_change_in_an_option(case, before, after):
    book = thin_ended_book()
    assert_close(of(case, book, **before), of(case, book, **after), case)


def test_a_tiny_weight_on_another_method():
    triangle = thin_ended_book().triangle
    tables = ({"mack": 1}, {name: 1e-5 * weight for name, weight in WEIGHTS.items()})
    alone = project(triangle, tables[0], None, "discount=4%")
    mixed = project(triangle, {**tables[1], "mack": 1 - 1e-5}, None, "discount=4%")
    assert mixed.best_estimate == pytest.approx(alone.best_estimate, rel=1e-5)
    errors = [each.at_horizon(1).std_error for each in (mixed, alone)]
    assert errors[0] == pytest.approx(errors[1], rel=0.03)


@pytest.mark.parametrize("grain", YEARS)
@pytest.mark.parametrize("seed", range(3))
def test_no_cell_moves_the_account_of_open_case_reserves(grain, seed):
    """Here most of the later case reserves are 0, so ratios of nothing to nothing abound."""
    book, rng = planned_book(grain, YEARS[grain], noise=0.3, seed=seed), np.random.default_rng(seed)
    paid, incurred = book.triangle.cumulative, book.triangle.incurred
    closed = rng.random(paid.shape) < np.linspace(0, 1, paid.shape[1]) ** 2
    incurred = replace(incurred, cumulative=np.where(closed, paid, incurred.cumulative))
    book = replace(book, triangle=replace(book.triangle, incurred=incurred))
    amount, periods = open_at_last_age(book.triangle).sum(), closing_periods(book.triangle)
    for origin, age in np.argwhere(book.triangle.observed):
        changed = book.changed("incurred", origin, age, 1).triangle
        assert open_at_last_age(changed).sum() == pytest.approx(amount, abs=100)
        assert closing_periods(changed) == pytest.approx(periods, rel=1e-3)
