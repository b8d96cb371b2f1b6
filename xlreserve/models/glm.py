"""The generalised linear model of increments, in the Tweedie family from Poisson to gamma."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from xlreserve.errors import ModelError, join_truncated
from xlreserve.fitting.base import parameter_table
from xlreserve.models.quasi_likelihood import (
    IncrementSelection,
    QuasiLikelihoodEstimate,
    QuasiLikelihoodFit,
    inverse_root,
    no_level_notes,
    require_freedom,
    require_levels,
)
from xlreserve.notes import warning
from xlreserve.sheet.options import between, option
from xlreserve.sheet.tables import Entry, Table
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

_MOST_STEPS = 100
_TOLERANCE = 1e-9
_ROUNDING = 1e-12


@dataclass(frozen=True)
class GlmSettings(IncrementSelection):
    power: float = option(
        between(1, 2),
        1.0,
        "The variance of an increment is the scale times its mean to this power: 1 for the "
        "over-dispersed Poisson, 2 for the gamma, or a compound Poisson between them.",
    )


class Glm(QuasiLikelihoodFit):
    """The increment X of origin i at age j has mean m = a[i] b[j] and variance phi m^p.

    The quasi-likelihood estimates solve sum((X - m) m^(1-p)) = 0 over each origin and each age.
    With p = 1 they are the chain ladder's.

    England and Verrall, "Stochastic Claims Reserving in General Insurance".
    """

    Settings = GlmSettings

    def __init__(self, triangle: Triangle, settings: GlmSettings) -> None:
        chosen = settings.used_increments(triangle)
        require_levels(triangle, chosen)
        if (bare := triangle.future.any(axis=0) & ~chosen.any(axis=0)).any():
            raise ModelError(
                f"Age {join_truncated(np.array(triangle.ages)[bare])} has no increment in use, so "
                "its payments cannot be estimated. Leave out fewer, or use clark."
            )
        used = _with_positive_totals(triangle.incremental, chosen)
        estimate = _estimate(triangle, used, settings.power)
        notes = [
            f"Increments have a variance of the scale times their mean to the power "
            f"{settings.power:g}.",
            *settings.selection_notes(triangle, ratios=False),
            *no_level_notes(triangle, (estimate.levels == 0) & triangle.future.any(axis=1)),
            *_sign_notes(triangle, chosen, used),
        ]
        super().__init__(triangle, estimate, settings.power, notes, triangle.future_cells)

    def parameters(self) -> Table:
        """Each origin's expected total and each age's share of it, which do not need a base."""
        triangle, levels, pattern = self.triangle, self.estimate.levels, self.estimate.pattern
        of_levels, of_pattern = np.split(self.root, [len(levels)])
        shares = pattern / pattern.sum()
        of_total = shares @ of_pattern
        values = np.concatenate([levels * pattern.sum(), shares])
        errors = np.linalg.norm(np.vstack([of_levels + of_total, of_pattern - of_total]), axis=1)
        names = [f"Level of origin {origin}" for origin in triangle.origins]
        names += [f"Share at age {age}" for age in triangle.ages]
        rows: list[tuple[Entry, ...]] = [*zip(names, values, values * errors, strict=True)]
        return parameter_table([*rows, ("Scale", self.scale, None), ("Power", self.power, None)])


def _with_positive_totals(increments: Floats, used: Mask) -> Mask:
    """The cells in use, less the origins and ages that add up to 0 or less.

    The means of those can only be 0.
    """
    while True:
        amounts = np.where(used, increments, 0.0)
        # Amounts that cancel may leave a rounding error above 0.
        amounts -= _ROUNDING * np.abs(amounts)
        kept = used & (amounts.sum(axis=0) > 0)
        if np.array_equal(kept, used):
            kept = used & (amounts.sum(axis=1) > 0)[:, None]
        if np.array_equal(kept, used):
            return used
        used = kept


def _estimate(triangle: Triangle, used: Mask, power: float) -> QuasiLikelihoodEstimate:
    rows, columns = used.any(axis=1), used.any(axis=0)
    require_freedom(used, int(rows.sum() + columns.sum()) - 1, "glm")
    within = used[np.ix_(rows, columns)]
    if connected_components(_two_way_gram(within.astype(float)))[0] > 1:
        raise ModelError(
            "The increments in use fall into groups that share no origin or age, so their levels "
            "cannot be compared. Leave out fewer."
        )
    amounts = np.where(used, triangle.incremental, 0.0)
    unit = np.abs(amounts).max()
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            logs, root = _solve(amounts[np.ix_(rows, columns)] / unit, within, power)
    except (np.linalg.LinAlgError, FloatingPointError):
        negative = amounts < 0
        cause = triangle.name_cells(negative if negative.any() else used & (amounts == 0))
        lower = "a lower power, " if power > 1 else ""
        raise ModelError(
            f"The glm model with power {power:g} finds no solution with every mean above 0, given "
            f"the {'negative' if negative.any() else 'zero'} increments at {cause}. "
            f"Use {lower}exclude, or the odp model."
        ) from None
    fitted = np.concatenate([rows, columns])
    effects, whole_root = np.zeros(len(fitted)), np.zeros((len(fitted), root.shape[1]))
    effects[fitted], whole_root[fitted] = np.exp(logs), root * unit ** (power / 2 - 1)
    levels, pattern = np.split(effects, [len(used)])
    return QuasiLikelihoodEstimate(levels * unit, pattern, whole_root, used)


def _solve(amounts: Floats, used: Mask, power: float) -> tuple[Floats, Floats]:
    """The log levels and log pattern, and the root of their covariance for a scale of 1.

    Each step solves the origins' and the ages' equations in turn, which cannot overshoot, and then
    takes a step of Newton's method, which converges quickly.
    """
    origins = len(amounts)
    free = np.arange(sum(amounts.shape)) != amounts.sum(axis=1).argmax()
    pattern = amounts.sum(axis=0) / used.sum(axis=0)
    for _ in range(_MOST_STEPS):
        levels = amounts @ pattern ** (1 - power) / (used @ pattern ** (2 - power))
        pattern = levels ** (1 - power) @ amounts / (levels ** (2 - power) @ used)
        logs = np.log(np.concatenate([levels, pattern]))
        means = np.outer(levels, pattern)
        weights = used * means ** (2 - power)
        scores = amounts * means ** (1 - power) - weights
        curvature = _two_way_gram(weights + (power - 1) * scores)[np.ix_(free, free)]
        try:
            root = inverse_root(curvature)
        except np.linalg.LinAlgError:  # Negative increments can bend the surface the wrong way.
            continue
        step = root @ (np.concatenate([scores.sum(axis=1), scores.sum(axis=0)])[free] @ root)
        if np.abs(step).max() < _TOLERANCE:
            root = np.zeros((len(free), len(step)))
            root[free] = inverse_root(_two_way_gram(weights)[np.ix_(free, free)])
            return logs, root
        logs[free] += step / max(np.abs(step).max(), 1)
        pattern = np.exp(logs[origins:])
    raise np.linalg.LinAlgError


def _two_way_gram(weights: Floats) -> Floats:
    """X' W X for the design X with one column for each origin and one for each age."""
    by_origin, by_age = np.diag(weights.sum(axis=1)), np.diag(weights.sum(axis=0))
    return np.block([[by_origin, weights], [weights.T, by_age]])


def _sign_notes(triangle: Triangle, chosen: Mask, used: Mask) -> list[str]:
    increments, ages, notes = triangle.incremental, np.array(triangle.ages), []
    if (negative := used & (increments < 0)).any():
        notes.append(f"The negative increments at {triangle.name_cells(negative)} are kept.")
    nil = chosen.any(axis=0) & ~used.any(axis=0)
    moved = nil & (chosen & (increments != 0)).any(axis=0)
    if (nil & ~moved).any():
        notes.append(
            f"Nothing has been paid at age {join_truncated(ages[nil & ~moved])}, so nothing is "
            "forecast there, and no error is allowed for it."
        )
    if moved.any():
        notes.append(
            warning(
                "nonpositive-age-omitted",
                f"The increments at age {join_truncated(ages[moved])} add up to 0 or less, and no "
                "mean can be negative. They are left out and nothing is forecast there, so "
                "recoveries are missing from the reserve and its error. The odp and mack models "
                "keep them.",
                ages[moved],
            )
        )
    return notes
