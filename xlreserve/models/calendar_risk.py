"""What a triangle's calendar years show of inflation, and how uncertain that leaves a reserve.

A chain ladder carries the past rate of inflation forward unseen. It goes wrong when the rate
changes, and that is likelier where the rate has been high, has been changing or has jumped about.
"""

import math
from dataclasses import dataclass

import numpy as np

from xlreserve.models.residuals import TRACE, Residuals, normalised_amounts
from xlreserve.models.years import YearCells, whole_years
from xlreserve.support.arrays import Floats, Ints, Mask, onward, ratio_or_zero
from xlreserve.triangle import Triangle

ORDINARY_GROWTH = 0.05
"""The rough yearly inflation of claims in the years that the default models learned from."""
MOST_CV = 0.5
_DOUBTED_SHARE = 0.5
"""The share of growth beyond the ordinary that is doubted.

It may be volume or prices, and a triangle cannot tell which.
"""
_CHANCE = 2.0
"""The standard errors beyond which a measure counts."""
_POOLED_DF, _FEWEST_YEARS = 2, 3
_ENOUGH_DF = 6
"""The degrees of freedom of the noise below which trend and volatility count only in part."""
_LEAST_EXPOSURE = 0.01


@dataclass(frozen=True)
class CalendarRisk:
    """What the calendar years show, as yearly logarithmic rates with chance taken off."""

    growth: float
    """How fast payments at the same age rise from one calendar year to the next."""
    unexplained_growth: float
    """The growth for each unit of exposure, if there is any."""
    trend: float
    """How fast the calendar years pull away from what the chain ladder expects of them."""
    volatility: float
    """The spread of the calendar years about that trend."""
    cv: float
    """What growth, trend and volatility leave uncertain, as a share of the reserve."""
    growth_cv: float
    """What the growth alone would leave uncertain, if no exposure accounted for it."""
    exposure_growth: float = 0.0
    """The median growth of the exposure, with nothing taken off for chance."""


def calendar_risk(triangle: Triangle, used: Mask, payments: Floats) -> CalendarRisk:
    """Measure the calendar years, and apply them to these payments in the future cells.

        CV^2 = (D max(growth - 0.05, 0) / 2)^2 + ((D + A) trend)^2 + Q volatility^2

    D is the mean term of the payments, and A the mean age of the link ratios that they rest on. Q
    adds up the squared share unpaid in each year, since a shock to prices lasts.
    """
    per_year, cells = triangle.dates.likely_periods_in_a_year, triangle.future_cells
    increments = np.diff(normalised_amounts(triangle), prepend=0)
    growth = unexplained = _growth(triangle, increments, used)
    exposure_growth = 0.0
    if triangle.exposure is not None and triangle.exposure.max() > 0:
        sizes = np.maximum(triangle.exposure / triangle.exposure.max(), _LEAST_EXPOSURE)
        unexplained = _growth(triangle, increments / sizes[:, None], used)
        rates = np.diff(np.log(sizes)) / np.diff(triangle.starts) * per_year
        exposure_growth = float(np.median(rates)) if rates.size else 0.0
    trend, volatility = _trend_and_volatility(triangle, used)

    shares = ratio_or_zero(np.abs(payments), np.abs(payments).sum())
    unpaid = onward(np.bincount(cells.period - 1, shares, 1).astype(float))
    ago = (used * (triangle.valuation - triangle.calendar[:, 1:])).sum(axis=0)
    age = shares @ (ago / np.maximum(used.sum(axis=0), 1))[cells.age - 1] / per_year
    term, squares = unpaid.sum() / per_year, unpaid @ unpaid / per_year
    doubted = _DOUBTED_SHARE * max(unexplained - ORDINARY_GROWTH, 0)
    cv = math.hypot(term * doubted, (term + age) * trend, math.sqrt(squares) * volatility)
    growth_cv = term * _DOUBTED_SHARE * max(growth - ORDINARY_GROWTH, 0)
    return CalendarRisk(
        growth, unexplained, trend, volatility, min(cv, MOST_CV), growth_cv, exposure_growth
    )


