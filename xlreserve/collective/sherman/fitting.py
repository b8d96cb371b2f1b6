"""Fitting Sherman's curves to an exact aggregate or to a sample of totals."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import ndtr, ndtri

from xlreserve.collective.methods.exact import ExactTotal
from xlreserve.collective.sherman.curves import FORMS, Curve, Half, parameter_count
from xlreserve.distributions import Distribution
from xlreserve.distributions.families import normal_density
from xlreserve.errors import DomainError, ModelError
from xlreserve.sheet.options import choice, option
from xlreserve.support.arrays import Floats, Mask

LEAST_SAMPLE = 200
MOST_SIGMA = 5.0
_PERCENTILES = np.arange(1, 100) / 100
_TAIL_LEVELS = np.append(np.arange(991, 1000) / 1000, 0.9995)
_MOST_ON_ATOMS = 1e-3


@dataclass(frozen=True)
class ShermanOptions:
    form: str | None = option(
        choice(*FORMS),
        None,
        "Sherman's curve. By default a distribution uses four, and a table of fits shows them all.",
    )
    criterion: str | None = option(
        choice("density", "log-density"),
        None,
        "Least squares on the density at percentiles 1 to 99 (Sherman's way, and the default for a "
        "table of fits), or on its logarithm out to 99.95% (the default for method=sherman).",
    )


def fitted_levels(criterion: str) -> Floats:
    return _PERCENTILES if criterion == "density" else np.append(_PERCENTILES, _TAIL_LEVELS)


@dataclass(frozen=True, eq=False)
class Target:
    """The density of ln(total) at some of its percentiles."""

    levels: Floats
    logs: Floats
    densities: Floats
    sigma: float
    chance_of_zero: float = 0.0

    def __post_init__(self) -> None:
        if self.sigma > MOST_SIGMA:
            raise ModelError(
                f"The logarithm of the total has a standard deviation of {self.sigma:.3g}. "
                f"Sherman's curves can be fitted up to {MOST_SIGMA:g}."
            )

    @property
    def log_median(self) -> float:
        return float(self.logs[self.levels == 0.5][0])

    @property
    def z(self) -> Floats:
        return np.abs(self.logs - self.log_median) / self.sigma

    def side(self, half: str) -> Mask:
        """The points that lie in this half. The median belongs to both halves."""
        return {"Lower": self.levels <= 0.5, "Upper": self.levels >= 0.5}.get(half, self.levels > 0)


def target_of_total(total: ExactTotal, levels: Floats) -> Target:
    """The density of ln(total) at ln x is x f(x), for the total's density f above zero."""
    book = total.book
    zero = book.chance_of_zero
    if not book.paying_lines or (not book.mixing and book.chance_of_atoms > _MOST_ON_ATOMS):
        raise ModelError(
            "Sherman's curves need a total with a density, but this one often falls on exact "
            "amounts, such as a limit. Use the default method."
        )
    amounts = total.quantile(zero + (1 - zero) * levels)
    densities = amounts * total.density(amounts) / (1 - zero)
    return Target(levels, np.log(amounts), densities, _sigma_of_log(total), zero)


def _sigma_of_log(total: ExactTotal) -> float:
    """The standard deviation of ln(total).

    It comes by quadrature over normal scores, carrying the percentiles on in a straight line.
    """
    zero, step = total.book.chance_of_zero, 0.1
    scores = np.linspace(-8, 8, 161)
    known = scores[(1 - zero) * ndtr(-np.abs(scores)) > 1.2e-6]
    if len(known) < 40:
        raise ModelError("The total is almost always zero, so Sherman's curves cannot be fitted.")
    logs = np.log(total.quantile(zero + (1 - zero) * ndtr(known)))
    values = np.interp(scores, known, logs)
    values += np.maximum(scores - known[-1], 0) * (logs[-1] - logs[-2]) / step
    values += np.minimum(scores - known[0], 0) * (logs[1] - logs[0]) / step
    weights = normal_density(scores) * step
    return math.sqrt(weights @ (values - weights @ values) ** 2)


