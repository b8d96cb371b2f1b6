"""Calls the server as the add-in does, through xlwings' DLL and COM. For Windows only."""

import ctypes
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from xlreserve.errors import XlreserveError
from xlreserve.hosts.excel.configuration import Configuration, log_path
from xlreserve.hosts.excel.dispatch import OK, TEXT_TABLE
from xlreserve.hosts.excel.server import ENTRY
from xlreserve.sheet.cells import Cells
from xlreserve.version import __version__

_START, _STOP = 1, -1


class ServerError(XlreserveError):
    """The server could not be reached, or refused a call."""


class Variant(ctypes.Structure):
    """COM's VARIANT, as far as it holds a pointer."""

    _fields_ = (
        ("kind", ctypes.c_ushort),
        ("reserved", ctypes.c_ushort * 3),
        ("pointer", ctypes.c_void_p),
        ("record", ctypes.c_void_p),
    )


class Server:
    def __init__(self, dispatch: Any, addin_version: str) -> None:
        self._dispatch, self._addin_version = dispatch, addin_version

    def ask(self, verb: str, *arguments: object) -> Any:
        """Call one of the bridge's verbs. `ping` gives the package's version and its process id."""
        import pythoncom

        try:
            member = self._dispatch.GetIDsOfNames("CallUDF")
            request = (self._addin_version, verb, arguments or None)
            status, payload = self._dispatch.Invoke(
                member, 0, pythoncom.DISPATCH_METHOD, True, *ENTRY, request
            )
        except pythoncom.com_error as error:
            raise ServerError(f"The server did not answer: {error}") from None
        if status not in (OK, TEXT_TABLE):
            raise ServerError(payload)
        return payload

    def function(self, name: str, *arguments: Cells) -> Any:
        """Call a worksheet function, as in `server.function("ZEFF", 0.99, 5)`."""
        return self.ask("function", name, [(argument,) for argument in arguments] or None)


@contextmanager
def connect(configuration: Configuration, addin_version: str = __version__) -> Iterator[Server]:
    """Start a server of our own, and stop it afterwards. Excel's is left alone."""
    if sys.platform == "win32":
        import pythoncom

        pythoncom.CoInitialize()
        path = configuration.dll(8 * ctypes.sizeof(ctypes.c_void_p))
        try:
            activate = ctypes.WinDLL(str(path)).XLPyDLLActivateAuto
        except OSError as error:
            raise ServerError(f"{path} cannot be loaded: {error}") from None
        # A command of its own gets a COM class of its own, as in vba/XlrServer.bas.
        command = f"{configuration.command} {uuid.uuid4().hex}".encode("mbcs", "replace")
        result = Variant()
        if activate(ctypes.byref(result), command, _START):
            reason = " ".join(ctypes.wstring_at(result.pointer).split())
            raise ServerError(f"The server did not start: {reason} See also {log_path()}.")
        try:
            dispatch = pythoncom.ObjectFromAddress(result.pointer, pythoncom.IID_IDispatch)
            yield Server(dispatch, addin_version)
        finally:
            activate(ctypes.byref(result), command, _STOP)
    else:
        raise ServerError("The add-in's server runs on Windows only.")
