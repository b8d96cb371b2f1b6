"""Whether a simulated moment has settled, or rests on a few wild trials and moves with the seed.

The average of n terms x has the relative standard error sqrt(var(x) / n) / mean(x). For a variance
the terms are the squared deviations, and a standard deviation has half that relative error. For a
tail mean they are the excesses over the percentile.
"""

import numpy as np

from xlreserve.support.arrays import Floats, Mask

MOST_SIMULATION_ERROR = 0.1
_LEAST_WILD_KURTOSIS = 30
"""Below this kurtosis, an imprecise moment is due only to the user's asking for few trials."""


def error_is_settled(variance: Floats, variance_of_squares: Floats, trials: int) -> Mask:
    """Whether a standard error has settled.

    It takes the variance of the trials, and that of their squared deviations.
    """
    allowed = max(trials * (2 * MOST_SIMULATION_ERROR) ** 2, _LEAST_WILD_KURTOSIS)
    return np.asarray(np.sqrt(variance_of_squares / allowed) <= variance)


def mean_is_settled(terms: Floats) -> bool:
    """Whether the mean of these terms has settled. None of them may be below zero."""
    scaled = terms / (terms.max() or 1.0)
    return bool(scaled.std() <= MOST_SIMULATION_ERROR * scaled.mean() * len(terms) ** 0.5)
