"""Made-up lines whose every figure is known, laid out as claims systems export them."""

import csv
from dataclasses import dataclass

import numpy as np
import xlsxwriter

SIZE = 7
YEARS, AGES = range(2018, 2018 + SIZE), range(12, 12 * SIZE + 1, 12)
PAST = np.add.outer(range(SIZE), range(SIZE)) < SIZE


@dataclass
class Book:
    paid: np.ndarray
    case: np.ndarray
    reported: np.ndarray
    closed: np.ndarray
    premium: np.ndarray

    @property
    def incurred(self):
        return self.paid + self.case

    def __add__(self, other):
        return Book(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


def book(seed):
    rng = np.random.default_rng(seed)
    premium = (rng.uniform(2e5, 2e6) * rng.uniform(0.8, 1.2, SIZE)).round()
    left = rng.uniform(0.35, 0.6) ** np.arange(SIZE + 1)
    ultimate = premium[:, None] * rng.uniform(0.5, 0.9, (SIZE, 1))
    paid = (ultimate * -np.diff(left) * rng.lognormal(0, 0.15, (SIZE, SIZE))).cumsum(axis=1)
    case = 0.7 * ultimate * left[1:] * rng.lognormal(0, 0.1, (SIZE, SIZE))
    reported = ultimate / 2000 * (1 - left[1:] ** 2)
    figures = paid, case, reported, reported * (1 - left[1:])
    return Book(*(np.where(PAST, each.round(), np.nan) for each in figures), premium)


def wide(title, amounts):
    rows = [
        [year, *(None if np.isnan(x) else x for x in row)]
        for year, row in zip(YEARS, amounts.tolist(), strict=True)
    ]
    return [[title], ["Accident year", *AGES], *rows, [], []]


def long(columns, **keys):
    """Rows under the headings Accident year, Age, the columns' and the keys'."""
    return [
        ["Accident year", "Age", *columns, *keys],
        *(
            [YEARS[i], AGES[j], *(float(each[i, j]) for each in columns.values()), *keys.values()]
            for i, j in np.argwhere(PAST)
        ),
    ]


def joined(*tables):
    return [tables[0][0], *(row for table in tables for row in table[1:])]


def write_book(path, sheets):
    with xlsxwriter.Workbook(path) as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
    return path


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def read_csv(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def same(triangle, amounts):
    return np.allclose(triangle.cumulative, amounts, equal_nan=True)
