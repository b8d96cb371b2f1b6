"""One entry in METHODS adds a method to the review. Cells need a model with the same estimate."""

from dataclasses import replace

import pytest

from tests.reviewing.reviews import DATA, all_on, example, figures, review, tables
from tests.selection.test_one_figure import BOOKS, in_reserve, in_review
from tests.support import column
from xlreserve.errors import InputError
from xlreserve.functions import RESMETHODS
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
    METHODS.extend([Method("loaded", loaded), Method("twice", twice, "benktander", True)])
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
    headings = RESMETHODS(PAID, "all")[0]
    assert "Twice" in headings and "Loaded" not in headings


@pytest.mark.parametrize("name", BOOKS)
def test_with_a_model_of_its_own_cells_give_the_reviews_figure(name):
    triangle, options = BOOKS[name](), {"earned": "false", "loss_ratio": 0.7}
    expected, names = in_review(triangle, options), ["Paid twice", "Incurred twice"]
    table = RESMETHODS(triangle, [names], None, options)
    for each in names:
        assert column(table, each)[:-1] == pytest.approx(expected[each])
    weighted = 0.3 * expected[names[0]] + 0.7 * expected[names[1]]
    assert in_reserve(triangle, [names, [0.3, 0.7]], options) == pytest.approx(weighted)


@pytest.mark.parametrize("model", [None, "mack"], ids=["no model", "the chain ladder's model"])
def test_without_a_model_of_its_own_cells_refuse_it(model):
    METHODS[-2] = Method("loaded", loaded, model)
    for asked in ("Loaded", "Incurred loaded", [["Paid loaded", "Paid B-F"], [0.5, 0.5]]):
        with pytest.raises(InputError, match="only in the review"):
            project(BOTH, asked)
