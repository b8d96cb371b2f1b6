"""From a long table's rows to amounts by origin and age."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from xlreserve.errors import AmbiguousError, InputError, join_truncated
from xlreserve.notes import Note, warning_if
from xlreserve.periods.axes import (
    Origins,
    check_sides,
    is_dated,
    months_apart,
    origin_axis,
    read_age,
)
from xlreserve.periods.labels import DateOrderError, Period, mark_periods, read_periods
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.dating import in_financial_years, origins_by_age
from xlreserve.reading.draft import BY_DATES, Draft
from xlreserve.reading.grid import BLANK, NOT_AVAILABLE, NUMBER
from xlreserve.reading.interim_diagonals import has_every_year
from xlreserve.reading.labels.headings import origin_notes
from xlreserve.reading.long.bulk import without_bulk
from xlreserve.reading.long.columns import left_out, long_exposure_column
from xlreserve.reading.long.regrouping import Placed, place_by_dates
from xlreserve.reading.long.table import Column, Labels, LongTable
from xlreserve.reading.roles import measure_of
from xlreserve.reading.settings import ReadOptions
from xlreserve.support.arrays import Floats, Ints, Mask


def long_draft(table: LongTable, rows: Ints, amount: Column, options: ReadOptions) -> Draft:
    options.refuse(("labels", "transposed"), "it is not for a long table")
    options.refuse(["large_claims"], "it needs a listing with dates and claim numbers")
    if (amount, options) not in table.memo:
        remarks: list[str] = []
        premium = long_exposure_column(table, options, remarks)
        exposure = premium and premium.cells.amounts(options.decimal)[0][premium.index, 0]
        numbers, typed = amount.cells.amounts(options.decimal)
        remarks += typed + left_out(table, options)
        values = numbers[amount.index, 0].clip(-1e200, 1e200)  # so that no sum overflows
        values = without_bulk(table, amount, values, options, remarks)
        table.memo[amount, options] = values, premium, exposure, remarks
    values, premium, exposure, remarks = table.memo[amount, options]
    notes = [
        Note(
            BY_DATES if table.age.holds(is_dated) else "long-table",
            f"A long table was read: origins from '{table.origin.name}', development from "
            f"'{table.age.name}' and amounts from '{amount.name}'.",
        ),
        *origin_notes(table.origin.name),
    ]
    every = without_prior_and_total(table, rows, notes)
    rows = _rows_with_amounts(table, every, amount, notes)
    # The triangles of one table mostly have the same origins and ages, in the same order.
    key = amount, options, table.origin.codes[rows].tobytes(), table.age.codes[rows].tobytes()
    if key not in table.memo:
        table.memo[key] = _placed(table, rows, amount, options)
    placed: Placed = table.memo[key]
    notes += remarks + placed.draft.notes
    draft = replace(placed.draft, values=added_up(placed, values[rows]), notes=notes)
    draft.is_underwriting = vocab.is_underwriting(table.origin.name)
    if draft.incremental:
        draft.unfilled = _unfilled(placed, table, every, amount, options)
        draft.values[draft.unfilled] = np.nan
    if premium is not None:
        draft.exposure_name = premium.name
        codes = table.origin.codes[rows]
        draft.exposure = exposure_of(placed, codes, exposure[rows], premium.name, notes)
    return draft


def _unfilled(
    placed: Placed, table: LongTable, rows: Ints, amount: Column, options: ReadOptions
) -> Mask:
    """Mark the unknown increments, whose rows are blank or predate the table. Others are 0."""
    draft, seen = placed.draft, _has_rows(placed)
    starts = np.array(draft.origins.positions) if draft.starts is None else draft.starts
    calendar = starts[:, None] + np.arange(len(draft.ages))
    valued = np.ones(seen.shape, bool) if draft.valued is None else draft.valued
    unfilled, first = valued & (calendar < calendar[seen].min()), np.flatnonzero(valued[0])[:2]
    later = ~unfilled[:, first[0]] & (starts < starts[-1] - (0 if valued.all() else first[0] + 1))
    alike = seen[later][:, first]  # the later origins, at the ages that those lack
    unfilled &= unfilled.sum() > 2 and alike.size > 0 and alike.mean() > 0.9
    rows = rows[(table.origin.kinds[rows] != BLANK) & (table.age.kinds[rows] != BLANK)]
    if len(rows) > len(placed.rows):
        with suppress(InputError):
            whole = _placed(table, rows, amount, options)
            listed = zip(*np.nonzero(_has_rows(whole)), strict=True)
            names = {whole.draft.name(i, j) for i, j in listed}
            for i, j in np.argwhere(~seen):
                unfilled[i, j] |= draft.name(i, j) in names
    return unfilled


def _has_rows(placed: Placed) -> Mask:
    seen, kept = np.zeros(placed.draft.values.shape, bool), placed.columns >= 0
    seen[placed.rows[kept], placed.columns[kept]] = True
    return seen


def _placed(table: LongTable, rows: Ints, amount: Column, options: ReadOptions) -> Placed:
    origins = Labels.of(table.origin, rows, "an origin")
    times = Labels.of(table.age, rows, "an age or a date")
    origins, times = (dated_labels(table, labels, options) for labels in (origins, times))
    transactions = bool(times.periods) and (
        vocab.is_transaction_date(table.age.name)
        or not (mark_periods(times.periods) or vocab.is_valuation(table.age.name))
    )
    incremental = None if options.incremental is None else bool(options.incremental)
    if incremental is None and not vocab.says_cumulative(amount.name):
        incremental = transactions or vocab.says_incremental(amount.name) or None
    if not incremental and options.key_columns is None:
        _refuse_repeats(table, amount, origins, times)

    placed: Placed | None
    if not times.periods:
        placed = _place_by_calendar(origins, times, options)
        placed = placed or _place_by_ages(origins, times, bool(incremental), options)
    elif not origins.periods:
        raise origins.refusal(origins.labels[0], "a year or a date, as dated amounts need")
    else:
        listed = (transactions or table.joined) and bool(incremental)
        if listed and table.joined:  # Months stand in for dates, and are grouped as those are.
            dates = [p._replace(length=0) if p.length == 1 else p for p in origins.periods]
            origins = replace(origins, periods=dates)
        notes, pairs = list[str](), (origins.codes, times.codes)
        origins, times = in_financial_years(origins, times, pairs, not listed, options, notes)
        dates = _all_dates(table, options) if listed and not times.offset else []
        placed = place_by_dates(origins, times, listed, bool(incremental), options, None, dates)
        placed.draft.notes += notes
    placed.draft.incremental, placed.draft.lines = incremental, placed.draft.origins.labels
    return placed


def _all_dates(table: LongTable, options: ReadOptions) -> list[Period]:
    """The dates in all of the table's rows, whichever triangle they belong to."""
    if (key := ("dates", options.date_order)) not in table.memo:
        table.memo[key] = []
        has_date = np.array([is_dated(label) for label in table.age.labels])[table.age.codes]
        with suppress(InputError):  # Another triangle's bad date is an error only for that one.
            every = Labels.of(table.age, np.flatnonzero(has_date), "a date")
            table.memo[key] = dated_labels(table, every, options).periods
    return list(table.memo[key])


