"""The roll-forward: actual against expected since an earlier valuation, and why ultimates moved."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from xlreserve.analysis.holdout import outcome_levels
from xlreserve.errors import InputError, ModelError, join_truncated, naming
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.adjustments.horizon import Horizon
from xlreserve.fitting.adjustments.tail import Tail
from xlreserve.fitting.adjustments.tail_curve import chain_ladder_ldfs
from xlreserve.fitting.adjustments.tail_rule import with_tail_for_incurred_alone
from xlreserve.fitting.base import Fit, StandardMethodFit
from xlreserve.fitting.cell_values import is_labelled, values_by_label
from xlreserve.fitting.pipeline import project_model, read
from xlreserve.fitting.projection import Projection, View
from xlreserve.fitting.series_options import by_label
from xlreserve.fitting.valuation.earned import Earned
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.fitting.valuation.interim_estimates import unadjusted
from xlreserve.fitting.valuation.valuation import Valuation
from xlreserve.models.catalogue import find_model
from xlreserve.notes import warning
from xlreserve.reading import ReadOptions
from xlreserve.selection.projections import project, project_earlier
from xlreserve.selection.weighted.methods import MethodSpec
from xlreserve.selection.weighted.model import WeightedModel
from xlreserve.sheet.cells import amount
from xlreserve.sheet.options import (
    GivenOptions,
    declared,
    numbers_or_pairs,
    option,
    parse_options,
    settings_from,
    without,
)
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.simulation import checkpoint
from xlreserve.support.arrays import Floats, Ints, Mask, ratio_or_zero, with_total
from xlreserve.triangle import Triangle

_MOST_TRIALS, _FEWEST_TRIALS, _DEFAULT_DRAWS = 10_000, 2_000, 1_500_000
_ROUNDING = 1e-12


@dataclass(frozen=True)
class MovementOptions:
    periods_back: int | str = option(
        declared(Horizon)["horizon"].metadata["parse"],
        1,
        "How many development periods ago the prior valuation was, or years if written as 1y. The "
        "triangle must have a diagonal then, except that 1 means the previous diagonal.",
    )
    prior_ultimates: tuple[str, ...] = option(
        numbers_or_pairs(amount),
        (),
        "The ultimates held then: one for each origin of that time, from the oldest, or "
        "origin:amount for some. The default is the model's, on the triangle as it then stood.",
    )

    def periods(self, whole: Triangle) -> int:
        """The development periods back to the prior valuation, which must be in the triangle."""
        asked = Horizon(self.periods_back).periods(whole) or 1
        back = whole.valuation - whole.earlier(asked).valuation
        if back != asked and self.periods_back != 1:
            held = whole.valuation - np.unique(whole.calendar[whole.observed])[-2::-1]
            dates = {n: whole.dates.valuation_date(-n) for n in (asked, *held.tolist())}
            names = join_truncated(
                f"{n} ({dates[n]})" if dates[n] else str(n) for n in held.tolist()
            )
            raise InputError(
                f"periods_back={self.periods_back} goes back to {dates[asked] or 'a date'}, for "
                "which the triangle has no diagonal. Give one of these numbers of periods: "
                f"{names}."
            )
        return back

    def prior(self, whole: Triangle, earlier: Triangle) -> Floats:
        """The prior ultimate of each earlier origin, or NaN where none is given."""
        key, items, count = "prior_ultimates", self.prior_ultimates, len(earlier.origins)
        if is_labelled(items):
            found = values_by_label(whole, "origin", key, items, amount)
            is_new = ~np.isin(whole.origins, earlier.origins)
            if names := join_truncated(whole.origins_where(is_new & ~np.isnan(found))):
                raise InputError(f"{key}: origin {names} is new, so it has none.")
            return found[~is_new]
        if items and len(items) != count:
            raise InputError(
                f"{key} has {len(items)} amounts for the {count} origins of the "
                f"prior valuation, {earlier.origins[0]} to {earlier.origins[-1]}. Give one for "
                "each, or origin:amount pairs."
            )
        return values_by_label(earlier, "origin", key, items, amount)


@dataclass(frozen=True)
class MovementAnalysis:
    """A roll-forward's amounts by origin. Those of the prior valuation are 0 for a new origin."""

    triangle: Triangle
    is_new: Mask
    prior: Floats
    expected: Floats
    actual: Floats
    levels: Floats
    """The percentile of each actual amount in its forecast, then of the total; NaN if none."""
    experience: Floats
    ultimate: Floats
    expected_incurred: Floats | None
    actual_incurred: Floats | None
    notes: list[str]
    new_shares: Floats
    """The share of each ultimate that is for exposure earned since the prior valuation."""

    @property
    def new_origin(self) -> Floats:
        return self.ultimate * self.new_shares

    @property
    def assumptions(self) -> Floats:
        rest = self.ultimate - self.prior - self.experience - self.new_origin
        return np.where(np.abs(rest) > _ROUNDING * np.abs(self.ultimate), rest, 0.0)

    def table(self) -> Table:
        def column(amounts: Floats, blank: Mask = self.is_new) -> tuple[Kind, list[Entry]]:
            shown = [None if hide else x for x, hide in zip(amounts.tolist(), blank, strict=True)]
            return Kind.AMOUNT, [*shown, float(amounts.sum())]

        columns: dict[str, tuple[Kind, Iterable[Entry]]] = {
            "Origin": (Kind.TEXT, [*self.triangle.origins, "Total"]),
            "Prior ultimate": column(self.prior),
            "Expected": column(self.expected),
            "Actual": column(self.actual),
            "Actual less expected": column(self.actual - self.expected),
            "Outcome level": (Kind.PERCENT, [None if np.isnan(p) else p for p in self.levels]),
            "Experience": column(self.experience),
            "Assumptions": column(self.assumptions),
            "New origin": column(self.new_origin, self.new_shares == 0),
            "Ultimate": (Kind.AMOUNT, with_total(self.ultimate)),
            "Change": (Kind.AMOUNT, with_total(self.ultimate - self.prior)),
        }
        if self.expected_incurred is not None and self.actual_incurred is not None:
            columns["Expected incurred"] = column(self.expected_incurred)
            columns["Actual incurred"] = column(self.actual_incurred)
        return Table.from_columns("Movement since the prior valuation", columns)


