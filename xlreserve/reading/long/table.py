"""A long table as whole columns, so that each distinct label is read only once."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from xlreserve.errors import InputError, suggestion
from xlreserve.periods.axes import is_dated, read_age
from xlreserve.periods.labels import Period, is_period, mark_periods, read_periods
from xlreserve.reading.grid import BLANK, NUMBER, TEXT, Grid, cell_text, coded
from xlreserve.reading.labels.styles import is_prior_or_total
from xlreserve.support.arrays import Floats, Ints

SAMPLE = 50


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: Grid
    """A grid of one column that has each distinct cell, at the place where it first stands."""
    index: Ints
    """The place among `cells` of each row's cell."""
    references: Ints | None = None
    """The column's `identities`, where its texts were too many to keep."""

    @cached_property
    def identities(self) -> Ints:
        """A number for each row, which is the same where the cells are. A blank's is -1."""
        if self.references is not None:
            return self.references
        return np.where(self.kinds == BLANK, -1, self.codes.astype(np.int32))

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        return self.cells.kinds[:, 0].astype(np.int8)[self.index]

    @property
    def values(self) -> Floats:
        return self.cells.values[self.index, 0]

    @cached_property
    def is_numeric(self) -> bool:
        return bool((self.kinds == NUMBER).sum() > (self.kinds == TEXT).sum())

    @cached_property
    def _coded(self) -> tuple[list[str], Ints]:
        cells = self.cells.cells[:, 0].tolist()
        index, cells = coded(cells) if self.cells.separator else (np.arange(len(cells)), cells)
        codes, labels = coded(list(map(cell_text, cells)))
        codes = codes[index]
        is_plain = np.array_equal(codes, np.arange(len(codes)))
        return labels, self.index if is_plain else codes[self.index]

    @property
    def labels(self) -> list[str]:
        return self._coded[0]

    @property
    def codes(self) -> Ints:
        """The place among `labels` of each row's label."""
        return self._coded[1]

    @cached_property
    def distinct(self) -> int:
        return len(np.unique(self.cells.values) if self.is_numeric else self.labels)

    @cached_property
    def sample(self) -> list[str]:
        return [text for text in self.cells.texts((self.index[:SAMPLE], 0)) if text]

    def holds(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(text)) for text in self.sample) > len(self.sample)

    @cached_property
    def times(self) -> Floats | None:
        """Each row's month or count, if the column holds dates or few, evenly spaced numbers."""
        dated = self.holds(is_dated)
        if not (dated or self.holds(read_age)):
            return None
        filled = np.count_nonzero(self.kinds)
        if (self.is_numeric or not dated) and self.distinct > min(0.7 * filled, 40_000):
            return None
        found: dict[str, float] = {}
        if dated:
            known = [text for text in self.labels if is_dated(text)]
            with suppress(InputError):
                periods = read_periods(known, "dmy") or read_periods(known, "mdy") or ()
                found = {text: p.month for text, p in zip(known, periods, strict=False)}
                # Amounts of five digits look like Excel's dates, but are spread over any years.
                recent = all(1985 <= p.month // 12 <= 2045 for p in periods)
                if self.is_numeric and not (recent or mark_periods(periods)):
                    return None
        else:
            found = {text: age.number for text in self.labels if (age := read_age(text))}
            steps = np.diff(np.unique(list(found.values())))
            if not len(steps) or not 0.08 < steps.min() <= 12 or np.median(steps) > 2 * steps.min():
                return None
        times = np.array([found.get(text, np.nan) for text in self.labels])[self.codes]
        return times if np.isfinite(times).sum() >= 0.8 * filled else None

    @cached_property
    def counts_rows(self) -> bool:
        """Whether the column holds row numbers, which may skip, rise in tens or be shuffled."""
        if np.nansum(self.cells.values[:1000] % 1):
            return False
        values = self.values[self.kinds == NUMBER]
        if len(values) < max(4, 0.8 * len(self.index)) or (values % 1).any():
            return False
        steps = np.diff(np.sort(values))
        in_tens = len(values) > 9 and (np.diff(values) == 10).all()
        return bool(in_tens or (steps.all() and (steps == 1).mean() > 0.7))

    def cell(self, row: int | np.intp) -> Grid:
        place = self.cells.places[self.index[0], 0] + int(row) * self.cells.source_width
        return replace(self.cells[self.index[row : row + 1]], places=np.array([[place]]))


@dataclass(frozen=True)
class Labels:
    """The distinct labels in some rows of a column, and which of them each row holds."""

    column: Column
    rows: Ints
    labels: tuple[str, ...]
    codes: Ints
    periods: Sequence[Period] = ()
    """What each of `labels` stands for, once they are known to be dated."""
    offset: int | None = None
    """The months by which `periods` were moved to place them in financial years."""

    @classmethod
    def of(cls, column: Column, rows: Ints, wanted: str) -> "Labels":
        kinds, codes = column.kinds[rows], column.codes[rows].astype(np.intp)
        for i in rows[(kinds != NUMBER) & (kinds != TEXT)][:1]:
            raise column.cell(i).refusal(0, 0, wanted)
        first, place = np.full((2, len(column.labels)), len(codes))
        np.minimum.at(first, codes, np.arange(len(codes)))
        seen = codes[np.sort(first[first < len(codes)])].tolist()
        place[seen] = np.arange(len(seen))
        return cls(column, rows, tuple(column.labels[code] for code in seen), place[codes])

    def moved(self, offset: int | None) -> "Labels":
        periods = [each._replace(month=each.month + (offset or 0)) for each in self.periods]
        return replace(self, periods=periods, offset=offset)

    def address(self, i: int) -> str:
        return self.column.cell(self.rows[i]).address(0, 0)

    def refusal(self, label: str, wanted: str) -> InputError:
        row = self.rows[(self.codes == self.labels.index(label)).argmax()]
        return self.column.cell(row).refusal(0, 0, wanted)

    def dated(self, order: str | None) -> "Labels":
        """These labels with their periods, if most are dated. Then all must be."""
        if 2 * sum(map(is_dated, self.labels[:SAMPLE])) <= len(self.labels[:SAMPLE]):
            return self
        if periods := read_periods(self.labels, order):
            return replace(self, periods=periods)
        first = self.labels[0]
        odd = (label for label in self.labels if not read_periods([first, label], order or "dmy"))
        label = next((label for label in self.labels if not is_period(label)), None)
        raise self.refusal(label or next(odd, first), "a date or period written like the others")


ColumnReader: TypeAlias = Callable[[Grid, Sequence[str]], list[Column]]
"""Reads whole columns, given their headings and at least their first rows."""


def columns_in(body: Grid, names: Sequence[str]) -> list[Column]:
    index = np.arange(body.shape[0])
    return [Column(name, body[:, j : j + 1], index) for j, name in enumerate(names)]


def caching(read: ColumnReader) -> ColumnReader:
    """Cache a reader's columns, so that trying another option does not read them again."""
    known: dict[object, list[Column]] = {}

    def columns(body: Grid, names: Sequence[str]) -> list[Column]:
        key = id(body.source), body.source_width, body.places[:1, :1].tobytes(), body.shape, *names
        if key not in known:
            known[key] = read(body, names)
        return known[key]

    return columns


def named_column(columns: Sequence[Column], key: str, given: str) -> Column:
    for column in columns:
        if column.name.casefold() == given.casefold():
            return column
    names = (column.name for column in columns if column.name)
    raise InputError(f"{key}: there is no column '{given}'. {suggestion(given, names)}")


@dataclass(frozen=True)
class LongTable:
    columns: Sequence[Column]
    origin: Column
    age: Column
    spare: Sequence[Column]
    """The columns other than those of the origins and ages."""
    area: Grid
    """The table's headings and rows, in the grid where it was found."""
    inferred: bool = False
    """Whether the table's structure told the origins and ages, and not its headings."""
    joined: bool = False
    """Whether the table's dates were made from columns of years and months."""
    memo: dict[object, Any] = field(default_factory=dict)
    """A cache that the table's triangles share."""

    @cached_property
    def prior_and_total_labels(self) -> list[str]:
        """The Prior and Total labels in the column of origins."""
        return sorted(
            text for text in self.origin.labels if not is_period(text) and is_prior_or_total(text)
        )
