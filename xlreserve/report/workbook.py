"""The one writer of results workbooks."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from xlreserve.errors import InputError
from xlreserve.notes import warning
from xlreserve.report.exhibits import Report
from xlreserve.report.quick_sheet import add_sheet
from xlreserve.report.sheet_writer import SheetWriter
from xlreserve.report.styles import Styles
from xlreserve.simulation import checkpoint
from xlreserve.support.saving import is_review, is_same_file, keep_copy, saving


def write_workbook(
    report: Report, path: Path, overwrite: bool = False, earlier: Path | None = None
) -> list[str]:
    """Write the report, with the user's own sheets of the `earlier` workbook, which may be `path`.

    A review that it replaces is first copied. The result is what the user must be told: a warning
    for each thing that could not be carried, and where the copy is.
    """
    own = report.own_sheets if earlier else ()
    names = list(sheet_names((sheet.name for sheet in report.sheets), own))
    for sheet in report.sheets:
        if sheet.draw and sheet.name.lower() in map(str.lower, own):  # formulas hold its name
            raise InputError(
                f"Your sheet '{sheet.name}' has the name of one that this run writes. Rename yours."
            )
    said: list[str] = []
    with saving(path, overwrite) as scratch:
        with _workbook(scratch) as (workbook, styles):
            for done, (sheet, name) in enumerate(zip(report.sheets, names, strict=True)):
                checkpoint("Writing", done, len(names))
                worksheet = add_sheet(workbook, name)
                if sheet.draw:
                    sheet.draw(workbook, worksheet, styles)
                else:
                    SheetWriter(workbook, worksheet, styles, sheet).write()
        if earlier:
            from xlreserve.report.carried import carry_sheets  # few runs need its readers

            losses = carry_sheets(earlier, scratch, own, report.relocated)
            said += [warning("sheet-not-fully-carried", text) for text in losses]
        if overwrite and (is_review(path) or (earlier and is_same_file(earlier, path))):
            said.append(f"The review that was in {path.name} is kept as {keep_copy(path)}.")
    return said


@contextmanager
def new_workbook(path: Path, overwrite: bool = False) -> Iterator[tuple[Any, Styles]]:
    """An xlsxwriter workbook and its styles. It reaches `path` only when it is whole."""
    with saving(path, overwrite) as scratch, _workbook(scratch) as made:
        yield made


@contextmanager
def _workbook(path: Path) -> Iterator[tuple[Any, Styles]]:
    with TemporaryDirectory(ignore_cleanup_errors=True) as parts:
        literal = {"strings_to_formulas": False, "strings_to_urls": False}
        workbook = xlsxwriter.Workbook(path, {**literal, "tmpdir": parts})
        yield workbook, Styles(workbook)
        # By this name the add-in tells our charts from the user's, when it refreshes a sheet.
        for number, chart in enumerate(workbook.charts, 1):
            chart.chart_name = f"xlreserve {number}"
        try:
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None


def sheet_names(wanted: Iterable[str], others: Iterable[str] = ()) -> Iterator[str]:
    """Names that Excel accepts, and that differ in more than case from each other and `others`."""
    taken = {"history", *map(str.lower, others)}
    for given in wanted:
        stem = (
            _cut_to_length(re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", given), 31).strip(" '")
            or "Results"
        )
        name, copy = stem, 1
        while name.lower() in taken:
            copy += 1
            name = f"{_cut_to_length(stem, 24)} ({copy})"
        taken.add(name.lower())
        yield name


def _cut_to_length(text: str, length: int) -> str:
    """Excel counts in UTF-16 units, of which an emoji takes two."""
    return text.encode("utf-16-le", "ignore")[: 2 * length].decode("utf-16-le", "ignore")
