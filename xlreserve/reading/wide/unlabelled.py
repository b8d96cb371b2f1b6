"""A triangle whose labels are absent, partial or unlike ages and dates."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from xlreserve.errors import LONG_TABLE, AmbiguousError, InputError
from xlreserve.periods.axes import read_age
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import BLANK, NUMBER, TEXT, Grid
from xlreserve.reading.labels.styles import (
    age_step,
    evenly_dated,
    is_prior_or_total,
    label_style,
    name_ages,
)
from xlreserve.reading.plausibility import TRANSPOSE
from xlreserve.reading.settings import ReadOptions
from xlreserve.reading.wide.blocks import TRANSPOSED, Block


def whole_block(grid: Grid, options: ReadOptions) -> Block:
    """Treat the whole grid as one triangle, apart from lines of text above and below it."""
    if not grid.numeric.any():
        if not grid.kinds.any():
            raise InputError("triangle holds no amounts. Select the cells of a loss triangle.")
        row, column = np.argwhere(grid.kinds == grid.kinds.max())[0]
        raise InputError(f"triangle holds no amounts. {grid.refusal(row, column, 'a number')}")
    notes = []
    if options.labels != "no":
        grid = _without_captions(grid)
    side = [text for text in grid.texts((slice(None), 0)) if not _is_extra(text)]
    unsaid = options.transposed is None and not options.labels and len(side) > 2
    if unsaid and side[0] in ("3", "6", "12") and age_step(side) == int(side[0]):
        problem = "The first column counts up like ages."
        raise AmbiguousError(problem, TRANSPOSE, ("it holds amounts", {"labels": "no"}))
    if options.transposed or (unsaid and name_ages(side)):
        grid = grid.transposed()
        notes.append(TRANSPOSED)
    if options.labels:
        origins, ages = options.labels in ("yes", "origins"), options.labels in ("yes", "ages")
    else:
        origins, ages = _detect_labels(grid)
    rows, columns = list(range(ages, grid.shape[0])), list(range(origins, grid.shape[1]))
    if origins:
        rows = [i for i in rows if grid.kinds[i].any()]
    if ages:
        columns = [j for j in columns if grid.kinds[:, j].any() and not _is_extra(grid.text(0, j))]
    if not rows or not columns:
        raise InputError("triangle holds labels but no amounts. Select the whole triangle.")
    return Block(grid, 0 if ages else None, 0 if origins else None, rows, columns, notes=notes)


@lru_cache(maxsize=4096)
def _is_extra(heading: str) -> bool:
    named = vocab.is_exposure, vocab.is_total, vocab.is_summary
    return read_age(heading) is None and any(test(heading) for test in named)


def _without_captions(grid: Grid) -> Grid:
    """Remove titles and footnotes, but keep a line of text that may be the header."""
    texts = grid.kinds == TEXT
    if not texts.any():
        return grid
    with_numbers = np.flatnonzero(grid.numeric.any(axis=1))
    top, bottom = with_numbers[0], with_numbers[-1] + 1
    width = grid.numeric.any(axis=0).sum()
    above = texts[:top].any(axis=1).nonzero()[0]
    keep = list(range(top, bottom))
    if len(above) and texts[above[-1]].sum() >= max(width - 1, 2):
        keep.insert(0, above[-1])
    # A short word right under the numbers is more likely a slip in the last origin's only cell.
    if bottom < grid.shape[0] and grid.kinds[bottom].any():
        words = " ".join(grid.texts(bottom)).split()
        if len(words) < 2 or grid.kinds[bottom].max() != TEXT:
            keep.append(bottom)
    return grid[keep].trimmed()


def _detect_labels(grid: Grid) -> tuple[bool, bool]:
    """Whether the first column holds origins, and whether the first row holds ages."""
    height, width = grid.shape
    if height > 1 and not grid.numeric[0].any() and (grid.kinds[0] == TEXT).any():
        corner = grid.text(0, 0)
        named = vocab.is_origin(corner) or vocab.is_year(corner) or not corner
        return width > 1 and ((named and not read_age(corner)) or _has_origins(grid[1:])), True
    if height > 1 and width > 1 and grid.kinds[0, 0] != NUMBER and _has_corner(grid):
        return True, True
    return _has_origins(grid), _has_ages(grid)


def _has_corner(grid: Grid) -> bool:
    """Whether the first cell, which is not a number, stands where two lines of labels meet."""
    corner, ages = grid.text(0, 0), [text for text in grid.texts(0)[1:] if not _is_extra(text)]
    are_ages = bool(age_step(ages)) or ages in (["0"], ["1"], ["3"], ["6"], ["12"])
    if evenly_dated(ages):
        return True
    if not corner:
        return (are_ages and bool(grid.numeric[1:, 1:].any(axis=1).all())) or _has_origins(grid[1:])
    is_an_origin = label_style(corner) == label_style(grid.text(1, 0)) or is_prior_or_total(corner)
    if grid.kinds[0, 0] != TEXT or is_an_origin:
        return False
    return are_ages or vocab.is_origin(corner) or _has_origins(grid[1:])


def _has_origins(grid: Grid) -> bool:
    height, width = grid.shape
    kinds = grid.kinds[:, 0].tolist()
    if width < 2:
        return False
    if 2 * kinds.count(TEXT) > height - kinds.count(BLANK):
        return True
    # The shape of a triangle without labels, unless these are years and the last is yet to begin.
    tapers = not grid.kinds[-1, 1:].any() and (height <= width or not grid.kinds[-2, 2:].any())
    if tapers and (height < 5 or not grid.values[0, 0] >= 1900):
        return False
    labels = [text for text in grid.texts((slice(None), 0)) if text and not is_prior_or_total(text)]
    if evenly_dated(labels) and (len(labels) > 2 or width > height):
        return True
    if len(labels) > 2 and labels[0] in ("0", "1") and age_step(labels) == 1:
        return _plainly_labels(grid.values[:, 0], grid.values[:, 1], "column", "origins")
    return False


def _has_ages(grid: Grid) -> bool:
    if grid.shape[0] < 3 or grid.shape[1] < 3:
        return False
    labels = [text for text in grid.texts(0) if not _is_extra(text)]
    if len(labels) > 2 and evenly_dated(labels):
        return True
    step = age_step(labels)
    if len(labels) < 3 or step not in (1, 3, 6, 12) or not grid.values[0, 0] <= step:
        return False
    if not grid.numeric[1:, -1].any():  # The shape of a triangle without labels.
        return bool(np.nansum(np.abs(grid.values[1])) > 10 * np.nansum(grid.values[0]))
    return _plainly_labels(grid.values[0], grid.values[1], "row", "ages")


def _plainly_labels(counting: np.ndarray, neighbours: np.ndarray, line: str, axis: str) -> bool:
    """Whether a line that counts up is labels, since the amounts beside it are of another size."""
    amounts = np.abs(neighbours[np.isfinite(neighbours)])
    if len(amounts) and np.median(amounts) > 10 * np.nanmedian(counting):
        return True
    raise AmbiguousError(
        f"The first {line} counts up like {axis}, but could be amounts.",
        (f"it holds {axis}", {"labels": axis}),
        ("it holds amounts", {"labels": "no"}),
        otherwise=LONG_TABLE,
    )


def unlabelled_parts(grid: Grid, strictly: bool = True) -> list[Grid]:
    """Find the parts of a grid that may be unlabelled triangles.

    `strictly` skips a single part among other numbers, as it may be a fragment of a triangle.
    """
    if strictly and grid.kinds.any(axis=0).all() and grid.kinds.any(axis=1).all():
        return []
    parts = _separate_parts(grid)
    if not strictly or len(parts) != 1:
        return parts
    counts, others = parts[0].numeric.sum(axis=1), grid.without(parts[0]).numeric
    column = grid.place_of(parts[0])[1]
    whole = counts[counts > 0].tolist() == list(range(counts.max(), 0, -1))
    below = (others & (grid.places > parts[0].places.min())).sum(axis=1)
    whole = whole and not (others.sum() - below.sum()) and below[below > 0][:1].sum() > 1
    apart = others.sum(axis=1).max() < counts.max() - 1 and not others[:, column].any()
    return parts if whole or apart else []


def _separate_parts(grid: Grid) -> list[Grid]:
    """The parts between blank rows and columns that have the shape of a triangle."""
    for turn in (False, True):
        lines = grid.transposed() if turn else grid
        gaps = np.flatnonzero(~lines.kinds.any(axis=1)).tolist()
        if gaps:
            edges = pairwise([-1, *gaps, lines.shape[0]])
            parts = [lines[a + 1 : b].trimmed() for a, b in edges if b - a > 3]
            return [b for p in parts for b in _separate_parts(p.transposed() if turn else p)]
    counts = grid.numeric.sum(axis=1)
    steps = np.diff(counts[counts > 0])
    tapers = (steps < 0).sum() >= 2 and (steps <= 0).all() and counts[-1] <= 2
    return [grid] if tapers else []
