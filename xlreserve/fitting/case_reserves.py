"""Case reserves: today's, those expected to be open at the last age, and when those are paid."""

import numpy as np

from xlreserve.development import age_to_ultimate
from xlreserve.fitting.valuation.earned import earned_shares
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.fitting.valuation.interpolation import earning_basis
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.triangle import Triangle

_RECENT_YEARS = 2
_MAX_YEARS = 10
_PRIOR_RATIO = 0.6
"""The prior for the share of case reserves that is still open a year later."""
_RATIO_SD = 0.1
"""The assumed standard deviation of the true ratio about that of the previous year of age."""
_AGE_DECAY = 0.5
"""The weight of ages one year away in the estimate of an age's dispersion."""
_MIN_VOLUME = 0.002
"""The share of a year's losses below which case reserves get little credibility."""


def case_reserves(paid: Triangle) -> Floats:
    """The case reserves of each origin today."""
    assert paid.incurred is not None
    return paid.incurred.latest - paid.latest


def open_at_last_age(paid: Triangle) -> Floats:
    """The case reserves that each origin is expected to have at the last age.

    Between two whole diagonals, the share of them that will be left lies between the two ages'.
    """
    now = development_grid(paid)
    left = age_to_ultimate(run_off_ratios(now.regular))
    shares = np.interp(now.age_before + now.elapsed, np.arange(len(left)), left)
    if (is_new := now.age_before < 0).any():
        # Such an origin has accidents to come before its first whole age.
        basis = earning_basis(paid)
        by_then = earned_shares(now.regular, basis)[-1]
        shares[is_new] *= np.maximum(by_then / earned_shares(paid, basis)[is_new], 1)
    return case_reserves(paid) * shares


def closing_periods(paid: Triangle) -> float:
    """The number of periods over which what is left at the last age is paid evenly.

    Case reserves that close at the rate c a period last 1 / c periods on average, and so do even
    payments over 2 / c - 1 periods. The rate is that of the last two years of ages, or of the later
    half of a shorter triangle, since case reserves are still being set up at the first ages.
    """
    year = max(round(paid.periods_in_a_year), 1)
    ratios = np.minimum(run_off_ratios(paid), 1)
    recent = ratios[len(ratios) // 2 :][-_RECENT_YEARS * year :]
    rate = 1 - float(recent.mean()) if len(recent) else 1.0
    return 2 / max(rate, 2 / (_MAX_YEARS * year + 1)) - 1


def run_off_ratios(paid: Triangle) -> Floats:
    """The ratio of case reserves at the end of each development period to those at its start.

    With B and A the sums at the start and end, and m the ratio for the previous year of age,

        r = (A + k m) / (B + k).

    This is Buhlmann credibility: k is the dispersion of the origins about A / B, divided by the
    variance of the true ratio about m. A ratio over 1 counts in full only if at least two origins
    support it. The sums are of absolute values, so that recoveries do not cancel amounts owed.
    """
    assert paid.incurred is not None
    case = np.abs(paid.incurred.cumulative - paid.cumulative)
    known = ~np.isnan(case[:, :-1] + case[:, 1:])
    before, after = np.where(known, case[:, :-1], 0), np.where(known, case[:, 1:], 0)
    years = 1 / paid.periods_in_a_year
    sizes = np.maximum(np.abs(paid.latest), np.abs(paid.incurred.latest))
    least = _MIN_VOLUME * (float(sizes.mean()) or 1.0) / (years * paid.step)
    strengths = _dispersion(before, after, years, least) / (_RATIO_SD**2 * years) + least
    evidence, totals = before.sum(axis=0) + strengths, after.sum(axis=0)
    origins = ratio_or_zero(np.ones(len(totals)), (ratio_or_zero(after, totals) ** 2).sum(axis=0))
    ratios, recent = np.empty(len(totals)), _PRIOR_RATIO**years
    for step, growth_shown in enumerate(np.clip(origins - 1, 0, 1)):
        ratio = (totals[step] + strengths[step] * recent) / evidence[step]
        ratios[step] = min(ratio, 1 + growth_shown * abs(ratio - 1))
        recent += min(years, 1) * (min(ratio, 1) - recent)
    return ratios


def _dispersion(before: Floats, after: Floats, years: float, least: float) -> Floats:
    """The variance of case reserves at the end of each period, per unit at its start."""
    both = before + after
    shares = ratio_or_zero(both, both.sum(axis=0))
    # Residuals are based on both ages, so they stay small where the first is near 0.
    squares = ((2 * (after - shares * after.sum(axis=0))) ** 2).sum(axis=0)
    volumes = both.sum(axis=0) / 2 * (1 - (shares**2).sum(axis=0))
    steps = np.arange(len(squares))
    decay_weights = _AGE_DECAY ** (years * np.abs(steps[:, None] - steps))
    return decay_weights @ squares / (decay_weights @ volumes + least)
