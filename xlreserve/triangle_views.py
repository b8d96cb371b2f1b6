"""A Triangle as tables and as a chart, for the Python interface."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from xlreserve.sheet.notebook import chart_axes, format_ticks
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, Mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ORIGINS, _MOST_AGES = 40, 16
_MOST_IN_LEGEND = 15
_LEFT_OUT = "..."


class TriangleView(NamedTuple):
    """The parts of a Triangle that are displayed."""

    origins: tuple[str, ...]
    ages: tuple[str, ...]
    cumulative: Floats
    missing: Mask
    exposure: Floats | None
    measure: str
    incurred: "TriangleView | None"


def amounts_table(triangle: TriangleView) -> Table:
    """Every cumulative amount, and the exposure if there is one."""
    columns = {"Origin": Kind.TEXT, **dict.fromkeys(triangle.ages, Kind.AMOUNT)}
    amounts = triangle.cumulative
    if triangle.exposure is not None:
        columns["Exposure"] = Kind.AMOUNT
        amounts = np.column_stack([amounts, triangle.exposure])
    rows = [
        [origin, *(None if math.isnan(amount) else amount for amount in row)]
        for origin, row in zip(triangle.origins, amounts.tolist(), strict=True)
    ]
    return Table(f"Cumulative {triangle.measure}", columns, rows)


def shown_parts(triangle: TriangleView) -> list[str | Table]:
    """What a notebook shows: the triangle's size, its amounts and any incurred amounts."""
    parts: list[str | Table] = [
        "Triangle of {} origins and {} ages".format(*triangle.cumulative.shape)
    ]
    parts.append(_shortened(triangle, triangle.measure))
    if triangle.incurred is not None:
        parts.append(_shortened(triangle.incurred, "incurred"))
    return parts


def plot_development(triangle: TriangleView, ax: "Axes | None") -> "Axes":
    ax = chart_axes(ax)
    from matplotlib import colormaps

    origins, ages = triangle.cumulative.shape
    colours = colormaps["viridis"](np.linspace(0.9, 0, origins))
    in_legend = _spread(origins, _MOST_IN_LEGEND)
    for place, (origin, colour) in enumerate(zip(triangle.origins, colours, strict=True)):
        name = origin if place in in_legend else None
        ax.plot(triangle.cumulative[place], color=colour, marker="o", markersize=3, label=name)
        if triangle.incurred is not None:
            dashes = triangle.incurred.cumulative[place]
            ax.plot(dashes, color=colour, linestyle="--", linewidth=1, marker="x", markersize=3)
    ticks = range(0, ages, math.ceil(ages / 12))
    ax.set_xticks(ticks, [triangle.ages[tick] for tick in ticks])
    incurred = "" if triangle.incurred is None else ", and incurred (dashed)"
    ax.set(title=f"Cumulative {triangle.measure}{incurred}", xlabel="Age")
    format_ticks(ax.yaxis)
    ax.legend(title="Origin", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _spread(count: int, most: int) -> range:
    """Evenly spaced places, no more than `most`, which include the last."""
    return range(count - 1, -1, -math.ceil(count / most))


def _shortened(triangle: TriangleView, measure: str) -> Table:
    """The amounts without the middle of a large triangle. Missing cells are marked."""
    table = amounts_table(triangle)
    rows: list[list[Entry]] = [list(row) for row in table.rows]
    for origin, age in np.argwhere(triangle.missing):
        rows[origin][age + 1] = "missing"
    columns = list(table.columns.items())
    if len(triangle.ages) > _MOST_AGES:
        middle = slice(_MOST_AGES - 4, -4)
        columns[middle] = [(_LEFT_OUT, Kind.TEXT)]
        for row in rows:
            row[middle] = [_LEFT_OUT]
    if len(rows) > _MOST_ORIGINS:
        rows[10:-10] = [[_LEFT_OUT] * len(columns)]
    return Table(f"Cumulative {measure}", dict(columns), rows)
