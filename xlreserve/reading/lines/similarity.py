"""Numerical tests of whether a triangle is a copy, a sum or the incurred losses of others."""

from collections.abc import Sequence

import numpy as np

from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

_FEWEST_CELLS = 3
"""The fewest cells other than zero in which an agreement is more than chance."""
_MOST_MULTIPLIED = 60
_RELATIVE_SLACK = 0.005
"""The relative rounding error of amounts that were published as loss ratios."""


def stacked(triangles: Sequence[Triangle]) -> Floats:
    """Stack the amounts as (triangle, origin, age), aligning the origins by label."""
    labels = dict.fromkeys(origin for each in triangles for origin in each.origins)
    rows = {origin: row for row, origin in enumerate(labels)}
    shape = len(triangles), len(rows), max(each.shape[1] for each in triangles)
    stack = np.full(shape, np.nan)
    for layer, each in zip(stack, triangles, strict=True):
        layer[[rows[origin] for origin in each.origins], : each.shape[1]] = each.cumulative
    return stack


def _side_by_side(one: Triangle, other: Triangle) -> tuple[Floats, Floats]:
    """Two triangles' amounts, matched by origin or, if their labels all differ, by position."""
    if one.shape == other.shape and set(one.origins).isdisjoint(other.origins):
        return one.cumulative, other.cumulative
    first, second = stacked([one, other])
    return first, second


def rounding_error(values: Floats) -> float:
    """Estimate the largest rounding error in the values."""
    seen = values[np.isfinite(values)]
    units = (unit for unit in (1000, 1, 0.1, 0.01) if not ((seen / unit).round(6) % 1).any())
    return min(next(units, 0) / 2, 0.002 * float(np.abs(seen).max(initial=0)))


def _agree(one: Floats, other: Floats, slack: float) -> float:
    """The share of the common, non-zero cells in which two arrays are equal within `slack`."""
    common = np.isfinite(one + other) & ((one != 0) | (other != 0))
    if common.sum() < _FEWEST_CELLS:
        return 0.0
    return float(np.isclose(one[common], other[common], rtol=1e-7, atol=slack).mean())


def copy_of(one: Triangle, other: Triangle) -> str | None:
    """Describe how `one` is a copy of `other`, for a message, or return None if it is not."""
    ours, theirs = _side_by_side(one, other)
    slack, their_slack = rounding_error(ours), rounding_error(theirs)
    if _agree(ours, theirs, slack + their_slack) == 1:
        return "a copy"
    for scale in (1e3, 1e6, 1e-3, 1e-6):
        if _agree(ours * scale, theirs, slack * scale + their_slack) == 1:
            return "a copy in other units"
    steps = np.diff(theirs, axis=1, prepend=0), np.cumsum(theirs, axis=1)
    if any(_agree(ours, each, (slack + their_slack) * ours.shape[1]) == 1 for each in steps):
        return "a copy, accumulated or as increments,"
    return None


def shares_cells(one: Triangle, other: Triangle) -> bool:
    """Whether many amounts are the same, as in two versions of one triangle."""
    ours, theirs = _side_by_side(one, other)
    alike = (ours == theirs) & (ours != 0)
    return len(np.unique(ours[alike])) >= 4 and _agree(ours, theirs, 0) >= 0.25


def is_rescaled(one: Triangle, other: Triangle) -> bool:
    """Whether each origin is a multiple of the other's, as a share or a ratio to premium is."""
    ours, theirs = _side_by_side(one, other)
    usable = (ours > 0) & (theirs > 0)
    usable &= usable.sum(axis=1, keepdims=True) > 1
    moves = (np.diff(ours, axis=1) != 0) & usable[:, 1:] & usable[:, :-1]
    if moves.sum() < 2 * _FEWEST_CELLS:
        return False
    shares = np.where(usable, ours / np.where(usable, theirs, 1), np.nan)[usable.any(axis=1)]
    return bool((np.nanmax(shares, axis=1) < 1.005 * np.nanmin(shares, axis=1)).all())


def candidate_pairs(triangles: Sequence[Triangle]) -> list[tuple[int, int]]:
    """The pairs of triangles to compare. With many lines, only those of similar shape."""
    pairs = [(i, j) for j in range(len(triangles)) for i in range(j)]
    if len(triangles) <= _MOST_MULTIPLIED:
        return pairs
    # Copies and multiples have the same shape of development in their oldest origin.
    rows = np.nan_to_num(stacked(triangles)[:, 0])
    shapes = (rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)).round(2)
    keys = [row.tobytes() if row.any() else place for place, row in enumerate(shapes)]
    return [(i, j) for i, j in pairs if keys[i] == keys[j]]


