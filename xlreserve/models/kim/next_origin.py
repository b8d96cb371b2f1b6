"""The forecast for the origin after the latest, which has paid nothing yet."""

import numpy as np

from xlreserve.errors import InputError
from xlreserve.models.kim.forecast import AutoregressiveForecast
from xlreserve.models.kim.model import Kim
from xlreserve.sheet.tables import Kind, Table


def next_origin_table(fit: Kim, next_exposure: float | None) -> Table:
    """The next origin's payments, by age and in total.

    Its exposure is that of the latest origin unless it is given.
    """
    rectangle, lags = fit.rectangle, fit.model.lags
    if next_exposure is not None and fit.triangle.exposure is None:
        raise InputError("next_exposure needs the exposure of the other origins too. Give both.")
    origins, ages = rectangle.logs.shape
    padded = np.pad(fit.padded, ((0, 1), (0, 0)))
    if lags.development:
        # The new row has no payments to backcast from, so its padding continues that above.
        presample = fit.padded[-origins:, :-ages]
        slope, level = (
            np.polyfit(np.arange(origins), presample, 1) if origins > 1 else (0, presample[0])
        )
        padded[-1, :-ages] = level + slope * origins
    future = np.pad(rectangle.future, ((0, 1), (0, 0)), constant_values=True)
    exposure = np.append(rectangle.exposure, next_exposure or rectangle.exposure[-1])
    forecast = AutoregressiveForecast(
        fit.model, padded, future, exposure, fit.settings.recursion == "printed"
    )

    weights = np.zeros((ages + 1, future.sum()))
    weights[:, -ages:] = np.vstack([np.eye(ages), np.ones(ages)])
    names = np.array(rectangle.extended.ages)[rectangle.live[1]].tolist()
    payments, errors = weights @ fit.best_estimates(forecast), np.sqrt(forecast.variances(weights))
    return Table.from_columns(
        "Payments of the next origin",
        {
            "Age": (Kind.TEXT, [*names, "Total"]),
            "Payment": (Kind.AMOUNT, payments),
            "Std error": (Kind.AMOUNT, errors),
            "CV": (Kind.PERCENT, errors / payments),
        },
    )
