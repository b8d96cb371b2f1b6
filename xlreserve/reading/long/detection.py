"""Finding a long table's origins and ages: by its headings, or else by its structure."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from xlreserve.errors import LONG_TABLE, AmbiguousError, InputError, join_truncated
from xlreserve.periods.axes import is_dated, read_age
from xlreserve.periods.labels import is_period, read_periods
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import NOT_AVAILABLE, NUMBER, TEXT, Grid
from xlreserve.reading.labels.styles import stretches
from xlreserve.reading.long.table import Column, ColumnReader, LongTable, columns_in, named_column
from xlreserve.reading.roles import kind_of_column
from xlreserve.reading.settings import ReadOptions

_DEEPEST_HEADER = 100
_FEWEST_CLAIMS = 60
_MOST_TIMES = 8
"""More columns of small numbers than this are the ages of a triangle of counts."""
_Roles = tuple[Column, Column]


class UndatedClaimsError(InputError):
    """The cells are one table of claims, so no triangle stands beside it."""


def find_long_table(grid: Grid, options: ReadOptions, read: ColumnReader) -> LongTable | None:
    insisted = options.layout == "long" or bool(options.origin_column or options.age_column)
    if options.layout == "wide" or (not insisted and (options.labels or options.transposed)):
        return None
    worded = grid.kinds[:_DEEPEST_HEADER] >= NOT_AVAILABLE  # `x` may be a heading
    if np.count_nonzero(worded) < 3 and grid.shape[1] != 3 and not insisted:
        return None
    texts = worded.sum(axis=1)
    for row in (texts[: grid.shape[0] - 1] > 2).nonzero()[0].tolist():
        for span in _heading_runs(grid, row):
            if table := _under_headings(grid, row, span, options, read):
                return table
    named = options.origin_column or options.age_column
    if not insisted and grid.shape[0] > _FEWEST_CLAIMS and len(texts):
        _refuse_undated_claims(grid.texts(texts[:10].argmax()))
    if grid.shape[1] == 3 and not named and (table := _three_columns(grid, insisted, read)):
        return table
    if insisted:
        columns = columns_in(grid, grid.texts(texts.argmax())) if len(texts) else []
        for key in ("origin_column", "age_column"):
            if getattr(options, key):
                named_column(columns, key, getattr(options, key))
        raise InputError(f"No long table was found. It needs a row of headings. {LONG_TABLE}")
    return None


def _refuse_undated_claims(names: Sequence[str]) -> None:
    if any(map(vocab.is_claim_number, names)) and any(map(kind_of_column, names)):
        raise (UndatedClaimsError if all(names[1:]) else InputError)(
            "This lists claims, but not how they developed. A triangle needs each claim's date of "
            "loss, and the dates of its transactions or of several valuations. If they are there, "
            "name their columns with the options origin_column and age_column."
        )


def _heading_runs(grid: Grid, row: int) -> Iterator[slice]:
    """Each table's columns, which end at a gap or at the ages of a triangle beside it."""
    names = grid.texts(row)
    ages = {j for run in stretches(names) if len(run) > 2 for j in run}
    ages = set() if len(ages) == len(names) else ages  # V1, V2, V3 may head any table
    start = 0
    for j, name in enumerate([*names, None]):
        if name and j not in ages:
            continue
        count = sum(map(bool, names[start:j]))
        may_go_on = name == "" and 0 < count < 3 and start - 1 not in ages
        if may_go_on and (count == j - start == 2 or not grid.kinds[row:, j].any()):
            continue
        if name == "" and start - 1 not in ages and _separates_axes(names[start:j], names[j:]):
            continue
        if count > 2:
            yield slice(start, j)
        start = j + 1


def _separates_axes(left: Sequence[str], right: Sequence[str]) -> bool:
    """Whether a blank column separates the column of origins from the column of ages."""
    tests = vocab.is_origin, lambda name: vocab.is_age(name) or vocab.is_valuation(name)
    sides = [tuple(any(map(test, side)) for test in tests) for side in (left, right)]
    return sorted(sides) == [(False, True), (True, False)]


