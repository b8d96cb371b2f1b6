"""Takes out of a workbook the formulas that would not survive the copying of its sheets.

Excel turns a reference to another sheet into a link to the workbook that it came from. A user's
formula may also use sheets, names and functions that only their workbook has. So those cells
travel as values, and VBA enters their formulas once every sheet is in place.
"""

import html
import re
import zipfile
from pathlib import Path
from typing import NamedTuple

from xlreserve.support.saving import saving

_SHEET = re.compile(r"xl/worksheets/sheet(\d+)\.xml")
_CELL = re.compile(r'<c r="(\w+)"([^>]*)><f([^>]*)>([^<]*)</f>')
_FUNCTIONS = (
    "ABS|AND|AVERAGE|CHOOSE|COLUMNS?|COUNTA?|COUNTIFS?|EXP|IF|IFERROR|INDEX|INT|ISBLANK|ISERROR|"
    "ISNUMBER|ISTEXT|LEN|LN|LOWER|MATCH|MAX|MEDIAN|MIN|MOD|N|NA|NOT|OR|PRODUCT|ROUND|ROWS?|SQRT|"
    "SUM|SUMIFS?|SUMPRODUCT|TEXT|TRIM"
)
"""The functions that every Excel reads from a file. Leaving one out costs only time."""
_TEXT = r'"(?:[^"]|"")*"'
_TRAVELS = re.compile(
    rf"(?>{_TEXT}|(?:{_FUNCTIONS})\(|(?:TRUE|FALSE|\$?[A-Z]{{1,3}}\$?\d+)(?![\w.(])|"
    r"[\d.]+(?:[Ee][-+]?\d+)?|[-+*/^&<>=%():, ])*"
)
_FILE_SPELLING = re.compile(rf"({_TEXT})|_xl(?:fn|ws|pm)\.")


class Lifted(NamedTuple):
    sheet: int
    """The sheet's number, counted from 1."""
    address: str
    formula: str
    """The formula as it is typed, without its `=`."""
    is_array: bool


def lift_formulas(path: Path) -> list[Lifted]:
    lifted: list[Lifted] = []
    with zipfile.ZipFile(path) as package:
        parts = {name: package.read(name) for name in package.namelist()}
    with saving(path, overwrite=True) as scratch, zipfile.ZipFile(scratch, "w") as package:
        for name, content in parts.items():
            if sheet := _SHEET.fullmatch(name):
                content = _lift(content.decode(), int(sheet[1]), lifted).encode()
            package.writestr(name, content, zipfile.ZIP_DEFLATED)
    return lifted


def _lift(xml: str, sheet: int, lifted: list[Lifted]) -> str:
    def lift(cell: re.Match[str]) -> str:
        address, attributes, kind, text = cell.groups()
        formula = _FILE_SPELLING.sub(r"\1", html.unescape(text))
        is_array = 't="array"' in kind
        if not is_array and _TRAVELS.fullmatch(formula):
            return cell[0]
        lifted.append(Lifted(sheet, address, formula, is_array))
        attributes = attributes.replace(' cm="1"', "")
        return f'<c r="{address}"{attributes}>'

    return _CELL.sub(lift, xml)
