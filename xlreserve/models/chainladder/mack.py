"""The chain ladder with Mack's standard errors."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xlreserve.distributions import Distribution
from xlreserve.errors import ModelError, join_truncated
from xlreserve.fitting.mack_steps import MackSteps
from xlreserve.fitting.moment_matching import matched
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.chainladder.base import ChainLadderFit, ChainLadderSettings
from xlreserve.sheet.options import choice, option
from xlreserve.sheet.tables import Kind, Table
from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.support.streams import Draw, last_normals
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class MackSettings(ChainLadderSettings):
    sigma_rule: str = option(
        choice("mack", "loglinear"), "mack", "How sigma is set where a step has one link ratio."
    )


class Mack(ChainLadderFit, MackSteps):
    """Given C[i, k], the next amount has mean f[k] C[i, k] and variance sigma[k]^2 |C[i, k]|^p.

    The power p is 2 - alpha, which makes the chosen average the best one. Origins are independent.
    With n[k] link ratios,

        sigma[k]^2 = sum((C[i, k+1] - f[k] C[i, k])^2 / |C[i, k]|^p) / (n[k] - 1),
        var(f[k])  = sigma[k]^2 sum(|C[i, k]|^alpha) / sum(C[i, k]^alpha)^2.

    Mack, "Distribution-free Calculation of the Standard Error of Chain Ladder Reserve Estimates",
    and "The Standard Error of Chain Ladder Reserve Estimates: Recursive Calculation and Inclusion
    of a Tail Factor".
    """

    Settings = MackSettings

    def __init__(self, triangle: Triangle, settings: MackSettings) -> None:
        super().__init__(triangle, settings)
        if not self.has_distribution:
            return
        used, notes = self.used, list(self.notes)
        before, after = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
        self.weighed = used & (before != 0)
        if self.alpha == 1 and self.from_zero.any():
            notes.append(
                f"Losses grow from 0 at {triangle.name_cells(self.from_zero)}. That counts in the "
                "factor but not in sigma, which cannot use it; exclude leaves it out of both."
            )
        # The absolute value keeps a variance positive where recoveries exceed payments.
        volume = np.where(self.weighed, np.abs(before), 1.0)
        self.deviations = np.where(self.weighed, after - self.averages * before, 0) / np.sqrt(
            self.unit_variances(volume)
        )
        self.sigma2 = _sigmas_squared(triangle, self.deviations, self.weighed, settings, notes)
        sums, _ = link_ratios.weighted_sums(triangle, used, self.alpha)
        weight = (volume**self.alpha).sum(axis=0, where=self.weighed)
        self.factor_variances = self.sigma2 * weight / np.where(sums, sums, 1) ** 2
        notes.append(
            "Mack's model gives a mean and an error only. Percentiles are those of a lognormal "
            "with that mean and error (shifted where the CV is over a half; a normal for a mean "
            "well below 0), unless trials or seed asks for a simulation."
        )
        self.notes = tuple(notes)
        process = self.sigma2 * self.unit_variances(self.exposed)
        self.errors = self.prediction_errors(process, self.factor_variances)

    def at_horizon(self, periods: int) -> Self:
        later = super().at_horizon(periods)
        later.errors = self.errors.until(periods)
        return later

    def variances(self, weights: Floats) -> Floats:
        self.require_distribution()
        return self.errors.variances(weights)

    def closed_form(self, weights: Floats) -> Distribution:
        error = np.sqrt(self.variances(weights[None])[0])
        return matched(self, weights, float(weights @ self.expected), float(error))

    def draw_run_off(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw normal factors, and then each step with Mack's mean and variance."""
        self.require_distribution()
        payments = np.empty((len(self.cells), size))
        amounts = np.repeat(self.triangle.latest[:, None], size, axis=1)
        for step in np.flatnonzero(link_ratios.needed_steps(self.triangle)):
            arriving = np.flatnonzero(self.cells.age == step + 1)
            rows = self.cells.origin[arriving]
            factor = rng.normal(self.factors[step], np.sqrt(self.factor_variances[step]), size)
            before = amounts[rows]
            amounts[rows] = self.draw_step(rng, before, factor, self.sigma2[step])
            payments[arriving] = amounts[rows] - before
        return payments

    def cell_sampler(self, places: Ints) -> Draw:
        """A sampler of `draw`'s trials of these cells, which skips the later ones."""
        if self.horizon is not None or not self.has_distribution:
            return super().cell_sampler(places)
        rounds, rows = self.cells.leading_to(places)
        of_factor, of_cell = self.errors.normal_rows
        errors = np.sqrt(self.factor_variances)

        def draw(rng: np.random.Generator, size: int) -> Floats:
            normals, payments = last_normals(rng, of_cell.max() + 1, size, len(self.cells)), []
            amounts = np.repeat(self.triangle.latest[:, None], size, axis=1)
            for cells in rounds:
                origin, step = self.cells.origin[cells], self.cells.age[cells, None] - 1
                factors = self.factors[step] + errors[step] * normals[of_factor[cells]]
                before, own = amounts[origin], normals[of_cell[cells]]
                amounts[origin] = self.step(own, before, factors, self.sigma2[step])
                payments.append(amounts[origin] - before)
            return np.vstack(payments)[rows]

        return draw

    def residuals(self) -> Floats | None:
        if not self.has_distribution:
            return None
        residuals = np.full(self.triangle.shape, np.nan)
        informative = self.weighed & (self.sigma2 > 0) & (self.weighed.sum(axis=0) > 1)
        np.divide(self.deviations, np.sqrt(self.sigma2), out=residuals[:, 1:], where=informative)
        return residuals

    def parameters(self) -> Table:
        if not self.has_distribution:
            return Table.from_columns("Parameters", self.factor_columns())
        return Table.from_columns(
            "Parameters",
            {
                **self.factor_columns(),
                "Std error": (Kind.FACTOR, np.sqrt(self.factor_variances)),
                "Sigma": (Kind.NUMBER, np.sqrt(self.sigma2)),
                "Ratios": (Kind.COUNT, self.weighed.sum(axis=0)),
            },
        )


