"""Kreps' reserve model: lognormal link ratios whose parameters come from a small sample."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from xlreserve.distributions.student import DEFAULT_TRUNCATION, Deviate, Truncated, sample_each
from xlreserve.distributions.z_eff import METHODS, z_eff
from xlreserve.errors import InputError, ModelError, join_truncated
from xlreserve.fitting.base import Fit
from xlreserve.fitting.log_ratios import LogRatioSettings, log_ratios, mean_logs, nearest_of
from xlreserve.models.chainladder import link_ratios
from xlreserve.notes import warning
from xlreserve.sheet.cells import number
from xlreserve.sheet.options import choice, option, whole_number
from xlreserve.sheet.tables import Kind, Table
from xlreserve.simulation import Trials
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw
from xlreserve.triangle import Triangle

SMALLEST_DEFAULT_N = 5
"""Kreps' own choice of sample size for thin columns. Below it z_eff has no variance."""


@dataclass(frozen=True)
class KrepsSettings(LogRatioSettings):
    method: str = option(choice(*METHODS), "exact", "How z_eff is found, as in ZEFF.")
    n: int | None = option(
        whole_number(),
        None,
        f"One sample size for all ages. The default is each age's own, at least "
        f"{SMALLEST_DEFAULT_N}.",
    )
    theta: float = option(number, 0.0, "The power in the prior 1/sigma^theta, as in ZEFF.")


