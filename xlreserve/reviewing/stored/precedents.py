"""The cells of ours that a formula of the user's rests on."""

import re
from collections.abc import Iterator

from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import EarlierSheet
from xlreserve.sheet.references import Area, areas, names_in
from xlreserve.sheet.snapshot import Position


def precedents(
    earlier: EarlierReview, formula: str, home: str
) -> Iterator[tuple[EarlierSheet, Position]]:
    """Our cells that a formula names, or reaches through the user's own cells and sheets.

    Where it cannot be followed, it is taken to rest on the ultimates by method of its own sheet.
    """
    ours = {sheet.name.casefold(): sheet for sheet in earlier.sheets}
    every = {sheet.name.casefold(): sheet for sheet in earlier.worked}
    waiting, seen, is_hidden = areas(formula, home), set[Area](), _hides_cells(formula)
    while waiting:
        area = waiting.pop()
        if area in seen or not (sheet := every.get(area.sheet.casefold())):
            continue
        seen.add(area)
        formulas = sheet.formulas
        if found := ours.get(area.sheet.casefold()):
            yield from ((found, at) for at in found.cells if area.holds(*at))
            formulas = {x.was_at: x.formula for x in found.remarks if x.formula}
        for at, text in formulas.items():
            if area.holds(*at):
                waiting += areas(text, sheet.name)
                is_hidden |= _hides_cells(text)
    if is_hidden:
        own = ours[home.casefold()]
        yield from ((own, at) for at, (table, _, _) in own.cells.items() if table == "methods")


def _hides_cells(formula: str) -> bool:
    names = {name.upper() for name in names_in(formula) if name[0].isalpha() or name[0] == "_"}
    return bool(names - {"TRUE", "FALSE"} or re.search(r"\b(INDIRECT|OFFSET)\(", formula))
