"""The cells of the review that a user's formula depends on."""

import re
from collections.abc import Iterator

from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import EarlierSheet
from xlreserve.sheet.references import Area, areas, names_in
from xlreserve.sheet.snapshot import Position


def precedents(
    earlier: EarlierReview, formula: str, home: str
) -> Iterator[tuple[EarlierSheet, Position]]:
    """The review's cells that a formula refers to, directly or through the user's own cells.

    A formula that cannot be traced is assumed to depend on its sheet's ultimates by method.
    """
    ours = {sheet.name.casefold(): sheet for sheet in earlier.sheets}
    every = {sheet.name.casefold(): sheet for sheet in earlier.snapshots}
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
