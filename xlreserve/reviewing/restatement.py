"""Changes to the data that were signed at the last close, and their effect on the estimate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.prior_valuation import signed_discount_factors
from xlreserve.reviewing.stored.results import PriorValuation, Restatement
from xlreserve.selection.defaults import INCURRED, PAID
from xlreserve.selection.large_losses import by_measure
from xlreserve.support.arrays import Floats, last_true
from xlreserve.triangle import Triangle, as_it_stood

_ROUNDING = 1e-9
_SAME_SCALE = 0.01
"""The share of a rescaling that amounts may miss it by, as when they are rounded."""


def restatement(
    work: LineEstimate, signed: PriorValuation, work_on: Callable[[Triangle], LineEstimate]
) -> Restatement | None:
    now, then = by_measure(work.triangle), by_measure(signed.triangle)
    old = {x: as_it_stood(now[x], then[x]) for x in now if x in then}
    pair = np.array([[now[x].cumulative for x in old], list(old.values())])
    if not (np.abs(pair[0] - pair[1]) > _ROUNDING * np.abs(pair[0])).any():
        return None
    scale, parts = _common_scale(*pair), dict(now)
    for measure, before in old.items():
        today = now[measure].cumulative / scale
        gaps = today - before
        common = ~np.isnan(gaps)
        last = last_true(common)
        gap = np.where(common.any(axis=1), gaps[np.arange(len(gaps)), last], 0)
        is_later = np.arange(gaps.shape[1]) > last[:, None]
        as_signed = np.where(common, before, today - is_later * gap[:, None])
        parts[measure] = replace(now[measure], cumulative=as_signed)
    premium = _premium_as_signed(work.triangle, signed.triangle)
    other = work_on(replace(parts[PAID], incurred=parts.get(INCURRED), exposure=premium))
    values = [
        x.value.by_origin(signed_discount_factors(signed, x.value)[1]).value for x in (work, other)
    ]
    return Restatement(
        {measure: now[measure].latest - parts[measure].latest for measure in old},
        work.workings.ultimates.value - other.workings.ultimates.value,
        values[0] - values[1],
        scale,
    )


def _common_scale(today: Floats, before: Floats) -> float:
    """The one factor that turns the earlier amounts into today's, or 1 if there is none."""
    common = ~np.isnan(today - before)
    today, before = today[common], before[common]
    if len(today) < 2 or today @ before <= 0:
        return 1.0
    scale = float(today @ before / (before @ before))
    change = min(np.abs(today - before).sum(), np.abs(today).sum())
    return scale if np.abs(today - scale * before).sum() < _SAME_SCALE * change else 1.0


def _premium_as_signed(now: Triangle, then: Triangle) -> Floats | None:
    """Today's premium in the signed units. The newest signed origin's may have grown since."""
    if now.exposure is None or then.exposure is None:
        return now.exposure
    signed = dict(zip(then.origins[:-1], then.exposure, strict=False))
    before = np.array([signed.get(origin, np.nan) for origin in now.origins])
    return now.exposure / _common_scale(now.exposure, before)
