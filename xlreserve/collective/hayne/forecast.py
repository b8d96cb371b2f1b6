"""A regression takes the lognormal of today's open claims to the one that they will close at.

Equations are those of Hayne, "Application of Collective Risk Theory to Estimate Variability in Loss
Reserves".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from xlreserve.collective.hayne.claims import Cohort
from xlreserve.collective.hayne.lognormal import MOST_SIGMA
from xlreserve.errors import InputError, ModelError
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats

SIGNIFICANCE = 0.05
FEWEST_MATURE = 5
"""Equation 5.1 is the variance of a t on n - 2 degrees of freedom, which needs n above 4."""


class ParameterRegression:
    """Ordinary least squares of a parameter's ultimate values on its current ones."""

    def __init__(self, current: Floats, ultimate: Floats, name: str = "current") -> None:
        if len(current) != len(ultimate) or len(current) < 3:
            raise InputError(
                f"current has {len(current)} values and ultimate {len(ultimate)}. Give one of "
                "each for three mature origins or more."
            )
        if np.ptp(current) == 0:
            raise ModelError(f"{name} is the same for every mature origin, so it has no slope.")
        self.n, self.centre, self.mean = len(current), current.mean(), float(ultimate.mean())
        x, y = current - self.centre, ultimate - self.mean
        self.sxx = float(x @ x)
        self.slope = float(x @ y) / self.sxx
        unexplained = float(np.sum((y - self.slope * x) ** 2))
        self.residual_error = math.sqrt(unexplained / (self.n - 2))
        self.slope_error = self.residual_error / math.sqrt(self.sxx)
        self.r_squared = 1 - unexplained / float(y @ y) if y.any() else 0.0

    @property
    def p_value(self) -> float:
        if not self.slope_error:
            return float(self.slope == 0)
        return 2 * float(stdtr(self.n - 2, -abs(self.slope) / self.slope_error))

    def forecast(self, x: float) -> float:
        return float(self.mean + self.slope * (x - self.centre))

    def prediction_error(self, x: float) -> float:
        """The error is s sqrt(1 + 1/n + (x - mean of x)^2 / Sxx), for the residual error s."""
        return self.residual_error * math.sqrt(1 + 1 / self.n + (x - self.centre) ** 2 / self.sxx)

    def forecast_std(self, x: float) -> float:
        """The prediction error times sqrt((n - 2) / (n - 4)): equation 5.1."""
        return self.prediction_error(x) * math.sqrt((self.n - 2) / (self.n - 4))

    def table(self, latest: float | None) -> Table:
        rows: list[list[Entry]] = [
            ["Constant", self.forecast(0)],
            ["Slope", self.slope],
            ["Std error of slope", self.slope_error],
            ["R squared", self.r_squared],
            ["Residual std error", self.residual_error],
            ["p-value of slope", self.p_value],
            ["Mean of ultimates", self.mean],
        ]
        if latest is not None:
            std: Entry = self.forecast_std(latest) if self.n >= FEWEST_MATURE else "infinite"
            rows += [
                ["Forecast", self.forecast(latest)],
                ["Prediction error", self.prediction_error(latest)],
                ["Std deviation of forecast", std],
            ]
        return Table("Regression", {"Figure": Kind.TEXT, "Value": Kind.NUMBER}, rows)


@dataclass(frozen=True)
class SizeForecast:
    """The ultimate lognormal of an open origin's claims."""

    cohort: Cohort
    mature: Sequence[Cohort]
    of_mu: ParameterRegression
    variance: float
    variance_by: str
    no_payment: float

    @property
    def mu(self) -> float:
        return self.of_mu.forecast(self.cohort.current.mu)

    @property
    def mu_std(self) -> float:
        return self.of_mu.forecast_std(self.cohort.current.mu)

    @property
    def mean(self) -> float:
        """The mean is exp(mu + (sigma^2 + v) / 2), for the variance v of the error in mu."""
        return math.exp(self.mu + (self.variance + self.mu_std**2) / 2)


def forecasts(cohorts: Sequence[Cohort]) -> list[SizeForecast]:
    open_cohorts = [cohort for cohort in cohorts if cohort.ultimate is None]
    if not open_cohorts:
        raise InputError("claims has no open origin. Leave the ultimates of those origins blank.")
    origins = [cohort.origin for cohort in open_cohorts]
    for origin in origins:
        if origins.count(origin) > 1:
            raise InputError(f"claims: origin {origin} is open at two ages. Keep only the latest.")
    return [_forecast(cohort, cohorts) for cohort in open_cohorts]


def _forecast(cohort: Cohort, cohorts: Sequence[Cohort]) -> SizeForecast:
    pairs = [(c, c.ultimate) for c in cohorts if c.age == cohort.age and c.ultimate]
    if len(pairs) < FEWEST_MATURE:
        raise ModelError(
            f"claims: origin {cohort.origin} needs {FEWEST_MATURE} mature origins with ultimates "
            f"at age {cohort.age}, and has {len(pairs)}. Add some, or select its sizes in a table "
            "by origin."
        )
    mus = np.array([[c.current.mu, ultimate.mu] for c, ultimate in pairs]).T
    variances = np.array([[c.current.sigma, ultimate.sigma] for c, ultimate in pairs]).T ** 2
    variance, by = float(variances[1].mean()), "mean"
    if np.ptp(variances[0]):
        line = ParameterRegression(*variances)
        on_line = line.forecast(cohort.current.sigma**2)
        if line.p_value < SIGNIFICANCE and on_line > 0:
            variance, by = on_line, "regression"
    no_payment = 1 - sum(ultimate.claims for _, ultimate in pairs) / sum(c.count for c, _ in pairs)
    of_mu = ParameterRegression(mus[0], mus[1], f"claims: mu at age {cohort.age}")
    found = SizeForecast(cohort, [c for c, _ in pairs], of_mu, variance, by, max(no_payment, 0.0))
    if variance + found.mu_std**2 > MOST_SIGMA**2 or abs(found.mu) > 50:
        raise ModelError(
            f"claims: origin {cohort.origin} lies too far from the mature origins for a forecast "
            "to be of use. Check that all amounts are in the same units."
        )
    return found


def forecasts_table(found: Sequence[SizeForecast]) -> Table:
    columns = {
        "Origin": Kind.TEXT,
        "Age": Kind.TEXT,
        "Mature origins": Kind.COUNT,
        "Current mu": Kind.FACTOR,
        "Mu": Kind.FACTOR,
        "Std error of mu": Kind.FACTOR,
        "Sigma squared": Kind.FACTOR,
        "Sigma squared by": Kind.TEXT,
        "Adjusted sigma squared": Kind.FACTOR,
        "Mean": Kind.AMOUNT,
        "CV": Kind.FACTOR,
    }

    def row(f: SizeForecast) -> list[Entry]:
        adjusted = f.variance + f.mu_std**2
        today: list[Entry] = [f.cohort.origin, f.cohort.age, len(f.mature), f.cohort.current.mu]
        cv = math.sqrt(math.expm1(adjusted))
        return [*today, f.mu, f.mu_std, f.variance, f.variance_by, adjusted, f.mean, cv]

    return Table("Ultimate sizes of the open claims", columns, [row(f) for f in found])
