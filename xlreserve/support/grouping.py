"""Adding up the rows of trials by group."""

from typing import Any

import numpy as np
import scipy

from xlreserve.support.arrays import Floats, Ints, Mask

_MOST_DENSE_ROWS = 300


def summing(groups: Ints, count: int, weights: Floats | Mask | float = 1.0) -> Any:
    """The matrix that adds weighted rows into `count` groups. A large one is sparse."""
    if len(groups) <= _MOST_DENSE_ROWS:
        return (groups == np.arange(count)[:, None]) * np.asarray(weights, float)
    values = np.broadcast_to(np.asarray(weights, float), groups.shape)
    rows = np.flatnonzero(values)
    return scipy.sparse.csr_array((values[rows], (groups[rows], rows)), (count, len(groups)))
