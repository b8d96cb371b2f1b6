"""From a triangle found in a grid to its amounts, oldest origin first and aligned by age."""

import re
from calendar import monthrange
from dataclasses import replace

import numpy as np

from xlreserve.errors import InputError, join_truncated
from xlreserve.notes import Note, possible_misread
from xlreserve.periods.axes import (
    MAX_SIDE,
    Ages,
    Origins,
    age_axis,
    check_sides,
    is_dated,
    origin_axis,
    read_age,
)
from xlreserve.periods.financial_years import follows_year_end, offset_beside, typical
from xlreserve.periods.labels import Period, read_periods
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.dating import offset_by_dates, stated_offset
from xlreserve.reading.draft import BY_DATES, Draft
from xlreserve.reading.grid import ERROR, NUMBER, TEXT, Grid
from xlreserve.reading.interim_diagonals import spread_ages, spread_dates, with_blank_columns
from xlreserve.reading.labels.headings import origin_notes
from xlreserve.reading.labels.styles import age_step, is_prior_or_total
from xlreserve.reading.plausibility import TRANSPOSE, not_a_triangle
from xlreserve.reading.settings import LONG_TABLE_KEYS, ReadOptions
from xlreserve.reading.suggestions import NotATriangleError
from xlreserve.reading.wide.blocks import Block
from xlreserve.reading.wide.side_columns import heading_of, read_side_columns, without_bare_totals
from xlreserve.support.arrays import Ints, last_true


def wide_draft(block: Block, options: ReadOptions) -> Draft:
    options.refuse(LONG_TABLE_KEYS, "it is for a long table, and this has a row for each origin")
    if max(len(block.rows), len(block.columns)) > MAX_SIDE and block.body.numeric[-2:, -1].all():
        raise not_a_triangle(f"the table is full, and longer than a triangle's {MAX_SIDE} periods")
    check_sides(len(block.rows) - 2, len(block.columns))
    block = without_bare_totals(block)
    premium, side_notes = read_side_columns(block, options.gross_or_net)
    notes = [*block.notes, *side_notes]
    lines = _line_labels(block)
    rows = [i for i, line in zip(block.rows, lines, strict=True) if not is_prior_or_total(line)]
    notes += _prior_and_total_notes([line for line in lines if is_prior_or_total(line)])
    if not rows:
        raise InputError("triangle holds no origins but Prior and Total rows.")
    check_sides(len(rows), len(block.columns))
    origins = origin_axis(tuple(o for o in lines if not is_prior_or_total(o)), options.date_order)
    if block.header is None:
        header = tuple(str(j + 1) for j in range(len(block.columns)))
    else:
        header = _age_labels(block.grid[block.header : block.header + 1, block.columns], notes)
    by_valuation = all(map(is_dated, header))
    uneven = spread_dates(header, options.date_order) if by_valuation else spread_ages(header)
    if uneven:
        ages = uneven[0]
    else:
        ages = _valuation_axis(header, options) if by_valuation else age_axis(header)

    columns = [block.columns[j] for j in ages.order] + ([] if premium is None else [premium])
    cells = block.grid.take([rows[i] for i in origins.order], columns)
    values, typed = cells.amounts(options.decimal)
    cells = replace(cells, values=values)
    incremental = None if options.incremental is None else bool(options.incremental)
    draft = Draft(values, origins, ages.labels, ages.months, incremental)
    shown = (label for _, label in sorted(zip(origins.order, origins.labels, strict=True)))
    draft.lines = tuple(line if is_prior_or_total(line) else next(shown) for line in lines)
    draft.notes = notes + typed
    draft.labelled = block.origin_column is not None
    draft.headed = block.header is not None
    first = read_age(header[0])
    corner = block.grid.text(block.header or 0, block.origin_column or 0)
    corner = corner if draft.headed else ""
    draft.titles = [block.name, first.prefix if first else "", corner]
    draft.notes += origin_notes(corner)
    draft.is_underwriting = vocab.is_underwriting(corner)
    if premium is not None:
        exposure, cells = cells[:, -1:], cells[:, :-1]
        draft.exposure, draft.exposure_name = exposure.values[:, 0], heading_of(block, premium)
        for i in ((exposure.kinds[:, 0] > NUMBER) & cells.numeric.any(axis=1)).nonzero()[0]:
            raise exposure.refusal(i, 0, "a number", f"the exposure of {origins.labels[i]}")
    cells = with_blank_columns(cells, uneven[1]) if uneven else cells
    cells = (
        _by_dates(draft, cells, options)
        if by_valuation
        else _by_shape(draft, cells, options.by_dates)
    )
    draft.cells, draft.values = cells, cells.values
    if list(origins.order) != sorted(origins.order):
        draft.notes.append("The origins were put in order, oldest first.")
    numbers = [int(line) for line in lines if not origins.months and line.isdecimal()]
    if len(numbers) == len(lines) and max(numbers) - min(numbers) > max(100, 12 * len(lines)):
        question = f"The origins were taken to be {join_truncated(lines, 3)}. Are they amounts?"
        draft.notes.append(possible_misread("origins-may-be-amounts", question))
    if block.header is None or block.origin_column is None:
        unlabelled = {"origins": not draft.labelled, "ages": block.header is None}
        subject = " and ".join(axis for axis, is_so in unlabelled.items() if is_so).capitalize()
        draft.notes.append(f"{subject} have no labels, so they are numbered from 1.")
    return draft


