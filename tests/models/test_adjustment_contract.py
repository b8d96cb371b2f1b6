"""Every model and table of weights honours every adjustment, at a year-end and between two."""

from functools import cache

import numpy as np
import pytest

from tests.fitting.valuation.test_valuation_dates import book
from xlreserve.fitting.adjustments import ADJUSTMENTS
from xlreserve.fitting.adjustments.booked import Booked
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.adjustments.horizon import Horizon
from xlreserve.fitting.adjustments.inflation import Inflation
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.base import NoHorizonError
from xlreserve.models.catalogue import CATALOGUE
from xlreserve.selection.projections import project
from xlreserve.support.streams import stream

YEAR_ENDS = tuple(range(12, 73, 12))
DATES = {"year-end": YEAR_ENDS, "June": (*YEAR_ENDS, 78)}
MODELS = {
    **{model.name: model.name for model in CATALOGUE},
    "method by name": "Incurred chain ladder",
    "weights": {"Paid chain ladder": 0.3, "Incurred B-F": 0.3, "combined": 0.4},
    "weights by origin": None,
}
NEED_INCURRED = {m.name for m in CATALOGUE if m.fit_class.needs_incurred} | {*list(MODELS)[-3:-1]}
WITHOUT_HORIZONS = {
    *("kreps", "verrall", "verrall-credibility", "verrall-dynamic", "zehnwirth", "doray", "kim"),
    *("csr", "munich", "pic", "clark", "glm"),
}


@cache
def projection(name, date, options=""):
    data = book(DATES[date], incurred=name in NEED_INCURRED, premium=8e6, yearly=1500)
    young = np.linspace(0, 1, len(data.origins))
    model = MODELS[name] or {"Chain ladder": 1 - young, "Cape Cod": young}
    return project(data, model, None, options)


def tail(run):
    short, long = run("tail=1.02"), run("tail=1.1")
    assert long.fit.has_tail and long.best_estimate >= short.best_estimate * (1 - 1e-9)
    after = [
        each.fit.expected[each.fit.cells.age >= len(each.triangle.ages)] for each in (short, long)
    ]
    assert after[1].sum() > 2 * after[0].sum() > 0
    return long


def inflation(run):
    """With no past inflation, future inflation only multiplies each payment."""
    plain, inflated = run(""), run("inflation=0; inflation_ahead=10%")
    assert inflated.best_estimate > 1.03 * plain.best_estimate
    if plain.triangle.period_months == 12:
        assert inflated.fit.expected == pytest.approx(
            plain.fit.expected * 1.1**plain.fit.cells.period
        )
    assert "future inflation 10% a year" in inflated.stated_basis
    return inflated


def booked(run):
    plain, moved = run(""), run("booked=5000000")
    assert moved.best_estimate == pytest.approx(5e6)
    assert moved.before_booking().fit.expected == pytest.approx(plain.fit.expected)
    assert "booked" in moved.stated_basis
    return moved


def discount(run):
    plain, discounted = run(""), run("discount=5%; timing=end")
    years = plain.fit.cells.period * plain.triangle.period_months / 12
    assert discounted.fit.expected == pytest.approx(plain.fit.expected / 1.05**years)
    assert "discounted at 5%" in discounted.stated_basis.lower()
    return discounted


def horizon(run):
    plain, later = run(""), run("horizon=1y")
    assert later.fit.expected == pytest.approx(plain.fit.expected)
    assert later.fit.identity is not plain.fit.identity
    total = plain.weights[None]
    spreads = [each.fit.draw_sums(stream(1), 400, total).std() for each in (later, plain)]
    assert 0 < spreads[0] < 1.15 * spreads[1] and spreads[0] != spreads[1]
    assert "over one year" in later.stated_basis
    return later


CASES = {Tail: tail, Inflation: inflation, Booked: booked, Discount: discount, Horizon: horizon}


def test_every_adjustment_has_a_case():
    assert set(CASES) == set(ADJUSTMENTS)


@pytest.mark.parametrize("adjustment", CASES, ids=lambda each: each.__name__)
@pytest.mark.parametrize("date", DATES)
@pytest.mark.parametrize("name", MODELS)
def test_the_adjustment_is_honoured_and_the_figures_still_agree(name, date, adjustment):
    if adjustment is Horizon and name in WITHOUT_HORIZONS:
        with pytest.raises(NoHorizonError):
            projection(name, date, "horizon=1y")
        return
    adjusted = CASES[adjustment](lambda options: projection(name, date, options))
    fit = adjusted.fit
    by_origin, by_period = fit.cells.by_origin(len(fit.triangle.origins)), fit.cells.by_period()
    weights = np.vstack([by_origin, by_period])
    assert (weights @ fit.expected).sum() == pytest.approx(2 * adjusted.best_estimate)
    np.testing.assert_allclose(
        fit.draw_sums(stream(5), 20, weights), weights @ fit.draw(stream(5), 20), 1e-8, 1e-4
    )
