"""What Clark's model and the GLM share: increments with a level by origin and a pattern by age."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.sparse import csr_array

from xlreserve.distributions import Distribution, Lognormal, matching_moments
from xlreserve.errors import ModelError, join_truncated
from xlreserve.fitting.base import Check, Fit
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.notes import warning
from xlreserve.simulation import Trials
from xlreserve.support.arrays import Floats, Ints, Mask, ratio_or_zero
from xlreserve.support.streams import Draw
from xlreserve.triangle import FutureCells, Triangle

_DOMINANT_SHARE = 0.5
_FEWEST_TO_DOMINATE = 15


@dataclass(frozen=True)
class IncrementSelection(DataSelection):
    excludes_ratios: ClassVar[bool] = False


@dataclass(frozen=True, eq=False)
class QuasiLikelihoodEstimate:
    """The mean of origin i's increment at age j is levels[i] * pattern[j]."""

    levels: Floats
    pattern: Floats
    """The pattern by age, which may run past the triangle's last age."""
    root: Floats
    """Rows for the log levels, then the log pattern. scale * root @ root.T is their covariance."""
    used: Mask
    """The increments that were fitted."""


class QuasiLikelihoodFit(Fit):
    """Independent increments with mean m and variance phi m^p.

    phi is Pearson's chi-square over its degrees of freedom. By the delta method, a sum of payments
    with weights w has the squared prediction error

        phi sum(w^2 m^p) + (w m)' V (w m),

    where V is the covariance of the log means. Percentiles are a lognormal's. In a trial, the
    means are lognormal and each payment is a gamma, with the same two variances in each cell.

    England and Verrall, "Stochastic Claims Reserving in General Insurance".
    """

    default_trials = 20_000

    def __init__(
        self,
        triangle: Triangle,
        estimate: QuasiLikelihoodEstimate,
        power: float,
        notes: Iterable[str],
        cells: FutureCells,
    ) -> None:
        self.estimate, self.power = estimate, power
        used, (origins, ages) = estimate.used, triangle.shape
        means = np.outer(estimate.levels, estimate.pattern[:ages])[used]
        self.pearson = np.full(triangle.shape, np.nan)
        self.pearson[used] = (triangle.incremental[used] - means) / means ** (power / 2)
        self.df = int(used.sum()) - estimate.root.shape[1]
        self.scale = float(np.nansum(self.pearson**2)) / self.df
        self.root = np.sqrt(self.scale) * estimate.root

        effects = np.column_stack([cells.origin, origins + cells.age])
        self.design = csr_array(
            (np.ones(effects.size), effects.ravel(), 2 * np.arange(len(cells) + 1)),
            shape=(len(cells), len(self.root)),
        )
        """The matrix that adds each cell's log level and log pattern."""
        covariance = self.root @ self.root.T
        self.log_variances = covariance[effects[:, :, None], effects[:, None, :]].sum(axis=(1, 2))
        expected = estimate.levels[cells.origin] * estimate.pattern[cells.age]
        super().__init__(triangle, expected, notes, cells)
        self.notes += (
            f"The scale is {self.scale:,.6g}. Standard errors are analytic, to first order. "
            "Percentiles are those of a lognormal with that error, unless trials or seed is given.",
            *self._dominant_cell_notes(),
        )

    def variances(self, weights: Floats) -> Floats:
        slopes = (self.design.T @ (weights * self.expected).T).T
        process = self.scale * weights**2 @ self.expected**self.power
        return process + ((slopes @ self.root) ** 2).sum(axis=1)

    def closed_form(self, weights: Floats) -> Distribution:
        mean, error = float(weights @ self.expected), math.sqrt(self.variances(weights[None])[0])
        if error > 0 and weights.min() >= 0:
            return Lognormal.from_moments(mean, error)  # No payment of these models is negative.
        return matching_moments(mean, error)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self._payments(rng, size, self.expected, self.log_variances, self.design)

    def cell_sampler(self, places: Ints) -> Draw:
        chosen = self.expected[places], self.log_variances[places], self.design[places]
        return lambda rng, size: self._payments(rng, size, *chosen)

    def _payments(
        self,
        rng: np.random.Generator,
        size: int,
        expected: Floats,
        log_variances: Floats,
        design: csr_array,
    ) -> Floats:
        if self.scale == 0:
            return np.repeat(expected[:, None], size, axis=1)
        # The exponential of a normal with the first-order variance explodes in a thin column.
        variances = np.maximum(log_variances, 1e-300)[:, None]
        spreads = np.log1p(variances)
        logs = design @ (self.root @ rng.standard_normal((self.root.shape[1], size)))
        logs *= np.sqrt(spreads / variances)
        logs -= spreads / 2
        units = self.scale * expected ** (self.power - 1)
        shapes = ratio_or_zero(expected, units)
        return rng.standard_gamma(shapes[:, None] * np.exp(logs, out=logs)) * units[:, None]

    def trial_notes(self, trials: Trials) -> Sequence[str]:
        totals = trials.run(lambda rng, size: self.draw(rng, size).sum(axis=0))
        analytic = np.sqrt(self.variances(np.ones((1, len(self.cells))))[0])
        return [
            f"Before any adjustment, the total has a simulated standard error of "
            f"{totals.std(ddof=1):,.2f} and an analytic one of {analytic:,.2f}."
        ]

    def residuals(self) -> Floats:
        return self.pearson / np.sqrt(self.scale or np.nan)

    def checks(self) -> Sequence[Check]:
        reading = f"Pearson's chi-square over {self.df} degrees of freedom."
        return [Check("Scale", self.scale, None, reading)]

    def log_errors(self) -> Floats:
        """The standard errors of the log levels, then of the log pattern."""
        return np.linalg.norm(self.root, axis=1)

    def _dominant_cell_notes(self) -> list[str]:
        squares = np.nan_to_num(self.pearson**2)
        if self.df < _FEWEST_TO_DOMINATE or squares.max() <= _DOMINANT_SHARE * squares.sum():
            return []
        origin, age = np.argwhere(squares == squares.max())[0]
        return [
            warning(
                "increment-dominates-scale",
                f"One increment makes up {squares.max() / squares.sum():.0%} of the scale, and so "
                "sets the width of the range. To leave it out, give "
                f"exclude={IncrementSelection.exclusion(self.triangle, origin, age)}.",
                (self.triangle.origins[origin], self.triangle.ages[age]),
            )
        ]


