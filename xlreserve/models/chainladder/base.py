"""What Mack and the bootstraps share: selected factors, and re-reserving at a horizon."""

import copy
import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from xlreserve.development import age_to_ultimate, percent_developed
from xlreserve.errors import InputError, join_truncated
from xlreserve.fitting.base import StandardMethodFit
from xlreserve.fitting.cell_values import is_labelled, values_by_label
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.chainladder.prediction_errors import PredictionErrors
from xlreserve.models.chainladder.revision import Revision, SimulatedRunOff
from xlreserve.notes import warning
from xlreserve.sheet.cells import factor, number_text
from xlreserve.sheet.options import numbers_or_pairs, option
from xlreserve.sheet.tables import Entry, Kind
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import drawn_once
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class ChainLadderSettings(link_ratios.Averaging):
    factors: tuple[str, ...] = option(
        numbers_or_pairs(factor),
        (),
        "Selected link ratios: one for each step, with a blank to keep an average, or age:factor "
        "for the steps that start at those ages.",
    )

    @property
    def selects_factors(self) -> bool:
        return bool(self.factors)

    def selected(self, triangle: Triangle) -> Floats:
        """The selected factor of each step, or NaN where there is none."""
        steps = len(triangle.ages) - 1
        if self.factors and not is_labelled(self.factors) and len(self.factors) != steps:
            raise InputError(
                f"factors has {len(self.factors)} values for {steps} steps. Give one for "
                "each, or age:factor pairs. A factor past the last age is the option tail."
            )
        chosen = values_by_label(triangle, "age", "factors", self.factors, factor, blanks=True)
        if not np.isnan(chosen[-1]):
            raise InputError(
                f"factors: age {triangle.ages[-1]} is the last one. Give its factor as tail."
            )
        return chosen[:-1]

    def for_earlier(self, whole: Triangle, earlier: Triangle) -> Self:
        """The same settings, with the factors of only those steps that the earlier triangle has."""
        chosen = self.selected(whole)[: len(earlier.ages) - 1].tolist()
        factors = tuple("" if math.isnan(each) else number_text(each) for each in chosen)
        kept = self.factors if earlier.ages == whole.ages else factors if any(factors) else ()
        return replace(super().for_earlier(whole, earlier), factors=kept)