def dated_labels(table: LongTable, labels: Labels, options: ReadOptions) -> Labels:
    """One column's dates. A date such as 25/03/2020 in the origins or ages settles their order."""
    try:
        return labels.dated(options.date_order)
    except DateOrderError:
        every = {*table.origin.labels, *table.age.labels, *labels.labels}
        texts = sorted(t for t in every if "/" in t or 2 in (t.count("."), t.count("-")))
        orders = [order for order in ("dmy", "mdy") if read_periods(texts, order)]
        if len(orders) != 1:
            raise
        return labels.dated(orders[0])


def without_prior_and_total(table: LongTable, rows: Ints, notes: list[str]) -> Ints:
    origin = table.origin
    for label in table.prior_and_total_labels:
        if (aside := origin.codes[rows] == origin.labels.index(label)).any():
            notes.append(
                Note("row-left-out", f"Rows whose origin is '{label}' were left out.", label)
            )
            rows = rows[~aside]
    return rows


def refuse_unreadable(table: LongTable, rows: Ints, amount: Column) -> None:
    for i in rows[:1]:
        about = f"origin {table.origin.cell(i).text(0, 0)} at {table.age.cell(i).text(0, 0)}"
        raise amount.cell(i).refusal(0, 0, "a number", about)


def _rows_with_amounts(table: LongTable, rows: Ints, amount: Column, notes: list[str]) -> Ints:
    kinds = amount.kinds[rows]
    if len(rows) and (kinds == NUMBER).all():
        return rows
    refuse_unreadable(table, rows[kinds >= NOT_AVAILABLE], amount)
    if empty := np.count_nonzero(kinds != NUMBER):
        notes.append(f"Rows with no amount were left out: {empty:,}.")
    if empty == len(rows):
        raise InputError(f"The column '{amount.name}' holds no amounts.")
    return rows[kinds == NUMBER]


