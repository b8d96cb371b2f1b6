"""Squares of the CAS Loss Reserve Database, and the scores of forecasts of their outcomes.

The database is one file for each line, such as comauto_pos.csv, with a row for each insurer group,
accident year and lag. It is not part of this project. `meyers_200.csv` lists the groups that Meyers
tests in "Stochastic Loss Reserving Using Bayesian MCMC Models". Those are of 1988 to 1997. The next
ten years come with the chainladder package, and are for scoring only: nothing is fitted to them.
"""

import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import kstest

from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle

ROUNDING = 0.5
"""How far an amount may be from the truth, as the amounts are whole thousands."""
_AMOUNTS = ("IncurLoss", "CumPaidLoss", "BulkLoss", "EarnedPremNet")
_MEYERS_LINES, _BOOKS_IN_A_LINE = ("comauto", "ppauto", "wkcomp", "othliab"), 50
_LEAST_PREMIUM, _LEAST_REPORTED = 20, 4
LEVELS = (np.arange(1000) + 0.5) / 1000


@dataclass(frozen=True)
class Square:
    line: str
    insurer: int
    is_meyers: bool
    """Whether the square is one of Meyers' 200 or, in the later decade, picked by a like rule."""
    full: Floats
    """The amounts as origins by ages, with what came after the valuation date."""
    reported: Floats | None
    """The square of paid plus case reserves, where a model is to see both."""
    premiums: Floats

    def known(self, years_later: int = 0) -> Triangle:
        """What could be seen then, with premium as exposure where it is all above zero."""
        seen = np.indices(self.full.shape).sum(axis=0) < len(self.full) + years_later
        exposure = self.premiums if self.has_premium else None
        first = Triangle.from_array(np.where(seen, self.full, np.nan), exposure=exposure)
        if self.reported is None:
            return first
        second = replace(first, cumulative=np.where(seen, self.reported, np.nan))
        return replace(first, incurred=second)

    def first_years(self, count: int) -> "Square":
        """The smaller square that was valued at the end of that many years."""
        reported = None if self.reported is None else self.reported[:count, :count]
        return replace(
            self, full=self.full[:count, :count], reported=reported, premiums=self.premiums[:count]
        )

    @cached_property
    def triangle(self) -> Triangle:
        return self.known()

    @property
    def has_premium(self) -> bool:
        return bool((self.premiums > 0).all())

    @property
    def premium(self) -> float:
        return max(float(self.premiums.sum()), 1.0)

    @property
    def outcomes(self) -> Floats:
        """What each origin then developed, up to the last age."""
        return self.full[:, -1] - self.triangle.latest

    @property
    def outcome(self) -> float:
        return float(self.outcomes.sum())

    @property
    def next_year(self) -> Floats:
        return self.known(1).latest - self.triangle.latest


def read_squares(path: Path | None, basis: str) -> list[Square]:
    """The squares on a `basis` of paid, reported (incurred less bulk reserves), or both.

    `path` is the folder of published files, or one table with a row for each line, group and
    origin, and the further columns premium, paid_1 to paid_10 and reported_1 to reported_10.
    None gives the later decade.
    """
    if path is None:
        table = _later_decade()
        meyers = _steadiest(table)
    else:
        table = _published(path) if path.is_dir() else pd.read_csv(path)
        listed = pd.read_csv(Path(__file__).with_name("meyers_200.csv")).itertuples(index=False)
        meyers = {(line, int(group)) for line, groups in listed for group in groups.split()}
    table = table.sort_values(["line", "group", "origin"], ignore_index=True)
    paid, reported = (table.filter(like=f"{b}_").to_numpy(float) for b in ("paid", "reported"))
    premiums, squares = table["premium"].to_numpy(float), []
    for rows in table.groupby(["line", "group"]).indices.values():
        line, group = table["line"].iloc[rows[0]], int(table["group"].iloc[rows[0]])
        if len(rows) != paid.shape[1] or np.isnan(paid[rows] + reported[rows]).any():
            raise SystemExit(f"{line} {group} is not a complete square.")
        full = (reported if basis == "reported" else paid)[rows]
        second = reported[rows] if basis == "both" else None
        squares.append(Square(line, group, (line, group) in meyers, full, second, premiums[rows]))
    return squares


