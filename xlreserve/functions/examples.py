"""Evaluates the formula of an Example, as a cell would."""

import re
from collections.abc import Callable

from xlreserve.functions import declarations
from xlreserve.functions.declaration import Answer, Example
from xlreserve.sheet.cells import Cell, Cells, label
from xlreserve.support.samples import sample_cells

_TEXT = r'"(?:[^"]|"")*"'
_ARGUMENT = re.compile(rf"\s*({_TEXT}|\{{(?:{_TEXT}|[^}}])*\}}|[^,]*?)\s*,")
_ARRAY_ITEM = re.compile(rf"\s*({_TEXT}|[^,;]*?)\s*([,;])")


def parse_formula(
    formula: str, named: Callable[[str], Cells] = sample_cells
) -> tuple[str, list[Cells]]:
    """The function's name and its arguments: constants, array constants or named ranges."""
    name, _, rest = formula.removeprefix("=").partition("(")
    inside = rest.removesuffix(")").strip()
    return name, [
        _argument(text, named) for text in _ARGUMENT.findall(inside + ",")
    ] if inside else []


def _argument(text: str, named: Callable[[str], Cells]) -> Cells:
    if text.startswith("{"):
        rows: list[list[Cell]] = [[]]
        for item, separator in _ARRAY_ITEM.findall(text[1:-1] + ","):
            rows[-1].append(_constant(item))
            if separator == ";":
                rows.append([])
        return rows
    return named(text) if text[:1].islower() else _constant(text)


def _constant(text: str) -> Cell:
    if text.startswith('"'):
        return text[1:-1].replace('""', '"')
    if text in ("TRUE", "FALSE"):
        return text == "TRUE"
    return float(text) if text else None


def evaluate(formula: str, named: Callable[[str], Cells] = sample_cells) -> Answer:
    name, arguments = parse_formula(formula, named)
    return declarations()[name].function(*arguments)


def shown(example: Example, answer: Answer) -> str:
    """The figure that the example points at, in the format of its `gives`."""
    value = _figure_pointed_at(example, answer)
    if isinstance(value, str):
        return value
    digits = len(example.gives.removesuffix("%").partition(".")[2])
    grouping = "," if "," in example.gives else ""
    return format(value, f"{grouping}.{digits}{'%' if example.gives.endswith('%') else 'f'}")


def _figure_pointed_at(example: Example, answer: Answer) -> float | str:
    if not isinstance(answer, list):
        return answer
    if example.at is None:
        has_heading = len(answer) > 1 and isinstance(answer[0][0], str)
        return answer[1 if has_heading else 0][0]
    row, heading = example.at
    column = [label(cell) for cell in answer[0]].index(heading)
    return next(line[column] for line in answer[1:] if label(line[0]) == row)
