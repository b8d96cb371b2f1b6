"""Fits that are built on another fit."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from xlreserve.distributions import Affine, Distribution
from xlreserve.fitting.base import Check, Criteria, Fit
from xlreserve.sheet.tables import Table
from xlreserve.simulation import Trials
from xlreserve.support.arrays import Floats
from xlreserve.triangle import FutureCells

OF_WHICH_TAIL = "Of which tail"


class Adjusted(Fit):
    """A fit that changes the payments of `base`, and keeps its parameters and diagnostics."""

    def __init__(
        self, base: Fit, expected: Floats, notes: Sequence[str], cells: FutureCells | None = None
    ) -> None:
        self.base, self.own_notes = base, tuple(notes)
        self.default_trials, self.tail_factor = base.default_trials, base.tail_factor
        self.horizons_share_trials, self.open_case = base.horizons_share_trials, base.open_case
        self.trial_width, self.kept_loss_ratios = base.trial_width, base.kept_loss_ratios
        self.has_distribution = base.has_distribution
        cells = base.cells if cells is None else cells
        super().__init__(base.triangle, expected, (*base.notes, *notes), cells)

    def with_base(self, base: Fit) -> Self:
        """This adjustment made to another `base`, which has the same cells as its own."""
        other = copy.copy(self)
        other.base, other.notes = base, (*base.notes, *self.own_notes)
        return other

    def truncated(self) -> Fit:
        return self._truncated

    @cached_property
    def _truncated(self) -> Fit:
        twin = self.base.truncated()
        return self if twin is self.base else self.with_base(twin)

    def at_horizon(self, periods: int) -> Self:
        return self.with_base(self.base.at_horizon(periods))

    def before_booking(self) -> Fit:
        own = self.base.before_booking()
        return self if own is self.base else self.with_base(own)

    def parameters(self) -> Table:
        return self.base.parameters()

    def trial_notes(self, trials: Trials) -> Sequence[str]:
        return self.base.trial_notes(trials)

    def residuals(self) -> Floats | None:
        return self.base.residuals()

    def checks(self) -> Sequence[Check]:
        return self.base.checks()

    def criteria(self) -> Criteria | None:
        return self.base.criteria()

    def further_columns(self) -> dict[str, Floats]:
        adjusted = super().further_columns()
        return adjusted | {
            k: v for k, v in self.base.further_columns().items() if k not in adjusted
        }

    def footprint(self) -> int:
        return super().footprint() + self.base.footprint()


class Rescaled(Adjusted):
    """A fit in which each payment is multiplied by its `scale` and moved by its `shift`."""

    def __init__(self, base: Fit, scale: Floats, shift: Floats, notes: Sequence[str]) -> None:
        self.scale, self.shift = scale, shift
        super().__init__(base, base.expected * scale + shift, notes)

    def with_base(self, base: Fit) -> Self:
        other = super().with_base(base)
        other.expected = base.expected * self.scale + self.shift
        return other

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.base.draw(rng, size) * self.scale[:, None] + self.shift[:, None]

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        sums = self.base.draw_sums(rng, size, weights * self.scale)
        return sums + (weights @ self.shift)[:, None]

    def variances(self, weights: Floats) -> Floats | None:
        return self.base.variances(weights * self.scale)

    def closed_form(self, weights: Floats) -> Distribution | None:
        unshifted = self.base.closed_form(weights * self.scale)
        return None if unshifted is None else Affine(unshifted, float(weights @ self.shift))
