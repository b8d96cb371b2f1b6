"""How often Meyers' 200 insurers raise each diagnostic.

python -m scripts.score_diagnostics FOLDER
"""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from scripts.schedule_p import Square, read_squares
from xlreserve.analysis.large_losses import chain_ladder_reserves, unusual_origins
from xlreserve.analysis.settlement import settlement
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


def with_event(paid: Triangle, share: float) -> Triangle:
    """The book with an event in its newest year, 90% paid, of that share of a year's losses."""
    assert paid.incurred is not None
    cost = np.zeros(paid.shape)
    cost[-1, 0] = share * _ultimates(paid.incurred)[-3:].mean()
    incurred = replace(paid.incurred, cumulative=paid.incurred.cumulative + cost)
    return replace(paid, cumulative=paid.cumulative + 0.9 * cost, incurred=incurred)


def _ultimates(triangle: Triangle) -> Floats:
    return triangle.latest + chain_ladder_reserves(triangle)


def _are_too_high(square: Square) -> list[bool]:
    """Whether the paid, and the incurred, chain ladder overshot its own last age."""
    assert square.triangle.incurred is not None and square.reported is not None
    pairs = (square.triangle, square.full), (square.triangle.incurred, square.reported)
    return [_ultimates(known).sum() > full[:, -1].sum() for known, full in pairs]


def main(path: Path) -> None:
    squares = [square for square in read_squares(path, "both") if square.is_meyers]
    outcomes = defaultdict(list)
    for square in squares:
        (finding,) = settlement(square.triangle).findings or ("none",)
        outcomes[finding].append(_are_too_high(square))
    print("Finding: books, paid chain ladder too high, incurred too high")
    for name, rows in sorted(outcomes.items()):
        print(f"  {name}: {len(rows)},", *np.sum(rows, axis=0))
    print("Large losses: books flagged as they are, and with an event of 25%, 50% and 100%")
    for premium, incurred in ((True, True), (True, False), (False, True), (False, False)):
        counts = Counter[float]()
        for square, share in ((each, s) for each in squares for s in (0, 0.25, 0.5, 1)):
            book = with_event(square.triangle, share)
            book = replace(book, exposure=book.exposure if premium else None)
            found = unusual_origins(book if incurred else replace(book, incurred=None))
            counts[share] += any(not share or each.origin == book.origins[-1] for each in found)
        print(f"  premium {premium}, incurred {incurred}:", *counts.values())
    lines = Counter(square.line for square in squares if unusual_origins(square.triangle))
    print("  flagged as they are, with both, by line:", dict(lines))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
