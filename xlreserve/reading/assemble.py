"""Turn a Draft into a Triangle, deciding which cells are past, missing and future."""

from dataclasses import replace

import numpy as np

from xlreserve.errors import AmbiguousError, InputError, join_truncated
from xlreserve.notes import Note, find_note, warning
from xlreserve.periods.calendar import CalendarFacts
from xlreserve.periods.financial_years import is_financial, typical
from xlreserve.reading import plausibility
from xlreserve.reading.dating import with_premium_basis
from xlreserve.reading.draft import ACCUMULATED, BY_DATES, Draft
from xlreserve.reading.grid import BLANK, DASH, ERROR, NOT_AVAILABLE, TEXT
from xlreserve.reading.interim_diagonals import has_every_year, unvalued
from xlreserve.reading.loss_ratios import interpret_ratios
from xlreserve.reading.roles import measure_of
from xlreserve.reading.settings import ReadOptions
from xlreserve.reading.shape import (
    check_shape,
    check_square,
    cut_at_valuation,
    date_origins,
    valued_early,
)
from xlreserve.support.arrays import Floats, Ints, Mask, last_true
from xlreserve.triangle import MAX_AMOUNT, Triangle

_STEPS = (1, 2, 3, 4, 6, 12, 13, 26, 52)
"""The numbers of development periods that an origin period may hold."""
_BLANKS = (
    ("the empty cells are not known", {"blanks": "missing"}),
    ("the empty cells mean no movement", {"blanks": "zero"}),
)


def finish(draft: Draft, options: ReadOptions) -> Triangle:
    present = ~np.isnan(draft.values)
    if draft.cells is not None and draft.cells.kinds.max() >= TEXT:
        bad = draft.cells.kinds == (ERROR if present.any() else draft.cells.kinds.max())
        for i, j in np.argwhere(bad)[:1]:
            raise draft.refusal(i, j)
    if not present.any():
        raise InputError("triangle holds no amounts. Select the cells of a loss triangle.")
    if (too_large := np.abs(draft.values) > MAX_AMOUNT).any():
        raise InputError(f"The amount at {draft.where(*np.argwhere(too_large)[0])} is too large.")
    starts = _starts(draft, present, options)
    calendar = starts[:, None] + np.arange(len(draft.ages))
    if draft.starts is None and not draft.is_cut:
        date_origins(draft, calendar, options)
    if options.valuation_date and not draft.is_cut:
        if finer := valued_early(draft, calendar, options):
            return finish(finer, replace(options, period_months=None))
        present = cut_at_valuation(draft, present, calendar, options)
    if not draft.values.all():
        present = _without_future_zeros(draft, present, calendar, options.zeros)
    valuation = int(calendar[present].max())
    past = calendar <= valuation
    if draft.cells is not None and draft.cells.kinds.max() >= DASH:
        _check_fillers(draft, past, calendar > valuation + 1)
    values = np.where(present, draft.values, np.nan)
    gaps = past & ~present
    check_shape(draft, given := values, gaps, options)
    if gaps.any():
        _check_one_diagonal(draft, present, past, options)
        values = _fill_gaps(draft, values, gaps, options.blanks)
    turnable = options.transposed is None and not draft.origins.months and bool(draft.cells)
    if draft.incremental:
        draft.notes += plausibility.check_increments(values, turnable)
        values = np.cumsum(values, axis=1)
        draft.notes.append(Note(ACCUMULATED, "The amounts are increments, and were accumulated."))
    year = int(np.gcd.reduce(np.diff(starts)))
    if draft.valued is not None:
        values = np.where(draft.valued, values, np.nan)
    elif (between := unvalued(values, calendar, year)).any():
        values = np.where(between, np.nan, values)
        draft.notes.append("Dates at which nothing moves were taken as not valued.")
    triangle = _without_empty_lines(draft, values, starts, _facts(draft, options))
    warnings = []
    if draft.incremental is None:
        warnings = plausibility.check_cumulative(given, draft.titles, turnable)
    if triangle.shape[1] > 1 and not np.isnan(triangle.cumulative[:, -1].sum()):
        warnings += check_square(draft, triangle, options)
    if _lacks_newest_origin(draft, triangle):
        warnings.append(
            warning(
                "newest-origin-missing",
                f"The table has no origin after {triangle.origins[-1]}, though its latest diagonal "
                "runs into the next. If that origin's row is missing, so is its reserve.",
                triangle.origins[-1],
            )
        )
    triangle = replace(triangle, notes=(*triangle.notes, *warnings)) if warnings else triangle
    triangle = with_premium_basis(triangle, draft.exposure_name)
    return interpret_ratios(triangle, draft.titles, draft.exposure_name, options.ratios)


