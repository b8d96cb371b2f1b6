"""A line as it was signed at an earlier close, which the next is measured against."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from xlreserve.fitting.interim import Standing, standing
from xlreserve.reading.labels.valuation import timescale
from xlreserve.reviewing.dates import ages_today
from xlreserve.reviewing.model_run import ModelRun, outside
from xlreserve.reviewing.range import Spread
from xlreserve.reviewing.work import LineWork
from xlreserve.selection.choices import Choice, Choices, Key
from xlreserve.selection.expressions import given
from xlreserve.selection.projections import project_earlier
from xlreserve.selection.set_aside import Losses
from xlreserve.selection.starting import INCURRED, PAID
from xlreserve.selection.workings import Experience, Workings
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class Close:
    """What is kept of every signed close."""

    date: str
    year: str
    ultimates: Mapping[str, float]
    """By year of origin."""
    steps: Mapping[str, float] = field(default_factory=dict)
    """Its reconciliation to the close before, if there was one."""
    converted_steps: Mapping[str, float] = field(default_factory=dict)
    """The same in the currency of the totals."""
    risk_adjustment: float = math.nan
    exchange: float = 1.0


@dataclass(frozen=True)
class Signed:
    """All that is kept of the last close. Arrays are by origin, then by future period."""

    triangle: Triangle
    ultimates: Floats
    expected: Mapping[str, Floats]
    """By measure, what the signed pattern had still to come."""
    ends: Floats
    """The ends of those periods, in years from that close, as `years` are the times of payment."""
    years: Floats
    rates: Sequence[float]
    value: float
    """The present value."""
    booked: float = math.nan
    spread: Spread | None = None
    selections: Sequence[tuple[Key, Choice]] = ()

    @classmethod
    def of(cls, work: LineWork) -> "Signed":
        workings = work.workings
        expected = {PAID: workings.payments.cells.value}
        if workings.ibnr:
            expected[INCURRED] = _still_to_be_reported(workings, workings.ibnr.value)
        return cls(
            work.triangle,
            workings.ultimates.value,
            expected,
            workings.payments.ends,
            work.value.years.value,
            work.curve.rates.value.tolist(),
            float(work.value.total),
            float(work.booked),
        )

    @property
    def best_estimate(self) -> float:
        return float((self.ultimates - self.triangle.latest).sum())

    def expected_by(self, measure: str, today: Triangle, years: float) -> Floats:
        """What each origin was to add in the years since. Part of a period goes as today's."""
        periods = float(np.interp(years, [0, *self.ends], np.arange(len(self.ends) + 1)))
        whole = min(math.floor(periods + 1e-9), len(self.ends) - 1)
        part = np.full(len(self.ultimates), periods - whole)
        then, now = standing(self.triangle), standing(today)
        if now.elapsed and timescale(then.regular).period == timescale(now.regular).period:
            for i, origin in enumerate(self.triangle.origins):
                if (
                    origin in today.origins
                    and then.age_before[i] + whole < then.regular.shape[1] - 1
                ):
                    passed = _progress(now, measure)[today.origins.index(origin)]
                    before = 0 if whole else _progress(then, measure)[i]
                    part[i] = (passed - before) / (1 - before) if before < 1 else 0
        expected = self.expected[measure]
        return expected[:, :whole].sum(axis=1) + part * expected[:, whole]


def _still_to_be_reported(workings: Workings, ibnr: Floats) -> Floats:
    """The rises and falls of the pattern, with the rest of the IBNR shared by their size."""
    now, periods = workings.experience.standing, len(workings.payments.ends)
    steps = np.diff(workings.lead.developed.value, prepend=0)
    ages = now.age_before[:, None] + np.arange(1, periods + 1)
    shares = np.append(steps, 0)[np.minimum(ages, len(steps))]
    shares[:, 0] *= 1 - _progress(now, INCURRED)
    # Of an origin that is under way, most of the pattern is for accidents that are still to come.
    by_pattern = shares * (workings.ultimates.value * (workings.outside.earned == 1))[:, None]
    rest = workings.run_off(INCURRED, given(ibnr - by_pattern.sum(axis=1)))
    return by_pattern + rest.cells.value


def _progress(at: Standing, measure: str) -> Floats:
    return (
        at.paid_progress
        if measure == PAID or at.incurred_progress is None
        else at.incurred_progress
    )


def usual_periods_back(triangle: Triangle) -> int:
    """A year, or else back to the start of a year of origin that is under way."""
    scale, year = timescale(triangle), triangle.periods_in(1)
    periods = ages_today(triangle)[-1] % 12 / scale.period
    is_held = (triangle.observed & (triangle.calendar == triangle.valuation - periods)).any()
    return int(periods) if scale.origin == 12 and periods and is_held else year


def rebuilt(work: LineWork, run: ModelRun, periods: int) -> Signed:
    """What the starting selections gave on the data as they stood. Unseen ages go as today."""
    today = work.workings.experience
    events = {k: x for k, x in today.chosen.selections.items() if k[0] == "event amount"}
    start = work.workings
    if today.chosen.selections:
        start = Workings(Experience(work.triangle, Choices(events), today.starting), run.outside)
    earlier = work.triangle.earlier(periods)
    net = Losses(earlier, Choices(events)).triangle
    last_age = standing(earlier).regular.shape[1] - 1
    unseen = {x: float(each.to_ultimate.value[last_age]) for x, each in start.developments.items()}
    lead, stated, options = start.lead.measure, run.given, run.unselected
    if lead == INCURRED and run.outside.paid_tail_on_incurred is not None:
        stated, options = ({**each, "tail": unseen[PAID]} for each in (stated, options))
        unseen[INCURRED] = 1.0
    elif lead == INCURRED and PAID not in run.outside.tails:
        del unseen[PAID]
    projection = run.projection and project_earlier(
        run.entry, run.triangle, net, options, with_tail=True
    )
    then = outside(run.today.at(net, keeps_earned=True), stated, projection, run.on_incurred)
    earlier = run.today.at(earlier, keeps_earned=True).data
    starting = today.starting.for_earlier(
        earlier, start.expected.ratios.value if start.expected else None
    )
    experience = Experience(earlier, Choices(events), starting)
    return Signed.of(LineWork(experience, replace(then, tails=unseen), {}))
