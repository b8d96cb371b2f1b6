"""Distributions for a model that gives only a mean and a standard error."""

import math

import numpy as np

from xlreserve.distributions import Constant, Distribution, Lognormal, Normal, matching_moments
from xlreserve.distributions.families import WIDEST_PLAIN_CV, ShiftedLognormal
from xlreserve.fitting.base import Fit
from xlreserve.support.arrays import Floats, ratio_or_zero

MOMENT_MATCHED = (Constant, Lognormal, Normal, ShiftedLognormal)
"""The distributions that are fitted to a mean and a standard error."""


def matched(
    fit: Fit, weights: Floats, mean: float, error: float, more_skew: float = 0.0
) -> Distribution:
    """The distribution of a sum of `fit`'s payments by its moments, with lognormal ultimates' skew.

    To first order a lognormal of CV c and error s has the third cumulant 3 c s^3, and those of
    independent amounts add. So the sum is as skewed as a lognormal of CV

        (more_skew s^3 + sum of c_i s_i^3) / s^3,

    where s is `error`, s_i is origin i's error and c_i is that over its ultimate. `more_skew` is
    the like term of a risk outside `fit`.
    """
    if error <= WIDEST_PLAIN_CV * abs(mean):
        return matching_moments(mean, error)
    by_origin = fit.cells.by_origin(len(fit.triangle.origins)) * weights
    variances = fit.variances(by_origin)
    if variances is None or not math.isfinite(error):
        return matching_moments(mean, error, more_skew)
    errors = np.sqrt(np.maximum(variances, 0))
    ultimates = by_origin.max(axis=1, initial=0) * fit.triangle.latest + by_origin @ fit.expected
    skew = ratio_or_zero(errors, ultimates) @ (errors / error) ** 3
    return matching_moments(mean, error, more_skew + float(skew))
