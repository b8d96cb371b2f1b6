"""Tests of what every log-linear model assumes about its errors."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from xlreserve.fitting.base import Check
from xlreserve.models.loglinear.increments import LogIncrements
from xlreserve.support.arrays import Floats

SIGNIFICANCE = 0.05
_FEWEST = 5


def residual_checks(data: LogIncrements, scores: Floats) -> list[Check]:
    """Test that the `scores` are standard normal, as they are if the model is right.

    There is a score, or NaN, for each observation.
    """
    known = np.flatnonzero(~np.isnan(scores))
    if len(known) < _FEWEST or np.ptp(np.abs(scores[known])) < 1e-6:
        return [Check("Residuals", None, None, "Too few to test.")]
    return [
        _normality_check(scores[known]),
        _largest_residual_check(data, scores, len(known)),
        _spread_by_age(scores[known], data.age[known].astype(float)),
    ]


def plotting_positions(count: int) -> Floats:
    """Blom's probabilities for the points of a Q-Q plot."""
    return (np.arange(1, count + 1, dtype=float) - 0.375) / (count + 0.25)


def _normality_check(scores: Floats) -> Check:
    """The Shapiro-Francia test, with Royston's (1993) p-value."""
    fit = float(np.corrcoef(np.sort(scores), ndtri(plotting_positions(len(scores))))[0, 1] ** 2)
    u = np.log(len(scores))
    mean = -1.2725 + 1.0521 * (np.log(u) - u)
    spread = 1.0308 - 0.26758 * (np.log(u) + 2 / u)
    p = float(ndtr((mean - np.log(max(1 - fit, 1e-300))) / spread))
    verdict = "depart from" if p < SIGNIFICANCE else "are consistent with"
    return Check("Q-Q squared correlation", fit, p, f"The residuals {verdict} the assumed errors.")


def _largest_residual_check(data: LogIncrements, scores: Floats, count: int) -> Check:
    worst = int(np.nanargmax(np.abs(scores)))
    p = float(1 - (1 - 2 * ndtr(-abs(scores[worst]))) ** count)
    is_worst = np.arange(len(data)) == worst
    cell = data.triangle.name_cells(data.in_triangle(is_worst.astype(float)) == 1)
    verdict = f"not unusual among {count}"
    if p < SIGNIFICANCE:
        verdict = f"an outlier, which {data.exclude_text(is_worst)} leaves out"
    return Check("Largest residual", float(scores[worst]), p, f"At {cell}: {verdict}.")


def _spread_by_age(scores: Floats, ages: Floats) -> Check:
    name = "Correlation of residual size with age"
    if np.ptp(ages) == 0:
        return Check(name, None, None, "There is only one age.")
    r, freedom = float(np.corrcoef(np.abs(scores), ages)[0, 1]), len(scores) - 2
    p = float(2 * stdtr(freedom, -abs(r) * np.sqrt(freedom / max(1 - r**2, 1e-300))))
    if p >= SIGNIFICANCE:
        return Check(name, r, p, "No sign that the noise changes with age.")
    change, effect = ("grows", "narrow") if r > 0 else ("falls", "wide")
    return Check(name, r, p, f"The noise {change} with age: old origins' ranges are too {effect}.")
