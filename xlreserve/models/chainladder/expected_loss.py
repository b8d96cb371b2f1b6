"""Methods that apply the chain ladder's pattern to expected losses."""

import copy
import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from xlreserve.development import percent_developed
from xlreserve.errors import InputError, ModelError
from xlreserve.fitting.base import ExpectedLossFit
from xlreserve.fitting.settings import ExpectedLossSettings
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.chainladder.base import ChainLadderSettings
from xlreserve.models.chainladder.odp import Bootstrap, Refits
from xlreserve.sheet.cells import non_negative
from xlreserve.sheet.options import between, list_of, option
from xlreserve.sheet.tables import Kind, Table
from xlreserve.support.arrays import Floats, Ints, ratio_or_zero, signed_ratio
from xlreserve.support.streams import drawn_once
from xlreserve.triangle import Triangle

_LEAST_PRIOR_CV = 0.05
_IMPLAUSIBLE_MULTIPLE = 10
_yearly_rate = between(-0.5, 0.5, "0.05 or 5%")


@dataclass(frozen=True)
class TrendSettings(ChainLadderSettings, ExpectedLossSettings):
    loss_trend: float = option(
        _yearly_rate, 0.0, "The yearly growth from origin to origin in the losses of like risks."
    )
    premium_trend: float = option(
        _yearly_rate, 0.0, "The yearly growth from origin to origin in the premium of like risks."
    )

    @property
    def has_trend(self) -> bool:
        return bool(self.loss_trend or self.premium_trend)

    def to_latest_level(self, triangle: Triangle) -> tuple[Floats, Floats]:
        """The factors that bring each origin's losses, and its premium, to the latest origin's."""
        years = np.zeros(len(triangle.origins))
        if self.has_trend:
            periods = triangle.starts.max() - triangle.starts
            years += periods * triangle.required_period_months() / 12
        return (1 + self.loss_trend) ** years, (1 + self.premium_trend) ** years

    def loss_ratios(self, triangle: Triangle, origin: int, ratio: float) -> Floats:
        losses, premium = self.to_latest_level(triangle)
        return ratio * premium / losses * losses[origin] / premium[origin]

    def trend_notes(self, triangle: Triangle) -> tuple[str, ...]:
        note = (
            f"From origin to origin, losses grow by {self.loss_trend:.2%} a year and premium by "
            f"{self.premium_trend:.2%}. The loss ratio is set at the level of origin "
            f"{triangle.origins[-1]} and taken back to the others. The trends are taken as known."
        )
        return (note,) if self.has_trend else ()


@dataclass(frozen=True)
class PriorSettings(TrendSettings):
    loss_ratio: tuple[float, ...] = option(
        list_of(non_negative),
        (),
        "Expected ultimate losses per unit of exposure: one, or one for each origin. With a "
        "trend, it is the latest origin's. The default is the chain ladder's overall ratio.",
    )
    loss_ratio_cv: float | None = option(
        non_negative,
        None,
        "The CV of one error that all origins' loss ratios share. The default is how far the "
        "origins' own experience lies from them, and 5% at least.",
    )

    earned_shares: tuple[float, ...] = ()
    """Each origin's earned share, if any is below 1. They weight the chain ladder's ratio."""

    @property
    def gives_loss_ratio(self) -> bool:
        return bool(self.loss_ratio)

    def with_earned_shares(self, shares: Floats) -> Self:
        return replace(self, earned_shares=tuple(shares.tolist()))

    def overall_ratio(self, triangle: Triangle, ultimates: Floats) -> float:
        """The loss ratio of these ultimates, at the latest origin's level."""
        losses, premium = np.multiply(self.to_latest_level(triangle), self.earned_shares or 1)
        return float(losses @ ultimates / (premium @ triangle.exposure))

    def expected_losses(self, triangle: Triangle, latest: Floats, developed: Floats) -> Floats:
        losses, premium = self.to_latest_level(triangle)
        ratios = self.loss_ratio or self.overall_ratio(triangle, signed_ratio(latest, developed))
        return np.multiply(ratios, premium / losses) * triangle.exposure

    def check_loss_ratios(self, triangle: Triangle) -> None:
        if len(self.loss_ratio) not in (0, 1, len(triangle.origins)):
            raise InputError(
                f"loss_ratio has {len(self.loss_ratio)} values for {len(triangle.origins)} "
                "origins. Give one value, or one for each."
            )

    def loss_ratios(self, triangle: Triangle, origin: int, ratio: float) -> Floats:
        if not self.loss_ratio:
            return super().loss_ratios(triangle, origin, ratio)
        losses, premium = self.to_latest_level(triangle)
        return np.multiply(self.loss_ratio, premium / losses)

    def for_origins(self, whole: Triangle, part: Triangle) -> Self:
        """The same settings, with the loss ratios of only the origins of `part`."""
        self.check_loss_ratios(whole)
        ratios = self.loss_ratio
        if len(ratios) == len(whole.origins):
            ratios = tuple(ratios[whole.origins.index(name)] for name in part.origins)
        elif self.has_trend:
            losses, premium = self.to_latest_level(whole)
            last = whole.origins.index(part.origins[-1])
            ratios = tuple(float(ratio * premium[last] / losses[last]) for ratio in ratios)
        return replace(self, loss_ratio=ratios)


