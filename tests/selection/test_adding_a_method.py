"""One entry in METHODS is all that a new method needs."""

from dataclasses import replace

import numpy as np
import pytest

from tests.reviewing.reviews import DATA, all_on, example, figures, review, tables
from tests.selection.test_one_figure import BOOKS, in_reserve, in_review
from tests.support import column, entry
from xlreserve.functions import RESCASH, RESERVE, RESMETHODS, RESMOVEMENT, RESNOTES
from xlreserve.hosts.reference import pages
from xlreserve.selection.methods import (
    METHODS,
    Method,
    MethodEstimate,
    MethodInputs,
    bornhuetter_ferguson,
)
from xlreserve.selection.projections import project

BOTH = example()
PAID = replace(BOTH, incurred=None)


def loaded(basis):
    return MethodEstimate(1.1 * basis.add_tail_and_open_case(basis.latest / basis.developed))


def twice(basis: MethodInputs):
    first = bornhuetter_ferguson(basis)
    to_come = basis.remove_tail_and_open_case(first.ultimates) * (1 - basis.developed)
    return replace(first, ultimates=basis.add_tail_and_open_case(basis.latest + to_come))


@pytest.fixture(autouse=True)
def added():
    METHODS.extend([Method("loaded", loaded, "mack"), Method("twice", twice, "bf", True)])
    yield
    del METHODS[-2:]


def test_it_has_a_column_in_the_review_and_takes_weight(tmp_path):
    expected = 1.1 * in_reserve(PAID, "mack", {})
    review(
        DATA / "book_liability_paid.csv", "--options", "trials=500", "--out", tmp_path / "r.xlsx"
    )
    values, formulas = (
        [
            cell
            for sheet in tables(tmp_path / "r.xlsx", as_formulas).values()
            for key, cell in sheet.items()
            if key[1:] == ("2025", "Paid loaded")
        ]
        for as_formulas in (False, True)
    )
    assert pytest.approx(expected[-1]) in values
    assert any(str(formula).startswith("=1.1*") for formula in formulas)
    found = figures(PAID, all_on("Paid loaded", PAID), trials=500)["best_estimate"]
    assert found == pytest.approx((expected - PAID.latest).sum())


def test_it_is_in_the_reference_and_among_all_methods_but_moves_no_default_column():
    assert "loaded, twice" in pages()["options.md"]
    assert RESMETHODS(PAID)[0][2:6] == ["Chain ladder", "B-F", "Cape Cod", "Calibrated"]
    assert "Twice" in RESMETHODS(PAID, "all")[0]


@pytest.mark.parametrize("name", BOOKS)
def test_cells_give_the_reviews_figure(name):
    triangle, options = BOOKS[name](), {"earned": "true", "loss_ratio": 0.7}
    expected, names = in_review(triangle, options), ["Paid twice", "Incurred loaded"]
    table = RESMETHODS(triangle, [names], None, options)
    for each in names:
        assert column(table, each)[:-1] == pytest.approx(expected[each])
    weighted = 0.3 * expected[names[0]] + 0.7 * expected[names[1]]
    assert in_reserve(triangle, [names, [0.3, 0.7]], options) == pytest.approx(weighted)


def test_its_errors_are_its_models_about_its_own_estimate():
    ours, its = RESERVE(PAID, "Loaded"), RESERVE(PAID, "mack")
    assert column(ours, "Ultimate") == pytest.approx(1.1 * np.array(column(its, "Ultimate")))
    assert column(ours, "Std error") == pytest.approx(column(its, "Std error"))
    reserve = entry(ours, "Total", "Reserve")
    assert column(RESCASH(PAID, "Loaded"), "Payment")[-1] == pytest.approx(reserve)
    assert "those of mack" in str(RESNOTES(PAID, "Loaded"))
    for options in (None, "trials=4000", "horizon=1; trials=4000"):
        moved, plain = (project(PAID, m, None, options) for m in ("Loaded", "mack"))
        gap = moved.distribution.quantile(0.9) - plain.distribution.quantile(0.9)
        assert gap == pytest.approx(reserve - plain.best_estimate)


def test_booking_discounting_and_the_movement_start_from_its_estimate():
    options = "discount=4%; booked=90000"
    assert entry(RESERVE(PAID, "Loaded", None, options), "Total", "Undiscounted") == pytest.approx(
        9e4
    )
    ours, its = (RESMOVEMENT(PAID, model, None, "trials=200") for model in ("Loaded", "mack"))
    for heading in ("Prior ultimate", "Ultimate"):
        assert entry(ours, "Total", heading) == pytest.approx(1.1 * entry(its, "Total", heading))


@pytest.mark.parametrize("options", ["loss_ratio=0.7", "tail=1.04", "inflation=5%; loss_ratio=0.7"])
def test_b_f_applied_twice_is_benktanders_method(options):
    found, other = (project(PAID, m, None, options).fit.reserves for m in ("twice", "benktander"))
    assert found == pytest.approx(other)
