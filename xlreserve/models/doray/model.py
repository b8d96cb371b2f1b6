"""Doray's model as a member of the catalogue."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from xlreserve.errors import InputError
from xlreserve.fitting.base import Check, Criteria, Fit
from xlreserve.fitting.parameter_risk import ParameterRisk
from xlreserve.models.doray import diagnostics
from xlreserve.models.doray.designs import DesignSettings, fit_design
from xlreserve.models.doray.families import NAMED, log_gamma
from xlreserve.models.doray.forecast import ScaleMixture, drawn_scale, fixed_scale
from xlreserve.models.doray.likelihood import Q_RANGE, best_log_gamma, estimate
from xlreserve.models.loglinear import log_increments
from xlreserve.models.loglinear.checks import residual_checks
from xlreserve.sheet.options import between, choice, option
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw
from xlreserve.triangle import Triangle

shape_q = between(-100, 100)
_FEW_INCREMENTS = 20


@dataclass(frozen=True)
class ErrorSettings(DesignSettings):
    errors: str = option(
        choice("normal", "weibull", "loggamma", "logistic", "inversegaussian"),
        "normal",
        "The distribution of the errors.",
    )
    q: float | None = option(
        shape_q,
        None,
        "The loggamma's shape: 0 is normal and 1 is Weibull. The default is the most likely "
        f"between {Q_RANGE[0]:g} and {Q_RANGE[1]:g}.",
    )

    def __post_init__(self) -> None:
        if self.q is not None and self.errors != "loggamma":
            raise InputError(f"q has no effect with errors={self.errors}. Use errors=loggamma.")


@dataclass(frozen=True)
class DoraySettings(ErrorSettings, ParameterRisk):
    estimator: str = option(
        choice("bayes", "ml"),
        "bayes",
        "The best estimate: the predictive mean (bayes), or the mean at the maximum likelihood "
        "parameters (ml), to which the distribution is then scaled.",
    )
    error_scale: str | None = option(
        choice("ml", "corrected"),
        None,
        "The errors' scale in the forecast: by maximum likelihood, with its own uncertainty, or "
        "corrected for the degrees of freedom and held fixed. The default is corrected for the "
        f"two-way design or under {_FEW_INCREMENTS} increments, and otherwise ml.",
    )


class ErrorFit:
    """The regression and its errors, which exist even where a forecast has no finite moments."""

    def __init__(self, triangle: Triangle, settings: ErrorSettings) -> None:
        self.data = log_increments(triangle, settings)
        self.design, start = fit_design(self.data, settings.design)
        self.q, self.q_is_estimated = settings.q, False
        if settings.errors != "loggamma":
            self.estimate = estimate(start, NAMED[settings.errors])
        elif self.q is not None:
            self.estimate = estimate(start, log_gamma(self.q))
        else:
            (self.q, self.estimate), self.q_is_estimated = best_log_gamma(start), True

    @property
    def free_residuals(self) -> Floats:
        """The residuals, with NaN for a cell that has its own parameter and so shows no error."""
        fitted = self.estimate
        return np.where(fitted.start.leverage < 1 - 1e-8, fitted.residuals, np.nan)

    @property
    def normal_scores(self) -> Floats:
        p = self.estimate.family.cdf(self.free_residuals, self.estimate.scale)
        return ndtri(np.clip(p, 1e-15, 1 - 1e-15))


class Doray(Fit):
    """A regression on logs with a choice of errors, by maximum likelihood.

        log(increment(i, j) / exposure(i)) = alpha + beta log j + gamma j + iota t + e,

    at age j and t periods after the first cell; or the two-way design in place of this Hoerl
    curve. The error e follows one of the `families`. A forecast draws the coefficients from their
    asymptotic normal distribution, and then an error for each cell.

    Doray, "IBNR Reserve under a Loglinear Location-Scale Regression Model".
    """

    Settings = DoraySettings

    def __init__(self, triangle: Triangle, settings: DoraySettings) -> None:
        self.settings, self.fitted = settings, ErrorFit(triangle, settings)
        data, future = self.fitted.data, self.fitted.design.future()
        notes = [*data.notes, *self._model_notes()]
        self.plug_in = fixed_scale(self.fitted.estimate, future, data.offset, 1, False).means
        self.forecast = self._forecast(future, notes)
        if not settings.parameter_risk:
            notes.append("The parameters are taken as known, so errors show process risk only.")
        if settings.estimator == "ml":
            self.forecast = self.forecast.centred_on(self.plug_in)
            notes.append("Each cell's distribution is scaled to its maximum likelihood mean.")
        else:
            notes.append("The best estimate is the mean of the distribution that is simulated.")
        super().__init__(triangle, self.forecast.means, notes)

    def _model_notes(self) -> list[str]:
        fitted, q = self.fitted, self.fitted.q
        shape = "an effect for each origin and each age"
        if self.settings.design == "hoerl":
            shape = (
                "a Hoerl curve shared by all origins, and a calendar trend of "
                f"{np.expm1(fitted.estimate.coefficients[3]):.1%} a period that continues into "
                "the future"
            )
        notes = [f"The logs have {self.settings.errors} errors about {shape}."]
        if fitted.q_is_estimated:
            rises = ", and the likelihood rises beyond it (see DORAYPROFILE)"
            edge = rises if q in Q_RANGE else ""
            notes.append(
                f"q is {q:g}, the most likely between {Q_RANGE[0]:g} and {Q_RANGE[1]:g}{edge}. "
                "Its uncertainty is not in the error."
            )
        if q is not None and abs(q) > Q_RANGE[1]:
            notes.append(
                "With q this far from 0 the errors are nearly one-sided, and standard errors from "
                "the observed information are unreliable."
            )
        return notes

    def _forecast(self, future: Floats, notes: list[str]) -> ScaleMixture:
        settings, fitted, data = self.settings, self.fitted.estimate, self.fitted.data
        correction = len(data) / fitted.start.degrees_of_freedom
        has_few_spare_cells = settings.design == "two-way" or len(data) < _FEW_INCREMENTS
        if (settings.error_scale or ("corrected" if has_few_spare_cells else "ml")) == "corrected":
            notes.append(
                f"Variances are n/(n-p) = {correction:.3g} times those of maximum likelihood, to "
                "allow for the fitted parameters. The errors' scale is then taken as known."
            )
            return fixed_scale(fitted, future, data.offset, correction, settings.parameter_risk)
        notes.append(
            "The errors' scale is by maximum likelihood, which runs low; error_scale=corrected "
            f"would raise variances by {correction - 1:.0%}."
        )
        if settings.parameter_risk:
            return drawn_scale(fitted, future, data.offset)
        return fixed_scale(fitted, future, data.offset, 1, False)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.forecast.draw(rng, size)

    def cell_sampler(self, places: Ints) -> Draw:
        return self.forecast.cell_sampler(places)

    def variances(self, weights: Floats) -> Floats:
        return self.forecast.variances(weights)

    def comparisons(self) -> dict[str, Floats]:
        return {} if self.settings.estimator == "ml" else {"Maximum likelihood": self.plug_in}

    def parameters(self) -> Table:
        """The estimates, and for a Hoerl curve their correlations.

        A two-way design has too many of those.
        """
        fitted = self.fitted.estimate
        names = [*self.fitted.design.names, fitted.family.scale_name]
        errors = np.sqrt(np.diag(fitted.covariance))
        shown = names if self.settings.design == "hoerl" else []
        correlations = (fitted.covariance / np.outer(errors, errors))[:, : len(shown)]
        figures = np.column_stack([[*fitted.coefficients, fitted.scale], errors, correlations])
        rows: list[list[Entry]] = [[name, *row] for name, row in zip(names, figures, strict=True)]
        for name, value in (
            ("q", self.fitted.q),
            ("Mean log error", fitted.family.mean(fitted.scale)),
            ("Mean factor", fitted.family.exp_moment(1, fitted.scale)),
            ("Log likelihood", fitted.log_likelihood),
        ):
            if value is not None:
                rows.append([name, value, *[None] * (1 + len(shown))])
        headings = ["Estimate", "Std error", *(f"Correlation with {n.lower()}" for n in shown)]
        columns = {"Parameter": Kind.TEXT, **dict.fromkeys(headings, Kind.NUMBER)}
        return Table("Parameters", columns, rows)

    def residuals(self) -> Floats:
        return self.fitted.data.in_triangle(self.fitted.normal_scores)

    def checks(self) -> Sequence[Check]:
        fitted = self.fitted
        return [
            *residual_checks(fitted.data, fitted.normal_scores),
            *diagnostics.likelihood_checks(fitted.data, fitted.estimate, self.settings.design),
        ]

    def criteria(self) -> Criteria:
        aic = self.fitted.estimate.aic + 2 * self.fitted.q_is_estimated
        return Criteria(self.fitted.data.basis, aic)

    def footprint(self) -> int:
        held = (self.fitted.estimate.start.design, self.forecast.loadings)
        return super().footprint() + sum(array.nbytes for array in held)
