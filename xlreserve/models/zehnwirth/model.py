"""Zehnwirth's model as a member of the catalogue."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.fitting.base import Check, Criteria
from xlreserve.fitting.cell_values import cell_values
from xlreserve.fitting.empty_origins import empty_origins, no_reserve_notes
from xlreserve.models.loglinear import LogIncrements, LognormalFit, Lognormals, log_increments
from xlreserve.models.zehnwirth import diagnostics
from xlreserve.models.zehnwirth.identification import identify, idle_origins, searched_directions
from xlreserve.models.zehnwirth.inflation import FutureTrend
from xlreserve.models.zehnwirth.settings import ZehnwirthSettings
from xlreserve.models.zehnwirth.structure import CALENDAR, KEYS, design
from xlreserve.notes import warning
from xlreserve.sheet.cells import number_text
from xlreserve.sheet.options import between
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import Triangle


class Zehnwirth(LognormalFit):
    """A level for the origin, plus trends along development and calendar time.

        log(increment(i, j) / exposure(i))
            = alpha_i + (gamma_2 + ... + gamma_j) + (iota_2 + ... + iota_t) + e,

    at origin i, age j and payment period t. Each of alpha, gamma and iota is constant over spans.
    The noise e is normal with variance sigma^2 j^power / weight(i, j).

    Zehnwirth, "Probabilistic Development Factor Models with Applications to Loss Reserve
    Variability, Prediction Intervals, and Risk Based Capital".
    """

    Settings = ZehnwirthSettings

    def __init__(self, triangle: Triangle, settings: ZehnwirthSettings) -> None:
        notes: list[str] = []
        self.settings = settings
        self.data, cell_weights = _observations(triangle, settings, notes)
        self.specification, self.variance_parameters = identify(
            self.data, cell_weights, settings, notes
        )
        self.regression = self.specification.solve(self.variance_parameters)
        self.variance = self.regression.variance
        self.future_trend = FutureTrend.of(
            self.specification,
            _future_rule(settings),
            settings.future_inflation_se,
            self.variance_parameters.ratios.get(CALENDAR, 0.0) * self.variance,
        )
        cells = triangle.future_cells
        forecast = self.payments((cells.origin, cells.age))
        notes += self._assumptions()
        super().__init__(self.data, self.regression, self.variance, forecast, notes)

    def payments(self, cells: tuple[Ints, ...]) -> Lognormals:
        """The predictive distribution of any cells, past or future, given as origins and ages."""
        (origin, age), data, fit, trend = cells, self.data, self.regression, self.future_trend
        ahead = np.maximum(data.triangle.calendar[cells] - data.triangle.valuation, 0)
        rows = design(self.specification.axes, self.specification.structure, cells)
        rows += np.outer(ahead, trend.coefficient_weights)
        logs = data.log_exposure[origin] + rows @ fit.coefficients + ahead * trend.chosen
        logs[data.nil_ages[age] | idle_origins(data.triangle)[origin]] = -np.inf
        loadings = np.hstack([rows @ fit.root * np.sqrt(self.variance), trend.loadings(ahead)])
        noise = fit.rss / len(data) if self.settings.divides_by_n else self.variance
        return Lognormals(
            logs, loadings, noise * (age.astype(float) + 1) ** self.variance_parameters.power
        )

    @property
    def definite_options(self) -> dict[str, str]:
        """The options that fix whatever was searched for, estimated or left to a default."""
        pairs = zip(self.specification.axes, self.specification.structure, strict=True)
        options = {axis.key: axis.text(spans) for axis, spans in pairs}
        if self.variance_parameters.power:
            options["variance_power"] = number_text(self.variance_parameters.power)
        if self.variance_parameters.ratios:
            options["varying"] = ", ".join(KEYS[d] for d in self.variance_parameters.ratios)
            options["variance_ratios"] = ", ".join(
                map(number_text, self.variance_parameters.ratios.values())
            )
        rule = self.future_trend.rule
        return options | {"future_inflation": rule if isinstance(rule, str) else number_text(rule)}

    @property
    def inflation(self) -> tuple[float, float]:
        """The future calendar trend and its standard error."""
        trend, fit = self.future_trend, self.regression
        fitted_error = np.sqrt(self.variance) * np.linalg.norm(trend.coefficient_weights @ fit.root)
        value = trend.chosen + trend.coefficient_weights @ fit.coefficients
        return float(value), float(np.hypot(fitted_error, trend.own_error))

    def _assumptions(self) -> list[str]:
        text = "; ".join(f"{key}={value}" for key, value in self.definite_options.items())
        notes = [f"The model is: {text}"]
        if searched_directions(self.settings):
            caution = (
                "A search chose the spans, and the errors take them as known, so the range is too "
                "narrow, as the back-test on real insurers shows. A small change in one cell can "
                "change the spans, and make the answer jump. ZEHNMODEL gives the model as options "
                "to fix or edit."
            )
            notes.append(warning("zehnwirth-searched-trends", caution))
        notes.append(
            self.future_trend.note(*self.inflation, bool(self.specification.structure[CALENDAR]))
        )
        if self.settings.divides_by_n:
            notes.append(
                "As in Zehnwirth's tables, the noise variance of future cells is RSS / N. "
                "process_variance=unbiased uses the larger RSS / (N - P)."
            )
        return notes

    def parameters(self) -> Table:
        fit = self.regression
        errors = fit.std_errors(self.variance)
        rows: list[Sequence[Entry]] = [
            (name, value, error, value / error if error else None)
            for name, value, error in zip(
                self.specification.names, fit.coefficients, errors, strict=True
            )
        ]
        rows.append(("Future inflation", *self.inflation, None))
        others = {"Sigma": np.sqrt(self.variance)}
        if self.variance_parameters.power:
            others["Variance power"] = self.variance_parameters.power
        others |= {
            f"Variance ratio of {KEYS[d]}": r for d, r in self.variance_parameters.ratios.items()
        }
        rows += [(name, value, None, None) for name, value in others.items()]
        figures = dict.fromkeys(("Estimate", "Std error", "t-ratio"), Kind.NUMBER)
        return Table("Parameters", {"Parameter": Kind.TEXT, **figures}, rows)

    @cached_property
    def sspe(self) -> float:
        return diagnostics.sspe(self.specification, self.variance_parameters)

    def criteria(self) -> Criteria:
        return Criteria(self.data.basis, self.regression.aic, self.sspe)

    def checks(self) -> list[Check]:
        return diagnostics.checks(self, self.sspe)


def _future_rule(settings: ZehnwirthSettings) -> float | str:
    if settings.future_inflation is not None:
        return settings.future_inflation
    # One period's trend is too noisy to extend, unless a random walk has smoothed it.
    stepwise = [*map(str.lower, settings.requested[CALENDAR])] == ["each"]
    return "average" if stepwise and KEYS[CALENDAR] not in settings.varying else "latest"


def _observations(
    triangle: Triangle, settings: ZehnwirthSettings, notes: list[str]
) -> tuple[LogIncrements, Floats]:
    """The increments to fit, and their weights."""
    given = cell_values(triangle, "weights", settings.weights, between(1e-6, 1e6, or_zero=True))
    weights = np.nan_to_num(given, nan=1.0)
    early = triangle.calendar <= triangle.valuation - settings.omit_latest
    if not (early & triangle.observed).any():
        raise ModelError(f"omit_latest={settings.omit_latest} leaves nothing to fit. Omit fewer.")
    if settings.weights:
        notes.append(f"The increments at {triangle.name_cells(~np.isnan(given))} are reweighted.")
    if settings.omit_latest:
        notes.append(
            f"The latest {settings.omit_latest} diagonals are left out of the fit, but the "
            "forecast is still of the cells after them."
        )
    dormant = idle_origins(triangle) & ~empty_origins(triangle)
    notes += no_reserve_notes(triangle, dormant, "has stood at zero")
    data = log_increments(triangle, settings, within=early & (weights > 0))
    return data, weights[data.used]
