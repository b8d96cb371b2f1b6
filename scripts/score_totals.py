"""The correlation that held between one insurer's lines: `python -m scripts.score_totals [DATA]`.

It scores the default model on each line that has premium in every year, and then on the total of
each insurer that has several, at a few correlations. Without DATA it takes the later decade.
"""

import argparse
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from scripts.fit_combined import has_losses
from scripts.later_decade import by_default
from scripts.schedule_p import LEVELS, Square, levels_and_crps, markdown, read_squares, summarise
from xlreserve.analysis.correlation import read_correlation, residual_correlation
from xlreserve.analysis.portfolio import PortfolioOptions, joint_trials
from xlreserve.support.arrays import Floats

CORRELATIONS = (0, 0.25, 0.5, 0.75, "measured")
TRIALS, RESAMPLES = 10_000, 1000


def insurers(path: Path | None) -> list[list[Square]]:
    lines: dict[int, list[Square]] = {}
    for square in read_squares(path, "both"):
        if square.has_premium and has_losses(square):
            lines.setdefault(square.insurer, []).append(square)
    return [each for each in lines.values() if len(each) > 1]


def correlation_held(scores: list[Floats]) -> tuple[float, float]:
    """The correlation of the normal scores of each insurer's pairs of lines, and its error.

    The error comes from resampling the insurers.
    """
    pairs = [np.array([*combinations(each, 2)]) for each in scores]

    def among(places: Floats) -> float:
        both = np.vstack([pairs[int(place)] for place in places])
        return float(np.corrcoef(both.ravel(), both[:, ::-1].ravel())[0, 1])

    resamples = np.random.default_rng(1).integers(len(pairs), size=(RESAMPLES, len(pairs)))
    errors = np.std([among(places) for places in resamples])
    return among(np.arange(len(pairs), dtype=np.float64)), float(errors)


def total_quantiles(lines: list[Square], outcomes: Floats, correlation: object) -> Floats:
    """The quantiles of the total. `outcomes` holds each line's `TRIALS` evenly spaced outcomes."""
    triangles = [line.triangle for line in lines]
    if correlation == "measured" and residual_correlation(triangles) is None:
        correlation = 0.5
    matrix = read_correlation(correlation, [line.line for line in lines], triangles)
    ranks = PortfolioOptions().ranks(matrix, joint_trials({"trials": TRIALS}, len(lines)))
    return np.quantile(np.take_along_axis(outcomes, ranks, axis=1).sum(axis=0), LEVELS)


def main(path: Path | None) -> None:
    groups = insurers(path)
    trials = [
        np.array([by_default(s).distribution.evenly_spaced(TRIALS) for s in g]) for g in groups
    ]
    outcomes = [np.array([square.outcome for square in lines]) for lines in groups]
    levels, _ = levels_and_crps(np.vstack(trials), np.concatenate(outcomes))
    scores = ndtri(levels.clip(LEVELS[0], LEVELS[-1]))
    held, error = correlation_held(np.split(scores, np.cumsum([len(g) for g in groups])[:-1]))
    pairs = sum(len(lines) * (len(lines) - 1) // 2 for lines in groups)
    print(f"{len(groups)} insurers, {pairs} pairs: correlation {held:.2f}, error {error:.2f}\n")

    totals = np.array([each.sum() for each in outcomes])
    premiums = np.array([sum(line.premium for line in lines) for lines in groups])
    table = {}
    for correlation in CORRELATIONS:
        each = zip(groups, trials, strict=True)
        quantiles = np.array([total_quantiles(lines, own, correlation) for lines, own in each])
        ranks, crps = levels_and_crps(quantiles, totals)
        table[str(correlation)] = summarise(np.array([ranks, 1e4 * crps / premiums]))
    print(markdown("Correlation", table))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="the folder of CAS files")
    main(parser.parse_args().data)
