"""Case reserves that are still open at the last age, as payments after it."""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from xlreserve.distributions import (
    Affine,
    Distribution,
    matching_moments,
)
from xlreserve.fitting import case_reserves
from xlreserve.fitting.adjustments.after_last_age import AfterLastAge, cells_after_last_age, joined
from xlreserve.fitting.adjustments.tail import ASSUMED_CV, Tail
from xlreserve.fitting.adjustments.wrappers import OF_WHICH_TAIL
from xlreserve.fitting.base import Fit
from xlreserve.fitting.moment_matching import OF_TWO_MOMENTS, matched
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw


def with_open_case(fit: Fit, terms: Tail) -> Fit:
    """In place of a tail. `terms` may set the CV and the number of periods."""
    replace(terms, tail_cv=None, tail_periods=None).apply(fit)  # refuses a tail's other options
    amounts = fit.open_at_last_age()
    if amounts is None:
        amounts = case_reserves.open_at_last_age(fit.triangle)
    return WithOpenCase(fit.before_open_case(amounts), amounts, terms) if amounts.any() else fit


class WithOpenCase(AfterLastAge):
    """Origin i pays O_i a_k M in the k-th period after the last age.

    O_i is its case reserves expected at that age, the shares a_k add up to 1, and M is one
    lognormal of mean 1 that all origins share and that is independent of the model.
    """

    def __init__(self, base: Fit, amounts: Floats, terms: Tail) -> None:
        triangle = base.triangle
        self.shares = case_reserves.closing_shares(triangle, terms.tail_periods)
        later = cells_after_last_age(triangle, amounts, len(self.shares))
        cells, self.order = joined(base.cells, later)
        self.open = amounts[later.origin] * self.shares[later.age - len(triangle.ages)]
        self.first_period = int(later.period.min())
        self.cv = ASSUMED_CV if terms.tail_cv is None else terms.tail_cv
        self.log_variance = math.log1p(self.cv**2)
        pace = "as given" if terms.tail_periods else "at the pace of the last ages"
        note = (
            f"The reserve includes {amounts.sum():,.2f} of case reserves that are open at age "
            f"{triangle.ages[-1]}, or expected to be. They are paid evenly over the "
            f"{len(self.shares)} period(s) after it ({pace}; tail_periods sets it), with a CV of "
            f"{self.cv:.0%} shared by all origins "
            f"({'an assumption; tail_cv sets it' if terms.tail_cv is None else 'as given'}). "
            "A tail takes their place, and tail=1 leaves them out, as the model's parameters do."
        )
        super().__init__(base, self._with_open(base.expected), [note], cells)
        self.open_case = True

    def _with_open(self, payments: Floats) -> Floats:
        return np.concatenate([payments, self.open])[self.order]

    def _split(self, weights: Floats) -> tuple[Floats, Floats]:
        """The weights on the base's cells, and each row's expected sum of the others."""
        own, later = self._own_and_later(weights)
        return own, later @ self.open

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        payments = self.base.draw(rng, size)
        return np.vstack([payments, np.outer(self.open, self._multipliers(rng, size))])[self.order]

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        own, later = self._split(weights)
        return self.base.draw_sums(rng, size, own) + np.outer(later, self._multipliers(rng, size))

    def cell_sampler(self, places: Ints) -> Draw:
        if (self.order[places] < len(self.base.cells)).all():
            return self.base.cell_sampler(self.order[places])
        return super().cell_sampler(places)

    def variances(self, weights: Floats) -> Floats | None:
        own, later = self._split(weights)
        variances = self.base.variances(own)
        return None if variances is None else variances + math.expm1(self.log_variance) * later**2

    def closed_form(self, weights: Floats) -> Distribution | None:
        """Where the model's percentiles come from its mean and error alone, so do these."""
        (own,), (later,) = self._split(weights[None])
        cv = math.sqrt(math.expm1(self.log_variance))
        if not own.any():
            return matching_moments(later, cv * later, cv) if later >= 0 else None
        within = self.base.closed_form(own)
        if within is None or cv * later == 0:
            return within and Affine(within, float(later))
        variance = self.variances(weights[None])
        if variance is None or not isinstance(within, OF_TWO_MOMENTS):
            return None
        error, mean = math.sqrt(variance[0]), float(weights @ self.expected)
        return matched(self.base, own, mean, error, cv * (cv * later / error) ** 3)

    def at_horizon(self, periods: int) -> Self:
        """Their cost becomes known in step with what the oldest origin has paid of it."""
        later = super().at_horizon(periods)
        seen = max(periods - self.first_period + 1, 0)
        later.log_variance = math.log1p(self.cv**2) * float(self.shares[:seen].sum())
        return later

    def comparisons(self) -> dict[str, Floats]:
        others = {name: self._with_open(each) for name, each in self.base.comparisons().items()}
        return {OF_WHICH_TAIL: self._with_open(np.zeros(len(self.base.cells))), **others}
