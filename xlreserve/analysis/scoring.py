"""Scoring a model's forecasts of the latest diagonals.

Its distribution of each payment is given the continuous ranked probability score (CRPS), which
punishes ranges that are too wide as well as those that miss.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from xlreserve.analysis.holdout import (
    HoldoutForecast,
    Refit,
    forecast_together,
    outcome_levels,
    refit,
)
from xlreserve.distributions.base import floats
from xlreserve.errors import XlreserveError
from xlreserve.fitting.model import Model
from xlreserve.sheet.options import GivenOptions
from xlreserve.simulation import on_threads
from xlreserve.support.arrays import Floats, Mask
from xlreserve.support.cache import caching_only_small_values
from xlreserve.triangle import Triangle

SCORING_TRIALS = 2000
_LEVELS = (np.arange(50) + 0.5) / 50


@dataclass(frozen=True)
class Score:
    by_origin: Floats
    """The parts of the CRPS, as a share of the payments."""
    coverage: float
    """The share of payments that fell in their 90% range."""


class _Part(NamedTuple):
    """What one refit adds to a Score."""

    losses: Floats
    size: float
    inside: Mask


def scores(
    triangle: Triangle, models: Mapping[Model, GivenOptions], periods: range, threads: int | None
) -> dict[Model, Score | str]:
    """Each model's score, or why it has none.

    There is a refit for each number of diagonals in `periods`.
    """
    parts: dict[Model, list[_Part]] = {model: [] for model in models}
    refusals: dict[Model, Score | str] = {}
    for back in periods:
        still_in = {model: models[model] for model in models if model not in refusals}
        weights = _age_weights(triangle.earlier(back))
        for made in _forecasts(triangle, back, still_in, threads):
            ready = {m: each for m, each in made.items() if isinstance(each, HoldoutForecast)}
            refusals |= {m: f"Not scored {back} back. {made[m]}" for m in made.keys() - ready}
            score = partial(_score_of_refit, weights, len(triangle.origins))
            found = on_threads(f"Scoring {back} back", score, [*ready.values()], threads)
            for model, part in zip(ready, found, strict=True):
                parts[model].append(part)
            del made, ready  # their trials, before the next are drawn
    return {model: refusals.get(model) or _total_score(parts[model]) for model in models}


def _forecasts(
    triangle: Triangle, back: int, models: Mapping[Model, GivenOptions], threads: int | None
) -> Iterator[Mapping[Model, HoldoutForecast | XlreserveError]]:
    def attempt(model: Model) -> Refit | XlreserveError:
        try:
            with caching_only_small_values():
                return refit(triangle, back, model, {"trials": SCORING_TRIALS, **models[model]})
        except XlreserveError as error:
            return error

    made = on_threads(f"Refitting {back} back", attempt, [*models], threads)
    refits = dict(zip(models, made, strict=True))
    yield {m: each for m, each in refits.items() if isinstance(each, XlreserveError)}
    yield from forecast_together({m: each for m, each in refits.items() if isinstance(each, Refit)})


def _score_of_refit(by_age: Floats, origins: int, made: HoldoutForecast) -> _Part:
    weights = by_age[made.age]
    losses = np.bincount(made.origin, weights * crps(made.trials, made.actual), origins)
    inside = np.abs(outcome_levels(made.trials, made.actual) - 0.5) < 0.45
    return _Part(floats(losses), float(weights @ np.abs(made.actual)), inside)


def _total_score(parts: Sequence[_Part]) -> Score | str:
    losses, sizes, inside = zip(*parts, strict=True)
    total = np.sum(losses, axis=0)
    if not np.isfinite(total).all():
        return "Not scored. Its forecasts overflow."
    return Score(total / (sum(sizes) or 1.0), float(np.concatenate(inside).mean()))


def crps(trials: Floats, actual: Floats) -> Floats:
    """Each row's score: twice the mean over p of (p - [y < q_p]) (y - q_p), for outcome y.

    It takes 50 quantiles q_p, which keeps it finite for a model with no mean.
    """
    places = (_LEVELS * trials.shape[1]).astype(int)
    miss = actual[:, None] - np.sort(trials, axis=1)[:, places]
    return 2 * np.maximum(_LEVELS * miss, (_LEVELS - 1) * miss).mean(axis=1)


def _age_weights(earlier: Triangle) -> Floats:
    """The weight of each age in a score.

    It depends on neither the model nor the outcome, so the score stays proper.
    """
    known = ~np.isnan(earlier.incremental)
    sizes = np.abs(earlier.incremental).sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
    return 1 / np.sqrt(np.maximum(sizes, 0.01 * sizes.max() or 1.0))


def paired_p_value(gaps: Floats) -> float:
    """The p-value of the t test that two models' scores differ, from their gap at each origin."""
    gaps = gaps[gaps != 0]
    if len(gaps) < 2 or not gaps.std():
        return 1.0
    t = gaps.mean() / gaps.std(ddof=1) * np.sqrt(len(gaps))
    return float(2 * stdtr(len(gaps) - 1, -abs(t)))
