"""Renames our functions in a workbook, between Excel's form and Calc's.

In an .xlsx file Excel stores `ZEFF(` or `[1]!ZEFF(`, or `_xldudf_ZEFF(` for xlwings Lite, and Calc
`ORG.XLRESERVE.FUNCTIONS.ZEFF(`.
Only the text of formulas changes, so charts, formats and stored answers are copied as they are.
"""

import html
import posixpath
import re
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path

from defusedxml import ElementTree

from xlreserve.errors import InputError
from xlreserve.hosts import bridge
from xlreserve.hosts.calc.build import SERVICE
from xlreserve.support.saving import saving

CALC_PREFIX = f"{SERVICE.upper()}."
_WORKBOOK = "xl/workbook.xml"
_HOLDS_FORMULAS = re.compile(r"xl/(workbook|worksheets/[^/]+|tables/[^/]+)\.xml")
_FORMULA = re.compile(
    rb"(<(?:\w+:)?(?:f|formula[12]?|definedName|calculatedColumnFormula|totalsRowFormula)"
    rb"(?:\s[^>]*)?(?<!/)>)([^<]+)"
)
# Text, quoted names and table columns are matched only so that nothing inside them is changed.
_PIECE = re.compile(
    rf"""(?:\[(?P<link>\d+)\]!|(?<![\w.!]))"""
    rf"""(?:_xludf\.|_xldudf_|{re.escape(CALC_PREFIX)})?(?P<name>\w+)\("""
    r"""|"(?:[^"]|"")*"|'(?:[^']|'')*'|\[(?:'.|[^][])*\]""",
    re.IGNORECASE,
)


def convert_workbook(source: Path, target: Path, to_calc: bool, overwrite: bool = False) -> int:
    """Write the copy, and return the number of formulas that changed."""
    parts = _read(source)
    if target.suffix.lower() != source.suffix.lower():
        raise InputError(
            f"The copy keeps the format, so {target.name} must end in {source.suffix}."
        )
    ours, links, changed = bridge.offered(), _addin_links(parts), 0

    def rewrite(element: re.Match[bytes]) -> bytes:
        nonlocal changed
        formula = html.unescape(element[2].decode())
        new = renamed(formula, CALC_PREFIX if to_calc else "", ours, links)
        changed += new != formula
        return element[0] if new == formula else element[1] + html.escape(new, False).encode()

    with saving(target, overwrite) as scratch, zipfile.ZipFile(scratch, "w") as copy:
        for name, data in parts.items():
            content = _FORMULA.sub(rewrite, data) if _HOLDS_FORMULAS.fullmatch(name) else data
            copy.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return changed


def renamed(formula: str, prefix: str, ours: Collection[str], links: Collection[str]) -> str:
    """The formula with our functions renamed.

    A call through any link but `links` is another add-in's function of the same name.
    """

    def rename(piece: re.Match[str]) -> str:
        name = (piece["name"] or "").upper()
        is_ours = name in ours and (piece["link"] is None or piece["link"] in links)
        return f"{prefix}{name}(" if is_ours else piece[0]

    return _PIECE.sub(rename, formula)


def _read(source: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(source) as package:
            parts = {name: package.read(name) for name in package.namelist()}
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, zlib.error):
        parts = {}
    if _WORKBOOK not in parts:
        raise InputError(
            f"{source} is not an .xlsx or .xlsm workbook. Save it as one, without a password."
        )
    return parts


def _addin_links(parts: dict[str, bytes]) -> set[str]:
    """The numbers, as in `[1]!`, of the workbook's links to xlreserve.xlam."""

    def targets(part: str) -> dict[str, str]:
        folder, name = posixpath.split(part)
        listed = ElementTree.fromstring(parts.get(f"{folder}/_rels/{name}.rels", b"<none/>"))
        return {each.get("Id"): each.get("Target", "") for each in listed}

    numbers = set()
    try:
        related = targets(_WORKBOOK)
        links = ElementTree.fromstring(parts[_WORKBOOK]).iterfind(".//{*}externalReference")
        for number, link in enumerate(links, 1):
            part = posixpath.join("/xl", related[next(iter(link.attrib.values()))])[1:]
            if any(each.lower().endswith("xlreserve.xlam") for each in targets(part).values()):
                numbers.add(str(number))
    except (ElementTree.ParseError, KeyError):
        raise InputError("The workbook is damaged. Open it, save it and try again.") from None
    return numbers
