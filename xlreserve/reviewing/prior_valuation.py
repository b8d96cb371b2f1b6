"""A line as it was signed at an earlier close, which the next is measured against."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.fitting.adjustments.discount import Discount
from xlreserve.fitting.data_selection import most_link_ratios
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.reading.labels.valuation import timescale
from xlreserve.reviewing.dates import ages_today
from xlreserve.reviewing.model_run import ModelRun, outside
from xlreserve.reviewing.range import ReserveVariability
from xlreserve.reviewing.work import LineWork
from xlreserve.selection.choices import Choice, Key, SelectionInputs
from xlreserve.selection.defaults import INCURRED, PAID
from xlreserve.selection.expressions import Expression, given
from xlreserve.selection.large_losses import LossData
from xlreserve.selection.projections import project_earlier
from xlreserve.selection.run_off import PresentValue
from xlreserve.selection.workings import Experience, Workings
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class Close:
    """What is kept of every signed close."""

    date: str
    year: str
    ultimates: Mapping[str, float]
    """The ultimates by year of origin."""
    steps: Mapping[str, float] = field(default_factory=dict)
    """The reconciliation to the close before, if there was one."""
    converted_steps: Mapping[str, float] = field(default_factory=dict)
    """The reconciliation in the currency of the totals."""
    risk_adjustment: float = math.nan
    exchange: float = 1.0
    is_year_end: bool = True


@dataclass(frozen=True)
class PriorValuation:
    """All that is kept of the last close. Arrays are by origin, then by future period."""

    triangle: Triangle
    ultimates: Floats
    expected: Mapping[str, Floats]
    """What the signed pattern had still to come, by measure."""
    ends: Floats
    """The ends of those periods, in years from that close, as `years` are the times of payment."""
    years: Floats
    rates: Sequence[float]
    value: float
    """The present value."""
    booked: float = math.nan
    spread: ReserveVariability | None = None
    selections: Sequence[tuple[Key, Choice]] = ()
    earned: Floats | None = None
    """The share of each origin's accidents that had happened."""
    progress: Mapping[str, Floats] = field(default_factory=dict)
    """The share of each origin's current step that had passed, by measure."""

    @classmethod
    def of(cls, work: LineWork) -> "PriorValuation":
        workings = work.workings
        expected = {PAID: workings.payments.cells.value}
        if workings.ibnr:
            expected[INCURRED] = workings.run_off(INCURRED, workings.ibnr).cells.value
        return cls(
            work.triangle,
            workings.ultimates.value,
            expected,
            workings.payments.ends,
            work.value.years.value,
            work.curve.rates.value.tolist(),
            float(work.value.total),
            float(work.booked),
            earned=workings.outside.earned,
            progress={measure: each.value for measure, each in workings.progress.items()},
        )

    @property
    def best_estimate(self) -> float:
        return float((self.ultimates - self.triangle.latest).sum())

    def factors(self, value: PresentValue) -> tuple[Expression, Expression]:
        """The signed spot rates for the times of today's payments, and their discount factors."""
        rates = given(Discount(tuple(self.rates)).spot_rates(value.years.value))
        return rates, value.factors_at(rates)

    def expected_by(self, measure: str, today: Workings, years: float) -> Floats:
        """What each origin was to add in the years since. Part of a period goes as today's."""
        periods = float(np.interp(years, [0, *self.ends], np.arange(len(self.ends) + 1)))
        whole = min(math.floor(periods + 1e-9), len(self.ends) - 1)
        part = np.full(len(self.ultimates), periods - whole)
        then, now = development_grid(self.triangle), today.experience.development_grid
        if now.elapsed and timescale(then.regular).period == timescale(now.regular).period:
            is_developing = then.age_before + whole < then.regular.shape[1] - 1
            for i, origin in enumerate(self.triangle.origins):
                if origin in today.origins and is_developing[i]:
                    passed = today.progress[measure].value[today.origins.index(origin)]
                    before = 0 if whole or not self.progress else self.progress[measure][i]
                    part[i] = (passed - before) / (1 - before) if before < 1 else 0
        expected = self.expected[measure]
        return expected[:, :whole].sum(axis=1) + part * expected[:, whole]


def usual_periods_back(triangle: Triangle) -> int:
    """The periods in a year, or else back to the start of a year of origin that is under way."""
    scale, year = timescale(triangle), triangle.periods_in(1)
    periods = ages_today(triangle)[-1] % 12 / scale.period
    is_held = (triangle.observed & (triangle.calendar == triangle.valuation - periods)).any()
    return int(periods) if scale.origin == 12 and periods and is_held else year


def rebuilt(work: LineWork, run: ModelRun, periods: int) -> PriorValuation:
    """What the starting selections gave on the data as they stood. Unseen ages go as today."""
    today = work.workings.experience
    events = {k: x for k, x in today.chosen.selections.items() if k[0] == "event amount"}
    start = work.workings
    if today.chosen.selections:
        start = Workings(
            Experience(work.triangle, SelectionInputs(events), today.defaults), run.outside
        )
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
    if lead == INCURRED and run.outside.paid_tail_on_incurred is not None:
        stated, options = ({**each, "tail": unseen[PAID]} for each in (stated, options))
        unseen[INCURRED] = 1.0
    elif lead == INCURRED and PAID not in run.outside.tails:
        del unseen[PAID]
    projection = None
    if run.projection and run.has_enough(net):
        projection = project_earlier(run.entry, run.triangle, net, options, with_tail=True)
    then = outside(run.valuation.at(net, keeps_earned=True), stated, projection, run.on_incurred)
    earlier = run.valuation.at(earlier, keeps_earned=True).data
    defaults = today.defaults.for_earlier(
        earlier, start.expected.ratios.value if start.expected else None
    )
    experience = Experience(earlier, SelectionInputs(events), defaults)
    return PriorValuation.of(LineWork(experience, replace(then, tails=unseen), {}))