@dataclass(frozen=True)
class CapeCodSettings(TrendSettings):
    decay: float = option(
        between(1e-6, 1), 1.0, "The weight of each further origin in an origin's loss ratio."
    )

    def decay_weights(self, triangle: Triangle) -> Floats:
        """The weight of each origin in the loss ratio of each."""
        apart = np.abs(np.subtract.outer(triangle.starts, triangle.starts)) / triangle.step
        return np.asarray(self.decay**apart)

    def expected_losses(self, triangle: Triangle, latest: Floats, developed: Floats) -> Floats:
        """Each origin's expected losses by Cape Cod. Trials may run across the arrays."""
        losses, premium = self.to_latest_level(triangle)
        assert triangle.exposure is not None
        exposure, decay_weights = premium * triangle.exposure, self.decay_weights(triangle)
        ratios = (decay_weights * losses) @ latest / ((decay_weights * exposure) @ developed)
        return np.asarray((ratios.T * exposure / losses).T)


class ExpectedLoss(Bootstrap, ExpectedLossFit):
    """Origin i's reserve is E[i] (1 - 1 / F[i]), where F[i] is its factor to ultimate.

    A subclass gives the expected losses E, in `ultimates` or its own `forecast`.
    """

    exposure: Floats

    def _set_expected(self) -> None:
        triangle = self.triangle
        self.developed = percent_developed(self.factors)[triangle.latest_age]
        latest = triangle.latest[:, None]
        payments, losses = self.forecast(self.factors[:, None], latest, triangle.latest_age)
        self.expected, self.expected_losses = payments[:, 0], losses[:, 0]
        if self.has_distribution:
            self.notes += ("Errors and percentiles come from an over-dispersed Poisson bootstrap.",)

    def shares_developed(self, factors: Floats) -> Floats:
        """The shares developed.

        A trial's is at most 2, or 1 more than the estimated share if that is more.

        It is one over a product of link ratios, and a resampled ratio can be next to 0. Unbounded,
        such a trial takes back many times the expected losses, and the error has no finite value.
        """
        estimated = super().shares_developed(self.factors[:, None])
        return np.minimum(super().shares_developed(factors), 1 + np.maximum(estimated, 1))

    def before_tail(self, factor: float) -> Self:
        other = copy.copy(self)
        other.tail_factor = factor
        return other

    def draw_with_expected_losses(
        self, rng: np.random.Generator, size: int, tail_paid: Floats
    ) -> tuple[Floats, Floats]:
        def draw() -> tuple[Floats, Floats]:
            means, losses, _ = self.draw_means(rng, size)
            return self.draw_payments(rng, means), losses

        if self.horizon is None:
            payments, losses = draw()
        else:
            key = self._run_off, size, "with expected losses"
            drawn, losses = drawn_once(rng, key, draw)
            run_off = drawn_once(rng, (key, "run off"), lambda: self.revision.run_off(drawn))
            payments, estimates = self._at_horizon(run_off)
            losses = estimates + tail_paid[:, None] * (losses - estimates)
        return payments, np.broadcast_to(losses, (len(losses), size))

    def comparisons(self) -> dict[str, Floats]:
        return {"Chain ladder": link_ratios.projected_payments(self.triangle, self.factors)}

    def _losses_shown(self) -> Floats:
        """The losses, before any tail, that the loss ratios of `parameters` stand for."""
        return self.expected_losses

    def parameters(self) -> Table:
        pairs = zip(self.tail_factor * self._losses_shown(), self.exposure, strict=True)
        loss_ratios = [losses / exposure if exposure else None for losses, exposure in pairs]
        return Table.from_columns(
            "Parameters",
            {
                "Origin": (Kind.TEXT, self.triangle.origins),
                "Exposure": (Kind.AMOUNT, self.exposure),
                "Loss ratio": (Kind.FACTOR, loss_ratios),
                "Developed": (Kind.PERCENT, self.developed / self.tail_factor),
            },
        )


