"""Every model, crossed with the triangles it is given, tails, inflation and grain."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from tests.laws.books import LOSS_RATIO
from xlreserve.analysis.risk_margins import one_year_capital
from xlreserve.models.catalogue import CATALOGUE, find_model
from xlreserve.selection.projections import project
from xlreserve.sheet.options import declared

WEIGHTS = {"Paid chain ladder": 0.3, "Incurred chain ladder": 0.3, "Incurred B-F": 0.2, 15: 0.2}
PAID_WEIGHTS = {"mack": 0.5, "bf": 0.5}
MODELS = (*(model.name for model in CATALOGUE), "weights")
YEARS = {"annual": 7, "years by quarters": 5, "quarterly": 3}
"""The grains that every model meets, and spans that keep them quick."""
SLOW = ("csr",)
"""These take most of a second to fit, so each law gives them one case."""
DISCOUNT = 0.04
_LEVEL = 0.9


@dataclass(frozen=True)
class Case:
    model: str
    side: str
    """Paid "alone", or both triangles, of which the model develops "paid" or "incurred"."""
    grain: str = "annual"
    options: dict = field(default_factory=dict)

    def arguments(self, book, **more):
        """The triangle, model, exposure and options, as `project` and `movement` take them."""
        options = {"trials": 2000, **self.options, **more}
        model = self.model
        if model == "weights":
            model = PAID_WEIGHTS if self.side == "alone" else WEIGHTS
            options["loss_ratio"] = LOSS_RATIO
        elif "loss_ratio" in declared(find_model(model).fit_class.Settings):
            options["loss_ratio"] = LOSS_RATIO
        if self.side == "incurred":
            options["on"] = "incurred"
        if self.side == "incurred" and "nonpositive" in declared(
            find_model(model).fit_class.Settings
        ):
            options["nonpositive"] = "omit"
        return book.paid_alone if self.side == "alone" else book.triangle, model, None, options

    def project(self, book, **more):
        """The projection. A refusal is raised, and so fails the law."""
        return project(*self.arguments(book, **more))

    def reserve(self, book, **more):
        return self.project(book, **more).best_estimate

    def figures(self, book, **more):
        """The reserve, its present value, and margins over the run-off and over one year."""
        present = self.project(book, discount=DISCOUNT, **more)
        margin = float(present.distribution.quantile(_LEVEL)) - present.best_estimate
        found = {"reserve": self.reserve(book, **more), "value": present.best_estimate}
        found["margin"] = margin
        if present.has_horizons:
            found["capital"] = float(one_year_capital(present, np.array(_LEVEL)))
        return found


def sides(model):
    if model == "weights":
        return ("alone", "paid")
    return (
        ("paid",) if find_model(model).fit_class.needs_incurred else ("alone", "paid", "incurred")
    )


def crossed(model, count, seed=0, tails=("none", "tail", "incurred_tail"), grains=tuple(YEARS)):
    """Up to `count` cases of the model, chosen in turn to cover the most new pairs of settings."""
    rng = np.random.default_rng([seed, MODELS.index(model)])
    settings = [
        each
        for each in product(sides(model), grains, tails, (False, True))
        if (each[0], each[2]) != ("alone", "incurred_tail")
    ]
    settings, seen, cases = [settings[i] for i in rng.permutation(len(settings))], set(), []

    def pairs(setting):
        return set(product(setting, setting)) - seen

    for _ in range(min(1 if model in SLOW else count, len(settings))):
        best = max(settings, key=lambda setting: len(pairs(setting)))
        settings.remove(best)
        seen |= pairs(best)
        side, grain, tail, inflates = best
        options = {} if tail == "none" else {tail: 1.2 if tail == "tail" else 1.03}
        if inflates:
            options |= {"inflation": 0.03, "inflation_ahead": 0.05}
        cases.append(Case(model, side, grain, options))
    return cases
