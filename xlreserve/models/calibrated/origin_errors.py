"""Errors drawn origin by origin, each with its own shape, that keep all of Mack's covariances.

The origins' errors are L u. L is the Cholesky factor of their covariances, oldest first, and the u
are independent with mean 0 and variance 1. A cell's error is its regression on u, plus a normal
remainder that adds to nothing over its origin. So a sum of whole origins needs only the u.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from xlreserve.models.calibrated.constants import CalibratedConstants
from xlreserve.models.calibrated.covariances import CovaryingErrors
from xlreserve.models.calibrated.shapes import POINTS, error_shapes
from xlreserve.support.arrays import Floats, Ints, ratio_or_zero
from xlreserve.support.streams import shared_normals

DrawErrors = Callable[[np.random.Generator, Floats], Floats]
"""A function that draws the errors that go with these trials of u."""
_JITTER = 1e-12
"""The jitter that keeps the factorisation possible where origins move exactly together."""
_SUMS_AT_ONCE = 16


class OriginErrors:
    """The errors of the origins that have payments to come, over which the arrays run."""

    def __init__(
        self,
        noise: CovaryingErrors,
        expected: Floats,
        normality: float,
        constants: CalibratedConstants,
    ) -> None:
        self.noise = noise
        origins, self._firsts, self._places = np.unique(
            noise.cells.origin, return_index=True, return_inverse=True
        )
        self._by_origin = (noise.cells.origin == origins[:, None]).astype(float)
        self._covariances = noise.covariances(self._by_origin)
        between = self._by_origin @ self._covariances
        errors = np.sqrt(np.maximum(np.diag(between), 0))
        self._scales = ratio_or_zero(np.ones_like(errors), errors)
        correlations = between * self._scales * self._scales[:, None]
        np.fill_diagonal(correlations, 1 + _JITTER)
        self._root = np.linalg.cholesky(correlations)
        self.cholesky = errors[:, None] * self._root
        self.shapes = error_shapes(self._by_origin @ expected, errors, normality, constants)
        # Origins of one shape pick from one row, which then stays in the processor's cache.
        rows: dict[bytes, int] = {}
        firsts = [rows.setdefault(shape.tobytes(), row) for row, shape in enumerate(self.shapes)]
        self._row_starts = POINTS * np.array(firsts, int)[:, None]
        self._last_sums: tuple[Floats, Floats, Floats | None] | None = None

    @cached_property
    def _whitening(self) -> Floats:
        """The inverse of L."""
        return np.linalg.inv(self._root) * self._scales

    @cached_property
    def _loadings(self) -> Floats:
        """The regression of each cell's error on u, as cells by origins."""
        return self._covariances @ self._whitening.T

    def innovations(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw trials of u."""
        count = len(self.shapes) * size
        # Four picks from each 64 random bits, which is twice as quick as `rng.integers`.
        bits = rng.bit_generator.random_raw(count // 4 + 1).view(np.uint16)[:count]
        return self.shapes.take((bits & (POINTS - 1)).reshape(-1, size) + self._row_starts)

    def draw(self, rng: np.random.Generator, innovations: Floats) -> Floats:
        normal = self.noise.draw(rng, innovations.shape[1])
        normal += self._loadings @ (innovations - self._whitening @ self._origin_sums(normal))
        return normal

    def draw_sums(self, rng: np.random.Generator, innovations: Floats, weights: Floats) -> Floats:
        last = self._last_sums  # every chunk of a run asks for the same sums
        if last is None or not np.array_equal(last[0], weights):
            last = self._last_sums = (weights.copy(), *self._sum_loadings(weights))
        _, on_innovations, on_normals = last
        sums = on_innovations @ innovations
        if on_normals is not None:
            sums += on_normals @ shared_normals(rng, on_normals.shape[1], innovations.shape[1])
        return sums

    def _sum_loadings(self, weights: Floats) -> tuple[Floats, Floats | None]:
        """How the sums move with u and, unless they are of whole origins, with the remainder."""
        of_origins = weights[:, self._firsts]
        if np.array_equal(weights, of_origins[:, self._places]):
            return of_origins @ self.cholesky, None
        on_innovations = weights @ self._loadings
        remainder = weights - (on_innovations @ self._whitening)[:, self._places]
        return on_innovations, self.noise.loadings(remainder)

    def cell_sampler(self, places: Ints) -> DrawErrors:
        """A sampler of these cells' errors from their own covariances, which skips the others."""
        blocks = np.array_split(places, -(-len(places) // _SUMS_AT_ONCE))
        cells, loadings = np.arange(len(self._places)), self._loadings[places]
        columns = [self.noise.covariances(1.0 * (cells == b[:, None]))[places] for b in blocks]
        covariances = np.hstack(columns)
        values, vectors = np.linalg.eigh(covariances - loadings @ loadings.T)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        root[~covariances.any(axis=1)] = 0  # a certain payment takes no rounding error

        def draw(rng: np.random.Generator, innovations: Floats) -> Floats:
            normals = rng.standard_normal((len(places), innovations.shape[1]))
            return loadings @ innovations + root @ normals

        return draw

    def _origin_sums(self, payments: Floats) -> Floats:
        return np.add.reduceat(payments, self._firsts)