class BornhuetterFerguson(ExpectedLoss):
    """Expected losses are given: E[i] = exposure[i] * loss ratio[i], at ultimate.

    In the trials, one lognormal of mean 1 multiplies them all.

    Bornhuetter and Ferguson, "The Actuary and IBNR".
    """

    Settings = PriorSettings
    settings: PriorSettings
    name: ClassVar[str] = "bf"

    def __init__(
        self,
        triangle: Triangle,
        settings: PriorSettings,
        tail_factor: float = 1,
        open_amounts: Floats | float = 0,
    ) -> None:
        """Fit the model.

        A tail, or the case reserves open at the last age, take their part of the prior.
        """
        self.settings, self.tail_factor, self.open_amounts = settings, tail_factor, open_amounts
        self.exposure = triangle.required_exposure(f"The {self.name} model", or_no_business=True)
        settings.check_loss_ratios(triangle)
        if len(settings.loss_ratio) > 1 and settings.has_trend:
            raise InputError(
                "loss_trend and premium_trend need one loss_ratio, that of the latest origin. "
                "With one for each origin, leave the trends out."
            )
        super().__init__(triangle, settings)
        developed = percent_developed(self.factors)[triangle.latest_age] / tail_factor
        losses = settings.expected_losses(triangle, triangle.latest, developed)
        self.prior = (losses - open_amounts) / tail_factor
        """The expected losses up to the last age."""
        self.notes += settings.trend_notes(triangle)
        if not settings.loss_ratio:
            overall = settings.overall_ratio(triangle, triangle.latest / developed)
            self.notes += (
                f"No loss_ratio is given, so the prior is the chain ladder's overall "
                f"{overall:.4g}. That is no outside view: give your own.",
            )
        self._set_expected()
        due, paid = self.prior * self.developed, triangle.latest
        if due.sum() > _IMPLAUSIBLE_MULTIPLE * abs(paid.sum()) > 0:
            self.notes += (
                f"loss_ratio expects {due.sum() / abs(paid.sum()):.0f} times the losses seen so "
                "far. Check its units: 70% is 0.7.",
            )
        cv, source = settings.loss_ratio_cv, "as given"
        if cv is None:
            misses = ratio_or_zero((paid - due) ** 2, due)
            cv = max(math.sqrt(misses.sum() / (due.sum() or 1)), _LEAST_PRIOR_CV)
            source = "from the origins' own experience; loss_ratio_cv sets it"
        self.prior_variance = math.log1p(cv**2)
        if self.has_distribution:
            self.notes += (f"The loss ratios share one error with a CV of {cv:.1%} ({source}).",)

    def before_tail(self, factor: float) -> Self:
        return type(self)(self.triangle, self.settings, factor)

    def before_open_case(self, amounts: Floats, factor: float) -> Self:
        """The fit up to the last age, given the case reserves open then and a tail on incurred.

        A given loss ratio is of ultimates, so it includes these. The default one does not.
        """
        if not self.settings.loss_ratio:
            return self
        return type(self)(self.triangle, self.settings, 1, amounts + self.prior * (1 - 1 / factor))

    def forecast(self, factors: Floats, latest: Floats, latest_age: Ints) -> tuple[Floats, Floats]:
        return self.forecast_from(self.prior[:, None], factors, latest, latest_age)

    def forecast_from(
        self, prior: Floats, factors: Floats, latest: Floats, latest_age: Ints
    ) -> tuple[Floats, Floats]:
        """The results of `forecast`, with these expected losses up to the last age."""
        return prior[self.cells.origin] * self.pattern(factors, latest_age)[0], prior

    def draw_means(self, rng: np.random.Generator, size: int) -> Refits:
        factors, latest, broken = self.draw_refits(rng, size)
        variance = self.prior_variance
        prior = np.outer(self.prior, rng.lognormal(-variance / 2, math.sqrt(variance), size))
        return Refits(*self.forecast_from(prior, factors, latest, self.triangle.latest_age), broken)

    def _losses_shown(self) -> Floats:
        return self.prior + self.open_amounts


class CapeCod(ExpectedLoss):
    """Expected losses come from the losses so far, C, over the exposure P that they have used up:

        E[i] = P[i] * sum(d^|i-j| C[j]) / sum(d^|i-j| P[j] / F[j]),

    summing over origins j, with d the decay. With trends, E, C and P are at the latest origin's
    level. Gluck, "Balancing Development and Trend in Loss Reserve Analysis"; with d = 1 it is the
    method of Stanard and Buhlmann.
    """

    Settings = CapeCodSettings

    def __init__(self, triangle: Triangle, settings: CapeCodSettings) -> None:
        self.exposure = triangle.required_exposure("The capecod model", or_no_business=True)
        if not triangle.latest.any():
            raise ModelError("The triangle has no losses to estimate a loss ratio from. Use bf.")
        super().__init__(triangle, settings)
        self.settings = settings
        self._set_expected()
        but = " but for the trends" if settings.has_trend else ""
        self.notes += (
            *settings.trend_notes(triangle),
            f"Exposure is taken to be at one level of rates and costs{but}, and each origin's true "
            "loss ratio to be the estimated one. Real differences between origins add to the "
            "error.",
        )

    def ultimates(self, latest: Floats, developed: Floats) -> Floats:
        return self.settings.expected_losses(self.triangle, latest, developed)
