"""Kim's model as a member of the catalogue."""

from collections.abc import Sequence

import numpy as np

from xlreserve.errors import InputError, ModelError
from xlreserve.fitting.base import Check, Fit, parameter_table
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.kim.forecast import Autoregression, AutoregressiveForecast
from xlreserve.models.kim.rectangle import Rectangle, fill_rectangle
from xlreserve.models.kim.recursion import Lags
from xlreserve.models.kim.settings import KimSettings
from xlreserve.models.kim.whiteness import DEFAULT_LAGS, ResidualSeries, all_series, pooled_checks
from xlreserve.notes import warning
from xlreserve.sheet.tables import Entry, Table
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw
from xlreserve.triangle import Triangle

MOST_FUTURE_CELLS = 12_000
_COLLINEAR = 1e-9
_EXACT = 1e-10


class Kim(Fit):
    """A two-dimensional autoregression of the log increments y, per unit of any exposure.

        y(i, j) = c + sum of a_l y(i - l, j) + sum of d_k y(i, j - k) + e,   e ~ N(0, sigma^2).

    The coefficients are fitted by least squares to the triangle filled out by link ratios.

    Kim, "A Generalized Framework for the Stochastic Loss Reserving".
    """

    Settings = KimSettings

    def __init__(self, triangle: Triangle, settings: KimSettings) -> None:
        size = triangle.future.sum() + settings.halving_ages * len(triangle.origins)
        if size > MOST_FUTURE_CELLS:
            raise ModelError(
                f"Kim's model forecasts {MOST_FUTURE_CELLS:,} cells at most (about 150 by 150), "
                f"and this triangle has {size:,}. Use longer periods."
            )
        self.settings = settings
        self.rectangle = rectangle = fill_rectangle(triangle, settings)
        lags = _lags(rectangle, settings)
        self.padded = lags.backcast(rectangle.logs)
        self.model = self._estimate(lags)
        printed = settings.recursion == "printed"
        self.forecast = AutoregressiveForecast(
            self.model, self.padded, rectangle.future, rectangle.exposure, printed
        )

        cells = rectangle.extended.future_cells
        self.paying = rectangle.live[0][cells.origin] & rectangle.live[1][cells.age]
        """The future cells that the autoregression covers. The rest pay nothing."""
        expected = np.zeros(len(cells))
        expected[self.paying] = self.best_estimates(self.forecast)
        super().__init__(triangle, expected, [*rectangle.notes, *self._assumptions()], cells)

    def best_estimates(self, forecast: AutoregressiveForecast) -> Floats:
        return forecast.medians if self.settings.estimator == "median" else forecast.means

    def _estimate(self, lags: Lags) -> Autoregression:
        logs, observed = self.rectangle.logs, self.rectangle.observed
        fitted = observed | self.rectangle.projected
        design = lags.regressors(self.padded, fitted)
        root = _inverse_root(design)
        coefficients = root @ ((design @ root).T @ logs[fitted])
        self.errors = np.full(logs.shape, np.nan)
        self.errors[fitted] = logs[fitted] - design @ coefficients

        self.sigmas = {}
        for name, cells in (("observed", observed), ("all", fitted)):
            sigma = np.sqrt((self.errors[cells] ** 2).sum() / (cells.sum() - len(coefficients)))
            self.sigmas[name] = float(sigma) if sigma > _EXACT else 0.0
        if self.settings.noise == "observed":
            # Projected cells repeat the observed ones, so they add no information.
            root = _inverse_root(design[observed[fitted]])
        sigma = self.sigmas[self.settings.noise]
        self.std_errors = sigma * np.linalg.norm(root, axis=1)
        risk = sigma * root if self.settings.parameter_risk else root[:, :0]
        return Autoregression(lags, coefficients, sigma, risk)

    def _assumptions(self) -> list[str]:
        settings, lags = self.settings, self.model.lags
        down, along = (", ".join(map(str, v)) or "none" for v in (lags.origin, lags.development))
        notes = [
            f"The autoregression has origin_lags={down}; dev_lags={along}. Lags beyond the edge "
            "come from straight lines through the rectangle. Lags count periods, so the same "
            "claims at another grain make another model, with another error.",
            "The noise is measured on observed cells only."
            if settings.noise == "observed"
            else "The noise is measured on projected cells too, as Kim does, which understates it.",
            "The error of the coefficients is allowed for to first order."
            if settings.parameter_risk
            else "The coefficients are taken as known: there is no parameter risk.",
        ]
        if settings.estimator == "median":
            notes.append("The best estimate adds up medians, so it is below the mean.")
        if settings.recursion == "printed":
            caution = (
                "These forecasts repeat the mistake behind Kim's Table 10, which leaves the "
                "constant out of the recursion. Do not reserve on them."
            )
            notes.append(warning("kim-printed-recursion", caution))
        if self.model.sigma == 0:
            notes.append("The model fits every increment exactly, so it can measure no error.")
        return notes

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self.paying.all():
            return self.forecast.draw(rng, size)
        payments = np.zeros((len(self.cells), size))
        payments[self.paying] = self.forecast.draw(rng, size)
        return payments

    def cell_sampler(self, places: Ints) -> Draw:
        if not self.paying[places].all():
            return super().cell_sampler(places)
        return self.forecast.cell_sampler(np.cumsum(self.paying)[places] - 1)

    def variances(self, weights: Floats) -> Floats:
        return self.forecast.variances(weights[:, self.paying])

    def residuals(self) -> Floats:
        rectangle, sigma = self.rectangle, self.sigmas["observed"] or np.nan
        observed = np.where(rectangle.observed, self.errors / sigma, np.nan)
        return rectangle.in_triangle(observed)[:, : len(self.triangle.ages)]

    def residual_series(self, lags: int = DEFAULT_LAGS) -> list[ResidualSeries]:
        """The residuals of the cells that measure the noise, by origin and by age."""
        rectangle = self.rectangle
        counted = rectangle.observed | (self.settings.noise == "all")
        errors = np.where(counted & (self.model.sigma > 0), self.errors, np.nan)
        return all_series(rectangle.extended, rectangle.in_triangle(errors), lags)

    def comparisons(self) -> dict[str, Floats]:
        medians = np.zeros(len(self.cells))
        medians[self.paying] = self.forecast.medians
        return {"Sum of medians": medians}

    def further_columns(self) -> dict[str, Floats]:
        ultimates = link_ratios.complete(self.rectangle.extended, self.rectangle.factors)[:, -1]
        return {**super().further_columns(), "Link ratio ultimate": ultimates}

    def parameters(self) -> Table:
        names = [*self.model.lags.names, "Constant"]
        steps = link_ratios.step_names(self.rectangle.extended)
        rows: list[Sequence[Entry]] = [
            *zip(names, self.model.coefficients, self.std_errors, strict=True),
            ("Sigma, observed cells", self.sigmas["observed"], None),
            ("Sigma, all cells", self.sigmas["all"], None),
            *((f"Factor {s}", f, None) for s, f in zip(steps, self.rectangle.factors, strict=True)),
        ]
        return parameter_table(rows)

    def checks(self) -> list[Check]:
        total = float(self.model.coefficients[:-1].sum())
        projected = self.rectangle.projected.sum()
        return [
            Check(
                "Sum of the lag coefficients",
                total,
                None,
                "Below 1" if total < 1 else "1 or more: shocks do not die away",
            ),
            Check(
                "Share of fitted cells that are projected",
                projected / (projected + self.rectangle.observed.sum()),
                None,
                "Projected cells are smooth, so they flatter the fit",
            ),
            *pooled_checks(self.residual_series()),
        ]


