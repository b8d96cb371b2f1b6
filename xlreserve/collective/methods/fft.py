"""The total on one interval's grid, by the fast Fourier transform."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import expm1

from xlreserve.collective.methods.nested_grids import OVERRUN, NestedGrids
from xlreserve.collective.methods.periodicity import common_unit, find_periodicities
from xlreserve.collective.model.book import CollectiveModel
from xlreserve.distributions.lattice import Lattice
from xlreserve.support.arrays import Floats

_TILT = 22.0
"""What wraps round from above the grid is damped by exp(-_TILT). More would magnify rounding."""
_LOG_NEGLIGIBLE = -40.0
_MANY_CLAIMS = 10
"""With this many claims, the variance that the grid adds to each is worth taking out."""
_NOISE = 1e-7
_SPARE_POINTS = 8


class Transform(NestedGrids):
    """The total before any mixing, from its probability generating function on a grid:

        E z^S = product over lines of P(E z^Y)

    Y is one payment in grid steps and P the generating function of its line's count. At the n
    points z = exp(-(t + 2 pi i k) / n), an inverse FFT gives the masses times exp(-t j / n). The
    tilt t damps by exp(-t) what would wrap round from above the grid.

    Grübel and Hermesmeier (1999), "Computation of Compound Distributions I: Aliasing Errors and
    Exponential Tilting".
    """

    def __init__(self, book: CollectiveModel, from_zero: bool = False) -> None:
        self.book = book
        self.payments = [line.payment for line in book.paying_lines]
        floor, width = _floor_and_width(book)
        if from_zero:
            floor, width = 0.0, floor + width
        self.periodicities = find_periodicities(book)
        atoms = np.concatenate([paid.atoms[0] for paid in self.payments])
        self.unit = common_unit(atoms) if len(atoms) else 0.0
        if self.unit:  # Then every grid that is fine enough has a point on each atom.
            width = self.unit * 2.0 ** math.ceil(math.log2(width / self.unit))
        super().__init__(floor, width)

    def _compute(self, interval: int, size: int) -> Lattice | None:
        span = self.span(interval)
        step = 2 * span / size
        first = max(int((self.floor - span / 8) / step), 0)
        points = int((self.floor + OVERRUN * span) / step) - first
        # The other claims are above the floor, so a claim past this takes the total past the grid.
        reach = int(OVERRUN * size / 2) + _SPARE_POINTS
        grids = [paid.on_grid(step, reach) for paid in self.payments]
        many = sum(line.paying_claims for line in self.book.paying_lines) >= _MANY_CLAIMS
        # Taking the variance out needs negative masses, which oscillate unless the total is smooth.
        for weight in (1, 0) if many else (0,):
            survivals = [kept + weight * change for kept, change in grids]
            masses = self._masses(survivals, first, points, size)
            if _is_sound(masses, first):
                lattice = self._lattice(masses, step, first, size)
                if not self.periodicities:
                    return lattice
                drifts = [
                    each.quantile_errors(lattice.amounts, survivals, step)
                    for each in self.periodicities
                ]
                return replace(lattice, drifts=np.max([lattice.drifts, *drifts], axis=0))
        return None

    def _masses(self, survivals: Sequence[Floats], first: int, points: int, size: int) -> Floats:
        """The total's masses from point `first` on. Claims beyond `survivals` are left out."""
        tilt, z_less_one = _tilt_and_points(size)
        terms = [
            z_less_one * np.fft.rfft((s - s[-1]) * tilt[: len(s)], size) - s[-1] for s in survivals
        ]
        with np.errstate(over="ignore", invalid="ignore"):
            logs = self.book.log_pgf(terms) + _TILT * first / size
            # With many claims most of the transform is as good as zero, and exp is dear.
            live = np.flatnonzero(~(logs.real < _LOG_NEGLIGIBLE - _TILT))
            phases = 2 * np.pi / size * (live * (first % size) % size)
            spectrum = np.zeros(len(logs), complex)
            spectrum[live] = np.exp(logs[live] + 1j * phases)
            return np.fft.irfft(spectrum, size)[:points] / tilt[:points]

    def _atom_masses(self, step: float, first: int, points: int, size: int) -> Floats:
        """The part of the total in which every claim falls on an atom."""
        survivals: list[Floats] = []
        for paid in self.payments:
            amounts, chances = paid.atoms
            near = amounts < (size - 1) * step
            masses = np.bincount(np.rint(amounts[near] / step).astype(np.intp), chances[near], size)
            survivals.append(paid.chance - np.cumsum(masses, dtype=np.float64))
        return self._masses(survivals, first, points, size)

    def _lattice(self, masses: Floats, step: float, first: int, size: int) -> Lattice:
        """Spread each mass over its cell, except for any true atom at the cell's middle."""
        points = len(masses)
        if step <= self.unit and self.book.chance_of_atoms > 1e-12:
            atoms = self._atom_masses(step, first, points, size)
            spread = masses - atoms
            offsets = [0.0, 0.0, 0.5]
            rises = np.column_stack([spread / 2, atoms, spread / 2]).ravel()
            level_errors = np.repeat(_roughness(spread), 3)
        else:
            offsets, rises, level_errors = [0.5], masses, _roughness(masses)
        amounts, levels = np.zeros((2, len(rises) + 1))
        amounts[0] = first - 0.5
        for place, offset in enumerate(offsets, 1):
            amounts[place :: len(offsets)] = np.arange(first + offset, first + points)
        amounts *= step
        np.cumsum(rises, out=levels[1:])
        np.minimum(np.maximum.accumulate(levels), 1, out=levels)
        capped_mean = amounts[0] + np.diff(amounts) @ (1 - (levels[:-1] + levels[1:]) / 2)
        excess = self.book.cumulants.mean - float(capped_mean)
        return Lattice(amounts, levels, level_errors, np.zeros_like(amounts), excess)


