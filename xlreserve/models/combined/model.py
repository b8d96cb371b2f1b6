"""The combined model as a Fit."""

import copy
from dataclasses import dataclass

import numpy as np

from xlreserve.fitting.data_selection import two_diagonals_notes
from xlreserve.models.calendar_risk import calendar_risk
from xlreserve.models.combined import explanation
from xlreserve.models.combined.blend import SYSTEMIC, blend, shared_errors
from xlreserve.models.combined.constants import CONSTANTS, CombinedConstants
from xlreserve.models.combined.errors import PaymentErrors
from xlreserve.models.combined.methods import fit_methods
from xlreserve.models.paid_incurred import PaidIncurredFit, required_incurred
from xlreserve.models.systemic import Systemic, SystemicSettings
from xlreserve.sheet.tables import Table
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw
from xlreserve.triangle import Triangle

_MOST_TRIALS, _FEWEST_TRIALS, _DEFAULT_DRAWS = 50_000, 20_000, 600_000


@dataclass(frozen=True)
class CombinedSettings(SystemicSettings):
    pass


class Combined(PaidIncurredFit):
    """A weighted average of five standard methods, with a distribution calibrated on real outcomes.

    Origin i's payments add up to

        sum_k w_ik R_ik + (allowance for skew) + B_i (exp(s_i Z_i - s_i^2 / 2) - 1),

    where R_ik is method k's estimate and the Z_i are correlated normals. The weights w, and the
    shape B and s, follow from the two triangles' own noise: see `blend` and `errors`.

    The form is this project's own; docs/methods/combined.md gives it in full.
    """

    Settings = CombinedSettings
    horizons_share_trials = False
    assumes_unseen_ages = True

    def __init__(
        self,
        triangle: Triangle,
        settings: CombinedSettings,
        constants: CombinedConstants = CONSTANTS,
    ) -> None:
        self.used = settings.used_ratios(triangle)
        self.methods = fit_methods(triangle, required_incurred(triangle, "combined"), settings)
        self.blend = blend(self.methods.evidence, constants)
        unit, cells = self.methods.unit, triangle.future_cells
        shares = self.methods.payment_shares[cells.origin, cells.age]
        expected = unit * self.blend.mean[cells.origin] * shares
        calendar = calendar_risk(triangle, self.used, expected)
        least_cv = SYSTEMIC if settings.systemic is None else settings.systemic
        shared, is_widened = shared_errors(self.blend, least_cv, calendar.cv)
        self.systemic = Systemic(least_cv, settings.systemic is not None, calendar, is_widened)
        self.errors = PaymentErrors(
            cells,
            shares,
            unit * np.abs(self.blend.weighted),
            unit * self.blend.room,
            unit * shared,
            unit * np.sqrt(self.blend.own),
            constants,
        )
        affordable = _DEFAULT_DRAWS // len(triangle.origins) // 10_000 * 10_000
        self.default_trials = min(max(affordable, _FEWEST_TRIALS), _MOST_TRIALS)
        self.trial_width = max(2 * len(triangle.origins), len(cells) // 8)
        notes = [
            *settings.selection_notes(triangle, ratios=True),
            *two_diagonals_notes(triangle),
            *explanation.notes(self.methods, self.blend, self.used),
            *self.systemic.notes(self.blend.mean.sum(), shared.sum() ** 2 + self.blend.own.sum()),
        ]
        super().__init__(triangle, expected, notes)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.expected[:, None] + self.errors.draw(rng, size)

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        return (weights @ self.expected)[:, None] + self.errors.draw_sums(rng, size, weights)

    def cell_sampler(self, places: Ints) -> Draw:
        if self.errors.seen is not None:
            return super().cell_sampler(places)
        expected, errors = self.expected[places, None], self.errors.cell_sampler(places)
        return lambda rng, size: expected + errors(rng, size)

    def variances(self, weights: Floats) -> Floats:
        return self.errors.variances(weights)

    def at_horizon(self, periods: int) -> "Combined":
        later = copy.copy(self)
        later.errors = self.errors.until(periods)
        note = (
            f"Errors and percentiles are of the estimate as it will stand after {periods} "
            "period(s). How fast the outcome becomes known was fitted to one-year changes."
        )
        later.notes = (*self.notes, note)
        return later

    def residuals(self) -> Floats:
        return np.insert(self.methods.paid.residuals, 0, np.nan, axis=1)

    def comparisons(self) -> dict[str, Floats]:
        return {"Chain ladder": explanation.plain_chain_ladder(self.triangle, self.used)}

    def parameters(self) -> Table:
        start = self.sum_by_origin(explanation.plain_chain_ladder(self.triangle, self.used))
        return explanation.workings(self.methods, self.blend, start)
