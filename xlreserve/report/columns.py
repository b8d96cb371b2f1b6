"""How wide a sheet's columns are, in characters, and how many lines a text takes in them."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from xlreserve.report import pages
from xlreserve.report.exhibits import Block, Facts
from xlreserve.report.formats import facts_texts
from xlreserve.report.pages import pixels
from xlreserve.sheet.formats import table_texts
from xlreserve.sheet.tables import Entry, Kind, Table

_FEWEST_COLUMNS = 6
_LEAST, _LEAST_FOR_LABELS, _LEAST_FOR_PROSE, _MOST = 6, 14, 20, 48
_LETTER = 0.88
"""A letter's usual width. Widths are counted in digits."""
_MEASURED_ROWS = 500


def column_widths(blocks: Sequence[Block]) -> list[int]:
    """The widths of a sheet's columns.

    Figures get what they need, text gets as much as a page has room for, and the rest fills the
    page.
    """
    count = max([_FEWEST_COLUMNS, *(len(b.columns) for b in blocks if isinstance(b, Table))])
    needed, wanted = [_LEAST] * count, [_LEAST] * count
    demands = [demand for block in blocks for demand in _width_demands(block, count)]
    for columns, need, want in sorted(demands, key=lambda demand: len(demand[0])):
        for widths, least in ((needed, need), (wanted, max(need, want))):
            while sum(widths[column] for column in columns) < least:
                widths[min(columns, key=widths.__getitem__)] += 1
    extra = [max(want - need, 0) for want, need in zip(wanted, needed, strict=True)]
    is_upright = pixels(needed) <= pages.WIDEST_PORTRAIT
    limit = pages.ROOMY_PORTRAIT if is_upright else pages.ROOMY_LANDSCAPE
    share = min(max(limit - pixels(needed), 0) / 7 / max(sum(extra), 1), 1)
    widths = [need + math.floor(share * more) for need, more in zip(needed, extra, strict=True)]
    while pixels(widths) < (pages.NARROWEST if is_upright else 0.95 * limit):
        widths[widths.index(min(widths))] += 1
    return widths


def _width_demands(block: Block, count: int) -> Iterator[tuple[range, float, float]]:
    """Each run of columns, the width that it needs, and the width at which nothing in it wraps."""
    if isinstance(block, Facts) and block.items:
        # A name stands in the first two columns, and its figure in the third.
        names = _text_width([name for name, _, _ in block.items])
        yield range(2), min(names, _LEAST_FOR_PROSE), min(names, _MOST)
        if block.are_figures:
            yield range(2, 3), _figure_width(facts_texts(block)), 0
    if isinstance(block, Table):
        rows = table_texts(_longest_rows(block))
        for column, (heading, kind) in enumerate(block.columns.items()):
            texts = [row[column] for row in rows]
            columns = range(column, count if runs_to_margin(block, column) else column + 1)
            word = min(_text_width(heading.split()), _LEAST_FOR_PROSE)
            yield columns, word + 0.5, max(word + 2, min(len(heading) / 2 + 3, _LEAST_FOR_LABELS))
            if kind is Kind.TEXT:
                least = _LEAST_FOR_PROSE if column else _LEAST_FOR_LABELS
                width = _text_width(texts) + bool(column)  # the indent
                yield columns, min(width, least), min(width, _MOST)
            else:
                yield columns, _figure_width(texts), _figure_width(texts) + 2


def _text_width(texts: Sequence[str]) -> float:
    return max((len(text) + 0.5 for text in texts), default=0)


def _figure_width(texts: Sequence[str]) -> float:
    """The width for these figures, with room to spare, as Excel shows #### if one is too wide."""
    sizes = (len(x) + 0.5 * (x.count("%") - x.count(",") - x.count(".")) for x in texts)
    return max(sizes, default=0) + 1


def runs_to_margin(table: Table, column: int) -> bool:
    """Text at the end of a row spreads over any columns that its table does not use."""
    return column == len(table.columns) - 1 and [*table.columns.values()][-1] is Kind.TEXT


def lines_taken(text: Entry, width: float) -> int:
    if not isinstance(text, str) or len(text) < width:
        return 1
    # Letters are narrower than the digits in which widths are counted.
    return len(textwrap.wrap(text, max(math.floor(width / _LETTER) - 1, 1))) or 1


def _longest_rows(table: Table) -> Table:
    """A long table cut down to the rows that hold a column's longest text, or an extreme figure."""
    if len(table.rows) <= _MEASURED_ROWS:
        return table
    places = set()
    for heading in table.columns:
        sizes = [len(x) if isinstance(x, str) else x or 0 for x in table.column(heading)]
        places |= {sizes.index(min(sizes)), sizes.index(max(sizes))}
    return Table(table.title, table.columns, [table.rows[place] for place in places])
