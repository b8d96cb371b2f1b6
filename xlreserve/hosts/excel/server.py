"""The process that Excel starts: `python -I -m xlreserve.hosts.excel.server CLSID`."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from logging.handlers import RotatingFileHandler
from typing import Any

from xlreserve.hosts.excel import configuration

ENTRY = ("xlreserve.hosts.excel.entry", "call")
_LOG_BYTES = 500_000


def serve(clsid: str) -> None:
    # Excel's current folder is often a workbook's. Leave it, so nothing is loaded from it.
    os.chdir(sys.prefix)
    _keep_log()
    try:
        with _hidden("pandas", "matplotlib", "PIL", "polars", "plotly"):
            com_server = import_module("xlwings.com_server")
        _admit_only_our_entry(com_server)
        com_server.serve(clsid)
    except Exception:
        logging.getLogger(__name__).exception("The server stopped")
        raise


def _keep_log() -> None:
    with suppress(OSError, ValueError):
        path = configuration.log_path()
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(path, "a", _LOG_BYTES, 1, "utf-8", delay=True)
        logging.basicConfig(handlers=[handler], format="%(asctime)s %(levelname)s %(message)s")


@contextmanager
def _hidden(*packages: str) -> Iterator[None]:
    """Keep these packages from being imported meanwhile.

    xlwings imports them if it can, for converters that we do not use, and they slow the start.
    """
    absent = [name for name in packages if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]


def _admit_only_our_entry(com_server: Any) -> None:
    """Restrict xlwings' server object, which could also import modules and evaluate code."""
    stock = com_server.XLPython

    class Restricted:
        _public_methods_ = ("CallUDF",)

        def CallUDF(self, module: str, function: str, arguments: Any) -> Any:
            if (module, function) != ENTRY:
                raise PermissionError("This server answers xlreserve's calls only.")
            return stock().CallUDF(module, function, arguments)

    com_server.XLPython = Restricted


if __name__ == "__main__":
    serve(sys.argv[1])
