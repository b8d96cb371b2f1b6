"""How far each origin has developed at the valuation date, by a pattern of whole periods."""

import numpy as np

from xlreserve.fitting.valuation.grid import DevelopmentGrid
from xlreserve.selection.defaults import INCURRED, PAID
from xlreserve.selection.expressions import Expression, given, select
from xlreserve.support.arrays import Floats


class InterpolatedPattern:
    def __init__(self, development_grid: DevelopmentGrid, earned: Floats) -> None:
        self._ages = development_grid.age_before
        self.earned = given(earned) if (earned < 1).any() else None
        """The share of each origin's accidents that have happened, unless all have."""
        passed = {
            PAID: development_grid.paid_progress,
            INCURRED: development_grid.incurred_progress,
        }
        self.progress = {
            measure: given(each)
            for measure, each in passed.items()
            if each is not None and development_grid.elapsed
        }
        """The share of each origin's current step that has passed, by measure, if any has."""
        self.expected_progress = {
            measure: given(each)
            for measure, each in zip(
                self.progress, development_grid.expected_progress, strict=False
            )
        }
        """The same shares as they were expected before today's amounts were known."""

    def developed(self, measure: str, by_age: Expression) -> Expression:
        """Each origin's percentage developed, relative to the ultimate of its earned exposure."""
        ages, today = self._ages, by_age[self._ages]
        if progress := self.progress.get(measure):
            coming = by_age[np.minimum(ages + 1, len(by_age) - 1)]
            today = select(ages < 0, progress * coming, today + progress * (coming - today))
        return select(self.earned.value < 1, today / self.earned, today) if self.earned else today
