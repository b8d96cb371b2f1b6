"""A model's own diagnostics, with Mack's two tests of the chain ladder's assumptions.

Mack, "Measuring the Variability of Chain Ladder Reserve Estimates", appendices G and H.
"""

import math

import numpy as np
from scipy.special import ndtr

from xlreserve.fitting.base import Check, checks_table
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.fitting.projection import Projection
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.sheet.options import settings_from
from xlreserve.sheet.tables import Table
from xlreserve.support.arrays import Floats, Ints

_CALENDAR, _CORRELATION = "Calendar effects (Mack)", "Correlated factors (Mack)"
_TOO_FEW = "Too few link ratios to test."


def all_checks(projection: Projection) -> Table:
    """The model's own checks, then Mack's tests of the link ratios within `window`."""
    triangle = development_grid(projection.developed).regular
    window = DataSelection(settings_from(DataSelection, projection.options).window)
    before, after = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    used = window.used_ratios(triangle) & (before != 0)
    ratios = np.divide(after, before, out=np.full(used.shape, np.nan), where=used)
    tests = [calendar_test(ratios, triangle.calendar[:, 1:]), correlation_test(ratios)]
    return checks_table([*projection.fit.checks(), *tests])


def calendar_test(ratios: Floats, calendar: Ints) -> Check:
    """Whether large and small ratios, against their age's median, gather on diagonals.

    Z is the sum over diagonals of min(large, small). It is set against its mean and variance when
    each ratio is as likely to be large as small, and is taken to be normal.
    """
    sides = np.zeros(ratios.shape)
    for step in np.flatnonzero((~np.isnan(ratios)).any(axis=0)):
        sides[:, step] = np.nan_to_num(np.sign(ratios[:, step] - np.nanmedian(ratios[:, step])))
    z = mean = variance = 0.0
    for diagonal in np.unique(calendar):
        large, small = (int(np.sum(sides[calendar == diagonal] == side)) for side in (1, -1))
        if (n := large + small) > 1:
            share = math.comb(n - 1, (n - 1) // 2) / 2**n
            expected = n / 2 - share * n
            z, mean = z + min(large, small), mean + expected
            variance += n * (n - 1) / 4 - share * n * (n - 1) + expected - expected**2
    if variance <= 0:
        return Check(_CALENDAR, None, None, _TOO_FEW)
    p = 2 * float(ndtr(-abs(z - mean) / math.sqrt(variance)))
    finding = "Diagonals differ" if p < 0.05 else "No sign that diagonals differ"
    return Check(
        _CALENDAR, z, p, f"{finding}: {mean:.3f} is expected, with variance {variance:.3f}."
    )


def correlation_test(ratios: Floats) -> Check:
    """Spearman's correlation of each age's ratios with the next age's, pooled.

    T = sum((n - 1) r) / sum(n - 1), over ages with n pairs and correlation r. Without correlation
    it has mean 0 and variance 1 / sum(n - 1).
    """
    total = weight = 0.0
    for step in range(ratios.shape[1] - 1):
        pairs = ratios[:, step : step + 2]
        pairs = pairs[~np.isnan(pairs).any(axis=1)]
        if len(pairs) > 1 and np.ptp(pairs, axis=0).all():
            ranks = np.sign(pairs[:, None] - pairs).sum(axis=1)  # centred, with ties averaged
            total += (len(pairs) - 1) * np.corrcoef(ranks.T)[0, 1]
            weight += len(pairs) - 1
    if not weight:
        return Check(_CORRELATION, None, None, _TOO_FEW)
    p = 2 * float(ndtr(-abs(total) / math.sqrt(weight)))
    reading = "No sign that one link ratio foretells the next."
    if p < 0.5:
        meaning = "and more than chance" if p < 0.05 else "but could be chance"
        reading = f"Outside the 50% range that Mack uses, {meaning}."
    return Check(_CORRELATION, total / weight, p, reading)