def _under_headings(
    grid: Grid, row: int, span: slice, options: ReadOptions, read: ColumnReader
) -> LongTable | None:
    names, body = grid.texts((row, span)), grid[row + 1 :, span]
    is_data = grid.numeric[row, span].sum() + sum(map(is_dated, names)) > 1
    if is_data or not body.numeric[:_DEEPEST_HEADER].any():
        return None
    given = {n.casefold() for n in (options.origin_column, options.age_column) if n}
    if not given <= {name.casefold() for name in names}:
        return None
    body = body[: _length(body, names)]
    timed = sum(c.holds(lambda t: read_age(t) or is_period(t)) for c in columns_in(body, names))
    if not given and timed < 2 and not any(map(vocab.is_time_column, names)):
        return None
    columns = read(body, names)
    joined = _joined(columns)
    parts = [part for pair in joined.values() for part in pair]
    offered = [whole for whole, (year, _) in joined.items() if year.name.casefold() not in given]
    offered += [column for column in columns if column not in parts]
    origins, ages = _by_headings(offered, columns, joined, options)
    plain = bool(origins and ages) and (bool(given) or _repeats(origins[0]) or _days(origins[0]))
    plain = plain or (
        bool(origins) and origins[0].holds(is_period) and any(map(_is_one_date, ages))
    )
    unheaded = grid.numeric[row, span].any() or any(map(is_dated, names))
    is_alone = not row and body.shape == (grid.shape[0] - 1, grid.shape[1])
    if plain or (is_alone and origins and ages and _is_one_diagonal(origins[0], ages[0])):
        roles: _Roles | None = _chosen(origins, ages)
    else:
        roles = None if unheaded else _by_structure(offered, origins, ages, options)
    if roles is None:
        return None
    if span.stop < grid.shape[1] and grid.separator:
        stray = grid.numeric[row:, span.stop].nonzero()[0]
        if len(stray) and not grid.kinds[row, span.stop :].any():
            raise InputError(
                f"The number in {grid.address(row + stray[0], span.stop)} has no heading. If it "
                "is part of the amount before it, put that amount in quotes; otherwise head it."
            )
    spare = [c for c in columns if c not in (*roles, *parts)]
    area = grid[row : row + 1 + body.shape[0], span]
    return LongTable(columns, *roles, spare, area, not plain, roles[1] in joined)


def _length(body: Grid, names: Sequence[str]) -> int:
    """The rows before another table, which has a blank row and other headings above it."""
    blank = np.count_nonzero(body.kinds, axis=1) == 0
    worded = ((body.kinds == TEXT).sum(axis=1) > 1) & ~body.numeric.any(axis=1)
    for gap in (blank[1:] & ~blank[:-1]).nonzero()[0][:_DEEPEST_HEADER] + 1:
        for i in gap + worded[gap : gap + 5].nonzero()[0][:1]:
            texts = body.texts(i)
            if texts != names and not any(map(is_dated, texts)) and body.numeric[:gap].any():
                return int(gap)
    return body.shape[0]


def _repeats(column: Column) -> bool:
    return column.distinct < int(np.count_nonzero(column.kinds)) or len(column.index) < 3


def _is_one_date(column: Column) -> bool:
    """Whether the column makes the table one diagonal, in which no origin repeats."""
    return vocab.is_valuation(column.name) and column.distinct == 1 and column.holds(is_dated)


def _is_one_diagonal(origin: Column, age: Column) -> bool:
    """Whether each origin has one row, and is younger than the one before by the same step."""
    steps = np.diff(age.values[np.argsort(origin.values)])
    return bool(
        origin.holds(is_period) and len(steps) > 1 and steps[0] < 0 and (steps == steps[0]).all()
    )


def _days(column: Column) -> bool:
    periods = read_periods(column.sample[:1], "dmy") or read_periods(column.sample[:1], "mdy")
    return bool(periods and not periods[0].length)


def _joined(columns: Sequence[Column]) -> dict[Column, _Roles]:
    """One column for each pair such as `claim_year` and `claim_month`, and that pair."""
    found = {}
    timed = [c for c in columns if vocab.TIME_UNIT.search(c.name.lower())]
    for year, part in permutations(timed, 2):
        stems = {vocab.TIME_UNIT.sub("", vocab.words(c.name)).strip() for c in (year, part)}
        if len(stems) > 1 or not year.holds(re.compile(r"(19|20)\d\d").fullmatch):
            continue
        form = "{}Q{:.1}" if re.search("quart|qtr", part.name.lower()) else "{}-{:0>2}"
        pairs = year.codes.astype(np.int64) * len(part.labels) + part.codes
        _, rows, index = np.unique(pairs, return_index=True, return_inverse=True)
        halves = [(year.labels[year.codes[i]], part.labels[part.codes[i]]) for i in rows]
        texts = [form.format(y, p.lstrip("Qq")) if p else y for y, p in halves]
        if all(is_period(t) and len(p) < 10 for t, (_, p) in zip(texts, halves, strict=True) if p):
            cells = year.cells[year.index[rows]]
            places = year.cell(0).places + rows[:, None] * cells.source_width
            cells = replace(cells, cells=np.array(texts, object)[:, None], places=places)
            found[Column(f"{year.name} and {part.name}", cells, index)] = year, part
    return found


