"""Interpolation of the development pattern between whole ages."""

from typing import NamedTuple

import numpy as np

from xlreserve.development import ldfs_from_sums, percent_developed
from xlreserve.fitting.valuation.earned import UNDERWRITING, EarningBasis
from xlreserve.periods.calendar import Calendar
from xlreserve.periods.earning import POLICY_MONTHS, share_happened
from xlreserve.support.arrays import Floats, Mask, ratio_or_zero
from xlreserve.support.cache import cached
from xlreserve.triangle import Triangle

_YOUNG = 2
"""The age, in accident periods, up to which unearned exposure affects the shape of the pattern."""
_TINY = 1e-100
_STEEPEST_FALL = 0.2
_SLICES = 24
_SINGLE_GAMMA = np.array([[0.2, 8, 1, 0.003], [0.01, 100, 1, 0.003]])
_WITH_SLOW_SHARE = np.array(
    [[0.2, 8, 1.4, 0.01], [0.01, 100, 1, 0.001], [0, 0.95, 0, 0.003], [0.4, 20, 2.7, 0.003]]
)
"""For each parameter of a Delay: its bounds, its usual value, and a penalty for leaving that value.

The penalties are small, and settle only what the link ratios leave open.
"""
_MISFIT = 0.003
"""The error allowed in the log of an LDF without sampling error. It sets the penalties' scale."""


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


def _ldf_errors(triangle: Triangle) -> Floats:
    """Each LDF's relative standard error. An LDF of one link ratio takes the previous LDF's."""
    known, amounts = triangle.linked, triangle.cumulative
    misses = np.where(known, amounts[:, 1:] - positive_ldfs(triangle) * amounts[:, :-1], 0)
    counts = known.sum(axis=0)
    squares = (misses**2).sum(axis=0) * counts / np.maximum(counts - 1, 1)
    errors = ratio_or_zero(np.sqrt(squares), np.abs(triangle.column_sums(known)[1]))
    return errors[np.maximum.accumulate(np.where(counts > 1, np.arange(len(counts)), 0))]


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
    young = is_young(triangle, ends - dates.period_months) & (rises > 0)
    months = ends[young, None] - dates.period_months * (1 - x)
    underwriting = triangle.facts.is_underwriting
    delay = Delay.fitted(dates, developed, underwriting, _ldf_errors(triangle))
    # The first months of an underwriting period need finer slices than whole ages do.
    timing = accidents(dates, underwriting, slices=8 * _SLICES)
    curve = delay.developed(months / dates.origin_months, *timing)
    curve -= curve[:, :1]
    usable = curve[:, -1] > 1e-9
    shares[np.flatnonzero(young)[usable]] = curve[usable] / curve[usable, -1:]
    return shares


class Delay(NamedTuple):
    """A gamma delay from accident to payment or report. Times are in origin periods.

    A share of the losses may have a longer mean. Most claims are reported quickly and some develop
    for years, and a single gamma that is fitted to both starts too fast and then rises too slowly.
    """

    shape: float
    mean: float
    slow_share: float = 0.0
    slow_extra: float = 0.0
    """How much longer the mean delay of the slow share is."""

    def developed(self, ages: Floats, times: Floats, happened: Floats) -> Floats:
        """The share of an origin that is developed, if these shares have happened by these times.

        Accidents that are even from a to b give (I(t - a) - I(t - b)) / (b - a) at age t, where I
        is the integral of the delay's distribution function.
        """
        from scipy.special import gammainc  # slow to import, and seldom needed

        since = np.maximum(ages[..., None] - times, 0)

        def integral(mean: float) -> Floats:
            scaled = since * self.shape / mean
            return since * gammainc(self.shape, scaled) - mean * gammainc(self.shape + 1, scaled)

        areas = integral(self.mean)
        if self.slow_share:
            areas += self.slow_share * (integral(self.mean + self.slow_extra) - areas)
        return -np.diff(areas) @ (np.diff(happened) / np.diff(times))

    @classmethod
    def fitted(
        cls, dates: Calendar, developed: Floats, underwriting: bool, errors: Floats | None = None
    ) -> "Delay":
        """The delay that best gives the first LDFs of a pattern.

        A slow share is fitted only if the LDFs' relative standard `errors` are given. Each LDF is
        then weighted by its precision, or four parameters would follow the noise in four LDFs.
        """
        from scipy.optimize import least_squares  # slow to import, and seldom needed

        times, happened = accidents(dates, underwriting)
        ages = dates.age_months(np.arange(len(developed))) / dates.origin_months
        has_slow_share = errors is not None
        parameters = _WITH_SLOW_SHARE if has_slow_share else _SINGLE_GAMMA
        # Each parameter needs a year's link ratios after the last accident.
        count = max(int((ages <= times[-1] + len(parameters)).sum()), 1 + len(parameters))
        logs = np.maximum(np.diff(np.log(np.maximum(developed[:count], _TINY))), 0)
        weights = 1.0 if errors is None else _MISFIT / np.hypot(errors[: len(logs)], _MISFIT)
        lowest, highest, usual, penalties = parameters.T
        is_log = lowest > 0

        def scaled(values: Floats) -> Floats:
            return np.log(values, out=values.copy(), where=is_log)

        def delay(guess: Floats) -> Delay:
            return cls(*np.where(is_log, np.exp(guess), guess).tolist())

        def residuals(guess: Floats) -> Floats:
            curve = delay(guess).developed(ages[:count], times, happened)
            misses = np.diff(np.log(np.maximum(curve, _TINY))) - logs
            return np.append(weights * misses, penalties * (guess - scaled(usual)))

        start = [0.3, -1, 0.2, 1] if has_slow_share else [0.0, 0.0]
        bounds = scaled(lowest), scaled(highest)
        inputs = (np.asarray(each).tobytes() for each in (ages[:count], logs, weights, times))
        return cached(
            ("delay", has_slow_share, *inputs),
            lambda: delay(least_squares(residuals, start, bounds=bounds).x),
        )


def earning_basis(triangle: Triangle) -> EarningBasis:
    """The value of `earned` that describes when the triangle's accidents happen."""
    return UNDERWRITING if triangle.facts.is_underwriting else True


def accidents(
    dates: Calendar, underwriting: bool, until: float = np.inf, slices: int = _SLICES
) -> tuple[Floats, Floats]:
    """Times in origin periods, up to `until` months, and the share of accidents by each."""
    last = min(until, dates.origin_months + POLICY_MONTHS * underwriting)
    months = np.linspace(0, last, slices + 1 if underwriting else 2)
    return months / dates.origin_months, share_happened(months, dates.origin_months, underwriting)


def is_young(triangle: Triangle, months: Floats) -> Mask:
    """Whether the timing of accidents shapes the pattern in a step that starts at this age."""
    last = _YOUNG * triangle.dates.origin_months
    return months < last + POLICY_MONTHS * triangle.facts.is_underwriting
