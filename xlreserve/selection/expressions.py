"""Arithmetic that is written once, and gives both numpy values and spreadsheet formulas.

An Expression is an array. If a sheet has given it cells, a formula that uses it points at them.
If not, the formula spells it out. So the layout decides only which steps are shown.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlreserve.support.arrays import Ints

NOT_AVAILABLE, FROM_ZERO = "n/a", "from 0"
"""What a sheet shows for NaN, and for the infinite link ratio that starts from nothing."""
_COMPARISON, _SUM, _PRODUCT, _POWER, WHOLE = range(5)
"""How tightly a formula holds together, which decides where brackets are needed."""

Array: TypeAlias = NDArray[Any]
Texts: TypeAlias = NDArray[np.object_]
Operand: TypeAlias = "Expression | float | str | Array"


@dataclass(frozen=True)
class Cells:
    """The row and the column, from 0, of each element of an expression."""

    sheet: str
    rows: Ints
    columns: Ints


class Reader(Protocol):
    """A sheet, which resolves expressions to cell addresses."""

    def formulas(self, expression: "Expression") -> tuple[Texts, int]:
        """An expression's addresses, or its formulas if it has no cells, and their precedence."""

    def cells(self, expression: "Expression") -> list[Cells]:
        """Every place at which the expression is shown."""

    def ranges(self, first: Cells, last: Cells) -> Texts: ...


class Expression:
    __array_ufunc__ = None  # so that an array on the left leaves the arithmetic to us

    def __init__(
        self, value: ArrayLike, define: Callable[[Reader], tuple[Texts, int]] | None = None
    ) -> None:
        """Hold a value and its definition. Without `define` it is given, as data are."""
        self.value: Array = np.asarray(value)
        self._define = define

    @property
    def is_given(self) -> bool:
        return self._define is None

    def definition(self, reader: Reader) -> tuple[Texts, int]:
        if self._define is None:
            literals = [_literal(each) for each in self.value.ravel().tolist()]
            return texts(literals).reshape(self.value.shape), WHOLE
        formulas, binding = self._define(reader)
        return in_shape(texts(formulas), self.value.shape), binding

    def cells_of_parts(self, reader: Reader) -> list[Cells]:
        """The cells that show this expression as a slice or a combination of other expressions."""
        return []

    def __bool__(self) -> Literal[True]:
        """True, since there is an expression. Its own truth is in `value`."""
        return True

    def __float__(self) -> float:
        return float(self.value)

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Expression":
        return _Rearranged([self], lambda array: array[index])

    def __add__(self, other: Operand) -> "Expression":
        return _infix(_add, self, "+", other, _SUM)

    def __radd__(self, other: Operand) -> "Expression":
        return _infix(_add, other, "+", self, _SUM)

    def __sub__(self, other: Operand) -> "Expression":
        return _infix(np.subtract, self, "-", other, _SUM)

    def __rsub__(self, other: Operand) -> "Expression":
        return _infix(np.subtract, other, "-", self, _SUM)

    def __mul__(self, other: Operand) -> "Expression":
        return _infix(np.multiply, self, "*", other, _PRODUCT)

    def __rmul__(self, other: Operand) -> "Expression":
        return _infix(np.multiply, other, "*", self, _PRODUCT)

    def __truediv__(self, other: Operand) -> "Expression":
        return _infix(np.divide, self, "/", other, _PRODUCT)

    def __rtruediv__(self, other: Operand) -> "Expression":
        return _infix(np.divide, other, "/", self, _PRODUCT)

    def __pow__(self, other: Operand) -> "Expression":
        return _infix(np.power, self, "^", other, _POWER)

    def __rpow__(self, other: Operand) -> "Expression":
        return _infix(np.power, other, "^", self, _POWER)

    def __neg__(self) -> "Expression":
        return Expression(-self.value, lambda reader: ("-" + _held(reader, self, WHOLE), _SUM))

    def __gt__(self, other: "Expression | float") -> "Expression":
        return _infix(np.greater, self, ">", other, _COMPARISON)

    def __lt__(self, other: "Expression | float") -> "Expression":
        return _infix(np.less, self, "<", other, _COMPARISON)


class _Rearranged(Expression):
    """Elements of other expressions, in a new order or shape."""

    def __init__(self, parts: Sequence[Expression], arrange: Callable[..., Array]) -> None:
        self._parts, self._arrange = parts, arrange
        super().__init__(arrange(*(part.value for part in parts)), self._formulas)

    def _formulas(self, reader: Reader) -> tuple[Texts, int]:
        formulas, bindings = zip(*map(reader.formulas, self._parts), strict=True)
        return self._arrange(*formulas), min(bindings)

    def cells_of_parts(self, reader: Reader) -> list[Cells]:
        found = []
        for places in zip(*map(reader.cells, self._parts), strict=False):
            if len({place.sheet for place in places}) == 1:
                rows = self._arrange(*(place.rows for place in places))
                columns = self._arrange(*(place.columns for place in places))
                found.append(Cells(places[0].sheet, np.asarray(rows), np.asarray(columns)))
        return found


def texts(items: Any) -> Texts:
    return np.asarray(items, dtype=object)


