"""The cells after the triangle's last age, and the pace at which they are paid."""

import numpy as np

from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import FutureCells, Triangle


def cells_after_last_age(triangle: Triangle, count: int) -> FutureCells:
    """The `count` cells after the last age of every origin, even one whose amount is 0."""
    origin = np.repeat(np.arange(len(triangle.origins)), count)
    age = len(triangle.ages) + np.tile(np.arange(count), len(triangle.origins))
    first = np.maximum(triangle.starts + len(triangle.ages) - triangle.valuation, 1)
    return FutureCells(origin, age, first[origin] + age - len(triangle.ages))


def joined(first: FutureCells, second: FutureCells) -> tuple[FutureCells, Ints]:
    """Both sets of cells in order of origin, and the indices that sort their concatenation so."""
    order = np.argsort(np.concatenate([first.origin, second.origin]), kind="stable")
    parts = zip(vars(first).values(), vars(second).values(), strict=True)
    return FutureCells(*(np.concatenate(pair)[order] for pair in parts)), order


def joint_pace(*payments: Floats) -> Floats:
    """The combined payment pattern of these streams after the last age, by absolute amount."""
    sizes = np.zeros(max(map(len, payments)))
    for each in payments:
        sizes[: len(each)] += np.abs(each)
    return sizes / sizes.sum() if sizes.any() else np.ones(1)
