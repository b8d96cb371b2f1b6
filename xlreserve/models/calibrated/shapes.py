"""The shape of each origin's error: normal when it is small beside the reserve, skewed when not.

A shape is a row of equally likely values with mean 0 and variance 1, so it changes no best estimate
and no standard error.
"""

import numpy as np
from scipy.special import ndtri

from xlreserve.models.calibrated.constants import CalibratedConstants
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.triangle import Triangle

POINTS = 2**12
_DEVIATES = ndtri((np.arange(POINTS) + 0.5) / POINTS)
_NORMAL_UP_TO_CV = 0.25
_STEEPNESS = 2.0
_FALLS, _NORMALITY = (0.03, 0.15), (0.0, 0.5)


def normality(triangle: Triangle) -> float:
    """How far shapes are drawn toward the normal, which suits amounts that often fall.

    It rises from 0, where 3% or less of all movement is down, to a half where 15% is.
    """
    return float(np.interp(falling_share(triangle), _FALLS, _NORMALITY))


def falling_share(triangle: Triangle, age_weights: Floats | float = 1.0) -> float:
    """The share of all movement after the first age that is down."""
    moves = age_weights * np.nan_to_num(triangle.incremental[:, 1:])
    # A trace of the amounts themselves keeps this continuous where nothing has moved.
    whole = np.abs(moves).sum() + 1e-4 * np.nanmax(np.abs(triangle.cumulative))
    return float(np.maximum(-moves, 0).sum() / whole)


def error_shapes(
    reserves: Floats, errors: Floats, normality: float, constants: CalibratedConstants
) -> Floats:
    """The shapes a L(z) + b R(z) of a normal deviate z, as origins by `POINTS`.

    L is a standardised lognormal, whose CV is c = 2 (the origin's CV - 0.25) up to a most, c*.
    R(z) = sign(z) max(|z| - t, 0), standardised, is usually 0, as an old origin's payments are.
    a = min(1, c* / c), and b makes up the variance. `normality` then mixes in z itself.
    """
    excess = _STEEPNESS * np.maximum(errors - _NORMAL_UP_TO_CV * np.abs(reserves), 0)
    most = constants.most_skewed_cv * np.abs(reserves)
    ordinary = np.divide(most, excess, out=np.ones_like(most), where=excess > most)[:, None]
    cv = ratio_or_zero(np.minimum(excess, most), np.abs(reserves))
    spread = np.sqrt(np.log1p(cv**2) + 1e-18)[:, None]
    skewed = _standardised(np.expm1(spread * _DEVIATES) / spread)

    threshold = -ndtri(constants.rare_share / 2)
    rare = _standardised(_DEVIATES - np.clip(_DEVIATES, -threshold, threshold))
    overlap = ordinary * (skewed @ rare)[:, None] / POINTS
    shapes = ordinary * skewed + (np.sqrt(overlap**2 + 1 - ordinary**2) - overlap) * rare
    return _standardised(shapes + normality * (_DEVIATES - shapes)) if normality else shapes


def _standardised(values: Floats) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    centred /= np.sqrt(np.einsum("...i,...i", centred, centred) / POINTS)[..., None]
    return centred
