"""Lognormal fits to claim sizes, one by one or in bands."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import log_ndtr, ndtr

from xlreserve.errors import InputError, ModelError
from xlreserve.support.arrays import Floats

MOST_SIGMA = 4.0


@dataclass(frozen=True)
class SizeFit:
    claims: float
    mu: float
    sigma: float
    largest_gap: float
    """The largest gap between the fitted and the observed distribution functions."""


def fit_amounts(amounts: Floats, name: str) -> SizeFit:
    """The mean and the standard deviation (divisor n - 1) of the logs of the amounts above 0."""
    logs = np.sort(np.log(amounts[amounts > 0]))
    if len(logs) < 2 or logs[0] == logs[-1]:
        raise ModelError(f"{name}: a lognormal needs two different amounts above 0 at least.")
    mu, sigma = float(logs.mean()), float(logs.std(ddof=1))
    middles = (np.arange(len(logs)) + 0.5) / len(logs)
    gap = np.abs(ndtr((logs - mu) / sigma) - middles).max() + 0.5 / len(logs)
    return _checked(SizeFit(len(logs), mu, sigma, float(gap)), name)


def fit_bands(lower: Floats, upper: Floats, counts: Floats, name: str) -> SizeFit:
    """Maximum likelihood from the count n of each band, with Phi the normal distribution:

        sum of n ln(Phi((ln upper - mu) / sigma) - Phi((ln lower - mu) / sigma))

    Sizes outside every band are taken to be absent.
    """
    order = np.argsort(lower)
    lower, upper, counts = lower[order], upper[order], counts[order]
    if (faulty := (upper <= lower) | np.append(upper[:-1] > lower[1:], False)).any():
        raise InputError(
            f"{name}: the band from {lower[faulty][0]:,.10g} must end above its start, and not "
            "overlap the next."
        )
    filled = counts > 0
    if filled.sum() < 3:
        raise ModelError(f"{name}: a lognormal needs claims in three bands at least.")
    with np.errstate(divide="ignore"):
        edges = np.log([lower[filled], upper[filled]])
    shares = counts[filled] / counts.sum()
    inner = edges[np.isfinite(edges)]
    found = scipy.optimize.minimize(
        _loss, [inner.mean(), math.log(inner.std())], (edges, shares), jac=True, tol=1e-9
    )
    if not np.abs(found.jac).max() < 1e-5:
        raise ModelError(f"{name}: no lognormal fits these bands. Check their ends and counts.")
    mu, sigma = float(found.x[0]), math.exp(found.x[1])
    observed = np.cumsum(shares) - np.outer([1, 0], shares)
    gap = float(np.abs(ndtr((edges - mu) / sigma) - observed).max())
    return _checked(SizeFit(float(counts.sum()), mu, sigma, gap), name)


def _loss(parameters: Floats, edges: Floats, shares: Floats) -> tuple[float, Floats]:
    """Minus the mean log likelihood at mu and ln sigma, and its gradient."""
    sigma = math.exp(np.clip(parameters[1], -30, 30))
    z = (edges - parameters[0]) / sigma
    # Mirror a band above the median, where the distribution function has no digits left.
    low, high = log_ndtr(np.where(z[0] > 0, -z[::-1], z))
    logs = high + np.log(np.maximum(-np.expm1(low - high), 1e-300))
    slopes = np.exp(np.minimum(-(z**2) / 2 - logs, 300)) / math.sqrt(2 * math.pi)
    by_mu, by_sigma = slopes / sigma, slopes * np.where(np.isfinite(z), z, 0)
    return -float(shares @ logs), np.array([shares @ (d[1] - d[0]) for d in (by_mu, by_sigma)])


def _checked(fit: SizeFit, name: str) -> SizeFit:
    if fit.sigma > MOST_SIGMA:
        raise ModelError(
            f"{name}: the fitted sigma is {fit.sigma:.3g}, too wide for its mean to be of use. "
            "Check for token amounts, such as 0.01, and enter them as 0."
        )
    return fit
