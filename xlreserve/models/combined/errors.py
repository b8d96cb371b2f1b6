"""The joint errors of the future payments, from a few random numbers for each origin and period."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array

from xlreserve.models.combined.constants import CombinedConstants
from xlreserve.support.arrays import Floats, Ints, Mask, ratio_or_zero
from xlreserve.support.cache import fingerprint
from xlreserve.support.streams import Draw, drawn_once, shared_normals, stream
from xlreserve.triangle import FutureCells

SHARED_TIMING = 0.05
"""The timing error that all origins share. It is a judgement: the data have too few dates."""
_NODES = 12
_ROUNDING = 1e-12


def scales(normals: Floats, constants: CombinedConstants) -> Floats:
    """The square root of W, a lognormal with mean 1 that multiplies every variance."""
    return np.exp(constants.variance_sd * normals / 2 - constants.variance_sd**2 / 4)


@cache
def quadrature(constants: CombinedConstants, nodes: int = _NODES) -> tuple[Floats, Floats]:
    """Gauss-Hermite nodes for `scales`, and their probabilities."""
    normals, probabilities = np.polynomial.hermite_e.hermegauss(nodes)
    return scales(normals, constants), probabilities / probabilities.sum()


def lognormal_shape(
    size: Floats, room: Floats, error: Floats, scale: Floats
) -> tuple[Floats, Floats]:
    """The B and s^2 that give B (exp(s Z - s^2 / 2) - 1) the standard error `error * scale`."""
    base = room * scale + (size + np.finfo(float).tiny)
    ratios = error * scale / base
    return base, np.log1p(np.square(ratios, out=ratios), out=ratios)


def revealed(paid_share: Floats, constants: CombinedConstants) -> Floats:
    """The share of an origin's variance that is resolved once this share of its reserve is paid."""
    return 1 - np.maximum(1 - paid_share, 0) ** constants.learning