def in_shape(values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """The values broadcast to the shape.

    Most have that shape already, and numpy is slow to see it.
    """
    array = np.asarray(values)
    return array if array.shape == shape else np.broadcast_to(array, shape)


def given(value: Operand) -> Expression:
    if isinstance(value, Expression):
        return value
    array = np.asarray(value)
    return Expression(array.astype(object if array.dtype.kind in "UO" else float))


def own_cell(expression: Expression, value: ArrayLike | None = None) -> Expression:
    """The same formula as another expression, for cells of its own or with another value."""
    return Expression(
        expression.value if value is None else value, lambda reader: reader.formulas(expression)
    )


def _add(left: Array, right: Array) -> Array:
    """The sum, in which two true conditions give 2 as on a sheet, and not true as in numpy."""
    return np.asarray(np.add(left, right, dtype=np.result_type(left, right, int)))


def _literal(value: object) -> str:
    if isinstance(value, str):
        return '"{}"'.format(value.replace('"', '""'))
    assert isinstance(value, float | int)
    if not math.isfinite(value):
        return _literal(NOT_AVAILABLE if math.isnan(value) else FROM_ZERO)
    return f"{value:.15g}" if value >= 0 else f"({value:.15g})"


def _held(reader: Reader, operand: Expression, least: int) -> Texts:
    formulas, binding = reader.formulas(operand)
    return formulas if binding >= least else texts("(" + formulas + ")")


def _infix(
    calculate: Callable[[Array, Array], Array],
    first: Operand,
    sign: str,
    second: Operand,
    binding: int,
) -> Expression:
    left, right = given(first), given(second)

    def define(reader: Reader) -> tuple[Texts, int]:
        return _held(reader, left, binding) + sign + _held(reader, right, binding + 1), binding

    with np.errstate(all="ignore"):
        return Expression(calculate(left.value, right.value), define)


def call(name: str, calculate: Callable[..., Array], *operands: Operand) -> Expression:
    """The spreadsheet function `name`, which works out what `calculate` does."""
    parts = [given(each) for each in operands]

    def define(reader: Reader) -> tuple[Texts, int]:
        first, *others = (reader.formulas(part)[0] for part in parts)
        for other in others:
            first = first + "," + other
        return texts(f"{name}(" + first + ")"), WHOLE

    with np.errstate(all="ignore"):
        return Expression(calculate(*(part.value for part in parts)), define)


def compared(left: Expression, test: str, value: ArrayLike) -> Expression:
    """The condition that `test`, such as `=""`, puts on an expression. `value` is its outcome."""
    return Expression(value, lambda reader: (_held(reader, left, _SUM) + test, _COMPARISON))


def equal(left: Operand, right: Operand) -> Expression:
    return _infix(np.equal, left, "=", right, _COMPARISON)


def is_missing(figure: Expression) -> Expression:
    """Whether the figure is missing. Unlike ISNUMBER, this lets an error through."""
    return compared(figure, f'="{NOT_AVAILABLE}"', np.isnan(figure.value))


def where(condition: Expression, then: Operand, otherwise: Operand) -> Expression:
    return call("IF", np.where, condition, then, otherwise)


def if_present(figure: Expression, outcome: Operand) -> Expression:
    """The outcome, or missing if the figure is."""
    return where(is_missing(figure), np.nan, outcome)


def either(*conditions: Expression) -> Expression:
    def calculate(*values: Array) -> Array:
        return np.logical_or.reduce(np.broadcast_arrays(*values))

    return conditions[0] if len(conditions) == 1 else call("OR", calculate, *conditions)


def larger(first: Operand, second: Operand) -> Expression:
    return call("MAX", np.maximum, first, second)


def smaller(first: Operand, second: Operand) -> Expression:
    return call("MIN", np.minimum, first, second)


def size(figure: Expression) -> Expression:
    return call("ABS", np.abs, figure)


def log(figure: Operand) -> Expression:
    return call("LN", np.log, figure)


def exp(figure: Expression) -> Expression:
    return call("EXP", np.exp, figure)


def added(terms: Sequence[Expression]) -> Expression:
    """The sum of the terms, one by one, or 0 if there is none."""
    if len(terms) < 2:
        return terms[0] if terms else given(0.0)

    def define(reader: Reader) -> tuple[Texts, int]:
        first, *others = (_held(reader, term, _SUM) for term in terms)
        return texts(sum(("+" + other for other in others), first)), _SUM

    return Expression(sum(term.value for term in terms), define)


def select(mask: ArrayLike, then: Operand, otherwise: Operand) -> Expression:
    """Choose between two operands now, so that each cell's formula has no IF."""
    chosen = np.asarray(mask, bool)

    def choose(first: Array, second: Array) -> Array:
        return np.where(chosen, first, second)

    return _Rearranged([given(then), given(otherwise)], choose)


def stacked(parts: Sequence[Operand], axis: int = 0) -> Expression:
    """Expressions side by side along a new axis."""
    return _Rearranged(
        [given(part) for part in parts], lambda *each: np.stack(np.broadcast_arrays(*each), axis)
    )


def joined(parts: Sequence[Operand]) -> Expression:
    """Concatenate scalars and one-dimensional expressions."""
    return _Rearranged(
        [given(part) for part in parts],
        lambda *each: np.concatenate([np.atleast_1d(array) for array in each]),
    )


def chained(
    count: int,
    start: Operand,
    step: Callable[[int, Expression], Expression],
    backwards: bool = False,
) -> Expression:
    """A row whose every element follows from its neighbour. A sheet must give it cells.

    `step` takes an element's place, and the element before it or else `start`.
    """
    order = range(count)[::-1] if backwards else range(count)
    values, before = np.empty(count), given(start)
    for place in order:
        values[place] = step(place, before).value
        before = given(values[place])

    def define(reader: Reader) -> tuple[Texts, int]:
        neighbours = [given(start), *(row[place] for place in order[:-1])]
        elements = list(map(step, order, neighbours))
        return reader.formulas(joined(elements[::-1] if backwards else elements))

    row = Expression(values, define)
    return row
