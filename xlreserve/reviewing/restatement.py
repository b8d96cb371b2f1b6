"""Changes to the data that were signed at the last close, and their effect on the estimate."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from xlreserve.reviewing.line_estimate import LineEstimate
from xlreserve.reviewing.prior_valuation import signed_discount_factors
from xlreserve.reviewing.stored.results import Close, CloseHistory, PriorValuation, Restatement
from xlreserve.selection.defaults import INCURRED, PAID
from xlreserve.selection.large_losses import by_measure
from xlreserve.support.arrays import Floats, last_true
from xlreserve.triangle import Triangle, as_it_stood

_ROUNDING = 1e-9
_SAME_SCALE = 0.01
"""The share of a rescaling that amounts may miss it by, as when they are rounded."""


def restatement(
    work: LineEstimate,
    signed: PriorValuation,
    work_on: Callable[[Triangle], LineEstimate],
    puts_back: bool,
) -> Restatement | None:
    """Today's figures less those on the signed history, from one more fit and no simulation.

    With `puts_back`, that history includes the oldest origins that have since been dropped.
    """
    old, pair = _in_todays_cells(work.triangle, signed.triangle)
    has_changed = bool((np.abs(pair[0] - pair[1]) > _ROUNDING * np.abs(pair[0])).any())
    dropped = _oldest_dropped(work.triangle, signed.triangle) if puts_back else 0
    if not (has_changed or dropped):
        return None
    now = by_measure(work.triangle)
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
    history = replace(parts[PAID], incurred=parts.get(INCURRED), exposure=premium)
    other = work_on(_with_oldest(history, signed.triangle, dropped) if dropped else history)
    values = [
        x.value.by_origin(signed_discount_factors(signed, x.value)[1]).value for x in (work, other)
    ]
    return Restatement(
        {measure: now[measure].latest - parts[measure].latest for measure in old},
        work.workings.ultimates.value - other.workings.ultimates.value[dropped:],
        values[0] - values[1][dropped:],
        scale,
        has_changed,
        signed.triangle.origins[:dropped],
    )


def _oldest_dropped(today: Triangle, signed: Triangle) -> int:
    """How many signed origins come before today's first, or 0 if they cannot be put back."""
    fits = (
        all(x == y for x, y in zip(today.ages, signed.ages, strict=False))
        and (signed.incurred is not None or today.incurred is None)
        and (signed.exposure is not None or today.exposure is None)
    )
    first = today.origins[0]
    return signed.origins.index(first) if fits and first in signed.origins else 0


def _with_oldest(today: Triangle, signed: Triangle, count: int) -> Triangle:
    """Today's triangle below the oldest signed origins.

    Those origins stop at the signed diagonal, so they add no link ratio that nobody has seen.
    """
    ages = max(today.ages, signed.ages, key=len)
    rows = [
        np.pad(x, ((0, 0), (0, len(ages) - x.shape[1])), constant_values=np.nan)
        for x in (signed.cumulative[:count], today.cumulative)
    ]
    later = today.starts - today.starts[0] + signed.starts[count]
    premium = today.exposure
    if premium is not None and signed.exposure is not None:
        premium = np.concatenate([signed.exposure[:count], premium])
    incurred = today.incurred and signed.incurred
    return replace(
        today,
        cumulative=np.vstack(rows),
        origins=(*signed.origins[:count], *today.origins),
        ages=ages,
        starts=np.concatenate([signed.starts[:count], later]),
        exposure=premium,
        lines=(),
        incurred=today.incurred and incurred and _with_oldest(today.incurred, incurred, count),
    )


def _in_todays_cells(today: Triangle, signed: Triangle) -> tuple[dict[str, Floats], Floats]:
    """The signed amounts by measure in today's cells, and today's amounts stacked on them."""
    now, then = by_measure(today), by_measure(signed)
    old = {x: as_it_stood(now[x], then[x]) for x in now if x in then}
    return old, np.array([[now[x].cumulative for x in old], list(old.values())])


def _fitted_scale(today: Floats, before: Floats) -> float:
    """The factor from the earlier amounts to today's by least squares, or 1 if there is none."""
    common = ~np.isnan(today - before)
    today, before = today[common], before[common]
    return (
        float(today @ before / (before @ before)) if today[1:].size and today @ before > 0 else 1.0
    )


def _common_scale(today: Floats, before: Floats) -> float:
    """The one factor that turns the earlier amounts into today's, or 1 if there is none."""
    scale, common = _fitted_scale(today, before), ~np.isnan(today - before)
    today, before = today[common], before[common]
    change = min(np.abs(today - before).sum(), np.abs(today).sum())
    return scale if np.abs(today - scale * before).sum() < _SAME_SCALE * change else 1.0


def _premium_as_signed(now: Triangle, then: Triangle) -> Floats | None:
    """Today's premium in the signed units. The newest signed origin's may have grown since."""
    if now.exposure is None or then.exposure is None:
        return now.exposure
    signed = dict(zip(then.origins[:-1], then.exposure, strict=False))
    before = np.array([signed.get(origin, np.nan) for origin in now.origins])
    return now.exposure / _common_scale(now.exposure, before)


def in_todays_currency(
    history: CloseHistory, work: LineEstimate, currency: str | None
) -> CloseHistory:
    """The history, converted as the triangles have been if the line has changed its currency.

    Each close's rate of exchange is divided by the same factor, so what was signed stays the same
    in the currency of the totals. Where a currency is not named, a change shows as a rescaling of
    the triangles that the new rate of exchange offsets.
    """
    if not (signed := history.signed):
        return history
    pair = _in_todays_cells(work.triangle, signed.triangle)[1]
    if history.currency and currency:
        has_changed = history.currency.upper() != currency.upper()
    else:
        rescaling = math.log(_common_scale(*pair))
        left = rescaling + math.log(work.rate / history.closes[-1].exchange)
        has_changed = abs(left) < abs(rescaling) / 2
    if not has_changed:
        return history
    factor = _fitted_scale(*pair)
    spread = signed.spread and replace(
        signed.spread, gaps={view: factor * x for view, x in signed.spread.gaps.items()}
    )
    signed = replace(
        signed,
        triangle=_scaled_triangle(signed.triangle, factor),
        ultimates=factor * signed.ultimates,
        expected={measure: factor * x for measure, x in signed.expected.items()},
        value=factor * signed.value,
        booked=factor * signed.booked,
        spread=spread,
    )
    closes = [_scaled_close(close, factor) for close in history.closes]
    return CloseHistory(closes, signed, False, currency, factor * (history.conversion or 1))


def _scaled_triangle(triangle: Triangle, factor: float) -> Triangle:
    return replace(
        triangle,
        cumulative=factor * triangle.cumulative,
        exposure=None if triangle.exposure is None else factor * triangle.exposure,
        incurred=triangle.incurred and _scaled_triangle(triangle.incurred, factor),
    )


def times(amounts: Mapping[str, float], factor: float) -> dict[str, float]:
    return {key: factor * amount for key, amount in amounts.items()}


def _scaled_close(close: Close, factor: float) -> Close:
    return replace(
        close,
        ultimates=times(close.ultimates, factor),
        steps=times(close.steps, factor),
        undiscounted_steps=times(close.undiscounted_steps, factor),
        risk_adjustment=factor * close.risk_adjustment,
        exchange=close.exchange / factor,
    )
