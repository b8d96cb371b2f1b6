"""Chooses the calibrated model's constants: `python -m scripts.calibrate SCHEDULE_P`.

Every candidate on a grid is scored on every square. Cross-validation then chooses among them
without some insurers, or without one line, and scores the choice on those that it left out. The
constants of the estimate and the range are chosen on totals, and those of shape on old origins.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import qmc

from scripts.schedule_p import ROUNDING, Square, judge, levels_and_crps, read_squares, summarise
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.models.calibrated.constants import CONSTANTS, CalibratedConstants
from xlreserve.models.calibrated.core import fit_core
from xlreserve.models.calibrated.model import noise_multipliers, systemic_factor
from xlreserve.models.calibrated.origin_errors import OriginErrors
from xlreserve.models.calibrated.shapes import POINTS, normality
from xlreserve.support.arrays import Floats, Mask

CORE_GRID = {
    "decay": (0.85, 0.9),
    "trend_sd": (0.05, 0.1),
    "outlier_limit": (1.0, 1.5),
    "level_caution": (1.0, 2.0, 4.0),
}
RANGE_GRID = {
    "noise_scale": (1.3, 1.5, 1.7),
    "variance_sd": (1.0, 1.3),
    "systemic_sd": (0.12, 0.16),
    "systemic_growth": (0.1, 0.3),
}
SHAPE_GRID = {"most_skewed_cv": (1.0, 2.0, 4.0), "rare_share": (0.1, 0.15, 0.2, 0.3)}
OPEN_ORIGINS, OLD_ORIGINS = 9, 3
LEVELS = qmc.Sobol(2 + OPEN_ORIGINS, seed=1).random(2048).T
NORMALS, PICKS = ndtri(LEVELS[:2]), (LEVELS[2:] * POINTS).astype(int)
INSURER_FOLDS = 10


@dataclass(frozen=True)
class Forecasts:
    """One sum of origins in each row, before the range's constants are applied."""

    expected: Floats
    errors: Floats
    """The errors, as rows by trials."""
    whole_size: Floats
    whole_error: Floats

    def quantiles(self, constants: CalibratedConstants) -> Floats:
        mean, variance = systemic_factor(self.whole_size, self.whole_error, constants)
        systemic = mean * np.exp(np.sqrt(variance) * NORMALS[0] - variance / 2)
        scales = noise_multipliers(NORMALS[1], constants)
        return np.sort(self.expected * systemic + self.errors * scales)


def candidates(
    grid: dict[str, tuple[float, ...]], base: CalibratedConstants
) -> list[CalibratedConstants]:
    return [replace(base, **dict(zip(grid, row, strict=True))) for row in product(*grid.values())]


def forecasts(squares: list[Square], constants: CalibratedConstants, sums: Floats) -> Forecasts:
    """The forecasts of sums of the open origins, which `sums` weights.

    The rows run over squares, then sums.
    """
    expected, errors, wholes = [], [], []
    for triangle in (square.triangle for square in squares):
        core = fit_core(triangle, DataSelection().used_ratios(triangle), constants)
        shaped = OriginErrors(core.noise, core.expected, normality(triangle), constants)
        expected.append(sums @ np.bincount(triangle.future_cells.origin, core.expected)[1:])
        errors.append(sums @ shaped.cholesky @ np.take_along_axis(shaped.shapes, PICKS, axis=1))
        wholes += [core.size_and_error] * len(sums)
    size, error = np.array(wholes).T[..., None]
    return Forecasts(np.concatenate(expected)[:, None], np.vstack(errors), size, error)


def total_losses(judged: Floats, sets: dict[str, Mask], training: Mask) -> Floats:
    """Each candidate's loss.

    It is low for one that is sharp on Meyers' squares, even on both bases, and safe in the tail.
    """
    total = np.zeros(len(judged))
    for name, members in sets.items():
        ranks, crps = np.sort(judged[:, 0, members & training]), judged[:, 1, members & training]
        total += 10 * np.maximum((ranks > 0.995).mean(axis=1) - 0.015, 0)
        if "Meyers" in name:
            total += np.log(crps.mean(axis=1)) * (1 if "Paid" in name else 0.25)
            # Small gaps, which chance alone would give, cost nothing.
            coverage = (np.abs(ranks - 0.5) < 0.45).mean(axis=1)
            total += 3 * np.maximum(unevenness(ranks) - 0.05, 0)
            total += 3 * np.maximum(np.abs(coverage - 0.9) - 0.02, 0)
    return total


