"""The `on` option: a model develops incurred losses, and the result is converted to payments."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from xlreserve.distributions import Affine, Constant, Distribution
from xlreserve.errors import InputError
from xlreserve.fitting import case_reserves
from xlreserve.fitting.adjustments.after_last_age import cells_after_last_age, joined, joint_pace
from xlreserve.fitting.adjustments.tail_curve import given_tail
from xlreserve.fitting.adjustments.wrappers import OF_WHICH_TAIL, Adjusted
from xlreserve.fitting.base import Fit
from xlreserve.fitting.moment_matching import MOMENT_MATCHED, matched
from xlreserve.notes import warning_if
from xlreserve.sheet.options import choice, option
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.triangle import Triangle

_ROUNDING = 1e-12
_LEAST_OWN_ERROR = 0.95
"""The share of a sum's error that must come from the model for its distribution to be used."""
_NOTABLE_OPEN_SHARE = 0.1
_FIRST_RATE = 0.5
"""The disposal rate assumed at the first age if the data give none."""
_MAX_SPEED_UP = 10
"""Payments up to the last age are capped at this multiple of what the disposal rates imply."""
_NEGLIGIBLE_SHARE = 0.001
"""The share of an origin's losses that is too small to show a payment pattern."""


@dataclass(frozen=True)
class DevelopedMeasure:
    on: str | None = option(
        choice("paid", "incurred"),
        None,
        "With incurred: which of the two a model of one triangle develops. The default is paid.",
    )

    @property
    def is_incurred(self) -> bool:
        return self.on == "incurred"

    def triangle(self, data: Triangle, model: type[Fit]) -> Triangle:
        """The triangle to fit the model to."""
        if self.on and model.needs_incurred:
            raise InputError(
                "on is for a model of one triangle, and this model uses both. Name a model such "
                "as mack, or leave on out."
            )
        if not self.is_incurred:
            return data
        if data.incurred is None:
            raise InputError(
                "on=incurred needs two triangles. Give paid losses as triangle, and paid plus case "
                "reserves as incurred."
            )
        return data.incurred


def disposal_rates(paid: Triangle, ultimates: Floats) -> tuple[Floats, float]:
    """The share h_j of what was unpaid, in hindsight, that was paid at each age, and phi.

    With U_ij the ultimate less what had been paid before age j, and X_ij the payment,

        h_j = sum of X_ij / sum of U_ij,
        phi = sum of (X_ij - h_j U_ij)^2 / sum of h_j (1 - h_j) U_ij.

    Each U_ij is held above 0 and each X_ij within 0 and U_ij, and phi allows for the fitted h_j.
    An age at which next to nothing was unpaid takes the rate before it.
    """
    unpaid = np.maximum(np.nan_to_num(ultimates[:, None] - paid.cumulative + paid.incremental), 0)
    payments = np.clip(np.nan_to_num(paid.incremental), 0, unpaid)
    totals = unpaid.sum(axis=0)
    rates = ratio_or_zero(payments.sum(axis=0), totals)
    freedom = 1 - (ratio_or_zero(unpaid, totals) ** 2).sum(axis=0)
    negligible = _NEGLIGIBLE_SHARE * (float(np.abs(ultimates).mean()) or 1.0)
    spread = max(float(rates * (1 - rates) * totals @ freedom), negligible)
    dispersion = float(((payments - rates * unpaid) ** 2).sum()) / spread
    for age in np.flatnonzero(totals < negligible):
        rates[age] += (1 - totals[age] / negligible) * (
            (rates[age - 1] if age else _FIRST_RATE) - rates[age]
        )
    return rates, dispersion


def _certain_case_note(paid: Triangle, still_open: Floats, unpaid: Floats) -> str:
    note = (
        f"Case reserves of {still_open.sum():,.2f} are open at age {paid.ages[-1]}, or expected to "
        "be. They are taken to cost just what they then stand at, so the error leaves out their "
        "later development. incurred_tail allows for it."
    )
    notable = np.abs(still_open).sum() > _NOTABLE_OPEN_SHARE * np.abs(unpaid).sum()
    return warning_if(notable, "open-case-without-error", note)


