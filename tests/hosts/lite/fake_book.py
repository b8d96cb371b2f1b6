"""The little of xlwings' Book that the scripts use, over plain lists. It runs in Pyodide too."""

import re
from types import SimpleNamespace


class Range:
    def __init__(self, sheet, address):
        corners = re.findall(r"\$?([A-Z])\$?(\d+)", address)
        (self.column, self.row), *_, (right, bottom) = [
            (ord(letter) - 64, int(row)) for letter, row in (corners[0], corners[-1])
        ]
        self.sheet = sheet
        self.cells = [
            [sheet.cells.get(f"{chr(64 + j)}{i}") for j in range(self.column, right + 1)]
            for i in range(self.row, bottom + 1)
        ]

    def options(self, ndim, err_to_str=False):
        assert ndim == 2 and err_to_str
        return SimpleNamespace(value=self.cells)


class Sheet:
    def __init__(self, name, cells):
        self.name, self.cells = name, cells

    def range(self, address):
        return Range(self, address)


class Book:
    name = "Book.xlsx"

    def __init__(self, sheets, names, selection="Start!A1"):
        self.sheets = {name: Sheet(name, cells) for name, cells in sheets.items()}
        self.names = [
            SimpleNamespace(name=name, refers_to_range=self._range(reference))
            for name, reference in names.items()
        ]
        self.selection = self._range(selection)

    def _range(self, reference):
        sheet, _, address = reference.partition("!")
        return self.sheets[sheet].range(address)
