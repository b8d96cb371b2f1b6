"""The default model's range on a book whose calendar-year trend is known."""

import numpy as np
import pytest

from tests.support import cells_of, column
from xlreserve.functions import RESERVE

YEARS = 10


def square(trend):
    """Cumulative payments whose growth at each age rises by `trend` in each calendar year."""
    growth = 0.8 * 0.6 ** np.arange(YEARS - 1)
    calendar = np.add.outer(np.arange(YEARS), np.arange(1, YEARS)) - (YEARS - 1)
    factors = 1 + growth * np.exp(trend * calendar)
    return 1000 * np.column_stack([np.ones(YEARS), factors.cumprod(axis=1)])


@pytest.mark.parametrize("trend", [0.03, 0.05])
def test_a_trend_acts_from_the_middle_of_the_data_to_the_time_of_payment(trend):
    """The CV is (D + A) t, for payments D years ahead that rest on link ratios A years old.

    The model has to estimate t, and its payments are not quite the chain ladder's, so the two
    agree only roughly.
    """
    known = np.add.outer(np.arange(YEARS), np.arange(YEARS)) < YEARS
    paid = np.where(known, square(trend), np.nan)
    # The chain ladder's payments, each with its term and the mean age of its link ratios.
    payments, years = [], []
    for origin in range(1, YEARS):
        amount = paid[origin, YEARS - 1 - origin]
        for term, age in enumerate(range(YEARS - origin, YEARS), start=1):
            ratios = YEARS - age
            payments.append(amount * (paid[:ratios, age].sum() / paid[:ratios, age - 1].sum() - 1))
            years.append(term + (ratios - 1) / 2)
            amount += payments[-1]
    expected = trend * np.average(years, weights=payments)

    table = RESERVE(cells_of(paid), None, None, "systemic=0")
    assert column(table, "CV")[-1] == pytest.approx(expected, rel=0.2)
