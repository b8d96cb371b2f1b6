"""LibreOffice works out the formulas of random expressions, and must get their numpy values."""

import operator

import numpy as np
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from tests.libreoffice import saved_by_libreoffice
from xlreserve.reviewing.sheets.canvas import Canvas, Figures
from xlreserve.reviewing.sheets.formulas import Formulas
from xlreserve.selection import expressions as ex
from xlreserve.selection import spans
from xlreserve.selection.expressions import given
from xlreserve.selection.spans import Span

ROWS, DEPTH = 6, 4
WORDS = np.array(["Paid", 'The "tail"', "a, b", "<1 & >2", "it's", "(x)"], dtype=object)


class Maker:
    """Makes columns at random. Some steps get cells, and the formulas spell the others out."""

    def __init__(self, seed):
        self.rng, self.shown = np.random.default_rng(seed), []
        self.data = [self.show(given(self.rng.normal(0, 3, ROWS))) for _ in range(3)]
        holes = np.where(np.arange(ROWS) % 3 == 1, np.nan, self.rng.normal(0, 3, ROWS))
        self.holed, self.words = self.show(given(holes)), self.show(given(WORDS))
        self.rising = self.show(given(np.sort(self.rng.normal(0, 3, ROWS))))

    def show(self, expression):
        self.shown.append(expression)
        return expression

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def number(self, depth):
        if not depth:
            return self.pick(*self.data)
        made = self.pick(self.arithmetic, self.arithmetic, self.function, self.of_range)(depth - 1)
        if not ((np.abs(made.value) > 1e-3) & (np.abs(made.value) < 1e4)).all():
            return self.pick(*self.data)  # it is an error on a sheet, or rounding would swamp it
        return self.show(made) if self.rng.random() < 0.15 else made

    def operand(self, depth):
        typed = self.pick(2, -1.5, 0.25, -3e-5, self.rng.normal(0, 3, ROWS))
        return typed if self.rng.random() < 0.25 else self.number(depth)

    def arithmetic(self, depth):
        a, b = self.number(depth), self.operand(depth)
        sign = self.pick(operator.add, operator.sub, operator.mul, operator.truediv)
        return self.pick(
            lambda: sign(a, b),
            lambda: sign(b, a),
            lambda: -a,
            lambda: a ** self.pick(2, 3, -1, -2),
            lambda: -(a**2),
            lambda: (ex.size(a) ** 0.5) ** self.pick(*self.data),
            lambda: self.pick(1.5, 0.5) ** -a,
            lambda: 1.1 ** (a**2),
            lambda: ex.added([a, -self.number(depth), a - b]),
            lambda: a * (self.condition(depth) + self.condition(depth)) + 1,
        )()

    def condition(self, depth):
        a, b = self.number(depth), self.operand(depth) + 0.0123  # so that there are no ties
        return self.pick(
            lambda: a > b,
            lambda: a < b,
            lambda: ex.either(a > b, ex.is_missing(self.holed)),
            lambda: ex.equal(self.words, self.pick(*WORDS)),
        )()

    def function(self, depth):
        a, b, mask = self.number(depth), self.operand(depth), self.rng.random(ROWS) < 0.5
        return self.pick(
            lambda: ex.where(self.condition(depth), a, b),
            lambda: ex.where(ex.is_missing(self.holed), a, self.holed * b),
            lambda: self.pick(ex.larger, ex.smaller)(a, b),
            lambda: ex.log(ex.size(a)),
            lambda: ex.exp(a / 1000),
            lambda: ex.select(mask, a, b),
            lambda: ex.joined([a[2:], a[0], -7]),
            lambda: ex.stacked([a, b])[self.pick(0, 1)],
            lambda: self.show(ex.chained(ROWS, -1, lambda i, x: a[i] - x / 2, mask[0])),
        )()

    def of_range(self, depth):
        a, holed = self.number(depth), Span(self.holed)
        column = self.show(ex.own_cell(self.number(depth)))
        part = Span(column, 0, self.pick(0, 1, 2), self.pick(3, 4, None))
        return (
            a
            - self.pick(
                lambda: self.pick(spans.total, spans.highest, spans.lowest)(self.pick(part, holed)),
                lambda: self.pick(spans.count, spans.count_missing)(holed),
                lambda: spans.total_where_present(Span(column), holed),
                lambda: spans.sum_of_products(column, self.holed),
                lambda: self.pick(*spans.straight_line(holed, Span(self.rising))),
                lambda: spans.look_up(ex.larger(a, self.rising[0]), self.rising, column),
            )()
        )

    def result(self):
        number, condition = self.number(DEPTH), self.condition(1)
        missing = ex.if_present(self.holed, self.holed - number)
        words = ex.where(condition, self.words, self.pick(*WORDS))
        return self.show(ex.own_cell(self.pick(number, number, number, missing, words)))


def as_shown(value):
    return ex.NOT_AVAILABLE if value != value else value


def worked_out(canvas, folder):
    """Each cell's place, its formula, what LibreOffice makes of it, and its numpy value."""
    formulas, cells = Formulas(canvas), []
    with xlsxwriter.Workbook(folder / "random.xlsx") as book:
        sheet = book.add_worksheet(canvas.name)
        sheet.write(0, 0, "A reader starts at the first cell that is filled.")
        for put in canvas.puts:
            places = np.broadcast(put.cells.rows, put.cells.columns, formulas.of(put))
            for (row, column, formula), value in zip(
                places, put.expression.value.flat, strict=True
            ):
                if formula is None:
                    sheet.write(row, column, as_shown(value))
                else:
                    sheet.write_formula(row, column, formula, None, "")
                    cells.append((row, column, formula, as_shown(value)))
    saved = saved_by_libreoffice(folder / "random.xlsx", "xlsx", folder / "saved")
    found = CalamineWorkbook.from_path(saved).get_sheet_by_index(0).to_python()
    return [(formula, found[row][column], value) for row, column, formula, value in cells]


def test_formulas_give_their_expressions_values(tmp_path):
    canvas = Canvas("Line", "line", {}, (20, 10), "0")
    for seed in range(150):
        maker = Maker(seed)
        maker.result()
        columns = [Figures(str(j), each) for j, each in enumerate(maker.shown)]
        canvas.table(str(seed), "", "", "", [*"abcdef"], columns, has_total=False)
    cells = worked_out(canvas, tmp_path)
    assert sum(value == ex.NOT_AVAILABLE for _, _, value in cells) > 20
    assert sum(value in WORDS.tolist() for _, _, value in cells) > 20
    for formula, found, value in cells:
        expected = value if isinstance(value, str) else pytest.approx(value, rel=1e-8, abs=1e-9)
        assert found == expected, formula
