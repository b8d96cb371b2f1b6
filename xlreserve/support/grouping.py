"""Putting things into groups, and adding up the rows of trials by group."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import scipy

from xlreserve.support.arrays import Floats, Ints, Mask

_MOST_DENSE_ROWS = 300
T = TypeVar("T")
K = TypeVar("K")


def summing(groups: Ints, count: int, weights: Floats | Mask | float = 1.0) -> Any:
    """The matrix that adds weighted rows into `count` groups. A large one is sparse."""
    if len(groups) <= _MOST_DENSE_ROWS:
        return (groups == np.arange(count)[:, None]) * np.asarray(weights, float)
    values = np.broadcast_to(np.asarray(weights, float), groups.shape)
    rows = np.flatnonzero(values)
    return scipy.sparse.csr_array((values[rows], (groups[rows], rows)), (count, len(groups)))


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """The items under each key, both in the order in which they come."""
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
