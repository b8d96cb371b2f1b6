"""Makes up the insurer in data/book_*.csv, claim by claim: `python workbook/make_book.py`.

Claims are reported and settled after random delays, larger ones later. A case reserve starts as a
noisy, low guess and closes in on the cost. Part of each claim is paid on account. Premium rates
follow a market cycle, and claims that are settled from 2022 on cost more. Amounts are thousands.
"""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

YEARS = np.arange(2016, 2026)
_CYCLE = np.array([1.03, 1.00, 0.97, 0.95, 0.96, 0.99, 1.02, 1.06, 1.09, 1.10])
"""Premium rates, against the level at which a line makes its usual loss ratio."""
_GROWTH, _INFLATION_FROM, _INFLATION = 1.05, 2022, 1.05


class Line(NamedTuple):
    name: str
    premium: float
    loss_ratio: float
    mean_claim: float
    log_spread: float
    years_to_report: float
    years_to_settle: float
    first_guess: float
    booked: int


LINES = (
    Line("Motor", 48_000, 0.70, 6, 1.4, 0.15, 1.0, 0.80, 76_000),
    Line("Liability", 24_000, 0.64, 30, 1.3, 0.70, 2.0, 0.65, 69_000),
    Line("Property", 32_000, 0.56, 9, 1.3, 0.08, 0.45, 0.95, 17_500),
)


def origin(line: Line, year: int, rng: np.random.Generator) -> tuple[list[float], list[float]]:
    """One accident year's paid and incurred, at each year-end to date."""
    losses = line.premium * _GROWTH ** (year - YEARS[0]) * line.loss_ratio * rng.lognormal(0, 0.04)
    count = rng.poisson(losses / line.mean_claim)
    size = rng.standard_normal(count)
    cost = line.mean_claim * np.exp(line.log_spread * size - line.log_spread**2 / 2)
    reported = year + rng.random(count) + rng.exponential(line.years_to_report, count)
    open_for = rng.gamma(2, line.years_to_settle / 2, count) * np.exp(0.25 * size)
    cost *= np.where(reported + open_for >= _INFLATION_FROM, _INFLATION, 1)
    guess = line.first_guess * rng.lognormal(-0.18, 0.6, count)
    paid, incurred = [], []
    for date in range(year + 1, YEARS[-1] + 2):
        progress = np.clip((date - reported) / open_for, 0, 1)
        to_date = cost * np.where(progress < 1, 0.4 * progress, 1)
        estimate = cost * guess ** (1 - progress) * (date > reported)
        paid.append(round(to_date.sum()))
        incurred.append(round(np.maximum(estimate, to_date).sum()))
    return paid, incurred


def _write(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _as_long_table(
    paid: list[list[object]], incurred: list[list[object]], year: int
) -> Iterable[Sequence[object]]:
    """The liability line as it stood at the end of that year."""
    yield ["Line", "Accident year", "Age", "Paid", "Incurred", "Premium"]
    for start, payments, estimates in zip(YEARS.tolist(), paid[1:], incurred[1:], strict=True):
        for age in range(1, year - start + 2):
            yield ["Liability", start, 12 * age, payments[age], estimates[age], payments[-1]]


def write_book(folder: Path) -> None:
    rng = np.random.default_rng(2025)
    headings: list[object] = ["Accident year", *range(12, 12 * len(YEARS) + 1, 12)]
    table: list[list[object]] = [["Line", "Triangle", "Incurred", "Booked"]]
    for line in LINES:
        paid, incurred = [[*headings, "Premium"]], [headings]
        for place, year in enumerate(YEARS.tolist()):
            payments, estimates = origin(line, year, rng)
            premium = round(line.premium * _GROWTH**place * _CYCLE[place])
            paid.append([year, *payments, *[""] * place, premium])
            incurred.append([year, *estimates, *[""] * place])
        files = [f"book_{line.name.lower()}_{measure}.csv" for measure in ("paid", "incurred")]
        _write(folder / files[0], paid)
        _write(folder / files[1], incurred)
        table.append([line.name, *files, line.booked])
        if line.name == "Liability":
            for year in YEARS[-2:].tolist():
                _write(folder / f"liability_{year}.csv", _as_long_table(paid, incurred, year))
    _write(folder / "book_lines.csv", table)


if __name__ == "__main__":
    write_book(Path(__file__).with_name("data"))
