"""Charts that several runs share."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from xlreserve.distributions import Distribution
from xlreserve.distributions.levels import level_headings
from xlreserve.errors import capitalised
from xlreserve.report.exhibits import Chart, Series
from xlreserve.report.styles import INK
from xlreserve.sheet.tables import Kind, Table
from xlreserve.support.arrays import Floats

_BANDS = 40
RANGE_LEVELS = (0.05, 0.25, 0.75, 0.95, 0.995)
_RANGE_COLOURS = ("#A9BCDD", INK, "#6F8FC4", "#F2C5A0")
_LEVELS = np.array([NormalDist().cdf(z) for z in np.linspace(-2.575, 2.575, 61)])
"""Levels from 0.5% to 99.5%, closer together in the tails, where the curve bends."""


def distribution_charts(
    distribution: Distribution, subject: str, marks: Mapping[str, float], kind: Kind = Kind.AMOUNT
) -> list[Chart]:
    """Chart the shape and the cumulative probability, with a dashed line at each mark.

    A certain amount has no charts. A Sample needs 200 trials.
    """
    curve = Series("Distribution", distribution.quantile(_LEVELS), _LEVELS)
    low, high = float(curve.x[0]), float(curve.x[-1])
    if high <= low:
        return []
    edges = np.linspace(low, high, _BANDS + 1)
    shares = np.diff(distribution.cdf(edges))
    shape = Series("Distribution", (edges[:-1] + edges[1:]) / 2, shares)

    def marked(series: Series, top: float) -> list[Series]:
        return [series, *(Series(name, [x, x], [0, top], "dashed") for name, x in marks.items())]

    title = capitalised(subject)
    return [
        Chart(
            f"Distribution of the {subject}",
            title,
            f"Chance in each of {_BANDS} bands",
            marked(shape, float(shares.max())),
            kind,
            Kind.PERCENT,
        ),
        Chart(
            "Chance that an amount is enough",
            title,
            "Cumulative probability",
            marked(curve, 1.0),
            kind,
            Kind.PERCENT,
            y_range=(0, 1),
        ),
    ]


def ranges_chart(title: str, subject: str, ranges: Mapping[str, Floats]) -> Chart:
    """A bar for each name, through its percentiles at RANGE_LEVELS."""
    names, edges = list(ranges), np.array(list(ranges.values())).T
    # The axis follows the typical range, so that one wild tail does not squash the rest.
    reach = 1.5 * float(np.median(edges[-1] - edges[0]))
    low = max(edges[0].min(), np.median(edges[0]) - reach)
    high = min(edges[-1].max(), np.median(edges[-1]) + reach)
    bands = [" to ".join(pair) for pair in pairwise(level_headings(RANGE_LEVELS))]
    looks = list(zip(bands, _RANGE_COLOURS, strict=True))
    series = []
    # Bars stack outwards from zero, on each side apart.
    for side, order in ((edges.clip(min=0), looks), (edges.clip(max=0)[::-1], looks[::-1])):
        if side.any():
            lengths = np.diff(side, axis=0, prepend=0)
            series += [
                Series(band, names, length, "bars", colour)
                for (band, colour), length in zip([(" ", None), *order], lengths, strict=True)
            ]
    span = (float(low), float(high))
    axis = capitalised(subject)
    return Chart(title, "", axis, series, y_kind=Kind.AMOUNT, y_range=span, rows=len(names) + 6)


def columns_chart(
    table: Table, headings: Sequence[str], y_title: str = "Amount", title: str | None = None
) -> Chart:
    """A chart of these columns of a table against its first, without any Total row."""
    first = next(iter(table.columns))
    shown = slice(-1 if table.rows[-1][0] == "Total" else None)
    labels = [str(name) for name in table.column(first)[shown]]
    series = [
        Series(heading, labels, np.array(table.column(heading)[shown], float), "columns")
        for heading in headings
    ]
    return Chart(title or table.title, first, y_title, series, y_kind=table.columns[headings[0]])
