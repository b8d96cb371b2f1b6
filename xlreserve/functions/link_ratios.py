"""LINKRATIOS, for looking at a triangle before trusting a model of it."""

from collections.abc import Callable

import numpy as np

from xlreserve.fitting.pipeline import read_with_settings
from xlreserve.functions.arguments import OptionsArg, TriangleArg
from xlreserve.functions.declaration import Example, worksheet_function
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.chainladder.link_ratios import ALPHAS, Averaging
from xlreserve.sheet.options import parse_options
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

TOPIC = "Triangles"


@worksheet_function(
    TOPIC, Example("=LINKRATIOS(taylor_ashe)", "3.4906", ("Volume-weighted", "1-2")), [Averaging]
)
def LINKRATIOS(triangle: TriangleArg, options: OptionsArg = None) -> Table:
    """A table of each origin's link ratios, with their averages beneath.

    All ratios are shown; `window` and `exclude` decide which are averaged. A ratio from 0 is shown
    as n/a, and counts in the volume-weighted average only. With `average`, `drop_high` or
    `drop_low`, a last row, Selected, has the factors that the chain ladder takes with them.
    """
    data, selection = read_with_settings("LINKRATIOS", Averaging, triangle, None, options)
    used = selection.used_ratios(data)
    before, after = data.cumulative[:, :-1], data.cumulative[:, 1:]
    ratios = after / np.where(before == 0, np.nan, before)
    rows: list[list[Entry]] = [
        [origin, *("n/a" if flag else _entry(x) for x, flag in zip(row, zeros, strict=True))]
        for origin, row, zeros in zip(
            data.origins, ratios, (before == 0) & ~np.isnan(after), strict=True
        )
    ]
    rows.append(["Volume-weighted", *_weighted_averages(data, used, "volume")])
    columns = [np.sort(c[k & ~np.isnan(c)]) for c, k in zip(ratios.T, used.T, strict=True)]
    for name, average in _AVERAGES.items():
        rows.append([name, *(_entry(average(c)) if len(c) else None for c in columns)])
    if parse_options(options).keys() & {"average", "drop_high", "drop_low"}:
        kept = used & ~selection.dropped_ratios(data)
        rows.append(["Selected", *_weighted_averages(data, kept, selection.average)])
    steps = dict.fromkeys(link_ratios.step_names(data), Kind.FACTOR)
    return Table("Link ratios", {"Origin": Kind.TEXT, **steps}, rows)


def _weighted_averages(triangle: Triangle, used: Mask, average: str) -> list[Entry]:
    before, after = link_ratios.weighted_sums(triangle, used, ALPHAS[average])
    return [_entry(each) for each in after / np.where(before, before, np.nan)]


def _entry(value: float) -> Entry:
    return None if np.isnan(value) else value


def _without_extremes(ordered: Floats) -> float:
    return float(ordered[1:-1].mean()) if len(ordered) > 2 else np.nan


def _geometric_mean(ordered: Floats) -> float:
    return float(np.exp(np.log(ordered).mean())) if ordered[0] > 0 else np.nan


_AVERAGES: dict[str, Callable[[Floats], float]] = {
    "Simple": np.mean,
    "Excluding high and low": _without_extremes,
    "Median": np.median,
    "Geometric": _geometric_mean,
}
