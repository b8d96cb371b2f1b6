"""The constants that were chosen on real outcomes. scripts/calibrate.py scores them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CalibratedConstants:
    decay: float = 0.85
    """The weight of a diagonal relative to the one a year later."""
    trend_sd: float = 0.1
    """The prior spread, about zero, of the yearly change in development from origin to origin."""
    outlier_limit: float = 1.0
    """A link ratio further out than this many sigmas counts as if it lay there."""
    level_caution: float = 2.0
    """The multiplier of an origin's own variance in its credibility against earlier origins."""
    noise_scale: float = 1.3
    """The multiplier of the process and parameter errors."""
    variance_sd: float = 1.0
    """The spread of the log of the true variance about the estimated one."""
    systemic_sd: float = 0.16
    """The least spread of the log of the systemic factor."""
    systemic_growth: float = 0.1
    """How much of ln(1 + CV^2) is added to the variance of that log."""
    most_skewed_cv: float = 2.0
    """The greatest CV that an origin's error can have by skewness alone."""
    rare_share: float = 0.15
    """How often the rest of that error, made of rare large movements either way, is not zero."""


CONSTANTS = CalibratedConstants()