def _facts(draft: Draft, options: ReadOptions) -> CalendarFacts:
    offset, year_end = draft.origins.offset, options.year_end
    if year_end is None and offset is not None and is_financial(typical(draft.origins.labels)):
        year_end = offset % 12 or 12
    is_grouped = draft.valued is not None
    return CalendarFacts(offset, year_end, draft.is_underwriting, tail_from_latest=is_grouped)


def _lacks_newest_origin(draft: Draft, triangle: Triangle) -> bool:
    """Whether the latest diagonal falls in the period after the newest origin."""
    is_by_age = draft.cells is not None and not find_note(draft.notes, BY_DATES)
    if not is_by_age and triangle.latest_age[-1] // triangle.step == 1:
        return True
    # A triangle by age at a year-end, or one whose ages start late, often leaves it out by design.
    dates = triangle.dates
    if not draft.origins.months or dates.is_year_end or not triangle.latest_age[-1]:
        return False
    return bool(1 < dates.ages_at_valuation[-1] / dates.origin_months <= 2)


def _starts(draft: Draft, present: Mask, options: ReadOptions) -> Ints:
    """The calendar period of each origin's first age, from the labels or the rows' lengths."""
    given, origin_months = options.period_months, draft.origins.months
    if given and draft.period_months and given != draft.period_months and draft.valued is None:
        raise InputError(
            f"period_months is {given}, but the labels are {draft.period_months:g} months apart. "
            "Leave it out. Only a long table with dated origins can be regrouped."
        )
    draft.period_months = period = draft.period_months or given
    positions = np.array(draft.origins.positions)
    if draft.starts is not None:
        return draft.starts
    if origin_months and period and origin_months % period == 0:
        choices = [positions * int(origin_months // period)]
    elif origin_months and period:
        shifts = range(0, int(period), origin_months)
        choices = [((positions * origin_months + shift) // period).astype(int) for shift in shifts]
    else:
        steps = [step for step in _STEPS if not origin_months or origin_months % step == 0]
        choices = list(np.multiply.outer(steps, positions))
    if (
        options.valuation_date
        and not period
        and present.all()
        and present.shape[1] > 2 * len(present)
    ):
        raise InputError(
            "valuation_date needs period_months, as the ages do not tell their length."
        )
    if present.all() and options.zeros != "data" and draft.values.any():
        present = draft.values != 0
        present[:, 0] = True
    starts = _best_fitting(choices or [positions], present)
    step = int(starts[-1] // positions[-1]) if positions[-1] else 1
    if origin_months and not period:
        draft.period_months = origin_months / step
    if step > 1:
        draft.notes.append(f"Each origin period holds {step} development periods.")
    return starts


def _best_fitting(choices: list[Ints], present: Mask) -> Ints:
    """The first choice of starts that leaves fewest rows short of the latest diagonal."""
    if len(choices) == 1:
        return choices[0]
    rows = present.any(axis=1)
    latest, shortfalls = last_true(present)[rows], []
    for starts in choices:
        ends = starts[rows] + latest
        shortfalls.append(np.minimum(ends.max() - ends, present.shape[1] - 1 - latest).sum())
        if not shortfalls[-1]:
            return starts
    # Sparse rows can favour a longer step by chance, so it must fit far better.
    best = int(np.argmin(shortfalls))
    return choices[best if 2 * shortfalls[best] < shortfalls[0] else 0]


def _without_future_zeros(draft: Draft, present: Mask, calendar: Ints, zeros: str | None) -> Mask:
    """Remove from `present` any zeros that pad the area beyond the latest diagonal."""
    other = present & (draft.values != 0)
    newest = calendar[present.any(axis=1), 0][-1]
    edge = max(calendar[other].max(initial=0), newest)
    if not draft.incremental and other.any():
        # Origins that are yet to begin may be padded with zeros too.
        last = calendar[other].max()
        if (other[:, :-1] & present[:, 1:] & (calendar[:, :-1] == last)).sum() > 2:
            edge = last
    beyond = calendar > edge
    if zeros == "data" or not (present & beyond).any():
        return present
    if zeros is None:
        cut_off = int((other[:, :-1] & present[:, 1:] & (calendar[:, :-1] == edge)).sum())
        filled = present[beyond].all()
        usual = edge - newest < max(np.diff(calendar[:, 0]).min(initial=52), 1) and len(other) > 1
        if not filled and (draft.incremental or cut_off < 2):
            return present
        if not usual and cut_off < 1 + bool(draft.incremental):
            return present
        if not usual and (draft.incremental or cut_off == 1):
            raise AmbiguousError(
                f"The zeros from {draft.where(*np.argwhere(present & beyond)[0])} on could be "
                "amounts or future cells.",
                ("they are amounts", {"zeros": "data"}),
                ("they are future cells", {"zeros": "future"}),
            )
    text = "Zeros fill the area beyond the latest diagonal, and were taken as future cells."
    draft.notes.append(Note("zeros-as-future", text))
    return present & ~beyond


def _check_fillers(draft: Draft, past: Mask, far: Mask) -> None:
    assert draft.cells is not None
    kinds = draft.cells.kinds
    for i, j in np.argwhere(((kinds == NOT_AVAILABLE) & past) | ((kinds == TEXT) & ~far))[:1]:
        raise draft.refusal(i, j)
    if (kinds[~past] != BLANK).any() and np.isin(kinds[~past], (DASH, NOT_AVAILABLE, TEXT)).any():
        marks = dict.fromkeys(draft.cells.texts(~past & (kinds >= DASH)))
        draft.notes.append(f"Cells holding {join_truncated(marks, 3)} were taken as future cells.")


def _check_one_diagonal(draft: Draft, present: Mask, past: Mask, options: ReadOptions) -> None:
    """Raise an error if most origins end before the latest diagonal."""
    if draft.incremental and (draft.cells is None or options.blanks == "zero"):
        return
    if draft.cells is not None:
        present = present | (past & (draft.cells.kinds == DASH))
    latest, rows = last_true(present), present.any(axis=1)
    short = rows & (latest < last_true(past))
    on_diagonal = rows & ~short & ~past[:, -1]
    if short.sum() <= max(on_diagonal.sum(), 1):
        return
    steps = -np.diff(latest[rows])
    if rows.all() and (steps == steps[0]).all() and steps[0] > 0:
        *_, before, last = origins = draft.origins.labels
        if draft.origins.positions[-1] > draft.origins.positions[-2] + 1 == len(origins) - 1:
            raise InputError(
                f"The origin '{last}' stands where the one after {before} should. Correct it."
            )
    if options.blanks is not None:
        return
    ties = np.flatnonzero((steps == 0) & (latest[rows][1:] < present.shape[1] - 1))
    if len(ties) == 1 and set(steps.tolist()) == {0, 1} and latest[rows][-1] == 0:
        pair = [draft.origins.labels[i] for i in np.flatnonzero(rows)[ties[0] :][:2]]
        text = f"Origins {' and '.join(pair)} are of the same age. Check that they should be."
        draft.notes.append(warning("origins-of-same-age", text, pair))
        return
    i = (on_diagonal if on_diagonal.any() else rows & ~short).nonzero()[0][-1]
    k = int(short.argmax())
    # Empty cells are a likely cause only if the labels are sure, or the rows never lengthen.
    sure = draft.labelled and draft.headed and draft.origins.counted
    raise AmbiguousError(
        f"The latest amounts do not lie on one diagonal: {draft.where(i, latest[i])} is later "
        f"than most, such as {draft.where(k, latest[k])}. Check it and the labels.",
        *([plausibility.INCREMENTS] if draft.cells is None else []),  # which leave nil cells out
        *(_BLANKS if sure or (steps >= 0).all() else ()),
    )


def _fill_gaps(draft: Draft, values: Floats, gaps: Mask, blanks: str | None) -> Floats:
    """The values, with the past cells that hold no number filled in or left missing."""
    present = ~np.isnan(values)
    gaps = gaps & (np.arange(len(draft.ages)) <= np.flatnonzero(present.any(axis=0))[-1])
    started = np.logical_or.accumulate(present, axis=1)
    nil = gaps & (blanks == "zero" or (blanks is None and draft.incremental is True))
    doubtful = gaps & (False if draft.unfilled is None else draft.unfilled)
    if draft.cells is not None and blanks is None:
        # The accounting format shows zero as a dash; but dashes in the future mean "nothing".
        dashes = draft.cells.kinds == DASH
        nil = gaps & dashes & (bool(draft.incremental) | (~started & ~(dashes & ~gaps).any()))
        doubtful = gaps & ~nil & (dashes | bool(draft.incremental))
        doubtful &= (present | dashes).any(axis=1)[:, None]
    for i, j in np.argwhere(doubtful)[:1] if blanks is None else ():
        problem = f"There is no amount at {draft.where(i, j)}, among the past cells. Enter it."
        raise AmbiguousError(problem, *_BLANKS)
    if nil.any():
        draft.notes.append(Note("no-movement", f"No movement was assumed at {_cells(draft, nil)}."))
        values = _with_no_movement(values, nil, bool(draft.incremental))
    unknown = gaps & ~nil & ~np.isnan(values).all(axis=1, keepdims=True)
    holes = unknown & (np.arange(len(draft.ages)) < last_true(~np.isnan(values))[:, None])
    if draft.incremental and holes.any():
        raise InputError(
            f"The increment at {draft.where(*np.argwhere(holes)[0])} is not known, so later "
            "cumulative amounts are not either. Give the triangle as cumulative amounts."
        )
    if (named := holes & present.any(axis=0)).any():
        text = f"Taken as missing, not as zero: {_cells(draft, named)}."
        draft.notes.append(Note("cells-missing", text))
    if (short := (unknown & ~holes).any(axis=1)).any():
        names = join_truncated(draft.origins.labels[i] for i in np.flatnonzero(short))
        draft.notes.append(
            warning(
                "origin-behind-latest-diagonal",
                f"Origin {names} stops short of the latest diagonal, and is projected from its "
                "last amount. So its reserve includes what it has paid since. Enter the latest "
                "amount.",
                [draft.origins.labels[i] for i in np.flatnonzero(short)],
            )
        )
    return values


def _with_no_movement(values: Floats, nil: Mask, incremental: bool) -> Floats:
    values = np.where(nil, 0.0, values)
    if not incremental:
        for j in range(1, values.shape[1]):
            values[nil[:, j], j] = values[nil[:, j], j - 1]
    return values


def _cells(draft: Draft, cells: Mask) -> str:
    places = np.argwhere(cells)
    rest = f" and {len(places) - 4:,} more" if len(places) > 4 else ""
    return ", ".join(draft.name(i, j) for i, j in places[:4]) + rest


def _without_empty_lines(
    draft: Draft, values: Floats, starts: Ints, facts: CalendarFacts
) -> Triangle:
    present = ~np.isnan(values)
    rows, used = np.asarray(present.any(axis=1)), np.flatnonzero(present.any(axis=0))
    origins, ages, exposure = draft.origins.labels, draft.ages, draft.exposure
    if not rows.all():
        empty = [origins[i] for i in (~rows).nonzero()[0]]
        if not draft.labelled and not rows[: rows.nonzero()[0][-1]].all():
            raise InputError(
                f"Row {join_truncated(empty)} of the triangle has no amounts. "
                "Enter 0 if it is an origin with no losses, or remove it."
            )
        text = f"Origin {join_truncated(empty)} has no amounts, and was left out."
        draft.notes.append(Note("empty-origins", text, empty))
        origins = tuple(origins[i] for i in rows.nonzero()[0])
        values, starts = values[rows], starts[rows]
        exposure = None if exposure is None else exposure[rows]
    if empty_ages := ages[: used[0]] + ages[used[-1] + 1 :]:
        text = f"Age {join_truncated(empty_ages)} has no amounts, and was left out."
        draft.notes.append(Note("empty-ages", text, empty_ages))
        values, ages = values[:, used[0] : used[-1] + 1], ages[used[0] : used[-1] + 1]
    if draft.origins.positions[-1] >= len(draft.origins.labels):
        draft.notes.append("Some origin periods are absent. Each origin is placed by its label.")
    if exposure is not None and np.isnan(exposure).any():
        absent = join_truncated(origins[i] for i in np.isnan(exposure).nonzero()[0])
        draft.notes.append(f"The exposure was not used, since origin {absent} has none.")
        exposure = None
    is_yearly = draft.origins.months == 12 and has_every_year(
        used, int(12 // (draft.period_months or 12))
    )
    if 2 * len(used) < len(ages) and not (
        draft.incremental or is_yearly or draft.valued is not None
    ):
        raise InputError(
            f"Only {len(used)} of the {len(ages)} ages have amounts, so the labels may have been "
            "misread. Write half years as 2020H1, and quarters as 2020Q1."
        )
    given = exposure, draft.period_months, tuple(draft.notes), draft.lines
    measure = measure_of(*draft.titles)
    return Triangle(values, origins, ages, starts - starts[0], *given, measure=measure, facts=facts)
