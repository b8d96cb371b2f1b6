"""The weight of each method, and the mean and variance of each origin's payments."""

from dataclasses import dataclass

import numpy as np

from xlreserve.models.combined.constants import CombinedConstants
from xlreserve.models.combined.development import TINY
from xlreserve.models.combined.methods import Evidence
from xlreserve.support.arrays import Floats, ratio_or_zero

SYSTEMIC = 0.1
"""The minimum CV, for systemic risk. It is a judgement, as one decade of data cannot show it."""
LEAST_ERROR = 0.0007
"""The minimum standard error, as a share of an origin's losses, since claims can reopen."""
_LEAST_NOISE, _LEAST_SIZE, _LEAST_UNPAID = 0.001, 0.002, 0.01


def method_weights(evidence: Evidence, constants: CombinedConstants) -> Floats:
    """The weights, as methods by origins.

    They add to 1, and a method counts for less as its error grows.

    Against the incurred methods, with e the standard error of a year's origin in each triangle,

        odds of the paid methods = a (e_incurred / e_paid)^b (share unpaid)^c,
        odds of the loaded case  = d (e_incurred / reserve)^f.
    """
    variances = evidence.process * evidence.origin_years + evidence.estimation
    paid_error, incurred_error = np.sqrt(variances) + _LEAST_NOISE * evidence.level + TINY
    _, paid, _, incurred, case = np.abs(evidence.estimates)
    reserve = (paid + incurred + case) / 3 + _LEAST_SIZE * evidence.level + TINY
    case_odds = constants.case_odds * (incurred_error / reserve) ** constants.case_power
    paid_odds = constants.paid_odds * (incurred_error / paid_error) ** constants.paid_power
    paid_odds *= (evidence.unpaid_share + _LEAST_UNPAID) ** constants.unpaid_share_power
    own_paid, own_incurred = evidence.credibility
    odds = [paid_odds * own_paid, paid_odds * (1 - own_paid), own_incurred, 1 - own_incurred]
    return np.array([*odds, case_odds]) / (1 + paid_odds + case_odds)


@dataclass(frozen=True)
class Blend:
    """The blend of the methods for each origin, in the evidence's unit."""

    weights: Floats
    weighted: Floats
    """The methods' weighted average."""
    mean: Floats
    """The weighted average plus an allowance for skewness."""
    shared: Floats
    """The standard error that all origins have in common."""
    own: Floats
    """The variance that is independent of other origins."""
    room: Floats
    """The shift of the lognormal: how far below 0 total payments can be, at average variance."""


def blend(evidence: Evidence, constants: CombinedConstants) -> Blend:
    """Weight the methods, and estimate each origin's mean and variance.

    The variance grows with the reserve, the triangles' dispersion and the disagreement between
    methods.
    """
    c, yearly = constants, evidence.yearly
    weights = method_weights(evidence, c)
    weighted = (weights * evidence.estimates).sum(axis=0)
    size = np.abs(weighted)
    paid, incurred = evidence.by_triangle(yearly)
    spread = (weights * (yearly - (weights * yearly).sum(axis=0)) ** 2).sum(axis=0)
    shared = (
        (SYSTEMIC * size) ** 2
        + c.disagreement**2 * spread
        + (c.gap * (paid - incurred)) ** 2
        + (c.smoothing * evidence.guessed) ** 2
    )
    own = c.process**2 * size * evidence.dispersion**c.noise_power / evidence.origin_years
    # The skew is that of a year's origin, so that cutting it into quarters adds nothing.
    variance = shared + own * evidence.origin_years
    error = np.sqrt(variance)
    # The weights were fitted to the middle outcome, and the mean of a skewed one lies above that.
    lift = c.skew_lift * variance / (size + error + TINY)
    least = LEAST_ERROR * evidence.level
    own += least**2 / evidence.origin_years
    room = c.room_below * error + 2 * least
    return Blend(weights, weighted, weighted + lift, np.sqrt(shared), own, room)


def shared_errors(blend: Blend, least_cv: float, calendar_cv: float) -> tuple[Floats, bool]:
    """The shared errors with this minimum CV, and whether calendar-year risk increased them.

    Calendar-year effects also make the methods disagree, so the larger of the two errors is used
    rather than their sum.
    """
    size, mean = np.abs(blend.weighted), np.abs(blend.mean)
    change = (least_cv**2 - SYSTEMIC**2) * (mean if least_cv > SYSTEMIC else size) ** 2
    shared = np.sqrt(np.maximum(blend.shared**2 + change, 0))
    wanting = calendar_cv * mean.sum() - shared.sum()
    return shared + max(wanting, 0) * ratio_or_zero(mean, mean.sum()), bool(wanting > 0)
