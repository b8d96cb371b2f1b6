"""A fitted model with its simulation settings, which every function, button and command queries."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from xlreserve.distributions import Affine, Constant, Distribution, Sample
from xlreserve.distributions.levels import resolved_by
from xlreserve.distributions.settling import error_is_settled
from xlreserve.errors import DomainError, InputError, UnsettledError, capitalised, join_truncated
from xlreserve.fitting.adjustments import ADJUSTMENTS
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.adjustments.horizon import Horizon
from xlreserve.fitting.adjustments.on_incurred import DevelopedMeasure
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.adjustments.tail_rule import Develops
from xlreserve.fitting.adjustments.wrappers import Adjusted
from xlreserve.fitting.base import NO_RANGE, Fit, NoHorizonError
from xlreserve.fitting.empty_origins import zero_origin_notes
from xlreserve.fitting.measure_notes import measure_notes, only_ibnr
from xlreserve.fitting.model import Model
from xlreserve.fitting.track_records import TrackRecord, track_record
from xlreserve.fitting.valuation.earned import Earned
from xlreserve.notes import Note, labelled, routine_notes, warning, warnings_first, warnings_in
from xlreserve.sheet.options import GivenOptions, choice, option, settings_from, text, whole_number
from xlreserve.sheet.tables import Kind
from xlreserve.simulation import TrialOptions, Trials
from xlreserve.support.arrays import Floats
from xlreserve.support.cache import cached, fingerprint, holds
from xlreserve.support.streams import Draw, could_share, together
from xlreserve.triangle import Triangle

_ROUNDING = 1e-13
_MAX_DEVIATION = 1e60
_DEFAULT_DRAWS = 50_000_000
_FEWEST_DEFAULT_TRIALS = 5_000
_MAX_SHARED_VALUES = 10_000_000
"""The most simulated values that are kept only to save drawing them again."""


def unsettled_text(figure: str) -> str:
    return (
        f"The simulated {figure} is unsettled: it rests on a few extreme trials, and would change "
        "with the seed. The best estimate and the percentiles do not rest on them. Use those, "
        "or try more trials, exclude for the thinnest link ratios, or another model."
    )


@dataclass(frozen=True)
class View:
    """The options that select which figure is reported: which origin, period and basis."""

    origin: str | None = option(text, None, "One origin, by its label, in place of the total.")
    basis: str = option(
        choice("reserve", "ultimate", "lossratio"),
        "reserve",
        "What a percentile, probability or factor is of.",
    )
    period: int | None = option(
        whole_number(1, 100_000),
        None,
        "The payments of one future development period, from 1, in place of the whole reserve.",
    )

    @property
    def kind(self) -> Kind:
        """The kind of the figures in view: amounts or percentages."""
        return Kind.PERCENT if self.basis == "lossratio" else Kind.AMOUNT


class Projection:
    def __init__(
        self, model: Model, fit: Fit, view: View, trials: TrialOptions, options: GivenOptions
    ) -> None:
        self.model, self.fit, self.view, self.options = model, fit, view, options
        self.triangle = fit.triangle
        self._horizon = settings_from(Horizon, options)
        self._simulation_asked = trials.trials is not None or trials.seed is not None
        width = max(len(fit.cells), 1)
        affordable = max(_DEFAULT_DRAWS // width // 1000 * 1000, _FEWEST_DEFAULT_TRIALS)
        self.trials = Trials.from_options(
            trials, min(fit.default_trials, affordable), fit.trial_width or width
        )

        self.origins = np.ones(len(self.triangle.origins), bool)
        """The origins in view."""
        if view.origin is not None and view.origin.lower() != "total":
            place = self.triangle.origin_index(view.origin, "origin")
            self.origins = np.arange(len(self.origins)) == place
        self.weights = self.origins[fit.cells.origin].astype(float)
        """The weights that sum the cells of the origins and the period in view."""
        if view.period is not None:
            if view.basis != "reserve":
                raise InputError(f"period gives payments, which have no basis={view.basis}.")
            self.weights *= fit.cells.period == view.period
        self._shift, self._scale = 0.0, 1.0
        if view.basis == "lossratio":
            exposure = self.triangle.required_exposure("basis=lossratio")
            self._scale = 1 / float(exposure[self.origins].sum())
        if view.basis != "reserve":
            self._shift = float(self.triangle.latest[self.origins].sum()) * self._scale

    @property
    def is_ibnr(self) -> bool:
        """Whether the one triangle is headed as incurred, so that case reserves are left out."""
        return self.triangle.incurred is None and self.triangle.measure == "incurred"

    @property
    def developed(self) -> Triangle:
        """The triangle whose link ratios and residuals are the model's."""
        return settings_from(DevelopedMeasure, self.options).triangle(
            self.triangle, self.model.fit_class
        )

    @property
    def _develops(self) -> Develops:
        if self.model.fit_class.needs_incurred:
            return "both"
        return "paid" if self.developed is self.triangle else "incurred"

    @property
    def track_record(self) -> TrackRecord | None:
        """The model's track record on the same kind of losses, if that has been measured."""
        if not self.fit.has_distribution:
            return None
        return track_record(self.model.name, "incurred" if self.is_ibnr else self._develops)

    @property
    def subject(self) -> str:
        """The reported figure in words, such as `total reserve` or `loss ratio of origin 2004`."""
        basis = self.view.basis.replace("lossratio", "loss ratio")
        if self.view.period is not None:
            basis = f"{'IBNR' if self.is_ibnr else 'payment'} in period {self.view.period}"
        elif self.is_ibnr:
            basis = basis.replace("reserve", "IBNR")
        return f"total {basis}" if self.origins.all() else f"{basis} of origin {self.view.origin}"

    @property
    def horizon(self) -> int | None:
        """The horizon in development periods, or None for the full run-off."""
        return self._horizon.periods(self.triangle)

    @property
    def horizon_text(self) -> str:
        """The horizon in words, such as `over one year`. Equal texts mean equal lengths of time."""
        return self._horizon.in_words(self.triangle)

    @property
    def stated_basis(self) -> str:
        """The sentence that states the figures' basis: discounting, tail, horizon and so on."""
        adjustments = {kind: settings_from(kind, self.options) for kind in ADJUSTMENTS}
        adjustments[Horizon] = self._horizon  # `at_horizon` may have changed it
        parts = [(each.basis_order, each.describe(self.fit)) for each in adjustments.values()]
        if self.is_ibnr:
            parts.append((0, ["IBNR only, from incurred losses"]))
        elif self.triangle.incurred is not None and self._develops != "both":
            parts.append((20, [f"developed on {self._develops}"]))
        parts.append((25, settings_from(Earned, self.options).basis_terms(self.triangle)))
        terms = [term for _, words in sorted(parts) for term in words]
        return capitalised("; ".join(terms)) + "."

    def in_view(self, reserves: Floats) -> Floats:
        """Convert reserves to the requested basis: reserve, ultimate or loss ratio."""
        return self._shift + self._scale * reserves

    @property
    def best_estimate(self) -> float:
        return float(self.in_view(self.weights @ self.fit.expected))

    @property
    def std_error(self) -> float:
        if (error := self.settled_error) is None:
            raise UnsettledError(unsettled_text(f"standard error of the {self.subject}"))
        return error

    @property
    def settled_error(self) -> float | None:
        """The standard error, or None if its simulated value would change with the seed."""
        error = float(self.errors(self.weights[None])[0])
        return None if math.isnan(error) else self._scale * error

    @property
    def distribution(self) -> Distribution:
        """The distribution of the reported figure.

        Its own moments may be infinite, so take them from `std_error` and `tail_mean`.
        """
        return Affine(self.distribution_of(self.weights), self._shift, self._scale)

    @property
    def is_simulated(self) -> bool:
        return self.fit.has_distribution and self._closed_form(self.fit, self.weights) is None

    @property
    def has_horizons(self) -> bool:
        try:
            self.at_horizon(1)
        except NoHorizonError:
            return False
        return True

    def at_horizon(self, periods: int) -> "Projection":
        """This view of the estimate as it will stand after that many periods."""
        later = copy.copy(self)
        later._horizon = Horizon(periods)
        later.fit = cached(
            ("horizon", self.fit.identity, periods),
            lambda: self.fit.at_horizon(periods),
            lambda fit: fit.footprint(),
        )
        return later

    def first_periods(self, count: int) -> "Projection":
        """This view of only what is paid in that many periods from now."""
        soon = copy.copy(self)
        soon.weights = self.weights * (self.fit.cells.period <= count)
        return soon

    def before_booking(self) -> "Projection":
        """This view on the same basis, centred on the model's own reserves."""
        if self.fit.before_booking() is self.fit:
            return self
        own = copy.copy(self)
        own.fit = cached(("before booking", self.fit.identity), self.fit.before_booking)
        return own

    def resolves(self, p: float) -> bool:
        """Whether there are enough trials to give this percentile."""
        return resolved_by(self.trials.count, p) or not self.is_simulated

    def factor(self, p: ArrayLike) -> Floats:
        """The percentile over the best estimate."""
        if self.best_estimate <= 0:
            raise DomainError(
                f"The best estimate of the {self.subject} is {self.best_estimate:,.6g}, so a "
                "factor on it has no meaning. Use RESPCTL, or basis=ultimate."
            )
        return self.distribution.quantile(p) / self.best_estimate

    def tail_mean(self, p: ArrayLike) -> Floats:
        truncated = self.fit.truncated()
        reserves = self.distribution_of(self.weights, truncated)
        means = self.in_view(reserves.tvar(p))
        if isinstance(reserves, Sample) and not reserves.is_settled:
            starts = np.ravel(reserves.quantile(p))
            if not all(map(reserves.is_settled_above, starts)):
                raise UnsettledError(unsettled_text(f"tail mean of the {self.subject}"))
        if truncated is not self.fit and np.any(means < self.distribution.quantile(p)):
            raise DomainError(
                "This model's tail mean is infinite, and the truncation that makes it finite "
                "cuts off too much at this level. Use a lower p, or a percentile."
            )
        return means

    def distribution_of(self, weights: Floats, fit: Fit | None = None) -> Distribution:
        """The distribution of one weighted sum of the future payments."""
        source = fit or self.fit
        source.require_distribution()

        def make() -> Distribution:
            return self._closed_form(source, weights) or Sample(
                self.trials.run(_sums_of(source, weights[None]))[0]
            )

        return cached(self._key("distribution", source, weights), make, _bytes_of)

    def simulate(self, weights: Floats) -> Floats:
        """Each row's weighted sum in every trial. Any weights see the same trials."""
        self.fit.require_distribution()
        return self.trials.run(_sums_of(self.fit, weights))

    def errors(self, weights: Floats) -> Floats:
        """The prediction error of each row's weighted sum, by formula or else by simulation.

        A simulated error that would change with the seed is NaN.
        """
        self.fit.require_distribution()

        def make() -> Floats:
            variances = self.fit.variances(weights)
            if variances is None:
                return self._simulated_errors(weights)
            return np.sqrt(np.maximum(np.where(np.isnan(variances), np.inf, variances), 0))

        return cached(self._key("errors", self.fit, weights), make)

    def _simulated_errors(self, weights: Floats) -> Floats:
        fit = self.fit.truncated()
        centre = (weights @ fit.expected)[:, None]
        unit = float(np.abs(fit.expected).sum() + np.abs(self.triangle.latest).sum()) or 1.0

        def deviations_and_squares(sums: Floats) -> Floats:
            deviations = (sums - centre) / unit
            # So that fourth powers stay finite. A trial out there leaves its row unsettled.
            deviations = np.clip(
                np.nan_to_num(deviations, nan=_MAX_DEVIATION), -_MAX_DEVIATION, _MAX_DEVIATION
            )
            return np.vstack([deviations, deviations**2])

        if (sample := self._sample_of(fit, weights)) is not None:
            both = deviations_and_squares(sample.ordered[None]).var(axis=1, ddof=1)
        else:
            draw = _sums_of(fit, weights)
            both = self.trials.variances(lambda rng, size: deviations_and_squares(draw(rng, size)))
        variances, of_squares = np.split(both, 2)
        settled = error_is_settled(variances, of_squares, self.trials.count)
        settled = (settled | (variances < _ROUNDING**2)) & (variances < _MAX_DEVIATION)
        return np.where(settled, unit * np.sqrt(variances), np.nan)

    def _sample_of(self, fit: Fit, weights: Floats) -> Sample | None:
        """The trials of a single sum, which its percentiles can then share."""
        if len(weights) != 1 or self.trials.count > _MAX_SHARED_VALUES:
            return None
        try:
            found = self.distribution_of(weights[0], fit)
        except DomainError:  # trials that overflow leave the error unsettled
            return None
        return found if isinstance(found, Sample) else None

    @property
    def warnings(self) -> list[Note]:
        """The warnings among the notes."""
        return warnings_in(self.notes)

    @property
    def input_notes(self) -> list[str]:
        """The notes that are the same whatever the model."""
        discounted = bool(settings_from(Discount, self.options).discount)
        earned = settings_from(Earned, self.options).notes(self.triangle)
        return [*self.triangle.notes, *earned, *([only_ibnr(discounted)] if self.is_ibnr else [])]

    @property
    def notes(self) -> list[str]:
        """The notes as RESNOTES lists them, with the warnings first and labelled as such."""
        notes = self.unlabelled_notes
        return [*map(labelled, warnings_in(notes)), *routine_notes(notes)]

    @property
    def unlabelled_notes(self) -> list[str]:
        """How the input was read, what was assumed, and any warnings."""
        rows, columns = self.triangle.shape
        notes = [
            f"The triangle has {rows} origins and {columns} ages.",
            *self.input_notes,
            f"Model {self.model.name}: {self.model.description}.",
            f"Basis: {self.stated_basis}",
            *([record.note(self.model.name)] if (record := self.track_record) else []),
            *measure_notes(self.fit, settings_from(Tail, self.options).tail, self._develops),
            *(() if self.fit.has_distribution else (warning("no-distribution", NO_RANGE),)),
            *self.fit.notes,
            *zero_origin_notes(self.fit),
            *self._unadjusted_column_notes(),
        ]
        if not self.fit.has_tail:
            notes.append(f"Age {self.triangle.ages[-1]} is taken as ultimate: there is no tail.")
        if self.is_simulated:
            notes.append(
                f"Percentiles come from {self.trials.count:,} trials with seed {self.trials.seed}."
            )
            key = self._key("notes", self.fit, np.empty(0))
            notes += cached(key, lambda: self.fit.trial_notes(self.trials))
            if self.settled_error is None:
                notes.append(
                    warning(
                        "unstable-standard-error",
                        unsettled_text(f"standard error of the {self.subject}"),
                        self.subject,
                    )
                )
        return warnings_first(notes)

    def _unadjusted_column_notes(self) -> list[str]:
        if not isinstance(self.fit, Adjusted):
            return []
        adjusted = self.fit.comparisons()
        plain = [name for name in self.fit.further_columns() if name not in adjusted]
        names = join_truncated(plain)
        note = f"The column {names} is before any tail, booked reserves and discounting."
        return [note] if plain else []

    def _closed_form(self, fit: Fit, weights: Floats) -> Distribution | None:
        if not weights.any():
            return Constant(0.0)
        if self._simulation_asked:
            return None
        return cached(self._key("closed form", fit, weights), lambda: fit.closed_form(weights))

    def _key(self, what: str, fit: Fit, weights: Floats) -> tuple[object, ...]:
        plan = (self.trials.count, self.trials.seed, self._simulation_asked)
        return (what, fit.identity, plan, fingerprint(weights.shape, weights.tobytes()))


def simulate_together(projections: Iterable[Projection]) -> None:
    """Simulate and cache each projection's distribution, drawing shared random numbers once."""
    by_plan: dict[Trials, dict[tuple[object, ...], Draw]] = defaultdict(dict)
    for each in projections:
        key = each._key("distribution", each.fit, each.weights)
        if not holds(key) and each.is_simulated:
            by_plan[each.trials][key] = _sums_of(each.fit, each.weights[None])
    for plan, draws in by_plan.items():
        sharing = sum(map(could_share, draws.values()))
        if sharing > 1 and len(draws) * plan.count <= _MAX_SHARED_VALUES:
            for key, trials in zip(draws, plan.run(together([*draws.values()])), strict=True):
                cached(key, partial(Sample, trials), _bytes_of)


def _sums_of(fit: Fit, weights: Floats) -> Draw:
    return lambda rng, size: fit.draw_sums(rng, size, weights)


def _bytes_of(distribution: Distribution) -> int:
    return distribution.ordered.nbytes if isinstance(distribution, Sample) else 0
