"""Convert a Triangle of the chainladder package to cells, without importing that package."""

from typing import Any, Protocol

import numpy as np

from xlreserve.errors import InputError, join_truncated
from xlreserve.notes import warning
from xlreserve.periods.labels import Period
from xlreserve.sheet.cells import Cell
from xlreserve.support.arrays import Mask

_MONTHS_IN = {"Y": 12, "S": 6, "Q": 3, "M": 1}


class Chainladder(Protocol):
    """The attributes that identify a Triangle of the chainladder package."""

    @property
    def latest_diagonal(self) -> Any: ...
    def val_to_dev(self) -> Any: ...


def converted(
    triangle: object, exposure: object, incurred: object
) -> tuple[object, object, object, list[str]]:
    """The three arguments with any chainladder Triangle as cells, then notes on reading those."""
    notes: list[str] = []
    if _is_chainladder(triangle):
        if isinstance(incurred, str):
            triangle, incurred = _split_measures(triangle, incurred)
        triangle, notes = _amount_cells(triangle, "triangle")
    if _is_chainladder(incurred):
        incurred, more = _amount_cells(incurred, "incurred")
        notes += more
    if _is_chainladder(exposure):
        exposure = _exposure_cells(exposure)
    return triangle, exposure, incurred, notes


def _is_chainladder(given: object) -> bool:
    return all(hasattr(type(given), name) for name in ("latest_diagonal", "val_to_dev"))


def _split_measures(triangle: Any, incurred: str) -> tuple[Any, Any]:
    """The paid and the incurred column of a Triangle that has both."""
    names = list(triangle.columns)
    if incurred not in names or len(names) != 2:
        raise InputError(
            "incurred: the chainladder Triangle has the columns "
            f"{join_truncated(map(str, names))}. It needs two, of which one is '{incurred}'."
        )
    return triangle[names[1 - names.index(incurred)]], triangle[incurred]


def _amount_cells(given: Any, argument: str) -> tuple[list[list[Cell]], list[str]]:
    """The cumulative amounts with their labels, and notes on how its empty cells were read.

    chainladder stores a zero as NaN, so it cannot say whether a past cell is zero or missing.
    """
    triangle = _single(given, argument).val_to_dev()
    amounts = np.array(triangle.set_backend("numpy").values[0, 0], dtype=float)
    dates = np.asarray(triangle.valuation).reshape(amounts.shape, order="F")
    known = np.nan_to_num(amounts) != 0
    if not known.any():
        raise InputError(f"{argument}: the chainladder Triangle holds no amounts.")
    is_past = dates <= np.datetime64(triangle.valuation_date)
    if triangle.is_cumulative:
        zeros = is_past & ~known.cumsum(axis=1).astype(bool)
        first_date = dates[known].min()
        if (known & (dates == first_date))[0].any():
            # The records start late. A new book would have no amount for its oldest origin.
            zeros &= dates >= first_date
        amounts = np.where(zeros, 0.0, amounts)
        notes = _notes(argument, _origins(triangle), zeros, is_past & np.isnan(amounts))
    else:
        amounts, notes = np.nan_to_num(amounts).cumsum(axis=1), []
    shown = amounts.astype(object)
    shown[~is_past | np.isnan(amounts)] = None
    header: list[Cell] = [str(triangle.columns[0]), *map(float, triangle.development)]
    rows = [[origin, *row] for origin, row in zip(_origins(triangle), shown.tolist(), strict=True)]
    return [header, *rows], notes


def _exposure_cells(given: Any) -> list[list[Cell]]:
    """Each origin's label beside its latest amount."""
    latest = _single(given, "exposure").latest_diagonal.set_backend("numpy")
    amounts = np.nan_to_num(latest.values[0, 0, :, 0]).tolist()
    return [list(pair) for pair in zip(_origins(latest), amounts, strict=True)]


def _single(triangle: Any, argument: str) -> Any:
    segments, columns = triangle.shape[:2]
    if segments > 1:
        raise InputError(
            f"{argument}: the chainladder Triangle has {segments:,} segments. Choose one with "
            ".loc or .iloc, or add them with .sum()."
        )
    if columns > 1:
        names = list(map(str, triangle.columns))
        raise InputError(
            f"{argument}: the chainladder Triangle has the columns {join_truncated(names)}. Choose "
            f"one, as in triangle['{names[0]}']."
        )
    if triangle.is_pattern or triangle.is_ultimate:
        raise InputError(
            f"{argument}: this chainladder Triangle holds factors or projections. Give the "
            "amounts that were observed."
        )
    return triangle


def _origins(triangle: Any) -> list[str]:
    length = _MONTHS_IN[triangle.origin_grain]
    starts = np.asarray(triangle.odims).astype("datetime64[M]").astype(int) + 12 * 1970
    return [str(Period(start, length)) for start in starts.tolist()]


def _notes(argument: str, origins: list[str], zeros: Mask, missing: Mask) -> list[str]:
    cause = f"{argument}: chainladder does not tell a zero from a missing amount."
    notes = []
    if count := int(zeros.sum()):
        notes.append(f"{cause} {count} empty cell(s) before an origin's first amount count as 0.")
    if count := int(missing.sum()):
        text = f"{count} empty cell(s) count as missing. Give a DataFrame if they are zeros."
        subject = [argument, *(origins[i] for i in np.flatnonzero(missing.any(axis=1)))]
        notes.append(warning("empty-cells-as-missing", f"{cause} {text}", subject))
    return notes
