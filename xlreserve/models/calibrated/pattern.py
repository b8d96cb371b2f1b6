"""Link ratios that favour recent diagonals, resist outliers and may drift from origin to origin.

C is an amount before a step and X the movement in the step. Development, d, is a factor less 1.
"""

from dataclasses import dataclass

import numpy as np

from xlreserve.models.calibrated.constants import CalibratedConstants
from xlreserve.models.calibrated.presence import TRACE, presence
from xlreserve.models.years import YearCells, whole_years
from xlreserve.support.arrays import Floats, Mask, ratio_or_zero
from xlreserve.triangle import Triangle

VOLUME_FLOOR = 0.1
"""The share of an age's usual volume that every origin is given, so that a zero can develop."""
FACTOR_RANGE = (0.05, 100.0)
_PASSES = 3
_POOLED_DF = 2
_LEAST_MOVEMENT = 0.002
_MOST_DRIFT = 1.0
_MOST_DRIFT_EFFECT = 1.5
"""The most by which drift can multiply or divide an origin's ultimate."""
_TYPICAL_FIRST_LOG, _TYPICAL_FALL, _UNKNOWN_CV = 0.8, 0.55, 1.5
_PLAUSIBLE_MULTIPLE, _PLAUSIBLE_YEARLY, _PLAUSIBLE_ERRORS = 2.0, 0.1, 4.0


@dataclass(frozen=True)
class Pattern:
    """The pattern by step, with amounts in the units of the triangle that was fitted."""

    factors: Floats
    """The factors, as origins by steps."""
    trend: float
    trend_error: float
    sigma2: Floats
    least_volume: Floats
    factor_variances: Floats
    counts: Floats
    is_thin: Mask
    """Where the development was held down for want of volume."""
    residuals: Floats
    """The standardised residuals, as origins by steps, with NaN where there is no ratio."""


@dataclass(frozen=True)
class _Ratios:
    """The link ratios in use, as origins by steps. Amounts are 0 where there is none."""

    before: Floats
    after: Floats
    present: Floats
    usual: Floats
    """Each step's mean amount."""
    years: Floats
    """When each origin began, as a column."""
    per_year: float

    @property
    def moves(self) -> Floats:
        return self.after - self.before

    @property
    def counts(self) -> Floats:
        return self.present.sum(axis=0)

    @property
    def volumes(self) -> Floats:
        return np.abs(self.before) + VOLUME_FLOOR * self.usual


@dataclass(frozen=True)
class _Regression:
    """One weighted fit of X = d exp(trend t) C, with t the years `since` the step's mean origin."""

    since: Floats
    drift: Floats
    development: Floats
    variances: Floats
    sigma2: Floats
    residuals: Floats


def fit_pattern(
    triangle: Triangle, amounts: Floats, used: Mask, constants: CalibratedConstants
) -> Pattern:
    """Each origin's factors, f = 1 + d exp(trend t), by iteratively reweighted least squares.

    A ratio's weight is decay^(its age in years) times Huber's min(1, limit / |residual|).
    """
    ratios = _link_ratios(triangle, amounts, used)
    periods_ago = np.maximum(triangle.valuation - triangle.calendar[:, 1:], 0)
    recency = ratios.present * constants.decay ** (periods_ago / ratios.per_year)
    years = YearCells.of(triangle) if ratios.per_year > 1 else None

    trend, trend_error = 0.0, 0.0
    fit = _regress(ratios, recency, trend)
    for _ in range(_PASSES - 1):
        weights = recency / np.maximum(_distances(ratios, fit, years) / constants.outlier_limit, 1)
        if constants.trend_sd:
            trend, trend_error = _revised_trend(ratios, weights, fit, trend, constants.trend_sd)
        fit = _regress(ratios, weights, trend)

    development = _damped_falls(fit.development, fit.variances, ratios.per_year)
    latest, ahead = amounts[np.arange(len(amounts)), triangle.latest_age], triangle.future[:, 1:]
    held, variances = _held_to_volume(development, fit.variances, ratios, latest, ahead)
    completed, variances = _with_unseen_ages(held, variances, ratios)
    return Pattern(
        _drifted(completed, fit.drift, ahead),
        trend,
        trend_error,
        fit.sigma2,
        VOLUME_FLOOR * ratios.usual,
        variances,
        ratios.counts,
        held != development,
        np.where((ratios.present > 0) & (ratios.counts > 1), fit.residuals, np.nan),
    )