def _refuse_repeats(table: LongTable, amount: Column, origins: Labels, times: Labels) -> None:
    places = origins.codes * len(times.labels) + times.codes
    order = np.argsort(places, kind="stable")
    for k in (np.diff(places[order]) == 0).nonzero()[0][:1]:
        first, second = (amount.cell(times.rows[i]).address(0, 0) for i in order[k : k + 2])
        roles = {"origin_column": table.origin.name, "age_column": table.age.name}
        roles = roles if table.inferred and not table.joined else {}
        raise AmbiguousError(
            f"Origin {origins.labels[origins.codes[order[k]]]} has two amounts at "
            f"{times.labels[times.codes[order[k]]]} ({first} and {second}). If they belong to "
            "different triangles, name the columns that tell those apart with key_columns.",
            ("they are payments", {**roles, "incremental": True}),
            ("they are cumulative amounts to be added up", {**roles, "key_columns": ("none",)}),
            otherwise="Check origin_column and age_column too.",
        )


def _place_by_calendar(origins: Labels, times: Labels, options: ReadOptions) -> Placed | None:
    """Place the rows by age, if their origins and their development are numbered on one calendar.

    No amount then comes before its origin, and the newest origin starts later than the oldest.
    """
    labels = *origins.labels, *times.labels
    if options.by_dates is False or origins.periods or not all(map(str.isdecimal, labels)):
        return None
    origin, time = (np.array(list(map(int, x.labels)))[x.codes] for x in (origins, times))
    first, oldest, newest = min(origin.min(), 1), origin == origin.min(), origin == origin.max()
    # An origin period may hold several calendar periods, as a year holds quarters.
    fits = (k for k in (12, 4, 2, 1) if (time >= (origin - first) * k + first).all())
    step = next(fits, 0) if origin.min() == first else int((time >= origin).all())
    tapers = time[oldest].max() - time[newest].max() > np.ptp(origin) / 2
    is_likely = (
        len(origins.labels) > 2
        and time[newest].min() > time[oldest].min()
        and np.gcd.reduce(time - time.min()) == 1
        and not (tapers and vocab.is_age(times.column.name))
    )
    if not step or not (is_likely or options.by_dates):
        return None
    options.refuse(["origin_months"], "it needs dates to group")
    columns, axis = time - first - (origin - first) * step, origin_axis(origins.labels, None)
    check_sides(len(axis.labels), width := int(time.max() - (time - columns).min()) + 1)
    ages = tuple(str(j + 1) for j in range(width))
    text = (
        f"'{times.column.name}' was read as calendar periods and not as ages, since no amount "
        "comes before its origin. Each origin was aligned by its age."
    )
    draft = Draft(np.full((len(axis.labels), width), np.nan), axis, ages, None, None)
    draft.notes.append(Note(BY_DATES, text))
    draft.starts = np.array([int(label) - origin.min() for label in axis.labels]) * step
    return Placed(draft, np.argsort(axis.order)[origins.codes], columns)


