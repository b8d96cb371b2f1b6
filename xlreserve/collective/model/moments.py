"""The first four moments of sums, random sums and products."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple


class Cumulants(NamedTuple):
    """The first four cumulants. Once one is infinite, so are all those after it."""

    mean: float
    variance: float
    third: float
    fourth: float

    @classmethod
    def of(cls, values: Iterable[float]) -> "Cumulants":
        kept: list[float] = []
        for value in values:
            if not math.isfinite(value):
                break
            kept.append(float(value))
        return cls(*kept, *[math.inf] * (4 - len(kept)))

    @classmethod
    def from_central(cls, mean: float, second: float, third: float, fourth: float) -> "Cumulants":
        return cls.of([mean, second, third, fourth - 3 * second * second])

    @property
    def std(self) -> float:
        return math.sqrt(max(self.variance, 0.0))

    @property
    def skewness(self) -> float:
        return self.third / self.std**3

    @property
    def excess_kurtosis(self) -> float:
        return self.fourth / self.std**4


def independent_sum(parts: Iterable[Cumulants]) -> Cumulants:
    return Cumulants.of(map(sum, zip(*parts, strict=True)))


def random_sum(count: Cumulants, size: Cumulants) -> Cumulants:
    """The cumulants of X(1) + ... + X(N), from the cumulant function K_S(t) = K_N(K_X(t)).

    These are equations 2.2 to 2.5 of Hayne, "Application of Collective Risk Theory to Estimate
    Variability in Loss Reserves", which he writes for central moments.
    """
    (n1, n2, n3, n4), (x1, x2, x3, x4) = count, size
    if n1 == 0:
        return Cumulants(0.0, 0.0, 0.0, 0.0)
    return Cumulants.of(
        [
            n1 * x1,
            n1 * x2 + n2 * x1**2,
            n1 * x3 + 3 * n2 * x1 * x2 + n3 * x1**3,
            n1 * x4 + n2 * (4 * x1 * x3 + 3 * x2**2) + 6 * n3 * x1**2 * x2 + n4 * x1**4,
        ]
    )


def with_mixing(total: Cumulants, mixing: float) -> Cumulants:
    """The total times an inverse gamma variable M of mean 1 and variance b = `mixing`.

    Moments about zero multiply, and with r = 1 + 1 / b,

        E M^k = r^k / (r (r - 1) ... (r - k + 1)),    which is infinite from k = r + 1.
    """
    if mixing == 0 or total.mean == 0:
        return total
    # Fractions, because going by way of moments about zero cancels most digits of a float.
    rate = 1 + 1 / Fraction(mixing)
    given = [Fraction(value) for value in total if math.isfinite(value)]
    raw, scaled, factor = [Fraction(1)], [Fraction(1)], Fraction(1)
    found: list[Fraction] = []
    for k in range(len(given)):
        if rate <= k:
            break
        raw.append(sum((math.comb(k, i) * given[i] * raw[k - i] for i in range(k)), given[k]))
        factor *= rate / (rate - k)
        scaled.append(raw[-1] * factor)
        found.append(scaled[-1] - sum(math.comb(k, i) * found[i] * scaled[k - i] for i in range(k)))
    return Cumulants.of(map(float, found))
