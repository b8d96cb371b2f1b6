"""The over-dispersed Poisson bootstrap of the chain ladder, with gamma process error."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlreserve.fitting.base import Check
from xlreserve.models.chainladder.base import ChainLadderFit, ChainLadderSettings
from xlreserve.models.chainladder.bootstrap import Resampler
from xlreserve.sheet.tables import Table
from xlreserve.simulation import Trials
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle


class Refits(NamedTuple):
    """What the refit of each resampled triangle expects. Trials run along the last axis."""

    means: Floats
    """The mean of each future payment."""
    ultimates: Floats
    broken: Mask
    """Whether one of the trial's factors had to be replaced."""


class Bootstrap(ChainLadderFit):
    """A fit that refits its pattern to resampled triangles.

    `ultimates` says what the pattern applies to.
    """

    default_trials = 50_000

    def __init__(self, triangle: Triangle, settings: ChainLadderSettings) -> None:
        super().__init__(triangle, settings)
        self.window = settings.window
        if self.has_distribution:
            self.notes += tuple(self.resampler.notes())

    @cached_property
    def resampler(self) -> Resampler:
        self.require_distribution()
        return Resampler(self.triangle, self.used, self.alpha, self.window)

    def draw_refits(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Mask]:
        """Each resampled triangle's factors and latest amounts, and whether a factor broke down."""
        changes, latest, broken = self.resampler.draw(rng, size)
        broken = broken | (changes <= -self.factors[:, None])
        return self.factors[:, None] + np.where(broken, 0, changes), latest, np.any(broken, axis=0)

    def draw_means(self, rng: np.random.Generator, size: int) -> Refits:
        factors, latest, broken = self.draw_refits(rng, size)
        return Refits(*self.forecast(factors, latest, self.triangle.latest_age), broken)

    def draw_run_off(self, rng: np.random.Generator, size: int) -> Floats:
        return self.draw_payments(rng, self.draw_means(rng, size).means)

    def draw_payments(self, rng: np.random.Generator, means: Floats) -> Floats:
        """Draw gamma payments of mean m and variance scale * |m|, negated where m is negative."""
        scale = self.resampler.scale
        if scale == 0:
            return means
        payments = np.abs(means)
        payments /= scale
        rng.standard_gamma(payments, out=payments)
        payments *= scale
        return np.copysign(payments, means, out=payments)

    def trial_notes(self, trials: Trials) -> Sequence[str]:
        def count(rng: np.random.Generator, size: int) -> tuple[int, int]:
            means, _, broken = self.draw_means(rng, size)
            return int((means < 0).any(axis=0).sum()), int(broken.sum())

        negative, broken = np.sum(list(trials.chunks(count)), axis=0)
        return [
            f"Negative pseudo-data are kept. In {negative:,} of {trials.count:,} trials a future "
            "payment had a negative mean, and was drawn as minus a gamma. In "
            f"{broken:,} a column of pseudo-data changed sign, and kept the original factor."
        ]

    def residuals(self) -> Floats | None:
        if not self.has_distribution:
            return None
        return self.resampler.residuals / np.sqrt(self.resampler.scale or np.nan)

    def checks(self) -> Sequence[Check]:
        if not self.has_distribution:
            return ()
        reading = f"Pearson's chi-square over {self.resampler.df} degrees of freedom."
        return [Check("Scale", self.resampler.scale, None, reading)]


class OdpBootstrap(Bootstrap):
    """The over-dispersed Poisson model, whose estimates are the chain ladder's.

    An increment has mean m[i, k] = x[i] y[k] and variance phi |m[i, k]|. A sum of payments with
    weights w has the squared prediction error

        phi sum(w^2 |m|) + phi sum over past cells of |m| (d estimate / d increment)^2.

    England and Verrall, "Analytic and Bootstrap Estimates of Prediction Errors in Claims
    Reserving".
    """

    Settings = ChainLadderSettings

    def __init__(self, triangle: Triangle, settings: ChainLadderSettings) -> None:
        super().__init__(triangle, settings)
        if not self.has_distribution:
            return
        self.notes += (
            f"The reserve is the chain ladder's and the scale is {self.resampler.scale:,.6g}. The "
            "run-off standard error is the analytic one, to first order; the bootstrap's own mean "
            "and spread are larger, and much so where a column has little volume.",
        )

    def variances(self, weights: Floats) -> Floats | None:
        if self.horizon is not None:
            return None
        triangle, nothing = self.triangle, np.zeros_like(self.exposed)
        effects = self.prediction_errors(nothing, nothing[0]).effects(weights)
        by_factor = (effects @ self.exposed.T[:, :, None])[..., 0].T
        reserves = (weights * self.expected) @ self.cells.by_origin(len(triangle.origins)).T
        by_latest = reserves / np.where(triangle.latest, triangle.latest, np.inf)
        process = self.resampler.scale * weights**2 @ np.abs(self.expected)
        return process + self.resampler.estimation_variances(by_factor, by_latest)

    def parameters(self) -> Table:
        return Table.from_columns("Parameters", self.factor_columns())