class Kreps(Fit):
    """Link ratios from the predictive distribution of a small lognormal sample.

    With mu_j and sigma_j the mean and standard deviation (divisor n) of the n log ratios at step j,

        C(i, j + 1) = C(i, j) exp(mu_j + sigma_j z_j),

    where z_j is the effective deviate z_eff for a sample of n. Every origin shares one z_j, and
    the steps are independent.

    Kreps, "Parameter Uncertainty in (Log)Normal Distributions".
    """

    Settings = KrepsSettings

    def __init__(self, triangle: Triangle, settings: KrepsSettings) -> None:
        self.logs = log_ratios(triangle, settings.used_ratios(triangle))
        self.names = np.array(link_ratios.step_names(triangle))
        self.counts = (~np.isnan(self.logs)).sum(axis=0)
        self.needed = link_ratios.needed_steps(triangle)
        if (self.needed & (self.counts == 0)).any():
            raise ModelError(
                f"Ages {join_truncated(self.names[self.needed & (self.counts == 0)])} have no link "
                "ratio to project with. Widen window, exclude less, or use the calibrated model."
            )
        notes = settings.selection_notes(triangle, ratios=True)
        notes.append(
            f"Each trial draws one factor for each age, by the {settings.method} method, and every "
            "origin uses it. Ages are independent."
        )
        self.mu = mean_logs(self.logs, settings.dropped_ratios(triangle))
        self.sigma = self._sigmas(settings.last_sigma, notes)
        self.sizes = self._sample_sizes(settings, notes)
        self.deviates: Sequence[Deviate | Truncated] = [
            z_eff(int(n), settings.theta, settings.method) for n in self.sizes
        ]

        self.finite_deviates: Sequence[Deviate | Truncated] = self.deviates
        """The deviates that errors and tail means come from."""
        self.truncation = tail = settings.truncation or DEFAULT_TRUNCATION
        self.factors = self._moments(self.deviates, 1)
        if not np.isfinite(self._moments(self.deviates, 2)).all():
            self.finite_deviates = self._truncated_deviates(tail)
            self.factors = np.exp(self.mu + self.sigma**2 / 2)
            notes.append(
                "This model's mean and variance are infinite. Percentiles are untruncated; the "
                "best estimate is the lognormal mean; standard errors and tail means hold each "
                f"z_eff between its {tail:g} and 1 - {tail:g} quantiles, and grow as that widens."
            )
        elif settings.truncation is not None:
            raise InputError("truncation has no effect here, as the moments are finite. Remove it.")
        square = link_ratios.complete(triangle, self.factors)
        super().__init__(triangle, link_ratios.future_payments(triangle, square), notes)

    def _sigmas(self, selected: float | None, notes: list[str]) -> Floats:
        squares = np.nansum((self.logs - mean_logs(self.logs)) ** 2, axis=0)
        sigma = np.sqrt(squares / np.maximum(self.counts, 1))
        single, estimated = np.flatnonzero(self.counts == 1), np.flatnonzero(self.counts > 1)
        if not single.size:
            if selected is not None:
                raise InputError("last_sigma has no effect, as no age has one ratio. Remove it.")
            return sigma
        if selected is not None:
            sigma[single], rule = selected, f"the selected {selected:g}"
        elif estimated.size:
            nearest = nearest_of(single, estimated)
            sigma[single], rule = sigma[nearest], "that of the nearest age with more"
        else:
            sigma[single], rule = np.abs(self.mu[single]), "a guess, the size of the log factor"
        notes.append(
            f"Ages {join_truncated(self.names[single])} have one link ratio, so sigma is {rule}. "
            "The option last_sigma selects it."
        )
        return sigma

    def _sample_sizes(self, settings: KrepsSettings, notes: list[str]) -> Floats:
        sizes = np.maximum(self.counts, SMALLEST_DEFAULT_N)
        if settings.n is not None:
            sizes[:] = settings.n
        thin = self.needed & (self.counts < sizes)
        if thin.any() and settings.method != "infinite":
            notes.append(
                f"Ages {join_truncated(self.names[thin])} have fewer than {sizes[thin].max()} link "
                "ratios but are given that sample size, which understates their uncertainty."
            )
        return sizes

    def _moments(self, deviates: Sequence[Deviate | Truncated], order: int) -> Floats:
        """E(factor^order) at each step."""
        pairs = zip(deviates, self.sigma * self.needed, strict=True)
        return np.exp(order * self.mu) * np.array([d.exp_moment(order * s) for d, s in pairs])

    def trial_notes(self, trials: Trials) -> Sequence[str]:
        """A warning where the last sliver of probability makes most of the standard error."""
        if self.finite_deviates is self.deviates:
            return ()
        tighter, total = copy.copy(self), np.ones((1, len(self.cells)))
        tighter.finite_deviates = self._truncated_deviates(min(10 * self.truncation, 0.25))
        error, less = (np.sqrt(fit.variances(total)[0]) for fit in (self, tighter))
        if not error > 2 * less:
            return ()
        caution = (
            "The standard error is mostly a product of the truncation: cutting ten times as much "
            f"takes the run-off's from {error:,.0f} to {less:,.0f}. Use percentiles."
        )
        return [warning("error-depends-on-truncation", caution)]

    def _truncated_deviates(self, tail: float) -> list[Truncated]:
        cut = {d: Truncated(d, tail) for d in self.deviates if isinstance(d, Deviate)}
        return [cut[d] for d in self.deviates if isinstance(d, Deviate)]

    def truncated(self) -> Fit:
        return self if self.finite_deviates is self.deviates else self._truncated

    @cached_property
    def _truncated(self) -> Fit:
        truncated = copy.copy(self)
        truncated.deviates = self.finite_deviates
        return truncated

    def _draw_logs_to_ultimate(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw the log of the factor from each age to ultimate, as ages by trials."""
        steps = np.flatnonzero(self.needed)[::-1]
        factors = sample_each([self.deviates[step] for step in steps], rng, size)
        factors *= self.sigma[steps, None]
        factors += self.mu[steps, None]
        logs = np.zeros((len(self.mu) + 1, size))
        # A t can overflow exp; a capped trial still ranks beyond every percentile.
        logs[steps] = factors.clip(-50, 50, out=factors)
        # Not `onward`, whose cumsum is several times slower down the rows of a wide array.
        for earlier, later in zip(logs[-2::-1], logs[::-1], strict=False):
            earlier += later
        return logs

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self._payments(rng, size, self.cells.origin, self.cells.age)

    def cell_sampler(self, places: Ints) -> Draw:
        return partial(self._payments, origin=self.cells.origin[places], age=self.cells.age[places])

    def _payments(self, rng: np.random.Generator, size: int, origin: Ints, age: Ints) -> Floats:
        logs = self._draw_logs_to_ultimate(rng, size)
        growth = np.exp(logs[self.triangle.latest_age[origin]] - logs[age - 1])
        return self.triangle.latest[origin, None] * growth * np.expm1(logs[:-1] - logs[1:])[age - 1]

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        whole = self.cells.origin_weights(weights, len(self.triangle.origins))
        if whole is None:
            return super().draw_sums(rng, size, weights)
        # Whole reserves need only the factors to ultimate, not each payment.
        logs = self._draw_logs_to_ultimate(rng, size)[self.triangle.latest_age]
        return (whole * self.triangle.latest) @ np.expm1(logs, out=logs)

    def variances(self, weights: Floats) -> Floats:
        """The exact variance of each weighted sum.

        Two future amounts X and Y covary through the factors F_j that both have to take:

        Cov(X, Y) = E(X) E(Y) (product over those j of E(F_j^2) / E(F_j)^2 - 1).
        """
        triangle = self.triangle
        with np.errstate(over="ignore", invalid="ignore"):
            first, second = (
                self._moments(self.finite_deviates, 1),
                self._moments(self.finite_deviates, 2),
            )
            excess = np.maximum(second / first**2 - 1, 0)
            order = np.argsort(triangle.latest_age)
            ahead = triangle.future[order, 1:]
            # For each origin and step: E(F^2)/E(F)^2 multiplied over its earlier future steps.
            carried = np.cumprod(np.where(ahead, 1 + excess, 1), axis=1) / (1 + excess)
            square = link_ratios.complete(triangle, first)
            variances = np.empty(len(weights))
            for row, weight in enumerate(weights):
                by_cell = np.zeros((len(order), len(first) + 2))
                by_cell[self.cells.origin, self.cells.age] = weight
                terms = (-np.diff(by_cell[:, 1:], axis=1) * np.nan_to_num(square[:, 1:]))[order]
                through = np.cumsum(terms[:, ::-1], axis=1)[:, ::-1] * ahead
                # A pair of origins shares the steps of the older, which comes later in `order`.
                pairs = through * (2 * np.cumsum(through, axis=0) - through)
                variances[row] = (pairs * carried).sum(axis=0) @ excess
        return variances

    def residuals(self) -> Floats:
        residuals = np.full(self.triangle.shape, np.nan)
        informative = (self.counts > 1) & (self.sigma > 0)
        np.divide(self.logs - self.mu, self.sigma, out=residuals[:, 1:], where=informative)
        return residuals

    def parameters(self) -> Table:
        return Table.from_columns(
            "Parameters",
            {
                "Ages": (Kind.TEXT, self.names.tolist()),
                "Factor": (Kind.FACTOR, self.factors),
                "Mu": (Kind.NUMBER, self.mu),
                "Sigma": (Kind.NUMBER, self.sigma),
                "Ratios": (Kind.COUNT, self.counts),
                "Sample size": (Kind.COUNT, self.sizes),
            },
        )
