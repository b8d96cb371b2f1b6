"""Turns a Chart into a native Excel chart, with its data on the same sheet."""

import math
from typing import Any

import numpy as np

from xlreserve.report.exhibits import Chart, Series
from xlreserve.report.styles import INK, MUTED, RULE, SERIES_COLOURS, Styles
from xlreserve.sheet.tables import Kind

DATA_ROW = 4
_FONT = {"size": 10, "color": MUTED}
_TYPES = {"columns": {"type": "column"}, "bars": {"type": "bar", "subtype": "stacked"}}
_CROWD, _STEPS = 200, 5
_UNITS = (
    (1e12, ",,,", " (x 1,000,000,000)"),
    (1e9, ",,", " (x 1,000,000)"),
    (1e6, ",", " (x 1,000)"),
)
"""An axis' units are not named as thousands or millions, since the data may be in those already."""


def add_chart(
    workbook: Any, sheet: Any, styles: Styles, chart: Chart, column: int
) -> tuple[Any, int]:
    """Write the chart's data from `column` on, and give the chart and the next free column."""
    style = chart.series[0].style if chart.series else "line"
    native = workbook.add_chart(_TYPES.get(style, {"type": "scatter", "subtype": "straight"}))
    sheet.write_string(DATA_ROW - 1, column, f"Chart data: {chart.title}", styles("data"))
    named = 0
    for series in chart.series:
        columns: list[tuple[str, Any]] = [("x", series.x), (series.name, series.y)]
        for offset, (heading, values) in enumerate(columns):
            sheet.write_string(DATA_ROW, column + offset, heading, styles("data"))
            for row, value in enumerate(values, DATA_ROW + 1):
                if isinstance(value, str):
                    sheet.write_string(row, column + offset, value, styles("data"))
                elif math.isfinite(value):
                    sheet.write_number(row, column + offset, value, styles("data"))
        last = DATA_ROW + max(len(series.y), 1)
        native.add_series(
            {
                "name": [sheet.name, DATA_ROW, column + 1],
                "categories": [sheet.name, DATA_ROW + 1, column, last, column],
                "values": [sheet.name, DATA_ROW + 1, column + 1, last, column + 1],
                **_look(series, SERIES_COLOURS[named % len(SERIES_COLOURS)]),
            }
        )
        named += series.style != "faint"
        column += 2

    native.set_title({"name": _literal_text(chart.title), "name_font": {"size": 12, "color": INK}})
    xs = [] if style in _TYPES else [series.x for series in chart.series]
    steps = 3 if chart.x_format else _STEPS  # such labels may be long
    x_axis = _axis(chart.x_title, chart.x_kind, xs, chart.x_range, False, steps)
    if chart.x_format:
        x_axis |= {"num_format": chart.x_format, "name": _literal_text(chart.x_title)}
    ys = [series.y for series in chart.series]
    y_axis = _axis(chart.y_title, chart.y_kind, ys, chart.y_range, gridlines=True)
    if style == "bars":  # labels run down from the top, and amounts along the foot
        x_axis, y_axis = {**y_axis, "label_position": "high"}, {**x_axis, "reverse": True}
        y_axis["interval_unit"] = 1
    native.set_x_axis(x_axis)
    native.set_y_axis(y_axis)
    legend = {"position": "bottom", "font": _FONT, "delete_series": _unlisted(chart)}
    native.set_legend(legend if named > 1 else {"none": True})
    native.set_chartarea({"border": {"color": RULE}})
    return native, column + 1


def _unlisted(chart: Chart) -> list[int]:
    """What the legend leaves out: faint lines, and bars of a name that it has already."""
    names = [series.name for series in chart.series]
    return [
        place
        for place, series in enumerate(chart.series)
        if series.style == "faint" or (series.style == "bars" and series.name in names[:place])
    ]


def _literal_text(text: str) -> str:
    """Text that the library will not take for a reference to a cell."""
    return f" {text}" if text.startswith("=") else text.replace("!", "")


