"""Fits the combined model's constants: `python -m scripts.fit_combined DATA [--write]`.

It then fits them again without each fifth of the insurers, and scores the model on those left out.
"""

import argparse
import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from scripts.schedule_p import (
    LEVELS,
    ROUNDING,
    Square,
    levels_and_crps,
    markdown,
    read_squares,
    summarise,
)
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.models.combined import constants as shipped
from xlreserve.models.combined.blend import blend, method_weights
from xlreserve.models.combined.constants import CombinedConstants
from xlreserve.models.combined.errors import SHARED_TIMING, lognormal_shape, quadrature, revealed
from xlreserve.models.combined.methods import Evidence, Methods, fit_methods
from xlreserve.models.combined.model import Combined, CombinedSettings
from xlreserve.notes import is_warning
from xlreserve.support.arrays import Floats, Mask
from xlreserve.support.streams import stream
from xlreserve.triangle import Triangle

WEIGHTS = {
    "case_odds": 1,
    "case_power": 2,
    "paid_odds": 0.5,
    "paid_power": 2,
    "unpaid_share_power": 0.5,
}
RANGE = {
    "disagreement": 1,
    "gap": 0.1,
    "smoothing": 0.5,
    "process": 1,
    "noise_power": 1,
    "skew_lift": 0.2,
    "room_below": 0.3,
    "variance_sd": 1,
}
TIMING = {"early_error": 1, "own_timing": 0.5}
HORIZON = {"learning": 1.5}
START = CombinedConstants(**WEIGHTS, **RANGE, **TIMING, **HORIZON)
"""The constants at which every fit starts, so that nothing of the insurers held out reaches it."""
FOLDS, TRIALS, SHORTER_YEARS, STEPS = 5, 10_000, 7, 200
ORIGINS = {"Origins 2 to 4": (1, 2, 3), "Origins 5 to 7": (4, 5, 6), "Origins 8 to 10": (7, 8, 9)}


@dataclass(frozen=True)
class Books:
    """Squares of one size, stacked. Amounts are books by origins, each book in its own unit."""

    evidence: Evidence
    evidence_later: Evidence
    """The evidence a year on, in the unit of that date."""
    outcomes: Floats
    next_year: Floats
    first_share: Floats
    """The share of each origin's payments that is expected next year."""
    unit: Floats
    unit_later: Floats
    importance: Floats

    def only(self, kept: Mask) -> "Books":
        def cut(evidence: Evidence) -> Evidence:
            return Evidence(*(values[..., kept, :] for values in vars(evidence).values()))

        now, later, *arrays = vars(self).values()
        return Books(cut(now), cut(later), *(array[kept] for array in arrays))


def methods_of(triangle: Triangle) -> Methods:
    assert triangle.incurred is not None
    return fit_methods(triangle, triangle.incurred, DataSelection())


def stacked(squares: list[Square], importance: float) -> Books:
    def joined(books: list[Methods]) -> Evidence:
        names = (field.name for field in fields(Evidence))
        return Evidence(*(np.stack([vars(b.evidence)[n] for b in books], -2) for n in names))

    now, later = ([methods_of(s.known(years)) for s in squares] for years in (0, 1))
    unit, unit_later = (np.array([book.unit for book in books]) for books in (now, later))
    first = [(b.payment_shares * (b.book.triangle.future.cumsum(axis=1) == 1)) for b in now]
    # Meyers' books count double, as he checked them. Books near the rounding count for little.
    worth = np.where([s.is_meyers for s in squares], 2, 1) * np.minimum(unit / 30, 1)
    return Books(
        joined(now),
        joined(later),
        np.array([s.outcomes for s in squares]) / unit[:, None],
        np.array([s.next_year for s in squares]) / unit[:, None],
        np.sum(first, axis=2),
        unit,
        unit_later,
        importance * worth / worth.sum(),
    )


def absolute_error(books: Books, constants: CombinedConstants) -> float:
    """The weighted average's error, in total and by origin, on a scale free of the constants."""
    evidence = books.evidence
    miss = (method_weights(evidence, constants) * evidence.estimates).sum(axis=0) - books.outcomes
    losses = evidence.level.sum(axis=1) + 1
    reserve = np.abs(evidence.estimates[[1, 3, 4]]).mean(axis=0).sum(axis=1) + 0.02 * losses
    miss /= np.sqrt(reserve * losses)[:, None]
    errors = np.hypot(miss.sum(axis=1), 0.005) + np.hypot(miss, 0.002).sum(axis=1) / 2
    # A miss many times the scale counts by its log, so that no one book decides the fit.
    return float(10 * books.importance @ np.log1p(errors))


