"""The per-user file that tells the add-in which Python to start. vba/XlrServer.bas reads it.

It is UTF-16, the one encoding in which Windows reads any path from an INI file.
"""

import configparser
import ctypes
import os
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from xlreserve.errors import InputError
from xlreserve.support.saving import saving

FORMAT = 1
SERVER_ARGUMENTS = "-I -m xlreserve.hosts.excel.server $(CLSID)"
"""The arguments that start the server.

-I keeps the current folder and PYTHONPATH off the import path. The DLL fills in $(CLSID).
"""
_SECTION = "xlreserve"
_ADVICE = "Run the xlreserve installer again."


@dataclass(frozen=True)
class Configuration:
    interpreter: Path
    dll_folder: Path
    """The folder of xlwings' two DLLs."""

    @classmethod
    def of_this_python(cls) -> "Configuration":
        """The configuration for this environment, with the interpreter that opens no console."""
        console = Path(sys.executable)
        windowless = console.with_name("pythonw.exe")
        folders = (Path(sys.prefix), console.parent)
        folder = next((x for x in folders if (x / dll_name()).is_file()), folders[0])
        return cls(_in_code_page(windowless if windowless.is_file() else console), folder)

    @property
    def command(self) -> str:
        """What the DLL runs. It is the same for every workbook, so all share one server."""
        return f'"{self.interpreter}" {SERVER_ARGUMENTS}'

    def dll(self, bits: int = 64) -> Path:
        """The path of the DLL for an Excel of that many bits."""
        return self.dll_folder / dll_name(bits)


def dll_name(bits: int = 64) -> str:
    return f"xlwings{bits}-{version('xlwings')}.dll"


def location() -> Path:
    folder = os.environ.get("LOCALAPPDATA")
    if not folder:
        raise InputError("LOCALAPPDATA is not set. The add-in needs Excel for Windows.")
    return Path(folder) / "xlreserve" / "xlreserve.ini"


def log_path() -> Path:
    return location().with_name("server.log")


def write(configuration: Configuration, path: Path | None = None) -> Path:
    """Write the file, in place of any that is there, and return its path."""
    for place in (configuration.interpreter, configuration.dll_folder):
        if not place.is_absolute() or "$(" in str(place):
            raise InputError(f"The add-in cannot use {place}: it needs a full path without '$('.")
    lines = [
        f"[{_SECTION}]",
        f"format={FORMAT}",
        f"interpreter={configuration.interpreter}",
        f"dll_folder={configuration.dll_folder}",
    ]
    path = path or location()
    path.parent.mkdir(parents=True, exist_ok=True)
    with saving(path, overwrite=True) as scratch:
        scratch.write_bytes("\r\n".join(["\ufeff", *lines, ""]).encode("utf-16-le"))
    return path


def read(path: Path | None = None) -> Configuration:
    path = path or location()
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_string(path.read_text("utf-16"))
        section = parser[_SECTION]
        if section["format"] != str(FORMAT):
            raise InputError(f"{path} was written by another version of xlreserve. {_ADVICE}")
        return Configuration(Path(section["interpreter"]), Path(section["dll_folder"]))
    except FileNotFoundError:
        raise InputError(f"{path} is missing. {_ADVICE}") from None
    except (OSError, UnicodeError, KeyError, configparser.Error):
        raise InputError(f"{path} cannot be read. {_ADVICE}") from None


def _in_code_page(path: Path) -> Path:
    """The path in a form that fits the ANSI code page, in which the DLL takes its command.

    A short (8.3) name always fits.
    """
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(1024)
        ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short))
        for name in filter(None, (str(path), short.value)):
            if name.encode("mbcs", "replace").decode("mbcs") == name:
                return Path(name)
        raise InputError(
            f"Excel cannot start {path}, as the path has letters outside this computer's code "
            r"page. Install xlreserve in a folder with a plain name, such as C:\xlreserve."
        )
    return path
