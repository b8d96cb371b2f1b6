"""The payment period of a selected tail, when there are no case reserves to estimate it from."""

import numpy as np

from xlreserve.fitting.adjustments.tail_curve import LEAST_PACE, MOST_PERIODS, RECENT_PERIODS
from xlreserve.selection.development import Development
from xlreserve.selection.expressions import Expression, added, call, equal, larger, size, where


def periods_at_last_pace(development: Development, step: int) -> Expression:
    """The formula version of `tail_curve.periods_at_last_pace`, on the selected LDFs."""
    excess, steps = development.tail - 1, range(len(development.steps))
    recent = [development.selected[k] - 1 for k in steps[-RECENT_PERIODS * step :]]
    least = LEAST_PACE * added([size(each) for each in recent]) / len(recent)
    pace = larger(recent[-1] * call("SIGN", np.sign, excess), least)
    periods = size(excess) / larger(pace, size(excess) / (MOST_PERIODS * step))
    return where(equal(excess, 0), 1, larger(periods, 1))
