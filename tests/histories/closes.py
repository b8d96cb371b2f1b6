"""The actuary's work at each close: run the review, type selections, save, and roll forward."""

from dataclasses import dataclass
from pathlib import Path

import openpyxl

import xlreserve
from tests.histories.history import MAIN, History

EXPECTED_LOSSES = "Development and expected losses"


@dataclass(frozen=True)
class Entry:
    """A value typed into a table of a line's sheet."""

    sheet: str
    table: str
    row: str
    column: str
    value: object


@dataclass(frozen=True)
class Close:
    """A finished review, and what it was made from."""

    history: History
    number: int
    review: object
    options: dict  # as they were entered
    selections: Path | None
    typed: list[Entry]  # at the first close
    before: "Close | None"

    @property
    def time(self):
        return self.history.times[self.number]

    @property
    def lines(self):
        return self.history.lines_at(self.number)

    @property
    def main_title(self):
        return _main_title(self.lines)


def closes(history, folder):
    """Yield the three closes, each rolled forward from the saved workbook of the one before."""
    close, selections, typed = None, None, []
    for number in range(3):
        lines = history.lines_at(number)
        data, options = history.data(number, lines), history.options(number, lines)
        if close:
            selections = folder / f"signed {number}.xlsx"
            close.review.save(selections)
        review, options = _review(data, selections, options, history.on_request(number))
        for step in () if close else (_mark_large_loss, _selections):
            if entries := list(step(history, review)):
                selections = folder / f"typed {len(typed)}.xlsx"
                review.save(selections)
                _type(selections, entries)
                review, typed = xlreserve.review(data, selections, **options), typed + entries
        close = Close(history, number, review, options, selections, typed, close)
        yield close


def _review(data, selections, options, on_request):
    """Run a review, and run it again with any option that it asks for. Return the options too.

    A warning that names loss_ratio or inflation_index need not be a request, and entering them
    afresh would hide a slip, so only an error asks for those.
    """
    try:
        review = xlreserve.review(data, selections, **options)
        said = " ".join(review.warnings)
        asked = [key for key in ("year_end", "valuation_date") if key in on_request and key in said]
    except xlreserve.XlreserveError as error:
        asked = [key for key in on_request if key in str(error)]
        if not asked:
            raise
    if not asked:
        return review, options
    rest = {key: value for key, value in on_request.items() if key not in asked}
    return _review(data, selections, options | {key: on_request[key] for key in asked}, rest)


def _main_title(titles):
    return next(title for title in titles if title.startswith(MAIN))


def _large_losses(history):
    """The title, the line and the origin's label of each large loss."""
    for title, line in history.lines_at(0).items():
        if line.book.large_loss_month is not None:
            time = history.times[0]
            place = line.origins.reported(time).index(line.book.large_loss_month // 12)
            yield title, line, line.labels(time)[place]


def _mark_large_loss(history, review):
    for title, _, origin in _large_losses(history):
        if f"Large loss of {origin}" not in review.lines[title]:
            yield Entry(title, "More selections by origin", origin, "Large loss", "x")


def _selections(history, review):
    time, title = history.times[0], _main_title(history.lines_at(0))
    truth = history.main.truth(time)
    steps = review.lines[title]["Paid factors"].columns.drop("Tail")
    if history.assumption == "typed factor":
        factor = truth.paid_factor(*map(int, steps[2].split("-")))
        yield Entry(title, "Paid factors", "Your selection", steps[2], factor)
    if history.assumption == "typed loss ratio":
        origin, ratio = next(history.loss_ratios(time).tail(1).items())
        yield Entry(title, EXPECTED_LOSSES, origin, "Your loss ratio", ratio)
    for title, line in history.lines_at(0).items():
        if history.assumption == "typed tail" and title.startswith(MAIN):
            tail = truth.paid_factor(int(steps[-1].split("-")[1]))
            yield Entry(title, "Paid factors", "Your selection", "Tail", tail)
        if history.types_booked:
            booked = round(1.02 * line.truth(time).unpaid())
            yield Entry(title, "Settings", "Booked reserve", "Yours", booked)
    for title, line, origin in _large_losses(history):
        table, (paid, case) = f"Large loss of {origin}", line.book.large_loss
        first_age = review.lines[title][table].columns[0]
        yield Entry(title, table, "Your paid", first_age, paid)
        yield Entry(title, table, "Your incurred", first_age, paid + case)


def _type(path, entries):
    workbook = openpyxl.load_workbook(path)
    for entry in entries:
        _input_cell(workbook[entry.sheet], entry).value = entry.value
    workbook.save(path)


def _input_cell(sheet, entry):
    """Find a cell by its table's title, its row's label and its column's heading."""
    cells = [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]
    for title in (cell for cell in cells if cell.value == entry.table):
        below = [cell for cell in cells if cell.row > title.row and cell.column >= title.column]
        rows = [x.row for x in below if x.column == title.column and str(x.value) == entry.row]
        columns = [
            x.column for x in below if x.row <= title.row + 3 and str(x.value) == entry.column
        ]
        if rows and columns:
            return sheet.cell(rows[0], columns[0])
    raise LookupError(f"The workbook has no cell for {entry}.")
