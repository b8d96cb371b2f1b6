"""A method with the same selections has one figure, wherever it is shown."""

from dataclasses import replace

import numpy as np
import pytest

from tests.fitting.valuation.test_valuation_dates import book, quarters, stub
from tests.reviewing.reviews import example
from tests.support import column
from xlreserve.fitting.valuation.earned import with_earning_basis
from xlreserve.functions import RESMETHODS, RESNOTES
from xlreserve.models.catalogue import find_model
from xlreserve.reviewing.model_run import ModelRun
from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.defaults import DefaultSelections
from xlreserve.selection.methods import METHODS
from xlreserve.selection.projections import project
from xlreserve.selection.workings import Experience, Workings
from xlreserve.sheet.options import declared

BOOKS = {
    "year-end": example,
    "years by quarters": lambda: book(quarters(6), premium=8e6, years_open=3, yearly=1500),
    "year-ends and June": lambda: book(stub(6), premium=8e6, years_open=3, yearly=1500),
}
SELECTIONS = [
    {},
    {"earned": "false"},
    {"earned": "underwriting", "loss_ratio": 0.7},
    {"paid_tail": 1.06},
    {"paid_tail": 1.06, "incurred_tail": 1.02, "loss_ratio": 0.7},
    {"loss_ratio": 0.7, "loss_trend": 0.04, "premium_trend": 0.02},
    {"loss_trend": 0.04, "window": 8},
    {"exclude": "2019:12, 2017:48", "average": "simple"},
    {"average": "simple", "drop_high": 1, "drop_low": 1},
    {"factors": "24:1.4", "incurred_factors": "36:0.98"},
]


def in_review(triangle, options):
    triangle = with_earning_basis(triangle, options)  # as a review does
    experience = Experience(triangle, SelectionInputs(), DefaultSelections.of(options, triangle))
    estimates = Workings(experience, ModelRun(experience, "mack", options).model_inputs).estimates
    return {heading: each.ultimates.value for heading, each in estimates.items()}


def in_reserve(triangle, model, options):
    return triangle.latest + project(triangle, model, None, options).fit.reserves


def as_the_model_takes(options, method, measure):
    own = {"on": "incurred"} if measure == "Incurred" else {}
    for key, value in options.items():
        if key == "factors" and measure == "Incurred":
            continue
        key = key.removeprefix(f"{measure.lower()}_")
        if key in ("tail", "earned", *declared(find_model(method.model).fit_class.Settings)):
            own[key] = value
    return own


@pytest.mark.parametrize("options", SELECTIONS, ids=str)
@pytest.mark.parametrize("has_incurred", [True, False], ids=["with incurred", "paid alone"])
@pytest.mark.parametrize("name", BOOKS)
def test_the_review_and_the_cells_agree_by_origin(name, has_incurred, options):
    triangle, options = BOOKS[name](), {"earned": "true", **options}
    if not has_incurred:
        triangle = replace(triangle, incurred=None)
        options = {key: x for key, x in options.items() if not key.startswith("incurred")}
    measures = ["Paid", "Incurred"] if has_incurred else ["Paid"]
    pairs = [(method, measure) for method in METHODS for measure in measures]
    names = [method.heading(measure) for method, measure in pairs]
    review, table = in_review(triangle, options), RESMETHODS(triangle, [names], None, options)
    headings = table[0][1 + len(measures) :]
    for (method, measure), name, heading in zip(pairs, names, headings, strict=False):
        expected = pytest.approx(review[name], rel=1e-9)
        assert column(table, heading)[:-1] == expected, name
        own = as_the_model_takes(options, method, measure)
        assert in_reserve(triangle, method.model, own) == expected, name
    weights = np.random.default_rng(1).dirichlet(np.ones(len(names)), len(triangle.origins))
    weighted = (weights * np.column_stack([review[name] for name in names])).sum(axis=1)
    found = in_reserve(triangle, [names, *weights.tolist()], options)
    assert found == pytest.approx(weighted, rel=1e-9)


@pytest.mark.parametrize("more", [{}, {"loss_ratio": 0.7}], ids=str)
@pytest.mark.parametrize("name", BOOKS)
def test_a_tail_on_incurred_alone_reaches_paid_methods_as_it_does_their_models(name, more):
    triangle, options = BOOKS[name](), {"earned": "true", "incurred_tail": 1.04, **more}
    review = in_review(triangle, options)
    for method in METHODS:
        for measure in ("Paid", "Incurred"):
            own = as_the_model_takes(options, method, measure)
            own |= {"incurred_tail": 1.04} if measure == "Paid" else {}
            found = in_reserve(triangle, method.model, own)
            assert found == pytest.approx(review[method.heading(measure)], rel=1e-9)


@pytest.mark.parametrize("options", ["earned=true", "tail=1.04; window=8", "incurred_tail=1.02"])
@pytest.mark.parametrize("name", ["year-end", "years by quarters"])
def test_the_column_beside_a_models_reserve_is_the_chain_ladder(name, options):
    triangle = BOOKS[name]()
    expected = project(triangle, "mack", None, options).fit.reserves
    for model in ("calibrated", "combined", "bf", "capecod"):
        found = project(triangle, model, None, options).fit.further_columns()["Chain ladder"]
        assert found == pytest.approx(expected, rel=1e-9), model


def test_the_notes_say_where_a_name_is_of_another_figure():
    notes = str(RESNOTES(example(), None, None, "trials=200"))
    assert "own variants" in notes
    assert "In RESPARAMS it stops at that age" in notes
    alone = replace(example(), incurred=None)
    assert "plain chain ladder's reserve" in str(RESNOTES(alone, None, None, "trials=200"))
