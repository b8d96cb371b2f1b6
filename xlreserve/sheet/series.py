"""A series of figures in a small table, such as a yield curve or a price index."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

from xlreserve.errors import InputError, join_truncated
from xlreserve.sheet.cells import Cell, CellError, Rows, as_rows, is_blank, is_range, label, number
from xlreserve.sheet.records import compact_table, transposed

_FIGURE = re.compile(r"[-+\u2212(]?[.,]?\d[\d\s.,/:%)e-]*[a-z]{0,7}\d?|\w{1,3}[ -]?\d{4}", re.I)
"""A number, a term such as 6M, or a date."""
_DATES = re.compile(r"year|date|period|quarter|month|diagonal|^(|[ac]y)$", re.I)
_LEVELS = re.compile(r"index|level|price|[cr]pi", re.I)
_CHANGES = re.compile(r"rate|change|growth|increase|%|per ?cent", re.I)


class Figures(tuple[float, ...]):
    """An option's numbers, with the notes on how they were read from a table."""

    notes: Sequence[str] = ()

    @classmethod
    def of(cls, numbers: Iterable[float], notes: Sequence[str]) -> Self:
        figures = cls(numbers)
        figures.notes = notes
        return figures


class Column(NamedTuple):
    heading: str
    cells: Sequence[Cell]


def is_figure(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(_FIGURE.fullmatch(cell.strip()))
    return cell is not None


def is_plain_list(given: object) -> bool:
    """Whether a value is text, or one row or column with no heading."""
    if not is_range(given) or isinstance(given, Figures):
        return True
    rows = as_rows(given)
    cells = [cell for row in rows for cell in row if not is_blank(cell)]
    is_headed = len(cells) > 1 and not is_figure(cells[0])
    return not (is_headed or hasattr(given, "columns") or min(len(rows), len(rows[0])) > 1)


def read_columns(name: str, given: object) -> tuple[list[Column], str, list[str]]:
    """A table's columns of figures, the text of its titles and footnotes, and notes.

    The table may run down or across. A column with no figures holds remarks, and is skipped.
    """
    table = compact_table(given)
    rows = transposed(table) if _runs_across(table) else list(table)
    top = next((i for i, row in enumerate(rows) if any(map(is_figure, row))), None)
    if top is None:
        raise InputError(f"{name} holds no numbers.")
    body = [row for row in rows[top:] if any(map(is_figure, row))]
    every = [
        Column(" ".join(label(row[j]) for row in rows[:top]).strip(), cells)
        for j, cells in enumerate(transposed(body))
    ]
    columns = [x for x in every if 2 * sum(map(is_figure, x.cells)) >= len(body)]
    if len(columns) == 1:  # Words that differ on every row are its labels, and not remarks.
        columns = [
            x for x in every if x in columns or len({*map(label, x.cells)} - {""}) == len(body)
        ]
    if not columns:
        raise InputError(f"{name} has no column that is filled with numbers.")
    return columns, " ".join(table.captions), list(table.notes)


def _runs_across(rows: Rows) -> bool:
    figures = [cell for cell in rows[0] if is_figure(cell)]
    if figures and not any(is_figure(row[0]) for row in rows):
        return True
    if len(rows) == len(figures) == 2:  # Terms and dates are whole, and rates are not.
        return all(label(cell).isdigit() for cell in figures) and "." in label(rows[1][0])
    return len(figures) > len(rows)


def only_column(name: str, columns: Sequence[Column], what: str) -> Column:
    if not columns:
        raise InputError(f"{name} has no column of {what}.")
    if len(columns) > 1:
        names = join_truncated(f"'{each.heading or label(each.cells[0])}'" for each in columns)
        raise InputError(f"{name} has several columns that could be its {what}: {names}. Keep one.")
    return columns[0]


def read_index(name: str, given: object) -> Figures:
    """The levels of a price index from the oldest, in the order of any dates beside them."""
    columns, _, notes = read_columns(name, given)
    dated = [each for each in columns if _is_dates(each)]
    others = [each for each in columns if each not in dated]
    levels = [each for each in others if not _CHANGES.search(each.heading)]
    if others and not levels:
        raise InputError(
            f"{name}: '{others[0].heading}' holds rates of change. Give price levels, such as 100, "
            "104, 109, or give one rate as the option inflation."
        )
    headed = [each for each in levels if _LEVELS.search(each.heading)]
    cells = only_column(name, headed or levels, "price levels").cells
    values = [number(f"{name} (item {place})", cell) for place, cell in enumerate(cells, 1)]
    order = "in the order given"
    if dated:
        dates = [label(cell) for cell in dated[0].cells]
        places = _time_order(name, [list(map(label, each.cells)) for each in dated])
        values, order = (
            [values[i] for i in places],
            f"from {dates[places[0]]} to {dates[places[-1]]}",
        )
    note = f"{name} was read as {len(values)} price levels, {order}, one for each diagonal."
    return Figures.of(values, [*notes, note])


def _is_dates(column: Column) -> bool:
    if _LEVELS.search(column.heading):
        return False
    if column.heading and _DATES.search(column.heading) and not _CHANGES.search(column.heading):
        return True
    texts = [label(cell) for cell in column.cells if not isinstance(cell, CellError)]
    has_years = all(re.search(r"(?<![\d.])(19|20)\d\d(?!\d|\.\d)", text) for text in texts)
    return has_years or texts == [str(place + 1) for place in range(len(texts))]


def _time_order(name: str, columns: Sequence[Sequence[str]]) -> list[int]:
    """The rows from the oldest. Rows of one year keep their order, unless the years run back."""
    labels = [" ".join(row) for row in zip(*columns, strict=True)]
    found = [re.search(r"\d{4,}", text) or re.search(r"\d+$", text) for text in labels]
    if not all(found) or len(set(labels)) < len(labels):
        raise InputError(f"{name}: a date is missing or comes twice. Give each period once.")
    years, places = [int(each[0]) for each in found if each], list(range(len(labels)))
    return sorted(places[::-1] if years[0] > years[-1] else places, key=years.__getitem__)
