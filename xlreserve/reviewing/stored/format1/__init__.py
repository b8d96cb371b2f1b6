"""Reading the sheets that version 0.2.0 wrote, which are known only by their words."""

import re
from itertools import takewhile

from xlreserve.reviewing.stored import marks
from xlreserve.reviewing.stored.format1.line import LinePage
from xlreserve.reviewing.stored.format1.page import Format1Page
from xlreserve.reviewing.stored.records import BOARD, LINE, EarlierSheet, ReviewRecord
from xlreserve.sheet.cells import label
from xlreserve.sheet.options import parse_options
from xlreserve.sheet.snapshot import SheetSnapshot

_RISK, _HOW_TO_READ = "Risk adjustment", "How to read this page"
_ON_THE_BOARD = (
    "Best estimate", "Booked", "Chance booked is enough", "Discount", _RISK, "One-year capital",
    "Cost-of-capital margin", "Prior-year movement", "Ceded",
)  # fmt: skip


def read(sheet: SheetSnapshot) -> EarlierSheet:
    kind = marks.kind_in_format_1(sheet) or ""
    if kind == LINE:
        return LinePage(sheet).found
    page = Format1Page(sheet, kind)
    words = " ".join(page.labels)
    if kind == BOARD:
        given = re.search(r"correlation between lines of (-?\d+(?:\.\d+)?)\.(?:\s|$)", words)
        page.found.record = ReviewRecord({}, correlation=given and float(given[1]))
        _take_board(page)
    else:
        if options := re.search(r"Options: (.*?)\. xlreserve \d", words):
            given_options = parse_options(None if options[1] == "none" else options[1])
            page.found.record = ReviewRecord(given_options)
        page.ours |= {(i, page.left) for i in range(len(page.labels))}
    page.take_rest()
    return page.found


def _take_board(page: Format1Page) -> None:
    tops = [i for i, text in enumerate(page.labels) if text == "Line"]
    for top in tops:
        _take_total(page, top)
    paragraphs = list(filter(page.is_prose, range(min(tops, default=0))))
    for title in (i for i, text in enumerate(page.labels) if text == _HOW_TO_READ):
        paragraphs += [title, *takewhile(page.is_prose, range(title + 1, len(page.labels)))]
    page.ours |= {(i, page.left) for i in paragraphs}
    for row in page.sheet.values:
        for j in (j for j, cell in enumerate(row) if label(cell).startswith("Chart data")):
            page.ours |= {(i, k) for i in range(len(page.labels)) for k in range(j, len(row))}


def _take_total(page: Format1Page, top: int) -> None:
    """Take in a table of lines, and the share of their risk adjustments left by diversification."""
    basis = page.labels[top - 1].split(" ")[0].lower()
    basis = basis if basis in ("gross", "net") else ""
    end = next((i for i in range(top, len(page.labels)) if not page.labels[i]), top)
    rows = {page.labels[i]: i for i in range(top + 1, end)}
    headings = {re.sub(r" at [\d.]+%$", "", text): j for j, text in page.headings(top).items()}
    columns = {text: j for text, j in headings.items() if text in _ON_THE_BOARD}
    page.claim(f"board {basis}".strip(), {"": top, **rows}, columns)
    page.ours.add((top - 1, page.left))
    if _RISK in columns and {"Diversification", "Total"} <= rows.keys():
        saved, left = (page.cell((rows[x], columns[_RISK])) for x in ("Diversification", "Total"))
        if isinstance(saved, float) and isinstance(left, float) and left != saved:
            page.found.shown_totals[basis] = left / (left - saved)
