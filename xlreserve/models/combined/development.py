"""One triangle's development pattern and Cape Cod expected losses, with their variances."""

from dataclasses import dataclass

import numpy as np

from xlreserve.support.arrays import Floats, Mask, onward, ratio_or_zero
from xlreserve.triangle import Triangle

DIAGONAL_DECAY = 0.75
"""The weight of a diagonal relative to the one a year later."""
CAPE_COD_DECAY = 0.7
"""The Cape Cod decay factor: the weight of an origin one year away."""
SMOOTH_BOOK = 0.1
"""The noise at which link ratios get half the full smoothing."""
SIZE_FLOOR = 0.1
"""The share of an average origin that is added to each origin's size, so that 0 can develop."""
MOST_GROWTH = 10
"""The cap on a projected ultimate, as a multiple of the largest amount in the triangles."""
TINY = 1e-12
"""A negligible amount in any currency, since amounts are in units of an average origin."""
_POOLED_YEARS = 2
_LEAST_FACTOR, _LEAST_BASE = 0.3, 0.01
_FIRST_STEP = 0.1
_FALL_RANGE = (0.1, 0.9)
_ROUNDING = 1e-9
_LEAST_MOVEMENT, _MOVEMENT_FALL = 0.002, 0.7
_MOST_NOISE = 3.0


@dataclass(frozen=True)
class SharedData:
    """The data that are common to the paid and incurred triangles."""

    triangle: Triangle
    step_years: float
    """The length of a development period."""
    sizes: Floats
    """A rough size for each origin, above 0, to which its variance is proportional."""
    peak: float
    """The largest amount in either triangle."""
    exposure: Floats

    @property
    def origin_years(self) -> float:
        return self.step_years * self.triangle.step

    @property
    def year(self) -> float:
        """The size of a year's origins."""
        return float(self.sizes.mean()) / self.origin_years

    @property
    def step_ends(self) -> Floats:
        """The end of each step, in years after the first age."""
        return np.arange(1, len(self.triangle.ages), dtype=np.float64) * self.step_years

    @property
    def years_apart(self) -> Floats:
        starts = self.triangle.starts
        return np.abs(starts[:, None] - starts) * self.step_years

    def recency(self, used: Mask) -> Floats:
        ago = np.maximum(self.triangle.valuation - self.triangle.calendar[:, 1:], 0)
        return used * DIAGONAL_DECAY ** (ago * self.step_years)


@dataclass(frozen=True)
class MeasureDevelopment:
    """One triangle's development. Its arrays run over origins, except for `pattern`."""

    pattern: Floats
    """The amount at each age, as a share of that at the last."""
    developed: Floats
    chain_ladder: Floats
    """The chain ladder estimate of the amount at the last age."""
    cape_cod: Floats
    """The Cape Cod expected losses at the last age."""
    credibility: Floats
    """The weight of the chain ladder against Bornhuetter-Ferguson."""
    process: Floats
    """The variance of the development to come, for each unit of size."""
    estimation: Floats
    """The variance of the estimated share that is to come."""
    guessed: Floats
    """The share to come that rests on smoothing, not on the age's own link ratios."""
    noise: float
    """The square root of the annual dispersion, with amounts as shares of a year's losses."""
    residuals: Floats

    @property
    def bornhuetter_ferguson(self) -> Floats:
        return self.chain_ladder * self.developed + self.cape_cod * (1 - self.developed)

    @property
    def estimate(self) -> Floats:
        expected = self.bornhuetter_ferguson
        return expected + self.credibility * (self.chain_ladder - expected)

    @property
    def level(self) -> Floats:
        return self.cape_cod + self.credibility * (np.abs(self.chain_ladder) - self.cape_cod)


def smoothing_weight(noise: float) -> float:
    """The strength of smoothing for a triangle with this noise, from 0 to 1."""
    return noise**2 / (noise**2 + SMOOTH_BOOK**2)


