"""What is paid on one claim, and the integrals of its survival function."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from xlreserve.collective.model.moments import Cumulants
from xlreserve.collective.model.severities import Severity
from xlreserve.distributions.base import floats
from xlreserve.support.arrays import Floats, onward

_FAR = 1e60
"""Beyond this multiple of the scale, only a power tail adds to a moment."""
_PIECES_PER_DOUBLING = 4
_NEGLIGIBLE_SHARE = 1e-15


@cache
def gauss_rule(points: int) -> tuple[Floats, Floats]:
    """Nodes and weights on the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def _sorted_union(first: Floats, second: Floats) -> Floats:
    """The result of `np.union1d`, but quicker on a few long runs that are in order already."""
    edges = np.sort(np.concatenate([first, second]), kind="stable")
    return edges[np.append(True, edges[1:] != edges[:-1])]


@dataclass(frozen=True)
class Payment:
    """A claim pays min(max(size - deductible, 0), limit), or 0 with probability `no_payment`."""

    severity: Severity
    deductible: float = 0.0
    limit: float = math.inf
    no_payment: float = 0.0

    def survival(self, y: Floats) -> Floats:
        paid = self.severity.survival(y + self.deductible if self.deductible else y)
        paid = (1 - self.no_payment) * paid if self.no_payment else paid
        return paid if math.isinf(self.limit) else np.where(y < self.limit, paid, 0.0)

    @cached_property
    def chance(self) -> float:
        """The probability that anything is paid."""
        return float(self.survival(np.zeros(1))[0])

    @property
    def largest(self) -> float:
        return min(max(self.severity.largest - self.deductible, 0.0), self.limit)

    @property
    def scale(self) -> float:
        return min(self.severity.scale, self.limit)

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """The payments above zero that have a probability of their own, and those probabilities."""
        sizes, shares = self.severity.atoms()
        top = self.deductible + self.limit
        inside = (sizes > self.deductible) & (sizes < top)
        amounts, chances = sizes[inside] - self.deductible, shares[inside]
        if math.isfinite(top):
            at_limit = self.severity.survival(np.array([top]))[0] + shares[sizes == top].sum()
            if at_limit > 0:
                amounts, chances = np.append(amounts, self.limit), np.append(chances, at_limit)
        return amounts, (1 - self.no_payment) * chances

    @cached_property
    def _knots(self) -> Floats:
        return self.severity.knots() - self.deductible

    @cached_property
    def _largest_reached(self) -> float:
        """The payment at which the survival function reaches zero, or underflows."""
        if math.isfinite(self.severity.tail_index):
            return self.limit
        return min(max(float(self._knots[-1]), 0.0), self.limit)

    def _mesh(self, top: float) -> Floats:
        """Edges from 0 to `top`, close enough for a Gauss rule to be exact to rounding."""
        doublings = 50 + max(math.log2(top) - math.log2(self.scale), 0)
        graded = top * np.exp2(-np.arange(0, doublings, 1 / _PIECES_PER_DOUBLING))
        knots = self._knots[(self._knots > graded[-1]) & (self._knots < top)]
        return np.concatenate([[0.0], graded, knots])

    @cached_property
    def _whole_mesh(self) -> Floats:
        return np.unique(self._mesh(min(self._largest_reached, _FAR * self.severity.scale)))

    def _quadrature_terms(self, edges: Floats, points: int) -> tuple[Floats, Floats, Floats]:
        """The Gauss nodes in each piece of the mesh, their weights, and the survival there."""
        nodes, weights = gauss_rule(points)
        widths = np.diff(edges)[:, None]
        y = edges[:-1, None] + widths * nodes
        return y, widths * weights, self.survival(y)

    @cached_property
    def cumulants(self) -> Cumulants:
        """The cumulants, by Gauss-Legendre quadrature of the survival function s, about the mean m:

            m = integral of s(y) dy
            E (Y - m)^k = k * integral of (y - m)^(k - 1) (s(y) - [y < m]) dy

        A power tail beyond the mesh is added in closed form.
        """
        if self.chance == 0 or self._largest_reached == 0:
            return Cumulants(0.0, 0.0, 0.0, 0.0)
        if len(self.atoms[0]) == 1 and self.atoms[1][0] == 1:
            return Cumulants(float(self.atoms[0][0]), 0.0, 0.0, 0.0)
        mesh = self._whole_mesh
        top = float(mesh[-1])
        index = self.severity.tail_index if math.isinf(self.limit) else math.inf

        def beyond(k: int) -> float:
            if k >= index:
                return math.inf
            return float(self.survival(np.array([top]))[0]) * top**k * k / (index - k)

        _, weights, survival = self._quadrature_terms(mesh, 8)
        mean = float(np.sum(weights * survival)) + beyond(1)
        mean = float(f"{mean:.14g}")  # So that a mean given as 10,000 comes back as 10,000.
        if math.isinf(mean):
            return Cumulants.of([])
        # Integrating about the mean, not about zero, keeps the digits when the c.v. is small.
        y, weights, survival = self._quadrature_terms(_sorted_union(mesh, np.array([mean])), 8)
        term, gap, central = weights * (survival - (y < mean)), y - mean, []
        for k in (2, 3, 4):
            term = term * gap
            central.append(k * float(term.sum()) + beyond(k))
        return Cumulants.from_central(mean, *central)

    @cached_property
    def histogram(self) -> tuple[Floats, Floats, Floats]:
        """Payments above zero as narrow bands and atoms: their middles, widths and chances."""
        edges, (amounts, chances) = self._whole_mesh, self.atoms
        from_atom = np.append(onward(chances), 0.0)
        smooth = self.survival(edges) - from_atom[np.searchsorted(amounts, edges, side="right")]
        in_band = -np.diff(smooth)
        filled = in_band > _NEGLIGIBLE_SHARE * self.chance
        return (
            np.append((edges[:-1] + edges[1:])[filled] / 2, amounts),
            np.append(np.diff(edges)[filled], np.zeros_like(amounts)),
            np.append(in_band[filled], chances),
        )

    def capped_moments(self, caps: Floats) -> tuple[Floats, Floats]:
        """The first two moments of min(payment, cap) / cap, for caps in rising order."""
        edges = _sorted_union(
            self._mesh(min(caps[-1], self._largest_reached)), caps[caps < self._largest_reached]
        )
        y, weights, survival = self._quadrature_terms(edges, 3)
        last = np.minimum(np.searchsorted(edges, caps), len(edges) - 1) - 1
        first, second = (np.cumsum((weights * survival * f).sum(axis=1))[last] for f in (1, 2 * y))
        return first / caps, second / caps**2

    def on_grid(self, step: float, size: int) -> tuple[Floats, Floats]:
        """The payment on a grid of step h, by local matching of the mean:

            P(on the grid > j h) = (1 / h) * integral of s(y) dy from j h to (j + 1) h

        s is the payment's survival function. This adds variance, and the second array is the change
        that takes it out again.
        """
        top = min(size, self._largest_reached / step)
        edges = _sorted_union(np.minimum(self._mesh(top * step) / step, top), np.arange(0, top))
        cells = edges[:-1].astype(np.intp)
        nodes, weights = gauss_rule(3)
        widths = np.diff(edges)
        areas = weights[:, None] * self.survival((edges[:-1] + widths * nodes[:, None]) * step)
        kept, moment = areas.sum(axis=0) * widths, (nodes[:, None] * areas).sum(axis=0)
        added = kept * (1 - 2 * (edges[:-1] - cells)) - 2 * widths**2 * moment
        by_cell = np.bincount(cells, added, size + 1)
        by_point = np.concatenate([[0.0], by_cell[:-1] + by_cell[1:]]) / 2
        by_point[1] += by_cell[0] / 2  # There is no point below zero to move anything to.
        return floats(np.bincount(cells, kept, size)), np.diff(by_point) / 2

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        paid = np.clip(self.severity.draw(rng, size) - self.deductible, 0, self.limit)
        return np.where(rng.random(size) < self.no_payment, 0.0, paid) if self.no_payment else paid
