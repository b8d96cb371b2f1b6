"""Logs of link ratios, for the models that take them to be normal."""

from dataclasses import dataclass

import numpy as np

from xlreserve.distributions.student import DEFAULT_TRUNCATION
from xlreserve.errors import ModelError
from xlreserve.fitting.data_selection import TrimmedDataSelection
from xlreserve.sheet.cells import non_negative
from xlreserve.sheet.options import between, option
from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class LogRatioSettings(TrimmedDataSelection):
    last_sigma: float | None = option(
        non_negative, None, "A selected sigma of the log factor, where a step has one ratio."
    )
    truncation: float | None = option(
        between(1e-9, 0.05),
        None,
        "The probability cut from each end of a deviate to give errors and tail means that are "
        f"otherwise infinite. The default is {DEFAULT_TRUNCATION:g}.",
    )


def log_ratios(triangle: Triangle, used: Mask) -> Floats:
    """The logs of the link ratios, origins by steps, with NaN where a ratio is not used.

    An origin with no losses has none.
    """
    before, after = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    used = used & ~((before == 0) & (after == 0))
    impossible = used & ((before <= 0) | (after <= 0))
    if impossible.any():
        raise ModelError(
            "This model takes logs of link ratios, so it needs cumulative amounts above 0. "
            f"The ratio starting at {triangle.name_cells(impossible)} has none. Leave it out "
            "with exclude=origin:age, or use the calibrated or mack model."
        )
    return np.log(np.divide(after, before, out=np.full(used.shape, np.nan), where=used))


def mean_logs(logs: Floats, dropped: Mask | bool = False) -> Floats:
    """The mean of each step's logs, without the `dropped`; 0 where it has no ratio."""
    kept = np.where(dropped, np.nan, logs)
    return np.nansum(kept, axis=0) / np.maximum((~np.isnan(kept)).sum(axis=0), 1)


def nearest_of(steps: Ints, candidates: Ints) -> Ints:
    """For each period with too few link ratios, the nearest candidate, whose sigma it uses."""
    return candidates[np.abs(candidates - steps[:, None]).argmin(axis=1)]
