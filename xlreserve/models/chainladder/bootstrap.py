"""Resampling the past increments of an over-dispersed Poisson triangle.

England and Verrall, "Analytic and Bootstrap Estimates of Prediction Errors in Claims Reserving": an
increment has mean m, from the chain ladder, and variance scale * |m|.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from xlreserve.errors import ModelError, join_truncated
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.models.chainladder import link_ratios
from xlreserve.support.arrays import Floats, Mask
from xlreserve.support.cache import fingerprint
from xlreserve.support.streams import drawn_once
from xlreserve.triangle import Triangle

MAX_PAST_CELLS = 20_000
_MOST_CELLS_BY_DENSE_SUMS = 300


class Resampler:
    """A source of pseudo-increments m + r sqrt(|m|), with Pearson residuals r resampled.

    The residual of an increment X is (X - m) / sqrt(|m|), and the scale is the sum of their
    squares over the degrees of freedom.
    """

    def __init__(self, triangle: Triangle, used: Mask, alpha: int, window: int | None) -> None:
        """Fit the model by volume. The refits average with the real triangle's weights."""
        factors = link_ratios.volume_weighted_factors(triangle, used, wanted=False)
        self.triangle, self.factors = triangle, factors
        past = ~triangle.future
        if past.sum() > MAX_PAST_CELLS:
            raise ModelError(
                f"The bootstrap takes {MAX_PAST_CELLS:,} past cells at most. Use mack."
            )
        if (factors <= 0).any():
            names = np.array(link_ratios.step_names(triangle))[factors <= 0]
            raise ModelError(
                f"The link ratio for ages {join_truncated(names)} is not above 0, so the bootstrap "
                "has no pattern to fit. Use exclude, or the calibrated model."
            )
        growth = np.concatenate([[1.0], np.cumprod(factors)])
        cumulative = np.outer(triangle.latest / growth[triangle.latest_age], growth)
        self.fitted = np.diff(cumulative, axis=1, prepend=0.0) * past
        self.origin, self.age = np.nonzero(self.fitted)
        starts = triangle.cumulative[:, :-1]
        self.weights = np.where(used, link_ratios.amount_weights(starts, alpha), 0)
        self.volumes = (self.weights * cumulative[:, :-1]).sum(axis=0, where=used)
        self._is_sparse = alpha == 1 and len(self.origin) > _MOST_CELLS_BY_DENSE_SUMS

        # A used ratio brings the increment that it ends at; the first age has no ratio.
        first = DataSelection(window).used_increments(triangle)[:, 0]
        counted = np.column_stack([first, used])
        counted &= self.fitted != 0
        self.df = int(counted.sum() - counted.any(axis=0).sum() - counted.any(axis=1).sum() + 1)
        if triangle.future.any() and (self.df < 1 or not counted.any()):
            raise ModelError(
                "The bootstrap needs more increments than it has parameters, one for each origin "
                "and age. Widen window, or use the calibrated model. For an estimate with no "
                "range, select every factor."
            )
        self.residuals = np.full(triangle.shape, np.nan)
        misses = (triangle.incremental - self.fitted)[counted]
        self.residuals[counted] = misses / np.sqrt(np.abs(self.fitted[counted]))
        self.scale = float(np.sum(self.residuals[counted] ** 2)) / max(self.df, 1)
        pool = self.residuals[counted] if counted.any() else np.zeros(1)
        self.pool = (pool - pool.mean()) * np.sqrt(self.scale) / (pool.std() or 1.0)
        """The residuals, centred and scaled for degrees of freedom to a variance of the scale."""

    @cached_property
    def loadings(self) -> Floats:
        """How each step's start, its deviation and each latest amount move with a residual."""
        steps = np.arange(len(self.factors))[:, None]
        weights = self.weights[self.origin].T
        before = weights * (self.age <= steps)
        deviation = weights * (self.age <= steps + 1) - self.factors[:, None] * before
        latest = self.origin == np.arange(len(self.fitted))[:, None]
        roots = np.sqrt(np.abs(self.fitted[self.origin, self.age]))
        return np.vstack([before, deviation, latest]) * roots

    @cached_property
    def _sparse_loadings(self) -> Any:
        """The loadings of each step's start less the last's, its increments and the latest amounts.

        If the weights are by volume, each residual is in four of these at most.
        """
        origin, age, steps = self.origin, self.age, len(self.factors)
        weights = np.pad(self.weights, ((0, 0), (1, 1)))  # by the age that a step arrives at
        changes, cells = np.diff(weights, axis=1)[:, :steps], np.arange(len(origin))
        earlier, step = np.nonzero((changes != 0)[origin] & (age[:, None] < np.arange(steps)))
        starts, arrives = age < steps, age > 0
        entries = [
            (weights[origin, age + 1][starts], age[starts], cells[starts]),
            (changes[origin[earlier], step], step, earlier),
            (weights[origin, age][arrives], steps + age[arrives] - 1, cells[arrives]),
            (np.ones(len(cells)), 2 * steps + origin, cells),
        ]
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        values *= np.sqrt(np.abs(self.fitted[origin, age]))[columns]
        shape = (2 * steps + len(self.fitted), len(cells))
        return scipy.sparse.csc_array((values, (rows, columns)), shape=shape)

    def _sums(self, residuals: Floats) -> list[Floats]:
        """The product `loadings @ residuals`, in its three parts."""
        parts = [len(self.factors), 2 * len(self.factors)]
        if not self._is_sparse:
            return np.split(self.loadings @ residuals, parts)
        changes, increments, latest = np.split(self._sparse_loadings @ residuals, parts)
        before = np.cumsum(changes, axis=0)
        return [before, increments + (1 - self.factors[:, None]) * before, latest]

    @cached_property
    def _key(self) -> bytes:
        """A key that is equal for the models that resample one triangle in the same way."""
        return fingerprint(self.pool, self.fitted, self.weights, self.factors, self.triangle.latest)

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Mask]:
        """Each trial's change in the factors, its latest amounts, and where a factor broke down."""
        return drawn_once(rng, (self._key, size), lambda: self._draw(rng, size))

    def _draw(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Mask]:
        picks = rng.integers(len(self.pool), size=(len(self.origin), size), dtype=np.uint16)
        before, deviation, latest = self._sums(self.pool.take(picks))
        before += self.volumes[:, None]
        broken = before * self.volumes[:, None] <= 0
        changes = deviation / np.where(broken, np.inf, before)
        return (
            changes,
            latest + self.triangle.latest[:, None],
            broken & (self.volumes != 0)[:, None],
        )

    def estimation_variances(self, by_factor: Floats, by_latest: Floats) -> Floats:
        """The variances by the delta method, for sums with these derivatives."""
        slopes = np.hstack([by_factor / np.where(self.volumes, self.volumes, np.inf), by_latest])
        return self.scale * ((slopes @ self.loadings[len(self.factors) :]) ** 2).sum(axis=1)

    def notes(self) -> list[str]:
        triangle, notes = self.triangle, []
        if (negative := triangle.incremental < 0).any():
            notes.append(f"The negative increments at {triangle.name_cells(negative)} are kept.")
        if (self.fitted < 0).any():
            notes.append(
                f"The expected increment is negative at {triangle.name_cells(self.fitted < 0)}, "
                "which a Poisson cannot be. Its variance is taken from its size."
            )
        unexplained = (self.fitted == 0) & (np.nan_to_num(triangle.incremental) != 0)
        if unexplained.any():
            notes.append(
                f"The movements at {triangle.name_cells(unexplained)} have an expected value of 0, "
                "so they have no residual and add nothing to the error."
            )
        return notes
