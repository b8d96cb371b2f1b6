"""Identifying a parsimonious model: a local search over spans, on a penalised likelihood."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import combinations, pairwise

import numpy as np

from xlreserve.models.zehnwirth.structure import (
    CALENDAR,
    DEVELOPMENT,
    LEVELS,
    Direction,
    Spans,
    Structure,
)
from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats, Ints

MOST_KNOTS = 20
"""Spans start and end on this many places at most in each direction, which bounds the work."""
MOST_STEPS = 60
BREAK_COST = 0.75
"""What a break costs, in parameters: the search chooses where it falls."""
SHORTEST_LAST_TREND = 2
"""The fewest payment periods in the last calendar trend.

It is carried forward, so one diagonal cannot set it.
"""
_LARGEST_VIF = 1e8
"""A parameter with a variance inflation factor above this is not identified."""


def _cost(cells: int, parameters: int) -> float:
    """The cost of one parameter: BIC's, grown as the parameters use up the cells, as in AICc."""
    spare = cells - parameters - 1
    return np.log(max(cells, 8)) * cells / spare if spare > 0 else np.inf


class Search:
    """Spans for the `free` directions, beside the columns of `fixed` that the user chose.

    With N cells, k spans, b breaks and P parameters in all, it seeks a local minimum of

        N log(RSS) + (1 + k + BREAK_COST b) log(max(N, 8)) N / (N - P - 1).

    It is BIC, raised for small samples, with a charge for choosing where each break falls.
    """

    def __init__(
        self, axes: Sequence[Direction], cells: tuple[Ints, ...], free: Sequence[int], fixed: Floats
    ) -> None:
        self.free, self.fixed, self.axes = free, fixed, axes
        places = {d: axes[d].place[cells] for d in free}
        self.knots = {d: _knots(axes[d], places[d], d) for d in free}
        self.ramps = np.hstack([axes[d].ramps(self.knots[d], places[d]) for d in free])
        every = [(d, knot) for d in free for knot in self.knots[d]]
        pairs = [*combinations(range(len(every)), 2)]
        pairs = [(a, b) for a, b in pairs if every[a][0] == every[b][0]]
        self._ends = np.array(pairs, int).reshape(-1, 2).T
        """The two ramps whose difference is the regressor of each possible span."""
        self._place = {(*every[a], every[b][1]): at for at, (a, b) in enumerate(pairs)}
        self._described = [cache(partial(self._describe, d)) for d in range(3)]
        self._neighbours = cache(lambda d, spans: [*_neighbours(spans, self.knots[d], d)])

    def _starts(self) -> list[Structure]:
        """No trends; one trend each way; and the Cape Cod model with constant inflation."""

        def spans(d: int, every: int) -> Spans:
            knots = self.knots.get(d, [])
            kept = sorted({*knots[:-1][::every], *knots[-1:]})
            return tuple(pairwise(kept))

        one = [spans(d, MOST_KNOTS) for d in range(3)]
        return [(one[0], (), ()), tuple(one), (one[0], spans(1, 1), one[2])]

    def best(self, logs: Floats, weights: Floats) -> Structure:
        """The best of the local optima reached from each start."""
        self._prepare(logs, weights)
        found = [self._descend(start) for start in self._starts()]
        return found[_first_lowest(self._scores(found))]

    def _prepare(self, logs: Floats, weights: Floats) -> None:
        root = np.sqrt(weights)[:, None]
        data = np.column_stack([self.ramps, logs - logs.mean()]) * root
        self._raw = data.T @ data
        if self.fixed.size:
            basis = np.linalg.qr(self.fixed * root)[0]
            data = data - basis @ (basis.T @ data)
        self._gram = data.T @ data
        (a, b), raw = self._ends, self._raw
        rows = self._gram[b] - self._gram[a]
        self._normal, self._moments = rows[:, b] - rows[:, a], rows[:, -1]
        lengths = raw[b, b] - 2 * raw[a, b] + raw[a, a]
        self._lengths = np.maximum(lengths, 1e-9 * raw[:-1].diagonal().max())
        self._known: dict[Structure, float] = {}

    def _descend(self, current: Structure) -> Structure:
        for step in range(MOST_STEPS):
            checkpoint("Identifying a model", step, MOST_STEPS)
            options = [current] + [
                (*current[:d], spans, *current[d + 1 :])
                for d in self.free
                for spans in self._neighbours(d, current[d])
                # Development that stopped trending would keep a noisy tail level for ever.
                if d != DEVELOPMENT or not spans or spans[-1][1] == self.axes[d].end
            ]
            best = _first_lowest(self._scores(options))
            if not best:
                break
            current = options[best]
        return current

    def _scores(self, options: Sequence[Structure]) -> Floats:
        by_size: dict[int, list[Structure]] = defaultdict(list)
        for option in options:
            if option not in self._known:
                by_size[sum(map(len, option))].append(option)
        for size, group in by_size.items():
            self._known.update(zip(group, self._score(group, size).tolist(), strict=True))
        return np.array([self._known[option] for option in options])

    def _score(self, group: Sequence[Structure], size: int) -> Floats:
        """All the structures of one size at once, from the cross-products of the ramps."""
        places, breaks = [], np.zeros(len(group))
        for direction, every in enumerate(zip(*group, strict=True)):
            own, counts = zip(*map(self._described[direction], every), strict=True)
            places.append(own)
            breaks += counts
        spans = np.array([a + b + c for a, b, c in zip(*places, strict=True)], int)
        lengths, moments = self._lengths[spans], self._moments[spans]
        normal = self._normal[spans[:, :, None], spans[:, None, :]]
        normal[:, range(size), range(size)] += 1e-12 * lengths
        inverse = np.linalg.inv(normal)
        squares = self._gram[-1, -1] - np.einsum("gi,gij,gj->g", moments, inverse, moments)
        cells = len(self.ramps)
        # The floor makes every exact fit equal, so that the smallest wins.
        squares = np.maximum(squares, 1e-8 * self._raw[-1, -1] + 1e-18 * cells)
        cost = _cost(cells, size + self.fixed.shape[1])
        scores = cells * np.log(squares) + cost * (1 + size + BREAK_COST * breaks)
        vif = np.abs(np.diagonal(inverse, axis1=1, axis2=2)) * lengths
        return np.where((vif < _LARGEST_VIF).all(axis=1), scores, np.inf)

    def _describe(self, direction: int, spans: Spans) -> tuple[tuple[int, ...], int]:
        """The places of these spans among the possible ones, and how many breaks they make."""
        edges = {0, self.axes[direction].end}
        places = tuple(self._place[direction, a, b] for a, b in spans)
        return places, len(edges.union(*spans)) - len(edges)


