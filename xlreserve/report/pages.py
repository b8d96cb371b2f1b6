"""How a sheet falls on paper: its scale, its orientation and where its pages break.

Lengths are in pixels at 100%. Each limit holds on both Letter and A4.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

ROW = 19
NARROWEST = 795
"""A sheet this wide fills the page, with its 11-point text printed at about 9.5."""
ROOMY_PORTRAIT, ROOMY_LANDSCAPE = 810, 1110
"""On a sheet wider than these, the text would print at under 9 points."""
WIDEST_PORTRAIT, WIDEST_LANDSCAPE = 865, 1165
"""These widths are for figures that need the room. The text prints at about 8.5 points."""

_PORTRAIT_SHAPE, _LANDSCAPE_SHAPE = 1.32, 0.665
"""Printable height over width, allowing that columns print some 5% wider than on screen."""
_TALLEST_PORTRAIT, _TALLEST_LANDSCAPE = 1140, 805
"""On a page taller than these, the text would print at under 9 points."""
_SMALL_GAP = 1 / 3
"""The share of a page that may be left empty."""


@dataclass(frozen=True)
class Page:
    width: int
    height: int
    tallest: int
    """A sheet no taller than this is shrunk on to one page, rather than leave a few rows over."""


def pixels(widths: Sequence[float]) -> int:
    """The total pixels of columns whose widths are in characters."""
    return sum(round(7 * width) + 5 for width in widths)


def page_for(widths: Sequence[float]) -> Page:
    width = min(max(pixels(widths), NARROWEST), WIDEST_LANDSCAPE)
    if width <= WIDEST_PORTRAIT:
        return Page(width, int(_PORTRAIT_SHAPE * width), _TALLEST_PORTRAIT)
    return Page(width, int(_LANDSCAPE_SHAPE * width), _TALLEST_LANDSCAPE)


def set_up_page(sheet: Any, widths: Sequence[float], last_row: int, one_page: bool = False) -> Page:
    """Print upright if the columns fit, else sideways, else on pages that repeat the first."""
    page = page_for(widths)
    if page.width > WIDEST_PORTRAIT:
        sheet.set_landscape()
    if pixels(widths) > page.width:
        sheet.set_print_scale(85)
        sheet.repeat_columns(0)
    else:
        sheet.fit_to_pages(1, int(one_page))
    sheet.hide_gridlines(2)
    sheet.print_area(0, 0, last_row, len(widths) - 1)
    sheet.set_margins(0.4, 0.4, 0.55, 0.7)
    sheet.set_footer("&L&10&A&C&10xlreserve&R&10Page &P of &N")
    return page


def breaks_between(starts: Sequence[int], rows: Sequence[float], height: int) -> list[int]:
    """The page breaks for fixed tables, given their first rows and the height of every row.

    A page begins at each table that one could hold whole, and that would not fit on the last.
    """
    breaks, used = [], 0.0
    for start, end in pairwise([*starts, len(rows)]):
        whole = sum(rows[start:end])
        if used and used + (height / 2 if whole > height else whole - ROW) > height:
            breaks.append(start)
            used = 0
        for row, tall in enumerate(rows[start:end], start):
            if used + tall > height and row < end - 1:
                breaks.append(row)
                used = 0
            used += tall
    return breaks


@dataclass(eq=False)
class Piece:
    """Rows that stay on one page if any page can hold them."""

    content: Any
    heights: list[int]
    spare_rows: int = 0
    """How many rows it can grow by, if it is of charts."""
    breaks: list[int] = field(default_factory=list)
    """The rows of the piece that begin a page."""


def paginate(pieces: Sequence[Piece], page: Page, used: int) -> list[Piece]:
    """The pieces in their final order, with their breaks. A blank row follows each.

    Tables keep their order. Charts move into the gaps that tables leave, and grow to fill them.
    """
    whole = used + sum(sum(piece.heights) + ROW for piece in pieces) - ROW
    height = max(whole, page.height) if whole <= page.tallest else page.height
    waiting, placed, first_on_page = list(pieces), list[Piece](), 0
    while waiting:
        room = height - used
        piece = _next_to_fit(waiting, placed[first_on_page:], room, height)
        if piece is None:
            piece = waiting[0]
            if placed:
                _grow_charts(placed[first_on_page:], room)
                piece.breaks.append(0)
                used, first_on_page = 0, len(placed)
        for row, tall in enumerate(piece.heights):
            if used + tall > height and row:
                piece.breaks.append(row)
                used, first_on_page = ROW * 2, len(placed)  # room for repeated headings
            used += tall
        used += ROW
        waiting = [other for other in waiting if other is not piece]
        placed.append(piece)
    _grow_charts(placed[first_on_page:], height - used)
    return placed


def _next_to_fit(
    waiting: Sequence[Piece], on_page: Sequence[Piece], room: int, height: int
) -> Piece | None:
    """The next piece or, failing that, the next of the other sort."""
    first = waiting[0]
    other_sort = (piece for piece in waiting if bool(piece.spare_rows) != bool(first.spare_rows))
    gap = room - ROW * sum(piece.spare_rows for piece in on_page)
    saves_charts = not first.spare_rows and gap < _SMALL_GAP * height  # for a later, larger gap
    for piece in [first] if saves_charts else [first, next(other_sort, first)]:
        tall = sum(piece.heights)
        # The last table may run on, as its headings can be repeated.
        may_split = tall > height or (len(waiting) == 1 and tall > height / 2)
        if tall <= room or (may_split and room > _SMALL_GAP * height):
            return piece
    return None


def _grow_charts(pieces: Sequence[Piece], room: int) -> None:
    charts = [piece for piece in pieces if piece.spare_rows]
    for chart in charts:
        share = math.floor((room + ROW) / ROW / len(charts))
        chart.heights += [ROW] * min(share, chart.spare_rows)
