"""The collective risk model: lines of claims, and what they have in common."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log1p

from xlreserve.collective.model.counts import Count
from xlreserve.collective.model.moments import Cumulants, independent_sum, random_sum, with_mixing
from xlreserve.collective.model.terms import Payment
from xlreserve.support.arrays import Floats

_CLAIMS_AT_ONCE = 500_000


@dataclass(frozen=True)
class CompoundLine:
    """A line of business or a year: a random number of independent payments."""

    count: Count
    payment: Payment
    name: str = ""

    @property
    def paying_claims(self) -> float:
        return self.count.mean * self.payment.chance

    def draw(self, rng: np.random.Generator, shocks: Floats) -> Floats:
        ends = np.cumsum(self.count.draw(rng, shocks))
        totals = np.zeros(len(shocks))
        for start in range(0, ends[-1], _CLAIMS_AT_ONCE):
            size = min(_CLAIMS_AT_ONCE, ends[-1] - start)
            counts = np.diff(np.clip(ends - start, 0, size), prepend=0)
            firsts = (np.cumsum(counts) - counts)[counts > 0].astype(np.intp)
            totals[counts > 0] += np.add.reduceat(self.payment.draw(rng, size), firsts)
        return totals


@dataclass(frozen=True)
class CollectiveModel:
    """The collective risk model for several lines:

        S = M * sum over lines of (Y(1) + ... + Y(N))

    N is a line's count, the Y are its independent payments, and M is the mixing multiplier.

    Heckman and Meyers (1983), "The Calculation of Aggregate Loss Distributions from Claim Severity
    and Claim Count Distributions".
    """

    lines: Sequence[CompoundLine]
    mixing: float = 0.0
    """The variance of one inverse gamma multiplier, of mean 1, on the whole total."""
    common_shock: float = 0.0
    """The variance of one gamma multiplier, of mean 1, on the exposure of every line. Counts
    must then be Poisson or negative binomial."""

    def only(self, line: CompoundLine) -> "CollectiveModel":
        """A book of this line alone, under the same mixing and shock."""
        return replace(self, lines=[line])

    @cached_property
    def paying_lines(self) -> list[CompoundLine]:
        return [line for line in self.lines if line.paying_claims > 1e-200]

    @property
    def claims(self) -> float:
        return sum(line.count.mean for line in self.lines)

    @cached_property
    def cumulants(self) -> Cumulants:
        total = independent_sum(
            random_sum(line.count.cumulants, line.payment.cumulants) for line in self.lines
        )
        if shock := self.common_shock:
            total = random_sum(Cumulants(1, shock, 2 * shock**2, 6 * shock**3), total)
        return with_mixing(total, self.mixing)

    def log_pgf(self, terms: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """The log transform of the unmixed total, from each paying line's transform less 1.

        It is the sum L of the lines' own, or -ln(1 - s L) / s under a common shock of variance s.
        """
        lines = zip(self.paying_lines, terms, strict=True)
        total: NDArray[Any] = sum((line.count.log_pgf(u) for line, u in lines), np.zeros(1))
        shock = self.common_shock
        return -log1p(-shock * total) / shock if shock else total

    def chance_of_only(self, shares: Sequence[float]) -> float:
        """The probability that each paying line's claims all fall within that share of them."""
        return math.exp(self.log_pgf([np.array([min(s - 1, 0.0)]) for s in shares])[0])

    @cached_property
    def chance_of_zero(self) -> float:
        return self.chance_of_only([1 - line.payment.chance for line in self.paying_lines])

    @cached_property
    def chance_of_atoms(self) -> float:
        """The probability of a total above zero in which every payment falls on an atom."""
        payments = [line.payment for line in self.paying_lines]
        shares = [1 - paid.chance + paid.atoms[1].sum() for paid in payments]
        return self.chance_of_only(shares) - self.chance_of_zero

    @property
    def largest(self) -> float:
        total = sum(line.count.most * line.payment.largest for line in self.paying_lines)
        return math.inf if self.mixing and total else total

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        shock, mixing = self.common_shock, self.mixing
        shocks = rng.gamma(1 / shock, shock, size) if shock else np.ones(size)
        total = sum((line.draw(rng, shocks) for line in self.paying_lines), np.zeros(size))
        return total * (1 + 1 / mixing) / rng.gamma(2 + 1 / mixing, size=size) if mixing else total
