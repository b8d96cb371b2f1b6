"""Random edits of a review, with a ledger of all that must outlast them."""

import random
from itertools import count

import pytest

from tests.reviewing.stored.desk import LINE, ultimate

ORIGINS = ("2021", "2022", "2023", "2024")
_REASONS = ("007", "=1+1", "TRUE", "1e5", "Large fire,\nstill open", "x", "2023")
_NAMES = (LINE, "Bob's ", "A", "Q4 (b) ")
_TITLES = ("Selection", "Your weights", "Development and expected losses", "Paid losses")


class Actuary:
    def __init__(self, desk, seed):
        self.desk, self.random, self._numbers = desk, random.Random(seed), count(1)
        self.selections, self.notes, self.comments = {}, {}, {}
        self.pointers, self.formulas, self.copies = {}, {}, []
        self.may_show_an_error = False

    def edit(self, times):
        edits = [self.select] * 5 + [self.insert_row, self.insert_column] * 2
        edits += [self.note, self.comment, self.reword, self.rename, self.reorder, self.copy]
        edits += [self.point, self.formula, self.clear, self.own_numbers]
        for edit in self.random.choices(edits, k=times):
            edit()

    def _words(self):
        return f"my words {next(self._numbers)}"

    def _any_cell(self):
        """One of a table by origin, which a new diagonal leaves."""
        cells = [key for key in self.desk.places if key[0] in _TITLES and key[1] in ORIGINS]
        return self.random.choice(cells)

    def select(self):
        pick, origin = self.random.choice, self.random.choice(ORIGINS)
        share = round(self.random.uniform(0.7, 0.95), 3)
        key, value = pick(
            [
                (ultimate(origin), 1000 + 500 * share),
                (ultimate(origin, "Your reason"), pick(_REASONS)),
                (("Your weights", origin, pick(["Model", "Paid B-F", "Paid Cape Cod"])), share),
                (("Development and expected losses", origin, "Your loss ratio"), share),
                (("Paid factors", "Your selection", pick(["24-36", "36-48"])), 2 - share),
                (("Paid factors", "Your selection", "12-24"), "Simple, all years"),
                (("Paid ratios to leave out", pick(ORIGINS[:2]), "12-24"), pick(["x", "A strike"])),
                (("Settings", "Discount rate", "Yours"), share / 20),
            ]
        )
        self.desk.type(key, f"'{value}" if isinstance(value, str) else value)
        self.selections[key] = value
        self.formulas.pop(key, None)

    def clear(self):
        if self.selections:
            key = self.random.choice(list(self.selections))
            self.desk.type(key, None)
            self.selections[key] = None
            self.formulas.pop(key, None)

    def formula(self):
        """In a yellow cell, on one of our cells that no run changes."""
        key, source = ultimate("2024"), ("Paid losses", "2024", "12")
        self.desk.type(key, f"={self.desk.address(source)}*3.5")
        self.selections[key], self.formulas[key] = 402 * 3.5, source

    def point(self):
        """From a sheet of the user's to one of our figures."""
        if not self.pointers:
            self.desk.add_sheet("Mine")
        row, key = len(self.pointers) + 1, ultimate(self.random.choice(ORIGINS), "Unpaid")
        self.desk.point("Mine", row, key)
        self.pointers[row] = key

    def insert_row(self):
        last = max(row for row, _ in self.desk.places.values())
        row = self.random.choice(
            [1, self.desk.at(self._any_cell())[0], self.random.randint(6, last)]
        )
        self.desk.insert("rows", row)
        if self.random.random() < 0.7:
            self._write((row, self.random.randint(1, 12)), None)

    def insert_column(self):
        column = self.random.choice([1, self.random.randint(2, 12), self.random.randint(13, 45)])
        self.desk.insert("columns", column)
        if self.random.random() < 0.7:
            key = self._any_cell()
            self._write((self.desk.at(key)[0], column), key)
            self.may_show_an_error |= key[0] == "Your weights"  # a word among them is no weight

    def own_numbers(self):
        """Inside a table, where our sums may take them in."""
        row, column = self.desk.at(self._any_cell())
        self.desk.insert("rows", row)
        number = 7000.25 + next(self._numbers)
        self._write((row, column), None, number)
        self.may_show_an_error = True

    def note(self):
        row = self.desk.at(key := self._any_cell())[0]
        self._write((row, 70 + next(self._numbers)), key)

    def _write(self, at, beside, value=None):
        """`beside` is a cell of ours in the same row."""
        if not self.desk.is_merged(at):
            self.desk.type(at, value := value or self._words())
            self.notes[value] = beside

    def comment(self):
        if (key := self._any_cell()) not in self.comments:
            self.comments[key] = self._words()
            self.desk.comment(key, self.comments[key])

    def reword(self):
        origin = self.random.choice(ORIGINS)
        row, _ = self.desk.at(ultimate(origin))
        column = self.desk.at(("label",))[1]
        self.notes.pop(self.desk.shown((row, column)), None)
        self._write((row, column), ultimate(origin), f"{origin} (see {self._words()})")

    def rename(self):
        self.desk.rename(f"{self.random.choice(_NAMES)}{next(self._numbers)}")

    def reorder(self):
        self.desk.move_sheet(self.random.randint(0, 4))

    def copy(self):
        if not self.copies:
            self.copies.append("As it was")
            self.desk.copy_sheet("As it was")

    def as_typed(self):
        """The selections that move a figure."""
        return {key: x for key, x in self.selections.items() if key[2] != "Your reason"}

    def check(self):
        """Whether the review that has just been written has it all."""
        desk, sheet = self.desk, self.desk.sheet()
        for key, value in self.selections.items():
            row, column = desk.at(key)
            assert sheet.values[row - 1][column - 1] == pytest.approx(value), key
            source = self.formulas.get(key)
            formula = source and f"{desk.address(source)}*3.5"
            assert sheet.formulas.get((row - 1, column - 1)) == formula
        for words, beside in self.notes.items():
            rows = enumerate(sheet.values, 1)
            (row,) = (i for i, cells in rows for cell in cells if cell == words)
            assert beside is None or row == desk.at(beside)[0], words
        comments = {(i + 1, j + 1): text for (i, j), text in sheet.comments.items()}
        assert comments == {desk.at(key): text for key, text in self.comments.items()}
        for row, key in self.pointers.items():
            formula = desk.sheet("Mine").formulas[row - 1, 0]
            assert formula.rpartition("!")[2] == desk.address(key)
        assert all(desk.sheet(name) for name in self.copies)
        self.may_show_an_error = False