class ChainLadderFit(StandardMethodFit):
    """The chain ladder: C[i, k+1] = f[k] C[i, k], for the cumulative amount C of origin i at age k.

    Unless it is selected, f[k] is the average of the link ratios in use, with the weights
    C[i, k]^alpha. By volume, alpha is 1 and f[k] = sum of C[i, k+1] / sum of C[i, k].
    """

    _run_off: object
    """The identity of the fit whose run-off this one re-reserves, at a horizon."""
    revision: Revision
    """What the new diagonals do to the factors, at a horizon."""

    def __init__(self, triangle: Triangle, settings: ChainLadderSettings) -> None:
        self.used, selected = settings.used_ratios(triangle), settings.selected(triangle)
        notes = settings.selection_notes(triangle, ratios=True)
        is_selected = ~np.isnan(selected)
        self.average, self.alpha = settings.average, link_ratios.ALPHAS[settings.average]
        self.averages = link_ratios.average_factors(triangle, self.used, self.alpha, ~is_selected)
        """The averages before any ratio is dropped or factor selected, which the errors rest on."""
        trimmed = self.averages
        if (dropped := settings.dropped_ratios(triangle)).any():
            kept = self.used & ~dropped
            trimmed = link_ratios.average_factors(triangle, kept, self.alpha, ~is_selected)
        self.factors = np.where(is_selected, selected, trimmed)
        self.from_zero = self.used & (triangle.cumulative[:, :-1] == 0)
        self.from_zero &= triangle.cumulative[:, 1:] != 0
        if self.alpha != 1:
            notes.append(f"The link ratios are {self.average} averages.")
            if self.from_zero.any():
                notes.append(
                    warning(
                        "growth-from-zero",
                        f"Losses grow from 0 at {triangle.name_cells(self.from_zero)}, which a "
                        f"{self.average} average leaves out. The volume average counts it.",
                        [
                            f"{triangle.origins[i]}:{triangle.ages[j]}"
                            for i, j in np.argwhere(self.from_zero)
                        ],
                    )
                )
        is_given = is_selected.any() and is_selected[link_ratios.needed_steps(triangle)].all()
        self.has_distribution = not is_given or bool(self.used.sum(axis=0).max() > 1)
        if is_selected.any() and self.has_distribution:
            names = np.array(link_ratios.step_names(triangle))[is_selected]
            notes.append(
                f"The factors for ages {join_truncated(names)} are selected. They keep the errors "
                "of the averages that they replace: a selection is taken as no surer, and as "
                "unbiased."
            )
        square = link_ratios.complete(triangle, self.factors)
        self.exposed = np.where(triangle.future[:, 1:], square[:, :-1], 0.0)
        """The expected amount before each future step."""
        self.horizon: int | None = None
        super().__init__(triangle, link_ratios.future_payments(triangle, square), notes)

    @abstractmethod
    def draw_run_off(self, rng: np.random.Generator, size: int) -> Floats: ...

    def ultimates(self, latest: Floats, developed: Floats) -> Floats:
        """What the pattern's shares apply to, from each origin's amount and share so far."""
        return latest / developed

    def forecast(self, factors: Floats, latest: Floats, latest_age: Ints) -> tuple[Floats, Floats]:
        """Payments (cells by trials) and the `ultimates` behind them (origins by trials).

        `factors` are steps by trials, and `latest` is origins by trials.
        """
        shares, developed = self.pattern(factors, latest_age)
        ultimates = self.ultimates(latest, developed)
        return ultimates[self.cells.origin] * shares, ultimates

    def pattern(self, factors: Floats, latest_age: Ints) -> tuple[Floats, Floats]:
        """Each cell's share of the amount at the last age, and each origin's share so far."""
        developed = self.shares_developed(factors)
        return np.diff(developed, axis=0)[self.cells.age - 1], developed[latest_age]

    def shares_developed(self, factors: Floats) -> Floats:
        """The shares of the amount at the last age, as ages by trials."""
        return percent_developed(factors)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self.horizon is None:
            return self.draw_run_off(rng, size)
        return self._at_horizon(self._shared_run_off(rng, size))[0]

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        if self.horizon is None:
            return super().draw_sums(rng, size, weights)
        run_off = self._shared_run_off(rng, size)
        paid, estimates = weights * self.revision.seen, self.forecast(*self.revision(run_off))[0]
        return paid @ run_off.payments + (weights - paid) @ estimates

    def _shared_run_off(self, rng: np.random.Generator, size: int) -> SimulatedRunOff:
        key = self._run_off, size
        return drawn_once(rng, key, lambda: self.revision.run_off(self.draw_run_off(rng, size)))

    def _at_horizon(self, run_off: SimulatedRunOff) -> tuple[Floats, Floats]:
        """The same as `forecast`, but with the payments themselves up to the horizon."""
        estimates, ultimates = self.forecast(*self.revision(run_off))
        return np.where(self.revision.seen[:, None], run_off.payments, estimates), ultimates

    def at_horizon(self, periods: int) -> Self:
        self.require_distribution()
        if (self.factors <= 0).any():
            raise InputError("horizon needs every link ratio above 0. Select them with factors.")
        later = copy.copy(self)
        later.horizon, later._run_off = periods, self.identity
        later.revision = Revision(self.triangle, self.used, self.alpha, self.factors, periods)
        how = "by volume" if self.alpha == 1 else f"in the {self.average} average"
        note = (
            f"Errors and percentiles are of the estimate as it will stand after {periods} "
            f"period(s), when the new link ratios have joined today's {how}."
        )
        later.notes = (*self.notes, note)
        return later

    def prediction_errors(
        self, process_variances: Floats, factor_variances: Floats
    ) -> PredictionErrors:
        ahead = self.triangle.future[:, 1:]
        factors = np.where(ahead, self.factors, 1.0)
        return PredictionErrors(
            self.cells, factors, self.exposed, process_variances, factor_variances, ahead
        )

    def factor_columns(self) -> dict[str, tuple[Kind, Iterable[Entry]]]:
        return {
            "Ages": (Kind.TEXT, link_ratios.step_names(self.triangle)),
            "Factor": (Kind.FACTOR, self.factors),
            "To ultimate": (Kind.FACTOR, age_to_ultimate(self.factors)[:-1]),
        }
