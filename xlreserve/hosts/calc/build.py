"""Builds the extension from the declarations."""

import sys
import zipfile
from dataclasses import asdict
from pathlib import Path

import xlreserve
from xlreserve.functions.declaration import Declaration
from xlreserve.hosts import bridge
from xlreserve.support.saving import saving
from xlreserve.version import __version__

SERVICE = "org.xlreserve.Functions"
"""The name of the UNO service. Saved workbooks hold it in each formula, so it can never change."""

_PACKAGE = "xlreserve_calc"
_MANIFEST = """<?xml version="1.0" encoding="UTF-8"?>
<m:manifest xmlns:m="http://openoffice.org/2001/manifest">
  <m:file-entry m:full-path="functions.idl"
    m:media-type="application/vnd.sun.star.uno-typelibrary;type=RDB"/>
  <m:file-entry m:full-path="component.py"
    m:media-type="application/vnd.sun.star.uno-component;type=Python"/>
</m:manifest>
"""
_DESCRIPTION = f"""<?xml version="1.0" encoding="UTF-8"?>
<description xmlns="http://openoffice.org/extensions/description/2006">
  <identifier value="org.xlreserve"/>
  <version value="{__version__}"/>
  <display-name><name lang="en">xlreserve</name></display-name>
</description>
"""


def build_extension(path: Path, overwrite: bool = False) -> None:
    """Write the extension. It calls the Python that builds it, so it serves this computer only."""
    offered = bridge.offered()
    parts = {
        "META-INF/manifest.xml": _MANIFEST,
        "description.xml": _DESCRIPTION,
        "functions.idl": _interface(offered),
        "component.py": _component(offered),
    }
    for source in sorted(Path(__file__).with_name("inside").glob("*.py")):
        parts[f"pythonpath/{_PACKAGE}/{source.name}"] = source.read_text("utf-8")
    with saving(path, overwrite) as scratch, zipfile.ZipFile(scratch, "w") as extension:
        for name, text in parts.items():
            extension.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)


def _interface(offered: dict[str, Declaration]) -> str:
    """The functions' interface as IDL source.

    LibreOffice reads that as a type library, so no compiler from its SDK is needed.
    """
    methods = []
    for name, declared in offered.items():
        # Calc never calls a function with an error as its value, so XLRWHY takes the cells.
        kind = "com::sun::star::table::XCellRange" if name == "XLRWHY" else "any"
        parameters = ["[in] com::sun::star::beans::XPropertySet document"]
        parameters += [f"[in] {kind} a{place}" for place in range(len(declared.arguments))]
        methods.append(f"  sequence< sequence<any> > {name}({', '.join(parameters)});\n")
    return (
        "module org { module xlreserve { interface XFunctions {\n" + "".join(methods) + "};};};\n"
    )


def _component(offered: dict[str, Declaration]) -> str:
    # Isolated, so that neither LibreOffice's variables nor a workbook's folder choose what runs.
    start = (
        f"import sys; sys.path.insert(0, {str(Path(xlreserve.__file__).parents[1])!a}); "
        "from xlreserve.hosts.calc.worker import serve; serve()"
    )
    settings = {
        "service": SERVICE,
        "version": __version__,
        "command": [sys.executable, "-I", "-c", start],
        "functions": {
            name: {
                "function": each.name,
                "summary": each.summary,
                "arguments": list(map(asdict, each.arguments)),
            }
            for name, each in offered.items()
        },
    }
    return (
        f"from {_PACKAGE}.addin import implementation\n\n"
        f"g_ImplementationHelper = implementation({settings!a})\n"
    )
