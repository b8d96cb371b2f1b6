"""Follows docs/tutorial.md step by step, and finds each figure on that page."""

import re

from tests.reviewing.reviews import DATA, edited, review, tables, write_csv
from tests.support import ROOT

PAGE = ROOT / "docs" / "tutorial.md"
FIGURE = re.compile(r"\*\*([-\d,%]+)\*\*")
SELECTIONS = {
    ("Incurred factors", "Your selection", "12-24"): "Volume, latest 3 years",
    ("Incurred factors", "Your selection", "Tail"): 1.005,
    ("Development and expected losses", "2025", "Your loss ratio"): 0.66,
    ("Your weights", "2025", "Incurred B-F"): 1,
    ("Selection", "2025", "Your reason"): "Too young for the chain ladder",
    ("Settings", "Booked reserve", "Yours"): 69_000,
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
    return [f"{x:.0%}" if 0 < x < 1 else f"{x:,.0f}" for x in figures]


def test_the_tutorials_figures_are_those_of_the_review(tmp_path):
    page = PAGE.read_text("utf-8")
    assert FIGURE.findall(page) == follow(tmp_path), "Run refresh_tutorial, beside this file"
    assert all((ROOT / "docs" / picture).exists() for picture in re.findall('src="(.+?)"', page))
