"""A model's record on the user's own triangle: actual against expected, and where outcomes fell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlreserve.analysis.holdout import (
    HoldoutForecast,
    HoldoutOptions,
    forecast,
    option_notes,
    outcome_levels,
)
from xlreserve.errors import ModelError, XlreserveError
from xlreserve.fitting.pipeline import read
from xlreserve.fitting.projection import Projection
from xlreserve.fitting.valuation.valuation import whole_periods
from xlreserve.notes import routine_notes
from xlreserve.selection.projections import project
from xlreserve.sheet.options import GivenOptions, settings_from
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.simulation import Trials, checkpoint
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

DEFAULT_TRIALS = 10_000
_OUTCOME_COLUMNS = {
    "Expected": Kind.AMOUNT,
    "Actual": Kind.AMOUNT,
    "Actual / expected": Kind.FACTOR,
    "5%": Kind.AMOUNT,
    "95%": Kind.AMOUNT,
    "Outcome level": Kind.PERCENT,
}


@dataclass(frozen=True)
class Backtest:
    projection: Projection
    """The model fitted to the whole triangle."""
    triangle: Triangle
    """The whole periods of the triangle as read. The projection's can have more origins."""
    forecasts: Mapping[int, HoldoutForecast]
    """The forecasts by the number of diagonals left out, earliest first."""
    failures: Sequence[str]
    trials: Trials
    options: GivenOptions
    """The options, as they apply to `triangle`."""

    def next_period(self) -> Table:
        rows = [
            [back, *_comparison_row(made, made.is_next)] for back, made in self.forecasts.items()
        ]
        return _table("The next period's payments", rows)

    def to_date(self) -> Table:
        rows = [
            [back, *_comparison_row(m, np.ones_like(m.is_next))]
            for back, m in self.forecasts.items()
        ]
        return _table("All payments from then until now", rows)

    def by_origin(self) -> Table:
        origins = self.triangle.origins
        rows = [
            [back, origins[origin], *_comparison_row(made, made.is_next * (made.origin == origin))]
            for back, made in self.forecasts.items()
            for origin in np.unique(made.origin[made.is_next > 0])
        ]
        return _table("The next period's payments by origin", rows, Origin=Kind.TEXT)

    @property
    def levels(self) -> Floats:
        """The level at which each next-period payment fell, in order.

        A sound model makes them uniform.

        A payment that was forecast with certainty, and came, says nothing and is left out.
        """
        parts = [
            outcome_levels(made.trials, made.actual)[
                (made.is_next > 0) & (made.trials != made.actual[:, None]).any(axis=1)
            ]
            for made in self.forecasts.values()
        ]
        return np.sort(np.concatenate(parts))

    @property
    def notes(self) -> list[str]:
        whole = self.projection
        return [
            *whole.warnings,
            "Each row refits the model to the triangle as it stood at an earlier date. Payments "
            "at ages which it had not yet seen are left out.",
            "Outcome level is where the actual payment fell in the forecast. Under a sound model "
            "the levels are spread evenly, and nine in ten lie between 5% and 95%.",
            "Payments in one period share their parameters and any calendar effect, so chance "
            "alone can take the p-p plot outside its band more often than 1 time in 20.",
            *option_notes(self.triangle, self.forecasts, [whole.model], self.options),
            *self.failures,
            *routine_notes(self.triangle.notes),
        ]


def backtest(
    triangle: object, model: object, exposure: object, options: object, incurred: object = None
) -> Backtest:
    projection = project(triangle, model, exposure, options, [HoldoutOptions], incurred)
    data = read(triangle, exposure, projection.options, incurred)
    data, given = whole_periods(data, projection.options)
    periods = settings_from(HoldoutOptions, given).periods(data, 5)
    trials = projection.trials
    if "trials" not in given:
        trials = replace(trials, count=min(DEFAULT_TRIALS, trials.count))
    refit = {**given, "trials": trials.count}
    in_view = np.isin(data.origins, np.array(projection.triangle.origins)[projection.origins])
    forecasts, failures = {}, []
    for done, back in enumerate(reversed(periods)):
        checkpoint("Refitting", done, len(periods))
        try:
            made = forecast(data, back, projection.model, refit).of_origins(in_view)
        except XlreserveError as error:
            date = data.dates.valuation_date(-back)
            failures.append(f"Not fitted {f'at {date}' if date else f'{back} back'}. {error}")
            continue
        if made.origin.size:
            forecasts[back] = made
    if failures and not forecasts:
        raise ModelError(failures[-1])
    if not forecasts:
        raise ModelError(
            f"Origin {projection.view.origin} has no payment that a refit could forecast. Choose "
            "another, or leave origin out."
        )
    return Backtest(projection, data, forecasts, failures, trials, given)


def _comparison_row(made: HoldoutForecast, weights: Floats) -> list[Entry]:
    expected, actual = float(weights @ made.expected), weights[None] @ made.actual
    trials = weights[None] @ made.trials
    ratio = actual[0] / expected if expected else None
    low, high = np.quantile(trials, [0.05, 0.95])
    return [expected, actual[0], ratio, low, high, outcome_levels(trials, actual)[0]]


def _table(title: str, rows: Sequence[Sequence[Entry]], **more: Kind) -> Table:
    return Table(title, {"Periods back": Kind.COUNT, **more, **_OUTCOME_COLUMNS}, rows)
