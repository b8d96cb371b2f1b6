"""How a review's sheet falls on upright paper."""

from itertools import pairwise
from typing import Any

from xlreserve.report.pages import ROW, breaks_between, pixels
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas
from xlreserve.reviewing.stored.marks import KEY_ROW
from xlreserve.sheet.references import column_letters, on_sheet

_PAPER_WIDTH, _PAPER_HEIGHT = 690, 925
"""The pixels that both Letter and A4 hold, allowing that columns print wider than on screen."""
_LEAST_SQUEEZE = 0.9
"""A sheet is shrunk this far, rather than leave a few rows over for a second page."""


def set_up_printing(canvas: Canvas, sheet: Any) -> None:
    """Later ages of a wide table follow on a page of their own."""
    scale = min(
        _PAPER_WIDTH / pixels([canvas.widths[0], *[canvas.widths[1]] * (PAGE_COLUMNS - 1)]), 1
    )
    edges = [0, *(end for gap in canvas.unprinted for end in (gap.start, gap.stop)), canvas.row]
    parts = [range(start, stop) for start, stop in pairwise(edges)][::2]
    parts = [part for part in parts if part]
    heights = [ROW * canvas.heights.get(row, 1) * (row != KEY_ROW) for row in range(canvas.row)]
    whole = sum(heights[row] for part in parts for row in part)
    if _LEAST_SQUEEZE * scale * whole < _PAPER_HEIGHT < scale * whole:
        scale = _PAPER_HEIGHT / whole
    areas, breaks = [], []
    for part in parts:
        starts = [0, *(row - part.start for row in canvas.starts if row in part[1:])]
        rows = heights[part.start : part.stop]
        breaks += [
            part.start + row for row in breaks_between(starts, rows, int(_PAPER_HEIGHT / scale) + 1)
        ]
        areas.append((part.start, 0, part.stop - 1, PAGE_COLUMNS - 1))
        if wide := [
            x for x in canvas.grids if x.top in part and not x.left and x.right > PAGE_COLUMNS
        ]:
            areas.append(
                (wide[0].top - 2, PAGE_COLUMNS, wide[-1].end - 1, max(x.right for x in wide) - 1)
            )
            sheet.repeat_columns(0)
    # xlsxwriter's print_area takes one range only.
    sheet.print_area_range = ",".join(
        on_sheet(
            canvas.name, f"${column_letters(left)}${top + 1}:${column_letters(right)}${bottom + 1}"
        )
        for top, left, bottom, right in areas
    )
    sheet.set_print_scale(max(int(100 * scale), 10))
    sheet.set_h_pagebreaks(breaks)
    sheet.hide_gridlines(2)
    sheet.set_margins(0.4, 0.4, 0.55, 0.7)
    sheet.set_footer("&L&10&A&C&10xlreserve&R&10Page &P of &N")