@cache
def _tilt_and_points(size: int) -> tuple[Floats, NDArray[np.complex128]]:
    """The tilt, and the points at which a transform of this size is taken. Sizes are few."""
    turns = np.arange(size // 2 + 1)
    tilt = np.exp(-_TILT / size * np.arange(size))
    return tilt, expm1(-(_TILT + 2j * np.pi * turns) / size)


def _is_sound(masses: Floats, first: int) -> bool:
    """Whether they make a distribution function, with nothing cut off below the grid."""
    if not -2 < masses.min() <= masses.max() < 2:
        return False
    levels = np.cumsum(masses)
    dip = max((np.maximum.accumulate(levels) - levels).max(), -levels.min())
    cut_off = np.abs(masses[: len(masses) // 100]).sum() if first else 0.0
    return bool(dip < _NOISE and levels[-1] < 1 + _NOISE and cut_off < _NOISE / 100)


def _roughness(masses: Floats) -> Floats:
    """The largest second difference near each mass: tiny where the grid resolves the shape."""
    inner = np.abs(np.diff(masses, 2))
    bends = np.concatenate([inner[[0, 0]], inner, inner[[-1, -1]]])
    return np.maximum(np.maximum(bends[:-2], bends[2:]), bends[1:-1])


def _floor_and_width(book: CollectiveModel) -> tuple[float, float]:
    """A lower bound on the total less any one claim, and a first interval to suit it.

    Chernoff's bound, P(S <= x) <= exp(x / c) E exp(-S / c), is taken at the best scale c.
    """
    lines = book.paying_lines
    scales = [line.payment.scale for line in lines]
    if book.chance_of_zero < math.exp(_LOG_NEGLIGIBLE):
        caps = np.exp2(np.arange(math.log2(min(scales)) - 20, math.log2(max(scales)) + 200, 0.5))
        # 1 - exp(-y) is at least y - y^2 / 2, for y the capped claim over its cap.
        moments = [line.payment.capped_moments(caps) for line in lines]
        terms = [second / 2 - first for first, second in moments]
        others = [replace(line, count=line.count.less_one_risk()) for line in lines]
        rest = replace(book, lines=others)
        kept = [u for u, line in zip(terms, others, strict=True) if line in rest.paying_lines]
        floors = caps * (_LOG_NEGLIGIBLE - rest.log_pgf(kept))
        best = int(np.argmax(floors))
        width = 160 * float(caps[best])  # About 18 standard deviations of a normal total.
        if floors[best] > width / 8:
            return float(floors[best]), width
    return 0.0, 4 * sum(max(x.paying_claims, 1) * x.payment.scale for x in lines)
