"""The example workbook, for the Example button and for workbook/."""

import datetime as dt
from pathlib import Path

from xlreserve.hosts.excel.example import papers, review
from xlreserve.hosts.excel.example.link import link_to_addin
from xlreserve.hosts.excel.example.page import ExampleWorkbook, Formula
from xlreserve.report.workbook import new_workbook


def write_example(path: Path, live: bool) -> list[Formula]:
    """Write the example with stored values, and return the add-in's formulas.

    They are written too if `live` is true.
    """
    with new_workbook(path, overwrite=True) as (workbook, styles):
        workbook.set_properties({"title": "xlreserve examples", "created": dt.datetime(2026, 1, 1)})
        book = ExampleWorkbook(workbook, styles, live)
        for write in (review.start, review.year_end, review.in_cells, *papers.PAPERS):
            write(book)
        for page in book.pages:
            page.finish()
    if live:
        link_to_addin(path, {formula[1:].partition("(")[0] for _, _, formula in book.formulas})
    return book.formulas