def _by_headings(
    offered: list[Column], columns: list[Column], joined: dict[Column, _Roles], options: ReadOptions
) -> tuple[list[Column], list[Column]]:
    """The columns that are named as origins, and as ages."""

    def matching(given: str | None, *tests: Callable[[str], bool]) -> list[Column]:
        if given:  # A month means nothing without its year, but a year may be wanted alone.
            column = named_column(columns, "", given)
            return [whole for whole, pair in joined.items() if pair[1] is column] or [column]
        plain = [c for c in offered if not read_age(c.name) and not is_dated(c.name)]
        return [c for c in plain if any(test(c.name) for test in tests)]

    timed = vocab.is_age, vocab.is_valuation, vocab.is_transaction_date
    ages = matching(options.age_column, *timed)
    origins = matching(options.origin_column, vocab.is_origin)
    origins = [c for c in origins if not vocab.is_reference(c.name)] or origins
    origins = [c for c in origins if c.holds(is_period)] or origins  # not `Accident state`
    origins = origins or [c for c in matching(None, vocab.is_year) if c not in ages]
    origins = [c for c in origins if _repeats(c) or _days(c)] or origins
    ages = [c for c in ages if c not in origins and c.holds(lambda t: read_age(t) or is_period(t))]
    return origins, ages


def _chosen(origins: list[Column], ages: list[Column]) -> _Roles:
    """Choose the origin and age columns. Accident and report dates together are ambiguous."""
    words = {c: vocab.words(c.name) for c in origins}
    others = "report", "policy", "underwriting", "uw"
    by_day = any(_days(c) and not words[c].startswith(others) for c in origins)
    origins = [
        c for c in origins if not words[c].startswith(others[: 4 if by_day else 2])
    ] or origins
    origins = [c for c in origins if by_day and _days(c)] or origins
    kinds = {words[c].partition(" ")[0] for c in origins}
    if len(origins) > 1 and (len(kinds) > 1 or not all(c.holds(is_period) for c in origins)):
        raise AmbiguousError(
            f"The origins could be in any of {join_truncated(c.name for c in origins)}.",
            *((f"they are in '{c.name}'", {"origin_column": c.name}) for c in origins),
            otherwise="Name one with the option origin_column.",
        )
    origin = max(origins, key=lambda c: "date" in c.name.lower())
    # Ages say more than valuation dates, unless the origins are dates still to be grouped.
    by_date = words[origin].endswith("date")
    ages = [c for c in ages if c.distinct > 1] or ages  # not the date of the extract
    age = min(ages, key=lambda c: (c.holds(is_dated) != by_date, "date" not in c.name.lower()))
    return origin, age