def _lags(rectangle: Rectangle, settings: KimSettings) -> Lags:
    origins, ages = rectangle.logs.shape
    down = settings.origin_lags
    if down is None:
        down = tuple(range(1, min(max(origins // 3, 1), 3) + 1))
    lags = Lags(down, settings.dev_lags)
    if not lags.offsets:
        raise InputError("origin_lags and dev_lags cannot both be none. Give one lag at least.")
    needed = len(lags.offsets) + 3
    if rectangle.observed.sum() < needed:
        raise ModelError(
            f"Kim's model needs {needed} increments above zero for these lags, and has "
            f"{rectangle.observed.sum()}. Use fewer lags, or the calibrated model."
        )
    for key, given, size in (("origin_lags", down, origins), ("dev_lags", lags.development, ages)):
        if max(given, default=0) >= size:
            raise ModelError(
                f"{key}: a lag of {max(given)} reaches outside the triangle, which has {size} "
                "periods with payments in that direction. Use shorter lags, or none."
            )
    return lags


def _inverse_root(design: Floats) -> Floats:
    """R with R R' = (X'X)^-1, where X ends with a constant.

    Lags that repeat each other exactly, as in smooth data, share their weight. Centring them first
    keeps that choice independent of the currency.
    """
    centre = design[:, :-1].mean(axis=0)
    _, sizes, directions = np.linalg.svd(design[:, :-1] - centre, full_matrices=False)
    kept = sizes > _COLLINEAR * np.sqrt(len(design))
    slopes = directions[kept].T / sizes[kept]
    return np.block([[slopes, np.zeros((len(centre), 1))], [-centre @ slopes, len(design) ** -0.5]])