def _labels(line: Grid, wanted: str) -> tuple[str, ...]:
    labels = tuple(line.texts(0))
    for j, kind in enumerate(line.kinds[0].tolist()):
        if not labels[j] or kind == ERROR or labels[j] == "#N/A":
            raise line.refusal(0, j, wanted)
    return labels


def _age_labels(line: Grid, notes: list[str]) -> tuple[str, ...]:
    """The labels of the ages, in which blank headings at the end count on from those before."""
    headed = line if line.kinds[0, -1] else line[:, : len(np.trim_zeros(line.kinds[0], "b"))]
    labels = list(_labels(headed, "an age"))
    while len(labels) < line.shape[1]:
        if not (label := _next_heading(labels)):
            raise line.refusal(0, len(labels), "an age")
        labels.append(label)
        kind = "the valuation" if is_dated(label) else "age"
        notes.append(f"A column with no heading was taken as {kind} {label}.")
    return tuple(labels)


def _next_heading(labels: list[str]) -> str | None:
    if len(labels) > 1 and is_dated(labels[-1]) and (dates := read_periods(labels)):
        year, month = divmod(2 * dates[-1].month - dates[-2].month, 12)
        day = monthrange(year, month + 1)[1] if dates[-1].ends_month else dates[-1].day
        return str(Period(12 * year + month, dates[-1].length, day))
    step, last = age_step(labels), read_age(labels[-1]) if labels else None
    return re.sub(r"\d.*\d|\d", f"{last.number + step:g}", labels[-1]) if step and last else None


def _line_labels(block: Block) -> tuple[str, ...]:
    if block.origin_column is None:
        return tuple(str(i + 1) for i in range(len(block.rows)))
    return _labels(block.grid[None, block.rows, block.origin_column], "an origin")


def _prior_and_total_notes(labels: list[str]) -> list[str]:
    return [
        Note(
            "row-left-out",
            f"The line '{label}' was left out: it mixes origins of different ages, so the reserve "
            "does not cover it.",
            label,
        )
        if vocab.is_prior(label) and not vocab.is_total(label)
        else f"The line '{label}' was left out."
        for label in dict.fromkeys(labels)
    ]


def _valuation_axis(header: tuple[str, ...], options: ReadOptions) -> Ages:
    dates = origin_axis(header, options.date_order)
    if dates.months is None or dates.positions[-1] != len(header) - 1:
        raise InputError(
            f"The valuation dates {join_truncated(dates.labels, 12)} are not evenly spaced. "
            "Give one column for each period, all of one length."
        )
    return Ages(dates.labels, dates.order, dates.months)


