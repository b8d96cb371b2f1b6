"""Charts that draw on a sheet's own cells, and so move with the selections."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from xlreserve.report.native_charts import dress
from xlreserve.report.pages import ROW, pixels
from xlreserve.report.styles import SERIES_COLOURS
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas
from xlreserve.reviewing.sheets.renderer import SheetRenderer

CHART_ROWS = 13


@dataclass(frozen=True)
class ChartSeries:
    name: str
    labels: tuple[int, int, int, int]
    values: tuple[int, int, int, int]


@dataclass(frozen=True)
class LiveChart:
    kind: str
    """The kind: `line`, `column` or `scatter`. Of several lines, the first is the heaviest."""
    title: str
    series: Sequence[ChartSeries]
    y_format: str
    x_format: str | None = None


def add_charts(canvas: Canvas, charts: Callable[[], Sequence[LiveChart]]) -> None:
    """Put charts side by side across the page.

    They are asked for once all the tables have their places.
    """
    row = canvas.space("charts", CHART_ROWS)

    def draw(renderer: SheetRenderer) -> None:
        shown = charts()
        canvas.charts = len(shown)
        width = pixels([canvas.widths[0], *[canvas.widths[1]] * (PAGE_COLUMNS - 1)]) // max(
            len(shown), 1
        )
        for place, each in enumerate(shown):
            chart = _native(renderer, each)
            chart.set_size({"width": width - 8, "height": CHART_ROWS * ROW})
            renderer.sheet.insert_chart(row, 0, chart, {"x_offset": place * width, "y_offset": 2})

    canvas.extras.append(draw)


def _native(renderer: SheetRenderer, live: LiveChart) -> Any:
    kind = {"type": live.kind} | ({"subtype": "straight"} if live.kind == "scatter" else {})
    chart, sheet = renderer.workbook.add_chart(kind), renderer.sheet.name
    for place, each in enumerate(live.series):
        colour = SERIES_COLOURS[place]
        look: dict[str, object] = {"line": {"color": colour, "width": 1.25 if place else 2.5}}
        if live.kind == "column":
            look = {"fill": {"color": colour}, "gap": 80}
        cells = {"categories": [sheet, *each.labels], "values": [sheet, *each.values]}
        chart.add_series({"name": each.name, **cells, **look})
    dress(chart, live.title, live.y_format, len(live.series) > 1, live.x_format)
    return chart