def _first_lowest(scores: Floats) -> int:
    """The first place with the lowest score, so that rounding never decides between equals."""
    return int(np.argmax(scores <= scores.min() + 1e-6))


def _knots(axis: Direction, places: Ints, direction: int) -> list[int]:
    inner = np.unique(places)[1:] if axis.is_level else np.unique(places)[1:-1]
    if direction == CALENDAR:
        inner = inner[inner <= places.max() - SHORTEST_LAST_TREND]
    knots = sorted({0, *inner.tolist(), axis.end})
    if len(knots) <= MOST_KNOTS:
        return knots
    # Development bends most at the first ages, so its knots crowd there.
    shares = np.linspace(0, 1, MOST_KNOTS) ** (1 if direction in (LEVELS, CALENDAR) else 2)
    return sorted({knots[at] for at in np.ceil(shares * (len(knots) - 1)).astype(int)})


def _neighbours(spans: Spans, knots: list[int], direction: int) -> Iterator[Spans]:
    """Split, merge or shift spans; for trends, also drop one or open one where there is none."""
    for at, (a, b) in enumerate(spans):
        before, after = spans[:at], spans[at + 1 :]
        inner = knots[knots.index(a) + 1 : knots.index(b)]
        for k in inner:
            yield (*before, (a, k), (k, b), *after)
        # A jump in one period improves nothing until it has a break on both sides.
        for k, following in pairwise(inner):
            yield (*before, (a, k), (k, following), (following, b), *after)
        if after:
            yield (*before, (a, after[0][1]), *after[1:])
        if direction != LEVELS:
            yield (*before, *after)
    edges = sorted({k for span in spans for k in span})
    for edge in edges[1:-1] if direction == LEVELS else edges:
        at = knots.index(edge)
        for k in knots[max(at - 1, 0) : at + 2]:
            if k not in edges:
                yield tuple((k if a == edge else a, k if b == edge else b) for a, b in spans)
    if direction != LEVELS:
        for at, (start, end) in enumerate(
            zip([0, *(b for _, b in spans)], [*(a for a, _ in spans), knots[-1]], strict=True)
        ):
            for span in combinations(knots[knots.index(start) : knots.index(end) + 1], 2):
                yield (*spans[:at], span, *spans[at:])
