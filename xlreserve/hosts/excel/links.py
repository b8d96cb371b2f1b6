"""Repair links: turns `'C:\\...\\xlreserve.xlam'!ZEFF(` and Lite's `_xldudf_ZEFF(` into `ZEFF(`."""

import re
from collections.abc import Sequence

from xlreserve.functions import declarations

_PATH = (
    r"'(?:(?:[^']|'')*[\\/\[])?xlreserve\.xlam\]?'!|(?<![\w.])xlreserve\.xlam!|\[\d+\]!"
    r"|_xludf\.|_xldudf_"
)
# Text and other quoted names are matched as well, only so that nothing inside them is changed.
_PIECE = re.compile(
    rf"(?:(?P<path>(?:{_PATH})+)|(?<![\w.!]))(?P<name>[A-Z]\w*)\("
    r"""|"(?:[^"]|"")*"|'(?:[^']|'')*'""",
    re.IGNORECASE,
)


def unlink_all(
    formulas: Sequence[str],
    hidden: Sequence[str] | None = None,
    lambdas: Sequence[str] | None = None,
) -> list[str]:
    """Each formula with plain calls, or empty text if it calls none of our functions.

    A function that a defined name has `hidden` is called by its alias. If that name is one of the
    workbook's `lambdas`, a call with no path is the user's own.
    """
    aliases = {name: d.alias for name, d in declarations().items() if d.alias}
    ours = {*declarations(), *aliases.values()}

    def is_ours(piece: re.Match[str]) -> bool:
        name = (piece["name"] or "").upper()
        return name in ours and bool(piece["path"] or name not in (lambdas or ()))

    def plain(piece: re.Match[str]) -> str:
        if not is_ours(piece):
            return piece[0]
        name = piece["name"].upper()
        return f"{aliases[name] if name in (hidden or ()) else name}("

    return [
        _PIECE.sub(plain, formula) if any(map(is_ours, _PIECE.finditer(formula))) else ""
        for formula in formulas
    ]
