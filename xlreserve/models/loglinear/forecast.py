"""Future payments that are jointly lognormal."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
import scipy

from xlreserve.errors import ModelError
from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw, shared_normals

NO_PAYMENT = -1e300
"""This stands for a log of minus infinity in a matrix product, where that could give NaN."""
_BLOCK = 256
_MAX_LOG_VARIANCE = 50.0
_MAX_LOG_MEAN = 250.0

Blocks: TypeAlias = Callable[[slice, slice], Floats]
"""A function that gives one block of a symmetric matrix of cells by cells."""


@dataclass(frozen=True, eq=False)
class Lognormals:
    """The logs are `location + loadings @ z + sqrt(process) * e`, with z and e standard normal.

    Each column of `loadings` is one source of parameter risk, which all cells share. For a
    regression it is `future_design @ root * sqrt(variance)`; stack further columns for
    parameters that the data do not estimate, such as future inflation.
    """

    location: Floats
    """The mean of each cell's log, which is minus infinity for a cell with no payment."""
    loadings: Floats
    process: Floats
    """Each cell's own log variance."""
    factors: tuple[Any, Floats] | None = None
    """A sparse design and a root whose product is `loadings`, where that is quicker to use."""

    def covariances(self, a: slice, b: slice) -> Floats:
        """A block of the covariance of the logs' parameter risk, `loadings @ loadings.T`."""
        return self._products(a, b) if self.factors else self.loadings[a] @ self.loadings[b].T

    @cached_property
    def _products(self) -> Blocks:
        assert self.factors
        design, root = self.factors
        return _sparse_products(design, root @ root.T)

    @cached_property
    def parameter_variance(self) -> Floats:
        return np.einsum("ij,ij->i", self.loadings, self.loadings)

    @cached_property
    def means(self) -> Floats:
        variance = self.parameter_variance + self.process
        logs = self.location + variance / 2
        if np.any(variance > _MAX_LOG_VARIANCE) or np.any(logs > _MAX_LOG_MEAN):
            raise ModelError(
                "The forecast logs are so large or so uncertain that the mean payment has no "
                "meaning. Exclude outlying increments, or use a model with fewer parameters."
            )
        return np.exp(logs)

    def scaled(self, scales: Floats) -> "Lognormals":
        """A copy in which each cell's loadings are multiplied by its scale."""
        factors = self.factors and (
            scipy.sparse.diags_array(scales) @ self.factors[0],
            self.factors[1],
        )
        return replace(self, loadings=self.loadings * scales[:, None], factors=factors)

    def with_common(self, loading: float) -> "Lognormals":
        """A copy with one more source of risk, which moves every cell alike."""
        column = np.full((len(self.location), 1), loading)
        factors = self.factors and (
            scipy.sparse.hstack([self.factors[0], column], "csr"),
            scipy.linalg.block_diag(self.factors[1], 1),
        )
        return replace(self, loadings=np.hstack([self.loadings, column]), factors=factors)

    def centred_on(self, means: Floats) -> "Lognormals":
        """The same log covariance, with each cell scaled to the given mean."""
        with np.errstate(divide="ignore"):
            location = np.log(means) - (self.parameter_variance + self.process) / 2
        return replace(self, location=location)

    @cached_property
    def _spread(self) -> Floats:
        """The standard deviation of each cell's own log.

        It is one number where that will do, as numpy multiplies faster by one.
        """
        spread = np.sqrt(self.process)[:, None]
        return spread[:1] if (spread == spread[:1]).all() else spread

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self._payments(rng, shared_normals(rng, len(self.location), size))

    def cell_sampler(self, places: Ints) -> Draw:
        """A sampler of the trials that `draw` gives these cells, which skips the other cells."""
        chosen = Lognormals(self.location[places], self.loadings[places], self.process[places])
        cells = len(self.location)
        return lambda rng, size: chosen._payments(rng, shared_normals(rng, cells, size)[places])

    @cached_property
    def _terms(self) -> Any:
        """The loadings beside the locations, so that one product gives a trial both."""
        location = np.maximum(self.location, NO_PAYMENT)[:, None]
        if self.factors:
            return scipy.sparse.hstack([self.factors[0], location], "csr")
        return np.hstack([self.loadings, location])

    def _payments(self, rng: np.random.Generator, own: Floats) -> Floats:
        size = own.shape[1]
        normals = shared_normals(rng, self.loadings.shape[1], size)
        errors = self.factors[1] @ normals if self.factors else normals
        logs = self._terms @ np.vstack([errors, np.ones(size)])
        logs += own * self._spread
        return np.exp(logs, out=logs)

    def variances(self, weights: Floats) -> Floats:
        """The exact variance of each row's sum: Cov(X, Y) = E(X) E(Y) (exp(Cov of logs) - 1)."""
        amounts = weights * self.means
        own = amounts**2 @ (np.exp(self.parameter_variance) * np.expm1(self.process))
        return own + sum_over_pairs(amounts, lambda a, b: np.expm1(self.covariances(a, b)))


def _sparse_products(design: Any, covariance: Floats) -> Blocks:
    """Blocks of `design @ covariance @ design.T`, for a sparse design."""

    @cache
    def block(start: int, stop: int) -> Any:
        return design[start:stop]

    @lru_cache(1)  # `sum_over_pairs` keeps to one block of rows while it runs along the columns
    def with_parameters(start: int, stop: int) -> Floats:
        return np.ascontiguousarray((block(start, stop) @ covariance).T)

    return lambda a, b: (block(b.start, b.stop) @ with_parameters(a.start, a.stop)).T


def sum_over_pairs(amounts: Floats, kernel: Blocks) -> Floats:
    """`row @ K @ row` for each row, where `kernel` gives one block of the symmetric K at a time."""
    blocks = [slice(start, start + _BLOCK) for start in range(0, amounts.shape[1], _BLOCK)]
    involved = [amounts[:, block].any(axis=1) for block in blocks]
    totals = np.zeros(len(amounts))
    for i, a in enumerate(blocks):
        if i:
            checkpoint("Adding covariances", i, len(blocks))
        for j, b in enumerate(blocks[: i + 1]):
            rows = np.flatnonzero(involved[i] & involved[j])
            if rows.size:
                sums = ((amounts[rows, a] @ kernel(a, b)) * amounts[rows, b]).sum(axis=1)
                totals[rows] += sums if i == j else 2 * sums
    return totals
