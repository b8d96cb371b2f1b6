"""The calibrated model as a Fit: its distribution and its tables."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.fitting.base import Fit, parameter_table
from xlreserve.fitting.bridge import with_bridge
from xlreserve.models.calendar_risk import calendar_risk
from xlreserve.models.calibrated import notes
from xlreserve.models.calibrated.constants import CONSTANTS, CalibratedConstants
from xlreserve.models.calibrated.core import fit_core, stages
from xlreserve.models.calibrated.floor import Floor, Floors
from xlreserve.models.calibrated.origin_errors import DrawErrors, OriginErrors
from xlreserve.models.calibrated.shapes import POINTS, normality
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.systemic import Systemic, SystemicSettings
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw
from xlreserve.triangle import Triangle

_MOST_CELLS_BY_COVARIANCE = 1000
_LOW_DIGITS = 1e6
"""The digits of a normal deviate beyond this many parts serve as a uniform one of their own."""


@dataclass(frozen=True)
class CalibratedSettings(SystemicSettings):
    pass


def systemic_factor(
    size: Floats, error: Floats, constants: CalibratedConstants
) -> tuple[Floats, Floats]:
    """M's mean and log variance, for payments of this total size and this normal error.

    The core resists outliers, so on a volatile book it is nearer a median than a mean. The part of
    M that grows with volatility therefore has median 1, and lifts the mean.
    """
    cv = error / np.maximum(size, error + np.finfo(float).tiny)  # at most 1
    extra = constants.systemic_growth * np.log1p(cv**2)
    return np.exp(extra / 2), constants.systemic_sd**2 + extra


def noise_multipliers(normals: Floats, constants: CalibratedConstants) -> Floats:
    """The scale of the normal errors in each trial, with W of mean 1."""
    spread = constants.variance_sd
    return constants.noise_scale * np.exp(spread * normals / 2 - spread**2 / 4)


class Calibrated(Fit):
    """A robust chain ladder whose range was widened until it held real outcomes.

    Each future payment is

        X = m M + s sqrt(W) e.

    m is its estimate by `fit_core`. e is its process and parameter error, with the covariances of
    Mack, "Distribution-free Calculation of the Standard Error of Chain Ladder Reserve Estimates",
    and the shape that `OriginErrors` gives it. M, the systemic factor, and W, the error in the
    variance, are lognormal and shared by all payments. s is `noise_scale`. So for any sum,

        Var = E[X]^2 (exp(Var ln M) - 1) + s^2 Var e.

    M is at least as uncertain as `systemic` and the calendar years say, and on an erratic book a
    `Floor` reshapes e. The form is this project's own; docs/methods/calibrated.md gives it in full.
    """

    Settings = CalibratedSettings
    default_trials = 50_000
    horizons_share_trials = False
    assumes_unseen_ages = True

    def __init__(self, triangle: Triangle, settings: CalibratedSettings) -> None:
        self.used = settings.used_ratios(triangle)
        self.core = fit_core(triangle, self.used, CONSTANTS)
        self.noise = self.core.noise
        size, error = self.core.size_and_error
        constants = CONSTANTS
        if settings.systemic is not None:
            constants = replace(CONSTANTS, systemic_sd=math.sqrt(math.log1p(settings.systemic**2)))
        self.systemic_mean, variance = map(float, systemic_factor(size, error, constants))
        super().__init__(triangle, self.core.expected * self.systemic_mean)
        calendar = calendar_risk(triangle, self.used, self.expected)
        self.systemic_variance = max(variance, math.log1p(calendar.cv**2))
        least_cv = math.sqrt(math.expm1(constants.systemic_sd**2))
        is_widened = self.systemic_variance > variance
        self.systemic = Systemic(least_cv, settings.systemic is not None, calendar, is_widened)
        reserve = float(self.expected.sum())
        total_variance = float(self._variance(np.array(reserve), error**2))
        self._floors = Floors.of(triangle, reserve, math.sqrt(total_variance))
        chain_ladder = self.further_columns().get("Chain ladder")
        self.notes = (
            *settings.selection_notes(triangle, ratios=True),
            *notes.explain(triangle, self.used, self.core, self.reserves, chain_ladder),
            *self.systemic.notes(reserve, total_variance),
        )

    @cached_property
    def errors(self) -> OriginErrors:
        return OriginErrors(self.noise, self.core.expected, normality(self.triangle), CONSTANTS)

    @cached_property
    def floor(self) -> Floor:
        return Floor.of(self.errors.shapes)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self._payments(rng, size, self.expected, self.errors.draw)

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        errors = partial(self.errors.draw_sums, weights=weights)
        return self._payments(rng, size, weights @ self.expected, errors)

    def cell_sampler(self, places: Ints) -> Draw:
        if len(places) > min(_MOST_CELLS_BY_COVARIANCE, len(self.cells) / 2):
            return super().cell_sampler(places)
        errors = self.errors.cell_sampler(places)
        return partial(self._payments, expected=self.expected[places], errors=errors)

    def _payments(
        self, rng: np.random.Generator, size: int, expected: Floats, errors: DrawErrors
    ) -> Floats:
        normals, variance = rng.standard_normal((2, size)), self.systemic_variance
        scales = noise_multipliers(normals[0], CONSTANTS)
        factors = np.exp(math.sqrt(variance) * normals[1] - variance / 2)
        innovations = self.errors.innovations(rng, size)
        if any(self._floors.strengths):
            reach = np.abs(self.errors.cholesky.sum(axis=0)).sum() * scales
            uniforms = normals[0] * _LOW_DIGITS % 1
            depths = self._floors.depths(self.expected.sum() * factors, reach, uniforms)
            innovations = self.floor.apply(innovations, depths)
        payments = errors(rng, innovations)
        payments *= scales
        payments += expected[:, None] * factors
        return payments

    def variances(self, weights: Floats) -> Floats:
        return self._variance(weights @ self.expected, self.noise.variances(weights))

    def _variance(self, expected: Floats, noise: Floats) -> Floats:
        return expected**2 * math.expm1(self.systemic_variance) + CONSTANTS.noise_scale**2 * noise

    def at_horizon(self, periods: int) -> Fit:
        """The fit as it will stand after that many periods.

        New link ratios revise the factors, and M becomes known in step with the payments.
        """
        later = copy.copy(self)
        later.noise = replace(self.noise, seen=self.noise.until(periods).seen)
        sizes = np.abs(self.expected)
        if sizes.any():
            later.systemic_variance *= sizes[self.cells.period <= periods].sum() / sizes.sum()
        note = (
            f"Errors and percentiles are of the estimate as it will stand after {periods} "
            "period(s). The calibration was on the full run-off only."
        )
        later.notes = (*self.notes, note)
        return later

    def residuals(self) -> Floats:
        return np.insert(self.core.pattern.residuals, 0, np.nan, axis=1)

    def comparisons(self) -> dict[str, Floats]:
        try:
            factors = link_ratios.volume_weighted_factors(self.triangle, self.used)
        except ModelError:
            return {}
        return {"Chain ladder": link_ratios.projected_payments(self.triangle, factors)}

    def parameters(self) -> Table:
        pattern, triangle = self.core.pattern, self.triangle
        errors = np.sqrt(pattern.factor_variances)
        factors = zip(link_ratios.step_names(triangle), pattern.factors[-1], errors, strict=True)
        names = [f"Credibility of {origin}" for origin in triangle.origins]
        credibility = zip(names, self.core.levels.credibility, strict=True)
        rows: list[list[Entry]] = [
            ["Yearly drift in development", pattern.trend, pattern.trend_error],
            ["Systemic factor: mean", self.systemic_mean, None],
            ["Systemic factor: sd of log", math.sqrt(self.systemic_variance), None],
            ["Scale of errors", CONSTANTS.noise_scale, None],
            ["Variance: sd of log", CONSTANTS.variance_sd, None],
            *([f"Factor {ages} for the newest origin", f, error] for ages, f, error in factors),
            *([name, z, None] for name, z in credibility),
        ]
        factors_or_one = link_ratios.volume_weighted_factors(triangle, self.used, wanted=False)
        start = link_ratios.complete(triangle, factors_or_one)[:, -1] - triangle.latest
        steps = {**stages(triangle, self.used, CONSTANTS), "Systemic": self.reserves}
        return with_bridge(parameter_table(rows, Kind.FACTOR), names, start, steps)

    def footprint(self) -> int:
        """The bytes held, with the shapes and three arrays of origins by cells for simulation."""
        origins = len(self.triangle.origins)
        return super().footprint() + 8 * origins * (POINTS + 3 * len(self.cells))