def _link_ratios(triangle: Triangle, amounts: Floats, used: Mask) -> _Ratios:
    """The link ratios in use.

    A step from 0 to 0 is no ratio. A step with none takes a whole origin as its usual amount.
    """
    before, after = np.where(used, amounts[:, :-1], 0), np.where(used, amounts[:, 1:], 0)
    sizes = np.abs(before) + np.abs(after)
    present, per_year = presence(sizes), triangle.dates.likely_periods_in_a_year
    wanting = np.maximum(1 - present.sum(axis=0), 0)
    usual = (sizes.sum(axis=0) / 2 + wanting) / (present.sum(axis=0) + wanting)
    return _Ratios(before, after, present, usual, (triangle.starts / per_year)[:, None], per_year)


def _distances(ratios: _Ratios, fit: _Regression, years: YearCells | None) -> Floats:
    """How far out each ratio lies, in sigmas. In a finer triangle, that is how far its year does.

    In a quarter one ordinary claim looks like an outlier, and limiting them all would bias the
    reserve down. The years' residuals are scaled to the same mean square as the ratios'.
    """
    if years is None:
        return np.abs(fit.residuals)
    variances = ratios.present * fit.sigma2 * ratios.volumes
    misses, errors = years.sums(fit.residuals * np.sqrt(variances)), np.sqrt(years.sums(variances))
    distances = years.spread(ratio_or_zero(np.abs(misses), errors))
    squares = (ratios.present * np.array([fit.residuals, distances]) ** 2).sum(axis=(1, 2))
    return distances * np.sqrt(squares[0] / (squares[1] + TRACE))


def _regress(ratios: _Ratios, weights: Floats, trend: float) -> _Regression:
    """Fit d = sum(w X) / sum(w C exp(trend t)), of variance sigma^2 sum(w^2 C) / that divisor^2."""
    before, volumes = ratios.before, ratios.volumes
    weighted = weights * volumes
    centre = ratio_or_zero((weighted * ratios.years).sum(axis=0), weighted.sum(axis=0))
    since = (ratios.years - centre) * np.minimum(ratios.counts, 1)
    drift = np.exp(np.clip(trend * since, -_MOST_DRIFT, _MOST_DRIFT))
    # Negative amounts and zeros must not leave a column with almost nothing to divide by.
    base = np.maximum.reduce(
        [
            (weights * before * drift).sum(axis=0),
            (weights * np.abs(before) * drift).sum(axis=0) / 2,
            (weights * np.abs(ratios.after)).sum(axis=0) / FACTOR_RANGE[1],
        ]
    )
    development = ratio_or_zero((weights * ratios.moves).sum(axis=0), base)
    deviations = (ratios.moves - development * drift * before) / np.sqrt(volumes)
    sigma2 = _pooled_sigmas(ratios, deviations)
    variances = sigma2 * ratio_or_zero((weights * weighted).sum(axis=0), base**2)
    return _Regression(since, drift, development, variances, sigma2, deviations / np.sqrt(sigma2))


def _pooled_sigmas(ratios: _Ratios, deviations: Floats) -> Floats:
    """Each sigma^2 = (squares + 2 k m) / (df + 2), drawn toward k times m, the age's movement."""
    counts = ratios.counts
    movement = np.abs(ratios.moves).sum(axis=0) / np.maximum(counts, 1) / ratios.usual
    movement += _LEAST_MOVEMENT / ratios.per_year
    df, squares = np.maximum(counts - 1, 0), (deviations**2).sum(axis=0)
    # With hardly any ratios the book is taken to be volatile. That fades fast as they come in.
    pooled = (squares / movement).sum() / max(df.sum(), 1) + (1 + df.sum()) ** -3
    return (squares + _POOLED_DF * pooled * movement) / (df + _POOLED_DF)


def _revised_trend(
    ratios: _Ratios, weights: Floats, fit: _Regression, trend: float, prior_sd: float
) -> tuple[float, float]:
    """The trend after one Gauss-Newton step under a normal prior about 0, and its error."""
    fitted = fit.development * fit.drift * ratios.before
    slope = fitted * fit.since / np.sqrt(ratios.volumes * fit.sigma2)
    precision = (weights * slope**2).sum() + prior_sd**-2
    score = (weights * slope * fit.residuals).sum() - trend / prior_sd**2
    return trend + score / precision, precision**-0.5


