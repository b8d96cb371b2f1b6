"""Weighted and penalised least squares."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import scipy

from xlreserve.errors import ModelError, join_truncated
from xlreserve.support.arrays import Floats

MAX_DESIGN_VALUES = 12_000_000
_MOST_DENSE_CELLS = 1000
_SINGULAR = 1e-11
"""The least share of a regressor's sum of squares that the others must leave unexplained."""
_EXACT = 1e-20
"""A mean squared residual below this is rounding."""


class NotIdentifiedError(ModelError):
    """The data cannot tell some parameters apart."""


def check_size(cells: int, parameters: int) -> None:
    """Refuse a design that is too large, before it is built."""
    if cells * parameters > MAX_DESIGN_VALUES:
        raise ModelError(
            f"A regression with {parameters:,} parameters on {cells:,} cells is too large. "
            "Use longer periods, or a model with fewer parameters."
        )


def compact(design: Floats, most_dense: int = _MOST_DENSE_CELLS) -> Any:
    """A design that is mostly zeros, as a sparse array if it is large enough to gain by that."""
    if len(design) <= most_dense:
        return design
    places = np.divmod(np.flatnonzero(design != 0), design.shape[1])  # scipy is slower to look
    return scipy.sparse.csr_array((design[places], places), design.shape)


@dataclass(frozen=True, eq=False)
class Regression:
    """A solved regression. An observation's variance is the noise variance over its weight."""

    design: Floats
    """The regressors, which are sparse if they came from `compact`."""
    response: Floats
    weights: Floats
    coefficients: Floats
    root: Floats
    """The coefficients' covariance is the noise variance times `root @ root.T`."""
    penalised: bool
    gram: Floats
    """X'WX, without the penalty."""

    @cached_property
    def fitted(self) -> Floats:
        return self.design @ self.coefficients

    @cached_property
    def residuals(self) -> Floats:
        return self.response - self.fitted

    @cached_property
    def rss(self) -> float:
        """The weighted sum of squared residuals, without the penalty; 0 for an exact fit."""
        total = float(self.weights @ self.residuals**2)
        return total if total > _EXACT * self.weights.sum() else 0.0

    @cached_property
    def leverage(self) -> Floats:
        return self.weights * ((self.design @ self.root) ** 2).sum(axis=1)

    @property
    def parameter_count(self) -> float:
        """The number of parameters.

        Under a penalty it is the effective number: the sum of the leverages.
        """
        if not self.penalised:
            return len(self.coefficients)
        if isinstance(self.design, np.ndarray):
            # Equal but for rounding, which a search for variances magnifies: keep the released sum.
            return float(self.leverage.sum())
        return float(np.vdot(self.root, self.gram @ self.root))

    @property
    def degrees_of_freedom(self) -> float:
        return len(self.response) - self.parameter_count

    @property
    def variance(self) -> float:
        """The noise variance: the residual sum of squares over its degrees of freedom."""
        if self.degrees_of_freedom < 1e-6:
            raise ModelError(
                f"The model has as many parameters as increments to fit ({len(self.response)}), "
                "so nothing is left to measure its error. Give it more data, or use the "
                "calibrated model."
            )
        return self.rss / self.degrees_of_freedom

    @property
    def aic(self) -> float | None:
        """Akaike's criterion for normal errors, not counting the noise variance.

        An exact fit has none.
        """
        if self.rss == 0:
            return None
        count = len(self.response)
        deviance = count * (np.log(2 * np.pi * self.rss / count) + 1) - np.log(self.weights).sum()
        return float(deviance + 2 * self.parameter_count)

    def std_errors(self, variance: float) -> Floats:
        return np.sqrt(variance * (self.root**2).sum(axis=1))

    def standardised(self, variance: float) -> Floats:
        """Each residual over its own standard deviation; NaN where the fit must be exact."""
        spread = variance * (1 - self.leverage) / self.weights
        free = (self.leverage < 1 - 1e-8) & (spread > 0)
        return np.where(free, self.residuals, np.nan) / np.sqrt(np.where(free, spread, 1))


def least_squares(
    design: Floats,
    response: Floats,
    names: Sequence[str],
    weights: Floats | None = None,
    penalty: Floats | None = None,
    prior_moments: Floats | None = None,
    advice: str = "Widen window, exclude less, or use a model with fewer parameters.",
    gram: Floats | None = None,
) -> Regression:
    """Minimise sum(weights * residuals^2) + b' penalty b - 2 b' prior_moments.

    Weights are above zero. `penalty` is a prior's precision times the noise variance, and
    `prior_moments` is that times the prior's mean. `names` (one for each column) and `advice` word
    the refusal of a model that is not identified. A caller that tries many penalties can give
    `gram`, which is X'WX.
    """
    weighted = design.T if weights is None else design.T * weights
    weights = np.ones(len(response)) if weights is None else weights
    gram = weighted @ design if gram is None else gram
    moments = weighted @ response
    if prior_moments is not None:
        moments = moments + prior_moments
    root = _inverse_root(gram if penalty is None else gram + penalty, names, advice)
    coefficients = root @ (root.T @ moments)
    if penalty is None:
        # One refinement wins back the digits that the normal equations lose.
        coefficients += root @ (root.T @ (weighted @ (response - design @ coefficients)))
    return Regression(design, response, weights, coefficients, root, penalty is not None, gram)


def _inverse_root(gram: Floats, names: Sequence[str], advice: str) -> Floats:
    """An upper triangular R with R R' equal to the inverse of `gram`."""
    size = np.sqrt(np.diag(gram))
    size[size == 0] = 1
    scaled = gram / np.outer(size, size)
    upper, failed = scipy.linalg.lapack.dpotrf(scaled)
    if failed or np.diag(upper).min() ** 2 < _SINGULAR:
        values, vectors = np.linalg.eigh(scaled)
        involved = np.abs(vectors[:, values <= max(values[0], _SINGULAR)]).max(axis=1) > 1e-6
        culprits = join_truncated(compress(names, involved))
        raise NotIdentifiedError(
            f"The model is not identified: the increments used do not determine {culprits}. "
            f"{advice}"
        )
    return scipy.linalg.lapack.dtrtri(upper)[0] / size[:, None]