def _published(folder: Path) -> pd.DataFrame:
    files = sorted(folder.glob("*_pos.csv"))
    if not files:
        raise SystemExit(f"{folder} has no file named like comauto_pos.csv.")
    tables = []
    for file in files:
        # Each amount's heading ends with the line's part of Schedule P, as in CumPaidLoss_C.
        rows = pd.read_csv(file).rename(columns=lambda name: re.sub(r"_\w+$", "", name))
        tables.append(rows.assign(line=file.stem.removesuffix("_pos")))
    return _by_origin(pd.concat(tables))


@cache
def _later_decade() -> pd.DataFrame:
    """The complete squares of 1998 to 2007."""
    package = find_spec("chainladder")
    if package is None or package.origin is None:
        raise SystemExit("The later decade comes with chainladder. Install xlreserve[dev].")
    rows = pd.read_csv(Path(package.origin).parent / "utils" / "data" / "clrd2025.csv")
    rows = rows.rename(columns={"LOB": "line", "IncurredLosses": "IncurLoss"})
    return _by_origin(rows[rows.groupby(["line", "GRCODE"])["line"].transform("size") == 100])


def _by_origin(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.rename(columns={"GRCODE": "group", "AccidentYear": "origin"})
    keys = ["line", "group", "origin"]
    wide = rows.pivot(index=keys, columns="DevelopmentLag", values=[*_AMOUNTS])
    incurred, paid, bulk, premium = (pd.DataFrame(wide[name]) for name in _AMOUNTS)
    table = paid.add_prefix("paid_").join((incurred - bulk).add_prefix("reported_"))
    return table.assign(premium=premium[1]).reset_index()


def _steadiest(table: pd.DataFrame) -> set[tuple[str, int]]:
    """The books of some size whose premium varies least, in each of Meyers' lines.

    The rule sees nothing that came after the valuation date.
    """
    books = table[table["line"].isin(_MEYERS_LINES)].groupby(["line", "group"])
    premium, first = books["premium"], books["reported_1"].min()
    cvs = (premium.std() / premium.mean())[
        (premium.min() > _LEAST_PREMIUM) & (first > _LEAST_REPORTED)
    ]
    return set(cvs.sort_values().groupby("line").head(_BOOKS_IN_A_LINE).index)


def levels_and_crps(quantiles: Floats, outcomes: Floats) -> Floats:
    """Each outcome's level and CRPS, from rows of evenly spaced quantiles.

    An outcome was rounded, so its level is drawn from those at which it may have fallen.
    """
    levels = (np.arange(quantiles.shape[1]) + 0.5) / quantiles.shape[1]
    miss = outcomes[:, None] - quantiles
    low, high = (miss > ROUNDING).mean(axis=1), (miss >= -ROUNDING).mean(axis=1)
    ranks = np.random.default_rng(1).uniform(low, high)
    return np.array([ranks, 2 * (miss * (levels - (miss < 0))).mean(axis=1)])


def judge(quantiles: Floats, squares: list[Square]) -> Floats:
    """The level of each square's total, and its CRPS in basis points of premium."""
    ranks, crps = levels_and_crps(quantiles, np.array([square.outcome for square in squares]))
    return np.array([ranks, 1e4 * crps / [square.premium for square in squares]])


def summarise(judged: Floats) -> dict[str, float]:
    ranks, crps = judged
    return {
        "KS": float(kstest(ranks, "uniform").statistic),
        "In 90%": float(np.mean((ranks > 0.05) & (ranks < 0.95))),
        "Over 99.5%": float(np.mean(ranks > 0.995)),
        "CRPS": float(crps.mean()),
    }


def markdown(title: str, table: dict[str, dict[str, float]]) -> str:
    """The table in Markdown. Shares have three decimals, and counts and the CRPS none."""
    headings = list(next(iter(table.values())))
    rows = [[title, *headings], ["---"] * (len(headings) + 1)]
    for name, row in table.items():
        figures = (f"{v:.0f}" if k in ("Scored", "CRPS") else f"{v:.3f}" for k, v in row.items())
        rows.append([name, *figures])
    return "".join("| " + " | ".join(row) + " |\n" for row in rows)
