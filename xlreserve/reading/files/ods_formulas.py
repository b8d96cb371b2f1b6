"""OpenFormula, which ods files hold, turned into the spelling of xlsx files."""

import re

from xlreserve.sheet.references import on_sheet

_QUOTED = r"'(?:[^']|'')*'"
_TOKEN = re.compile(
    rf'"(?:[^"]|"")*"|\[(?:{_QUOTED}|[^\]\'])*\]|\#[A-Z/0]+[!?]?|[A-Z][A-Z\d._]*(?=\()|[;|~!]'
)
_END = rf"\$?({_QUOTED}|[^.':]*)\.([$A-Z\d]+)"
_REFERENCE = re.compile(rf"(?:({_QUOTED})#)?{_END}(?::{_END})?")
_MARKS = {";": ",", "|": ";", "~": ",", "!": " "}
_SINCE_2007 = (
    "ACOT ACOTH ARABIC BASE BITAND BITLSHIFT BITOR BITRSHIFT BITXOR COMBINA COT COTH CSC CSCH DAYS "
    "DECIMAL GAMMA GAUSS IFNA ISFORMULA ISOWEEKNUM MUNIT NUMBERVALUE PDURATION PERMUTATIONA PHI "
    "RRI SEC SECH SHEET SHEETS UNICHAR UNICODE XOR"
)
_FUNCTIONS = {
    **{name: f"_xlfn.{name}" for name in _SINCE_2007.split()},
    **{
        f"COM.MICROSOFT.{name}": name
        for name in ("CEILING", "FLOOR", "NETWORKDAYS.INTL", "WORKDAY.INTL")
    },
    **{f"COM.MICROSOFT.{name}": f"_xlfn._xlws.{name}" for name in ("FILTER", "SORT")},
    "CEILING": "_xlfn.CEILING.MATH",
    "FLOOR": "_xlfn.FLOOR.MATH",
    "FDIST": "_xlfn.F.DIST",
    "FINV": "_xlfn.F.INV",
    "FORMULA": "_xlfn.FORMULATEXT",
    "SKEWP": "_xlfn.SKEW.P",
}


def xlsx_formula(formula: str) -> str:
    """The formula as xlsx spells it: `of:=SUM([.A1:.B2];1)` becomes `SUM(A1:B2,1)`."""
    language, body = re.split("(?:^|:)=", formula, maxsplit=1) if "=" in formula else ("", formula)
    return body if language == "msoxl" else _TOKEN.sub(_translated, body)


def xlsx_reference(reference: str) -> str:
    """The reference as xlsx spells it: `$'My sheet'.A1:.B2` becomes `'My sheet'!A1:B2`."""
    match = _REFERENCE.fullmatch(reference)
    if match is None or "#REF!" in (match[2], match[4]):
        return "#REF!"
    book, first, last = (_unquoted(match[group] or "") for group in (1, 2, 4))
    cells = f"{match[3]}:{match[5]}" if match[5] else match[3]
    if last not in ("", first):
        first, cells = f"{first}:{last}", match[3] if match[3] == match[5] else cells
    if book:
        first = f"[{book}]{first}"
    return on_sheet(first, cells) if first else cells


def _translated(match: re.Match[str]) -> str:
    token = match[0]
    if token[0] in '"#':
        return token
    if token[0] == "[":
        return xlsx_reference(token[1:-1])
    known = _MARKS.get(token) or _FUNCTIONS.get(token)
    return known or token.removeprefix("LEGACY.").replace("COM.MICROSOFT.", "_xlfn.")


def _unquoted(name: str) -> str:
    return name[1:-1].replace("''", "'") if name.startswith("'") else name
