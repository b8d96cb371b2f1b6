"""Accumulate one column of a large text file in chunks, using a few bytes for each row."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlreserve.periods.axes import is_dated
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import Grid
from xlreserve.reading.long.table import Column
from xlreserve.support.arrays import Mask

UNUSED, REFERENCE = "S12", "S64"
"""The types of unused columns and of references: bytes, which pandas reads far faster than text.

Both are cut short, but references keep enough to be told apart.
"""
_TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")


@dataclass
class ColumnBuffer:
    first: Column
    """The column's first rows."""
    dtype: str | None
    # Buffers grow in place, where a list of arrays would leave holes that are never given back.
    numbers: bytearray = field(default_factory=bytearray)
    places: bytearray = field(default_factory=bytearray)
    """The place of each row's text among `texts`, unless all are numbers."""
    width: np.dtype[Any] = field(default_factory=lambda: np.dtype(np.int8))
    texts: dict[object, int] = field(default_factory=dict)
    digests: bytearray = field(default_factory=bytearray)

    @property
    def is_dated(self) -> bool:
        return self.first.holds(is_dated)

    def add(self, series: Any, untimed: Mask) -> None:
        """Append a chunk. References keep text only on `untimed` rows, which may say Total."""
        import pandas as pd

        if self.dtype is None and series.dtype.kind in "if" and not self.texts:
            self.numbers += series.to_numpy(float).tobytes()
            return
        if self.numbers:  # Some cell is not a plain number.
            self._keep(self._places(pd.Series(np.frombuffer(self.numbers))))
            self.numbers = bytearray()
        if self.dtype in (UNUSED, REFERENCE):
            given = np.asarray(series, self.dtype)
            if self.dtype == REFERENCE:
                self.digests += _digests(given).tobytes()
            series = pd.Series(np.char.decode(given[untimed], errors="ignore"), dtype=object)
            places = np.full(len(given), self.texts.setdefault(None, len(self.texts)), np.int32)
            places[untimed] = self._places(series)
        else:
            places = self._places(series)
        self._keep(places)

    def _keep(self, places: NDArray[Any]) -> None:
        if len(self.texts) > np.iinfo(self.width).max:
            wider = np.min_scalar_type(-len(self.texts) - 1)
            self.places = bytearray(np.frombuffer(self.places, self.width).astype(wider))
            self.width = wider
        self.places += places.astype(self.width).tobytes()

    def _places(self, series: Any) -> NDArray[Any]:
        index, distinct = series.factorize(use_na_sentinel=False)
        cells = [cell if cell == cell else None for cell in np.asarray(distinct, object).tolist()]
        if self.is_dated:  # Times of day would make every date distinct.
            cells = [_TIME_OF_DAY.sub("", c) if type(c) is str else c for c in cells]
        places = [self.texts.setdefault(cell, len(self.texts)) for cell in cells]
        return np.array(places, np.int32)[index]

    def column(self, body: Grid, top: int, place: int, every_row: NDArray[Any]) -> Column:
        """The whole column, which stands at `place` in the file and begins in row `top`."""
        references = None
        if self.texts:
            index: NDArray[Any] = np.frombuffer(self.places, self.width)
            cells = Grid.of([*([text] for text in self.texts), [""]])[:-1]
            rows = np.zeros(cells.shape[0], np.intp)
            rows[index[::-1]] = every_row[::-1]
            places = (top + rows[:, None]) * body.source_width + place
        else:
            whole = np.frombuffer(self.numbers)
            index, cells = every_row, Grid.of_numbers(whole)
            places = np.broadcast_to(top * body.source_width + place, cells.shape)
            if vocab.is_claim_number(self.first.name):
                references = _numbered(whole, np.isnan(whole))
        if self.digests:
            digests = np.frombuffer(self.digests, np.uint64)
            references = _numbered(digests, digests == 0)
        cells = replace(cells, places=places, source=body.source, source_width=body.source_width)
        return Column(self.first.name, cells, index, references)


def _digests(texts: NDArray[Any]) -> NDArray[np.uint64]:
    """Hash each text to eight bytes, with 0 for a blank. The collision rate is about 1e-19."""
    digests = np.zeros(len(texts), np.uint64)
    for part in np.ascontiguousarray(texts).view(np.uint64).reshape(len(texts), -1).T:
        digests = (digests ^ part) * np.uint64(0x9E3779B97F4A7C15)
        digests ^= digests >> np.uint64(29)
    return digests


def _numbered(values: NDArray[Any], is_blank: Mask) -> NDArray[Any]:
    order = np.argsort(values).astype(np.int32)
    ordered, numbers = values[order], np.zeros(len(values), np.int32)
    numbers[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1], dtype=np.int32)
    numbers[is_blank] = -1
    return numbers
