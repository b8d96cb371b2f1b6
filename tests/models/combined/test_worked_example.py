"""The errors of a steady annual book, from the formulas in docs/methods/combined.md."""

import numpy as np
import pytest

from tests.laws.books import planned_book
from tests.support import column, entry
from xlreserve.functions import RESERVE, RESPARAMS
from xlreserve.models.combined.constants import CONSTANTS
from xlreserve.models.combined.methods import METHODS


@pytest.mark.parametrize("noise", [0.001, 0.12])
def test_the_errors_follow_from_the_methods_their_weights_and_the_noise(noise):
    """The development that rests on smoothing is left out, since a steady book has little."""
    triangle, c = planned_book(years=10, noise=noise).triangle, CONSTANTS
    table = RESPARAMS(triangle)
    rows = [f"Share paid of {origin}" for origin in triangle.origins[1:]]
    estimates, weights = (
        np.array([[entry(table, row, name + ending) for row in rows] for name in METHODS])
        for ending in ("", " weight")
    )
    mean = (weights * estimates).sum(axis=0)
    paid, incurred = (
        np.average(estimates[side], axis=0, weights=weights[side]) for side in ([0, 1], [2, 3])
    )
    spread = (weights * (estimates - mean) ** 2).sum(axis=0)
    shared = (0.1 * mean) ** 2 + c.disagreement**2 * spread + (c.gap * (paid - incurred)) ** 2
    squared_noise = np.mean(
        [entry(table, f"{s} noise", "Estimate") ** 2 for s in ("Paid", "Incurred")]
    )
    year = np.nanmax(triangle.incurred.cumulative, axis=1).mean()
    own = c.process**2 * mean * year * squared_noise**c.noise_power + (0.0007 * 1e6) ** 2

    errors = column(RESERVE(triangle, options="tail=1"), "Std error")
    assert errors[1:-1] == pytest.approx(np.sqrt(shared + own), rel=0.05)
    assert errors[-1] == pytest.approx(np.sqrt(np.sqrt(shared).sum() ** 2 + own.sum()), rel=0.02)
    assert noise > 0.01 or errors[-1] == pytest.approx(0.1 * mean.sum(), rel=0.02)
