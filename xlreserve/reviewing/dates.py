"""Valuation dates and financial years, and the alignment of two valuations of a line."""

import numpy as np

from xlreserve.reading.labels.valuation import dated_origins, diagonal_month, timescale
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


def ages_today(triangle: Triangle) -> Floats:
    """The months from the start of each origin to the valuation."""
    return timescale(triangle).months(triangle.valuation - triangle.starts)


def months_between(earlier: Triangle, later: Triangle) -> float | None:
    """The months between two valuations, or None if neither dates nor a common origin tell."""
    then, now = diagonal_month(earlier), diagonal_month(later)
    if then is not None and now is not None:
        return now - then
    ages = dict(zip(earlier.origins, ages_today(earlier), strict=True))
    pairs = zip(later.origins, ages_today(later), strict=True)
    return next((float(age - ages[origin]) for origin, age in pairs if origin in ages), None)


def origin_years(triangle: Triangle) -> list[str]:
    """The year that each origin falls in, or its own label if that cannot be told."""
    origins, scale = dated_origins(triangle), timescale(triangle)
    if scale.origin >= 12 or not (origins and origins.first_month):
        return list(triangle.origins)
    months = origins.first_month + np.round(triangle.starts * scale.period).astype(int)
    return [str(month // 12) for month in months]


def financial_year(triangle: Triangle) -> str:
    """The year that the valuation falls in. Origin years need not be calendar years."""
    month = diagonal_month(triangle)
    if month is None or (timescale(triangle).origin >= 12 and ages_today(triangle)[-1] <= 12):
        return origin_years(triangle)[-1]
    return str(month // 12)


def is_year_end(triangle: Triangle) -> bool:
    month = diagonal_month(triangle)
    if month is None or timescale(triangle).origin >= 12:
        return bool(ages_today(triangle)[-1].round(6) % 12 == 0)
    return month % 12 == 11


def as_it_stood(later: Triangle, earlier: Triangle) -> Floats:
    """The earlier amounts in the later triangle's cells, with NaN where it had none."""
    placed = np.full(later.shape, np.nan)
    now, then = (timescale(x).months(np.arange(len(x.ages))).round(6) for x in (later, earlier))
    _, columns, old_columns = np.intersect1d(now, then, return_indices=True)
    for i, origin in enumerate(later.origins):
        if origin in earlier.origins:
            placed[i, columns] = earlier.cumulative[earlier.origins.index(origin), old_columns]
    return placed