def _sigmas_squared(
    triangle: Triangle, deviations: Floats, weighed: Mask, settings: MackSettings, notes: list[str]
) -> Floats:
    counts = weighed.sum(axis=0)
    sigma2 = (deviations**2).sum(axis=0) / np.maximum(counts - 1, 1)
    estimated, thin = np.flatnonzero(counts > 1), np.flatnonzero(counts < 2)
    if not thin.size or not triangle.future.any():
        return sigma2
    if not estimated.size:
        raise ModelError(
            "Mack's errors need two link ratios at one age at least, and this triangle has none. "
            "Add origins, or widen window. For an estimate with no range, select every factor."
        )
    varying = estimated[sigma2[estimated] > 0]
    if settings.sigma_rule == "loglinear":
        if len(varying) < 2:
            raise ModelError("sigma_rule=loglinear needs two sigmas above 0. Use sigma_rule=mack.")
        sigma2[thin] = np.exp(np.polyval(np.polyfit(varying, np.log(sigma2[varying]), 1), thin))
        rule = "a straight line through the logs of the other sigmas"
    else:
        for step in thin:
            if step < estimated[0] + 2:
                sigma2[step] = sigma2[estimated[0]]
            else:
                older, newer = sigma2[step - 2 : step]
                sigma2[step] = min(newer**2 / older, older, newer) if older else 0.0
        rule = "Mack's minimum rule (or the first estimated sigma, if two do not come before)"
    names = link_ratios.step_names(triangle)
    notes.append(
        f"Ages {join_truncated(names[s] for s in thin)} have too few ratios: sigma is by {rule}."
    )
    return sigma2
