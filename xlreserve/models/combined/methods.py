"""The five standard estimates of each origin's payments, and the evidence for weighing them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.models.combined.development import (
    CAPE_COD_DECAY,
    SIZE_FLOOR,
    TINY,
    MeasureDevelopment,
    SharedData,
    develop,
    smoothing_weight,
)
from xlreserve.support.arrays import Floats, Mask, ratio_or_zero
from xlreserve.triangle import Triangle

METHODS = ("Paid chain ladder", "Paid B-F", "Incurred chain ladder", "Incurred B-F", "Loaded case")
PAID_FALL, INCURRED_FALL, UNPAID_FALL = 0.5, 0.2, 0.65
"""The prior annual decay factors of paid increments, incurred increments and unpaid amounts."""
_MOST_YEARLY_GROWTH = 2.0
_UNPAID_PRIOR = 0.02
_ASSUMED_YEARS = 10


@dataclass(frozen=True)
class Evidence:
    """The inputs to the weights. Origins are the last axis, so several books can be stacked."""

    estimates: Floats
    """Payments up to the last age, by each of METHODS along the first axis."""
    yearly: Floats
    """The estimates smoothed over origins less than a year apart, to remove random differences."""
    credibility: Floats
    """The weight of the chain ladder against Bornhuetter-Ferguson.

    This and the next two have a row for paid and one for incurred.
    """
    process: Floats
    """The variance of the development to come."""
    estimation: Floats
    """The variance that comes from estimating the pattern."""
    guessed: Floats
    """The development to come that rests on smoothing, on average over the two triangles."""
    level: Floats
    """The size of the origin's losses."""
    unpaid_share: Floats
    dispersion: Floats
    """The squared noise, averaged over the two triangles."""
    origin_years: Floats

    def by_triangle(self, estimates: Floats) -> Floats:
        """The estimates from paid and from incurred, each a credibility average of its two."""
        chain_ladders, expected = estimates[0:4:2], estimates[1:4:2]
        return expected + self.credibility * (chain_ladders - expected)


@dataclass(frozen=True)
class Methods:
    unit: float
    """The size of an average origin. All amounts here are divided by it."""
    book: SharedData
    paid: MeasureDevelopment
    incurred: MeasureDevelopment
    uses_exposure: bool
    unpaid: Floats
    """What is unpaid by the last three of METHODS, with what will be open at the last age."""
    still_unpaid: Floats
    """The share of what is unpaid today that will be unpaid at each age, as origins by ages."""
    evidence: Evidence

    @cached_property
    def payment_shares(self) -> Floats:
        """Each age's share of an origin's payments up to the last age, as origins by ages."""
        falls = -np.diff(self.still_unpaid, axis=1, prepend=1.0) + TINY * self.book.triangle.future
        return ratio_or_zero(falls, falls.sum(axis=1, keepdims=True))


def fit_methods(triangle: Triangle, reported: Triangle, selection: DataSelection) -> Methods:
    peaks = np.nanmax(np.fmax(np.abs(triangle.cumulative), np.abs(reported.cumulative)), axis=1)
    if not peaks.any():
        raise ModelError("Every amount in the triangles is 0, so there is nothing to project from.")
    unit = float(peaks.mean())
    paid_amounts, incurred_amounts = triangle.cumulative / unit, reported.cumulative / unit
    sizes = np.maximum(np.abs(triangle.latest), np.abs(reported.latest)) / unit
    step_years = 1 / triangle.periods_in_a_year
    if not triangle.has_time_scale:
        step_years *= _ASSUMED_YEARS / len(sizes)
    exposure, uses_exposure = triangle.exposure, True
    if exposure is None or not ((exposure > 0) | (exposure == 0) & (peaks == 0)).all():
        exposure, uses_exposure = _steady_growth(triangle, incurred_amounts, step_years), False
    peak = float(peaks.max()) / unit
    book = SharedData(triangle, step_years, sizes + SIZE_FLOOR, peak, exposure)
    paid_used = selection.used_ratios(triangle)
    paid = develop(book, paid_amounts, paid_used, PAID_FALL)
    incurred = develop(book, incurred_amounts, selection.used_ratios(reported), INCURRED_FALL)

    ultimates = np.fmax(incurred.estimate[:, None], incurred_amounts)
    still_unpaid = _unpaid_pattern(
        book, ultimates - paid_amounts, paid_used, smoothing_weight(incurred.noise)
    )
    latest, is_open = triangle.latest / unit, triangle.future[:, -1]
    to_pay = np.array([paid.chain_ladder, paid.bornhuetter_ferguson]) - latest
    unpaid_share = 1 - np.minimum(paid.developed, 1)
    loaded_case = (reported.latest / unit - latest) * (1 + unpaid_share)
    reported_less_paid = np.array([incurred.chain_ladder, incurred.bornhuetter_ferguson]) - latest
    unpaid = np.vstack([reported_less_paid, loaded_case])
    level = incurred.level * is_open
    estimates = np.vstack([to_pay, unpaid * (1 - still_unpaid[:, -1])]) * is_open
    within_year = np.maximum(1 - book.years_apart, 0)
    evidence = Evidence(
        estimates,
        estimates @ within_year * ratio_or_zero(level, level @ within_year),
        np.array([paid.credibility, incurred.credibility]),
        np.array([paid.process, incurred.process]) * level,
        np.array([paid.estimation, incurred.estimation]) * level**2,
        (paid.guessed + incurred.guessed) / 2 * level,
        level,
        unpaid_share,
        np.full(len(level), (paid.noise**2 + incurred.noise**2) / 2),
        np.full(len(level), book.origin_years),
    )
    return Methods(unit, book, paid, incurred, uses_exposure, unpaid, still_unpaid, evidence)


def _steady_growth(triangle: Triangle, amounts: Floats, step_years: float) -> Floats:
    """A stand-in for exposure: the recent growth from each origin to the next, at equal ages."""
    years = (triangle.starts - triangle.starts[-1]) * step_years
    both = ~np.isnan(amounts[:-1] + amounts[1:])
    weights = CAPE_COD_DECAY ** -years[1:] / np.maximum(both.sum(axis=1), 1)
    before, after = (
        weights @ np.abs(a).sum(axis=1, where=both) for a in (amounts[:-1], amounts[1:])
    )
    most = np.log(_MOST_YEARLY_GROWTH)
    growth = np.log((after + TINY) / (before + TINY)) / (step_years * triangle.step)
    return np.exp(np.clip(growth, -most, most) * years)


def _unpaid_pattern(book: SharedData, unpaid: Floats, used: Mask, smoothing: float) -> Floats:
    """The share of today's unpaid amount that remains unpaid at each age, as origins by ages.

    It chains the historical share of the estimated unpaid amount that survived each period.
    """
    unpaid, weights = np.maximum(np.nan_to_num(unpaid), 0), book.recency(used)
    prior = smoothing * _UNPAID_PRIOR / book.origin_years
    after = (weights * unpaid[:, 1:]).sum(axis=0) + prior * UNPAID_FALL**book.step_years
    lasting = after / ((weights * unpaid[:, :-1]).sum(axis=0) + prior)
    lasting = np.insert(np.minimum(lasting, 0.99**book.step_years), 0, 1.0)
    return np.cumprod(np.where(book.triangle.future, lasting, 1.0), axis=1, dtype=float)
