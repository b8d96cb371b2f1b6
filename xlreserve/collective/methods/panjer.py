"""The total on one interval's grid, by Panjer's recursion."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from xlreserve.collective.methods.fft import Transform
from xlreserve.collective.model.book import CollectiveModel
from xlreserve.collective.model.counts import Count
from xlreserve.errors import DomainError
from xlreserve.support.arrays import Floats

_RESCALE_ABOVE = 1e100


class Panjer(Transform):
    """The transform's grids and checks, with work that grows as the square of the grid."""

    def __init__(self, book: CollectiveModel) -> None:
        if book.common_shock:
            raise DomainError("method=panjer cannot take a common_shock. Use the default method.")
        if any(-line.count.excess * line.payment.chance > 0.5 for line in book.paying_lines):
            raise DomainError(
                "method=panjer is unstable for a fixed count, or a binomial one in which most "
                "risks claim. Use the default method."
            )
        super().__init__(book, from_zero=True)
        self.name, self.finest = "Panjer's recursion", 2**16

    def _masses(self, survivals: Sequence[Floats], first: int, points: int, size: int) -> Floats:
        lines = zip(self.book.paying_lines, survivals, strict=True)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            each = [_recursion(line.count, survival[:points]) for line, survival in lines]
            return reduce(lambda a, b: np.convolve(a, b)[:points], each)


def _recursion(count: Count, survival: Floats) -> Floats:
    """One line's masses g, from the masses f of one payment and the count's a and b:

        g(0) = P(f(0)),    g(k) = sum over j = 1..k of (a + b j / k) f(j) g(k - j) / (1 - a f(0))

    The count has p(n) = (a + b / n) p(n - 1) and the generating function P. With mean m and
    `excess` e, a = e / (1 + e) and b = (m - e) / (1 + e).

    Panjer (1981), "Recursive Evaluation of a Family of Compound Distributions".
    """
    points, paying = len(survival), survival[0]
    sizes = np.trim_zeros(-np.diff(survival), "b")
    divisor = 1 + count.excess * paying
    a_terms = (count.excess * sizes / divisor)[::-1].copy()
    b_terms = ((count.mean - count.excess) * np.arange(1, len(sizes) + 1) * sizes / divisor)[::-1]
    weights = np.vstack([a_terms, b_terms])
    # The mass at zero underflows for a large count, so its logarithm is carried apart.
    masses, log_scale = np.zeros(points), float(count.log_pgf(np.array([-paying]))[0])
    masses[0] = 1.0
    for k in range(1, points):
        back = min(k, len(sizes))
        a_sum, b_sum = weights[:, len(sizes) - back :] @ masses[k - back : k]
        masses[k] = a_sum + b_sum / k
        if abs(masses[k]) > _RESCALE_ABOVE:
            masses[: k + 1] /= _RESCALE_ABOVE
            log_scale += math.log(_RESCALE_ABOVE)
    return masses * np.exp(log_scale)
