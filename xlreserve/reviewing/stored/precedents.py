"""The cells of ours that a formula of the user's rests on."""

from collections.abc import Iterator

from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import EarlierSheet
from xlreserve.sheet.references import Area, areas
from xlreserve.sheet.worked import Position


def precedents(
    earlier: EarlierReview, formula: str, home: str
) -> Iterator[tuple[EarlierSheet, Position]]:
    """Those that it names, and those that it reaches through the user's own cells and sheets."""
    ours = {sheet.name.casefold(): sheet for sheet in earlier.sheets}
    every = {sheet.name.casefold(): sheet for sheet in earlier.worked}
    waiting, seen = areas(formula, home), set[Area]()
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
