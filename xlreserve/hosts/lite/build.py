"""Writes the module that declares the functions to xlwings Lite, and the package that it calls."""

import base64
import bz2
import io
import zipfile
from pathlib import Path

import xlreserve
from xlreserve.errors import InputError
from xlreserve.functions.declaration import Declaration
from xlreserve.hosts import bridge
from xlreserve.hosts.lite.ready_made import SCRIPTS, ready_made
from xlreserve.runs import find_run
from xlreserve.support.saving import check_target, saving
from xlreserve.version import __version__

STEPS = "README.txt"
WORKBOOK = "xlreserve-lite.xlsx"
ARCHIVE = f"xlreserve-{__version__}.zip"
REQUIREMENTS = ("cachetools", "numpy", "scipy")
"""All that a worksheet function imports. Pyodide fixes their versions."""
SCRIPT_REQUIREMENTS = ("defusedxml", "xlsxwriter")
_LITE_S_OWN = ("xlwings", "python-dotenv", "pyodide-http", "black")
_NOT_FOR_LITE = {"__pycache__", "bundled", "calc", "excel"}

_STEPS = f"""xlreserve {__version__} for xlwings Lite

It needs Microsoft 365 or Office 2021 or later (on a Mac, macOS 13 or later), or Excel on the web.

Open {WORKBOOK}. Let Excel add xlwings Lite, and trust the workbook when Lite asks.
Its first sheet says the rest.

If Lite refuses that workbook, or to use one of your own:

1. In Excel, click Add-ins, search for xlwings Lite and add it.
2. In its menu choose Files, then Import/Export, and drop {ARCHIVE} there. Do not unzip it.
3. Add the lines of requirements.txt to Lite's requirements.txt tab. Keep the lines it has.
4. Replace the text of Lite's main.py tab with the text of main.py, then restart Lite.
5. Check it. =ZEFF(0.99, 5) must give 6.4215. With A1 blank, =ZEFFPROB(A1, 5) must give #VALUE!.

Steps 3 and 4 are saved in the workbook. Step 2 is needed on each computer, and again if Office's
cache is cleared. To run Simulate or Review, select the data and choose the script in Lite's pane.
Lite's Output pane gives the reason for each error.

These files are tested in Pyodide, the Python that Lite runs. They have never been opened in Excel.
"""
_HEAD = f'''"""xlreserve {__version__}: functions and scripts. Written by xlreserve build-lite."""

import functools
import importlib
import sys
import tempfile
import zipfile

import xlwings as xw
from xlwings import arg, func, script


@functools.cache
def _unpack():
    folder = tempfile.mkdtemp()
    with zipfile.ZipFile(_package()) as archive:
        archive.extractall(folder)
    sys.path.insert(0, folder)


def _xlreserve(module="cells"):
    _unpack()
    return importlib.import_module(f"xlreserve.hosts.lite.{{module}}")
'''
_IMPORTED = f"""def _package():
    try:
        return open("/data/{ARCHIVE}", "rb")
    except FileNotFoundError:
        raise RuntimeError("Import {ARCHIVE} in xlwings Lite's menu, under Files.") from None
"""
_EMBEDDED = '''def _package():
    import base64, bz2, io

    return io.BytesIO(bz2.decompress(base64.b64decode(PACKAGE)))


PACKAGE = """
{}"""
'''


def build_lite(folder: Path, overwrite: bool = False) -> None:
    wanted = "".join(f"{name}\n" for name in (*REQUIREMENTS, *SCRIPT_REQUIREMENTS))
    # Compressed as a whole, the package is a third smaller. A workbook has little room for it.
    packed = base64.encodebytes(bz2.compress(_archive(zipfile.ZIP_STORED))).decode()
    embedded = {
        "main.py": _module(_EMBEDDED.format(packed), has_buttons=True),
        "requirements.txt": "\n".join([*_LITE_S_OWN, wanted]),
    }
    files = {
        WORKBOOK: ready_made(embedded),
        "main.py": _module(_IMPORTED, has_buttons=False).encode(),
        "requirements.txt": wanted.encode(),
        ARCHIVE: _archive(zipfile.ZIP_DEFLATED),
        STEPS: _STEPS.encode(),
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
    for name in files:
        check_target(folder / name, overwrite)
    for name, content in files.items():
        with saving(folder / name, overwrite) as scratch:
            scratch.write_bytes(content)


def _module(package: str, has_buttons: bool) -> str:
    scripts = [_script(name, x.button if has_buttons else "") for name, x in SCRIPTS.items()]
    wrappers = [_wrapper(name, declared) for name, declared in bridge.offered().items()]
    return "\n\n".join([_HEAD, *scripts, *wrappers, package])


def _script(name: str, button: str) -> str:
    lines = [
        f'@script(button="{button}", show_taskpane=True)' if button else "@script",
        f"async def {name}(book: xw.Book):",
        f"    {find_run(name).tip!a}",
        f'    await _xlreserve("scripts").run("{name}", book)',
    ]
    return "\n".join(lines) + "\n"


def _wrapper(name: str, declared: Declaration) -> str:
    """The source of one function's wrapper.

    Unless arguments are raw, Lite turns an error into a blank and a column into a row.
    """
    arguments = declared.arguments
    names = ", ".join(each.name for each in arguments)
    signature = ", ".join(f"{each.name}=None" if each.optional else each.name for each in arguments)
    lines = [
        "@func",
        *(f'@arg("{each.name}", "raw", doc={each.meaning!a})' for each in arguments),
        f"def {name}({signature}):",
        f"    {declared.summary!a}",
        f'    return _xlreserve().answer("{declared.name}", [{names}])',
    ]
    return "\n".join(lines) + "\n"


def _archive(compression: int) -> bytes:
    """The package as it is installed here, with its data files."""
    package, content = Path(xlreserve.__file__).parent, io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path in sorted(package.rglob("*")):
            inside = path.relative_to(package.parent)
            if path.is_file() and not _NOT_FOR_LITE & set(inside.parts):
                entry = zipfile.ZipInfo(inside.as_posix())
                archive.writestr(entry, path.read_bytes(), compression)
    return content.getvalue()