@dataclass(frozen=True)
class PaymentErrors:
    """Errors of mean 0, of two kinds.

    Each origin's total has a shifted lognormal error, which its cells share out. Timing errors are
    normal and add to 0 over an origin: a Brownian bridge in the share paid. One part of them goes
    with the calendar period. The other goes with the age, so differs within a period.
    """

    cells: FutureCells
    shares: Floats
    """Each cell's share of its origin's payments."""
    size: Floats
    room: Floats
    shared: Floats
    own: Floats
    """The standard error that is each origin's alone.

    `size`, `room` and `shared` are by origin too, as in a Blend.
    """
    constants: CombinedConstants
    seen: Mask | None = None
    """The cells that are paid by the horizon, if there is one."""

    def until(self, periods: int) -> "PaymentErrors":
        return replace(self, seen=self.cells.period <= periods)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        origin, trial = self.cells.origin, self._trials(rng, size)
        shared, own = self._timing_errors[..., None]
        moves = (
            shared * trial.timing[self._timing_factors[0]]
            + own * trial.timing[self._timing_factors[1]]
        )
        errors = moves - self.shares[:, None] * (self._by_origin @ moves)[origin]
        errors += self._loadings[:, None] * trial.run_off[origin]
        if self.seen is None:
            return errors
        errors *= self.seen[:, None]
        revisions = trial.lognormal(self.error_at_horizon) - self._by_origin @ errors
        return errors + self._later_shares[:, None] * revisions[origin]

    def cell_sampler(self, places: Ints) -> Draw:
        """A sampler of `draw`'s trials of these cells over the full run-off, without the others."""
        origin, of_cells = self.cells.origin[places], self.on_timing.T.tocsr()
        of_origins = (self._by_origin @ of_cells).toarray()
        on_timing = of_cells[places].toarray() - self.shares[places, None] * of_origins[origin]
        loadings = self._loadings[places, None]

        def draw(rng: np.random.Generator, size: int) -> Floats:
            trial = self._trials(rng, size)
            return on_timing @ trial.timing + loadings * trial.run_off[origin]

        return draw

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        on_run_off, on_horizon, on_timing = self._sensitivities(weights)
        trial, sums = self._trials(rng, size), np.zeros((len(weights), size))
        if on_run_off.any():
            sums += on_run_off @ trial.run_off
        if on_horizon.any():
            sums += on_horizon @ trial.lognormal(self.error_at_horizon)
        if on_timing.any():
            sums += on_timing @ trial.timing
        return sums

    def _trials(self, rng: np.random.Generator, size: int) -> "_Trials":
        """One chunk's random numbers, which every horizon and every discounting can share."""
        return drawn_once(rng, (self._identity, size), lambda: _Trials(self, rng, size))

    @cached_property
    def _identity(self) -> bytes:
        by_origin = np.array([self.size, self.room, self.shared, self.own])
        return fingerprint(by_origin.tobytes(), self.constants, self.on_timing.shape[0])

    def variances(self, weights: Floats) -> Floats:
        on_run_off, on_horizon, on_timing = self._sensitivities(weights)
        effects = on_run_off if self.seen is None else np.hstack([on_run_off, on_horizon])
        return ((effects @ self._covariance) * effects).sum(axis=1) + (on_timing**2).sum(axis=1)

    def _sensitivities(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """How each sum moves with the origins' final errors, those at the horizon, and timing."""
        origin, weights = self.cells.origin, weights.T
        rounding = _ROUNDING * np.abs(weights).max(axis=0, initial=0)

        def less(by_origin: Floats) -> Floats:
            left = weights - by_origin[origin]
            return np.where(np.abs(left) > rounding, left, 0)

        on_horizon = np.zeros((len(self.size), weights.shape[1]))
        if self.seen is not None:
            on_horizon = self._by_origin @ (weights * self._later_shares[:, None])
            weights = less(on_horizon) * self.seen[:, None]
        on_run_off = self._by_origin @ (weights * self._loadings[:, None])
        early = less(self._by_origin @ (weights * self.shares[:, None]))
        return on_run_off.T, on_horizon.T, (self.on_timing @ early).T

    @cached_property
    def _by_origin(self) -> csr_array:
        count = len(self.cells)
        places = (self.cells.origin, np.arange(count))
        return csr_array((np.ones(count), places), shape=(len(self.size), count))

    @cached_property
    def _timing_factors(self) -> Ints:
        """The two timing factors of each cell: its period's and its age's."""
        period = self.cells.period
        return np.array([period - 1, period.max(initial=0) + self.cells.age - 1])

    @cached_property
    def _timing_errors(self) -> Floats:
        """Each cell's loadings on its two factors. Fixed signs decorrelate the cells of an age."""
        c, origin = self.constants, self.cells.origin
        signs = np.sign(stream(0).random(len(origin)) - 0.5)
        shared, own = SHARED_TIMING * self.size[origin], c.own_timing * self.own[origin]
        return np.array([shared, own * signs]) * np.sqrt(self.shares)

    @cached_property
    def on_timing(self) -> csr_array:
        """The loadings on the timing factors, as factors by cells."""
        count = len(self.cells)
        places = (self._timing_factors.ravel(), np.tile(np.arange(count), 2))
        shape = (self._timing_factors.max(initial=0) + 1, count)
        return csr_array((self._timing_errors.ravel(), places), shape=shape)

    @cached_property
    def _loadings(self) -> Floats:
        """The share of its origin's error that falls in each cell."""
        origin = self.cells.origin
        earlier = np.append(0, np.cumsum(np.bincount(origin, self.shares)))[origin]
        paid = np.cumsum(self.shares) - earlier
        before = np.where(np.diff(origin, prepend=-1) > 0, 0, np.roll(paid, 1))
        power = self.constants.early_error
        return np.maximum(paid, 0) ** power - np.maximum(before, 0) ** power

    @cached_property
    def _later_shares(self) -> Floats:
        """Each cell's share of its origin's revision. A fully paid origin uses its last cell."""
        assert self.seen is not None
        is_last = np.diff(self.cells.origin, append=-1) != 0
        later = np.where(self.seen & ~is_last, 0, self.shares + _ROUNDING)
        return later / (self._by_origin @ later)[self.cells.origin]

    @cached_property
    def error_at_horizon(self) -> Floats:
        assert self.seen is not None
        paid = 1 - self._by_origin @ (self.shares * ~self.seen)
        return self.error * np.sqrt(revealed(paid, self.constants))

    @cached_property
    def error(self) -> Floats:
        return np.hypot(self.shared, self.own)

    @cached_property
    def correlations(self) -> Floats:
        """The correlation of each origin's normal with the one that all share, and with its own."""
        return ratio_or_zero(np.array([self.shared, self.own]), self.error)

    @cached_property
    def _covariance(self) -> Floats:
        """The covariance of the origins' final errors, followed by any at the horizon."""
        shared, own = self.correlations
        normals = np.outer(shared, shared) + np.diag(own**2)
        size, room, error = self.size, self.room, self.error
        if self.seen is not None:
            normals, size, room = np.tile(normals, (2, 2)), np.tile(size, 2), np.tile(room, 2)
            error = np.append(error, self.error_at_horizon)
        covariance = np.zeros_like(normals)
        for scale, probability in zip(*quadrature(self.constants), strict=True):
            base, variance = lognormal_shape(size, room, error, scale)
            logs = normals * np.sqrt(np.outer(variance, variance))
            covariance += probability * np.outer(base, base) * np.expm1(logs)
        return covariance


class _Trials:
    """One chunk's random numbers. Each kind of error is worked out only if a sum needs it."""

    def __init__(self, errors: PaymentErrors, rng: np.random.Generator, size: int) -> None:
        self.errors, self.timing_seed = errors, int(rng.integers(2**62))
        shared, own = errors.correlations[..., None]
        deviates = shared_normals(rng, len(own) + 2, size)
        self.scale = scales(deviates[0], errors.constants)
        self.normals = own * deviates[2:]
        self.normals += shared * deviates[1]
        # Before Python 3.12, threads would queue for the lock of a cached_property.
        self._run_off: Floats | None = None
        self._timing: Floats | None = None

    def lognormal(self, error: Floats) -> Floats:
        size, room = self.errors.size[:, None], self.errors.room[:, None]
        base, variance = lognormal_shape(size, room, error[:, None], self.scale)
        # In place, since these arrays are most of a simulation's work.
        errors = np.sqrt(variance)
        errors *= self.normals
        variance *= 0.5
        errors -= variance
        np.expm1(errors, out=errors)
        errors *= base
        return errors

    @property
    def run_off(self) -> Floats:
        if self._run_off is None:
            self._run_off = self.lognormal(self.errors.error)
        return self._run_off

    @property
    def timing(self) -> Floats:
        if self._timing is None:
            shape = (self.errors.on_timing.shape[0], len(self.scale))
            self._timing = stream(self.timing_seed).standard_normal(shape)
            self._timing *= self.scale
        return self._timing
