"""Maximum likelihood for a regression with Doray's errors.

The search starts from least squares, and moves in coordinates that make the design orthonormal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy.special import logsumexp

from xlreserve.errors import ModelError
from xlreserve.models.doray.families import (
    ErrorFamily,
    LocationScale,
    LogGamma,
    LogInverseGaussian,
    log_gamma,
)
from xlreserve.models.loglinear import Regression
from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats

Q_RANGE = (-1.0, 2.0)
"""The range in which q is sought.

The likelihood is so flat in q that it often has no finite maximum.
"""
_MOST_STEPS = 500
_NO_MAXIMUM = (
    "The likelihood's maximum cannot be found for these errors. Use errors=normal, a q nearer 0, "
    "or exclude outlying increments."
)


@dataclass(frozen=True, eq=False)
class LikelihoodEstimate:
    family: ErrorFamily
    start: Regression
    """The least-squares fit of the same design."""
    residuals: Floats
    scale: float

    @cached_property
    def log_likelihood(self) -> float:
        """The log likelihood of the log payments."""
        return float(self.family.log_density(self.residuals, self.scale).sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion. As for least squares, the scale is not counted."""
        return 2 * (len(self.start.coefficients) - self.log_likelihood)

    @cached_property
    def coefficients(self) -> Floats:
        start = self.start
        moved = start.design.T @ (start.residuals - self.residuals)
        return start.coefficients + start.root @ (start.root.T @ moved)

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the coefficients and then the scale, from the observed information."""
        design = self.start.design
        in_r, mixed, in_scale = self.family.curvature(self.residuals, self.scale)
        edge = (design.T @ mixed)[:, None]
        information = np.block([[-(design.T * in_r) @ design, edge], [edge.T, -in_scale.sum()]])
        try:
            root = np.linalg.inv(np.linalg.cholesky(information))
        except np.linalg.LinAlgError:
            raise ModelError(_NO_MAXIMUM) from None
        return root.T @ root


def estimate(start: Regression, family: ErrorFamily) -> LikelihoodEstimate:
    """Maximise the sum of log f(y - X b; scale) over b and the scale. X must hold a constant."""
    if start.variance < 1e-12:
        raise ModelError(
            "The design fits every increment exactly, so there are no errors to give a "
            "distribution to. Use the verrall or calibrated model."
        )
    basis = start.design @ start.root
    if not isinstance(family, LocationScale):
        return _inverse_gaussian(start, basis)
    residuals, scale = start.residuals, float(np.sqrt(np.mean(start.residuals**2)))
    if isinstance(family, LogGamma):
        if abs(family.q) > 1.5:
            # The likelihood falls steeply on one side, so approach a large q by halves.
            nearer = estimate(start, LogGamma(family.q / 2))
            residuals, scale = nearer.residuals, nearer.scale / 1.5
        residuals = _centred(residuals, family.q / scale)
    return _location_scale(start, basis, family, residuals, scale)


def exponential_estimate(start: Regression) -> LikelihoodEstimate:
    """Weibull errors with sigma held at 1."""
    basis, family = start.design @ start.root, LogGamma(1.0)
    first = _centred(start.residuals, 1.0)

    def objective(shift: Floats) -> tuple[float, Floats, Floats]:
        density, slope, curvature = family.standard(first + basis @ shift)
        return density.sum(), basis.T @ slope, -(basis.T * curvature) @ basis

    return LikelihoodEstimate(
        family, start, first + basis @ _newton(objective, np.zeros(basis.shape[1])), 1
    )


def best_log_gamma(start: Regression) -> tuple[float, LikelihoodEstimate]:
    """The most likely q within Q_RANGE, to two decimals, and its fit."""

    def deviance(q: float) -> float:
        return -estimate(start, log_gamma(q)).log_likelihood

    grid = np.linspace(*Q_RANGE, 7)
    best = int(np.argmin([deviance(q) for q in grid]))
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = scipy.optimize.minimize_scalar(deviance, bounds=around, options={"xatol": 1e-3})
    q = round(float(found.x), 2) + 0.0
    return q, estimate(start, log_gamma(q))


def limiting_log_likelihood(start: Regression, sign: int) -> float:
    """The log likelihood as q goes to infinity with that sign.

    The errors then become exponential on one side.
    """
    spread = np.std(start.residuals)
    design, response = start.design, sign * start.residuals / spread
    envelope = scipy.optimize.linprog(design.sum(axis=0), -design, -response, bounds=(None, None))
    if not envelope.success:
        raise ModelError(_NO_MAXIMUM)
    mean_gap = spread * np.mean(design @ envelope.x - response)
    return float(-len(response) * (np.log(mean_gap) + 1))


def _centred(residuals: Floats, rate: float) -> Floats:
    """The residuals shifted to a loggamma's best constant, so that exp(rate r) averages 1."""
    return residuals - (logsumexp(rate * residuals) - np.log(len(residuals))) / rate


