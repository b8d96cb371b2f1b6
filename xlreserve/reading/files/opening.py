"""Open a file according to its content, not its extension."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

from xlreserve.errors import InputError, XlreserveError
from xlreserve.reading.files.text import read_text
from xlreserve.reading.files.workbook import Workbook
from xlreserve.sheet.addressed import AddressedRows

MAX_BYTES = 500_000_000
"""The largest size of a file, and of a workbook once unpacked."""
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _COMPOUND)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def read_sheets(
    path: Path, sheet: str | None, address: str | None, encoding: str | None = None
) -> tuple[list[AddressedRows], list[str]]:
    """The cells asked for, or those of every sheet, and notes of anything assumed."""
    if not is_workbook(path):
        _check_bytes(path, path.stat().st_size)
        if sheet or address:
            raise InputError(f"{path.name} is a text file, so it has no sheets or ranges.")
        rows, notes, _ = read_text(path, encoding)
        return [rows], notes
    if encoding:
        raise InputError(f"encoding is for text files, and {path.name} is a workbook.")
    with opened(path) as book:
        return [book.read(area) for area in book.areas(sheet, address)], []


@contextmanager
def opened(path: Path) -> Iterator[Workbook]:
    """Open a workbook. Any failure while reading it becomes an InputError that names the file."""
    try:
        _check_bytes(path, path.stat().st_size)
        yield _open(path, path.read_bytes())
    except XlreserveError:
        raise
    except Exception as error:  # Each library has its own ways to fail on a damaged file.
        raise InputError(
            f"{path.name} cannot be read as a workbook ({error}). If it has a password or is "
            "damaged, open it in Excel and save a plain copy."
        ) from error


def _open(path: Path, data: bytes) -> Workbook:
    """Open the workbook, importing only its own reader, since not every host has each library."""
    if data.startswith(_COMPOUND):
        from xlreserve.reading.files.xls import Xls

        return Xls(data)
    with ZipFile(path) as archive:
        _check_bytes(path, sum(part.file_size for part in archive.infolist()))
        parts = archive.namelist()
    if "xl/workbook.bin" in parts:
        from xlreserve.reading.files.xlsb import Xlsb

        return Xlsb(data)
    if "content.xml" in parts:
        from xlreserve.reading.files.ods import Ods

        return Ods(data)
    from xlreserve.reading.files.xlsx import Xlsx

    return Xlsx(data)


def _check_bytes(path: Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path.name} holds {size / 1e6:,.0f} MB of data, and the limit is "
            f"{MAX_BYTES / 1e6:,.0f} MB. Copy the data to a file of its own."
        )
