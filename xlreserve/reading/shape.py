"""Reject tables that are not shaped like triangles, and cut squares back to a valuation date."""

from dataclasses import replace

import numpy as np

from xlreserve.errors import AmbiguousError, InputError, join_truncated
from xlreserve.notes import Note, possible_misread, warning
from xlreserve.periods.axes import read_age
from xlreserve.periods.labels import Period
from xlreserve.reading import plausibility
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.dating import origins_by_age, stated_valuation
from xlreserve.reading.draft import Draft
from xlreserve.reading.grid import DASH
from xlreserve.reading.interim_diagonals import with_early_diagonal
from xlreserve.reading.settings import ReadOptions
from xlreserve.reading.suggestions import NotATriangleError
from xlreserve.support.arrays import Floats, Ints, Mask, last_true
from xlreserve.triangle import Triangle


def check_shape(draft: Draft, values: Floats, gaps: Mask, options: ReadOptions) -> None:
    """Reject a block that is unlike a triangle. The test is stricter when labels are vague."""
    origins, ages = values.shape
    kind = plausibility.kind_of_calculation(values) if draft.incremental is None else ""
    if draft.incremental is None and not draft.origins.months and plausibility.ratios_down(values):
        kind = "link ratios"
    if draft.incremental is not False and plausibility.titled_as_ratios(values, draft.titles):
        kind = kind if plausibility.rises(values) else "link ratios"
    if kind and (draft.cells or kind != "weights"):
        cumulative = ("they are cumulative losses", {"incremental": False})
        choices = [] if kind == "weights" else [cumulative]
        problem = f"The cells look like {kind}, not losses. Select the loss triangle."
        raise NotATriangleError(problem, *choices)
    if draft.cells is None:
        return
    full = origins > 1 and np.isfinite(values[-1, -1])
    worded = draft.headed and not all(map(read_age, draft.ages)) and not options.labels
    if worded and not any(map(vocab.is_age_in_words, draft.ages)):
        short = (
            gaps[:, 0] | (last_true(gaps) > last_true(np.isfinite(values))) & gaps.any(1)
        ).sum()
        if full or ages < 2 or short > origins / 5 or origins > 4 * ages + 4:
            raise plausibility.not_a_triangle(f"the headings are {join_truncated(draft.ages)}")
    if not draft.headed and gaps.all(axis=0).any():
        text = "A blank column was taken as an age. Is another table selected?"
        blank = [draft.ages[j] for j in np.flatnonzero(gaps.all(axis=0))]
        draft.notes.append(possible_misread("blank-column-as-age", text, blank))
    if draft.origins.months and draft.period_months != draft.origins.months:
        return
    wide = ages > max(4 * origins, 12) and np.isfinite(values[-1, 2 * ages // 3 :]).any()
    tall = full and origins > max(4 * ages, 20) and not draft.origins.months
    tall |= origins > 4 * ages and not (draft.origins.counted or plausibility.develops(values))
    few_words = origins < 4 and not (draft.origins.counted or draft.period_months or options.labels)
    wide |= few_words and ages > 3 * origins > 3 and bool(full)  # a table of results, turned
    known = draft.headed and draft.labelled and draft.origins.counted
    if tall or (wide and not (known and plausibility.rises(values))):
        raise plausibility.not_a_triangle(f"there would be {origins} origins and {ages} ages")


def _first_ends(draft: Draft) -> int | None:
    """The month in which the oldest origin reaches its first age, if the labels tell."""
    start, period, age = draft.origins.first_month, draft.period_months, read_age(draft.ages[0])
    if start is None or not period:
        return None
    second = read_age(draft.ages[-1])
    in_months = age and second and second.number - age.number == period * (len(draft.ages) - 1)
    return start - 1 + int(age.number if age and in_months and age.number else period)


def date_origins(draft: Draft, calendar: Ints, options: ReadOptions) -> None:
    """Move the origins of a draft that has ages, and no dates, to their financial years."""
    first, filled, last = _first_ends(draft), np.nan_to_num(draft.values) != 0, None
    if first is not None and not filled[-1, -1]:
        last = first + int(calendar[filled].max(initial=0) * (draft.period_months or 0))
    draft.origins = origins_by_age(draft.origins, last, options)


def valued_early(draft: Draft, calendar: Ints, options: ReadOptions) -> Draft | None:
    """The draft with its latest diagonal at valuation_date, if that is within the last period."""
    first, period, given = _first_ends(draft), draft.period_months, options.valuation_date or ""
    if first is None or not period or period % 1 or draft.origins.months != period:
        return None
    last = calendar[np.nan_to_num(draft.values) != 0].max(initial=calendar[-1, 0])
    early = int(first + last * period - stated_valuation(draft.origins, options))
    first_age = first + 1 - (draft.origins.first_month or 0)
    if not 0 < early < min(period, first_age) or last > calendar[-1, 0] + 1:
        return None
    if draft.cells is not None:
        for i, j in np.argwhere((draft.cells.kinds > DASH) & (calendar <= last))[:1]:
            raise draft.refusal(i, j)
    past = replace(draft, values=np.where(calendar <= last, draft.values, np.nan), is_cut=True)
    past.notes.append(
        f"The latest diagonal was taken as valued at {given}, {early} month(s) before the ages "
        "that head its columns."
    )
    return with_early_diagonal(past, calendar == last, first_age, early)


def cut_at_valuation(draft: Draft, present: Mask, calendar: Ints, options: ReadOptions) -> Mask:
    """Leave out the amounts after valuation_date."""
    given, first = options.valuation_date or "", _first_ends(draft)
    if first is not None:
        last = (stated_valuation(draft.origins, options) - first) / (draft.period_months or 1)
    elif given in draft.origins.labels:
        step = np.diff(calendar[:, 0]).min(initial=calendar.shape[1]) if len(calendar) > 1 else 1
        last = calendar[draft.origins.labels.index(given), 0] + step - 1
    else:
        raise InputError(
            "valuation_date: the origins are not dated, so give the newest one's label."
        )
    if last not in calendar[present]:
        raise InputError(f"valuation_date: the triangle has no amounts valued at {given}.")
    later = calendar > last
    draft.values = np.where(later, np.nan, draft.values)
    draft.cells = draft.cells and draft.cells.blanked(later)
    draft.notes.append(f"Amounts after {given} were left out: {(present & later).sum():,}.")
    return present & ~later


def check_square(draft: Draft, triangle: Triangle, options: ReadOptions) -> list[Note]:
    """Warn of a block with no future cells, and reject one that holds projections."""
    values, known = triangle.cumulative, draft.labelled and draft.origins.counted
    known |= not draft.labelled and len(values) == triangle.shape[1]
    if (
        draft.cells
        and draft.incremental is None
        and not known
        and not plausibility.develops(values)
    ):
        raise plausibility.not_a_triangle("the table is full, and its rows do not develop")
    note = "Every origin has reached the last age, so there is no reserve unless a tail is given."
    if options.valuation_date or len(values) < 2:
        return [warning("no-future-cells", note)]
    date = triangle.origins[-1]
    diagonal = triangle.starts[-1] + triangle.step - 1
    is_label_enough = draft.origins.offset is None  # A date would need year_end.
    if (first := _first_ends(draft)) is not None and not is_label_enough:
        date = str(Period(first + int(diagonal * (draft.period_months or 0)), 1))
    if len(values) > 2 and not triangle.observed[triangle.calendar < diagonal].any():
        raise plausibility.not_a_triangle("only the cells after the latest diagonal are filled")
    if plausibility.are_projections(values, triangle.calendar > diagonal):
        raise AmbiguousError(
            "The square has been completed: its later amounts follow one factor for each age.",
            ("they are projections", {"valuation_date": date}),
            otherwise="Select the triangle without them, or give the option valuation_date.",
        )
    if diagonal >= triangle.valuation or not triangle.observed[-1, 0]:
        advice = "The option valuation_date leaves out later amounts."
    else:
        advice = f"To leave out projections or later outcomes, give valuation_date={date}."
    return [warning("no-future-cells", f"{note} {advice}")]
