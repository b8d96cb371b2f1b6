"""Refitting a model without the latest diagonals, to forecast payments that are now known."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import partial
from itertools import product

import numpy as np

from xlreserve.errors import InputError, ModelError, XlreserveError, join_truncated
from xlreserve.fitting.adjustments import ADJUSTMENTS
from xlreserve.fitting.model import Model
from xlreserve.fitting.pipeline import settings_for_earlier
from xlreserve.fitting.projection import View
from xlreserve.selection.projections import project_earlier
from xlreserve.selection.weighted.model import parts_of
from xlreserve.sheet.options import GivenOptions, declared, option, settings_from, whole_number
from xlreserve.simulation import Trials
from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.support.streams import Draw, together
from xlreserve.triangle import Triangle

_FEWEST_DIAGONALS = 3
_MOST_TOGETHER = 15_000_000
"""The most simulated payments that are held at once, over all the models."""


@dataclass(frozen=True)
class HoldoutOptions:
    holdout: int | None = option(
        whole_number(1, 120),
        None,
        "How many of the latest diagonals to forecast, refitting before each. The default is up "
        "to 3 for a ranking and up to 5 for a back-test.",
    )

    def periods(self, triangle: Triangle, usual: int) -> range:
        """How many diagonals each refit leaves out. By default it keeps half at least."""
        diagonals = len(np.unique(triangle.calendar[triangle.observed]))
        most = diagonals - _FEWEST_DIAGONALS
        if most < 1:
            raise ModelError(
                f"The triangle has {diagonals} diagonals. Testing a forecast needs "
                f"{_FEWEST_DIAGONALS + 1}: {_FEWEST_DIAGONALS} to fit and one to forecast."
            )
        if self.holdout and self.holdout > most:
            raise InputError(f"holdout can be {most} at most for this triangle.")
        return range(1, (self.holdout or min(usual, most, diagonals // 2)) + 1)


@dataclass(frozen=True)
class HoldoutForecast:
    """One refit's forecast of each payment that came after it, within the ages that it had seen."""

    origin: Ints
    """The index of each payment's origin in the whole triangle."""
    age: Ints
    is_next: Floats
    """This is 1 for each payment of the very next period, and 0 for the others."""
    actual: Floats
    expected: Floats
    trials: Floats
    """The simulated payments, with a row for each payment and a column for each trial."""

    def of_origins(self, origins: Mask) -> "HoldoutForecast":
        kept = origins[self.origin]
        return HoldoutForecast(*(getattr(self, each.name)[kept] for each in fields(self)))


@dataclass(frozen=True)
class Refit:
    """A HoldoutForecast whose trials are still to be drawn."""

    with_trials: Callable[[Floats], HoldoutForecast]
    payments: int
    plan: Trials
    draw: Draw


def forecast(
    triangle: Triangle, periods: int, model: Model, options: GivenOptions
) -> HoldoutForecast:
    fitted = refit(triangle, periods, model, options)
    return fitted.with_trials(fitted.plan.run(fitted.draw))


def forecast_together(
    refits: Mapping[Model, Refit],
) -> Iterator[Mapping[Model, HoldoutForecast | XlreserveError]]:
    """Forecasts or refusals, in groups that draw only once the random numbers that they share."""
    by_plan: dict[Trials, dict[Model, Refit]] = defaultdict(dict)
    for model, each in refits.items():
        by_plan[each.plan][model] = each
    for plan, group in by_plan.items():
        ends, drawn = np.cumsum([each.payments for each in group.values()]), None
        if ends[-1] * plan.count <= _MOST_TOGETHER:
            with suppress(XlreserveError):  # whose it is shows below
                drawn = plan.run(together([each.draw for each in group.values()]))
        if drawn is not None:
            pairs = zip(group.items(), np.split(drawn, ends[:-1]), strict=True)
            yield {model: each.with_trials(trials) for (model, each), trials in pairs}
            continue
        for model, each in group.items():
            try:
                yield {model: each.with_trials(plan.run(each.draw))}
            except XlreserveError as error:
                yield {model: error}


def refit(triangle: Triangle, periods: int, model: Model, options: GivenOptions) -> Refit:
    earlier = triangle.earlier(periods)
    projection = project_earlier(model, triangle, earlier, options)
    cells = projection.fit.cells
    origin = np.array([triangle.origins.index(name) for name in earlier.origins])[cells.origin]
    within = np.flatnonzero(cells.age < len(earlier.ages))
    known = within[~np.isnan(triangle.incremental[origin[within], cells.age[within]])]
    if not known.size:
        raise ModelError("The latest diagonals hold no payment that an earlier fit could forecast.")
    with_trials = partial(
        HoldoutForecast,
        origin[known],
        cells.age[known],
        (cells.period[known] == 1).astype(float),
        triangle.incremental[origin[known], cells.age[known]],
        projection.fit.expected[known],
    )
    return Refit(with_trials, len(known), projection.trials, projection.fit.cell_sampler(known))


def option_notes(
    triangle: Triangle, periods: Iterable[int], models: Iterable[Model], given: GivenOptions
) -> list[str]:
    """Which options the refits leave out, and which they cut down to what had been seen."""
    earlier = [triangle.earlier(back) for back in periods]
    same: dict[str, list[bool]] = defaultdict(list)
    used = set()
    parts = [part for model in models for part in parts_of(model, triangle, given)]
    for (model, own), then in product(parts, earlier):
        settings, adjustments = settings_for_earlier(model, triangle, then, own)
        cut: dict[type, object] = {type(each): each for each in (settings, *adjustments)}
        groups: list[type] = [model.fit_class.Settings, *ADJUSTMENTS]
        for group in groups:
            asked: object = settings_from(group, own)
            default: object = settings_from(group, {})
            for key in declared(group).keys() & own.keys():
                value = getattr(cut.get(group, default), key)
                # A method of incurred takes incurred_factors as its factors.
                names = (f"incurred_{key}", f"paid_{key}", key)
                name = next(each for each in names if given.get(each) is own[key])
                same[name].append(value == getattr(asked, key))
                if value != getattr(default, key):
                    used.add(name)
    of_reserves = declared(View).keys() - {"origin"}
    changed = [key for key in given if key in of_reserves or not all(same[key])]
    notes = []
    if restricted := [key for key in changed if key in used]:
        notes.append(
            f"Each refit restricts {join_truncated(restricted)} to the origins, ages and periods "
            "that it had seen. Choices made with today's knowledge flatter a forecast of the past."
        )
    if idle := [key for key in changed if key not in used]:
        notes.append(
            "The refits forecast payments as they were made, at ages already seen, so these "
            f"options have no bearing on them: {join_truncated(idle)}."
        )
    adjusting = {key for group in ADJUSTMENTS for key in declared(group)}
    if kept := [key for key in given if key in adjusting and key in used and key not in changed]:
        notes.append(
            f"Payments after a refit's last age are not compared, so {join_truncated(kept)} can "
            "bear only on a model of expected losses, such as bf."
        )
    return notes


def outcome_levels(trials: Floats, actual: Floats) -> Floats:
    """The level at which each outcome fell among its row of trials. A tie counts half."""
    outcomes = actual[:, None]
    return ((trials < outcomes).mean(axis=1) + (trials <= outcomes).mean(axis=1)) / 2