def _location_scale(
    start: Regression, basis: Floats, family: LocationScale, residuals: Floats, scale: float
) -> LikelihoodEstimate:
    """Estimate a location-scale family.

    The log likelihood is concave in the coefficients over sigma and 1 over sigma, in which w is
    linear.
    """
    count = len(residuals)
    directions = np.column_stack([basis, residuals / scale])

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        precision = max(point[-1], 1e-100)
        density, slope, curvature = family.standard(directions @ point)
        gradient, information = directions.T @ slope, -(directions.T * curvature) @ directions
        gradient[-1] += count / precision
        information[-1, -1] += count / precision**2
        value = density.sum() + count * np.log(precision) if point[-1] > 0 else -np.inf
        return value, gradient, information

    best = _newton(objective, np.append(np.zeros(basis.shape[1]), 1.0))
    scale /= best[-1]
    return LikelihoodEstimate(family, start, scale * (directions @ best), float(scale))


def _inverse_gaussian(start: Regression, basis: Floats) -> LikelihoodEstimate:
    """Estimate inverse Gaussian errors.

    Lambda has a closed form given the coefficients, so only they are searched for.
    """
    family = LogInverseGaussian()

    def objective(shift: Floats) -> tuple[float, Floats, Floats]:
        r = np.clip(start.residuals + basis @ shift, -100, 100)
        scale = float(family.squares(r).mean())
        gradient = -basis.T @ (np.sinh(r) / scale + 0.5)
        information = (basis.T * np.cosh(r)) @ basis / scale
        through_scale = basis.T @ np.sinh(r) * (np.sqrt(2 / len(r)) / scale)
        # Lambda's response flattens the profile. Far from the maximum that is left out.
        if through_scale @ _solve(information, through_scale) < 1 - 1e-9:
            information -= np.outer(through_scale, through_scale)
        return family.log_density(r, scale).sum(), gradient, information

    residuals = start.residuals + basis @ _newton(objective, np.zeros(basis.shape[1]))
    return LikelihoodEstimate(family, start, residuals, float(family.squares(residuals).mean()))


def _newton(objective: Callable[[Floats], tuple[float, Floats, Floats]], point: Floats) -> Floats:
    """Maximise by damped Newton steps.

    `objective` gives the value, the gradient and minus the Hessian.
    """
    value, gradient, information = objective(point)
    for done in range(_MOST_STEPS):
        checkpoint("Maximising the likelihood", done, _MOST_STEPS)
        step = _solve(information, gradient)
        if gradient @ step < 1e-9:
            return point + step
        for _ in range(80):
            trial = objective(point + step)
            if trial[0] >= value:
                break
            step /= 2
        else:
            break
        point, (value, gradient, information) = point + step, trial
    raise ModelError(_NO_MAXIMUM)


def _solve(information: Floats, vector: Floats) -> Floats:
    """Solve with a slight ridge, as the likelihood can be flat far from its maximum."""
    ridge = np.diag(1e-12 * (np.diag(information) + 1))
    return np.asarray(np.linalg.solve(information + ridge, vector), float)
