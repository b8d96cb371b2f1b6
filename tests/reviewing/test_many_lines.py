"""A review of many lines stays within Excel's limits."""

import numpy as np
import openpyxl
import pytest

from tests.libreoffice import saved_by_libreoffice
from tests.reviewing.reviews import review, tables, write_csv
from tests.support import cells_of, random_triangle
from xlreserve.reviewing.sheets import canvas

LONGEST_FORMULA, MOST_LINES = 8_192, 100


def foreign_lines(folder, count, quarters):
    """Long names and rates of exchange make the longest formulas."""
    table = [["Line", "Triangle", "Currency", "Rate"]]
    for k in range(count):
        amounts = random_triangle(k, 9, 9).cumulative[:quarters, :quarters]
        amounts = np.where(np.add(*np.indices(amounts.shape)) < quarters, amounts, np.nan)
        rows = [[f"{2023 + i // 4}Q{i % 4 + 1}", *x] for i, x in enumerate(cells_of(amounts))]
        write_csv(folder / f"{k}.csv", [["Origin", *range(3, 3 * quarters + 1, 3)], *rows])
        name = f"{k} Directors' and officers' liability"
        table.append([name, f"{k}.csv", "EUR", 1 + quarters / 100])
    return write_csv(folder / "lines.csv", table)


def second_close(folder, count):
    options = "--options", "currency=USD; discount=3%; trials=1000"
    first, second = folder / "first.xlsx", folder / "second.xlsx"
    review(foreign_lines(folder, count, 8), *options, "--out", first)
    review(foreign_lines(folder, count, 9), *options, "--selections", first, "--out", second)
    return second


def test_totals_by_way_of_subtotals_are_right_and_would_fit_for_the_most_lines(
    tmp_path, monkeypatch
):
    allowed = canvas._MOST_TERMS
    monkeypatch.setattr(canvas, "_MOST_TERMS", 2)
    path = second_close(tmp_path, 3)
    book = openpyxl.load_workbook(path)
    for sheet in book.worksheets[:2]:
        formulas = [x.value for row in sheet.iter_rows() for x in row if x.data_type == "f"]
        for formula in formulas:
            named = sum(f"'{k} Directors" in formula for k in range(3))
            lines = {2: allowed, 3: MOST_LINES}.get(named, 1)
            assert len(formula) / max(named, 1) * lines < LONGEST_FORMULA, formula

    book.save(bare := tmp_path / "bare.xlsx")  # openpyxl stores no value for any formula
    ours, theirs = tables(path), tables(saved_by_libreoffice(bare, "xlsx", tmp_path / "saved"))
    for name in book.sheetnames[:2]:
        assert ("Subtotals", "Sum 1", "Part 2") in ours[name]
        numbers = {key: x for key, x in ours[name].items() if isinstance(x, int | float)}
        assert {key: theirs[name][key] for key in numbers} == pytest.approx(numbers, abs=1e-6)
