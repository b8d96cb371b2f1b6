"""What a sheet holds, and how one argument becomes a number, a word or a list."""

import datetime
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

from xlreserve.errors import DomainError, InputError, suggestion

EXCEL_EPOCH = datetime.datetime(1899, 12, 30)
"""The date that a serial number counts its days from."""
_WITHIN_WORD = re.compile(r"(?<=[a-z])[-_ ](?=[a-z])")
_TWO_WAYS = re.compile(r"([-+]?[1-9]\d{0,2})([.,])(\d{3})")
"""250.000 and 1,250: the mark is a decimal one in some countries and groups thousands in others."""
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '\xa0\u202f]\d{2,3})+([.,]\d+)?")


@dataclass(frozen=True)
class CellError:
    """An Excel error value, such as `CellError("#N/A")`. It is neither blank nor a number."""

    text: str

    def __str__(self) -> str:
        return self.text


Cell: TypeAlias = float | str | bool | CellError | None
Rows: TypeAlias = list[list[Cell]]
Cells: TypeAlias = Cell | Sequence[Sequence[Cell]]


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def is_range(value: object) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def as_rows(value: Any) -> Rows:
    """Any argument as a rectangle. A scalar is one cell and a flat list is one row."""
    if not is_range(value):
        return [[value]]
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    items = value.tolist() if hasattr(value, "tolist") else value
    if not any(map(is_range, items)):
        return [list(items)]
    rows: Rows = [list(row) if is_range(row) else [row] for row in items]
    width = max(map(len, rows))
    return [row + [None] * (width - len(row)) for row in rows]


def is_omitted(value: object) -> bool:
    """Whether an optional argument was left out, or points only at blank cells."""
    return value is None or all(is_blank(cell) for row in as_rows(value) for cell in row)


def single(name: str, value: object) -> Cell:
    """The one cell of an argument that takes no range."""
    cells = [cell for row in as_rows(value) for cell in row]
    if len(cells) != 1:
        raise InputError(f"{name} takes one value, not a range of {len(cells)} cells.")
    if isinstance(cells[0], CellError):
        raise InputError(f"{name} holds the error {cells[0]}. Mend the cell that it comes from.")
    return cells[0]


def number(name: str, value: object) -> float:
    """A finite number. Text such as `0.95`, `0,95` or `95%` counts; a blank or TRUE does not.

    Text that reads two ways, as `250.000` and `1,250` do, is refused whatever the machine's
    locale. `1.250` is a decimal, except as an `amount`.
    """
    return _number(name, value, decimal_marks=".")


def amount(name: str, value: object) -> float:
    """A `number` that often runs to thousands, as money and counts do. `5.000` is refused."""
    return _number(name, value, decimal_marks="")


def ratio(name: str, value: object) -> float:
    """A `number` that never runs to thousands, as a factor or a rate. `1,025` is a decimal."""
    cell = single(name, value)
    return _finite(name, _from_text(name, cell) if isinstance(cell, str) else cell)


def factor(name: str, value: object) -> float:
    """A `ratio` above 0."""
    return positive(name, ratio(name, value))


def _number(name: str, value: object, decimal_marks: str) -> float:
    """Read a number. `decimal_marks` are the marks that count as decimal after a single digit."""
    cell = value if type(value) is float else single(name, value)
    if not isinstance(cell, str):
        return _finite(name, cell)
    if found := _TWO_WAYS.fullmatch(cell.strip()):
        units, mark, rest = found.groups()
        if mark not in decimal_marks or abs(int(units)) > 9:
            decimal = number_text(float(f"{units}.{rest}"))
            raise InputError(
                f"{name}: '{found[0]}' could have a decimal mark or a thousands separator. "
                f"Write {units}{rest} or {decimal}, whichever you mean."
            )
    return _finite(name, _from_text(name, cell))


def _from_text(name: str, cell: str) -> float | None:
    text = cell.strip()
    if not text:
        return None
    try:
        return float(text.removesuffix("%").replace(",", ".")) / (100 if text[-1] == "%" else 1)
    except ValueError:
        how = " Write it without thousands separators." if _GROUPED.fullmatch(text) else ""
        raise InputError(f"{name} must be a number, not '{cell}'.{how}") from None


def _finite(name: str, cell: Cell) -> float:
    if cell is None:
        raise InputError(f"{name} is blank. Give a number.")
    if type(cell) is not float and (not isinstance(cell, Real) or isinstance(cell, bool)):
        raise InputError(f"{name} must be a number, not {label(cell)}.")
    if not math.isfinite(result := float(cell)):
        raise DomainError(f"{name} must be a finite number, not {cell}.")
    return result


def number_text(value: float) -> str:
    """Text that `number`, `amount` and `ratio` all read back as exactly this value."""
    text = label(value) if float(label(value)) == value else repr(float(value))
    return f"{text}0" if _TWO_WAYS.fullmatch(text) else text


def positive(name: str, value: object) -> float:
    result = number(name, value)
    if result <= 0:
        raise DomainError(f"{name} must be above 0, not {result:g}.")
    return result


def non_negative(name: str, value: object) -> float:
    result = number(name, value)
    if result < 0:
        raise DomainError(f"{name} must be 0 or more, not {result:g}.")
    return result


def probability(name: str, value: object) -> float:
    result = ratio(name, value)
    if not 0 < result < 1:
        raise DomainError(f"{name} must lie between 0 and 1, such as 0.95, not {result:g}.")
    return result


def whole(name: str, value: object, least: int = 1, most: int = 2**53) -> int:
    result = (amount if most >= 1000 else number)(name, value)
    if not result.is_integer() or result < least:
        raise DomainError(f"{name} must be a whole number, {least} or more, not {result:g}.")
    if result > most:
        raise DomainError(f"{name} can be {most:,} at most, not {result:,.0f}.")
    return int(result)


def label(value: object) -> str:
    """A cell as the user sees it: 2004.0 reads 2004."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value).strip()


def word(name: str, value: object, valid: Sequence[str]) -> str:
    """The one of the `valid` words that the value is, however it is spelt."""
    given = label(single(name, value))
    wanted = spelling(given)
    for each in valid:
        if spelling(each) == wanted:
            return each
    raise InputError(f"{name} cannot be '{given}'. {suggestion(given, valid)}")


def spelling(text: str) -> str:
    """A key under which `Loss ratio`, `loss-ratio` and `lossratio` are one word."""
    return _WITHIN_WORD.sub("", text.lower())


def vector(name: str, value: object) -> list[Cell]:
    """The cells of one row or one column, without the blanks at its end."""
    rows = as_rows(value)
    if len(rows) > 1 and len(rows[0]) > 1:
        raise InputError(f"{name} must be one row or one column, not a block of cells.")
    cells = [cell for row in rows for cell in row]
    while cells and is_blank(cells[-1]):
        cells.pop()
    return cells


def numbers(
    name: str, value: object, parse: Callable[[str, object], float] = number
) -> list[float]:
    """The numbers in one row or column. A gap among them is refused, never skipped."""
    cells = vector(name, value)
    return [parse(f"{name} (item {place})", cell) for place, cell in enumerate(cells, 1)]
