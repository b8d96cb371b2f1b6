"""Short names for the array types, and the few operations on them that many modules need."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]


def last_true(rows: Mask) -> Ints:
    """The place of each row's last true cell."""
    return rows.shape[1] - 1 - rows[:, ::-1].argmax(axis=1)


def onward(values: Floats) -> Floats:
    """The sum from each place to the last, along the first axis."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def with_total(rows: Floats) -> Floats:
    return np.concatenate([rows, rows.sum(axis=0, keepdims=True)])


def ratio_or_zero(top: Floats, bottom: Floats) -> Floats:
    """The ratio of `top` to `bottom`, or 0 wherever `bottom` is not above 0."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)


def signed_ratio(top: Floats, bottom: Floats) -> Floats:
    """The ratio of `top` to `bottom`, or 0 wherever `bottom` is 0."""
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom != 0)
