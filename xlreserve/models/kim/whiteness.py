"""Whether residuals are white noise, along each origin and down each age."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from xlreserve.fitting.base import Check
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

DEFAULT_LAGS = 4
SHORTEST_SERIES = 4
_DIRECTIONS = ("Along origin", "Down age")


@dataclass(frozen=True)
class ResidualSeries:
    """The residuals of one origin or one age."""

    direction: str
    name: str
    count: int
    correlations: Floats
    """The autocorrelations from lag 1.

    Residuals have mean zero under the model, so they are not centred.
    """

    @property
    def q(self) -> float:
        """The Ljung-Box statistic."""
        remaining = self.count - np.arange(1, len(self.correlations) + 1)
        return float(self.count * (self.count + 2) * (self.correlations**2 / remaining).sum())

    @property
    def partials(self) -> Floats:
        """Partial autocorrelations, by Durbin's recursion."""
        r, fitted, partials = self.correlations, np.empty(0), []
        for k in range(len(r)):
            last = (r[k] - fitted @ r[:k][::-1]) / (1 - fitted @ r[:k])
            fitted = np.append(fitted - last * fitted[::-1], last)
            partials.append(last)
        return np.array(partials)


def all_series(
    triangle: Triangle, residuals: Floats, lags: int = DEFAULT_LAGS
) -> list[ResidualSeries]:
    found = []
    lines = ((triangle.origins, residuals), (triangle.ages, residuals.T))
    for direction, (names, rows) in zip(_DIRECTIONS, lines, strict=True):
        for name, row in zip(names, rows, strict=True):
            # A gap counts as zero, which keeps the residuals on either side their true lag apart.
            count, values = int((~np.isnan(row)).sum()), np.nan_to_num(row)
            if count >= SHORTEST_SERIES and values.any():
                products = [values[k:] @ values[:-k] for k in range(1, min(lags, count - 2) + 1)]
                found.append(
                    ResidualSeries(direction, name, count, np.array(products) / (values @ values))
                )
    return found


def whiteness_table(series: list[ResidualSeries], lags: int) -> Table:
    columns = {
        "Series": Kind.TEXT,
        "Residuals": Kind.COUNT,
        **{f"Lag {lag}": Kind.NUMBER for lag in range(1, lags + 1)},
        "95% bound": Kind.NUMBER,
        "Q": Kind.NUMBER,
        "p-value": Kind.NUMBER,
    }
    rows: list[list[Entry]] = [
        [
            f"{one.direction} {one.name}",
            one.count,
            *one.partials,
            *[None] * (lags - len(one.correlations)),
            1.96 / np.sqrt(one.count),
            one.q,
            chdtrc(len(one.correlations), one.q),
        ]
        for one in series
    ]
    return Table("Partial autocorrelations", columns, rows)


def pooled_checks(series: list[ResidualSeries]) -> list[Check]:
    """One Q test for each direction, which adds the statistics of its series."""
    checks = []
    for direction, option in zip(_DIRECTIONS, ("dev_lags", "origin_lags"), strict=True):
        if chosen := [one for one in series if one.direction == direction]:
            q = sum(one.q for one in chosen)
            p = float(chdtrc(sum(len(one.correlations) for one in chosen), q))
            reading = f"Autocorrelation is left: try more {option}" if p < 0.05 else "White noise"
            checks.append(Check(f"Q test {direction.lower()}s", q, p, reading))
    return checks
