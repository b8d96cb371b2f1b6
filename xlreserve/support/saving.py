"""Writing a file so that a failure loses nothing."""

import shutil
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from xlreserve.errors import InputError

_REVIEW_MARKS = (
    b"Selections format",
    b"xlreserve_review",
    b"xlreserve review 2 ",
    b"xlreserve review 3 ",
)
"""The words that a review holds in a cell or a defined name, for each of its stored formats."""
_PARTS_WITH_MARKS = ("xl/workbook.xml", "xl/sharedStrings.xml", "xl/worksheets/", "content.xml")
_MOST_PARTS, _MOST_BYTES = 40, 4_000_000
"""How many of those parts are searched, and how much of each. A review's marks come early."""


def check_target(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a place that cannot or must not be written. Call it before a long run, too."""
    try:
        _check_target(path, overwrite, inputs)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


def _check_target(path: Path, overwrite: bool, inputs: Iterable[Path]) -> None:
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file's name.")
    if any(is_same_file(path, source) for source in inputs):
        raise InputError(f"{path} is an input, and is never written to. Choose another name.")
    if not overwrite and is_review(path):
        raise InputError(
            f"{path} exists, and is a review. To keep its selections, give it as --selections. "
            "Then choose another name for the new one, or replace it with --overwrite."
        )
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or replace it with --overwrite.")


def is_same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False


def is_review(path: Path) -> bool:
    """Whether the file is a workbook that holds a review, in any of its stored formats."""
    if not path.is_file():
        return False
    unreadable = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError
    with suppress(*unreadable), zipfile.ZipFile(path) as archive:
        every = archive.namelist()
        names = [name for start in _PARTS_WITH_MARKS for name in every if name.startswith(start)]
        for name in names[:_MOST_PARTS]:
            with archive.open(name) as part:
                head = part.read(_MOST_BYTES)
            if any(mark in head for mark in _REVIEW_MARKS):
                return True
    return False


def keep_copy(path: Path) -> Path:
    """Copy a file to the first free name beside it, such as `review-replaced-2.xlsx`."""
    names = (path.with_stem(f"{path.stem}-replaced-{number}") for number in count(1))
    copy = next(name for name in names if not name.exists())
    with saving(copy) as scratch:
        shutil.copy2(path, scratch)
    return copy


@contextmanager
def saving(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Give a scratch path to write, which takes the place of `path` once it is whole."""
    check_target(path, overwrite)
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield scratch
        check_target(path, overwrite)
        scratch.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. If it is open in Excel, close it."
        ) from None
    finally:
        with suppress(OSError):
            scratch.unlink()
