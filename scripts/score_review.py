"""The review's starting selections on Meyers' 200: `python -m scripts.score_review DATA`.

Each estimate of the unpaid is set against reported losses at ten years, less paid to date.
"""

import argparse
from pathlib import Path

import numpy as np

from scripts.schedule_p import Square, read_squares
from xlreserve.reviewing.model_run import ModelRun
from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.defaults import DefaultSelections
from xlreserve.selection.workings import Experience, Workings


def errors(square: Square) -> dict[str, float]:
    """The error of each method, as a share of what turned out to be unpaid."""
    assert square.reported is not None
    experience = Experience(square.triangle, SelectionInputs(), DefaultSelections())
    workings = Workings(experience, ModelRun(experience, None, {}).model_inputs)
    ultimate = square.reported[:, -1].sum()
    unpaid = ultimate - square.triangle.latest.sum()
    estimates = {"Starting weights": workings.ultimates}
    estimates |= {name: each.ultimates for name, each in workings.estimates.items()}
    return {name: abs((each.value.sum() - ultimate) / unpaid) for name, each in estimates.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    squares = read_squares(parser.parse_args().data, "both")
    found = [errors(square) for square in squares if square.is_meyers]
    print("| Estimate | Books | Median error |\n| --- | --- | --- |")
    for name in found[0]:
        sizes = [each[name] for each in found if name in each]
        print(f"| {name} | {len(sizes)} | {np.median(sizes):.0%} |")


if __name__ == "__main__":
    main()