def _damped_falls(development: Floats, variances: Floats, per_year: float) -> Floats:
    """The development, with a fall kept as far as it stands out: d^3 / (d^2 + variance).

    That is judged by years of age, so that a fall which only undoes a rise is kept with it.
    """
    year = whole_years(np.arange(1, len(development) + 1), per_year)
    falls = np.minimum(development, 0)
    net, variance, fallen = (
        np.bincount(year, x).astype(float) for x in (development, variances, falls)
    )
    doubted = np.maximum(-net, 0) * ratio_or_zero(variance, net**2 + variance)
    return development - falls * ratio_or_zero(doubted, -fallen)[year]


def _drifted(development: Floats, drift: Floats, ahead: Mask) -> Floats:
    """Each origin's factors. Drift compounds over the ages, so its whole effect is limited."""
    still, factors = (np.clip(1 + development * d, *FACTOR_RANGE) for d in (1.0, drift))
    effect = np.abs(np.log(factors / still).sum(axis=1, where=ahead, keepdims=True))
    most = np.log(_MOST_DRIFT_EFFECT)
    return factors * (still / factors) ** (1 - most / np.maximum(effect, most))


def _held_to_volume(
    development: Floats, variances: Floats, ratios: _Ratios, latest: Floats, ahead: Mask
) -> tuple[Floats, Floats]:
    """Keep what was seen in small amounts from being applied in full to large ones.

    A move from 1 to 3 in a tiny origin shows that 2 can be paid, not that any origin can treble.
    So where all of a step's volume is less than one origin that has still to make it, d and its
    error are scaled by the ratio of the two, though not to below what is plausible at that age.
    That origin's size is the mean of the projected amounts, each weighted by itself.
    """
    typical = _typical_logs(len(development), ratios.per_year)
    plausible = np.expm1(_PLAUSIBLE_MULTIPLE * typical) + _PLAUSIBLE_YEARLY / ratios.per_year
    held, support, amounts = development.copy(), np.ones(len(development)), np.abs(latest)
    for step, volume in enumerate(np.abs(ratios.before).sum(axis=0)):
        waiting = amounts[ahead[:, step]]
        size = waiting @ waiting / waiting.sum() if waiting.any() else 0.0
        if volume < size:
            support[step] = 1 - min(size / TRACE, 1) * (1 - volume / size)
            most = max(abs(held[step]) * support[step], plausible[step])
            held[step] = min(max(held[step], -most), most)
        amounts[ahead[:, step]] *= abs(1 + held[step])
    most_variances = np.maximum(variances * support**2, (_PLAUSIBLE_ERRORS * plausible) ** 2)
    return held, np.minimum(variances, np.minimum(most_variances, FACTOR_RANGE[1] ** 2))


def _with_unseen_ages(
    development: Floats, variances: Floats, ratios: _Ratios
) -> tuple[Floats, Floats]:
    """The development and variances, with the typical pattern at ages without a link ratio.

    It is scaled to the ages that have one.
    """
    seen = np.minimum(ratios.counts, 1)
    typical = _typical_logs(len(seen), ratios.per_year)
    logs = np.log(np.clip(1 + development, *FACTOR_RANGE))
    likeness = min((logs @ seen + typical[0]) / (typical @ seen + typical[0]), _PLAUSIBLE_MULTIPLE)
    most = np.log(FACTOR_RANGE[1])
    assumed = np.expm1(np.clip(likeness * typical, 0, most))
    unknown = (_UNKNOWN_CV * np.expm1(np.minimum(max(likeness, 1) * typical, most))) ** 2
    return seen * development + (1 - seen) * assumed, seen * variances + (1 - seen) * unknown


def _typical_logs(steps: int, per_year: float) -> Floats:
    """A plain casualty pattern, whose log factor is 0.8 in the second year and falls steadily."""
    years = (np.arange(steps + 1) + 1) / per_year - 1
    chain_ladder_reserves = _TYPICAL_FIRST_LOG * _TYPICAL_FALL**years / (1 - _TYPICAL_FALL)
    return -np.diff(chain_ladder_reserves)
