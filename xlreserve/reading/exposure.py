"""The exposure argument: a row or a column that follows the origins, or values with labels."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from xlreserve.errors import InputError, join_truncated, naming
from xlreserve.notes import Note
from xlreserve.periods import financial_years as years
from xlreserve.periods.labels import Period, read_periods
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.dataframes import series_cells
from xlreserve.reading.grid import BLANK, NUMBER, TEXT, Grid
from xlreserve.reading.labels.styles import is_prior_or_total
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


def read_exposure(
    given: object, triangle: Triangle, options: ReadOptions
) -> tuple[Floats, str, list[str]] | None:
    """The exposure of each of the triangle's origins, its heading, and notes on its labels."""
    origins, lines = triangle.origins, triangle.lines or triangle.origins
    if isinstance(given, Mapping):
        given = [list(pair) for pair in given.items()]
    numbered = set(origins) == {str(i + 1) for i in range(len(origins))}
    grid = Grid.of(series_cells(given, with_labels=not numbered)).trimmed()
    if not grid.kinds.size:
        return None
    names = getattr(given, "columns", [getattr(given, "name", None) or ""])
    heading = " ".join([*map(str, names), *grid[:3, :3].texts(grid.kinds[:3, :3] == TEXT)])
    with naming("exposure"):
        labelled = _labelled_lines(grid, origins, options)
        if labelled is not None:
            labels = labelled.texts((slice(None), 0))
            keys, notes = keys_beside(labels, triangle, options)
            return _by_label(labelled, keys, origins, options), heading, notes
        if min(grid.shape) > 1:
            raise InputError(
                "Give one row or one column, or two with the origins' labels in the first."
            )
        column = grid.transposed() if grid.shape[0] == 1 else grid
        return _by_position(column, origins, lines, options), heading, []


def label_keys(labels: Sequence[str], options: ReadOptions) -> list[object]:
    """Keys by which a date matches however it is written, and the label AY2020 matches 2020."""
    dated = [label for label in labels if read_periods([label], options.date_order or "dmy")]
    periods = dict(zip(dated, read_periods(dated, options.date_order) or (), strict=False))
    return [periods.get(label, label.casefold()) for label in labels]


def keys_beside(
    labels: Sequence[str], triangle: Triangle, options: ReadOptions
) -> tuple[list[object], list[str]]:
    """The keys of labels that name the triangle's origins, and a note if their styles differ.

    The year 2015/16 may also be called 2016 or 2015. The calendar says which, or else the labels
    must be as many as the origins.
    """
    keys, wanted = label_keys(labels, options), label_keys(triangle.origins, options)
    named = {k: x for k, x in zip(keys, labels, strict=True) if isinstance(k, Period)}
    first, origin = wanted[0], triangle.origins[0]
    if not (named and isinstance(first, Period)) or {k.length for k in (first, *named)} != {12}:
        return keys, []
    label, spans_two = named[min(named)], years.names_two_years(origin)
    if years.names_two_years(label) == spans_two:
        return keys, []
    to_end, offset = -12 if spans_two else 12, triangle.facts.offset

    def moved(months: int) -> list[object]:
        return [k._replace(month=k.month + months) if isinstance(k, Period) else k for k in keys]

    if spans_two and options.year_end:
        found = [moved(to_end)]
    elif not spans_two and offset:
        found = [moved(to_end if offset < 0 else 0)]
    else:
        ways = (moved(0), moved(to_end)) if len(named) == len(wanted) else ()
        found = [way for way in ways if set(wanted) <= set(way)]
    if not found:
        raise InputError(
            f"Its labels are like {label} and the origins are like {origin}, and a year may be "
            "named for its start or for its end. Label it as the triangle is, or give exactly one "
            "row for each origin."
        )
    (keys,) = found
    if first not in keys:
        return keys, []
    text = f"The exposure labelled {labels[keys.index(first)]} is matched to origin {origin}"
    return keys, [Note("exposure-labels-matched", f"{text}, and later years follow in order.")]


def _labelled_lines(grid: Grid, origins: Sequence[str], options: ReadOptions) -> Grid | None:
    """Labels and values as two columns, whichever way round they were given."""
    ways = [way for way in (grid, grid.transposed()) if way.shape[1] == 2]
    wanted = set(label_keys(origins, options)) if ways else set()

    def matches(way: Grid) -> int:
        return len(wanted & set(label_keys(way.texts((slice(None), 0)), options)))

    best = max(ways, key=matches, default=None)
    return (
        best
        if best is not None and (min(grid.shape) > 1 or matches(best) == len(origins) == 1)
        else None
    )


def _by_label(
    grid: Grid, keys: list[object], origins: Sequence[str], options: ReadOptions
) -> Floats:
    rows = []
    for origin, key in zip(origins, label_keys(origins, options), strict=True):
        if keys.count(key) != 1:
            problem = "appears more than once" if key in keys else "is not"
            raise InputError(f"Origin {origin} {problem} among its labels. Give each origin once.")
        rows.append(keys.index(key))
    return _values(grid[rows, 1:], origins, options)


def _by_position(
    column: Grid, origins: Sequence[str], lines: Sequence[str], options: ReadOptions
) -> Floats:
    kinds = column.kinds[:, 0].tolist()
    top = next((i for i, kind in enumerate(kinds) if kind not in (BLANK, TEXT)), len(kinds))
    column = column[top:]
    # It may or may not cover the Prior row, the Total row and origins that were left out.
    kept = set(origins)
    lines = lines if kept <= set(lines) else origins
    rules: tuple[Callable[[str], bool], ...] = (
        lambda line: True,
        lambda line: False,
        lambda line: not is_prior_or_total(line),
        lambda line: not vocab.is_total(line),
        lambda line: not vocab.is_prior(line),
    )
    layouts = {tuple(line for line in lines if line in kept or covers(line)) for covers in rules}
    fitting = [layout for layout in layouts if len(layout) == column.shape[0]]
    if len(fitting) > 1 and column.numeric.all():
        has_total = bool(np.isclose(column.values[:-1].sum(), column.values[-1, 0]))
        fitting = [layout for layout in fitting if vocab.is_total(layout[-1]) == has_total]
    if len(fitting) != 1:
        raise InputError(
            f"There are {column.shape[0]} values for {len(origins)} origins "
            f"({join_truncated(origins, 4)}). Give one for each origin, or two columns with labels."
        )
    return _values(column[[fitting[0].index(origin) for origin in origins]], origins, options)


def _values(column: Grid, origins: Sequence[str], options: ReadOptions) -> Floats:
    for i in (column.kinds[:, 0] != NUMBER).nonzero()[0]:
        raise column.refusal(i, 0, "a number", f"origin {origins[i]}")
    return column.amounts(options.decimal)[0][:, 0]
