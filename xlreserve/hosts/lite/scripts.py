"""Simulate and Review as Lite scripts. Each reads the open workbook, and writes a new one."""

import base64
import re
from contextlib import suppress
from datetime import datetime, timedelta
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any

from xlreserve.errors import InputError, XlreserveError
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.report.notes import with_notes_sheet
from xlreserve.report.workbook import write_workbook
from xlreserve.runs import find_run
from xlreserve.runs.from_files import references_in
from xlreserve.runs.request import Request, Run
from xlreserve.sheet.addressed import AddressedRows
from xlreserve.sheet.cells import EXCEL_EPOCH, Cell, CellError, label
from xlreserve.sheet.options import parse_options

FILES = Path("/data")
"""What Lite lists under Files, Import/Export."""
_ERROR = re.compile(r"#N/A|#[A-Z][A-Z/0_]+[!?]")


async def run(name: str, book: Any) -> None:
    """Make a run on the open workbook. Whatever it prints goes to Lite's Output pane."""
    try:
        path = _write(find_run(name), book)
    except XlreserveError as error:
        print(f"Nothing was written. {error}")
        return
    print(f"Wrote {path.name}. If it does not open, download it in Lite's menu, under Files.")
    # xlwings cannot open a workbook in Lite. Office's own interface can, if it is within reach.
    with suppress(Exception):
        await import_module("js").Excel.createWorkbook(base64.b64encode(path.read_bytes()).decode())


def _write(run: Run, book: Any) -> Path:
    settings = _Settings(run, book)
    earlier = FILES / settings["earlier"] if settings["earlier"] else None
    if earlier and not earlier.is_file():
        raise InputError(f"Import {earlier.name} first, in Lite's menu under Files.")
    report = run.build(_request(run, book, settings, earlier))
    paths = (FILES / f"{run.name}-{number}.xlsx" for number in count(1))
    path = next(path for path in paths if not path.exists())
    of_saving = write_workbook(with_notes_sheet(report), path, earlier=earlier)
    for remark in (*report.failures, *of_saving):
        print(remark)
    return path


class _Settings:
    """A run's settings, each the cell with a defined name such as `review_options`, if any."""

    def __init__(self, run: Run, book: Any) -> None:
        self.names, self._prefix = {x.name.lower(): x for x in book.names}, f"{run.name}_"

    def __contains__(self, key: str) -> bool:
        return self._prefix + key in self.names

    def __getitem__(self, key: str) -> str:
        name = self.names.get(self._prefix + key)
        return label(_rows(name.refers_to_range)[0][0]) if name else ""


def _request(run: Run, book: Any, settings: _Settings, earlier: Path | None) -> Request:
    def cells(reference: str, home: str) -> AddressedRows:
        sheet, _, address = reference.removeprefix("=").rpartition("!")
        try:
            if reference.lower() in settings.names:
                return _rows(settings.names[reference.lower()].refers_to_range)
            return _rows(book.sheets[sheet.strip("'").replace("''", "'") or home].range(address))
        except Exception:  # xlwings has no one error for a range that is not there.
            raise InputError(
                f"'{reference}' is not a range in this workbook. Give a defined name, or an "
                "address with its sheet, such as Paid!A1:K11."
            ) from None

    first = run.inputs[0]
    inputs = {x.name: cells(settings[x.name], "") for x in run.inputs if settings[x.name]}
    if first.name not in settings:
        inputs[first.name] = _rows(book.selection)
    if first.name not in inputs and not earlier:
        raise InputError(f"Give the range of {first.prompt}.")
    table = inputs.get(first.name, AddressedRows())
    texts = references_in(first, table) if table else []
    places = (f"{key}: {x.span(0, 0, len(x) - 1, len(x[0]) - 1)}" for key, x in inputs.items())
    return Request(
        inputs,
        settings["model"] or None,
        parse_options(settings["options"]),
        "; ".join([book.name, *places]),
        {text: cells(text, table.sheet or "") for text in texts},
        earlier=read_snapshots(earlier) if earlier else (),
        remembers=first.name in inputs,
    )


def _rows(cells: Any) -> AddressedRows:
    """The rows of a range, with errors as text, which xlwings would otherwise turn into blanks."""
    values = cells.options(ndim=2, err_to_str=True).value
    rows = ([_cell(value) for value in row] for row in values)
    return AddressedRows(rows, cells.sheet.name, cells.row, cells.column)


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime):
        return (value - EXCEL_EPOCH) / timedelta(days=1)
    if isinstance(value, str):
        return CellError(value) if _ERROR.fullmatch(value) else value
    return value if value is None or isinstance(value, bool) else float(value)
