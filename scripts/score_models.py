"""Scores every model on the later decade: `python -m scripts.score_models [MODEL ...] [--write]`.

With --write, the rows of the models scored replace theirs in docs/backtest.md, and if the models of
the p-p plot are among them it is drawn again.
"""

import argparse
import re
from pathlib import Path

import numpy as np

from scripts.pp_plot import pp_plot
from scripts.schedule_p import LEVELS, Square, judge, read_squares, summarise
from xlreserve.errors import XlreserveError
from xlreserve.fitting.model import Model
from xlreserve.models.catalogue import CATALOGUE, find_model, project
from xlreserve.sheet.options import declared
from xlreserve.support.arrays import Floats

PAGE = Path(__file__).parents[1] / "docs" / "backtest.md"
TRIALS = 10_000
DEFAULTS = ("calibrated", "combined")
"""The models that keep their own number of trials, so that their rows are what a user gets."""
TABLES = {"both": "Paid and reported", "paid": "Paid", "reported": "Reported"}
HEADINGS = ("Refused", "KS", "In 90%", "Over 99.5%", "CRPS", "Median CRPS")
PLOTTED = {("both", "combined"), ("paid", "calibrated"), ("paid", "mack"), ("paid", "odp")}


def judged_by(model: Model, squares: list[Square]) -> Floats:
    """The levels and CRPS of the squares that the model does not refuse."""
    options: dict[str, object] = {"tail": 1}  # the outcomes stop at the last age
    if "nonpositive" in declared(model.fit_class.Settings):
        options["nonpositive"] = "omit"
    scored, quantiles = [], []
    for square in squares:
        try:
            projection = project(square.triangle, model.name, None, options)
            if projection.is_simulated and model.name not in DEFAULTS:
                fewer = {**options, "trials": TRIALS}
                projection = project(square.triangle, model.name, None, fewer)
            quantiles.append(projection.distribution.quantile(LEVELS))
        except XlreserveError:
            continue
        scored.append(square)
    return judge(np.reshape(quantiles, (-1, len(LEVELS))), scored)


def row(model: Model, judged: Floats, count: int) -> str:
    figures = [""] * (len(HEADINGS) - 1)
    if judged.size:
        *shares, mean = summarise(judged).values()
        crps = (f"{x:,.0f}" if x < 1e5 else "over 100,000" for x in (mean, np.median(judged[1])))
        figures = [*(f"{share:.3f}" for share in shares), *crps]
    return _line(f"`{model.name}`", str(count - judged.shape[1]), *figures)


def _line(*cells: str) -> str:
    return "| " + " | ".join(cells) + " |\n"


def with_rows(page: str, title: str, rows: dict[str, str]) -> str:
    """The page, with these models' rows put into the table that has this first heading."""
    head = _line(title, *HEADINGS) + _line(*["---"] * (len(HEADINGS) + 1))
    before, found, after = page.partition(head)
    if not found:
        raise SystemExit(f"The page has no table headed {title}.")
    body, gap, rest = f"\n{after}".partition("\n\n")
    old = {match[1]: f"{match[0]}\n" for match in re.finditer(r"\| `([\w-]+)` .*", body)}
    ordered = ({**old, **rows}.get(model.name, "") for model in CATALOGUE)
    return before + head + "".join(ordered) + gap[1:] + rest


def main(path: Path | None, names: list[str], page: Path | None) -> None:
    models, levels = [find_model(name) for name in names] or CATALOGUE, {}
    for basis, title in TABLES.items():
        squares = [square for square in read_squares(path, basis) if square.is_meyers]
        rows = {}
        print(_line(title, *HEADINGS), end="")
        for model in (m for m in models if m.fit_class.needs_incurred == (basis == "both")):
            judged = judged_by(model, squares)
            rows[model.name] = row(model, judged, len(squares))
            print(rows[model.name], end="", flush=True)
            if (basis, model.name) in PLOTTED:
                levels[f"{model.name}, on {title.lower()}"] = judged[0]
        if page:
            page.write_text(with_rows(page.read_text("utf-8"), title, rows), "utf-8")
    if page and len(levels) == len(PLOTTED):
        page.with_name("pp-plot.svg").write_text(pp_plot(levels), "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="the default is all")
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--write", action="store_true", help="update the page and its plot")
    either.add_argument("--data", type=Path, help="a folder of CAS files, to score Meyers' 200")
    given = parser.parse_args()
    main(given.data, given.models, PAGE if given.write else None)
