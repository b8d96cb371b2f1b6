"""Functions of a range of cells, as values and as formulas.

Ranges that one function pairs off always lie on the same rows, or the same columns. So a row or a
column that someone inserts cannot put them out of step.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from xlreserve.selection.choices import InputCells
from xlreserve.selection.expressions import (
    NOT_AVAILABLE,
    WHOLE,
    Array,
    Cells,
    Expression,
    Reader,
    Texts,
    texts,
)
from xlreserve.support.arrays import Ints


@dataclass(frozen=True)
class Span:
    """The elements of an expression along one axis, from `first` to `last` or all of them."""

    expression: Expression
    axis: int = 0
    first: Ints | int = 0
    last: Ints | int | None = None

    def _axis_first(self, array: Array) -> Array:
        return np.moveaxis(array, self.axis, 0) if self.axis else array

    @property
    def values(self) -> Array:
        """The values with the span's axis first, and NaN outside the span."""
        values = self._axis_first(self.expression.value).astype(float)
        places = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
        last = len(values) - 1 if self.last is None else self.last
        return np.where((places >= self.first) & (places <= last), values, np.nan)

    @property
    def numbers(self) -> Array:
        """The span's `values`, with NaN also for what a sheet shows as text."""
        return np.where(np.isfinite(values := self.values), values, np.nan)

    def corners(self, reader: Reader) -> list[tuple[Cells, Cells]]:
        """The first and the last cell of each range, wherever the expression is shown."""

        def at(cells: Cells, end: Ints | int) -> Cells:
            rows, columns = self._axis_first(cells.rows), self._axis_first(cells.columns)
            index = (end, *np.indices(rows.shape[1:], sparse=True))
            return Cells(cells.sheet, np.asarray(rows[index]), np.asarray(columns[index]))

        last = -1 if self.last is None else self.last
        return [(at(each, self.first), at(each, last)) for each in reader.cells(self.expression)]


def _in_step(corners: tuple[tuple[Cells, Cells], ...]) -> bool:
    (start, end), *others = corners

    def agree(along: str, across: str) -> bool:
        pairs = [(getattr(first, across), getattr(last, across)) for first, last in corners]
        for first, last in others:
            pairs += [
                (getattr(x, along), getattr(y, along)) for x, y in ((first, start), (last, end))
            ]
        return all((one == other).all() for one, other in pairs)

    on_one_sheet = all(first.sheet == start.sheet for first, _ in others)
    return on_one_sheet and (agree("rows", "columns") or agree("columns", "rows"))


def _ranges(reader: Reader, spans: tuple[Span, ...]) -> list[Texts]:
    for corners in product(*(span.corners(reader) for span in spans)):
        if _in_step(corners):
            return [reader.ranges(*each) for each in corners]
    raise AssertionError("The sheet must show these ranges on the same rows or columns.")


def _of_ranges(pattern: str, value: ArrayLike, *operands: Span | Expression) -> Expression:
    """A function of ranges, whose `pattern` has a pair of braces for each operand."""
    spans = tuple(each for each in operands if isinstance(each, Span))

    def define(reader: Reader) -> tuple[Texts, int]:
        ranges = iter(_ranges(reader, spans))
        parts = [next(ranges) if isinstance(x, Span) else reader.formulas(x)[0] for x in operands]
        return texts(np.frompyfunc(pattern.format, len(parts), 1)(*parts)), WHOLE

    return Expression(value, define)


def total(span: Span | Expression) -> Expression:
    span = span if isinstance(span, Span) else Span(span)
    return _of_ranges("SUM({})", np.nansum(span.numbers, axis=0), span)


def count(span: Span) -> Expression:
    return _of_ranges("COUNT({})", (~np.isnan(span.numbers)).sum(axis=0), span)


def count_filled(yours: InputCells, axis: int = 0) -> Expression:
    """The count of filled cells.

    Text counts too, so that a slip in a cell for numbers is not taken for a blank.
    """
    return _of_ranges("COUNTA({})", yours.filled.sum(axis, float), Span(yours, axis))


def count_missing(span: Span) -> Expression:
    return _of_ranges(f'COUNTIF({{}},"{NOT_AVAILABLE}")', np.isnan(span.values).sum(axis=0), span)


def highest(span: Span) -> Expression:
    return _of_ranges("MAX({})", np.fmax.reduce(span.numbers), span)


def lowest(span: Span) -> Expression:
    return _of_ranges("MIN({})", np.fmin.reduce(span.numbers), span)


def total_where_present(span: Span, marks: Span) -> Expression:
    """The sum of those elements whose mark is not missing."""
    value = np.nansum(np.where(np.isnan(marks.values), np.nan, span.numbers), axis=0)
    return _of_ranges(f'SUMIFS({{}},{{}},"<>{NOT_AVAILABLE}")', value, span, marks)


def sum_of_products(*factors: Span | Expression) -> Expression:
    spans = [each if isinstance(each, Span) else Span(each) for each in factors]
    terms = np.broadcast_arrays(*(np.moveaxis(span.numbers, 0, -1) for span in spans))
    pattern = f"SUMPRODUCT({','.join(['{}'] * len(spans))})"
    return _of_ranges(pattern, np.nansum(np.prod(terms, axis=0), axis=-1), *spans)


def straight_line(y: Span, x: Span) -> tuple[Expression, Expression]:
    """The intercept and the slope by least squares, through the points that have a y."""
    known = ~np.isnan(y.numbers)
    slope = intercept = np.nan
    if known.sum() > 1:
        slope, intercept = np.polyfit(x.numbers[known], y.numbers[known], 1)
    return _of_ranges("INTERCEPT({},{})", intercept, y, x), _of_ranges("SLOPE({},{})", slope, y, x)


def by_name(table: Expression, name: Expression, names: Expression) -> Expression:
    """Each column's figure in the table's row of that name. Any other name gives NaN."""
    places = {each: place for place, each in enumerate(names.value.tolist())}
    columns = enumerate(np.broadcast_to(name.value, table.value.shape[1]).tolist())
    value = [table.value[places[each], j] if each in places else np.nan for j, each in columns]
    return _of_ranges("INDEX({},MATCH({},{},0))", value, Span(table), name, Span(names))


def look_up(figure: Expression, ascending: Expression, results: Expression) -> Expression:
    """The result for the last value of `ascending` that does not exceed the figure."""
    place = np.searchsorted(ascending.value, figure.value, side="right") - 1
    value = results.value[np.maximum(place, 0)]
    return _of_ranges("LOOKUP({},{},{})", value, figure, Span(ascending), Span(results))
