"""The payments after the last age, for every model.

In the k-th period after that age, origin i pays

    (e C_i + (1 + e) O_i) a_k M.

C_i is its amount at the last age, and 1 + e the tail factor. O_i is the case reserves expected to
be open then, so that C_i + O_i is its incurred; it is 0 where a tail on paid covers them. The
shares a_k add up to 1. M is one lognormal of mean 1, which all origins share and which is
independent of the model. For a model of expected losses, they take the place of C_i under a tail
of its own triangle. Mack's tail is one more of his steps.
"""

import math
from dataclasses import replace
from typing import Self

import numpy as np

from xlreserve.distributions import Affine, Distribution, matching_moments
from xlreserve.fitting.adjustments.after_last_age import cells_after_last_age, joined
from xlreserve.fitting.adjustments.tail_curve import TailCurve
from xlreserve.fitting.adjustments.wrappers import OF_WHICH_TAIL, Adjusted
from xlreserve.fitting.base import ExpectedLossFit, Fit
from xlreserve.fitting.mack_steps import MackSteps
from xlreserve.fitting.moment_matching import MOMENT_MATCHED, matched
from xlreserve.sheet.tables import Table
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw


class WithTail(Adjusted):
    """A fit that adds the cells after the last age to those of `base`."""

    def __init__(
        self, base: Fit, curve: TailCurve, notes: list[str], still_open: Floats | None = None
    ) -> None:
        count, origins = len(curve.shares), len(base.triangle.origins)
        self.curve = curve
        self.log_variance = math.log1p(curve.cv**2)
        self.of_case = np.zeros(origins) if still_open is None else (1 + curve.excess) * still_open
        cells_after = cells_after_last_age(base.triangle, count)
        self.first_period = cells_after.period[::count]
        cells, self.order = joined(base.cells, cells_after)
        self.at_last_age = self._expected_at_last_age(base)
        self.later = curve.excess * self.at_last_age + self.of_case
        """What each origin is expected to pay after the last age."""
        self.paid = np.ones(origins)
        """The share of each origin's tail that is paid by the horizon."""
        super().__init__(base, self._with_tail(base.expected, self.later), notes, cells)
        self.tail_factor, self.open_case = 1 + curve.excess, still_open is not None

    def _expected_at_last_age(self, base: Fit) -> Floats:
        """The amounts that the tail factor multiplies."""
        return base.triangle.latest + base.reserves

    def _with_tail(self, payments: Floats, later: Floats) -> Floats:
        """The base's payments and the tail's, in the order of `cells`. Trials may run across."""
        tail = np.multiply.outer(self.curve.shares, later).swapaxes(0, 1)
        return np.concatenate([payments, tail.reshape(-1, *payments.shape[1:])])[self.order]

    def _split(self, weights: Floats) -> tuple[Floats, Floats]:
        """The weights on the base's cells, and those on each origin's later payments as a whole."""
        unsorted = np.empty_like(weights)
        unsorted[:, self.order] = weights
        own, tail = np.split(unsorted, [len(self.base.cells)], axis=1)
        return own, tail.reshape(len(weights), len(self.later), -1) @ self.curve.shares

    def _through_tail(self, tail: Floats) -> Floats:
        """The weights on the base's cells that are implied by weights on the tail's payments."""
        return self.curve.excess * tail[:, self.base.cells.origin]

    def _multipliers(self, rng: np.random.Generator, size: int) -> Floats:
        # A stream of its own leaves the model's trials as they are without the later cells.
        return rng.spawn(1)[0].lognormal(-self.log_variance / 2, math.sqrt(self.log_variance), size)

    def _drawn_at_last_age(self, payments: Floats) -> Floats:
        by_origin = self.base.cells.by_origin(len(self.later))
        return self.triangle.latest[:, None] + by_origin @ payments

    def _draw_parts(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        """The base's payments, and all that each origin pays later."""
        multipliers, payments = self._multipliers(rng, size), self.base.draw(rng, size)
        developed = self.curve.excess and self.curve.excess * self._drawn_at_last_age(payments)
        return payments, (developed + self.of_case[:, None]) * multipliers

    def _sums_of_parts(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        own, tail = self._split(weights)
        payments, later = self._draw_parts(rng, size)
        return own @ payments + tail @ later

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self._with_tail(*self._draw_parts(rng, size))

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        own, tail = self._split(weights)
        multipliers = self._multipliers(rng, size)
        known = (tail @ (self.curve.excess * self.triangle.latest + self.of_case))[:, None]
        if not self.curve.excess:
            return self.base.draw_sums(rng, size, own) + known * multipliers
        sums = self.base.draw_sums(rng, size, np.vstack([own, self._through_tail(tail)]))
        return sums[: len(own)] + (known + sums[len(own) :]) * multipliers

    def cell_sampler(self, places: Ints) -> Draw:
        if self.open_case and (self.order[places] < len(self.base.cells)).all():
            return self.base.cell_sampler(self.order[places])
        return super().cell_sampler(places)

    def variances(self, weights: Floats) -> Floats | None:
        own, tail = self._split(weights)
        through_tail = self._through_tail(tail)
        rows = np.vstack([own + through_tail, through_tail]) if self.curve.excess else own
        if (parts := self.base.variances(rows)) is None:
            return None
        tail_squared = (tail @ self.later) ** 2 + (parts[len(own) :] if self.curve.excess else 0)
        return parts[: len(own)] + math.expm1(self.log_variance) * tail_squared

    def closed_form(self, weights: Floats) -> Distribution | None:
        """The distribution by its mean and error, if the model's own comes from those alone."""
        own, tail = self._split(weights[None])
        through_base, later = (own + self._through_tail(tail))[0], float(tail[0] @ self.later)
        cv = math.sqrt(math.expm1(self.log_variance))
        if self.open_case and not through_base.any():
            return matching_moments(later, cv * later, cv) if later >= 0 else None
        within = self.base.closed_form(through_base)
        if within and not self.curve.excess and cv * later == 0:
            return Affine(within, later)
        variance = self.variances(weights[None]) if isinstance(within, MOMENT_MATCHED) else None
        if variance is None:
            return None
        error, mean = math.sqrt(variance[0]), float(weights @ self.expected)
        return matched(self.base, through_base, mean, error, cv * (cv * later / (error or 1)) ** 3)

    def at_horizon(self, periods: int) -> Self:
        """The tail becomes known in step with what the oldest origin has paid of it."""
        later = super().at_horizon(periods)
        seen = np.clip(periods - self.first_period + 1, 0, len(self.curve.shares))
        later.paid = np.append(0, np.cumsum(self.curve.shares))[seen]
        later.log_variance = math.log1p(self.curve.cv**2) * float(later.paid.max())
        return later

    def comparisons(self) -> dict[str, Floats]:
        base, others = self.base, {}
        for name, payments in base.comparisons().items():
            at_last_age = base.triangle.latest + base.sum_by_origin(payments)
            others[name] = self._with_tail(payments, self.curve.excess * at_last_age + self.of_case)
        return {OF_WHICH_TAIL: self.expected * (self.cells.age >= base.triangle.shape[1]), **others}

    def parameters(self) -> Table:
        table = self.base.parameters()
        if self.open_case:
            return table
        rows = [
            [
                entry * self.tail_factor
                if heading == "To ultimate" and isinstance(entry, float)
                else entry
                for heading, entry in zip(table.columns, row, strict=True)
            ]
            for row in table.rows
        ]
        return replace(table, rows=rows)


class TailOfExpectedLosses(WithTail):
    """A tail whose factor applies to each origin's expected losses, whatever it has paid."""

    base: ExpectedLossFit

    def _expected_at_last_age(self, base: Fit) -> Floats:
        assert isinstance(base, ExpectedLossFit)
        return base.expected_losses

    def _draw_parts(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        multipliers = self._multipliers(rng, size)
        payments, losses = self.base.draw_with_expected_losses(rng, size, self.paid)
        return payments, self.curve.excess * losses * multipliers

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        return self._sums_of_parts(rng, size, weights)

    def variances(self, weights: Floats) -> None:
        return None


class MackTail(WithTail):
    """A tail as one more step of Mack's model, with a factor T of error se and its own sigma.

    An amount C at the last age has an ultimate with the squared error

        T^2 var(C) + sigma^2 |C|^p + se^2 C^2,

    where p is the model's power. Origins share the last term. Mack, "The Standard Error of Chain
    Ladder Reserve Estimates: Recursive Calculation and Inclusion of a Tail Factor".

    At a horizon, an origin's own noise becomes known in step with what it has paid of its tail.
    """

    base: MackSteps

    def __init__(self, base: MackSteps, curve: TailCurve, sigma: float, notes: list[str]) -> None:
        super().__init__(base, curve, notes)
        self.sigma2 = sigma**2

    @property
    def _factor_variance(self) -> float:
        return self.curve.excess**2 * math.expm1(self.log_variance)

    def _draw_parts(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        own, payments = rng.spawn(1)[0], self.base.draw(rng, size)
        amounts = self._drawn_at_last_age(payments)
        factor = own.normal(self.tail_factor, math.sqrt(self._factor_variance), size)
        sigma2 = self.sigma2 * self.paid[:, None]
        return payments, self.base.draw_step(own, amounts, factor, sigma2) - amounts

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        return self._sums_of_parts(rng, size, weights)

    def variances(self, weights: Floats) -> Floats:
        own, shares = self._split(weights)
        carried = self.base.variances(own + self._through_tail(shares))
        assert carried is not None
        process = self.sigma2 * shares**2 @ (self.paid * self.base.unit_variances(self.at_last_age))
        return carried + process + self._factor_variance * (shares @ self.at_last_age) ** 2

    def closed_form(self, weights: Floats) -> Distribution:
        error = math.sqrt(self.variances(weights[None])[0])
        return matched(self, weights, float(weights @ self.expected), error)