def shape_losses(judged: Floats, training: Mask) -> Floats:
    """Each candidate's loss.

    It is low for one that is even, and within 5 points of the share of outcomes that were falls.
    """
    ranks, _, chance, fell = judged[..., training].transpose(1, 0, 2)
    gap = np.abs(chance.mean(axis=1) - fell.mean(axis=1))
    return unevenness(np.sort(ranks)) + 10 * np.maximum(gap - 0.05, 0)


def unevenness(ordered: Floats) -> Floats:
    even = (np.arange(ordered.shape[1]) + 0.5) / ordered.shape[1]
    return np.abs(ordered - even).max(axis=1)


def cross_validated(
    judged: Floats, squares: list[Square], losses: Callable[[Mask], Floats]
) -> tuple[int, dict[str, Floats]]:
    """The best candidate, and each square's scores under the choices made with and without it."""
    chosen = int(losses(np.ones(len(squares), bool)).argmin())
    results = {"In sample": judged[chosen]}
    insurers = np.unique([s.insurer for s in squares], return_inverse=True)[1] % INSURER_FOLDS
    lines = np.array([s.line for s in squares])
    for name, folds in {"Insurers held out": insurers, "Lines held out": lines}.items():
        results[name] = np.empty_like(judged[0])
        for fold in np.unique(folds):
            best = losses(folds != fold).argmin()
            results[name][:, folds == fold] = judged[best][:, folds == fold]
    return chosen, results


def choose_on_totals(paid: list[Square], reported: list[Square]) -> None:
    squares = paid + [s for s in reported if s.is_meyers]
    is_paid, is_meyers = np.arange(len(squares)) < len(paid), [s.is_meyers for s in squares]
    sets = {
        "Paid, Meyers' 200": is_paid & is_meyers,
        "Reported, Meyers' 200": ~is_paid,
        "Paid, all": is_paid,
    }
    tried, scores = [], []
    for core in candidates(CORE_GRID, CONSTANTS):
        totals = forecasts(squares, core, np.ones((1, OPEN_ORIGINS)))
        for constants in candidates(RANGE_GRID, core):
            tried.append(constants)
            scores.append(judge(totals.quantiles(constants), squares))
    judged = np.array(scores)
    chosen, results = cross_validated(judged, squares, lambda t: total_losses(judged, sets, t))
    results["As shipped"] = judged[tried.index(CONSTANTS)]
    losses = total_losses(judged, sets, np.ones(len(squares), bool))
    place = 1 + (losses < losses[tried.index(CONSTANTS)]).sum()
    print(f"On totals: {tried[chosen]}\nThe shipped constants come {place} of {len(tried)}.")
    table = {(s, r): summarise(results[r][:, sets[s]]) for s in sets for r in results}
    frame = pd.DataFrame(table).T
    frame.loc["Paid, all", "CRPS"] = np.nan  # many of those books have no premium to divide by
    print(frame.to_string(float_format="{:.3f}".format, na_rep=""))


def choose_on_old_origins(squares: list[Square]) -> None:
    outcomes = np.concatenate([square.outcomes[1 : 1 + OLD_ORIGINS] for square in squares])
    owners = [square for square in squares for _ in range(OLD_ORIGINS)]
    tried, scores = candidates(SHAPE_GRID, CONSTANTS), []
    for constants in tried:
        old = forecasts(squares, constants, np.eye(OLD_ORIGINS, OPEN_ORIGINS)).quantiles(constants)
        falls = (old < -ROUNDING).mean(axis=1), outcomes < -ROUNDING
        scores.append(np.vstack([levels_and_crps(old, outcomes), *falls]))
    judged = np.array(scores)
    chosen, results = cross_validated(judged, owners, lambda t: shape_losses(judged, t))
    print("On old origins:", {name: getattr(tried[chosen], name) for name in SHAPE_GRID})
    table = {
        name: {
            **summarise(rows[:2]),
            "In 50%": np.mean(np.abs(rows[0] - 0.5) < 0.25),
            "Chance of a fall": rows[2].mean(),
            "Fell": rows[3].mean(),
        }
        for name, rows in results.items()
    }
    print(pd.DataFrame(table).T.drop(columns="CRPS").to_string(float_format="{:.3f}".format))


def main(path: Path) -> None:
    paid = [s for s in read_squares(path, "paid") if np.nanmax(np.abs(s.triangle.cumulative))]
    choose_on_old_origins([square for square in paid if square.is_meyers])
    choose_on_totals(paid, read_squares(path, "reported"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
