"""Puts xlwings Lite, with its code and settings, into a workbook."""

import io
import json
import zipfile
from collections.abc import Iterable, Mapping
from xml.sax.saxutils import quoteattr

_PYODIDE = "0.27.5"
"""The runtime that Lite offers which is nearest to the one in the tests."""
_OFFICE = "http://schemas.microsoft.com/office"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_FOLDER = "xl/webextensions"


def with_lite(plain: io.BytesIO, tabs: Mapping[str, str], functions: Iterable[str]) -> bytes:
    """The workbook with Lite in it.

    Lite keeps each tab as a JSON text among the settings of its entry in the workbook.
    """
    with zipfile.ZipFile(plain) as package:
        parts = {name: package.read(name).decode() for name in package.namelist()}
    panes = f"{_OFFICE}/2011/relationships/webextensiontaskpanes"
    kinds = {"taskpanes": "webextensiontaskpanes", "webextension1": "webextension"}
    overrides = "".join(
        f'<Override PartName="/{_FOLDER}/{part}.xml" '
        f'ContentType="application/vnd.ms-office.{kind}+xml"/>'
        for part, kind in kinds.items()
    )
    link = f'<Relationship Id="rIdLite" Type="{panes}" Target="{_FOLDER}/taskpanes.xml"/>'
    for name, old, new in (
        ("[Content_Types].xml", "</Types>", f"{overrides}</Types>"),
        ("_rels/.rels", "</Relationships>", f"{link}</Relationships>"),
        # Calculating on opening would wipe the stored values before Lite has started.
        ("xl/workbook.xml", 'calcId="124519" fullCalcOnLoad="1"', 'calcId="191029"'),
    ):
        parts[name] = parts[name].replace(old, new)
    parts[f"{_FOLDER}/webextension1.xml"] = _entry({**tabs, "pyodideVersion": _PYODIDE}, functions)
    parts[f"{_FOLDER}/taskpanes.xml"] = (
        f'<wetp:taskpanes xmlns:wetp="{_OFFICE}/webextensions/taskpanes/2010/11">'
        '<wetp:taskpane dockstate="right" visibility="1" width="400" row="1">'
        f'<wetp:webextensionref xmlns:r="{_RELATIONS}" r:id="rId1"/>'
        "</wetp:taskpane></wetp:taskpanes>"
    )
    parts[f"{_FOLDER}/_rels/taskpanes.xml.rels"] = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{_OFFICE}/2011/relationships/webextension" '
        'Target="webextension1.xml"/></Relationships>'
    )
    whole = io.BytesIO()
    with zipfile.ZipFile(whole, "w") as package:
        for name, text in parts.items():
            package.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return whole.getvalue()


def _entry(settings: Mapping[str, str], functions: Iterable[str]) -> str:
    """The XML of Lite's entry.

    `functions` are the names, as stored, of those that the workbook's formulas call.
    """
    called = "".join(f"<we:customFunctionIds>{name}</we:customFunctionIds>" for name in functions)
    properties = "".join(
        f'<we:property name="{name}" value={quoteattr(json.dumps(text))}/>'
        for name, text in settings.items()
    )
    return (
        f'<we:webextension xmlns:we="{_OFFICE}/webextensions/webextension/2010/11" '
        'id="{5E7B1C0A-6F43-4D0B-9A57-3C1E8D2F4B60}">'
        '<we:reference id="wa200008175" version="1.0.0.0" store="en-US" storeType="OMEX"/>'
        f"<we:alternateReferences/><we:properties>{properties}</we:properties><we:bindings/>"
        '<we:extLst xmlns:a="http://schemas.openxmlformats.org/drawingml/2006/main">'
        '<a:ext uri="{D87F86FE-615C-45B5-9D79-34F1136793EB}"><we:containsCustomFunctions/></a:ext>'
        '<a:ext uri="{7C84B067-C214-45C3-A712-C9D94CD141B2}">'
        f"<we:customFunctionIdList>{called}</we:customFunctionIdList></a:ext>"
        "</we:extLst></we:webextension>"
    )
