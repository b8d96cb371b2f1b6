"""Claim sizes from a list, a table of weights or a table of bands, with a fitted tail."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from xlreserve.collective.model.severities import Severity, pareto_knots
from xlreserve.errors import DomainError, InputError
from xlreserve.sheet.cells import Cell, amount, is_blank, label, non_negative
from xlreserve.sheet.records import table_rows
from xlreserve.support.arrays import Floats, onward

OPEN_ENDED = ("", "inf", "infinity", "over", "+")


@dataclass(frozen=True)
class ParetoTail:
    """A tail whose survival function above `start` is share * (start / x)^shape."""

    start: float
    shape: float
    share: float


@dataclass(frozen=True, eq=False)
class TabledSize(Severity):
    """Bands in order, with claims spread evenly in each. A band of no width is one amount."""

    lower: Floats
    upper: Floats
    shares: Floats
    tail: ParetoTail | None = None

    @classmethod
    def of_amounts(cls, amounts: Floats, weights: Floats) -> "TabledSize":
        distinct, place = np.unique(amounts, return_inverse=True)
        return cls(distinct, distinct, np.bincount(place, weights) / weights.sum())

    @cached_property
    def scale(self) -> float:  # type: ignore[override]
        body = float(self.shares @ self.upper)
        return body + (self.tail.share * self.tail.start if self.tail else 0.0) or 1.0

    @property
    def description(self) -> str:
        kind = "bands" if np.any(self.upper > self.lower) else "amounts"
        if self.tail is None:
            if len(self.shares) == 1 and kind == "amounts":
                return f"always {self.upper[0]:,.8g}"
            return f"a table of {len(self.shares):,} {kind}"
        return (
            f"a table of {len(self.shares):,} {kind}, with the {self.tail.share:.2%} of claims "
            f"above {self.tail.start:,.8g} fitted by a Pareto of shape {self.tail.shape:.4g}"
        )

    @property
    def tail_index(self) -> float:
        return self.tail.shape if self.tail else math.inf

    @property
    def largest(self) -> float:
        return math.inf if self.tail else float(self.upper[-1])

    @cached_property
    def _from_band(self) -> Floats:
        return np.append(onward(self.shares), [0.0, 0.0])

    def survival(self, x: Floats) -> Floats:
        i = np.searchsorted(self.upper, x, side="right")
        lower, upper = np.append(self.lower, 0.0)[i], np.append(self.upper, 0.0)[i]
        left = _share_above(x, lower, upper)
        body = self._from_band[i + 1] + np.append(self.shares, 0.0)[i] * left
        if self.tail:
            body = body + self.tail.share * np.maximum(x / self.tail.start, 1) ** -self.tail.shape
        return np.minimum(body, 1.0)

    def knots(self) -> Floats:
        tail: Floats | list[float] = (
            self.tail.start * np.append(1, 1 + pareto_knots(self.tail.shape)) if self.tail else []
        )
        return np.concatenate([np.union1d(self.lower, self.upper), tail])

    def atoms(self) -> tuple[Floats, Floats]:
        single = self.lower == self.upper
        return self.lower[single], self.shares[single]

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        edges = np.cumsum(self.shares)
        i = np.searchsorted(edges, rng.random(size), side="right")
        band, within = np.minimum(i, len(edges) - 1), rng.random(size)
        sizes = self.lower[band] + within * (self.upper - self.lower)[band]
        if self.tail is None:
            return sizes
        return np.where(i > band, self.tail.start * (1 - within) ** (-1 / self.tail.shape), sizes)

    def with_mean(self, mean: float) -> "TabledSize":
        own, tail = float(self.shares @ (self.lower + self.upper)) / 2, self.tail
        if tail:
            own += tail.share * tail.start / (1 - 1 / tail.shape) if tail.shape > 1 else math.inf
        if not 0 < own < math.inf:
            raise DomainError(
                f"mean cannot rescale claims whose own mean is {own:g}. Leave it blank."
            )
        ratio = mean / own
        tail = tail and replace(tail, start=tail.start * ratio)
        return TabledSize(self.lower * ratio, self.upper * ratio, self.shares, tail)


def _share_above(x: Floats, lower: Floats, upper: Floats) -> Floats:
    share = np.divide(upper - x, upper - lower, out=np.ones_like(x), where=upper > lower)
    return np.minimum(share, 1.0)


def read_claims(cells: object, pareto_above: float | None = None) -> TabledSize:
    """Read one column of amounts, two of amounts and weights, or three of bands and counts."""
    table = _numbers(cells)
    weights = table[:, -1] if table.shape[1] > 1 else np.ones(len(table))
    if not weights.any():
        raise DomainError("claims: every weight is 0. The last column holds counts or chances.")
    if table.shape[1] < 3:
        sizes = TabledSize.of_amounts(table[weights > 0, 0], weights[weights > 0])
    else:
        sizes = _bands(table[:, 0], table[:, 1], weights / weights.sum())
    if pareto_above is not None:
        return _with_tail(sizes, pareto_above)
    if math.isinf(sizes.upper[-1]):
        raise InputError(
            f"claims: the band above {sizes.lower[-1]:,.8g} has no upper end. Give one, or fit a "
            "tail with the option pareto_above, set to the start of an earlier band."
        )
    return sizes


def _numbers(cells: object) -> Floats:
    rows = [(n, row) for n, row in enumerate(table_rows(cells), 1) if not all(map(is_blank, row))]
    if rows and all(_is_heading(cell) for cell in rows[0][1]):
        rows = rows[1:]
    if not rows or len(rows[0][1]) > 3:
        raise InputError(
            "claims needs rows of one column (amount), two (amount, weight) or three (lower end, "
            "upper end, count)."
        )

    def read(place: int, row: list[Cell], column: int) -> float:
        if len(row) == 3 and column == 1 and label(row[1]).lower() in OPEN_ENDED:
            return math.inf
        name = f"claims (row {place}, column {column + 1})"
        if (value := non_negative(name, amount(name, row[column]))) > 1e15:
            raise DomainError(f"{name} can be 1e15 at most. Use larger units.")
        return value

    return np.array([[read(n, row, j) for j in range(len(row))] for n, row in rows])


def _is_heading(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip()[:1].isalpha()


def _bands(lower: Floats, upper: Floats, shares: Floats) -> TabledSize:
    order = np.lexsort((upper, lower))
    lower, upper, shares = lower[order], upper[order], shares[order]
    faults = {
        "ends before it starts": upper < lower,
        "overlaps the next": np.append(upper[:-1] > lower[1:], False),
    }
    for fault, where in faults.items():
        if where.any():
            raise InputError(f"claims: the band from {lower[where][0]:,.8g} {fault}.")
    return TabledSize(lower[shares > 0], upper[shares > 0], shares[shares > 0])


def _with_tail(sizes: TabledSize, start: float) -> TabledSize:
    above = sizes.upper > start
    lower, upper, shares = sizes.lower[above], sizes.upper[above], sizes.shares[above]
    # Bands are often written 1,001 to 5,000, so any point in a gap between two will do.
    if np.any(lower < start):
        raise DomainError(
            f"pareto_above={start:g} falls inside a band. Use its start, {lower[0]:.10g}."
        )
    if above.all() or above.sum() < 2:
        raise DomainError(
            f"pareto_above={start:g} must leave some claims at or below it, and at least two "
            "different amounts or bands above it to fit the tail to."
        )
    low, high = np.log(lower / start), np.log(upper / start)
    banded = np.isfinite(high) & (high > low)
    widths = (high - low)[banded]

    def score(shape: float) -> float:
        spread = widths / np.expm1(np.minimum(shape * widths, 700))
        return shares[high == low].sum() / shape + shares[banded] @ spread - shares @ low

    if score(0.1) < 0 or score(1000) > 0:
        raise DomainError(
            f"pareto_above={start:g}: no Pareto with a shape from 0.1 to 1,000 fits the claims "
            "above it. Try another amount."
        )
    tail = ParetoTail(start, scipy.optimize.brentq(score, 0.1, 1000), float(shares.sum()))
    return TabledSize(sizes.lower[~above], sizes.upper[~above], sizes.shares[~above], tail)