def develop(book: SharedData, amounts: Floats, used: Mask, usual_fall: float) -> MeasureDevelopment:
    """Estimate LDFs weighted by volume and recency, and Cape Cod expected losses with decay.

    Each LDF is shrunk towards the value at which increments would keep decaying at the triangle's
    own rate, with a weight of up to one year's volume. That stabilises the last ages, and fills
    ages with no link ratio.
    """
    ages, weights = book.triangle.latest_age, book.recency(used)
    before = np.where(used, np.maximum(amounts[:, :-1], 0), 0)
    moves = np.where(used, np.diff(amounts, axis=1), 0)
    moved, base = (weights * moves).sum(axis=0), (weights * before).sum(axis=0)
    known = ~np.isnan(amounts)
    usual = np.abs(amounts).sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
    usual = np.maximum.accumulate(usual)[1:] + TINY
    # A period that starts from almost no volume is smoothed, however low the noise.
    shortfall = np.maximum(_LEAST_BASE * usual - base, 0)
    deviations = moves - before * moved / (base + shortfall)
    variances, noise = _variances(book, used, moves, deviations)

    strengths = smoothing_weight(noise) * usual / book.origin_years + shortfall
    strengths[0] *= _FIRST_STEP
    reach = book.sizes @ weights
    fall = _increment_decay(
        book, ratio_or_zero(moved, reach), ratio_or_zero(variances, reach), usual_fall
    )
    pattern = _pattern(book, moved, base, strengths, fall)
    smoothed = strengths / (base + strengths) * np.diff(pattern)
    guessed = np.minimum(_sum_after_each_age(_net_sizes(book, smoothed))[ages], 1)

    latest = amounts[np.arange(len(amounts)), ages]
    developed = np.maximum(pattern[ages], np.abs(latest) / (MOST_GROWTH * book.peak) + TINY)
    near, exposure = CAPE_COD_DECAY**book.years_apart, book.exposure
    own, cape_cod = latest / developed, exposure * (near @ latest) / (near @ (exposure * developed))
    cape_cod = np.clip(cape_cod, 0, MOST_GROWTH * book.peak * exposure / exposure.mean())

    volumes = ratio_or_zero(reach**2, book.sizes @ weights**2)
    process = _sum_after_each_age(variances)[ages]
    estimation = _sum_after_each_age(variances / np.maximum(volumes, book.year / 2))[ages]
    # An origin's own losses count as far as origins differ by more than their noise.
    mature = np.minimum(developed, 1)
    between = mature @ (own - cape_cod) ** 2 / (mature @ cape_cod**2 + TINY)
    signal = between * mature**2 * cape_cod + TINY
    credibility = signal / (signal + process * book.origin_years + estimation * cape_cod)
    residuals = ratio_or_zero(deviations, np.sqrt(variances * book.sizes[:, None]))
    residuals[~used | (used.sum(axis=0) < 2)] = np.nan
    return MeasureDevelopment(
        pattern,
        developed,
        own,
        cape_cod,
        credibility,
        process,
        estimation,
        guessed,
        noise,
        residuals,
    )


def _increment_decay(
    book: SharedData, increments: Floats, variances: Floats, usual: float
) -> float:
    """The annual decay factor of increments after the second year, shrunk towards `usual`."""
    late = _by_year(book.step_ends) * (book.step_ends > 2 - _ROUNDING)
    late = late[late.any(axis=1)]
    yearly, vague = late @ increments, 2 * (late @ variances)[:-1].sum() + TINY
    fall = (yearly[:-1] @ yearly[1:] + vague * usual) / (yearly[:-1] @ yearly[:-1] + vague)
    return float(np.clip(fall, *_FALL_RANGE))


def _pattern(
    book: SharedData, moved: Floats, base: Floats, strengths: Floats, fall: float
) -> Floats:
    rates, share = np.empty(len(base)), 0.0
    kept, least = fall**book.step_years, _LEAST_FACTOR**book.step_years - 1
    for step, (top, bottom, strength) in enumerate(zip(moved, base, strengths, strict=True)):
        rates[step] = rate = max((top + strength * kept * share) / (bottom + strength), least)
        share = rate / (1 + rate)
    return np.exp(-_sum_after_each_age(np.log1p(rates)))


def _net_sizes(book: SharedData, by_step: Floats) -> Floats:
    """The absolute values, scaled down as far as rises and falls cancel within a year."""
    years, sizes = _by_year(book.step_ends), np.abs(by_step)
    return sizes * (ratio_or_zero(np.abs(years @ by_step), years @ sizes) @ years)


def _sum_after_each_age(by_step: Floats) -> Floats:
    """The sum over the steps after each age."""
    return np.append(onward(by_step), 0.0)


def _variances(
    book: SharedData, used: Mask, moves: Floats, deviations: Floats
) -> tuple[Floats, float]:
    """Each period's process variance per unit of size, and the triangle's noise.

    Residuals are summed by year of origin and of age before squaring, so that the result does not
    depend on the period length. Each year of age is shrunk towards a variance proportional to its
    increments.
    """
    triangle, years, ends = book.triangle, book.step_years, book.step_ends
    rows = _by_year((triangle.starts - triangle.starts[0]) * years)
    columns = _by_year(ends).T
    volumes = rows @ (used * book.sizes[:, None]) @ columns / columns.sum(axis=0)
    squares = ratio_or_zero((rows @ deviations @ columns) ** 2, volumes).sum(axis=0)
    # An origin with almost no losses has tiny residuals, which are no evidence of low noise.
    active = np.minimum(rows @ book.sizes / rows.sum(axis=1) / SIZE_FLOOR - 1, 1)
    df = np.maximum(active @ (volumes > 0) - 1, 0)
    least = _LEAST_MOVEMENT * _MOVEMENT_FALL ** (ends - 1) * years
    by_step = ratio_or_zero(np.abs(moves).sum(axis=0), book.sizes @ used) + least
    movement = ratio_or_zero(np.abs(rows @ moves @ columns).sum(axis=0), volumes.sum(axis=0))
    movement += least @ columns

    # With hardly any ratios the book is taken to be volatile. That fades fast as they come in.
    year = book.year
    dispersion = squares.sum() / (df @ movement + squares.sum() / (year * _MOST_NOISE**2) + TINY)
    dispersion += year / (1 + df.sum() / 2) ** 3
    pooled = (squares + _POOLED_YEARS * dispersion * movement) / (df + _POOLED_YEARS)
    return by_step * (columns @ (pooled / (by_step @ columns))), float(np.sqrt(dispersion / year))


def _by_year(times: Floats) -> Floats:
    """Weights with one row for each year, which add up the times that fall in it."""
    years = np.floor(times + _ROUNDING)
    return (np.unique(years)[:, None] == years).astype(float)
