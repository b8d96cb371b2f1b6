"""The layout of annual reports: ages in words down the side, and any years across the top."""

from collections.abc import Iterator

import numpy as np

from xlreserve.notes import warning
from xlreserve.periods.axes import is_dated
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import TEXT, Grid
from xlreserve.reading.labels.styles import evenly_dated, header_style, is_prior_or_total
from xlreserve.reading.plausibility import develops, develops_downwards
from xlreserve.reading.roles import measure_of
from xlreserve.reading.wide.blocks import TRANSPOSED, Block
from xlreserve.support.arrays import Mask, last_true

_MOST_ROWS = 2000


def report_blocks(grid: Grid) -> Iterator[Block]:
    """Find runs of labelled rows that get shorter, whatever the language of the labels."""
    texts = grid.kinds == TEXT
    if np.count_nonzero(texts) < 3:
        return
    worded = (texts.sum(axis=0) > 2).nonzero()[0].tolist()
    for left, right in zip(worded, [*worded[1:], grid.shape[1]], strict=False):
        if right - left > 3 and grid.shape[0] <= _MOST_ROWS:
            part = grid[:, left:right]
            labels = part.texts((slice(None), 0))
            filled = part.nonzero[:, 1:]
            for rows in _runs(part, labels, filled):
                if len(rows) > 1 and (block := _block(part, labels, filled, rows)):
                    yield block


def _shorter(filled: Mask, row: int, above: int) -> bool:
    """Whether a row lacks the newest origin of the one above, at either end."""
    (first, before), (last, end) = filled[[row, above]].argmax(1), last_true(filled[[row, above]])
    return bool(last < end or (last == end and first > before))


def _runs(part: Grid, labels: list[str], filled: Mask) -> Iterator[list[int]]:
    run: list[int] = []
    for i in np.flatnonzero(part.kinds.any(axis=1)).tolist():
        is_age = part.kinds[i, 0] == TEXT and not is_dated(labels[i]) and part.numeric[i].any()
        if run and vocab.is_age_in_words(labels[i]):
            goes_on = vocab.is_age_in_words(labels[run[-1]]) and labels[i] != labels[run[0]]
        else:
            goes_on = bool(run and is_age) and _shorter(filled, i, run[-1])
            goes_on = (
                goes_on and not vocab.is_summary(labels[i]) and not is_prior_or_total(labels[i])
            )
        if not goes_on:
            yield run
            run = []
        if is_age:
            run.append(i)
    yield run


def _years(part: Grid, below: int) -> tuple[int, list[int]] | None:
    """The nearest row of years above, and their columns."""
    for i in range(below - 1, max(below - 80, -1), -1):
        texts = part.texts(i)
        dated = [j for j, text in enumerate(texts) if j and is_dated(text)]
        if 2 * len(dated) > part.numeric[i].sum() and evenly_dated([texts[j] for j in dated]):
            # A mistyped year keeps its column, so that it is refused and not lost.
            near = range(max(dated[0] - 1, 1), min(dated[-1] + 2, len(texts)))
            slips = [j for j in near if texts[j].isdecimal() and len(texts[j]) > 2]
            return i, sorted({*dated, *slips})
    return None


def _block(part: Grid, labels: list[str], filled: Mask, rows: list[int]) -> Block | None:
    later = vocab.is_age_in_words(labels[rows[1]])
    styles = {header_style(labels[i]) for i in rows}
    if not later and (len(rows) < 3 or (len(styles) == 1 and None not in styles)):
        return None
    header, columns = _years(part, rows[0]) or (None, [])
    notes = [TRANSPOSED]
    if later and (first := _first_row(part, labels, filled, rows, header)) is not None:
        rows = [first, *rows]
    columns = columns or (1 + np.flatnonzero(part.numeric[rows, 1:].any(axis=0))).tolist()
    body = part.take(rows, columns)
    values = np.where(body.nonzero, body.values, np.nan)
    is_sure = develops_downwards(values) if header is None else develops(values.T)
    if not later and not (is_sure and body.numeric[0].all()):
        return None
    if not body.numeric.any(axis=0).all():
        text = f"The first age is '{labels[rows[0]]}', which some origin lacks."
        notes.append(warning("first-age-incomplete", text, labels[rows[0]]))
    lines = part.take(rows if header is None else [header, *rows], [0, *columns]).transposed()
    ages = range(header is not None, lines.shape[1])
    top = header if header == rows[0] - 1 else rows[0]
    area = part[top : rows[-1] + 1, : columns[-1] + 1]
    origins = range(1, lines.shape[0])
    return Block(lines, 0, None if header is None else 0, origins, ages, "", notes, area)


def _first_row(
    part: Grid, labels: list[str], filled: Mask, rows: list[int], header: int | None
) -> int | None:
    """The row before `One year later`, whatever it is called, unless it is the opening reserve."""
    for i in np.flatnonzero(part.numeric[: rows[0]].any(axis=1))[-1:].tolist():
        both = filled[i] & filled[rows[0]]
        fits = _shorter(filled, rows[0], i) or (filled[rows[-1]] == filled[i]).all()
        if i == header or not fits or not both.any() or vocab.is_age_in_words(labels[i]):
            return None
        growth = np.median(part.values[rows[0], 1:][both] / part.values[i, 1:][both])
        paid_below = measure_of(*labels[i + 1 : rows[0]]) == "paid"
        if labels[i] and growth > 0.7 and not paid_below and not vocab.is_exposure(labels[i]):
            return i
    return None