def log_loss(
    miss: Floats,
    size: Floats,
    room: Floats,
    error: Floats,
    unit: Floats,
    constants: CombinedConstants,
) -> Floats:
    """Minus the log chance of a rounded outcome, under a shifted lognormal of uncertain variance.

    That is an origin's distribution, and near enough a total's. A little of a Cauchy is mixed in,
    so that a slip in the data cannot decide the fit.
    """
    scales, chances = quadrature(constants, nodes=5)
    error = error + 1e-9
    base, variance = lognormal_shape(size, room + 1e-9, error, scales[:, None, None])
    width, sigma = np.hypot(ROUNDING / unit[:, None], 0.02 * error), np.sqrt(variance)
    low, high = (
        ndtr(np.log(np.maximum(1 + end / base, 1e-30)) / sigma + sigma / 2)
        for end in (miss - width, miss + width)
    )
    wide = 3 * error + width
    density = np.tensordot(chances, high - low, 1) / (2 * width)
    return -np.log(0.997 * density + 0.003 * wide / np.pi / (wide**2 + miss**2))


def total_log_loss(
    books: Books,
    miss: Floats,
    size: Floats,
    room: Floats,
    variance: Floats,
    constants: CombinedConstants,
) -> float:
    miss, size, room = (each.sum(axis=1, keepdims=True) for each in (miss, size, room))
    each = log_loss(miss, size, room, np.sqrt(variance)[:, None], books.unit, constants)
    return float(books.importance @ each[:, 0])


def run_off_log_loss(books: Books, constants: CombinedConstants) -> float:
    """The log loss of the total, plus that of an average origin."""
    b = blend(books.evidence, constants)
    miss, size = books.outcomes - b.mean, np.abs(b.weighted)
    by_origin = log_loss(miss, size, b.room, np.sqrt(b.shared**2 + b.own), books.unit, constants)
    variance = b.shared.sum(axis=1) ** 2 + b.own.sum(axis=1)
    total = total_log_loss(books, miss, size, b.room, variance, constants)
    return total + books.importance @ by_origin[:, 1:].mean(axis=1)


def next_year_log_loss(books: Books, constants: CombinedConstants) -> float:
    b, share = blend(books.evidence, constants), books.first_share
    size, loading = np.abs(b.weighted), share**constants.early_error
    bridge = np.sqrt(np.maximum(share * (1 - share), 0))
    shared = (loading * b.shared).sum(axis=1) ** 2
    shared += (SHARED_TIMING * size * bridge).sum(axis=1) ** 2
    own = (b.own * (loading**2 + (constants.own_timing * bridge) ** 2)).sum(axis=1)
    miss = books.next_year - share * b.mean
    return total_log_loss(books, miss, share * size, b.room, shared + own, constants)


def one_year_log_loss(books: Books, constants: CombinedConstants) -> float:
    b, known = blend(books.evidence, constants), revealed(books.first_share, constants)
    later = blend(books.evidence_later, constants).mean * (books.unit_later / books.unit)[:, None]
    variance = (b.shared * np.sqrt(known)).sum(axis=1) ** 2 + (b.own * known).sum(axis=1)
    miss = books.next_year + later - b.mean
    return total_log_loss(books, miss, np.abs(b.weighted), b.room, variance, constants)


def fit(sets: list[Books]) -> CombinedConstants:
    """Fit the weights, the range, the timing and the horizon in turn, each given those before."""
    stages = [
        (WEIGHTS, absolute_error),
        (RANGE, run_off_log_loss),
        (TIMING, next_year_log_loss),
        (HORIZON, one_year_log_loss),
    ]
    constants = START
    for names, loss in stages:
        constants = _minimised(loss, sets, constants, list(names))
    return constants


def _minimised(
    loss: Callable[[Books, CombinedConstants], float],
    sets: list[Books],
    start: CombinedConstants,
    names: list[str],
) -> CombinedConstants:
    def moved(ratios: Floats) -> CombinedConstants:
        values = (float(getattr(start, n) * r) for n, r in zip(names, ratios, strict=True))
        return replace(start, **dict(zip(names, values, strict=True)))

    found = minimize(
        lambda ratios: sum(loss(books, moved(ratios)) for books in sets),
        np.ones(len(names)),
        method="L-BFGS-B",
        bounds=[(0.05, 5)] * len(names),
        options={"ftol": 1e-6, "maxiter": STEPS},
    )
    return CombinedConstants(**{k: float(f"{v:.3g}") for k, v in asdict(moved(found.x)).items()})


