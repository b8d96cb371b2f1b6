"""Read a large text file column by column with pandas. Only its first lines become cells."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from xlreserve.periods.axes import is_dated
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.files.column_buffer import REFERENCE, UNUSED, ColumnBuffer
from xlreserve.reading.files.text import read_text
from xlreserve.reading.grid import Grid
from xlreserve.reading.long.table import Column, caching, columns_in
from xlreserve.reading.numerals import readings
from xlreserve.reading.roles import kind_of_column
from xlreserve.reading.search import TriangleSearch, candidates_in
from xlreserve.reading.settings import ReadOptions

_LARGE = 3_000_000
"""The size in bytes from which a file repays the time that pandas takes to load."""
_MOST_BYTES = 2_000_000_000
_HEAD_LINES = 1400
_LINES_AT_ONCE = 100_000
_MOST_CODES = 130


class IrregularError(Exception):
    """The file must be read line by line, so that an error can name the faulty line."""


def triangles_in_large_text(path: Path, options: ReadOptions) -> TriangleSearch | None:
    """The triangles of a large file that is one long table throughout, and otherwise None."""
    if not _LARGE < path.stat().st_size <= _MOST_BYTES:
        return None
    rows, notes, encoding = read_text(path, options.encoding, _HEAD_LINES)
    head = Grid.of(rows).trimmed()
    if head.shape[0] < _HEAD_LINES / 2:
        return None
    if any(candidate.block for candidate in candidates_in(head, options, columns_in)):
        return None
    columns = caching(partial(_whole_columns, path, encoding, head, options))
    try:
        return TriangleSearch([head], options, path.name, notes, columns)
    except IrregularError:
        return None


def _whole_columns(
    path: Path, encoding: str, head: Grid, options: ReadOptions, body: Grid, names: Sequence[str]
) -> list[Column]:
    if body.places[-1, 0] // body.source_width < head.places[-1, 0] // body.source_width:
        raise IrregularError  # The table ends among the first lines.
    import pandas as pd

    assert body.source is not None
    top, left = divmod(int(body.places[0, 0]), body.source_width)
    separator, mark = body.source.separator, _decimal_mark(body)
    mark = {"point": ".", "comma": ",", None: mark}[options.decimal]
    buffers = {
        j: ColumnBuffer(column, _type_of(column, options, bool(mark) or separator == ","))
        for j, column in enumerate(columns_in(body, names), left)
    }
    types: dict[int, Any] = dict.fromkeys(range(body.source_width), UNUSED)
    types |= {j: each.dtype for j, each in buffers.items()}
    dated = [j for j, each in buffers.items() if each.is_dated and each.dtype == "category"]
    try:
        # Given a path, pandas may read much of the file twice: on threads, then without.
        with path.open("rb") as file:
            for frame in pd.read_csv(
                file,
                sep=separator,
                names=range(body.source_width),
                skiprows=top + body.source.lines_skipped,
                dtype={j: dtype for j, dtype in types.items() if dtype},
                decimal=mark or ".",
                encoding=encoding,
                encoding_errors="replace",
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=["", "NA"],
                chunksize=_LINES_AT_ONCE,
                low_memory=False,
            ):
                timed = dated or [j for j in buffers if types[j] == "category"]
                untimed = frame[timed].isna().to_numpy().sum(axis=1) >= min(len(timed), 2)
                for j, buffer in buffers.items():
                    buffer.add(frame[j], untimed)
    except ValueError:
        raise IrregularError from None
    every_row = np.arange(frame.index[-1] + 1, dtype=np.int32)
    return [buffers.pop(j).column(body, top, j, every_row) for j in list(buffers)]


def _type_of(column: Column, options: ReadOptions, knows_mark: bool) -> str | None:
    """How pandas is to read a column, going by its first rows. None leaves numbers to pandas."""
    named = {n.lower() for n in (options.origin_column, *(options.key_columns or ())) if n}
    filled = np.count_nonzero(column.kinds) - np.count_nonzero(column.values == 0)
    varied = 2 * column.distinct > filled or column.distinct > _MOST_CODES
    is_named = column.name.lower() in named
    # Amounts of five digits look like Excel's dates.
    is_money = kind_of_column(column.name) or vocab.is_amount(column.name)
    is_time = column.holds(is_dated) and (vocab.is_time_column(column.name) or not is_money)
    is_spare = vocab.is_reference(column.name) and not (
        vocab.is_claim_number(column.name) or is_named
    )
    if is_spare and varied and not (is_money or is_time or options.amount_column):
        return UNUSED
    if column.is_numeric and varied and knows_mark and not (is_named or is_time):
        return None
    if not (column.is_numeric or is_named) and vocab.is_claim_number(column.name):
        return REFERENCE
    is_used = column.holds(is_dated) or column.is_numeric or is_named
    return "category" if is_used or 2 * column.distinct <= len(column.index) else UNUSED


def _decimal_mark(body: Grid) -> str | None:
    """The decimal mark that the first lines prove, if they do."""
    both = [readings(cell) for cell in body.cells[body.numeric].tolist()]
    marks = {"," if point is None else "." for point, comma in both if None in (point, comma)}
    return marks.pop() if len(marks) == 1 else None
