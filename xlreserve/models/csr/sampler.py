"""Samples the posterior of the changing settlement rate model, on many short chains at once.

The log loss ratio at origin w and age d is normal, with mean level(w) + beta(d) (1 - gamma)^w and
variance a(d) + ... + a(last). Given gamma and the a's that is a linear model, so gamma is updated
with the levels and betas integrated out, and they are then drawn exactly.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import stream

CHAINS, WARM_UP, KEPT = 24, 30, 50
_PRIOR_VARIANCE, _GAMMA_SD, _LEAST_A = 10.0, 0.05, 1e-6
_SEED = 8


@dataclass(frozen=True)
class Observations:
    origin: Ints
    age: Ints
    logs: Floats
    """The observed logs, less the prior mean of the log loss ratio."""
    times: Floats
    """The time of each origin, in origin periods from the first."""
    ages: int

    @property
    def levels(self) -> Floats:
        """The design of the levels, as origins by coefficients.

        Those are the log loss ratio, and an alpha for all but the first.
        """
        rows = np.eye(len(self.times))
        rows[:, 0] = 1
        return rows


@dataclass(frozen=True)
class CsrPosterior:
    """Draws from the posterior. Each array's first two axes are iterations and chains."""

    gamma: Floats
    variances: Floats
    coefficients: Floats
    """The mean of the levels and then the betas, given gamma and the variances."""
    covariances: Floats


def sample(data: Observations) -> CsrPosterior:
    rng = stream(_SEED)
    at_age = np.eye(data.ages)[data.age]
    levels, counts = data.levels[data.origin], at_age.sum(axis=0)
    identity = np.eye(levels.shape[1] + data.ages - 1)

    def solve(gamma: Floats, variances: Floats) -> tuple[Floats, Any, Any, Floats]:
        design = np.empty((len(gamma), len(data.logs), len(identity)))
        design[:, :, : levels.shape[1]] = levels
        speeds = (1 - gamma[:, None]) ** data.times[data.origin]
        design[:, :, levels.shape[1] :] = speeds[:, :, None] * at_age[:, :-1]
        weighted = (design / variances[:, data.age, None]).transpose(0, 2, 1)
        precision, moments = weighted @ design + identity / _PRIOR_VARIANCE, weighted @ data.logs
        mean = np.linalg.solve(precision, moments[..., None])[..., 0]
        root = np.linalg.cholesky(precision)
        half_log_det = np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)
        log_density = (mean * moments).sum(axis=1) / 2 - half_log_det - (gamma / _GAMMA_SD) ** 2 / 2
        return log_density, mean, root, design

    gamma = rng.normal(0, _GAMMA_SD / 2, CHAINS)
    a = (
        0.01
        * np.geomspace(1, 0.01, data.ages)
        * rng.lognormal(0, 1, (CHAINS, data.ages)).clip(0, 50)
    )
    kept, step = [], _GAMMA_SD
    for iteration in range(WARM_UP + KEPT):
        checkpoint("Sampling", iteration, WARM_UP + KEPT)
        variances = _variances(a)
        if iteration < WARM_UP:
            step = 2 * max(float(gamma.std()), 1e-4)
        both = np.concatenate([gamma, np.minimum(gamma + rng.normal(0, step, CHAINS), 0.9)])
        density, mean, root, design = solve(both, np.tile(variances, (2, 1)))
        moves = -rng.exponential(size=CHAINS) < density[CHAINS:] - density[:CHAINS]
        chosen = np.arange(CHAINS) + CHAINS * moves
        gamma, mean, root = both[chosen], mean[chosen], root[chosen]
        if iteration >= WARM_UP:
            kept.append((gamma, variances, mean, root))
        normals = rng.standard_normal((*mean.shape, 1))
        drawn = mean[..., None] + np.linalg.solve(root.transpose(0, 2, 1), normals)
        squares = (data.logs - (design[chosen] @ drawn)[..., 0]) ** 2 @ at_age
        _update_variances(rng, a, counts, squares)
    gammas, all_variances, means, roots = (np.array(part) for part in zip(*kept, strict=True))
    return CsrPosterior(gammas, all_variances, means, np.linalg.inv(roots @ roots.swapaxes(2, 3)))


def _variances(a: Floats) -> Floats:
    return np.cumsum(a[:, ::-1], axis=1)[:, ::-1]


def _update_variances(rng: np.random.Generator, a: Floats, counts: Floats, squares: Floats) -> None:
    """Metropolis steps in the logs: each a alone, then all those from some age on together.

    With n_d amounts at age d, their squared residuals S_d and their variance v_d, the log density
    is the sum of log a_d - (n_d log v_d + S_d / v_d) / 2. The first term is the Jacobian that keeps
    the prior uniform in a, not in its log.
    """

    def log_density(values: Floats) -> Floats:
        variances = _variances(values)
        return (np.log(values) - (counts * np.log(variances) + squares / variances) / 2).sum(axis=1)

    ages = np.arange(a.shape[1])
    blocks = np.vstack([1.8 * np.eye(len(ages)), 0.8 * (ages >= ages[::2, None])])
    multipliers = np.exp(blocks[:, None, :] * rng.standard_normal((len(blocks), len(a), 1)))
    current = log_density(a)
    for multiplier, threshold in zip(
        multipliers, rng.exponential(size=(len(blocks), len(a))), strict=True
    ):
        proposed = a * multiplier
        density = log_density(proposed)
        moves = (density - current > -threshold) & ((proposed < 1) & (proposed > _LEAST_A)).all(
            axis=1
        )
        a[moves], current[moves] = proposed[moves], density[moves]


def r_hat(draws: Floats) -> float:
    """Gelman and Rubin's ratio, from iterations by chains. It nears 1 as the chains agree."""
    within = draws.var(axis=0, ddof=1).mean()
    return float(np.sqrt(1 - 1 / len(draws) + draws.mean(axis=0).var(ddof=1) / (within or np.inf)))