def movement(
    triangle: object,
    model: object = None,
    exposure: object = None,
    options: object = None,
    incurred: object = None,
) -> MovementAnalysis:
    """The roll-forward, undiscounted: ultimate = prior + experience + assumptions + new origin.

    An origin's experience is what its own actual amounts, in place of the expected ones, do to its
    ultimate while all other origins are as expected. Assumptions are the rest of its change.
    """
    asked = parse_options(options)
    for group in (Discount, Horizon, View):
        settings_from(group, asked)  # so that a bad value is refused, though it has no bearing
    given = without(asked, Discount, Horizon, View)
    today = project(triangle, model, exposure, given, [MovementOptions], incurred)
    whole = read(triangle, exposure, given, incurred)
    own = settings_from(MovementOptions, by_label(given, whole))
    if today.triangle.shape != whole.shape:
        raise InputError("An origin that is still to come has no movement. Leave it out.")
    back = own.periods(whole)
    earlier, dated = whole.earlier(back), Valuation(whole, settings_from(Earned, today.options))
    given_prior, earned_then = (
        own.prior(whole, earlier),
        dated.at(earlier, keeps_earned=True).shares,
    )
    # Payments are of all accidents, so they are compared for whole origins.
    step, whole_origins = _RollForward.of(dated.whole, back, today), today
    if dated.option.earned:
        whole_origins = project(
            dated.whole, model, None, without(given, Earned, ReadOptions), [MovementOptions]
        )
    with naming("At the prior valuation"):
        then = project_earlier(
            today.model, step.whole, step.earlier, whole_origins.options, with_tail=True
        )

    parts, notes = np.zeros((4, len(step.rows))), []
    for method, weights, its_options in _methods(whole_origins, step):
        *amounts, undeveloped = step.method_movement(method, its_options, given_prior / earned_then)
        parts += weights * np.array(amounts)
        if (undeveloped := undeveloped & (weights > 0)).any():
            notes.append(
                f"{method.heading(whole.incurred is not None)} cannot be fitted to the amounts "
                f"that were expected, so for origin {step.names(undeveloped)} its experience is "
                "actual less expected, undeveloped."
            )
    prior, expected, expected_incurred, experience = map(step.on_all_origins, parts)
    if (earned_then < 1).any():
        so_far = _RollForward.of(whole, back, today)
        reserves = sum(
            weights * so_far.prior_fit(method, its_options).reserves
            for method, weights, its_options in _methods(today, so_far)
        )
        prior = step.on_all_origins(earlier.latest + reserves)
        experience *= step.on_all_origins(earned_then)
        notes.append(
            "Ultimates are of the accidents at each date, and New origin has those that came "
            "between. Expected and Actual include their payments."
        )
    prior[step.rows] = np.where(np.isnan(given_prior), prior[step.rows], given_prior)
    reported = whole.incurred and step.earlier.incurred
    return MovementAnalysis(
        whole,
        ~np.isin(np.arange(len(whole.origins)), step.rows),
        prior,
        expected,
        step.on_all_origins(step.actual),
        step.levels(then, expected[step.rows], "trials" in given),
        experience,
        whole.latest + today.fit.reserves,
        expected_incurred if reported else None,
        step.on_all_origins(step.of_incurred.actual) if reported else None,
        [*dated.option.notes(whole), *notes, *_notes(step, back, given_prior)],
        1 - step.on_all_origins(earned_then) / dated.shares,
    )


