"""The errors of a steady annual book, from the formulas in docs/methods/combined.md."""

import numpy as np
import pytest

from tests.laws.books import planned_book
from tests.support import column, entry
from xlreserve.functions import RESERVE, RESPARAMS
from xlreserve.models.combined.constants import CONSTANTS
from xlreserve.models.combined.methods import METHODS

YEAR = 1e6
"""What each origin of the book is expected to cost."""


def resting_on_smoothing(table, side):
    """From the oldest open origin. The pull is up to a year's volume, against the ratios' own."""
    noise = entry(table, f"{side} noise", "Estimate")
    factors = [entry(table, f"{side} factor {a}-{a + 12}", "Estimate") for a in range(108, 0, -12)]
    increments = -np.diff(1 / np.cumprod([1, *factors]))
    pull, volumes = noise**2 / (noise**2 + 0.1**2), np.cumsum(0.75 ** np.arange(9))
    pull *= np.multiply(factors, [*[1] * 8, 0.1])  # of the later amount; a tenth at the first step
    return YEAR * np.cumsum(np.abs(increments) * pull / (pull + volumes))


@pytest.mark.parametrize("noise", [0.001, 0.12])
def test_the_errors_follow_from_the_methods_their_weights_and_the_noise(noise):
    triangle, c = planned_book(years=10, noise=noise).triangle, CONSTANTS
    table, sides = RESPARAMS(triangle), ("Paid", "Incurred")
    rows = [f"Share paid of {origin}" for origin in triangle.origins[1:]]
    estimates, weights = (
        np.array([[entry(table, row, name + ending) for row in rows] for name in METHODS])
        for ending in ("", " weight")
    )
    mean = (weights * estimates).sum(axis=0)
    paid, incurred = (
        np.average(estimates[side], axis=0, weights=weights[side]) for side in ([0, 1], [2, 3])
    )
    shared = (
        (0.1 * mean) ** 2
        + c.disagreement**2 * (weights * (estimates - mean) ** 2).sum(axis=0)
        + (c.gap * (paid - incurred)) ** 2
        + (c.smoothing * np.mean([resting_on_smoothing(table, s) for s in sides], axis=0)) ** 2
    )
    squared_noise = np.mean([entry(table, f"{side} noise", "Estimate") ** 2 for side in sides])
    usual = np.nanmax(triangle.incurred.cumulative, axis=1).mean()
    own = c.process**2 * mean * usual * squared_noise**c.noise_power + (0.0007 * YEAR) ** 2

    errors = column(RESERVE(triangle, options="tail=1"), "Std error")
    np.testing.assert_allclose(errors[1:-1], np.sqrt(shared + own), rtol=0.02)
    assert errors[-1] == pytest.approx(np.sqrt(np.sqrt(shared).sum() ** 2 + own.sum()), rel=0.02)
    assert noise > 0.01 or errors[-1] == pytest.approx(0.1 * mean.sum(), rel=0.02)
