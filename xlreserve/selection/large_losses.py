"""A line's losses, and the catastrophes or large claims that the actuary excludes from them."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.selection.choices import InputCells, SelectionInputs
from xlreserve.selection.defaults import INCURRED, PAID
from xlreserve.selection.expressions import (
    Expression,
    chained,
    given,
    joined,
    larger,
    select,
    stacked,
    where,
)
from xlreserve.support.arrays import Ints
from xlreserve.triangle import Triangle

ASSUMED_CV = 0.5


def by_measure(triangle: Triangle) -> dict[str, Triangle]:
    return {PAID: triangle} | ({INCURRED: triangle.incurred} if triangle.incurred else {})


def _observed_ages(triangle: Triangle, place: int, chosen: SelectionInputs) -> dict[str, float]:
    """The column positions of one origin's observed ages, in order.

    They include any age at which an amount was entered in an earlier review, even if the data no
    longer have that age.
    """
    seen = {triangle.ages[j]: float(j) for j in np.flatnonzero(triangle.observed[place])}
    for origin, _, label in chosen.of_kind("event amount"):
        at = triangle.dates.place_of_age(label) if origin == triangle.origins[place] else None
        if at is not None and at < triangle.latest_age[place]:
            seen[label] = at
    return dict(sorted(seen.items(), key=lambda each: each[1]))


class LargeLoss:
    """The cumulative amounts excluded from one origin, at each of its observed ages.

    A blank cell repeats the previous amount, and incurred is at least paid.
    """

    def __init__(self, triangle: Triangle, place: int, chosen: SelectionInputs) -> None:
        self.place, self.origin = place, triangle.origins[place]
        seen = _observed_ages(triangle, place, chosen)
        self.ages, self._seen = list(seen), list(seen.values())
        self.entries: dict[str, InputCells] = {}
        self.amounts: dict[str, Expression] = {}
        for measure in by_measure(triangle):
            self.entries[measure] = chosen("event amount", self.origin, measure, self.ages)
            self.amounts[measure] = self._filled_forward(
                self.entries[measure], self.amounts.get(PAID)
            )
        self.paid = self.amounts[PAID][-1]
        self.your_unpaid = chosen("event unpaid", self.origin)
        self.your_cv = chosen("event cv", self.origin)
        case = self.amounts[INCURRED][-1] - self.paid if INCURRED in self.amounts else 0
        self.unpaid = self.your_unpaid.otherwise(case)
        self.cv = self.your_cv.otherwise(ASSUMED_CV)
        self.ultimate = self.paid + self.unpaid

    def _filled_forward(self, yours: InputCells, least: Expression | None) -> Expression:
        def step(age: int, before: Expression) -> Expression:
            otherwise = before if least is None else larger(before, least[age])
            return where(yours.is_blank[age], otherwise, yours[age])

        return chained(len(self.ages), 0, step)

    @property
    def is_used(self) -> bool:
        return any(entry.filled.any() for entry in (*self.entries.values(), self.your_unpaid))

    def at(self, measure: str, columns: Ints) -> Expression:
        """The event's amounts at these ages of the triangle."""
        reached = np.searchsorted(self._seen, columns, side="right") - 1
        return self.amounts[measure][np.maximum(reached, 0)]


class LossData:
    """Paid and incurred amounts as read, and net of large losses for the methods to develop."""

    def __init__(
        self, triangle: Triangle, chosen: SelectionInputs, unusual: Collection[str] = ()
    ) -> None:
        """Exclude the large losses. The `unusual` origins get input cells for one by default."""
        self.as_read = triangle
        self.marks = chosen("event", triangle.origins)
        asked = {key[1] for key in chosen.selections if key[0].startswith("event")} | {*unusual}
        origins = enumerate(triangle.origins)
        self.events = [
            LargeLoss(triangle, place, chosen) for place, name in origins if name in asked
        ]
        self.triangle = self._without_events() if self.used_events else triangle
        self.development_grid = now = development_grid(self.triangle)
        self.data: dict[str, Expression] = {}
        """The amounts of each measure on the whole periods."""
        self.latest_as_read: dict[str, Expression] = {}
        self.amounts: dict[str, Expression] = {}
        self.latest: dict[str, Expression] = {}
        for measure, each in by_measure(triangle).items():
            data = self.data[measure] = given(each.cumulative[np.ix_(now.rows, now.columns)])
            latest = given(each.latest)
            if now.parts == 1:
                latest = data[now.rows, each.latest_age]
            self.latest_as_read[measure] = self.latest[measure] = latest
            self.amounts[measure] = data
            if self.events:
                self._subtract_events(measure)

    @property
    def used_events(self) -> list[LargeLoss]:
        return [event for event in self.events if event.is_used]

    def by_origin(self, figures: list[Expression]) -> Expression:
        """One figure for each event, with 0 for the other origins."""
        known = {event.place: figure for event, figure in zip(self.events, figures, strict=True)}
        return joined([known.get(place, 0.0) for place in range(len(self.as_read.origins))])

    def _subtract_events(self, measure: str) -> None:
        data, latest, now = self.data[measure], self.latest[measure], self.development_grid
        taken = {event.place: event.at(measure, now.columns) for event in self.events}
        rows = [data[i] - taken[row] if row in taken else data[i] for i, row in enumerate(now.rows)]
        self.amounts[measure] = stacked(rows)
        today = self.by_origin([event.amounts[measure][-1] for event in self.events])
        self.latest[measure] = select(
            np.isin(np.arange(len(latest)), [*taken]), latest - today, latest
        )

    def _without_events(self) -> Triangle:
        def less(measure: str, whole: Triangle) -> Triangle:
            amounts = whole.cumulative.copy()
            for event in self.events:
                amounts[event.place] -= event.at(measure, np.arange(len(whole.ages))).value
            return replace(whole, cumulative=amounts)

        parts = {name: less(name, each) for name, each in by_measure(self.as_read).items()}
        return replace(parts[PAID], incurred=parts.get(INCURRED))
