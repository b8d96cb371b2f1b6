"""Process and parameter errors, carried forward through the link ratios as in Mack's model.

Over the full run-off the variances are Mack's. Over one period they are Merz and Wuthrich's, in the
linear form. Both are extended here from ultimates to any weighted sum of payments.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.triangle import FutureCells


@dataclass(frozen=True)
class PredictionErrors:
    """Normal errors of the future payments, with mean zero. Grids are origins by steps.

    If a sum moves by a[i, k] with the amount that origin i's step k arrives at, its variance is

        sum over i, k of a[i, k]^2 process_variances[i, k]
        + sum over k of factor_variances[k] (sum over i of a[i, k] exposed[i, k])^2.

    At a horizon only the steps that are seen count, and a[i, k] includes their effect on the factor
    that the others will use. Merz and Wuthrich, "Modelling the Claims Development Result for
    Solvency Purposes".
    """

    cells: FutureCells
    factors: Floats
    exposed: Floats
    """The expected amount before each future step; 0 elsewhere."""
    process_variances: Floats
    factor_variances: Floats
    seen: Mask
    """The future steps that are made within the horizon."""

    def until(self, periods: int) -> "PredictionErrors":
        seen = np.zeros_like(self.seen)
        seen[self.cells.origin, self.cells.age - 1] = self.cells.period <= periods
        return replace(self, seen=seen)

    def _credibilities(self) -> Floats:
        """What a unit of deviation in each seen step adds to the estimate of that step's factor."""
        usable = self.seen & (self.process_variances > 0)
        evidence = np.where(usable, self.exposed, 0) / np.where(usable, self.process_variances, 1)
        prior_variances = self.factor_variances
        return (
            evidence
            * prior_variances
            / (1 + prior_variances * (evidence * self.exposed).sum(axis=0))
        )

    def effects(self, weights: Floats) -> Floats:
        """How a sum moves with the amount that a step arrives at, as steps by sums by origins."""
        origins, steps = self.factors.shape
        by_step = np.zeros((steps + 1, len(weights), origins))
        by_step[self.cells.age - 1, :, self.cells.origin] = weights.T
        effects = by_step[:-1] - by_step[1:]
        for step in reversed(range(steps - 1)):
            effects[step] += effects[step + 1] * self.factors[:, step + 1]
        return effects

    def _sensitivities(self, weights: Floats) -> Floats:
        """The `effects`, with the revisions that the seen steps bring to the others."""
        sensitivities, later = self.effects(weights), self.exposed * ~self.seen
        if later.any():
            revisions = (sensitivities @ later.T[:, :, None]) * self._credibilities().T[:, None, :]
            sensitivities = sensitivities * self.seen.T[:, None, :] + revisions
        return sensitivities

    def variances(self, weights: Floats) -> Floats:
        sensitivities = self._sensitivities(weights)
        process = (sensitivities**2 @ self.process_variances.T[:, :, None]).sum(axis=0)[:, 0]
        return (
            process
            + self.factor_variances @ (sensitivities @ self.exposed.T[:, :, None])[..., 0] ** 2
        )

    @cached_property
    def normal_rows(self) -> tuple[Ints, Ints]:
        """The rows among a trial's normals of each cell's factor, and of the cell itself.

        They are drawn step by step: one for the factor, then one for each origin that arrives.
        """
        _, step, counts = np.unique(self.cells.age, return_inverse=True, return_counts=True)
        firsts = np.cumsum(counts + 1) - counts - 1
        return firsts[step], np.argsort(np.argsort(step, kind="stable")) + step + 1

    def loadings(self, weights: Floats) -> Floats:
        """The matrix, sums by normals, that turns `draw`'s normals into `weights @ draw(...)`."""
        origin, step = self.cells.origin, self.cells.age - 1
        sensitivities, (of_factor, of_cell) = self._sensitivities(weights), self.normal_rows
        shared = (sensitivities @ self.exposed.T[:, :, None])[..., 0].T
        loadings = np.zeros((len(weights), of_cell.max(initial=-1) + 1))
        loadings[:, of_factor] = (shared * np.sqrt(self.factor_variances))[:, step]
        errors = np.sqrt(self.process_variances[origin, step])
        loadings[:, of_cell] = sensitivities[step, :, origin].T * errors
        return loadings

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        payments, credibilities = np.empty((len(self.cells), size)), self._credibilities()
        carried = np.zeros((len(self.factors), size))
        for step in np.unique(self.cells.age - 1):
            arriving = np.flatnonzero(self.cells.age - 1 == step)
            rows = self.cells.origin[arriving]
            exposed = self.exposed[rows, step, None]
            normals = rng.standard_normal((len(rows) + 1, size))
            shocks = np.sqrt(self.process_variances[rows, step, None]) * normals[1:]
            shocks += exposed * np.sqrt(self.factor_variances[step]) * normals[0]
            if not self.seen[rows, step].all():
                revised = exposed * (credibilities[rows, step] @ shocks)
                shocks = np.where(self.seen[rows, step, None], shocks, revised)
            payments[arriving] = (self.factors[rows, step, None] - 1) * carried[rows] + shocks
            carried[rows] += payments[arriving]
        return payments
