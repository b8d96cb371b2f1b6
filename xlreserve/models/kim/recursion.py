"""The autoregression on a rectangle of logs: its regressors, and how shocks spread through it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import scipy

from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats, Ints, Mask

_BLOCK = 500


@dataclass(frozen=True)
class Lags:
    origin: tuple[int, ...]
    development: tuple[int, ...]

    @property
    def offsets(self) -> list[tuple[int, int]]:
        """How many origins up and how many ages back each lag looks."""
        return [(lag, 0) for lag in self.origin] + [(0, lag) for lag in self.development]

    @property
    def names(self) -> list[str]:
        return [f"Origin lag {up}" if up else f"Development lag {k}" for up, k in self.offsets]

    def backcast(self, logs: Floats) -> Floats:
        """The rectangle padded above and to the left, from straight lines through it."""
        top, left = max(self.origin, default=0), max(self.development, default=0)
        padded = np.zeros((top + logs.shape[0], left + logs.shape[1]))
        padded[top:, left:] = logs
        padded[:top, left:] = _line_before(logs, top)
        padded[top:, :left] = _line_before(logs.T, left).T
        return padded

    def inside(self, padded: Floats) -> Floats:
        """A view of the rectangle without its padding."""
        return padded[max(self.origin, default=0) :, max(self.development, default=0) :]

    def regressors(self, padded: Floats, cells: Mask) -> Floats:
        """The design, with a row for each cell: its lagged values, then 1 for the constant."""
        i, j = np.nonzero(cells)
        i, j = i + max(self.origin, default=0), j + max(self.development, default=0)
        return np.column_stack(
            [*(padded[i - up, j - k] for up, k in self.offsets), np.ones(len(i))]
        )


def _line_before(columns: Floats, count: int) -> Floats:
    centre = (len(columns) - 1) / 2
    places = np.arange(len(columns)) - centre
    slope = places @ columns / (places @ places or 1.0)
    return columns.mean(axis=0) + np.outer(np.arange(-count, 0) - centre, slope)


def _responses(lags: tuple[int, ...], coefficients: Floats, ages: int) -> Floats:
    """What a shock at one age adds to each later one of the same origin, as ages by ages."""
    links = sum(c * np.eye(ages, k=-lag) for lag, c in zip(lags, coefficients, strict=True))
    unit = np.eye(ages)
    return scipy.linalg.solve_triangular(unit - links, unit, lower=True, check_finite=False)


class Recursion:
    """(I - B)^-1, where B holds the lags that join one future cell to another.

    An origin's future cells are a run of ages. It takes what the earlier origins pass down, and
    then one triangular matrix carries that along the run.
    """

    def __init__(self, future: Mask, lags: Lags, coefficients: Floats) -> None:
        self.future, self.lags, self.coefficients = future, lags, coefficients
        self.size = int(future.sum())
        counts, firsts = future.sum(axis=1).tolist(), future.argmax(axis=1).tolist()
        starts = list(accumulate(counts, initial=0))

        def cells(origin: int, first: int, end: int) -> slice:
            shift = starts[origin] - firsts[origin]
            return slice(first + shift, end + shift)

        along = _responses(lags.development, coefficients[len(lags.origin) :], max(counts))
        self._runs: list[tuple[slice, Floats, list[tuple[slice, slice, float]]]] = []
        for i in np.flatnonzero(counts).tolist():
            links = []
            for up, coefficient in zip(lags.origin, coefficients, strict=False):
                pair = i, max(i - up, 0)
                first, end = max(firsts[k] for k in pair), min(firsts[k] + counts[k] for k in pair)
                if up <= i and first < end:
                    links.append((cells(i, first, end), cells(i - up, first, end), coefficient))
            self._runs.append((slice(*starts[i : i + 2]), along[: counts[i], : counts[i]], links))

    def propagate(self, shocks: Floats) -> Floats:
        """Carry shocks, one row for each future cell, on to the later cells. It works in place."""
        for run, along, links in self._runs:
            for targets, sources, coefficient in links:
                shocks[targets] += coefficient * shocks[sources]
            shocks[run] = along @ shocks[run]
        return shocks

    def leading_to(self, places: Ints) -> tuple[Ints, "Recursion"]:
        """The cells whose shocks can reach `places`, and the recursion among them alone."""
        diagonals = np.add(*np.indices(self.future.shape))
        early = self.future & (diagonals <= diagonals[self.future][places].max(initial=0))
        return np.flatnonzero(early[self.future]), Recursion(early, self.lags, self.coefficients)

    def unit_variances(self) -> Floats:
        """Each cell's forecast variance over sigma^2."""
        future = self.future
        is_staircase = (future[1:] >= future[:-1]).all() and (future[:, 1:] >= future[:, :-1]).all()
        if is_staircase and self.size > _BLOCK:
            return self._staircase_variances()
        total = np.zeros(self.size)
        for _, shocks in self._unit_shocks():
            responses = self.propagate(shocks)
            total += np.einsum("ij,ij->i", responses, responses)
        return total

    def _staircase_variances(self) -> Floats:
        """The unit variances where no known cell is in a shock's way.

        Every shock then spreads alike, so one response serves all.
        """
        future = self.future[self.future.any(axis=1)][:, self.future.any(axis=0)]
        whole = Recursion(np.ones_like(future), self.lags, self.coefficients)
        squares = whole.propagate(np.eye(1, whole.size)[0]).reshape(future.shape) ** 2
        total, shocked = np.zeros(future.shape), future.astype(float)
        for up, along_row in enumerate(squares):
            total[up:] += shocked[: len(total) - up] @ np.triu(scipy.linalg.toeplitz(along_row))
        return total[future]

    def covariances(self) -> Iterator[tuple[slice, Floats]]:
        """Blocks of columns of (I - B)^-1 (I - B)^-T."""
        for block, shocks in self._unit_shocks():
            for run, along, links in reversed(self._runs):
                shocks[run] = along.T @ shocks[run]
                for targets, sources, coefficient in links:
                    shocks[sources] += coefficient * shocks[targets]
            yield block, self.propagate(shocks)

    def _unit_shocks(self) -> Iterator[tuple[slice, Floats]]:
        """The identity matrix, a block of columns at a time so that memory stays bounded."""
        for start in range(0, self.size, _BLOCK):
            checkpoint("Forecasting", start, self.size)
            width = min(_BLOCK, self.size - start)
            yield slice(start, start + width), np.eye(self.size, width, -start)
