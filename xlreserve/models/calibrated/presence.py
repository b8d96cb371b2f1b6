"""Counting amounts as present by degrees, so that no figure jumps when a cell leaves zero."""

import numpy as np

from xlreserve.support.arrays import Floats

TRACE = 1e-4


def presence(shares: Floats) -> Floats:
    """The presence of amounts: 0 for none, rising to 1 at a ten-thousandth of a usual origin."""
    return np.minimum(np.abs(shares) / TRACE, 1.0)