class IncurredAsPayments(Adjusted):
    """A fit of incurred as payments: in each trial, origin i pays D_ik U_i in its k-th future cell.

    U_i is its case reserves plus the development of incurred in that trial. The shares D_ik are
    Dirichlet, so they add up to 1 and leave the origin's total as it is. Their means s_ik leave the
    open case reserves and any tail for after the last age, and follow `disposal_rates` until then.
    Their concentration is a_i = |E U_i| / phi, at least 1, which is how gamma payments of scale phi
    share a given total. For weights w, with v_i = sum of w_ik s_ik,

        Var = Var(sum of v_i U_i) + sum of E(U_i^2) s_ik (w_ik - v_i)^2 / (a_i + 1).
    """

    def __init__(
        self, base: Fit, paid: Triangle, closing_periods: float, ends_at_last_age: bool
    ) -> None:
        origins, ages = paid.shape
        self.case = case_reserves.case_reserves(paid)
        unpaid = self.case + base.reserves
        beyond = base.expected * (base.cells.age >= ages)
        still_open, of_tail = case_reserves.open_at_last_age(paid), base.sum_by_origin(beyond)
        rates, dispersion = disposal_rates(paid, paid.latest + unpaid - of_tail)
        left = np.cumprod(np.where(paid.future, 1 - rates, 1), axis=1)
        falls = np.abs(np.diff(left, axis=1, prepend=1))

        # By size, since incurred that falls can make either part negative.
        late, soon = np.abs(still_open + of_tail), np.abs(unpaid - still_open - of_tail)
        after = ratio_or_zero(
            late, np.maximum(late + soon, _NEGLIGIBLE_SHARE * np.abs(paid.latest))
        )
        after = np.maximum(after, 1 - _MAX_SPEED_UP * falls.sum(axis=1))
        within = ((1 - after)[:, None] * ratio_or_zero(falls, falls.sum(axis=1)[:, None]))[
            paid.future
        ]
        pace = joint_pace(
            np.abs(still_open).sum() * given_tail(0.0, closing_periods, 0.0).shares,
            np.bincount(base.cells.age, np.abs(beyond))[ages:].astype(float),
        )
        self.unpaid_share = after if ends_at_last_age else np.zeros(origins)
        """What tail=1 leaves out of each origin."""
        is_open = paid.future.any(axis=1) | (self.case != 0)
        pays_later = not ends_at_last_age and (base.has_tail or after[is_open].any())
        later = cells_after_last_age(paid, len(pace) if pays_later else 0)
        cells, order = joined(paid.future_cells, later)
        self.shares = np.concatenate([within, after[later.origin] * pace[later.age - ages]])[order]
        self.concentration = np.clip(
            np.abs(unpaid) / (dispersion or _ROUNDING**2), 1, 1 / _ROUNDING
        )
        self.after_horizon = np.zeros(len(cells), bool)
        """The cells beyond a horizon, which share what is left in the expected proportions."""

        note = (
            "The model develops the incurred triangle, and the reserve is case reserves plus that "
            "development. It is paid out at each age's past share of what was then unpaid, with "
            "the past scatter in timing, which leaves each origin's total as it is."
        )
        if len(later):
            note += f" What is left at age {paid.ages[-1]} is paid within {len(pace)} period(s)."
        open_case = bool(len(later)) and not base.has_tail
        notes = [note, *([_certain_case_note(paid, after * unpaid, unpaid)] if open_case else [])]
        super().__init__(base, self.shares * unpaid[cells.origin], notes, cells)
        self.triangle, self.open_case = paid, open_case
        self.kept_loss_ratios = None if ends_at_last_age else base.kept_loss_ratios

    @property
    def _later_shares(self) -> Floats:
        """Each cell's share of what its origin has unpaid at the horizon; 0 before the horizon."""
        shares = self.shares * self.after_horizon
        left = self.sum_by_origin(shares) + self.unpaid_share
        return ratio_or_zero(shares, left[self.cells.origin])

    def _by_origin(self, rows: Floats) -> Floats:
        return np.array([self.sum_by_origin(row) for row in rows]).reshape(len(rows), -1)

    def _mean_weights_and_timing(self, weights: Floats) -> tuple[Floats, Floats]:
        """The mean weight v_i and the variance that timing gives it, for each row and origin."""
        origin, mean = self.cells.origin, self._by_origin(weights * self.shares)
        later = self._by_origin(weights * self._later_shares)
        pooled = np.where(self.after_horizon, later[:, origin], weights)
        spread = self._by_origin(self.shares * (pooled - mean[:, origin]) ** 2)
        spread += self.unpaid_share * (later - mean) ** 2
        return mean, np.where(spread > _ROUNDING**2, spread, 0) / (self.concentration + 1)

    def _drawn_shares(self, rng: np.random.Generator, size: int) -> Floats:
        origin, by_origin = self.cells.origin, self.cells.by_origin(len(self.case))
        shapes = np.append(
            self.shares * self.concentration[origin], self.unpaid_share * self.concentration
        )
        # A stream of its own, taken last, leaves the trials of incurred as they are alone.
        drawn = rng.spawn(1)[0].standard_gamma(shapes[:, None], (len(shapes), size))
        gammas, left_out = np.split(drawn, [len(origin)])
        totals = by_origin @ gammas + left_out
        if self.after_horizon.any():
            later = ((by_origin * self.after_horizon) @ gammas + left_out)[origin]
            gammas = np.where(
                self.after_horizon[:, None], self._later_shares[:, None] * later, gammas
            )
        return ratio_or_zero(gammas, totals[origin])

    def _unpaid(self, rng: np.random.Generator, size: int) -> Floats:
        by_origin = self.base.cells.by_origin(len(self.case))
        return self.case[:, None] + self.base.draw_sums(rng, size, by_origin)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self._unpaid(rng, size)[self.cells.origin] * self._drawn_shares(rng, size)

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        mean, timing = self._mean_weights_and_timing(weights)
        return weights @ self.draw(rng, size) if timing.any() else mean @ self._unpaid(rng, size)

    def variances(self, weights: Floats) -> Floats | None:
        (mean, timing), base = self._mean_weights_and_timing(weights), self.base
        variances = base.variances(mean[:, base.cells.origin])
        if variances is None or not timing.any():
            return variances
        each = base.variances(base.cells.by_origin(len(self.case)))
        if each is None:
            return None
        return variances + timing @ (each + (self.case + base.reserves) ** 2)

    def closed_form(self, weights: Floats) -> Distribution | None:
        """The incurred model's distribution plus the case reserves, if timing matters little."""
        (mean,), timing = self._mean_weights_and_timing(weights[None])
        own, case = mean[self.base.cells.origin], float(mean @ self.case)
        development = self.base.closed_form(own) if own.any() else Constant(0.0)
        if development is None or not timing.any():
            return development and Affine(development, case)
        variance = self.variances(weights[None])
        if variance is None or not own.any() or not isinstance(development, MOMENT_MATCHED):
            return None
        error, expected = math.sqrt(variance[0]), float(own @ self.base.expected)
        if development.std() < _LEAST_OWN_ERROR * error:
            return None
        return Affine(matched(self.base, own, expected, error), case)

    def at_horizon(self, periods: int) -> Self:
        later = super().at_horizon(periods)
        later.after_horizon = self.cells.period > periods
        return later

    def comparisons(self) -> dict[str, Floats]:
        return {
            name: self.shares * (self.case + self.base.sum_by_origin(each))[self.cells.origin]
            for name, each in self.base.comparisons().items()
            if name != OF_WHICH_TAIL
        }

    def further_columns(self) -> dict[str, Floats]:
        """The columns without those of incurred, which would be read as of the reserve."""
        return Fit.further_columns(self)
