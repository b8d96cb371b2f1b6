"""A line's reserve distribution, centred on the selected estimate, and its risk margins."""

import math
from statistics import NormalDist

import numpy as np

from xlreserve.analysis.risk_margins import capital_run_off
from xlreserve.distributions import Affine, Distribution, Sample, matching_moments
from xlreserve.fitting.projection import Projection, simulate_together
from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.model_run import ModelRun
from xlreserve.reviewing.options import SharedSettings
from xlreserve.reviewing.stored.results import ReserveVariability as ReserveVariability
from xlreserve.selection.expressions import Expression, given, if_present, larger, smaller
from xlreserve.selection.spans import look_up
from xlreserve.support.arrays import Floats, ratio_or_zero

UNDISCOUNTED, DISCOUNTED, IN_A_YEAR, NEXT_PAYMENTS = (
    "Undiscounted", "Discounted", "Discounted, in a year", "Next year's payments",
)  # fmt: skip
SHOWN_LEVELS = (0.005, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.995)
_LEVELS = np.union1d([NormalDist().cdf(z) for z in np.linspace(-3.2, 3.2, 54)], SHOWN_LEVELS)


def widening(work: LineEstimate, model_unpaid: Expression, model_error: Expression) -> Expression:
    """The factor that scales the distribution: selected over modelled unpaid, and at least 1.

    Large losses are excluded, as they have their own distribution. The excess is divided by the
    model's standard error if that is larger, so a modelled unpaid near 0 gives no huge factor.
    """
    own = work.less_large_losses(work.best_estimate)
    return larger(1, 1 + (own - model_unpaid) / larger(model_unpaid, model_error))


class ReserveDistributions:
    """The distributions of the outcome less its mean: undiscounted, discounted and over a year."""

    def __init__(self, work: LineEstimate, run: ModelRun, terms: SharedSettings) -> None:
        self._work = work
        self.model = plain = discounted = run.for_range(work.workings)
        if rates := work.curve.as_option:
            timing = work.discount.timing or "middle"
            discounted = run.for_range(work.workings, discount=list(rates), timing=timing)
        year = plain.triangle.periods_in(1)
        views = {
            UNDISCOUNTED: plain,
            DISCOUNTED: discounted,
            NEXT_PAYMENTS: plain.first_periods(year),
        }
        if discounted.has_horizons:
            views[IN_A_YEAR] = discounted.at_horizon(year)
        simulate_together(views.values())
        unpaid, error = plain.best_estimate, max(plain.settled_error or 0.0, 1e-9)
        self._widening = float(widening(work, given(unpaid), given(error)))
        best = float(work.best_estimate)
        worth = float(work.value.total) / best if best else 1.0
        shares = {UNDISCOUNTED: 1.0, DISCOUNTED: worth, NEXT_PAYMENTS: 0.0, IN_A_YEAR: worth}
        self.gaps = {view: self._gaps(each, shares[view]) for view, each in views.items()}
        capital = margin = math.nan
        if IN_A_YEAR in views:
            capital = max(float(self.gaps[IN_A_YEAR].quantile(terms.capital.capital_level)), 0.0)
            costs = capital_run_off(discounted, terms.capital)
            own = float(costs.column("Capital")[0] or 0)
            margin = float(costs.column("Present value")[-1] or 0) * capital / own if own else 0.0
        levels = np.array([p for p in _LEVELS if all(x.resolves(p) for x in self.gaps.values())])
        self.spread = ReserveVariability(
            levels,
            {view: gaps.quantile(levels) for view, gaps in self.gaps.items()},
            self._widening,
            unpaid,
            error,
            float(self.gaps[DISCOUNTED].quantile(terms.confidence)),
            capital,
            margin,
        )

    @property
    def errors(self) -> Floats:
        """The model's own standard error of each origin; NaN where the simulation is unstable."""
        return self.model.errors(self.model.fit.cells.by_origin(len(self.model.triangle.origins)))

    def _gaps(self, projection: Projection, event_share: float) -> Distribution:
        """The distribution of the outcome less its mean.

        Each large loss is a lognormal, independent of the model and of the others.
        """
        weights, scale = projection.weights, self._widening
        mean = float(weights @ projection.fit.expected)
        gaps = Affine(projection.distribution_of(weights), -scale * mean, scale)
        sizes = [
            (amount, amount * float(event.cv), float(event.cv))
            for event in self._work.workings.experience.losses.events
            if (amount := event_share * float(event.unpaid)) > 0 and float(event.cv)
        ]
        if not sizes:
            return gaps
        trials, rng = (
            gaps.evenly_spaced(projection.trials.count),
            np.random.default_rng(projection.trials.seed),
        )
        for each in sizes:
            trials += (
                rng.permutation(matching_moments(*each).evenly_spaced(projection.trials.count))
                - each[0]
            )
        return Sample(trials)


class QuantileTable:
    """Stored percentiles, from which a formula interpolates the probability of sufficiency."""

    def __init__(self, levels: Floats, gaps: Floats) -> None:
        self.levels, self.gaps = given(levels), given(gaps)
        self.slopes = given(np.append(ratio_or_zero(np.diff(levels), np.diff(gaps)), 0))

    def chance(self, gap: Expression) -> Expression:
        """The probability that the outcome less its mean is at most `gap`."""
        within = smaller(larger(gap, self.gaps[0]), self.gaps[-1])
        level, start, slope = (
            look_up(within, self.gaps, each) for each in (self.levels, self.gaps, self.slopes)
        )
        return level + (within - start) * slope


class LiveDistribution:
    """The last run's percentiles and margins, as formulas that rescale with the selections."""

    def __init__(self, work: LineEstimate, spread: ReserveVariability) -> None:
        self.spread, self._work = spread, work
        self.model_unpaid, self.model_error = given(spread.model_unpaid), given(spread.model_error)
        self.widening = widening(work, self.model_unpaid, self.model_error)
        self.widening_as_run = given(spread.widening)
        self.scale = self.widening / self.widening_as_run
        self.quantile_table = QuantileTable(spread.levels, spread.gaps[UNDISCOUNTED])
        self.gaps = {view: given(gaps) for view, gaps in spread.gaps.items()}
        self.gaps[UNDISCOUNTED] = self.quantile_table.gaps
        self.as_run = given(
            np.array([spread.risk_adjustment, spread.capital, spread.capital_margin])
        )
        self.risk_adjustment, self.capital, self.capital_margin = (
            self.as_run[i] * self.scale if np.isfinite(self.as_run.value[i]) else given(np.nan)
            for i in range(3)
        )
        self.chance_enough = if_present(
            work.booked, self.quantile_table.chance(work.margin_held / self.scale)
        )
        over_model = work.less_large_losses(work.booked) - self.model_unpaid
        self.chance_on_model = if_present(
            work.booked, self.quantile_table.chance(over_model * self.widening_as_run)
        )

    def amounts(self, view: str, places: list[int]) -> Expression:
        """The percentiles of unpaid claims at these positions in the stored levels."""
        centre = self._work.best_estimate if view == UNDISCOUNTED else self._work.value.total
        return centre + self.gaps[view][places] * self.scale
