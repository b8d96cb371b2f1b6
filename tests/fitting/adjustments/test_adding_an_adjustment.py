"""One class and one entry in ADJUSTMENTS are all that a new adjustment needs."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from tests.fitting.valuation.test_valuation_dates import book
from tests.support import entry
from xlreserve.fitting.adjustments import ADJUSTMENTS
from xlreserve.fitting.adjustments.base import EstimateAdjustment, MethodAdjustment
from xlreserve.fitting.adjustments.wrappers import Rescaled
from xlreserve.fitting.pipeline import COMMON_OPTIONS
from xlreserve.functions import RESMETHODS
from xlreserve.selection.projections import project, project_earlier
from xlreserve.sheet.cells import positive, whole
from xlreserve.sheet.options import option

YEAR_ENDS = tuple(range(12, 73, 12))
DATES = {"year-end": YEAR_ENDS, "June": (*YEAR_ENDS, 78)}
MODELS = ["mack", "Incurred chain ladder", {"Paid chain ladder": 0.4, "Incurred B-F": 0.6}]


@dataclass(frozen=True)
class Expenses(EstimateAdjustment):
    expenses: float = option(positive, 0.0, "A load on every payment.")

    def describe(self, fit):
        return [f"with expenses of {self.expenses:.0%}"] if self.expenses else []

    def apply(self, fit):
        ones = np.ones(len(fit.cells))
        return Rescaled(fit, ones + self.expenses, 0 * ones, [])


@dataclass(frozen=True)
class Recent(MethodAdjustment):
    """The same as the option `window`, so that its effect is known. A back-test leaves it out."""

    recent: int | None = option(lambda key, value: whole(key, value, 1, 99), None, "Diagonals.")

    def describe(self, fit):
        return [f"on {self.recent} diagonals"] if self.recent else []

    def prepare(self, inputs):
        if not self.recent:
            return inputs
        return replace(inputs, settings=replace(inputs.settings, window=self.recent))

    def apply(self, fit, inputs):
        ones = np.ones(len(fit.cells))
        return Rescaled(fit, ones, 0 * ones, ["Recent applied."]) if self.recent else fit

    def for_earlier(self, whole, earlier, as_reserve):
        return self if as_reserve else Recent()


@pytest.fixture(autouse=True)
def registered():
    assert COMMON_OPTIONS[-len(ADJUSTMENTS) :] == ADJUSTMENTS  # it copies the registry on import
    for registry in (ADJUSTMENTS, COMMON_OPTIONS):
        registry.extend([Expenses, Recent])
    yield
    del ADJUSTMENTS[-2:], COMMON_OPTIONS[-2:]


@pytest.fixture(params=DATES)
def data(request):
    return book(DATES[request.param], premium=8e6, yearly=1500)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_an_adjustment_to_the_estimate_is_honoured(data, model):
    plain, loaded = (project(data, model, None, each) for each in (None, "expenses=0.05"))
    assert loaded.fit.expected == pytest.approx(1.05 * plain.fit.expected)
    assert "with expenses of 5%" in loaded.stated_basis


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_an_adjustment_to_each_method_is_honoured_today_and_in_refits(data, model):
    plain, ours, known = (project(data, model, None, x) for x in (None, "recent=3", "window=3"))
    assert ours.fit.expected == pytest.approx(known.fit.expected)
    assert ours.best_estimate != pytest.approx(plain.best_estimate)
    assert "on 3 diagonals" in ours.stated_basis
    assert any(note.endswith("Recent applied.") for note in ours.fit.notes)

    def refit(today, as_reserve):
        return project_earlier(today.model, data, data.earlier(1), today.options, as_reserve).fit

    assert refit(ours, True).expected == pytest.approx(refit(known, True).expected)
    assert refit(ours, False).expected == pytest.approx(refit(plain, False).expected)


def test_the_comparison_of_methods_honours_it(data):
    plain, ours, known = (
        entry(RESMETHODS(data, "Incurred B-F", None, each), "Total", "Incurred B-F")
        for each in (None, "recent=3", "window=3")
    )
    assert ours == known != plain
