"""A fitted model as tables and as a chart, for the Python interface."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from xlreserve.errors import XlreserveError, capitalised
from xlreserve.fitting import summaries
from xlreserve.fitting.projection import Projection
from xlreserve.sheet.formats import format_for
from xlreserve.sheet.notebook import chart_axes, format_ticks
from xlreserve.sheet.tables import Kind, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95, 0.995)
_BARS = 40
_INK, _INSIDE, _OUTSIDE, _ACCENT = "#1F3864", "#8FAADC", "#D9D9D9", "#D55E00"


def shown_parts(projection: Projection, warnings: Sequence[str]) -> list[str | Table]:
    """What a notebook shows: the basis, the warnings, the reserves and a few percentiles."""
    heading = f"Result of {projection.model.name}. {projection.stated_basis}"
    tables = [_table_or_reason(make, projection) for make in (summaries.reserves, _percentiles)]
    return [heading, *warnings, *tables]


def _table_or_reason(make: Callable[[Projection], Table], projection: Projection) -> Table | str:
    try:
        return make(projection)
    except XlreserveError as refusal:
        return str(refusal)


def _percentiles(projection: Projection) -> Table:
    levels = [level for level in _SHOWN_LEVELS if projection.resolves(level)]
    amounts = projection.distribution.quantile(levels).tolist()
    return Table.from_columns(
        f"Percentiles of the {projection.subject}",
        {"Level": (Kind.PERCENT, levels), "Percentile": (projection.view.kind, amounts)},
    )


def plot_distribution(projection: Projection, ax: "Axes | None") -> "Axes":
    """Draw a histogram from the 1st percentile to the highest level shown."""
    distribution, kind, best = (
        projection.distribution,
        projection.view.kind,
        projection.best_estimate,
    )
    top = next(level for level in (0.995, 0.99, 0.95) if projection.resolves(level))
    first, low, high, last = distribution.quantile([0.01, 0.05, 0.95, top]).tolist()
    text = format_for(kind, best, [first, last]).text
    ax = chart_axes(ax)
    if last > first:
        edges = np.linspace(first, last, _BARS + 1)
        chances = np.diff(distribution.cdf(edges))
        ax.stairs(chances, edges, fill=True, color=_OUTSIDE)
        inside = np.clip(edges, low, high)
        name = f"90% range: {text(low)} to {text(high)}"
        ax.stairs(chances, inside, fill=True, color=_INSIDE, label=name)
        ax.axvline(last, color=_ACCENT, linestyle="--", label=f"{top:.1%} level: {text(last)}")
    ax.axvline(best, color=_INK, label=f"Best estimate: {text(best)}")
    ax.set_title(f"{capitalised(projection.subject)} by {projection.model.name}")
    ax.set(xlabel=projection.stated_basis, ylabel="Chance of each step")
    ax.xaxis.label.set_wrap(True)
    ax.locator_params(axis="x", nbins=6)
    format_ticks(ax.xaxis, kind)
    format_ticks(ax.yaxis, Kind.PERCENT)
    ax.margins(y=0.3)
    ax.legend(loc="upper right", framealpha=1)
    return ax
