"""Fitting one structure, with its random walks and a noise variance that may change with age."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from xlreserve.errors import InputError
from xlreserve.models.loglinear import LogIncrements, Regression, check_size, least_squares
from xlreserve.models.zehnwirth.structure import (
    KEYS,
    Direction,
    Structure,
    columns_of,
    design,
    parameter_names,
)
from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats

STEEPEST_POWER = 3.0
_LOG_RATIO_BOUNDS = (-12.0, 8.0)
_MOST_ITERATIONS = 40
_ADVICE = (
    "A payment period is an origin plus an age, so the three directions cannot all be free, and "
    "each span needs data of its own. Merge or drop spans, or let a direction be varying."
)


@dataclass(frozen=True)
class Variances:
    power: float = 0.0
    """The noise variance at the k-th age is k to this power times that at the first."""
    ratios: Mapping[int, float] = field(default_factory=dict)
    """The variance of a step over the noise variance, for each varying direction."""


@dataclass(frozen=True, eq=False)
class Specification:
    """A structure, and the observations to fit it to."""

    data: LogIncrements
    axes: tuple[Direction, ...]
    structure: Structure
    cell_weights: Floats

    @cached_property
    def names(self) -> list[str]:
        return parameter_names(self.axes, self.structure)

    @cached_property
    def design(self) -> Floats:
        check_size(self.data.triangle.cumulative.size, len(self.names))
        return design(self.axes, self.structure, (self.data.origin, self.data.age))

    def weights(self, power: float) -> Floats:
        return self.cell_weights * (self.data.age + 1.0) ** -power

    def steps(self, ratios: Mapping[int, float]) -> Floats:
        """The differences between neighbouring varying parameters, scaled to the noise."""
        unit = np.eye(len(self.names))
        rows = [unit[:0]]
        for direction, ratio in ratios.items():
            if len(self.structure[direction]) < 2:
                raise InputError(
                    f"varying: {KEYS[direction]} has fewer than two spans, so nothing can vary. "
                    f"Write {KEYS[direction]}=each, or take it out of varying."
                )
            rows.append(np.diff(unit[columns_of(self.structure, direction)], axis=0) / ratio**0.5)
        return np.vstack(rows)

    def solve(self, variances: Variances) -> Regression:
        steps = self.steps(variances.ratios)
        penalty = steps.T @ steps if len(steps) else None
        weights = self.weights(variances.power)
        return least_squares(
            self.design, self.data.response, self.names, weights, penalty, advice=_ADVICE
        )

    def deviance(self, variances: Variances) -> float:
        """Minus twice the log marginal likelihood (REML), with the best noise variance.

        Up to a constant it is m log(RSS + |D b|^2) + log det(X'WX + D'D) - log det W, plus the log
        variance ratio of each step. D is `steps`, and m counts cells and steps less parameters.
        """
        fit, steps = self.solve(variances), self.steps(variances.ratios)
        squares = fit.rss + float(((steps @ fit.coefficients) ** 2).sum())
        spare = len(self.data) - len(self.names) + len(steps)
        walks = sum((len(self.structure[d]) - 1) * np.log(r) for d, r in variances.ratios.items())
        determinants = walks - 2 * np.log(np.diag(fit.root)).sum() - np.log(fit.weights).sum()
        return float(spare * np.log(max(squares, 1e-20)) + determinants)

    def estimate(self, start: Variances, power: bool, ratios: bool) -> Variances:
        """Estimate the power, the ratios or both. They are rounded, so that text can hold them."""
        varying = list(start.ratios) if ratios else []
        if not (power or varying) or self.solve(start).rss == 0:
            return start

        def at(point: Floats) -> Variances:
            walks = dict(zip(varying, np.exp(point).tolist(), strict=False))
            return Variances(float(point[-1]) if power else start.power, walks or start.ratios)

        def deviance(point: Floats) -> float:
            checkpoint("Estimating variances", 0, 1)
            return self.deviance(at(np.atleast_1d(point)))

        bounds = [_LOG_RATIO_BOUNDS] * len(varying)
        first_guess = [-2.0] * len(varying)
        if power:
            bounds.append((-STEEPEST_POWER, STEEPEST_POWER))
            first_guess.append(0.0)
        if len(bounds) == 1:
            found = scipy.optimize.minimize_scalar(
                deviance, bounds=bounds[0], method="bounded", options={"xatol": 1e-3}
            )
        else:
            found = scipy.optimize.minimize(
                deviance,
                first_guess,
                method="L-BFGS-B",
                bounds=bounds,
                options={"maxiter": _MOST_ITERATIONS, "eps": 1e-5},
            )
        best = at(np.atleast_1d(found.x))
        return Variances(
            _rounded(best.power) if power else start.power,
            {d: _rounded(best.ratios[d]) for d in varying} or start.ratios,
        )


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