def _by_dates(draft: Draft, cells: Grid, options: ReadOptions) -> Grid:
    """Turn columns of valuation dates into columns of ages."""
    origins, step = draft.origins, int(draft.period_months or 12)
    dates = read_periods(draft.ages, options.date_order)
    if dates is None or origins.months is None or origins.first_month is None:
        raise NotATriangleError(
            f"The columns are headed by dates, from {draft.ages[0]}, but the rows are not.",
            TRANSPOSE,
            otherwise="If this is a triangle, label its origins with their years or dates.",
        )
    if origins.months % step:
        raise InputError(
            f"Origins are {origins.months} months apart and valuations {step}, so the origins "
            "are never seen at the same ages. Lay the triangle out by age."
        )
    starts = np.array(origins.positions) * (origins.months // step)
    label, ends = typical(origins.labels), np.array([date.last_month for date in dates])
    if dates[0].length > 1 and follows_year_end(draft.ages[0]):
        offset = stated_offset(label, options.year_end)  # The ages are the same for any offset.
        ends += offset_beside(draft.ages[0], label, offset)
    else:
        begins = origins.first_month + step * starts
        held = cells.nonzero if cells.numeric.all() else cells.numeric
        since = ends - begins[:, None]
        earliest = int(since[held].min(initial=since.max()))
        valued = ends[held.any(axis=0)]
        offset = offset_by_dates(label, begins, valued, earliest, options, draft.notes)
    draft.origins = origins.moved(offset)
    first_age = int(ends[0]) - origins.first_month - (offset or 0) + 1
    ages = first_age + step * (np.arange(len(dates)) - starts[:, None])
    for i, j in np.argwhere((ages <= 0) & cells.nonzero)[:1]:
        raise InputError(
            f"Origin {origins.labels[i]} has an amount at {draft.ages[j]} "
            f"({cells.address(i, j)}), before it began. Correct the labels; "
            "if the columns are ages, head them with ages. For financial years, give year_end."
        )
    youngest = (first_age - 1) % step + 1
    width = int(ages.max() - youngest) // step + 1
    check_sides(len(starts), width)
    draft.ages = tuple(str(youngest + step * j) for j in range(max(width, 1)))
    draft.starts = starts
    text = "The columns are valuation dates. Each origin was aligned by its age."
    draft.notes.append(Note(BY_DATES, text))
    return _shifted(cells, starts + (youngest - first_age) // step, len(draft.ages))


def _shifted(cells: Grid, offsets: Ints, width: int) -> Grid:
    """The cells with each row taken from its own column on."""
    columns = offsets[:, None] + np.arange(width)
    inside = columns.clip(0, cells.shape[1] - 1)
    return cells[np.arange(len(offsets))[:, None], inside].blanked(columns != inside)


def _by_shape(draft: Draft, cells: Grid, by_dates: bool | None) -> Grid:
    """Realign rows that start at their own valuation date, or that run newest first."""
    padded = cells.numeric.all()  # Where no cell is blank, zeros may stand for blanks.
    filled = cells.nonzero if padded else cells.numeric
    height, width = filled.shape
    too_small = height < 2 or (padded and min(height, width) < 3)
    if not by_dates and (too_small or not filled[-1, -1] or not filled.any(axis=1).all()):
        return cells
    firsts, lasts = filled.argmax(axis=1), last_true(filled)
    if draft.origins.months is None and _is_staircase(lasts):
        _reverse(draft)
        return cells[::-1]
    is_even = (lasts == width - 1).all() and firsts[0] == 0 and len(set(np.diff(firsts))) == 1
    starts = firsts if is_even and firsts.any() else np.array(draft.origins.positions)
    before = np.arange(width) < starts[:, None]
    if by_dates is None:
        by_dates = bool(is_even and firsts[1] > 0 and height > 2)
    if not by_dates or (cells.kinds[before] >= TEXT).any() or cells.nonzero[before].any():
        return cells
    text = (
        "Each row starts later than the one above, so the columns were taken as valuations, and "
        "each origin was aligned by its age."
    )
    draft.notes.append(Note(BY_DATES, text))
    return _shifted(cells, starts, width)


def _is_staircase(lasts: Ints) -> bool:
    """Whether rows lengthen from the top, as they do with the newest origin first."""
    steps = np.diff(lasts)
    rising = steps[lasts[:-1] < lasts[-1]]
    enough = len(rising) > 1 or (len(rising) == 1 and lasts[0] == 0)
    return bool(enough and (steps >= 0).all() and (rising > 0).all())


def _reverse(draft: Draft) -> None:
    origins = draft.origins
    positions = tuple(origins.positions[-1] - p for p in reversed(origins.positions))
    if draft.labelled:
        draft.origins = replace(origins, labels=origins.labels[::-1], positions=positions)
    else:
        draft.origins, draft.lines = Origins.in_order(origins.labels), draft.lines[::-1]
    if draft.exposure is not None:
        draft.exposure = draft.exposure[::-1]
    draft.notes.append("The rows grow longer, so the newest origin is first: they were reversed.")
