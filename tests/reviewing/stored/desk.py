"""A small review, and an actuary who edits it in Calc and runs it again."""

import re
from functools import cache
from itertools import count

import openpyxl

from tests.reviewing.reviews import places, review, write_csv
from xlreserve.reading.files.opening import opened
from xlreserve.reading.files.snapshots import read_snapshot
from xlreserve.sheet.references import address

OPTIONS = "discount=3%; trials=200"
LINE = "Fire"
BEST = ("Summary", LINE, "Best estimate")
_PAID = {
    2020: [310, 720, 905, 990, 1012, 1020],
    2021: [335, 790, 968, 1071, 1090],
    2022: [362, 815, 1040, 1122],
    2023: [371, 880, 1089],
    2024: [402, 921],
    2025: [430],
}
_OF_EDITS = re.compile(
    "were changed|no place|were deleted|been deleted|is a copy of '|formulas of yours|"
    "Your formulas|cut or shifted|could not be carried|No line has|different amounts|On your sheet"
)
_REWORDED = re.compile(r" \(see .*\)$")


def paid(folder, year=2024, since=2020, name=LINE):
    """A file of the triangle at that year's end."""
    rows = [[origin, *_PAID[origin][: year - origin + 1]] for origin in range(since, year + 1)]
    ages = [12 * age for age in range(1, len(rows) + 1)]
    rows = [[*row, *[None] * (len(rows) + 1 - len(row)), 1500] for row in rows]
    (folder := folder / f"{since} to {year}").mkdir(exist_ok=True)
    return write_csv(folder / f"{name}.csv", [["Origin", *ages, "Premium"], *rows])


def ultimate(origin, heading="Your ultimate"):
    return "Selection", str(origin), heading


def warnings(printed):
    """What a run says of the edits, or of the earlier review."""
    notes = [*printed["notes"], *(x for line in printed["lines"] for x in line["notes"])]
    return [note for note in notes if _OF_EDITS.search(note)]


@cache
def cells_by_words(path, name):
    """As `places` gives them, without the words that these tests add to labels."""
    found = places(openpyxl.load_workbook(path)[name])
    return {tuple(_REWORDED.sub("", x) for x in key): at for key, at in found.items()}


class Desk:
    def __init__(self, calc, folder, first):
        self.calc, self.folder, self._numbers = calc, folder, count(1)
        self.data, self.name = paid(folder), LINE
        self.open(first)

    def open(self, path):
        self.calc.open(path)
        self.look_at(path)

    def look_at(self, path):
        """Take the places of the cells from this file."""
        self.path, self.places = path, dict(cells_by_words(path, self.name))
        row = next(i for i, cells in enumerate(self.sheet().values) if "blue" in str(cells[0]))
        self.places |= {("status",): (row + 1, 1), ("label",): (1, 1)}

    def at(self, key):
        return self.places[key] if isinstance(key[0], str) else key

    def address(self, key):
        row, column = self.at(key)
        return address(row - 1, column - 1)

    def type(self, key, value):
        self.calc.type(self.name, *self.at(key), value)

    def shown(self, key):
        return self.calc.shown(self.name, *self.at(key))

    def insert(self, what, before):
        self.calc.insert(self.name, what, before)
        down, across = (1, 0) if what == "rows" else (0, 1)
        self.places = {
            key: (i + down, j + across) if (i if down else j) >= before else (i, j)
            for key, (i, j) in self.places.items()
        }

    def rename(self, name):
        self.calc.rename(self.name, name)
        self.name = name

    def is_merged(self, at):
        return self.calc.is_merged(self.name, *at)

    def comment(self, key, text):
        self.calc.comment(self.name, *self.at(key), text)

    def add_sheet(self, name):
        self.calc.add_sheet(name)

    def point(self, sheet, row, key):
        name = self.name.replace("'", "''")
        self.calc.type(sheet, row, 1, f"=$'{name}'.{self.address(key)}")

    def move_sheet(self, place):
        self.calc.move_sheet(self.name, place)

    def copy_sheet(self, name):
        self.calc.copy_sheet(self.name, name)

    def save(self, kind="xlsx"):
        self.calc.save(path := self.folder / f"saved {next(self._numbers)}.{kind}")
        return path

    def run(self, kind="xlsx", *more):
        """Save, run again, and open what was written. Gives what --json prints."""
        new = self.folder / f"run {next(self._numbers)}.xlsx"
        printed = review(self.data, "--selections", self.save(kind), "--out", new, *more)
        self.open(new)
        return printed

    def sheet(self, name=None):
        """As it was last written."""
        with opened(self.path) as book:
            return read_snapshot(book, name or self.name)

    def find(self, text, name=None):
        """The cells, from 1, that hold it."""
        rows = enumerate(self.sheet(name).values, 1)
        return [(i, j) for i, row in rows for j, cell in enumerate(row, 1) if cell == text]
