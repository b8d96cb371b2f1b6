"""Tell triangles of losses from workings and other tables, by their numbers."""

from collections.abc import Sequence

import numpy as np

from xlreserve.errors import XlreserveError
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.assemble import finish
from xlreserve.reading.candidates import (
    LIKELY,
    SECONDARY,
    UNLIKELY,
    Candidate,
    is_calculation,
    reading_error,
)
from xlreserve.reading.plausibility import are_tiny_beside, develops
from xlreserve.reading.settings import ReadOptions
from xlreserve.reading.suggestions import NotATriangleError
from xlreserve.support.arrays import last_true


def rank_candidates(candidates: Sequence[Candidate], options: ReadOptions) -> None:
    """Lower the rank of blocks that are not triangles or are calculated from another block."""
    for candidate in (c for c in candidates if not c.block and not c.titles):
        if isinstance(reading_error(candidate.draft, options), NotATriangleError):
            candidate.rank = UNLIKELY
    amounts: list[tuple[Candidate, np.ndarray]] = []
    for candidate, block in ((c, c.block) for c in candidates if c.block and not c.block.name):
        body = block.body
        counts, values = body.nonzero.sum(axis=1), body.values
        lengths = max(len(set(counts.tolist())), len(set(last_true(body.nonzero).tolist())))
        tapers = lengths >= max(min(body.shape) / 2, min(len(counts), 3))
        likely = tapers or (counts.min() > 1 and block.own is None)
        try:
            draft = candidate.draft(options)
            values, triangle = draft.values, finish(draft, options)
            credible = bool(draft.origins.months or options.incremental or develops(values))
            is_open = triangle.future.any() and (draft.origins.counted or credible)
            is_closed = likely and draft.origins.counted and credible
            likely = min(triangle.shape) > 1 and (is_open or is_closed)
        except NotATriangleError:
            likely = False
        except XlreserveError:
            is_square = body.numeric.all() and len(counts) < 2 * body.shape[1]
            likely &= bool(tapers or is_square) and not options.names_long_table
            likely &= not any(map(vocab.says_outstanding, candidate.titles[:1]))
        candidate.is_working = is_calculation(block, candidate.titles)
        if not likely or candidate.is_working:
            candidate.rank = UNLIKELY
        elif any(map(vocab.says_modelled, candidate.titles[:1])):
            candidate.rank = SECONDARY
        amounts.append((candidate, values))
    sizes = [np.nanmax(np.abs(values), initial=0) for _, values in amounts]
    for (candidate, values), size in zip(amounts, sizes, strict=True):
        if np.nansum(values % 1):
            are_ratios = are_tiny_beside(size, max(sizes))
        else:  # weights, or a form that is yet to be filled in
            are_ratios = size <= 1 and max(sizes) > 20
        sources = (v for other, v in amounts if other.rank == LIKELY and other is not candidate)
        first = values[:, np.nan_to_num(values).any(axis=0).argmax()]
        are_residuals = 0.2 < (first < 0).mean() < 0.8 and len(first) > 4
        if (
            are_ratios
            or are_residuals
            or any(_is_calculated_from(values, v, options) for v in sources)
        ):
            candidate.rank, candidate.is_working = max(candidate.rank, SECONDARY), True


def _is_calculated_from(values: np.ndarray, source: np.ndarray, options: ReadOptions) -> bool:
    """Whether the values complete the source, or restate it as increments, sums or percentages."""
    if values.shape != source.shape:
        return False
    known = np.isfinite(source) & (source != 0)
    if abs(values[0, 0] - source[0, 0]) > 1:
        shares = np.where(known, values, np.nan) / np.where(known, source, 1)
        most, least = np.fmax.reduce(shares, axis=1), np.fmin.reduce(shares, axis=1)
        by_origin = np.allclose(most, least, rtol=0.02) and most.max() > 1.05 * most.min()
        return bool(by_origin and 0 < np.nanmax(values) < min(200, np.nanmax(source)))

    def same(one: np.ndarray, other: np.ndarray) -> bool:
        return np.allclose(one[known], other[known], rtol=1e-3)

    completes = np.isfinite(values).all() and values[-1, -1] and not known[-1, -1]
    if completes and (same(values, source) or same(values, source.cumsum(axis=1))):
        return True
    increments, sums = (source, values) if options.incremental else (values, source)
    return same(increments.cumsum(axis=1), sums) and not same(values, source)
