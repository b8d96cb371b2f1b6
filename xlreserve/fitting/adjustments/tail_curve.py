"""The size, payment pattern and uncertainty of development after the last age."""

import math
from dataclasses import dataclass

import numpy as np

from xlreserve.development import age_to_ultimate, volume_weighted_ldfs
from xlreserve.errors import ModelError
from xlreserve.fitting.base import ExpectedLossFit, Fit
from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import Triangle

CURVES = ("exponential", "inverse-power")
LEAST_FITTED = 1.00001
RECENT_PERIODS, LEAST_PACE = 3, 0.25
MOST_PERIODS = 30
"""The most origin periods over which a tail's payments are listed."""


@dataclass(frozen=True)
class TailCurve:
    excess: float
    """The tail factor less 1."""
    shares: Floats
    """The part of the tail that is paid in each period after the last age."""
    cv: float
    """The coefficient of variation of the excess."""


def implied_factors(fit: Fit) -> Floats:
    """The link ratios of a model's own forecast, so that windows and selections carry over.

    A step that no origin has still to make takes the volume-weighted ratio.
    """
    if isinstance(fit, ExpectedLossFit):
        return fit.factors
    triangle, cells = fit.triangle, fit.cells
    payments = np.zeros(triangle.shape)
    payments[cells.origin, cells.age] = fit.expected
    square = (triangle.latest[:, None] + payments.cumsum(axis=1)) * triangle.future
    after = square[:, 1:].sum(axis=0)
    before = after - payments[:, 1:].sum(axis=0)
    return np.divide(after, before, out=chain_ladder_ldfs(triangle), where=before != 0)


def chain_ladder_ldfs(triangle: Triangle) -> Floats:
    """The volume-weighted LDFs of all link ratios, with 1 for a period that has no volume."""
    return volume_weighted_ldfs(triangle.cumulative, triangle.linked, "nonzero")


def chain_ladder_at_last_age(triangle: Triangle) -> Floats:
    """Each origin's latest amount, developed to the last age by the volume-weighted LDFs."""
    return triangle.latest * age_to_ultimate(chain_ladder_ldfs(triangle))[triangle.latest_age]


def fitted_tail(factors: Floats, curve: str, used: Ints, periods: int) -> TailCurve:
    """The tail from a line through ln(factor - 1), by the step's number or its log.

    The line is fitted to the `used` steps by least squares.

    The curves are the exponential, f = 1 + exp(a + b k), and Sherman's inverse power,
    f = 1 + exp(a) k^b, from "Extrapolating, Smoothing, and Interpolating Development Factors".
    The CV carries the line's error and the scatter about it into the tail, to first order.
    """
    steps = np.arange(1.0, len(factors) + periods + 1)
    design = np.column_stack([np.ones_like(steps), steps if curve == CURVES[0] else np.log(steps)])
    x, y = design[used], np.log(factors[used] - 1)
    inverse = np.linalg.inv(x.T @ x)
    line = inverse @ x.T @ y
    if line[1] >= (0 if curve == CURVES[0] else -1):
        raise ModelError(
            f"tail={curve}: the link ratios fall too slowly for the curve to reach an ultimate. "
            "Give the tail as a number, or a later tail_from."
        )
    ahead = design[len(factors) :]
    growth = np.exp(ahead @ line)
    developed = np.expm1(np.cumsum(np.log1p(growth)))
    excess = float(developed[-1])
    effect = (1 + excess) * growth / (1 + growth)
    scatter = np.sum((y - x @ line) ** 2) / (len(used) - 2)
    variance = scatter * (effect @ ahead @ inverse @ ahead.T @ effect + effect @ effect)
    return TailCurve(excess, np.diff(developed, prepend=0) / excess, math.sqrt(variance) / excess)


def extrapolated(key: str, values: Floats, factors: Floats, excess: float) -> float:
    """A sigma or an error for the tail, from those of the steps, as R's ChainLadder finds it.

    The tail is placed where a line through ln(factor - 1) reaches ln(excess). The answer is what
    a line through the logs of the `values` gives there.
    """
    growing, varying = np.flatnonzero(factors > LEAST_FITTED), np.flatnonzero(values > 0)
    if excess > 0 and min(len(growing), len(varying)) > 1:
        slope, intercept = np.polyfit(growing, np.log(factors[growing] - 1), 1)
        line = np.polyfit(varying, np.log(values[varying]), 1)
        if slope < 0 and line[0] < 0 and math.log(excess) <= intercept:
            return math.exp(np.polyval(line, (math.log(excess) - intercept) / slope))
    raise ModelError(
        f"{key} cannot be extrapolated. That needs link ratios above 1 that fall with age, errors "
        "that fall too, and a tail between 1 and the first ratio. Give it as a number."
    )


def given_tail(excess: float, periods: float, cv: float) -> TailCurve:
    """A tail that is paid evenly, with a smaller share in the last period if that is not whole."""
    paid = np.minimum(np.arange(math.ceil(periods - 1e-9) + 1) / periods, 1)
    return TailCurve(excess, np.diff(paid) / paid[-1], cv)


def periods_at_last_pace(excess: float, factors: Floats, step: int, most: int) -> float:
    """How long a given tail takes, if it goes on at the pace of the last link ratio.

    That ratio is often one cell, and may be 1 or run the other way by chance. So the pace is at
    least a quarter of the average movement over the last three origin periods.
    """
    recent = factors[-RECENT_PERIODS * step :] - 1
    pace = max(recent[-1] * np.sign(excess), LEAST_PACE * np.abs(recent).mean())
    return max(abs(excess) / max(float(pace), abs(excess) / most), 1.0)
