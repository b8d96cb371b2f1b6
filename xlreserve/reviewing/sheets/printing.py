"""The print areas, scale and page breaks of a review's sheet, in portrait."""

from itertools import pairwise
from typing import Any

from xlreserve.report.pages import ROW, breaks_between, pixels
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas
from xlreserve.reviewing.stored.marks import KEY_ROW
from xlreserve.reviewing.stored.records import BOARD
from xlreserve.sheet.references import column_letters, on_sheet

_PAPER_WIDTH, _PAPER_HEIGHT = 690, 915
"""The pixels that both Letter and A4 hold, allowing that cells print larger than on screen."""
_SQUEEZE, _BOARDS_SQUEEZE = 4, 14
"""The points of scale that a sheet may give up, if that saves a page."""


def set_up_printing(canvas: Canvas, sheet: Any) -> None:
    """Set a sheet up to print. Later ages of a wide table follow on a page of their own."""
    edges = [0, *(end for gap in canvas.unprinted for end in (gap.start, gap.stop)), canvas.row]
    parts = list(filter(None, [range(start, stop) for start, stop in pairwise(edges)][::2]))
    width = pixels([canvas.widths[0], *[canvas.widths[1]] * (PAGE_COLUMNS - 1)])
    largest = min(100 * _PAPER_WIDTH // width, 100)
    least = largest - (_BOARDS_SQUEEZE if canvas.kind == BOARD else _SQUEEZE)
    breaks = {scale: _breaks(canvas, parts, scale) for scale in range(largest, least - 1, -1)}
    scale = min(breaks, key=lambda each: len(breaks[each]))
    areas = []
    for part in parts:
        areas.append((part.start, 0, part.stop - 1, PAGE_COLUMNS - 1))
        wide = [x for x in canvas.grids if x.top in part and not x.left and x.right > PAGE_COLUMNS]
        if wide:
            right = max(grid.right for grid in wide)
            areas.append((wide[0].top - 2, PAGE_COLUMNS, wide[-1].end - 1, right - 1))
            sheet.repeat_columns(0)
    # xlsxwriter's print_area takes one range only.
    sheet.print_area_range = ",".join(
        on_sheet(canvas.name, f"{_fixed(top, left)}:{_fixed(bottom, right)}")
        for top, left, bottom, right in areas
    )
    sheet.set_default_row(0.75 * ROW)
    sheet.set_print_scale(scale)
    sheet.set_h_pagebreaks(breaks[scale])
    sheet.hide_gridlines(2)
    sheet.set_margins(0.4, 0.4, 0.55, 0.7)
    sheet.set_footer("&L&10&A&C&10xlreserve&R&10Page &P of &N")


def _fixed(row: int, column: int) -> str:
    return f"${column_letters(column)}${row + 1}"


def _breaks(canvas: Canvas, parts: list[range], scale: int) -> list[int]:
    found = []
    for part in parts:
        starts = [0, *(row - part.start for row in canvas.starts if row in part[1:])]
        heights = [0 if row == KEY_ROW else ROW * canvas.heights.get(row, 1) for row in part]
        rows = breaks_between(starts, heights, 100 * _PAPER_HEIGHT // scale)
        found += [part.start + row for row in rows]
    return found
