"""What the calibrated model tells its reader about one fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.fitting.data_selection import two_diagonals_notes
from xlreserve.models.calibrated.constants import CONSTANTS
from xlreserve.models.calibrated.core import Core, fit_core
from xlreserve.models.chainladder import link_ratios
from xlreserve.notes import warning
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

_NOTABLE_GAP = 0.1
_GUESSING_ERROR = 0.5
"""The error, as a share of the ultimate losses, above which the user is warned."""
_NOTABLE_PULL, _NOTABLE_SIZE_CHANGE = 0.025, 0.2


def explain(
    triangle: Triangle, used: Mask, core: Core, reserves: Floats, chain_ladder: Floats | None
) -> Iterator[str]:
    alike = "exposure" if core.levels.uses_exposure else "size (no exposure is used)"
    yield (
        "A chain ladder that favours recent diagonals, limits outliers and follows a drift in "
        f"development. Volatile origins lean on earlier ones of like {alike}. A systemic "
        "factor and heavy tails widen the range to what US insurers' outcomes have shown."
    )
    yield from (
        _on_exposure(triangle, core) if core.levels.uses_exposure else _on_size(triangle, used)
    )
    yield from _on_ages(triangle, core)
    yield from two_diagonals_notes(triangle)
    yield from _on_guessing(triangle, core)
    if chain_ladder is None:
        yield (
            "The plain chain ladder cannot be computed on this triangle. The bridge in RESPARAMS "
            "starts from one that takes a factor of 1 where there is nothing to divide by."
        )
    elif abs(reserves.sum() - chain_ladder.sum()) > _NOTABLE_GAP * abs(chain_ladder.sum()):
        yield (
            f"The estimate, {reserves.sum():,.0f}, is far from the chain ladder's "
            f"{chain_ladder.sum():,.0f}. RESPARAMS gives the bridge from one to the other."
        )
    yield from _on_likeness(triangle)


def _on_exposure(triangle: Triangle, core: Core) -> Iterator[str]:
    if (idle := core.levels.business == 0).any():
        yield (
            f"Origin {_names(triangle.origins, idle)} has no exposure and no losses, so it is "
            "taken to have no business and no reserve."
        )
    if (implied := core.levels.has_implied_exposure).any():
        yield warning(
            "losses-without-exposure",
            f"Origin {_names(triangle.origins, implied)} has losses with little or no exposure, so "
            "its size is taken from its own losses. Check the exposure.",
            triangle.origins_where(implied),
        )


def _on_size(triangle: Triangle, used: Mask) -> Iterator[str]:
    """Yield a note on what a change in size puts at stake.

    Without exposure, such a change cannot be told from luck.

    It is judged without drift, which would itself make recent origins look larger or smaller.
    """
    core = fit_core(triangle, used, replace(CONSTANTS, trend_sd=0.0))
    to_come = np.prod(core.pattern.factors, axis=1, where=triangle.future[:, 1:]) - 1
    borrowed = core.unit * (1 - core.levels.credibility) * core.levels.prior * to_come
    pull, whole = core.expected.sum() - triangle.latest @ to_come, np.abs(core.expected).sum()
    if abs(pull) > max(_NOTABLE_PULL * whole, _NOTABLE_SIZE_CHANGE * np.abs(borrowed).sum()):
        smaller = (core.levels.starting - triangle.latest / core.unit) @ np.abs(to_come) > 0
        look, changed = ("smaller", "shrunk") if smaller else ("larger", "grown")
        yield warning(
            "size-change-without-exposure",
            f"The book may have {changed}: recent origins look {look} than earlier ones. With no "
            "exposure the model draws them toward the earlier size, which moves the reserve by "
            f"about {pull:+,.0f}. Give premium as exposure, so that it can tell size from luck.",
            changed,
        )


def _on_ages(triangle: Triangle, core: Core) -> Iterator[str]:
    steps, needed = link_ratios.step_names(triangle), link_ratios.needed_steps(triangle)
    if (unseen := needed & (core.pattern.counts < 1)).any():
        yield (
            f"Ages {_names(steps, unseen)} have no link ratio of any size. They take an assumed "
            "casualty pattern with a wide error, so that part of the reserve does not come from "
            "your data."
        )
    if (thin := needed & core.pattern.is_thin).any():
        yield (
            f"The development at ages {_names(steps, thin)} was seen only in amounts smaller than "
            "those it would be applied to, so it is scaled down."
        )


def _on_guessing(triangle: Triangle, core: Core) -> Iterator[str]:
    size, error = core.size_and_error
    if CONSTANTS.noise_scale * error > _GUESSING_ERROR * (np.abs(triangle.latest).sum() + size):
        yield warning(
            "very-large-error",
            "The error is over half of all the ultimate losses: the book is too new, thin or "
            "erratic to project from its own development, and the estimate is little more than a "
            "guess. Set it beside premium times a loss ratio that you trust, and give your own "
            "figure as booked.",
        )


def _on_likeness(triangle: Triangle) -> Iterator[str]:
    per_year, (origins, ages) = triangle.dates.likely_periods_in_a_year, triangle.shape
    differences = {
        "its periods are not years": per_year != 1,
        "it has few origins": origins < 7,
        "it spans under 7 or over 15 years of development": not 7 <= ages / per_year <= 15,
        "much of it is zero": np.mean(triangle.cumulative[triangle.observed] == 0) > 0.2,
    }
    if any(differences.values()):
        yield (
            "The ranges were calibrated on annual ten-by-ten triangles of active books. This "
            f"one is unlike them: {join_truncated(k for k, v in differences.items() if v)}. "
            "RESBACKTEST shows how they hold on your data."
        )


def _names(labels: Sequence[str], chosen: Mask) -> str:
    return join_truncated(compress(labels, chosen))
