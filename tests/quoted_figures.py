"""Works out the figures that pages quote beside formulas, in rows of `formula` and **figure**.

`python -m tests.quoted_figures` writes today's figures into the pages.
"""

import re

from tests.support import ROOT
from xlreserve.functions.declaration import Example
from xlreserve.functions.examples import evaluate, shown
from xlreserve.support.samples import sample_cells

TUTORIAL = ROOT / "docs" / "tutorial-cells.md"
PAGES = (ROOT / "README.md", TUTORIAL)
QUOTED = re.compile(r"(?m)^\| `(=.+?)` \| \*\*(.+?)\*\*")


def summary_rows():
    """The tutorial's latest paid, ultimate and reserve, by origin and then in total."""
    rows = re.findall(r"(?m)^\| (?:20\d\d|Total) \| (.+) \|$", TUTORIAL.read_text("utf-8"))
    return [[float(text.replace(",", "")) for text in row.split(" | ")] for row in rows]


def named(name):
    if name == "selected":
        reserves = [reserve for _, _, reserve in summary_rows()[:-1]]
        return [["booked", *reserves], ["recentre", "shift", *[None] * (len(reserves) - 1)]]
    return sample_cells(f"book_liability_{name}" if name in ("paid", "incurred") else name)


def with_current_figures(text):
    def current(row):
        formula, figure = row.groups()
        return f"| `{formula}` | **{shown(Example(formula, figure), evaluate(formula, named))}**"

    return QUOTED.sub(current, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(with_current_figures(page.read_text("utf-8")), "utf-8", newline="\n")
