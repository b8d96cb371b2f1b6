"""Forecasts by the chainladder package, which is given the same triangles and premium as ours."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from scripts.schedule_p import LEVELS, Square
from xlreserve.support.arrays import Floats

chainladder: Any = import_module("chainladder")  # its own annotations do not pass a strict check


def peer_quantiles(squares: list[Square]) -> dict[str, Floats]:
    """Each peer's quantiles of what will be paid up to the last age, as squares by `LEVELS`.

    An ultimate from incurred is cut to the share of it that the oldest origin had paid by that age.
    The range is normal, with Mack's error.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        both = _as_one_triangle(squares)
        paid, incurred = (
            _estimates(both[name], both["premium"].latest_diagonal) for name in ("paid", "incurred")
        )
    top, bottom = np.array([(s.full[0, -1], _reported(s)[0, -1]) for s in squares]).T
    share = np.clip(np.divide(top, bottom, out=np.ones(len(top)), where=bottom > 0), 0, 1)
    ultimates = np.vstack([paid[:2], share * incurred[:2]])
    reserves = ultimates - [square.triangle.latest.sum() for square in squares]
    forecasts = {
        "chainladder: the mean of four methods, on both triangles": (reserves.mean(0), incurred[2]),
        "chainladder: Mack, on incurred": (reserves[2], incurred[2]),
        "chainladder: Mack, on paid": (reserves[0], paid[2]),
    }
    return {
        name: mean[:, None] + error[:, None] * ndtri(LEVELS)
        for name, (mean, error) in forecasts.items()
    }


def _estimates(triangles: Any, premium: Any) -> Floats:
    """The chain ladder's ultimate, Cape Cod's and Mack's error, by square."""
    mack = chainladder.MackChainladder().fit(triangles)
    cape_cod = chainladder.CapeCod().fit(triangles, sample_weight=premium)
    ultimates = (np.nansum(each.ultimate_.values, axis=(1, 2, 3)) for each in (mack, cape_cod))
    risks = (mack.total_process_risk_, mack.total_parameter_risk_)
    errors = np.hypot(*(np.nan_to_num(risk.values[:, 0, 0, -1]) for risk in risks))
    return np.array([*ultimates, errors])


def _as_one_triangle(squares: list[Square]) -> Any:
    book, origin, age = np.nonzero([square.triangle.observed for square in squares])
    rows = pd.DataFrame(
        {
            "book": book,
            "origin": 1998 + origin,
            "valued": 1998 + origin + age,
            "paid": np.array([s.full for s in squares])[book, origin, age],
            "incurred": np.array([_reported(s) for s in squares])[book, origin, age],
            "premium": np.array([s.premiums for s in squares])[book, origin],
        }
    )
    amounts = ["paid", "incurred", "premium"]
    return chainladder.Triangle(rows, "origin", "valued", amounts, "book", cumulative=True)


def _reported(square: Square) -> Floats:
    assert square.reported is not None
    return square.reported
