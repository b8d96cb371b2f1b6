"""Interpolation of the development pattern between whole ages."""

from typing import NamedTuple

import numpy as np

from xlreserve.development import ldfs_from_sums, percent_developed
from xlreserve.periods.calendar import Calendar
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

YOUNG = 2
"""The age, in origin periods, up to which unearned exposure affects the shape of the pattern."""
_FITTED_PERIODS = 2
"""A delay is fitted to the ages up to so many origin periods after the last accident."""
_EVEN = np.array([0.0, 1.0])
_TINY = 1e-100
_LOWER_BOUNDS, _UPPER_BOUNDS = (0.2, 0.01), (8.0, 100.0)
"""The bounds on a delay's shape and mean."""
_STEEPEST_FALL = 0.2
_PENALTY = 0.003
"""The weight of a penalty towards an exponential delay, too small to override the data."""


def positive_ldfs(triangle: Triangle) -> Floats:
    """The volume-weighted LDFs, with 1 for any that would not be positive.

    A single diagonal has no link ratios, so the growth from each origin to the next older one is
    used instead.
    """
    known = triangle.linked
    before, after = triangle.column_sums(known)
    if not known.any():
        amounts = np.nansum(triangle.cumulative, axis=0)
        before, after = amounts[:-1], np.maximum(amounts[:-1], amounts[1:])
    return ldfs_from_sums(before, after, "positive at both ages")


def progress(triangle: Triangle, parts: int) -> Floats:
    """The share of each step's development that has passed after 0, 1, ..., `parts` equal parts.

    Row j is the step that ends at age j. Young steps follow a fitted `Delay`. In older ones the
    pace falls by the ratio q over the step, as it does from each neighbouring step to the next, so
    the share after the part x is (1 - q^x) / (1 - q). A step that does not rise runs evenly.
    """
    dates, developed = triangle.dates, percent_developed(positive_ldfs(triangle))
    rises, x = np.diff(developed, prepend=0.0), np.arange(parts + 1) / parts
    shares = np.tile(x, (len(rises), 1))
    for j in np.flatnonzero(rises > 0)[1:]:
        near = rises[j - 1 : j + 2]
        if (near > 0).all() and near[-1] < 0.999 * near[0]:
            fall = max((near[-1] / near[0]) ** (1 / (len(near) - 1)), _STEEPEST_FALL)
            shares[j] = (1 - fall**x) / (1 - fall)
    ends = dates.age_months(np.arange(len(rises)))
    young = (ends - dates.period_months < YOUNG * dates.origin_months) & (rises > 0)
    months = ends[young, None] - dates.period_months * (1 - x)
    curve = Delay.fitted(dates, developed).developed(months / dates.origin_months)
    curve -= curve[:, :1]
    usable = curve[:, -1] > 1e-9
    shares[np.flatnonzero(young)[usable]] = curve[usable] / curve[usable, -1:]
    return shares


class Delay(NamedTuple):
    """A gamma delay from accident to payment or report. Times are in origin periods."""

    shape: float
    mean: float

    def developed(self, ages: Floats, times: Floats = _EVEN, happened: Floats = _EVEN) -> Floats:
        """The share of an origin that is developed, if these shares have happened by these times.

        Accidents that are even from a to b give (I(t - a) - I(t - b)) / (b - a) at age t, where I
        is the integral of the delay's distribution function.
        """
        from scipy.special import gammainc  # slow to import, and seldom needed

        since = np.maximum(ages[..., None] - times, 0)
        scaled = since * self.shape / self.mean
        areas = since * gammainc(self.shape, scaled) - self.mean * gammainc(self.shape + 1, scaled)
        return -np.diff(areas) @ (np.diff(happened) / np.diff(times))

    @classmethod
    def fitted(
        cls, dates: Calendar, developed: Floats, times: Floats = _EVEN, happened: Floats = _EVEN
    ) -> "Delay":
        """The delay that best gives the first link ratios of a pattern."""
        from scipy.optimize import least_squares  # slow to import, and seldom needed

        ages = dates.age_months(np.arange(len(developed))) / dates.origin_months
        count = max(int((ages <= times[-1] + _FITTED_PERIODS).sum()), 3)
        logs = np.maximum(np.diff(np.log(np.maximum(developed[:count], _TINY))), 0)

        def residuals(guess: Floats) -> Floats:
            curve = cls(*np.exp(guess)).developed(ages[:count], times, happened)
            return np.append(np.diff(np.log(np.maximum(curve, _TINY))) - logs, _PENALTY * guess)

        found = least_squares(
            residuals, [0.0, 0.0], bounds=(np.log(_LOWER_BOUNDS), np.log(_UPPER_BOUNDS))
        )
        return cls(*np.exp(found.x).tolist())
