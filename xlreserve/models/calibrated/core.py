"""The expected payments and their errors, before the systemic factor and heavy tails."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.models.calibrated.constants import CalibratedConstants
from xlreserve.models.calibrated.covariances import CovaryingErrors
from xlreserve.models.calibrated.levels import Levels, fit_levels
from xlreserve.models.calibrated.pattern import Pattern, fit_pattern
from xlreserve.models.calibrated.presence import presence
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

_MOST_VARIANCE_RATIO = 16.0
"""The most that an origin's relative variance can be, over the variance between origins."""
_MOST_CV = 2.0


@dataclass(frozen=True)
class Core:
    unit: float
    """The unit of the pattern and the levels, which frees the answer from the triangle's own."""
    pattern: Pattern
    levels: Levels
    expected: Floats
    noise: CovaryingErrors

    @cached_property
    def size_and_error(self) -> tuple[Floats, Floats]:
        """The payments' sizes added up, and the error of their total."""
        variance = self.noise.variances(np.ones((1, len(self.expected))))[0]
        return np.abs(self.expected).sum(), np.sqrt(variance)


def fit_core(triangle: Triangle, used: Mask, constants: CalibratedConstants) -> Core:
    """Fit the core, in which each expected payment is C (f - 1).

    C is carried forward from the origin's level.
    """
    largest = np.nanmax(np.abs(triangle.cumulative), axis=1)
    if not largest.any():
        raise ModelError("Every amount in the triangle is 0, so there is nothing to project from.")
    unit = float(largest.sum() / presence(largest / largest.max()).sum())
    pattern = fit_pattern(triangle, triangle.cumulative / unit, used, constants)
    levels = fit_levels(triangle, triangle.latest / unit, pattern, constants)
    ahead, cells = triangle.future[:, 1:], triangle.future_cells
    factors = np.where(ahead, pattern.factors, 1.0)
    growth = ahead * np.cumprod(factors, axis=1) / factors
    exposed = levels.starting[:, None] * growth
    expected = (unit * exposed * (factors - 1))[cells.origin, cells.age - 1]

    floor = ahead * levels.business[:, None] ** 2 * pattern.least_volume
    process = pattern.sigma2 * (np.abs(exposed) + floor)
    level = np.maximum(np.abs(levels.starting), np.abs(levels.prior))[:, None]
    sizes = level * growth * np.maximum(factors, 1) + floor
    shocks = process + exposed**2 * pattern.factor_variances
    kept = _share_within(shocks, (_MOST_CV * sizes) ** 2)
    most = min(_MOST_VARIANCE_RATIO * levels.spread, _MOST_CV**2) * sizes**2
    noise = CovaryingErrors(
        cells,
        _carrying_factors(factors, kept * shocks, most),
        unit * np.sqrt(kept) * exposed,
        unit**2 * kept * process,
        pattern.factor_variances,
        ahead,
    )
    return Core(unit, pattern, levels, expected, noise)


def stages(triangle: Triangle, used: Mask, constants: CalibratedConstants) -> dict[str, Floats]:
    """The reserves by origin as each departure from the chain ladder is added, in turn."""
    with_drift = replace(constants, level_caution=0.0)
    with_outliers = replace(with_drift, trend_sd=0.0)
    with_recency = replace(with_outliers, outlier_limit=math.inf)
    in_turn = {
        "Safeguards": replace(with_recency, decay=1.0),
        "Recent diagonals": with_recency,
        "Outliers": with_outliers,
        "Drift": with_drift,
        "Credibility": constants,
    }
    by_origin = triangle.future_cells.by_origin(len(triangle.origins))
    return {name: by_origin @ fit_core(triangle, used, c).expected for name, c in in_turn.items()}


def _carrying_factors(factors: Floats, shocks: Floats, most: Floats) -> Floats:
    """The factors g that carry errors forward: v' = g^2 v + shock, with g^2 v at most `most`.

    g is the link ratio unless that would make an origin far less certain than it was before any of
    it was seen. Luck in a tiny early amount is then a matter of timing, and is not multiplied up.
    """
    carrying, variance = factors.copy(), np.zeros(len(factors))
    for step in range(factors.shape[1]):
        carrying[:, step] *= np.sqrt(_share_within(factors[:, step] ** 2 * variance, most[:, step]))
        variance = carrying[:, step] ** 2 * variance + shocks[:, step]
    return carrying


def _share_within(variances: Floats, most: Floats) -> Floats:
    return np.divide(most, variances, out=np.ones_like(variances), where=variances > most)
