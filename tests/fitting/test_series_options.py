"""Options given as pandas Series go by their labels."""

import numpy as np
import pandas as pd
import pytest

from tests.support import random_triangle
from xlreserve.analysis.movement import movement
from xlreserve.errors import InputError
from xlreserve.selection.projections import project
from xlreserve.sheet.curves import spot_rates_by_year

PAID = random_triangle(1, 4, 4)
YEARS = [2001, 2002, 2003, 2004]
RATIOS = [0.5, 0.6, 0.7, 0.8]


def reserves(model="bf", **options):
    return project(PAID, model, None, options).fit.reserves


@pytest.mark.parametrize(
    ("key", "series", "listed"),
    [
        ("loss_ratio", pd.Series(RATIOS, YEARS)[::-1], RATIOS),
        (
            "loss_ratio",
            pd.Series(RATIOS, pd.period_range("2001", periods=4, freq="Y"))[::-1],
            RATIOS,
        ),
        ("loss_ratio", pd.Series([9, *RATIOS], [2000, *YEARS]), RATIOS),
        ("loss_ratio", pd.Series(RATIOS), RATIOS),
        ("loss_ratio", pd.Series(RATIOS, range(10, 14)), RATIOS),
        ("booked", pd.Series({2004: 700.0, 2002: 30.0}), "2002:30, 2004:700"),
        ("booked", pd.Series([0, 30, 90, 700, 820], [*YEARS, "Total"]), [0, 30, 90, 700]),
        ("factors", pd.Series({3: 1.1, 1: 2.0, 2: np.nan}), "1:2, 3:1.1"),
        ("factors", pd.Series({"2-3": 1.2, "1-2": 2.0}), "1:2, 2:1.2"),
        ("inflation_index", pd.Series([100, 101, 110, 112], YEARS)[::-1], [100, 101, 110, 112]),
        ("discount", pd.Series({3: 0.06, 1: 0.02}), [0.02, 0.04, 0.06]),
        ("discount", pd.Series({"6M": 0.01, "18M": 0.03, "3Y": 0.06}), [0.02, 0.04, 0.06]),
        ("discount", pd.Series([0.02, 0.06]), [0.02, 0.06]),
    ],
)
def test_a_series_gives_what_its_values_give_in_the_triangles_order(key, series, listed):
    assert reserves(**{key: series}) == pytest.approx(reserves(**{key: listed}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loss_ratio": pd.Series(RATIOS, range(2002, 2006))}, "origin 2001 is not among"),
        ({"loss_ratio": pd.Series(RATIOS, [2001, 2001, 2003, 2004])}, "comes twice"),
        ({"factors": pd.Series({12: 2.0})}, "no step starts at 12"),
        ({"discount": pd.Series({2025: 0.02})}, "a term of its own"),
        ({"discount": pd.Series({"long": 0.02})}, "is no term"),
        ({"inflation": 0, "inflation_ahead": pd.Series({1: 0.1, 5: 0.0})}, "skip or repeat"),
    ],
)
def test_labels_that_do_not_match_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        reserves(**options)


def test_weights_and_prior_ultimates_go_by_label_too():
    own = pd.Series([1, 0.8, 0.4, 0], YEARS)
    listed = reserves({"mack": own.tolist(), "bf": (1 - own).tolist()})
    assert reserves({"mack": own[::-1], "bf": 1 - own}) == pytest.approx(listed)
    held = pd.Series({2003: 900.0, 2002: 800.0, 2001: 700.0})
    moved = movement(PAID, "mack", None, {"prior_ultimates": held, "factors": "2, 1.3, 1.1"})
    assert moved.prior == pytest.approx([700, 800, 900, 0])


def test_spot_rates_are_interpolated_to_whole_years():
    assert spot_rates_by_year([5, 2], [0.05, 0.02]) == pytest.approx([0.02, 0.02, 0.03, 0.04, 0.05])