def inverse_root(information: Floats) -> Floats:
    """R such that R @ R.T is the inverse. It raises LinAlgError unless that is a covariance."""
    diagonal = np.diag(information)
    if not (np.isfinite(information).all() and (diagonal > 0).all()):
        raise np.linalg.LinAlgError
    sizes = np.sqrt(diagonal)
    return (
        np.linalg.inv(np.linalg.cholesky(information / np.outer(sizes, sizes))).T / sizes[:, None]
    )


def require_levels(triangle: Triangle, used: Mask) -> None:
    """Refuse if an open origin with losses has no increment to give it a level."""
    bare = triangle.future.any(axis=1) & ~used.any(axis=1)
    bare &= triangle.cumulative.any(axis=1, where=triangle.observed)
    if bare.any():
        raise ModelError(
            f"Origin {join_truncated(np.array(triangle.origins)[bare])} has no increment in use to "
            "estimate its level from. Leave out fewer, or use a model of link ratios."
        )


def no_level_notes(triangle: Triangle, origins: Mask) -> list[str]:
    """Warn of origins whose increments in use add up to 0 or less, although they have moved."""
    moved = origins & (triangle.latest != 0)
    note = (
        f"The increments in use of origin {join_truncated(np.array(triangle.origins)[moved])} add "
        "up to 0 or less, which the model cannot fit. It gets no reserve and no error."
    )
    return (
        [warning("nonpositive-origin-omitted", note, triangle.origins_where(moved))]
        if moved.any()
        else []
    )


def require_freedom(used: Mask, parameters: int, model: str) -> None:
    if not used.any():
        raise ModelError(f"The {model} model needs increments that add up to more than 0.")
    if used.sum() <= parameters:
        raise ModelError(
            f"The {model} model has {parameters} parameters here, and only {used.sum()} increments "
            "that it can fit. Leave out fewer, or use the calibrated model."
        )
