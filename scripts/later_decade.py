"""The default models beside a peer, on years that they never saw: `python -m scripts.later_decade`.

With --all it goes on to every book that has losses, and to single origins and next year's figures.
"""

import argparse
from dataclasses import replace

import numpy as np

from scripts import fit_combined
from scripts.peers import peer_quantiles
from scripts.schedule_p import (
    LEVELS,
    Square,
    judge,
    levels_and_crps,
    markdown,
    read_squares,
    summarise,
)
from xlreserve.errors import XlreserveError
from xlreserve.fitting.projection import Projection
from xlreserve.models.catalogue import project
from xlreserve.models.combined.constants import CONSTANTS
from xlreserve.notes import is_warning

Scores = dict[str, dict[str, float]]


def by_default(square: Square) -> Projection:
    """The default model's payments up to the last age, where the outcomes stop."""
    return project(square.triangle, None, None, {"tail": 1})


def paid_alone(squares: list[Square]) -> list[Square]:
    return [replace(square, reported=None) for square in squares]


def headline(squares: list[Square]) -> Scores:
    given = {
        "`combined`, on both triangles": squares,
        "`calibrated`, on paid": paid_alone(squares),
    }
    ours = {
        name: np.array([by_default(square).distribution.quantile(LEVELS) for square in each])
        for name, each in given.items()
    }
    forecasts = ours | peer_quantiles(squares)
    return {name: summarise(judge(each, squares)) for name, each in forecasts.items()}


def by_warning(squares: list[Square]) -> Scores:
    """The scores of the books that are not refused, by whether they were warned of.

    Many have no premium, so there is no CRPS.
    """
    found: dict[str, list[list[float]]] = {}
    for square in [*squares, *paid_alone(squares)]:
        try:
            projection = by_default(square)
        except XlreserveError:
            continue
        warned = any(is_warning(note) for note in _model_notes(square))
        name = f"`{projection.model.name}`, {'with' if warned else 'without'} a warning"
        row = [square.outcome, *projection.distribution.quantile(LEVELS)]
        found.setdefault(name, []).append(row)
    table = {}
    for name, rows in sorted(found.items()):
        scores = summarise(levels_and_crps(np.array(rows)[:, 1:], np.array(rows)[:, 0]))
        table[name] = {"Scored": len(rows), "Over 99.5%": scores["Over 99.5%"]}
    return table


def _model_notes(square: Square) -> tuple[str, ...]:
    """The model's own notes, without those on how the last age is treated."""
    model = by_default(square).model.fit_class
    return model(square.triangle, model.Settings()).notes


def main(everything: bool) -> None:
    squares = read_squares(None, "both")
    steady = [square for square in squares if square.is_meyers]
    print(markdown(f"1998 to 2007, {len(steady)} books", headline(steady)), flush=True)
    if everything:
        print(markdown("Every book", by_warning(squares)), flush=True)
        parts = fit_combined.scores(steady, [CONSTANTS] * len(steady))
        kept = {n.split(",")[0]: row for n, row in parts.items() if not n.startswith("Total,")}
        print(markdown("`combined`", kept))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="score more than the headline")
    main(parser.parse_args().all)
