"""How development runs between one whole age and the next."""

import numpy as np
from scipy.special import gammainc

from xlreserve.reading.labels.valuation import Timescale, timescale
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

YOUNG = 2
"""In origin periods: until this age, accidents still to come bend the pattern."""
_FITTED = 3
"""In origin periods: the ages to which the delay is fitted."""
_STEEPEST_FALL = 0.2
_PULL = 0.003
"""Towards an exponential delay. It decides only what the link ratios leave open."""


def volume_factors(triangle: Triangle) -> Floats:
    """The volume-weighted link ratios, with 1 where that would not be above 0."""
    before, after = triangle.column_sums(triangle.observed[:, :-1] & triangle.observed[:, 1:])
    return np.divide(after, before, out=np.ones_like(after), where=(before > 0) & (after > 0))


def shares_developed(factors: Floats) -> Floats:
    """At each age, as a share of the amount at the last."""
    return np.append(1 / np.cumprod(factors[::-1])[::-1], 1.0)


def progress(triangle: Triangle, parts: int) -> Floats:
    """The share of each step's development that has passed after 0, 1, ..., `parts` equal parts.

    Row j is the step that ends at age j. Young steps follow `_spread_delay`. In older ones the pace
    falls by the ratio q over the step, as it does from the step before to the step after, so the
    share after the part x is (1 - q^x) / (1 - q). A step that does not rise runs evenly.
    """
    scale, developed = timescale(triangle), shares_developed(volume_factors(triangle))
    rises, x = np.diff(developed, prepend=0.0), np.arange(parts + 1) / parts
    shares = np.tile(x, (len(rises), 1))
    for j in np.flatnonzero(rises > 0)[1:]:
        near = rises[j - 1 : j + 2]
        if (near > 0).all() and near[-1] < 0.999 * near[0]:
            fall = max((near[-1] / near[0]) ** (1 / (len(near) - 1)), _STEEPEST_FALL)
            shares[j] = (1 - fall**x) / (1 - fall)
    ends = scale.months(np.arange(len(rises)))
    young = (ends - scale.period < YOUNG * scale.origin) & (rises > 0)
    months = ends[young, None] - scale.period * (1 - x)
    curve = _spread_delay(months / scale.origin, *_fitted_delay(scale, developed))
    curve -= curve[:, :1]
    usable = curve[:, -1] > 1e-9
    shares[np.flatnonzero(young)[usable]] = curve[usable] / curve[usable, -1:]
    return shares


def _spread_delay(ages: Floats, shape: float, mean: float) -> Floats:
    """The share developed, if accidents are even over the origin and each has a gamma delay.

    It is I(t) - I(t - 1), where I is the integral of the delay's distribution function, and time is
    in origin periods.
    """

    def integral(time: Floats) -> Floats:
        time = np.maximum(time, 0)
        scaled = time * shape / mean
        return time * gammainc(shape, scaled) - mean * gammainc(shape + 1, scaled)

    return integral(ages) - integral(ages - 1)


def _fitted_delay(scale: Timescale, developed: Floats) -> tuple[float, float]:
    """The shape and mean that best give the first link ratios."""
    from scipy.optimize import least_squares  # slow to import, and seldom needed

    ages = scale.months(np.arange(len(developed))) / scale.origin
    count = max(int((ages <= _FITTED).sum()), 3)
    ages, logs = ages[:count], np.maximum(np.diff(np.log(developed[:count])), 0)

    def misses(guess: Floats) -> Floats:
        curve = np.log(np.maximum(_spread_delay(ages, *np.exp(guess)), 1e-300))
        return np.append(np.diff(curve) - logs, _PULL * guess)

    found = least_squares(misses, [0.0, 0.0], bounds=(np.log([0.2, 0.01]), np.log([8, 100])))
    shape, mean = np.exp(found.x)
    return float(shape), float(mean)
