"""The user's own sheets, brought from an earlier workbook into a new one."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from xlreserve.errors import InputError
from xlreserve.reading.files.opening import opened
from xlreserve.reading.files.xlsx import Xlsx
from xlreserve.report.carried.formulas import Relocated
from xlreserve.report.carried.grafting import Graft
from xlreserve.report.carried.package import BOOK, SPREADSHEET, Package
from xlreserve.report.carried.redrawing import redraw


def carry_sheets(
    earlier: Path, new: Path, names: Sequence[str], relocated: Relocated | None
) -> list[str]:
    """Append the named sheets of `earlier` to `new`, with the user's names and chart sheets.

    `relocated` is given each formula and the name of its sheet, which is empty for a name of the
    whole workbook. Where it gives None, a cell keeps its value. The result is a sentence for each
    thing that could not be carried.
    """
    package, said = Package(new), []
    with opened(earlier) as book, TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if absent := [name for name in names if name not in book.sheets]:
            raise InputError(f"{earlier.name} no longer has the sheet '{absent[0]}'. Run it again.")
        old = Package(earlier) if isinstance(book, Xlsx) else None
        if old is None or old.tree(BOOK).get("xmlns") != SPREADSHEET:
            said = redraw(book, names, redrawn := Path(folder, "earlier.xlsx"))
            old = Package(redrawn)
        said += Graft(old, package, names, relocated).carry()
    package.save(new)
    return said
