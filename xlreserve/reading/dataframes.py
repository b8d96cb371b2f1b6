"""Convert pandas objects to rows of cells, without importing pandas."""

from typing import Any

from xlreserve.periods.axes import is_dated, read_age
from xlreserve.reading.grid import cell_text


def _is_default(index: Any) -> bool:
    return index.names == [None] and index.tolist() == list(range(len(index)))


def _rows(frame: Any) -> list[list[object]]:
    return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()


def dataframe_cells(given: Any, with_labels: bool = True) -> object:
    """A DataFrame's values under its columns and beside its index. Anything else is unchanged."""
    if not (hasattr(given, "columns") and hasattr(given, "notna")):
        return given
    rows, has_index = _rows(given), not _is_default(given.index)
    if not with_labels or (_is_default(given.columns) and not has_index):
        return rows
    header = [cell_text(name) for name in given.columns.get_level_values(-1)]
    if has_index:
        names = [cell_text(name) or "Index" for name in given.index.names]
        index = _rows(given.index.set_names(range(len(names))).to_frame(index=False))
    elif header and (read_age(header[0]) or is_dated(header[0])):
        names, index = ["Index"], [[i + 1] for i in range(len(rows))]
    else:
        return [header, *rows]
    return [[*names, *header], *([*a, *b] for a, b in zip(index, rows, strict=True))]


def series_cells(given: Any, with_labels: bool) -> object:
    """A Series or a DataFrame of exposure, beside its index if that holds labels."""
    if not hasattr(given, "notna") or not hasattr(given, "index"):
        return given
    frame = given if hasattr(given, "columns") else given.to_frame()
    rows, labels = _rows(frame), [cell_text(label) for label in frame.index]
    positions = frame.index.name is None and all(n.isdigit() and not is_dated(n) for n in labels)
    if not with_labels or positions or frame.shape[1] > 1:
        return rows
    return [[label, *row] for label, row in zip(labels, rows, strict=True)]