def forecasts(
    square: Square, constants: CombinedConstants
) -> dict[str, list[tuple[Floats, float]]]:
    """The model's quantiles and the outcome, for each thing that is scored."""
    now = Combined(square.triangle, CombinedSettings(), constants)
    cells = now.cells

    def quantiles(model: Combined, weights: Floats) -> Floats:
        trials = np.sort(model.draw_sums(stream(1), TRIALS, weights))
        return trials[:, (LEVELS * TRIALS).astype(int)]

    total = np.ones((1, len(cells)))
    if not square.is_meyers:
        return {"Total": [(quantiles(now, total)[0], square.outcome)]}
    sums = np.vstack([cells.by_origin(len(square.full)), cells.by_period()[:1], total])
    *origins, next_year, whole = quantiles(now, sums)
    later = Combined(square.known(1), CombinedSettings(), constants).expected.sum()
    paid = float(square.next_year.sum())
    return {
        "Total": [(whole, square.outcome)],
        **{
            name: [(origins[i], square.outcomes[i]) for i in places]
            for name, places in ORIGINS.items()
            if max(places) < len(origins)
        },
        "Next year's payments": [(next_year, paid)],
        "Next year's estimate": [(quantiles(now.at_horizon(1), total)[0], paid + later)],
    }


def scores(
    squares: list[Square], constants: list[CombinedConstants]
) -> dict[str, dict[str, float]]:
    """The scores of the forecasts, each square's made with the constants beside it."""
    rows: dict[str, list[tuple[Floats, float, float]]] = {}
    for square, its_own in zip(squares, constants, strict=True):
        premium = square.premium if square.has_premium else np.nan
        made = forecasts(square, its_own)
        asked = {f"{name}, Meyers' 200": made[name] for name in made if square.is_meyers}
        if square.is_meyers:
            unpriced = replace(square, premiums=0 * square.premiums, is_meyers=False)
            asked["Total without premium, Meyers' 200"] = forecasts(unpriced, its_own)["Total"]
        asked["Total, all"] = made["Total"]
        notes = Combined(square.triangle, CombinedSettings(), its_own).notes
        warned = any(is_warning(note) for note in notes)
        asked[f"Total, all {'with' if warned else 'without'} a warning"] = made["Total"]
        for name, pairs in asked.items():
            rows.setdefault(name, []).extend((q, outcome, premium) for q, outcome in pairs)
    table = {}
    for name, found in sorted(rows.items(), key=lambda row: "Meyers" not in row[0]):
        quantiles, outcomes, premiums = (np.array(each) for each in zip(*found, strict=True))
        ranks, crps = levels_and_crps(quantiles, outcomes)
        table[name] = {
            "Scored": len(ranks),
            "In 50%": float(np.mean(np.abs(ranks - 0.5) <= 0.25)),
            **summarise(np.array([ranks, crps])),
            "CRPS": float(np.nanmean(1e4 * crps / premiums)),
        }
    return table


def training_sets(squares: list[Square]) -> tuple[list[Books], list[list[Square]]]:
    """The squares, and their first years, which had another size and another valuation date."""
    shorter = [s for s in (s.first_years(SHORTER_YEARS) for s in squares) if has_losses(s)]
    return [stacked(squares, 0.75), stacked(shorter, 0.25)], [squares, shorter]


def has_losses(square: Square) -> bool:
    both = (square.triangle, square.triangle.incurred)
    return any(t is not None and np.nan_to_num(t.cumulative).any() for t in both)


def main(path: Path, write: bool, held_out: str) -> None:
    squares = [square for square in read_squares(path, "both") if has_losses(square)]
    sets, members = training_sets(squares)
    constants = fit(sets)
    print(constants)
    if write:
        stored = {"format": shipped.FORMAT, "constants": asdict(constants)}
        file = Path(shipped.__file__).with_suffix(".json")
        file.write_text(json.dumps(stored, indent=2) + "\n", "utf-8")
    if held_out == "nothing":
        print(markdown("In sample", scores(squares, [constants] * len(squares))))
        return
    places = {insurer: i for i, insurer in enumerate(sorted({s.insurer for s in squares}))}

    def fold(square: Square) -> str:
        return square.line if held_out == "lines" else str(places[square.insurer] % FOLDS)

    without = {}
    for left_out in sorted({fold(square) for square in squares}):
        kept = (np.array([fold(square) != left_out for square in each]) for each in members)
        without[left_out] = fit([books.only(k) for books, k in zip(sets, kept, strict=True)])
    table = scores(squares, [without[fold(square)] for square in squares])
    print(markdown(f"{held_out.title()} held out", table))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of CAS files")
    parser.add_argument("--write", action="store_true", help="replace the shipped constants")
    parser.add_argument("--held-out", choices=["insurers", "lines", "nothing"], default="insurers")
    given = parser.parse_args()
    main(given.data, given.write, given.held_out)
