"""The options and the correlation matrix that a review takes from the earlier one.

Excel's saved runs and tables of lines give their options again at each close. So an option whose
text is unchanged counts as remembered, by whichever route it comes.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import PureWindowsPath

import numpy as np

from xlreserve.analysis.correlation import ASSUMED_CORRELATION, nearest_correlation, read_matrix
from xlreserve.errors import InputError, XlreserveError
from xlreserve.notes import Note, warning
from xlreserve.reading.lines.given import GivenLine, GivenLines
from xlreserve.reviewing.carry_rules import LAYOUT_OPTIONS
from xlreserve.reviewing.stored.earlier import EarlierReview
from xlreserve.reviewing.stored.records import LineRecord, ReviewRecord
from xlreserve.sheet.cells import label
from xlreserve.sheet.lists import series_labels
from xlreserve.sheet.options import GivenOptions, options_text
from xlreserve.sheet.records import table_rows
from xlreserve.triangle import Triangle

FORGET = "default"
"""The value that removes an option inherited from an earlier review."""
_DATE = "valuation_date"


def with_remembered(asked: ReviewRecord, earlier: EarlierReview, is_stored: bool) -> ReviewRecord:
    """What is asked now, with the earlier review's options and model where it is silent."""
    before = earlier.record or ReviewRecord({})
    files = {PureWindowsPath(each.source.partition("; ")[0]).name for each in (asked, before)}
    of_other_file = () if is_stored or len(files) == 1 else LAYOUT_OPTIONS.split()
    options = {key: x for key, x in before.options.items() if key not in of_other_file}
    options |= asked.options
    model = asked.model or before.model
    return ReviewRecord(
        {key: x for key, x in options.items() if not (isinstance(x, str) and x.lower() == FORGET)},
        None if model == FORGET else model,
        before.correlation if asked.correlation is None else asked.correlation,
        before.source if is_stored else asked.source,
    )


def is_unchanged(key: str, now: GivenOptions, then: GivenOptions) -> bool:
    """Whether an option has the same text as before. A Series brings its own labels."""
    if key not in now or key not in then or series_labels(now[key]):
        return False
    return options_text({key: now[key]}) == options_text({key: then[key]})


def stale_valuation_dates(
    given: GivenLines,
    options: GivenOptions,
    earlier: EarlierReview,
    read_lines: Callable[[GivenOptions], GivenLines],
    is_entered: bool,
    in_place: bool,
) -> Iterator[tuple[str, Note]]:
    """The title of each line whose data have moved on while valuation_date has not, and a warning.

    New amounts cannot be told from corrected ones, so a date that is only remembered is an error.
    So is one that would write new amounts over the earlier review under its date.
    """
    is_shared = is_unchanged(_DATE, options, earlier.record.options if earlier.record else {})
    undated: dict[str, Triangle] | None = None
    for line, sheet in zip(given.lines, earlier.matched(given.lines), strict=True):
        if not (sheet and isinstance(sheet.record, LineRecord)):
            continue
        then, now = sheet.record.line.triangle, line.triangle
        is_own = _DATE not in options and _has_own_date(line, given)
        has_moved = not _has_same_latest(then, now)
        # The notes on reading say how many later amounts were left out.
        is_same = not has_moved and (sheet.format == 1 or then.notes == now.notes)
        if is_same or not (is_shared or is_own) or now.dates.months_since(then.dates) != 0:
            continue
        date = now.dates.valuation_date() or "the earlier review's date"
        fact = f"The data have changed, but {_DATE} is still {date}."
        if not is_own:
            undated = _read_undated(read_lines, options) if undated is None else undated
            if (whole := undated.get(line.title)) and not _has_same_latest(whole, now):
                fact = f"The data have amounts after {date}, which {_DATE} leaves out."
            elif whole and (not has_moved or whole.dates.months_since(now.dates) == 0):
                continue
            if not is_entered:
                raise InputError(
                    f"{line.title}: {fact} That option is remembered from the earlier review. "
                    f"Enter today's {_DATE}, even if it is the same, or {_DATE}={FORGET} if the "
                    "data give their own date."
                )
            if in_place and has_moved:
                raise InputError(
                    f"{line.title}: {fact} Nothing was written. Change {_DATE} if the amounts are "
                    "of a later date. To confirm it, write it in another form, such as 2024-03 for "
                    "2024-03-31."
                )
        text = f"{fact} If they are of a later date, change {_DATE} and run the review again."
        yield line.title, warning("option-unchanged", text, _DATE)


def _has_own_date(line: GivenLine, given: GivenLines) -> bool:
    """Whether the line's row in the table of lines has the option."""
    rows = (list(map(label, row)) for table in given.tables[:1] for row in table.rows)
    return any(line.name in row and f"{_DATE}=" in " ".join(row) for row in rows)


def _has_same_latest(one: Triangle, other: Triangle) -> bool:
    pairs = ((one, other), (one.incurred, other.incurred))
    return all(np.isclose(x.latest.sum(), y.latest.sum(), 1e-12) for x, y in pairs if x and y)


def _read_undated(
    read_lines: Callable[[GivenOptions], GivenLines], options: GivenOptions
) -> dict[str, Triangle]:
    try:
        lines = read_lines({key: x for key, x in options.items() if key != _DATE}).lines
    except XlreserveError:  # Some data cannot be read without a date.
        return {}
    return {line.title: line.triangle for line in lines}


def bound_correlation(
    given: object, names: Sequence[str], earlier: EarlierReview, renamed: Mapping[str, str]
) -> tuple[object, list[str]]:
    """The correlation for today's lines, and the line that each row of a given matrix is for.

    A remembered matrix follows its lines by name. A line that it lacks takes the default.
    """
    rows, before = table_rows(0.0 if given is None else given), earlier.record
    if len(rows) == len(rows[0]) == 1:
        return given, []
    labels, matrix = read_matrix(rows)
    if not (before and before.correlation is not None and _is_same(rows, before.correlation)):
        return given, labels or list(names)
    records = {
        x.title: x.record.line.name for x in earlier.lines if isinstance(x.record, LineRecord)
    }
    bound = before.correlated or labels or dict.fromkeys(records.get(x, x) for x in before.titles)
    today = {name.casefold(): name for name in names}
    today |= {old.casefold(): new for old, new in renamed.items()}
    lines = [today.get(name.casefold(), name) for name in bound]
    if len(lines) != len(matrix):
        return given, labels or list(names)
    carried = np.where(np.eye(len(names)), 1.0, ASSUMED_CORRELATION)
    known = [name for name in names if name in lines]
    now, then = ([each.index(name) for name in known] for each in (names, lines))
    carried[np.ix_(now, now)] = matrix[np.ix_(then, then)]
    if np.linalg.eigvalsh(carried)[0] < 0 and len(known) < len(names):
        carried = nearest_correlation(carried)
    return carried.tolist(), lines


def _is_same(rows: Sequence[Sequence[object]], before: object) -> bool:
    return [[*map(label, x)] for x in rows] == [[*map(label, x)] for x in table_rows(before)]


def uncorrelated_line(name: str) -> Note:
    text = (
        f"The correlation matrix has no row for {name}, so its correlation with every other line "
        f"is taken as {ASSUMED_CORRELATION:g}, or the nearest that makes a valid matrix. That "
        "affects the total's range and capital. Enter a matrix for today's lines."
    )
    return warning("line-not-in-matrix", text)
