"""A triangle restated at the prices of its latest diagonal."""

from dataclasses import replace

import numpy as np

from xlreserve.development import age_to_ultimate, ldfs_from_sums
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


def restated(triangle: Triangle, prices: Floats) -> Triangle:
    """The triangle at today's prices.

    `prices` is the price level of every cell, future ones too, with 1 on the latest diagonal.

    A payment is divided by the level of its own period, and so is a case reserve.
    """
    paid = _restated_payments(triangle, prices, _payment_shares(triangle))
    incurred = triangle.incurred
    if incurred is not None:
        case = incurred.cumulative - triangle.cumulative
        incurred = replace(incurred, cumulative=paid + case / prices)
    return replace(triangle, cumulative=paid, incurred=incurred)


def with_exposure_restated(
    real: Triangle, nominal: Triangle, prices: Floats, later: Floats, growth: float
) -> Triangle:
    """Restate each origin's exposure as its ultimate is restated, to preserve loss ratios.

    `later` is the payment at constant prices in each period after the last age, per unit paid by
    that age. Prices are multiplied by `growth` in each of those periods.
    """
    assert real.exposure is not None
    within, later = (1 / prices) @ _payment_shares(nominal), np.maximum(later, 0)
    inflated = prices[:, -1] * (later @ growth ** np.arange(1, len(later) + 1))
    exposure = real.exposure * (1 + later.sum()) / (1 / within + inflated)
    incurred = real.incurred
    if incurred is not None and incurred.exposure is not None:
        incurred = replace(incurred, exposure=exposure)
    return replace(real, exposure=exposure, incurred=incurred)


def _restated_payments(triangle: Triangle, prices: Floats, shares: Floats) -> Floats:
    """The cumulative payments at today's prices.

    What was paid across a gap of missing cells is spread over it by `shares`.
    """
    paid = np.full(triangle.shape, np.nan)
    nominal, real, nominal_share, real_share = np.zeros((4, len(paid)))
    for age, seen in enumerate(triangle.observed.T):
        nominal_share += shares[age]
        real_share += shares[age] / prices[:, age]
        amounts = triangle.cumulative[seen, age]
        real[seen] += (amounts - nominal[seen]) * (real_share / nominal_share)[seen]
        paid[seen, age], nominal[seen] = real[seen], amounts
        nominal_share[seen] = real_share[seen] = 0
    return paid


def _payment_shares(triangle: Triangle) -> Floats:
    """The chain ladder's pattern, kept above 0 so that it can serve as weights."""
    before, after = triangle.column_sums(triangle.linked)
    # The reciprocals of the LDFs, which stay finite where losses grow from 0.
    developed = age_to_ultimate(ldfs_from_sums(after, before, "positive").clip(0, 1))
    shares = np.maximum(np.diff(developed, prepend=0.0), 1e-12)
    return shares / shares.sum()
