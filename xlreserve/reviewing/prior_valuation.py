"""A line as it was signed at an earlier close, which the next is measured against."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlreserve.errors import ModelError, join_truncated
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.data_selection import most_link_ratios
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.model_run import ModelRun, model_inputs
from xlreserve.reviewing.stored.results import PriorValuation
from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.defaults import INCURRED, PAID
from xlreserve.selection.expressions import Expression, given
from xlreserve.selection.large_losses import LossData
from xlreserve.selection.projections import project_earlier
from xlreserve.selection.run_off import PresentValue, earned_timing
from xlreserve.selection.workings import Experience, Workings
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


def as_prior_valuation(work: LineEstimate) -> PriorValuation:
    """What the next close needs to know of this one."""
    workings = work.workings
    expected = {PAID: workings.payments.cells.value}
    if workings.ibnr:
        expected[INCURRED] = workings.run_off(INCURRED, workings.ibnr).cells.value
    return PriorValuation(
        work.triangle,
        workings.ultimates.value,
        expected,
        workings.payments.ends,
        work.value.years.value,
        work.curve.rates.value.tolist(),
        float(work.value.total),
        float(work.booked),
        earned=workings.model_inputs.earned,
        progress={measure: each.value for measure, each in workings.progress.items()},
    )


def signed_discount_factors(
    signed: PriorValuation, value: PresentValue
) -> tuple[Expression, Expression]:
    """The signed spot rates for the times of today's payments, and their discount factors."""
    rates = given(Discount(tuple(signed.rates)).spot_rates(value.years.value))
    return rates, value.factors_at(rates)


def expected_development(
    signed: PriorValuation, measure: str, today: Workings, years: float
) -> Floats:
    """What each origin was to add in the years since. Part of a period goes as today's."""
    periods = float(np.interp(years, [0, *signed.ends], np.arange(len(signed.ends) + 1)))
    whole = min(math.floor(periods + 1e-9), len(signed.ends) - 1)
    part = np.full(len(signed.ultimates), periods - whole)
    then, now = development_grid(signed.triangle), today.experience.development_grid
    old, new = then.regular.dates, now.regular.dates
    has_same_ages = (
        old.period_months == new.period_months
        and not (old.first_age - new.first_age) % new.period_months
    )
    if now.elapsed and has_same_ages:
        is_developing = then.age_before + whole < then.regular.shape[1] - 1
        for i, origin in enumerate(signed.triangle.origins):
            if origin in today.origins and is_developing[i]:
                passed = today.progress[measure].value[today.origins.index(origin)]
                before = 0 if whole or not signed.progress else signed.progress[measure][i]
                part[i] = (passed - before) / (1 - before) if before < 1 else 0
    if (earned := signed.earned) is not None and earned.min() < 1 and periods % 1 > 1e-9:
        # Earned exposure has a larger share of a period's early amounts than of its later ones.
        timing = earned_timing(then, earned, signed.triangle, measure)
        months = 12 * np.array([[0, *signed.ends][whole], years, signed.ends[whole]])
        for i in np.flatnonzero((earned < 1) & (part > 0) & (part < 1)).tolist():
            age = signed.triangle.dates.ages_at_valuation[i]
            so_far, later = timing.shares(age, age + months[:-1], age + months[1:])
            part[i] *= so_far / (part[i] * so_far + (1 - part[i]) * later)
    expected = signed.expected[measure]
    return expected[:, :whole].sum(axis=1) + part * expected[:, whole]


def usual_periods_back(triangle: Triangle) -> int:
    """The periods in a year, or else back to the start of a year of origin that is under way."""
    dates, year = triangle.dates, triangle.periods_in(1)
    periods = triangle.dates.ages_at_valuation[-1] % 12 / dates.period_months
    is_held = (triangle.observed & (triangle.calendar == triangle.valuation - periods)).any()
    return int(periods) if dates.origin_months == 12 and periods and is_held else year


class EstimatedPrior(NamedTuple):
    """An earlier valuation and today's ultimates, both on the default selections."""

    prior: PriorValuation
    today: Floats


def rebuilt(work: LineEstimate, run: ModelRun, periods: int) -> EstimatedPrior:
    """What the default selections gave on the data as they stood. Unseen ages go as today."""
    today = work.workings.experience
    events = {k: x for k, x in today.chosen.selections.items() if k[0] == "event amount"}
    start = work.workings
    if today.chosen.selections:
        unselected = Experience(work.triangle, SelectionInputs(events), today.defaults)
        if run.options != run.unselected:
            run = ModelRun(unselected, run.model, run.as_entered)
        start = Workings(unselected, run.model_inputs)
    earlier = work.triangle.earlier(periods)
    net = LossData(earlier, SelectionInputs(events)).triangle
    regular = development_grid(earlier).regular
    if not most_link_ratios(regular):
        raise ModelError("The data as they then stood have no link ratios.")
    last_age = regular.shape[1] - 1
    unseen = {
        x: float(each.age_to_ultimate.value[last_age]) for x, each in start.developments.items()
    }
    lead, stated, options = start.lead.measure, run.given, run.unselected
    if lead == INCURRED and run.model_inputs.paid_tail_on_incurred is not None:
        stated, options = ({**each, "tail": unseen[PAID]} for each in (stated, options))
        unseen[INCURRED] = 1.0
    elif lead == INCURRED and PAID not in run.model_inputs.tails:
        del unseen[PAID]
    projection = None
    if run.projection and run.has_enough(net):
        projection = project_earlier(run.entry, run.triangle, net, options, with_tail=True)
    then = model_inputs(
        run.valuation.at(net, keeps_earned=True), stated, projection, run.on_incurred
    )
    earlier = run.valuation.at(earlier, keeps_earned=True).data
    defaults = today.defaults.for_earlier(
        earlier, start.expected.ratios.value if start.expected else None
    )
    experience = Experience(earlier, SelectionInputs(events), defaults)
    prior = LineEstimate(experience, replace(then, tails=unseen), {})
    if not all(today.chosen.get("prior ultimate", x) is not None for x in earlier.origins):
        _check_link_ratios(prior.workings)
    if run.projection and not projection:  # The model cannot count at one date only.
        unselected = Experience(work.triangle, SelectionInputs(events), today.defaults)
        start = Workings(unselected, replace(run.model_inputs, model=None))
    return EstimatedPrior(as_prior_valuation(prior), start.ultimates.value)


def _check_link_ratios(workings: Workings) -> None:
    """Raise an error if a factor of 1 would stand in for link ratios that the data lack."""
    for each in workings.developments.values():
        lacking = each.unknown & ~each.ratios.known.any(axis=0)
        lacking[: max(workings.experience.development_grid.age_before.min(), 0)] = False
        if steps := join_truncated(np.array(each.steps)[lacking]):
            raise ModelError(f"The data as they then stood have no link ratios at ages {steps}.")