def _look(series: Series, colour: str) -> dict[str, object]:
    if series.style == "columns":
        return {"fill": {"color": colour}, "gap": 60}
    if series.style == "bars":
        return {"fill": {"color": series.colour} if series.colour else {"none": True}, "gap": 50}
    if series.style == "points":
        is_crowd = len(series.y) > _CROWD  # which would hide a line drawn through it
        paint = {"color": "#A9BCDD" if is_crowd else colour}
        marker = {"type": "circle", "size": 2 if is_crowd else 4, "fill": paint, "border": paint}
        return {"line": {"none": True}, "marker": marker}
    line = {
        "line": {"color": colour, "width": 1.75},
        "dashed": {"color": colour, "width": 1.25, "dash_type": "dash"},
        "faint": {"color": "#BFBFBF", "width": 0.5},
    }[series.style]
    return {"line": line, "marker": {"type": "none"}}


def _axis(
    title: str,
    kind: Kind,
    data: list[Any],
    span: tuple[float, float] | None,
    gridlines: bool,
    steps: int = _STEPS,
) -> dict[str, object]:
    axis: dict[str, object] = {
        "name_font": {**_FONT, "bold": False},
        "num_font": _FONT,
        "line": {"color": RULE},
        "label_position": "low",
        "major_gridlines": {"visible": gridlines, "line": {"color": RULE, "width": 0.5}},
    }
    values = np.concatenate([np.empty(0), *(np.asarray(part, float) for part in data)])
    values = values[np.isfinite(values)]
    low, high = span or ((values.min(), values.max()) if values.size else (0.0, 0.0))
    if high > low:
        step = _round_step((high - low) / steps)
        step = max(math.ceil(step), 1) if kind is Kind.COUNT else step
        # Columns keep Excel's own scale, which starts at zero; a line needs only its own range.
        if span or not gridlines:
            axis["min"] = math.floor(low / step + 1e-9) * step
            axis["max"] = math.ceil(high / step - 1e-9) * step
            axis["major_unit"] = step
        elif -0.01 * high < low < 0:  # too slight to see, and not worth a band below zero
            axis["min"] = 0
        axis["num_format"], unit = _tick_format(kind, max(abs(low), abs(high)), step)
        title += unit
    return {**axis, "name": _literal_text(title)}


def _round_step(least: float) -> float:
    power = 10 ** math.floor(math.log10(least))
    return next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= least * 0.999)


def _tick_format(kind: Kind, size: float, step: float) -> tuple[str, str]:
    """The ticks' number format, and the unit to add to the axis title."""
    if kind is Kind.AMOUNT:
        commas, unit = next(((c, u) for least, c, u in _UNITS if size >= least), ("", ""))
        return f"#,##0{_fraction(step / 1000 ** len(commas))}{commas}", unit
    if kind is Kind.PERCENT:
        return f"0{_fraction(100 * step)}%", ""
    return "General", ""


def _fraction(step: float) -> str:
    # Excel may halve our step on an axis that it scales itself.
    digits = -math.floor(math.log10(step / 2) + 1e-9)
    return "." + "0" * digits if digits > 0 else ""


def dress(
    chart: Any, title: str, y_format: str, has_legend: bool, x_format: str | None = None
) -> None:
    """The look of a chart that draws on a table's own cells. With `x_format`, y is a chance."""
    axis = {"num_font": _FONT, "line": {"color": RULE}}
    grid = {"visible": True, "line": {"color": RULE, "width": 0.5}}
    x_axis = {**axis, "label_position": "low"}
    y_axis = {**axis, "num_format": y_format, "major_gridlines": grid}
    if x_format:
        x_axis, y_axis = {**x_axis, "num_format": x_format}, {**y_axis, "min": 0, "max": 1}
    chart.set_title({"name": title, "name_font": {"size": 12, "color": INK}})
    chart.set_x_axis(x_axis)
    chart.set_y_axis(y_axis)
    chart.set_legend({"position": "bottom", "font": _FONT} if has_legend else {"none": True})
    chart.set_chartarea({"border": {"color": RULE}})
