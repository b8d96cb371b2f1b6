"""How far each origin's latest amount is believed, against what the earlier origins suggest."""

from dataclasses import dataclass

import numpy as np

from xlreserve.models.calibrated.constants import CalibratedConstants
from xlreserve.models.calibrated.pattern import Pattern
from xlreserve.models.calibrated.presence import TRACE, presence
from xlreserve.support.arrays import Floats, Mask, ratio_or_zero
from xlreserve.triangle import Triangle

_LEAST_SPREAD = 0.05
_MOST_EXPOSURE = 3.0
"""The most exposure, over all the earlier, with which an origin leans fully on earlier ones."""
_MOST_LOSS_RATIO = 50.0
"""The highest loss ratio, over the book's.

Beyond it, an origin's exposure is too small for its losses.
"""


@dataclass(frozen=True)
class Levels:
    credibility: Floats
    starting: Floats
    """The amount that each origin is projected from."""
    prior: Floats
    """What the earlier origins suggest for that amount."""
    spread: float
    """The relative variance of ultimates about their priors; large where few can be compared."""
    business: Floats
    """Each origin's business: 1 if it has some, down to 0 if it has no exposure and no losses."""
    uses_exposure: bool
    has_implied_exposure: Mask


def fit_levels(
    triangle: Triangle, latest: Floats, pattern: Pattern, constants: CalibratedConstants
) -> Levels:
    """Blend each origin's own ultimate U with a Cape Cod prior P: Z U + (1 - Z) P.

    Z = B / (B + k V), as in Buhlmann's credibility. V is Mack's relative variance of U, B the mean
    squared relative gap between U and P, and k the constant `level_caution`.
    """
    ahead = triangle.future[:, 1:]
    age_to_ultimate = np.prod(pattern.factors, axis=1, where=ahead)
    own, developed = latest * age_to_ultimate, np.minimum(1 / age_to_ultimate, 1)
    given = triangle.exposure
    uses_exposure = given is not None and bool((given > 0).any())
    exposure, implied = np.ones(len(own)), np.zeros(len(own), bool)
    if given is not None and uses_exposure:
        given = np.where(given > 0, given, 0)
        exposure = _completed_exposure(given, latest, own, developed)
        implied = exposure != given
    business = presence(exposure / exposure.mean())

    has_begun = presence(np.cumsum(np.abs(latest)))
    has_prior = np.append(0, has_begun[:-1])
    cape_cod = _cape_cod(triangle, own, exposure, developed * has_begun, constants.decay)
    if given is not None and uses_exposure:
        has_prior *= _support(given)
    prior = has_prior * cape_cod + (1 - has_prior) * own

    size = np.maximum((np.abs(own) + np.abs(prior)) / 2, 1e-9)
    compared = developed * has_prior * presence(size)
    between = compared @ ((own - prior) / size) ** 2 / max(compared.sum(), 1e-3) + _LEAST_SPREAD**2
    within = _relative_variances(triangle, pattern, size / age_to_ultimate)
    credibility = between / (between + constants.level_caution * within)
    starting = credibility * latest + (1 - credibility) * prior / age_to_ultimate
    spread = max(between, (1 + compared.sum()) ** -4)
    return Levels(
        credibility, starting, prior / age_to_ultimate, spread, business, uses_exposure, implied
    )


def _completed_exposure(given: Floats, latest: Floats, own: Floats, developed: Floats) -> Floats:
    """The exposure, in which an origin with losses but none takes what its losses imply.

    That is never more than the largest.

    The loss ratio that implies it leaves such losses out, as their exposure is not in it either.
    """
    losses, used_up = np.abs(latest), developed @ given
    most = _MOST_LOSS_RATIO * max(losses.sum(), TRACE) / used_up * given
    trusted = np.divide(most, losses, out=np.ones_like(most), where=most < losses)
    loss_ratio = max(float(trusted @ losses), TRACE) / used_up
    implied = np.minimum(np.abs(own) / loss_ratio, given.max())
    return trusted * given + (1 - trusted) * implied


def _support(exposure: Floats) -> Floats:
    """How far each origin may lean on the earlier ones.

    A loss ratio that was seen in a little exposure counts only in part for far more.
    """
    most = _MOST_EXPOSURE * (np.cumsum(exposure) - exposure)
    return np.divide(most, exposure, out=np.ones_like(most), where=most < exposure)


def _cape_cod(
    triangle: Triangle, own: Floats, exposure: Floats, developed: Floats, decay: float
) -> Floats:
    """The prior P = E sum(w U) / sum(w E) over earlier origins.

    The weights are w = decay^(2 years apart) developed.
    """
    gap = (
        np.subtract.outer(triangle.starts, triangle.starts)
        / triangle.dates.likely_periods_in_a_year
    )
    weights = (gap > 0) * decay ** np.abs(2 * gap) * developed
    return ratio_or_zero(exposure * (weights @ own), weights @ exposure)


def _relative_variances(triangle: Triangle, pattern: Pattern, latest: Floats) -> Floats:
    """Mack's V = sum over future steps of (sigma^2 / C + variance of f) / f^2."""
    ahead = triangle.future[:, 1:]
    factors = np.where(ahead, pattern.factors, 1.0)
    before = latest[:, None] * np.cumprod(factors, axis=1) / factors
    return ((pattern.sigma2 / before + pattern.factor_variances) / factors**2).sum(1, where=ahead)
