"""Meyers' changing settlement rate model as a member of the catalogue."""

from collections.abc import Sequence

import numpy as np

from xlreserve.errors import ModelError, join_truncated
from xlreserve.fitting.base import Check, Fit, parameter_table
from xlreserve.fitting.empty_origins import log_exposures, no_reserve_notes
from xlreserve.fitting.settings import ModelSettings
from xlreserve.models.csr import sampler
from xlreserve.notes import warning
from xlreserve.sheet.tables import Entry, Table
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

MOST_ORIGINS_AND_AGES = 60
_PRIOR_LOG_LOSS_RATIO = -0.4
_CONVERGED = 1.2
_SPARE_AMOUNTS_PER_AGE = 3
"""Each age's uniform prior cancels two degrees of freedom in the posterior of the variances' size.

With two to an age or fewer the data set no limit to that size, and with under three, little.
"""


class ChangingSettlementRate(Fit):
    """Lognormal cumulative amounts, whose pattern speeds up or slows down from origin to origin.

    For origin w and age d, log C(w, d) is normal with

        mean     = log exposure(w) + logelr + alpha_w + beta_d (1 - gamma)^(w - 1),
        variance = a_d + ... + a_last,

    where the first alpha and the last beta are 0. The priors are logelr ~ N(-0.4, 10), alpha and
    beta ~ N(0, 10), gamma ~ N(0, 0.05^2) and a ~ U(0, 1).

    Meyers, "Stochastic Loss Reserving Using Bayesian MCMC Models".
    """

    Settings = ModelSettings
    default_trials = 50_000

    def __init__(self, triangle: Triangle, settings: ModelSettings) -> None:
        notes: list[str] = []
        self.data, offsets = _observations_and_offsets(triangle, notes)
        posterior = sampler.sample(self.data)
        levels, origins = self.data.levels, len(triangle.origins)
        self.gamma, self.sigmas = posterior.gamma.ravel(), np.sqrt(posterior.variances.mean((0, 1)))
        self.coefficients = posterior.coefficients.mean(axis=(0, 1))

        # Given one sample of gamma and the variances, the logs of the ultimates are normal.
        centres = posterior.coefficients[..., :origins] @ levels.T + offsets
        spread = levels @ posterior.covariances[..., :origins, :origins] @ levels.T
        spread += posterior.variances[..., -1, None, None] * np.eye(origins)
        self.r_hat = max(
            map(sampler.r_hat, (posterior.gamma, centres[..., -1], np.log(spread[..., -1, -1])))
        )
        self.centres, spread = centres.reshape(-1, origins), spread.reshape(-1, origins, origins)
        self.roots = np.linalg.cholesky(spread)
        means = np.exp(self.centres + np.diagonal(spread, axis1=1, axis2=2) / 2)
        second = (means[:, :, None] * means[:, None, :] * np.exp(spread)).mean(axis=0)
        ultimates = means.mean(axis=0)
        self.covariance = second - np.outer(ultimates, ultimates)

        self.shares = self._shares(triangle)
        chains, r_hat = f"{sampler.CHAINS} chains", f"(R-hat {self.r_hat:.2f})"
        notes += [
            f"{chains} agree {r_hat}."
            if self.r_hat < _CONVERGED
            else warning(
                "csr-not-converged", f"{chains} do not agree {r_hat}, so do not rely on this fit."
            ),
            "The chains have a fixed seed, and leave a sampling error of a few percent in the "
            "standard error. A small change in one cell can move the answer by as much.",
            "The model forecasts each origin's amount at the last age. Its reserve is spread over "
            "the periods until then by the fitted pattern.",
        ]
        super().__init__(triangle, self.shares @ (ultimates - triangle.latest), notes)

    def _log_pattern(self) -> Floats:
        betas = np.append(self.coefficients[len(self.data.times) :], 0)
        return np.outer((1 - self.gamma.mean()) ** self.data.times, betas)

    def _shares(self, triangle: Triangle) -> Floats:
        """The part of an origin's reserve that each cell pays, as cells by origins."""
        cells, (origins, _) = triangle.future_cells, triangle.shape
        moves = np.abs(np.diff(np.exp(self._log_pattern())))[cells.origin, cells.age - 1] + 1e-12
        has_losses = np.isin(cells.origin, self.data.origin)
        shares = has_losses * moves / np.bincount(cells.origin, moves)[cells.origin]
        return (cells.by_origin(origins) * shares).T

    def _draw_reserves(self, rng: np.random.Generator, size: int) -> Floats:
        picks = rng.integers(len(self.centres), size=size).astype(np.intp)
        normals = rng.standard_normal((size, self.centres.shape[1]))
        logs = self.centres[picks] + np.einsum("tij,tj->ti", self.roots[picks], normals)
        return (np.exp(logs) - self.triangle.latest).T

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.shares @ self._draw_reserves(rng, size)

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        return (weights @ self.shares) @ self._draw_reserves(rng, size)

    def variances(self, weights: Floats) -> Floats:
        by_origin = weights @ self.shares
        return ((by_origin @ self.covariance) * by_origin).sum(axis=1)

    def residuals(self) -> Floats:
        data, residuals = self.data, np.full(self.triangle.shape, np.nan)
        levels = data.levels @ self.coefficients[: len(data.times)]
        fitted = (levels[:, None] + self._log_pattern())[data.origin, data.age]
        residuals[data.origin, data.age] = (data.logs - fitted) / self.sigmas[data.age]
        return residuals

    def checks(self) -> Sequence[Check]:
        return [Check("R-hat", self.r_hat, None, f"The chains agree if it is below {_CONVERGED}.")]

    def parameters(self) -> Table:
        triangle = self.triangle
        names = [f"Alpha {origin}" for origin in triangle.origins[1:]]
        names += [f"Beta {age}" for age in triangle.ages[:-1]]
        rows: list[list[Entry]] = [
            ["Gamma", self.gamma.mean(), self.gamma.std()],
            ["Log loss ratio", self.coefficients[0] + _PRIOR_LOG_LOSS_RATIO, None],
            *(
                [name, value, None]
                for name, value in zip(names, self.coefficients[1:], strict=True)
            ),
            *([f"Sigma {age}", s, None] for age, s in zip(triangle.ages, self.sigmas, strict=True)),
        ]
        return parameter_table(rows)


