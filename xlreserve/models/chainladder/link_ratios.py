"""Averages of link ratios, and the chain ladder on which several models build."""

from dataclasses import dataclass

import numpy as np

from xlreserve.development import ldfs_from_sums
from xlreserve.errors import ModelError
from xlreserve.fitting.data_selection import TrimmedDataSelection
from xlreserve.sheet.options import choice, option
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

ALPHAS = {"volume": 1, "simple": 0, "regression": 2}
"""Mack's alpha: the power of a link ratio's starting amount that is its weight in the average."""


@dataclass(frozen=True)
class Averaging(TrimmedDataSelection):
    average: str = option(
        choice(*ALPHAS),
        "volume",
        "How link ratios are averaged: weighted by their starting amounts, equally, or by the "
        "squares of those amounts.",
    )


def step_names(triangle: Triangle) -> list[str]:
    """Each step between ages in the user's labels, such as `12-24`."""
    return [f"{a}-{b}" for a, b in zip(triangle.ages, triangle.ages[1:], strict=False)]


def needed_steps(triangle: Triangle) -> Mask:
    """The steps that some origin has still to make."""
    return np.asarray(triangle.future[:, 1:].any(axis=0))


def amount_weights(before: Floats, alpha: int) -> Floats:
    """The weights C^(alpha - 1) of the starting amounts C. A simple average cannot use a C of 0."""
    if alpha == 0:
        return np.divide(1, before, out=np.zeros_like(before), where=before != 0)
    return before if alpha == 2 else np.ones_like(before)


def weighted_sums(triangle: Triangle, used: Mask, alpha: int) -> tuple[Floats, Floats]:
    """The sums of w C[i, k] and of w C[i, k+1], over the `used` link ratios of each step k."""
    before, after = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    weights = amount_weights(before, alpha)
    return (weights * before).sum(axis=0, where=used), (weights * after).sum(axis=0, where=used)


def volume_weighted_factors(triangle: Triangle, used: Mask, wanted: Mask | bool = True) -> Floats:
    """The factors f[k] = sum of C[i, k+1] / sum of C[i, k]."""
    return average_factors(triangle, used, 1, wanted)


def average_factors(
    triangle: Triangle, used: Mask, alpha: int, wanted: Mask | bool = True
) -> Floats:
    """The average of each step's `used` link ratios, with the weights C[i, k]^alpha.

    It is 1 where there is no volume and nothing `wanted` to project.
    """
    before, after = weighted_sums(triangle, used, alpha)
    carries_losses = (triangle.future[:, 1:] & (triangle.latest != 0)[:, None]).any(axis=0)
    for step in np.flatnonzero((before == 0) & carries_losses & wanted):
        cause = "its amounts at the start add to 0" if used[:, step].any() else "it has no ratio"
        raise ModelError(
            f"The factor for ages {step_names(triangle)[step]} cannot be estimated: {cause}. "
            "Widen window, exclude less, select it with factors, or use the calibrated model."
        )
    return ldfs_from_sums(before, after, "nonzero")


def complete(triangle: Triangle, factors: Floats) -> Floats:
    """The cumulative square: each origin carried forward from its latest amount."""
    growth = np.ones(triangle.shape)
    growth[:, 1:] = np.where(triangle.future[:, 1:], factors, 1.0)
    projected = triangle.latest[:, None] * np.cumprod(growth, axis=1)
    return np.where(triangle.future, projected, triangle.cumulative)


def future_payments(triangle: Triangle, square: Floats) -> Floats:
    """The increments of a completed square, in the order of the triangle's future cells."""
    cells = triangle.future_cells
    return square[cells.origin, cells.age] - square[cells.origin, cells.age - 1]


def projected_payments(triangle: Triangle, factors: Floats) -> Floats:
    """The chain ladder's payment in each future cell, under these factors."""
    return future_payments(triangle, complete(triangle, factors))