def is_sum(whole: Floats, parts: Floats) -> bool:
    """Whether these cells are those of the parts added up, but for rounding."""
    gaps = np.abs(whole - parts.sum(axis=0))
    if np.count_nonzero(whole) < _FEWEST_CELLS or not gaps.sum() < 0.01 * np.abs(whole).sum():
        return False
    slack = (
        rounding_error(whole) + sum(map(rounding_error, parts)) + _RELATIVE_SLACK * np.abs(whole)
    )
    return bool((gaps <= slack).all())


def _could_be_sum(whole: Floats, others: Floats) -> bool:
    """A quick necessary condition for `parts_of`: a least-squares fit must match `whole`."""
    gaps = whole - np.linalg.lstsq(others.T, whole, rcond=None)[0] @ others
    slack = (
        rounding_error(whole) + sum(map(rounding_error, others)) + _RELATIVE_SLACK * np.abs(whole)
    )
    return bool(np.linalg.norm(gaps) <= np.linalg.norm(slack))


def parts_of(whole: Floats, others: Floats) -> list[int]:
    """Find two or more rows of `others`, each a flattened triangle, that add up to `whole`."""
    if len(others) < 2:
        return []
    if is_sum(whole, others):
        return list(range(len(others)))
    if not _could_be_sum(whole, others):
        return []
    from scipy.optimize import nnls  # slow to load

    sizes = np.maximum(np.abs(others).max(axis=1), 1e-300)
    try:
        weights = nnls((others / sizes[:, None]).T, whole, maxiter=50 * len(others))[0] / sizes
    except RuntimeError:
        return []
    chosen = np.flatnonzero(weights > 0.5)
    return chosen.tolist() if len(chosen) > 1 and is_sum(whole, others[chosen]) else []


def overlap_of(one: Floats, others: Floats) -> list[int]:
    """Find rows of `others` that give `one` when added or subtracted, as in two splits."""
    if not 2 < len(others) < np.count_nonzero(one) - 2:
        return []
    weights = np.linalg.lstsq(others.T, one, rcond=None)[0].round()
    chosen = np.flatnonzero(weights)
    is_plain = len(chosen) > 2 and np.abs(weights).max() == 1
    return chosen.tolist() if is_plain and is_sum(one, (weights * others.T).T[chosen]) else []


def is_integral(triangle: Triangle) -> bool:
    return not np.nansum(triangle.cumulative % 1)


def may_be_counts(triangle: Triangle, money: Triangle) -> bool:
    """Whether a triangle may be claim counts: whole numbers that are tiny beside `money`."""
    return bool(is_integral(triangle) and 50 * triangle.latest.sum() < money.latest.sum())


def counts_and_averages(triangles: Sequence[Triangle]) -> tuple[set[int], set[int]]:
    """Find the counts and the averages whose product is another of the triangles."""
    counts, averages = set[int](), set[int]()
    if not 2 < len(triangles) <= _MOST_MULTIPLIED:
        return counts, averages
    cells = stacked(triangles).reshape(len(triangles), -1)
    for i in (place for place, each in enumerate(triangles) if is_integral(each)):
        for j in range(len(triangles)):
            product = cells[i] * cells[j]
            usable = np.isfinite(cells + product) & (cells != 0)
            for scale in (1, 1000):
                close = np.isclose(product, scale * cells, rtol=0.01) | ~usable
                fits = close.all(axis=1) & (usable.sum(axis=1) >= 2 * _FEWEST_CELLS)
                fits[[i, j]] = False
                if i != j and fits.any() and i not in averages:
                    counts.add(i)
                    averages.add(j)
    return counts, averages


def stays_above(incurred: Triangle, paid: Triangle) -> bool:
    """Whether `incurred` is at least `paid` in nearly every cell, and under 50 times it."""
    above, below = _side_by_side(incurred, paid)
    common = np.isfinite(above + below)
    if common.sum() < 0.7 * np.isfinite(below).sum() or not below[common].sum() > 0:
        return False
    is_above = (above >= 0.98 * below)[common].mean() >= 0.85
    return bool(is_above and above[common].sum() < 50 * below[common].sum())


def converges_to(incurred: Triangle, paid: Triangle) -> bool:
    """Whether `incurred` starts well above `paid` and converges to it, as its own would."""
    if not stays_above(incurred, paid) or min(paid.shape) < 3:
        return False
    above, below = _side_by_side(incurred, paid)
    common = np.isfinite(above + below)
    ours, theirs = (np.where(common, each, 0).sum(axis=0) for each in (above, below))
    shares = theirs[ours > 0] / ours[ours > 0]
    return bool(len(shares) > 2 and 0.8 <= shares[-1] <= 1.02 and shares[0] < 0.9 * shares[-1])
