"""Find premium on a sheet: rows or columns of figures that run alongside a list of origins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xlreserve.errors import InputError, join_truncated
from xlreserve.periods.axes import is_dated
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import TEXT, Grid
from xlreserve.reading.premium import preferred_exposures
from xlreserve.reading.roles import are_case_reserves, measure_of
from xlreserve.sheet.cells import Rows
from xlreserve.support.grouping import grouped

_TITLE_ROWS = 3


@dataclass(frozen=True)
class ExposureSeries:
    name: str
    """The keys of the series' rows, if its table has several lines, and then its heading."""
    titles: Sequence[str]
    """The text above the series' table, nearest first, and then the name of its sheet."""
    rows: Rows
    """Each origin's label beside its figure."""
    span: str
    """The address of the series' table."""

    @property
    def is_exposure(self) -> bool:
        """Whether the heading names an exposure or, if it only names a line, a title does."""
        others = vocab.is_amount, vocab.is_summary, vocab.is_reserve_column, are_case_reserves
        if vocab.is_exposure(self.name):
            return not vocab.rules_out_exposure(self.name)
        about = next(filter(vocab.is_exposure, self.titles), None)
        if about is None or vocab.rules_out_exposure(about) or measure_of(*self.titles):
            return False
        return not any(test(self.name) for test in others)

    @property
    def headed_rows(self) -> Rows:
        """The rows under the nearest text that says whether the premium is earned or written."""
        texts = self.name, *filter(vocab.is_exposure, self.titles[:1])
        said = (text for text in texts if vocab.says_earned(text) != vocab.says_written(text))
        return [
            ["Origin", ", ".join(dict.fromkeys([self.name, next(said, self.name)]))],
            *self.rows,
        ]


def _islands(grid: Grid) -> list[tuple[slice, slice]]:
    """The bounds of each table that is surrounded by blank cells."""
    from scipy import ndimage  # slow to load

    return ndimage.find_objects(ndimage.label(grid.kinds, np.ones((3, 3)))[0])


def tables_headed(cells: Rows, heading: str) -> list[Rows]:
    """The tables that have this title, or this among their headings."""
    grid, found = Grid.of(cells), []
    texts = np.argwhere(grid.kinds == TEXT).tolist()
    places = [(i, j) for i, j in texts if grid.text(i, j).casefold() == heading.casefold()]
    for rows, columns in _islands(grid):
        near = range(rows.start - 2, rows.start + 2), range(columns.start, columns.stop)
        if grid.numeric[rows, columns].any() and any(
            i in near[0] and j in near[1] for i, j in places
        ):
            found.append(grid.cells[rows, columns].tolist())
    return found


def series_in(grid: Grid) -> list[ExposureSeries]:
    found: list[ExposureSeries] = []
    for rows, columns in _islands(grid):
        table = grid[rows, columns]
        if table.numeric.sum() < 2:
            continue
        above = grid[max(rows.start - _TITLE_ROWS, 0) : rows.start, columns]
        above = above[np.flatnonzero(above.numeric.any(axis=1)).max(initial=-1) + 1 :]
        titles = [*above.texts(above.kinds == TEXT)[::-1], grid.sheet]
        down = list(_along(table, titles, table.span()))
        found += down or _along(table.transposed(), titles, table.span())
    return found


