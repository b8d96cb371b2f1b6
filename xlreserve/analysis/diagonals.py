"""How a figure has moved from diagonal to diagonal, once its ages are allowed for."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.triangle import Triangle

_MOST_DIAGONALS, _FEWEST_DIAGONALS = 10, 4
_CONFIDENCE = 0.995
"""The confidence on one side, so that chance alone gives a clear shift one time in a hundred."""


@dataclass(frozen=True)
class Drift:
    """The effects d in log(figure) = a[age] + d[diagonal], fitted by weighted least squares."""

    diagonals: Ints
    """The calendar periods, oldest first."""
    effects: Floats
    """The effect of each diagonal. The last is 0."""
    weights: Floats
    years: Floats
    """The years from the last diagonal to each, so that none is above 0."""
    shift: float
    """The last effect, less the weighted mean of those before it."""
    margin: float
    """How large a shift the scatter of the cells could give by chance."""

    def direction(self, least: float) -> int:
        """The shift's sign if it is beyond chance and at least the ratio `least`, or else 0."""
        return int(np.sign(self.shift)) if abs(self.shift) > max(self.margin, np.log(least)) else 0

    def slope(self, values: Floats) -> float:
        """The change in a year along the weighted line through one value for each diagonal."""
        return float(np.polyfit(self.years, values, 1, w=np.sqrt(self.weights))[0])


def drift(triangle: Triangle, figures: Floats, weights: Floats) -> Drift | None:
    """The drift of the figures, or None if too few cells have a figure and a weight above 0."""
    known = (figures > 0) & np.isfinite(figures) & (weights > 0)
    known &= known.sum(axis=0) > 1
    diagonals = _compared(triangle, known)
    known &= np.isin(triangle.calendar, diagonals)
    known &= known.sum(axis=0) > 1
    diagonals, diagonal = np.unique(triangle.calendar[known], return_inverse=True)
    ages, age = np.unique(np.nonzero(known)[1], return_inverse=True)
    if len(diagonals) < _FEWEST_DIAGONALS:
        return None
    design = np.hstack([np.eye(len(diagonals))[diagonal, :-1], np.eye(len(ages))[age]])
    logs, weight = np.log(figures[known]), weights[known] / weights[known].mean()
    normal, spare = design.T @ (design * weight[:, None]), len(logs) - design.shape[1]
    if spare < 1 or np.linalg.matrix_rank(design.T @ design) < len(normal):
        return None
    fitted = np.linalg.solve(normal, design.T @ (weight * logs))
    scatter = weight @ (logs - design @ fitted) ** 2 / spare
    totals = np.bincount(diagonal, weight).astype(float)
    contrast = np.append(-totals[:-1] / totals[:-1].sum(), np.zeros(len(ages)))
    error = np.sqrt(scatter * contrast @ np.linalg.solve(normal, contrast))
    return Drift(
        diagonals,
        np.append(fitted[: len(diagonals) - 1], 0),
        totals,
        (diagonals - diagonals[-1]) / triangle.periods_in_a_year,
        float(contrast @ fitted),
        float(stdtrit(spare, _CONFIDENCE) * error),
    )


def _compared(triangle: Triangle, known: Mask) -> Ints:
    """The latest diagonals, whole years apart if there are enough, so that seasons do not count."""
    seen = np.unique(triangle.calendar[known])
    if not len(seen):
        return seen
    for stride in (np.lcm(max(round(triangle.periods_in_a_year), 1), triangle.step), triangle.step):
        chosen = seen[(seen[-1] - seen) % stride == 0][-_MOST_DIAGONALS:]
        if len(chosen) >= _FEWEST_DIAGONALS:
            break
    return chosen
