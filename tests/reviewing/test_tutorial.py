"""Follows the two tutorials of the review step by step, and finds each figure on its page."""

import re

import pytest

from tests.reviewing.reviews import DATA, edited, review, tables, write_csv
from tests.support import ROOT

FIGURE = re.compile(r"\*\*([-\d,%]+)\*\*")
SELECTIONS = {
    ("Incurred factors", "Your selection", "12-24"): "Volume, latest 3 years",
    ("Incurred factors", "Your selection", "Tail"): 1.005,
    ("Development and expected losses", "2025", "Your loss ratio"): 0.66,
    ("Your weights", "2025", "Incurred B-F"): 1,
    ("Selection", "2025", "Your reason"): "Too young for the chain ladder",
    ("Settings", "Booked reserve", "Yours"): 69_000,
    ("To decide", "1", "What you decided"): "Payment has slowed. Incurred leads the selection.",
}


def follow(folder):
    """The tutorial's figures, in the order in which it gives them in bold."""
    files = (DATA / f"book_liability_{measure}.csv" for measure in ("paid", "incurred"))
    table = write_csv(
        folder / "line.csv", [["Line", "Triangle", "Incurred"], ["Liability", *files]]
    )
    options = (table, "--options", "discount=3%")

    def run(name, earlier=None, cells=None):
        kept = (
            ["--selections", edited(folder / earlier, folder / "typed.xlsx", {"Liability": cells})]
            if earlier
            else []
        )
        line = review(*options, *kept, "--out", folder / name)["lines"][0]
        return line, tables(folder / name)["Liability"]

    first, cells = run("first.xlsx")
    methods = ("Paid chain ladder", "Incurred chain ladder", "Model")
    amounts = [
        first["best_estimate"],
        *(cells["Selection", "Total", part] for part in ("Case reserves", "IBNR")),
        *(cells["Ultimates by method", "Total", method] for method in methods),
    ]
    line, cells = run("selected.xlsx", "first.xlsx", SELECTIONS)
    amounts += [line["best_estimate"], line["prior_year_movement"]]
    value, needed = line["best_estimate"] - line["discount"], cells["Range", "Undiscounted", "75%"]
    booked = round(needed, -2)
    last, _ = run("booked.xlsx", "selected.xlsx", {("Settings", "Booked reserve", "Yours"): booked})
    figures = [*amounts, line["chance_enough"], needed, booked, booked - line["best_estimate"]]
    figures += [last["chance_enough"], line["discount"], line["risk_adjustment"]]
    figures += [value + line["risk_adjustment"], line["capital"], line["capital_margin"]]
    return texts(figures)


def texts(figures):
    return [f"{x:.0%}" if 0 < x < 1 else f"{x:,.0f}" for x in figures]


def roll_forward(folder):
    own = ("Selection", "2024", "Your ultimate")
    chosen = {own: 22_000, ("Settings", "Booked reserve", "Yours"): 60_000}
    last, this = (DATA / f"liability_{year}.csv" for year in (2024, 2025))
    review(last, "--options", "discount=3%", "--out", folder / "2024.xlsx")
    signed = edited(folder / "2024.xlsx", folder / "signed.xlsx", {"Liability": chosen})
    first = ("--options", "discount=4%", "--out", folder / "2025.xlsx")
    assert "Ultimate of 2024" in review(this, "--selections", signed, *first)["notes"][0]
    cleared = edited(folder / "2025.xlsx", folder / "cleared.xlsx", {"Liability": {own: None}})
    line = review(this, "--selections", cleared, "--out", folder / "rolled.xlsx")["lines"][0]
    cells, steps = tables(folder / "rolled.xlsx")["Liability"], line["reconciliation"]
    figures = [line["last_best_estimate"], line["best_estimate"]]
    figures += [cells["Movement", "Total", x] for x in ("Expected paid", "Actual paid")]
    figures += [cells["Movement", x, "Prior-year movement"] for x in ("Total", "2024")]
    figures += [cells["Actual against expected", "Prior years", "Where ultimate fell"]]
    return texts(
        [*figures, *(x for step, x in steps.items() if step not in ("restated", "exchange"))]
    )


PAGES = {ROOT / "docs" / "tutorial.md": follow, ROOT / "docs" / "tutorial-2.md": roll_forward}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_the_tutorials_figures_are_those_of_the_review(path, tmp_path):
    page = path.read_text("utf-8")
    assert FIGURE.findall(page) == PAGES[path](tmp_path), "Run refresh_tutorial, beside this file"
    assert all((ROOT / "docs" / picture).exists() for picture in re.findall('src="(.+?)"', page))