def _along(table: Grid, titles: Sequence[str], span: str) -> Iterator[ExposureSeries]:
    """The series that run down a table, beside its first column of origins."""
    if not (corner := _origins_start(table)):
        return
    top, left = corner
    labels, body = table.texts((slice(top, None), left)), table[top:]
    names = table.texts((top - 1, slice(None))) if top else [""] * table.shape[1]
    over = table[: max(top - 1, 0)]
    titles = [*over.texts(over.kinds == TEXT)[::-1], *titles]
    others = [j for j in range(table.shape[1]) if j != left]
    repeats = len(set(labels)) < len(labels)
    keys = [
        body.texts((slice(None), j))
        for j in others
        if not vocab.is_time_column(names[j])
        and (vocab.is_key(names[j]) or (repeats and (body.kinds[:, j] == TEXT).all()))
    ]
    parts = grouped(range(len(labels)), lambda i: tuple(key[i] for key in keys))
    for j in others:
        if (top and table.numeric[top - 1, j]) or vocab.is_key(names[j]):
            continue
        if vocab.is_time_column(names[j]) and not vocab.is_exposure(names[j]):
            continue
        for key, rows in parts.items():
            pairs = dict.fromkeys((labels[i], body.cells[i, j]) for i in rows if body.numeric[i, j])
            if len(pairs) > 1 and len(dict(iter(pairs))) == len(pairs):
                name = ", ".join(filter(None, (*key, names[j])))
                yield ExposureSeries(name, titles, [list(pair) for pair in pairs], span)


def _origins_start(table: Grid) -> tuple[int, int] | None:
    """The row and column of the first origin: under a heading that says so, or else a date."""
    head = table[: _TITLE_ROWS + 4, :12]
    for i, j in np.argwhere(head.kinds[:-2] == TEXT).tolist():
        name = head.text(i, j)
        said = vocab.is_origin(name) or (vocab.is_year(name) and not vocab.is_age(name))
        if said and (head.numeric[i + 1, j] or is_dated(head.text(i + 1, j))):
            return i + 1, j
    for i in range(head.shape[0] - 1):
        if all(map(is_dated, head.texts((slice(i, i + 3), 0)))):
            return None if i and vocab.is_exposure(head.text(i - 1, 0)) else (i, 0)
    return None


def best_exposures(
    found: Sequence[ExposureSeries], basis: str | None = None
) -> list[ExposureSeries]:
    """The preferred series, with only the first of any that have the same figures."""
    found = preferred_exposures(found, lambda x: [x.name, *x.titles], basis)
    return [same[0] for same in grouped(found, _figures).values()]


def _figures(series: ExposureSeries) -> bytes:
    return Grid.of(series.rows).values[:, 1].round(2).tobytes()


def is_one_series(cells: Rows) -> bool:
    """Whether the cells are one row or column of figures, with or without labels."""
    grid = Grid.of(cells).trimmed()
    return min(grid.shape) < 3


def exposure_cells(sheets: Sequence[Rows], heading: str | None, basis: str | None) -> Rows:
    """The premium on these sheets for losses on this basis, or the figures with this heading."""
    is_alone = heading is None and len(sheets) == 1 and is_one_series(sheets[0])
    every = [each for rows in sheets for each in series_in(Grid.of(rows))]
    offered = series_named(every, heading) if heading else [x for x in every if x.is_exposure]
    found = best_exposures(offered, basis) or best_exposures(offered if heading else [])
    if offered and not found:
        names = join_truncated(f"'{each.name}'" for each in offered)
        raise InputError(
            f"exposure: the losses are {basis}, and {names} is not. Give {basis} premium, or add # "
            "and a heading to use those figures as they are."
        )
    if is_alone:
        return sheets[0]
    if len(found) == 1:
        return found[0].headed_rows
    if found:
        names = join_truncated(f"'{each.name}'" for each in found)
        raise InputError(f"exposure: it could be any of {names}. Give the heading of one.")
    if heading:
        raise InputError(
            f"exposure: '{heading}' is no file, sheet, range or defined name, nor the heading of "
            "one figure for each origin."
        )
    if len(sheets) > 1:
        raise InputError("exposure: no sheet has a column headed Premium. Give its sheet or range.")
    return sheets[0]


def series_named(found: Sequence[ExposureSeries], heading: str) -> list[ExposureSeries]:
    wanted = heading.casefold()
    return (
        [each for each in found if each.name.casefold() == wanted]
        or [each for each in found if wanted in each.name.casefold().split(", ")]
        or [each for each in found if wanted in map(str.casefold, each.titles)]
    )