def _methods(
    today: Projection, step: "_RollForward"
) -> list[tuple[MethodSpec, Floats, GivenOptions]]:
    """Each method with its weights and its options. A model alone is one method."""
    given = today.options
    if isinstance(today.model, WeightedModel):
        used = today.model.in_use(step.whole, step.earlier)
        return [(method, weights, method.options(given)) for method, weights in used.items()]
    method = MethodSpec(today.model, today.developed is not today.triangle)
    return [(method, np.ones(len(step.rows)), method.own_options(given))]


class _RollForward:
    """The development from the earlier triangle to today's. Arrays are by earlier origin."""

    def __init__(self, whole: Triangle, earlier: Triangle) -> None:
        self.whole, self.earlier = whole, earlier
        self.rows: Ints = np.array([whole.origins.index(name) for name in earlier.origins])
        self.actual = whole.latest[self.rows] - earlier.latest
        ages = np.arange(len(whole.ages))
        self.arrived = (ages > earlier.latest_age[:, None]) & ~whole.future[self.rows]

    @classmethod
    def of(cls, whole: Triangle, back: int, today: Projection) -> "_RollForward":
        """The development over `back` periods, to be fitted with the options of `today`."""
        if whole.dates.tail_age and not today.triangle.dates.tail_age:
            whole = whole.with_facts(tail_from_latest=False)  # Its tail has been restated already.
        return cls(whole, whole.earlier(back))

    @property
    def of_incurred(self) -> "_RollForward":
        assert self.whole.incurred is not None
        assert self.earlier.incurred is not None
        return _RollForward(self.whole.incurred, self.earlier.incurred)

    def on_all_origins(self, amounts: Floats) -> Floats:
        """Expand amounts by earlier origin to today's origins, with 0 for the new ones."""
        return np.bincount(self.rows, amounts, len(self.whole.origins)).astype(float)

    def names(self, origins: Mask) -> str:
        return join_truncated(self.earlier.origins[i] for i in np.flatnonzero(origins))

    def elapsed_cells(self, fit: Fit) -> Mask:
        """The cells of an earlier fit that the whole triangle has since reached."""
        return fit.cells.age <= self.whole.latest_age[self.rows][fit.cells.origin]

    def forecast(self, fit: Fit | None, gap: Floats, only_gap: bool = False) -> Floats:
        """Expected increments as origins by ages, with `gap` spread by their absolute size."""
        increments = np.zeros(self.arrived.shape)
        if fit is not None:
            origin, elapsed_cells, size = (
                fit.cells.origin,
                self.elapsed_cells(fit),
                np.abs(fit.expected),
            )
            amounts = gap[origin] * ratio_or_zero(size, fit.sum_by_origin(size)[origin])
            amounts += 0 if only_gap else fit.expected
            increments[origin[elapsed_cells], fit.cells.age[elapsed_cells]] = amounts[elapsed_cells]
        return increments

    def amounts(self, increments: Floats, is_actual: Mask) -> Floats:
        """Today's triangle with these increments in place of the actual, except in `is_actual`."""
        amounts = self.whole.cumulative.copy()
        replaced = self.arrived & self.whole.observed[self.rows] & ~is_actual[:, None]
        expected = self.earlier.latest[:, None] + np.cumsum(increments, axis=1)
        amounts[self.rows] = np.where(replaced, expected, amounts[self.rows])
        return amounts

    def prior_fit(self, method: MethodSpec, options: GivenOptions) -> Fit:
        """The method's fit at the prior valuation.

        A given tail factor runs from today's last age. If the earlier triangle ended sooner, its
        tail also has the development between the two ages, at today's LDFs.
        """
        tail, options = settings_from(Tail, options), dict(options)
        now, then = (development_grid(each).regular for each in (self.whole, self.earlier))
        last_age = then.dates.age_months(np.array(len(then.ages) - 1))
        unseen = now.dates.age_months(np.arange(1, len(now.ages))) > last_age
        if isinstance(tail.chosen, float) and tail.chosen != 1 and unseen.any():
            of_incurred = tail.rule(method.on_incurred).develops_incurred
            ldfs = chain_ladder_ldfs((of_incurred and now.incurred) or now)
            today = unadjusted(project_model(method.model, self.whole, None, options).fit)
            if isinstance(today, StandardMethodFit) and of_incurred == method.on_incurred:
                ldfs = today.factors
            key = "incurred_tail" if tail.tail is None else "tail"
            options[key] = tail.chosen * float(ldfs[unseen].prod())
        return project_earlier(method.model, self.whole, self.earlier, options, with_tail=True).fit

    def method_movement(
        self, method: MethodSpec, options: GivenOptions, given_prior: Floats
    ) -> tuple[Floats, Floats, Floats, Floats, Mask]:
        """One method's prior ultimates, expected paid, expected incurred and experience.

        The last result marks origins where a refit failed, whose experience is just actual less
        expected.
        """
        fit = self.prior_fit(method, options)
        prior = self.earlier.latest + fit.reserves
        gap = np.nan_to_num(given_prior - prior)
        steps, forecasts = [self], [self.forecast(fit, gap)]
        if self.whole.incurred is not None:
            steps.append(self.of_incurred)
            reported = steps[1].incurred_fit(method, options)
            is_of_both = method.model.fit_class.needs_incurred
            if is_of_both:
                # Incurred heads for this model's ultimate. The chain ladder gives only the pace.
                untailed = without(options, Tail)
                own = project_earlier(method.model, self.whole, self.earlier, untailed).fit
                gap = gap + self.earlier.latest + own.reserves - steps[1].earlier.latest
            forecasts.append(steps[1].forecast(reported, gap, only_gap=is_of_both))
        deviations = np.array(
            [s.actual - f.sum(axis=1) for s, f in zip(steps, forecasts, strict=True)]
        )
        # No link ratio of an age that was unseen then may reach the younger origins.
        unseen = np.arange(len(self.whole.ages)) >= len(self.earlier.ages)
        origins = np.arange(len(self.rows))

        def ultimates(origin: int, is_actual: bool) -> Floats:
            own = origins == origin
            paid, *other = (
                step.amounts(np.where(unseen & ~own[:, None], 0, each), own & is_actual)
                for step, each in zip(steps, forecasts, strict=True)
            )
            companion = self.whole.incurred and replace(self.whole.incurred, cumulative=other[0])
            data = replace(self.whole, cumulative=paid, incurred=companion)
            reserves = project_model(method.model, data, None, options).fit.reserves
            return (data.latest + reserves)[self.rows]

        experience = deviations[int(method.on_incurred)].copy()
        undeveloped = np.count_nonzero(deviations, axis=0) > 0
        with suppress(ModelError):
            as_expected = ultimates(-1, False)
            for origin in np.flatnonzero(undeveloped).tolist():
                checkpoint("Refitting", origin, len(origins))
                has_tail = any(each[origin, unseen].any() for each in forecasts)
                with suppress(ModelError):
                    start = ultimates(origin, False) if has_tail else as_expected
                    experience[origin] = (ultimates(origin, True) - start)[origin]
                    undeveloped[origin] = False
        return prior, forecasts[0].sum(axis=1), forecasts[-1].sum(axis=1), experience, undeveloped

    def incurred_fit(self, method: MethodSpec, options: GivenOptions) -> Fit | None:
        """The method's fit if it develops incurred, or else the chain ladder's of incurred."""
        own = {key: value for key, value in options.items() if key != "on"}
        if method.on_incurred:
            own = with_tail_for_incurred_alone(own)
            own = own if "tail" in own else without(own, Tail)
            return self.prior_fit(replace(method, on_incurred=False), own)
        window = {key: own[key] for key in own.keys() & {"window"}}
        for name in ("mack", "calibrated"):  # the second takes triangles too thin for the first
            with suppress(ModelError):
                return project_earlier(find_model(name), self.whole, self.earlier, window).fit
        return None

    def levels(self, then: Projection, expected: Floats, keeps_trials: bool) -> Floats:
        """The percentile of each actual amount in the earlier forecast, centred on `expected`.

        Only ages that the earlier fit forecast are counted.
        """
        fit, count = then.fit, len(self.rows)
        elapsed_cells, last = self.elapsed_cells(fit), self.earlier.latest_age.copy()
        np.maximum.at(last, fit.cells.origin[elapsed_cells], fit.cells.age[elapsed_cells])
        actual = self.whole.cumulative[self.rows, last] - self.earlier.latest
        known = (last > self.earlier.latest_age) & ~np.isnan(actual)
        levels = np.full(len(self.whole.origins) + 1, np.nan)
        if not (known.any() and fit.has_distribution):
            return levels
        plan = then.trials
        if not keeps_trials:
            affordable = max(_DEFAULT_DRAWS // len(fit.cells) // 1000 * 1000, _FEWEST_TRIALS)
            plan = replace(plan, count=min(plan.count, _MOST_TRIALS, affordable))
        weights = (fit.cells.by_origin(count) * elapsed_cells)[known]
        trials = plan.run(lambda rng, size: fit.draw_sums(rng, size, weights))
        trials += (expected[known] - weights @ fit.expected)[:, None]
        trials, outcomes = with_total(trials), with_total(actual[known])
        found = outcome_levels(trials, outcomes)
        certain = np.ptp(trials, axis=1) <= _ROUNDING * np.abs(self.whole.latest).sum()
        levels[[*self.rows[known], -1]] = np.where(certain, np.nan, found)
        return levels


def _notes(step: _RollForward, back: int, given_prior: Floats) -> list[str]:
    whole, earlier, given = step.whole, step.earlier, ~np.isnan(given_prior)
    notes = [
        "Experience is what an origin's own actual amounts, in place of the expected ones, do to "
        "its ultimate. Assumptions are the rest: new factors, loss ratios and selections."
    ]
    if not given.all():
        whose = f" of origin {step.names(~given)}" if given.any() else ""
        notes.append(
            f"The prior ultimates{whose} are those of today's model and options on the triangle "
            f"as it stood {back} period(s) ago, not those that were booked; prior_ultimates gives "
            "those."
        )
        if len(earlier.ages) < len(whole.ages):
            notes.append(
                f"That triangle ended at age {earlier.ages[-1]}. Development from there to age "
                f"{whole.ages[-1]} is new. Unless a given tail factor covers it, it counts under "
                "Assumptions for younger origins."
            )
    if given.any():
        notes.append(
            "The model's earlier forecast is moved to the prior ultimates that you gave, in "
            "proportion to its payments, and keeps its standard error."
        )
    if (short := given & (np.nan_to_num(given_prior) < earlier.latest - _ROUNDING)).any():
        notes.append(
            warning(
                "prior-ultimate-below-losses",
                f"The prior ultimate of origin {step.names(short)} is below its losses at the "
                "time. prior_ultimates takes ultimates, not reserves.",
                earlier.origins_where(short),
            )
        )
    return notes
