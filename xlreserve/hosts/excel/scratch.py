"""Temporary workbooks, which Python writes and Excel opens."""

import shutil
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path

_PREFIX = "xlreserve-scratch-"
_ABANDONED_SECONDS = 2 * 24 * 3600


def new_path(stem: str = "") -> Path:
    """A path for a workbook, in a folder of its own.

    The default name varies, as Excel cannot open two of one name.
    """
    _sweep()
    return Path(tempfile.mkdtemp(prefix=_PREFIX)) / f"{stem or uuid.uuid4().hex[:12]}.xlsx"


def remove(path: Path) -> None:
    shutil.rmtree(path.parent, ignore_errors=True)


def _sweep() -> None:
    """Remove the results that were left behind, as when Excel ends its server without warning."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(folder)