def _place_by_ages(
    origins: Labels, times: Labels, incremental: bool, options: ReadOptions
) -> Placed:
    ages = []
    for label in times.labels:
        if (age := read_age(label)) is None:
            raise times.refusal(label, "an age")
        ages.append(age)
    thousandths = np.array([round(1000 * age.number) for age in ages])
    least = int(thousandths.min())
    step = math.gcd(*(thousandths - least).tolist()) or least or 1000
    columns = (thousandths - least) // step
    check_sides(len(origins.labels), int(columns.max()) + 1)
    is_yearly = step in (1000, 2000) and has_every_year(columns, 12_000 // step)
    if len(set(columns)) < (columns.max() + 1) / 2 and not (incremental or is_yearly):
        raise InputError(f"The ages are not evenly spaced: some are only {step / 1000:g} apart.")
    axis = origin_axis(origins.labels, options.date_order)
    rows = np.argsort(axis.order)[origins.codes]
    months = months_apart(step / 1000, ages[0].unit)
    if axis.months is None and axis.order == tuple(range(len(axis.order))):
        axis, rows = _longest_first(axis, rows, columns[times.codes])

    regrouped = months and options.period_months not in (None, months)
    if axis.months and (regrouped or options.origin_months or options.valuation_date):
        length = int(months or options.period_months or axis.months)
        first = round(least / step * length) if months and least else length
        starts = [(axis.first_month or 0) + axis.months * place for place in axis.positions]
        ends = np.array(starts)[rows] + first - 1 + length * columns[times.codes]
        is_square = columns[times.codes][rows == rows.max()].max() == columns.max()
        offset = origins_by_age(axis, None if is_square else int(ends.max()), options).offset
        distinct, codes = np.unique(ends + (offset or 0), return_inverse=True)
        periods = [Period(start, axis.months) for start in starts]
        origins = replace(origins, labels=axis.labels, periods=periods, codes=rows).moved(offset)
        times = replace(times, periods=[Period(int(m), 1) for m in distinct], codes=codes)
        return place_by_dates(origins, times, False, incremental, options)
    options.refuse(["origin_months"], "it needs dates to group")
    given = dict(zip(columns.tolist(), times.labels, strict=True))
    labels = [given.get(j, f"{(least + j * step) / 1000:g}") for j in range(columns.max() + 1)]
    empty = np.full((len(axis.labels), len(labels)), np.nan)
    draft = Draft(empty, axis, tuple(labels), months, incremental)
    return Placed(draft, rows, columns[times.codes])


def _longest_first(axis: Origins, rows: Ints, columns: Ints) -> tuple[Origins, Ints]:
    """The origins and their rows in order of their ages, since mere words have no other order."""
    stems = {label.rstrip("0123456789") for label in axis.labels}
    if len(stems) == 1:
        return axis, rows
    oldest = np.zeros(len(axis.labels), int)
    np.maximum.at(oldest, rows, columns)
    order = np.argsort(-oldest, kind="stable")
    still_open = oldest[oldest < oldest.max()]
    if len(set(still_open)) < len(still_open):
        raise InputError(
            f"The order of the origins ({join_truncated(axis.labels, 4)}) cannot be told from "
            "their names or their ages. Name them by year, date or number."
        )
    return Origins.in_order([axis.labels[i] for i in order]), np.argsort(order)[rows]


def added_up(placed: Placed, amounts: Floats) -> Floats:
    values, kept = placed.draft.values.copy(), placed.columns >= 0
    cells = (placed.rows * values.shape[1] + placed.columns)[kept]
    values.flat[cells] = np.bincount(cells, amounts[kept])[cells]
    return values


def _earned_to_date(placed: Placed, codes: Ints, values: Floats, known: Ints) -> Ints | None:
    """Each origin's latest row, if its exposure only rises with age, and stops within two years."""
    rows = known[placed.columns[known] >= 0]
    rows = rows[np.lexsort((placed.columns[rows], codes[rows]))]
    same, rises = np.diff(codes[rows]) == 0, np.diff(values[rows])
    is_young = (placed.columns[rows[:-1]] + 1) * (placed.draft.period_months or 12) < 24
    if placed.draft.incremental or (same & (rises != 0) & ~(is_young & (rises > 0))).any():
        return None
    return rows[np.append(~same, True)] if len(rows) else None


def exposure_of(
    placed: Placed, codes: Ints, values: Floats, name: str, notes: list[str]
) -> Floats | None:
    """Each origin's exposure, which is repeated on its rows. Merged origins are summed."""
    known = (~np.isnan(values) & (placed.rows >= 0)).nonzero()[0]
    sample = np.full(codes.max() + 1, -1)
    sample[codes[known]] = known
    differs = (values[sample[codes[known]]] != values[known]).any()
    if differs and (latest := _earned_to_date(placed, codes, values, known)) is not None:
        sample[:] = -1
        sample[codes[latest]] = latest
        notes.append(f"'{name}' grows as each origin is earned, so its latest value was taken.")
    elif differs:
        text = f"'{name}' differs between the rows of one origin, so it was not used."
        notes.append(warning_if(measure_of(name), "exposure-varies", text, name))
        return None
    sample, exposure = sample[sample >= 0], np.full(len(placed.draft.values), np.nan)
    exposure[placed.rows[sample]] = 0.0
    np.add.at(exposure, placed.rows[sample], values[sample])
    notes.append(f"The exposure is from '{name}'.")
    return exposure
