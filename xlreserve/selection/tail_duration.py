"""How long a selected tail takes to be paid, where there are no case reserves to go by."""

import numpy as np

from xlreserve.fitting.adjustments.tail_curve import LEAST_PACE, MOST_PERIODS, RECENT_PERIODS
from xlreserve.selection.development import Development
from xlreserve.selection.expressions import Expression, added, call, equal, larger, size, where


def periods_at_last_pace(development: Development, step: int) -> Expression:
    """The models' rule of the same name, as a formula on the selected factors."""
    excess, steps = development.tail - 1, range(len(development.steps))
    recent = [development.selected[k] - 1 for k in steps[-RECENT_PERIODS * step :]]
    least = LEAST_PACE * added([size(each) for each in recent]) / len(recent)
    pace = larger(recent[-1] * call("SIGN", np.sign, excess), least)
    periods = size(excess) / larger(pace, size(excess) / (MOST_PERIODS * step))
    return where(equal(excess, 0), 1, larger(periods, 1))