def _growth(triangle: Triangle, increments: Floats, used: Mask) -> float:
    """Return the yearly rise in the log of payments at the same ages, less what chance allows.

    It is the median rate over every span of years, which is Theil and Sen's slope. One year's luck
    cancels within a span, so the error falls as 1 / n. That of a median of single years does not.
    """
    per_year = triangle.dates.likely_periods_in_a_year
    lag = max(round(per_year / triangle.step), 1) * triangle.step
    earlier, later = np.nonzero(triangle.starts[:, None] + lag == triangle.starts)
    known = np.column_stack([triangle.observed[:, 0], used])
    both = known[earlier] & known[later]
    years = whole_years(triangle.valuation - triangle.calendar[later][both], per_year)
    before, after = (np.abs(np.bincount(years, increments[at][both])) for at in (earlier, later))
    rates = np.log((after + TRACE) / (before + TRACE))[np.bincount(years) > 0] * per_year / lag
    if len(rates) < _FEWEST_YEARS:
        return 0.0
    levels, (first, last) = np.append(0, rates.cumsum()), np.triu_indices(len(rates) + 1, 1)
    slope = np.median((levels[last] - levels[first]) / (last - first))
    return max(float(slope - _CHANCE * rates.std(ddof=1) / len(rates)), 0.0)


def _trend_and_volatility(triangle: Triangle, used: Mask) -> tuple[float, float]:
    """An analysis of variance of actual over expected, between and within calendar years.

    The volatility is a moment estimate: the squares between years, less what noise would give.
    """
    (ago, age), (present, r, s) = _annual_residuals(triangle, used)
    years, ages = (np.minimum(np.bincount(each, present), 1).sum() for each in (ago, age))
    within = present.sum() - ages - years + 1
    evidence = min(within / _ENOUGH_DF, years - _FEWEST_YEARS + 1, 1)
    if evidence <= 0:
        return 0.0, 0.0
    weights = np.bincount(ago, s**2) + TRACE
    between = (np.bincount(ago, s * r) ** 2 / weights).sum()
    noise = max(r @ r - between, 0) / within
    centres = np.bincount(age, s**2 * ago) / (np.bincount(age, s**2) + TRACE)
    time = s * (centres[age] - ago)
    information = time @ time + TRACE
    trend, df = time @ r / information, years - 2

    # One large claim must not pass for a year's movement, so half must show in pairs of cells.
    left = r - trend * time
    together = np.bincount(ago, s * left) ** 2
    in_pairs = (together - np.bincount(ago, (s * left) ** 2)) / weights
    by_chance = noise * (df + _CHANCE * math.sqrt(2 * df * (1 + df / within)))
    excess = max(min((together / weights).sum() - by_chance, 2 * in_pairs.sum()), 0)
    variance = excess / (weights.sum() - weights @ weights / weights.sum())
    leverage = np.bincount(ago, s * time) / information
    error = max(
        math.sqrt(noise / information + variance * leverage @ leverage),
        math.sqrt(time**2 @ left**2) / information,
    )
    trend -= np.clip(trend, -_CHANCE * error, _CHANCE * error)
    return float(evidence * trend), float(evidence * math.sqrt(variance))


def _annual_residuals(triangle: Triangle, used: Mask) -> tuple[Ints, Floats]:
    """Each annual cell's years ago and age; then its presence, and in sigmas its miss and mean.

    Each age's variance is drawn toward one in proportion to how much that age moves.
    """
    ladder, used = _annual_ladder(triangle, used)
    movement = np.abs(ladder.expected + ladder.raw).sum(axis=0) / ladder.volumes.sum(axis=0)
    movement += TRACE
    pooled = (ladder.squares / movement).sum() / max(ladder.df.sum(), 1) + TRACE**2
    sigma2 = (ladder.squares + _POOLED_DF * pooled * movement) / (ladder.df + _POOLED_DF)
    errors = np.sqrt(ladder.volumes * sigma2)
    figures = np.array([ladder.present, ladder.raw / errors, ladder.expected / errors])
    origin, age = np.nonzero(used)
    return np.array([origin - age, age]), figures[:, used]


def _annual_ladder(triangle: Triangle, used: Mask) -> tuple[Residuals, Mask]:
    """The chain ladder of the same claims by year. A year with a ratio left out is left out."""
    amounts, years = (
        np.where(triangle.observed, normalised_amounts(triangle), 0),
        YearCells.of(triangle),
    )
    opens_year = np.diff(years.places, prepend=-1) != 0
    left_out = ~used & ~triangle.future[:, 1:]
    whole = (years.sums(used) > 0) & (years.sums(left_out) == 0)
    whole[:, 0] = False  # a first year has no amount before it
    whole &= whole.sum(axis=0) > 1
    before, moves = (
        years.sums(np.where(opens_year, amounts[:, :-1], 0.0)),
        years.sums(np.where(used, np.diff(amounts), 0.0)),
    )
    return Residuals.of(before, moves, whole), whole
