"""The two-way model's estimators side by side, as in Verrall's Tables 4.6, 4.7 and 6.2."""

from collections.abc import Iterable
from dataclasses import asdict, replace

import numpy as np

from xlreserve.fitting.data_selection import DataSelection
from xlreserve.fitting.empty_origins import log_exposures
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.loglinear import LogSettings
from xlreserve.models.verrall.settings import TwoWaySettings
from xlreserve.models.verrall.two_way import TwoWay
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, with_total
from xlreserve.triangle import Triangle


def estimators_table(triangle: Triangle, settings: LogSettings) -> Table:
    ml, unbiased, bayes = (
        TwoWay(triangle, TwoWaySettings(**asdict(settings), estimator=name))
        for name in ("ml", "unbiased", "bayes")
    )
    assert unbiased.unbiased is not None
    by_origin = triangle.future_cells.by_origin(len(triangle.origins))
    weights = with_total(by_origin)
    estimation = unbiased.unbiased.estimation_variances(weights)
    amounts: dict[str, Iterable[Entry]] = {
        "Maximum likelihood": weights @ ml.expected,
        "Unbiased": weights @ unbiased.expected,
        "Estimation error": [np.sqrt(v) if v >= 0 else None for v in estimation],
        "Prediction error": np.sqrt(np.maximum(unbiased.variances(weights), 0)),
        "Bayes": weights @ bayes.expected,
        "Bayes error": np.sqrt(bayes.variances(weights)),
        "Chain ladder per exposure": weights @ _chain_ladder(triangle, settings.window),
    }
    return Table.from_columns(
        "Estimators of the two-way model",
        {
            "Origin": (Kind.TEXT, [*triangle.origins, "Total"]),
            **{heading: (Kind.AMOUNT, values) for heading, values in amounts.items()},
        },
    )


def _chain_ladder(triangle: Triangle, window: int | None) -> Floats:
    """Future payments, with factors taken from the amounts per unit of exposure."""
    exposure = np.exp(log_exposures(triangle, "This table"))[:, None]
    per_exposure = replace(triangle, cumulative=triangle.cumulative / exposure)
    used = DataSelection(window=window).used_ratios(triangle)
    factors = link_ratios.volume_weighted_factors(per_exposure, used)
    return link_ratios.projected_payments(triangle, factors)