def target_of_sample(totals: Floats, levels: Floats) -> Target:
    """The density at the normal score z is phi(z) / q'(z), where q is the normal probability plot.

    Its slope q' comes from a local quadratic with biweights, of half-width 3 n^(-1/7).
    """
    logs = np.sort(np.log(totals[totals > 0]))
    if (size := len(logs)) < LEAST_SAMPLE:
        raise DomainError(f"sample needs {LEAST_SAMPLE} totals above zero at least, not {size}.")
    if len(np.unique(logs)) < 100 or np.max(np.unique_counts(logs).counts) > 0.05 * size:
        raise ModelError("sample repeats the same amounts too often to have a density to fit.")
    levels = levels[(levels <= 0.99) | ((1 - levels) * size >= 10 - 1e-6)]
    scores, width = ndtri((np.arange(size) + 0.5) / size), 3 * size ** (-1 / 7)
    slopes = []
    for centre in ndtri(levels):
        near = slice(*np.searchsorted(scores, [centre - width, centre + width]))
        gaps = (scores[near] - centre) / width
        powers = np.vander(gaps, 3, increasing=True)
        weighted = powers.T * (1 - gaps**2) ** 2
        slopes.append(np.linalg.solve(weighted @ powers, weighted @ logs[near])[1] / width)
    if min(slopes) <= 0:
        raise ModelError("sample is too uneven to have a smooth density. Give more totals.")
    densities = normal_density(ndtri(levels)) / np.array(slopes)
    sigma = float(logs.std(ddof=1))
    percentiles = np.quantile(logs, levels, method="hazen")
    return Target(levels, percentiles, densities, sigma, 1 - size / len(totals))


def fit_curve(target: Target, form: str, criterion: str) -> Curve:
    """Fit a curve: the two-parameter form whole, and the others one half at a time."""
    lower, upper = (
        _fit_half(target, "Both" if form == "two" else half, form, criterion)
        for half in ("Lower", "Upper")
    )
    return Curve(math.exp(target.log_median), target.sigma, lower, upper, target.chance_of_zero)


def _fit_half(target: Target, half: str, form: str, criterion: str) -> Half:
    """Least squares on the density or on its logarithm. Four parameters get two starts."""
    z, actual = target.z[target.side(half)], target.densities[target.side(half)]
    peak, count = float(actual[np.argmin(z)]), parameter_count(form)

    def misfit(x: Floats) -> Floats:
        curve = Half(form, *x)
        if criterion == "density":
            return curve.density(z) - actual / peak
        return math.log(curve.a) - curve.drop(z) - np.log(actual / peak)

    lowest, highest = [1e-3, 1e-3, -20, 0][:count], [1e3, 1e3, 20, 10][:count]
    fits = [
        scipy.optimize.least_squares(
            misfit, [1, 0.5, 0.05, d][:count], bounds=(lowest, highest), ftol=1e-12, gtol=1e-12
        )
        for d in ((0.2, 1.0) if count == 4 else (0.0,))
    ]
    a, *rest = min(fits, key=lambda fit: fit.cost).x.tolist()
    return Half(form, a * peak, *(0.0 if abs(value) < 1e-7 else value for value in rest))


def measures(target: Target, half: str, curve: Half) -> tuple[float, float, float]:
    """R squared, then the average and the largest of |fitted / actual - 1|."""
    actual = target.densities[target.side(half)]
    fitted = curve.density(target.z[target.side(half)])
    errors = np.abs(fitted / actual - 1)
    r_squared = 1 - np.sum((fitted - actual) ** 2) / np.sum((actual - actual.mean()) ** 2)
    return float(r_squared), float(errors.mean()), float(errors.max())


def approximate(total: ExactTotal, options: ShermanOptions) -> Distribution:
    if math.isinf(total.mean()):
        raise ModelError("method=sherman cannot show an infinite mean. Use the default method.")
    criterion = options.criterion or "log-density"
    target = target_of_total(total, fitted_levels(criterion))
    return fit_curve(target, options.form or "four", criterion).distribution()