def _observations_and_offsets(
    triangle: Triangle, notes: list[str]
) -> tuple[sampler.Observations, Floats]:
    if sum(triangle.shape) > MOST_ORIGINS_AND_AGES:
        raise ModelError(
            f"The csr model samples {MOST_ORIGINS_AND_AGES} origins and ages together at most, and "
            f"this triangle has {sum(triangle.shape)}. Use longer periods, or the calibrated model."
        )
    usable = triangle.cumulative > 0
    if not usable.any(axis=0).all() or min(triangle.shape) < 3:
        empty = [triangle.ages[j] for j in np.flatnonzero(~usable.any(axis=0))]
        cause = f"age {join_truncated(empty)} has none" if empty else "this triangle is too small"
        raise ModelError(
            f"The csr model needs amounts above 0 at three ages and origins, and at every age; "
            f"{cause}. Use the calibrated model."
        )
    if (left_out := triangle.observed & ~usable).any():
        notes.append(
            f"Amounts of 0 or less have no log, and are left out: {triangle.name_cells(left_out)}."
        )
    notes += no_reserve_notes(triangle, usable.sum(axis=1) == 0, "has no amount above 0")
    origin, age = np.nonzero(usable)
    ages = len(triangle.ages)
    if len(origin) - usable.any(axis=1).sum() - ages < _SPARE_AMOUNTS_PER_AGE * ages:
        caution = (
            f"{len(origin)} amounts are too few for the csr model to measure a variance at each of "
            f"{ages} ages. Its prior then widens the range and raises the mean, often many times "
            "over. It needs about nine origins and nine ages. Use the calibrated model."
        )
        notes.append(warning("csr-too-few-amounts", caution))
    logs = np.log(triangle.cumulative[usable])
    if triangle.exposure is None:
        notes.append("With no exposure, every origin is given the same vague prior size.")
        offsets = np.full(len(usable), logs.mean())
    else:
        offsets = log_exposures(triangle, "The csr model") + _PRIOR_LOG_LOSS_RATIO
    times = (triangle.starts - triangle.starts[0]) / triangle.step
    return sampler.Observations(
        origin, age, logs - offsets[origin], times, len(triangle.ages)
    ), offsets