def _by_structure(
    columns: list[Column], origins: list[Column], ages: list[Column], options: ReadOptions
) -> _Roles | None:
    """The two columns that lay the rows out as a triangle. Headings only settle a tie."""
    timed = [c for c in columns if c.times is not None and not c.counts_rows]
    amounts = [c for c in columns if c not in timed and c.is_numeric and not c.counts_rows]
    amounts = [c for c in amounts if not vocab.is_exposure(c.name)]
    if not amounts and len(timed) > 2:  # Small counts look like ages.
        amounts = [c for c in timed if c.is_numeric and not c.holds(is_dated)][-1:]
        timed = [c for c in timed if c not in amounts]
    if not amounts or len(timed) > _MOST_TIMES or len(amounts[0].index) < 1.5 * len(columns):
        return None
    amount = max(amounts, key=lambda c: c.distinct)
    pairs = [
        (origin, age)
        for origin in (origins if options.origin_column else timed)
        for age in (ages if options.age_column else timed)
        if origin is not age
    ]
    fits = {pair: fit for pair in pairs if (fit := _fit(*pair, amount))}
    if not fits:
        return None
    tests: tuple[Callable[[Column, Column], float], ...] = (
        lambda origin, age: fits[origin, age],
        lambda origin, age: (origin in origins) + (age in ages),
        lambda origin, age: origin.holds(is_dated) + (age.holds(is_dated) == _days(origin)),
    )
    best = list(fits)
    for test in tests:
        most = max(test(*pair) for pair in best)
        best = [pair for pair in best if test(*pair) == most]
    if len(best) == 2 and best[0] == best[1][::-1]:
        lead = _steadiness(*best[0], amount) - _steadiness(*best[1], amount)
        best = best[1:] if lead < -0.2 else best[:1] if lead > 0.2 or len(columns) == 3 else best
    against_heading = bool(origins) and all(c.times is None and _repeats(c) for c in origins)
    is_clear = fits[best[0]] > 1 and not against_heading
    if len(best) == 1 and (is_clear or best[0][0].holds(is_dated)):
        return best[0]
    raise AmbiguousError(
        "This is a long table, but which columns hold its origins and ages is not clear.",
        *(
            (
                f"origins are in '{origin.name}' and ages in '{age.name}'",
                {"origin_column": origin.name, "age_column": age.name},
            )
            for origin, age in best[:4]
        ),
        otherwise=LONG_TABLE,
    )


def _fit(origin: Column, age: Column, amount: Column) -> int:
    """A score of how well two columns lay the rows out as a triangle.

    It is 3 if each origin stops at an earlier age, 2 if most do, 1 if all have every age, and
    otherwise 0.
    """
    if origin.times is None or age.times is None or not (_repeats(origin) or _days(age)):
        return 0
    rows = (amount.kinds == NUMBER) & np.isfinite(origin.times + age.times)
    starts, index = np.unique(origin.times[rows], return_inverse=True)
    times = age.times[rows]
    if len(starts) < 2:
        return 0
    if age.holds(is_dated):
        lags = times - starts[index]
        return 3 if origin.holds(is_dated) and (lags >= 0).mean() > 0.98 and lags.any() else 0
    oldest, youngest = np.full(len(starts), -np.inf), np.full(len(starts), np.inf)
    np.maximum.at(oldest, index, times)
    np.minimum.at(youngest, index, times)
    if np.ptp(oldest) == 0:
        once = len(times) <= len(starts) * age.distinct
        return int(np.ptp(youngest) == 0 and (once or origin.holds(is_dated)))
    falls = np.corrcoef(starts, oldest)[0, 1] < -0.6 and oldest[-1] < oldest[0]
    strictly = len(set(oldest)) > (oldest < oldest.max()).sum()
    return 2 + int(strictly) if falls and np.median(oldest - youngest) > 0 else 0


def _steadiness(origin: Column, age: Column, amount: Column) -> float:
    """How steadily amounts move with age: 1 if always one way, as cumulative ones do; 0 if not."""
    assert origin.times is not None and age.times is not None
    order = np.lexsort((age.times, origin.times))
    moves = np.diff(amount.values[order])[np.diff(origin.times[order]) == 0]
    moves = np.sign(moves[np.isfinite(moves)])
    return abs(moves.sum()) / max(np.count_nonzero(moves), 1)


def _three_columns(grid: Grid, insisted: bool, read: ColumnReader) -> LongTable | None:
    """The table of origin, age and amount, in that order, under any headings or none."""
    rows = grid.numeric[:, 2].nonzero()[0]
    if not len(rows) or not (insisted or grid.kinds[rows[0] :, 1].all()):
        return None
    top = int(rows[0])
    names = grid.texts(top - 1) if top else ["origin", "age", "amount"]
    columns = origin, age, amount = read(grid[top:], names)
    count = len(origin.index)
    if not insisted:
        repeated = 1 < origin.distinct < count > age.distinct
        if not repeated or not all(read_age(text) or is_period(text) for text in age.labels):
            return None
        distinct = len(np.unique(origin.codes.astype(int) * age.distinct + age.codes)) == count >= 6
        counted = all(n.isdigit() and int(n) <= origin.distinct for n in origin.labels)
        named = distinct and (counted or not origin.is_numeric)
        if not (named or all(map(is_period, origin.labels))):
            return None
        if age.distinct > 0.7 * count and not all(map(is_dated, age.labels)):
            return None
    return LongTable(columns, origin, age, [amount], grid)
