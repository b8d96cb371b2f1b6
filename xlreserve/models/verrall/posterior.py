"""The two-way parameters given the data, with the variances that are not given estimated."""

from collections.abc import Sequence
from functools import cached_property
from itertools import count

import numpy as np
import scipy

from xlreserve.errors import InputError, ModelError
from xlreserve.models.loglinear import Lognormals, Regression, least_squares
from xlreserve.models.loglinear.least_squares import compact
from xlreserve.models.loglinear.two_way import ADVICE, TwoWayDesign
from xlreserve.models.verrall.priors import Smoothing, own_priors
from xlreserve.models.verrall.settings import VerrallSettings
from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats

_LEAST_RATIO = 1e-8
"""A variance this small beside the noise stands for 0."""
_NEGLIGIBLE_RATIO = 1e-4
_MOST_DENSE_FORECASTS = 500
_MOST_ROUNDS = 200
_RULES = {
    "marginal": "estimated by marginal likelihood",
    "least-squares": "the residual mean square of the plain two-way model",
    "modal": "RSS/(n+2), Verrall's modal estimate. That makes no allowance for the fitted "
    "parameters, so errors are too small; noise_variance=marginal allows for them",
}


class Posterior:
    """The normal posterior of the effects b in y = X b + e, where e has variance sigma^2.

        precision = X'X / sigma^2 + P + sum of S_k / v_k,
        mean      = precision^-1 (X'y / sigma^2 + P m).

    P and m are the precisions and means of the user's priors, and S_k and v_k the matrix and
    variance of each smoothing. With neither, this is ordinary least squares.
    """

    def __init__(
        self,
        design: TwoWayDesign,
        settings: VerrallSettings,
        smoothings: Sequence[Smoothing] = (),
        default_rule: str = "marginal",
    ) -> None:
        self.design, self.smoothings = design, smoothings
        self._matrix, self._response = compact(design.past()), design.data.response
        gram = self._matrix.T @ self._matrix
        self._gram = gram if isinstance(gram, np.ndarray) else gram.toarray()
        self._means, self._precisions = own_priors(design, settings)
        self._is_plain = not smoothings and not settings.has_priors
        self.rule = settings.noise_variance or default_rule
        for smoothing in smoothings:
            if smoothing.rank == 0:
                raise ModelError(
                    f"The triangle has too few origins or ages for {smoothing.key} to apply to. "
                    "Use the verrall or calibrated model."
                )
        self.noise, *self.variances = self._all_variances().tolist()
        self.regression = self._solve(self.noise, self.variances)

    def forecast(self) -> Lognormals:
        future, fitted = compact(self.design.future(), _MOST_DENSE_FORECASTS), self.regression
        root = fitted.root * np.sqrt(self.noise)
        loadings = future @ root
        factors = None if isinstance(future, np.ndarray) else (future, root)
        if 0 < len(loadings) < loadings.shape[1]:  # The same covariance, from fewer normals.
            loadings, factors = np.asarray(np.linalg.qr(loadings.T, mode="r")).T, None
        location = self.design.data.offset + future @ fitted.coefficients
        return Lognormals(location, loadings, np.full(len(location), self.noise), factors)

    @property
    def notes(self) -> list[str]:
        source = _RULES[self.rule] if isinstance(self.rule, str) else "as given"
        notes = [f"The noise variance is {self.noise:.4g}, {source}."]
        for smoothing, variance in zip(self.smoothings, self.variances, strict=True):
            source = _RULES["marginal"] if smoothing.variance is None else "as given"
            notes.append(f"The {smoothing.title.lower()} is {variance:.4g}, {source}.")
            if smoothing.variance is None and variance == 0:
                notes.append(
                    "At 0 those effects cannot differ between origins at all, which may "
                    f"understate the error. The option {smoothing.key} selects another value."
                )
        if self._precisions.any():
            notes.append(f"Your priors apply to {np.count_nonzero(self._precisions)} parameters.")
        return notes

    @cached_property
    def _plain_variance(self) -> float:
        design = self.design if self._is_plain else TwoWayDesign(self.design.data, ahead=False)
        if design.names == self.design.names:
            return self._least_squares().variance
        return least_squares(design.past(), self._response, design.names, advice=ADVICE).variance

    def _least_squares(
        self, penalty: Floats | None = None, prior_moments: Floats | None = None
    ) -> Regression:
        data = (self._matrix, self._response, self.design.names)
        return least_squares(*data, None, penalty, prior_moments, ADVICE, self._gram)

    def _solve(self, noise: float, variances: Sequence[float]) -> Regression:
        if self._is_plain:
            return self._least_squares()
        smoothing = sum(
            each.matrix / max(variance / noise, _LEAST_RATIO)
            for each, variance in zip(self.smoothings, variances, strict=True)
        )
        own = noise * self._precisions
        return self._least_squares(smoothing + np.diag(own), own * self._means)

    def _all_variances(self) -> Floats:
        """The noise variance, then that of each smoothing."""
        given = [self._fixed_noise(), *(each.variance for each in self.smoothings)]
        values = np.array([np.nan if value is None else value for value in given])
        if self.rule == "modal":
            return self._modal(values)
        return self._most_likely(values) if np.isnan(values).any() else values

    def _fixed_noise(self) -> float | None:
        if not isinstance(self.rule, str):
            return self.rule
        if self._is_plain:
            return self._plain_variance
        if self._plain_variance < 1e-8:
            raise ModelError(
                "The plain two-way model fits every increment exactly, so there is no noise to "
                "weigh priors against. Set noise_variance, or use verrall without priors."
            )
        return None if self.rule == "marginal" else self._plain_variance

    def _modal(self, values: Floats) -> Floats:
        if np.isnan(values).any():
            unknown = " and ".join(each.key for each in self.smoothings if each.variance is None)
            raise InputError(f"noise_variance=modal needs a value for {unknown}.")
        for done in range(_MOST_ROUNDS):
            checkpoint("Estimating variances", done, _MOST_ROUNDS)
            last = values[0]
            values[0] = self._solve(last, values[1:].tolist()).rss / (len(self._response) + 2)
            if abs(values[0] - last) <= 1e-10 * last:
                return values
            if values[0] < 1e-4 * self._plain_variance:
                break
        raise ModelError("The modal noise variance does not settle. Use noise_variance=marginal.")

    def _most_likely(self, values: Floats) -> Floats:
        """Maximise the likelihood with the parameters integrated out (REML)."""
        free = np.isnan(values)
        typical = self._plain_variance if free[0] else values[0]
        values = np.maximum(values, _LEAST_RATIO * typical, where=~free, out=values.copy())
        rounds = count()

        def objective(logs: Floats) -> tuple[float, Floats]:
            checkpoint("Estimating variances", min(next(rounds), _MOST_ROUNDS), _MOST_ROUNDS)
            values[free] = typical * np.exp(logs)
            deviance, gradient = self._deviance(values)
            return deviance, gradient[free]

        bounds = np.log([(1e-3, 1e3), *[(1e-6, 1e7)] * len(self.smoothings)])[free]
        limits = {"ftol": 1e-12, "gtol": 1e-6, "maxfun": _MOST_ROUNDS}
        best = scipy.optimize.minimize(
            objective, np.zeros(free.sum()), jac=True, bounds=bounds, options=limits
        )
        values[free] = typical * np.exp(best.x)
        for place, each in enumerate(self.smoothings, 1):
            if each.variance is not None:
                values[place] = each.variance
            elif values[place] < _NEGLIGIBLE_RATIO * typical:
                values[place] = 0
        return values

    def _deviance(self, values: Floats) -> tuple[float, Floats]:
        """Minus twice the log marginal likelihood, and its gradient in the log variances."""
        noise = values[0]
        fitted = self._solve(noise, values[1:].tolist())
        b, covariance = fitted.coefficients, noise * fitted.root @ fitted.root.T
        counts = np.array([len(self._response), *(each.rank for each in self.smoothings)])
        squares = np.array([fitted.rss, *(b @ each.matrix @ b for each in self.smoothings)])
        traces = [np.vdot(covariance, each.matrix) for each in self.smoothings]
        traces.insert(0, noise * fitted.parameter_count)
        log_determinant = np.log(noise * np.diag(fitted.root) ** 2).sum()
        deviance = counts @ np.log(values) + (squares / values).sum() - log_determinant
        deviance += self._precisions @ (b - self._means) ** 2
        return float(deviance), counts - (squares + traces) / values
