"""What must hold of every review. Each function yields the faults that it finds at one close."""

from typing import NamedTuple

import numpy as np

import xlreserve
from tests.histories.closes import EXPECTED_LOSSES
from tests.histories.history import ABROAD, MAIN

# Against the truth. These allow for the methods' approximations, which outweigh the book's noise.
ESTIMATE = 0.04  # of the true unpaid
MOVEMENT = 0.01  # of the true unpaid, or of a year's losses if that is more
DISCOUNT = 0.10  # of the true discount
MID_YEAR = 0.2  # years of discount more, where annual data put each payment in mid-year
CAPITAL = 0.40  # of the last close's ratio of capital to best estimate
PAID = 1e-4  # of the true payments
TIES = 1  # unit of currency, between figures that must add up

# The selection and the model agree to within about 1% of the unpaid on these books, and the
# standard error is 5% of it or more. A fifth of a standard error moves a probability by 0.08.
PROBABILITY = 0.08
# Between two ways to the same figure, as a share of the best estimate. Amounts are in whole cents
# and reserves are over 100,000, so rounding in the data stays well below this.
ROUNDING = 1e-6

STEPS = (
    "Opening",
    "Restated data",
    "Paid",
    "Current year",
    "Prior years",
    "Unwind of discount",
    "Change of rates",
    "Exchange",
)


class Fault(NamedTuple):
    law: str
    detail: str


def near(law, subject, got, right, within):
    """Yield a fault unless a figure is near enough. A missing figure is a fault."""
    if not abs(got - right) <= within:
        digits = 0 if abs(right) > 99 or abs(got) > 99 else 5
        yield Fault(law, f"{subject} has {got:,.{digits}f} for {right:,.{digits}f}")


def same_figures(law, got, right, columns):
    """Compare the rows of a board with those of another. A blank must be blank in both."""
    for name, row in right.iterrows():
        within = ROUNDING * np.nan_to_num(row["Best estimate"])
        for column in columns:
            figure = got[column].get(name, np.nan)
            if not (np.isnan(figure) and np.isnan(row[column])):
                yield from near(law, f"{name}'s {column}", figure, row[column], within)


def near_truth(subject, line, time, rate, estimate, discount, prefix=""):
    """Compare an undiscounted estimate and its discount with what the line will pay."""
    truth = line.truth(time)
    unpaid = truth.unpaid()
    yield from near(f"{prefix}estimate", subject, estimate, unpaid, ESTIMATE * unpaid)
    if rate:
        share = 1 - truth.unpaid(rate) / unpaid
        within = DISCOUNT * share + (MID_YEAR * rate if line.grain == "year-ends" else 0)
        yield from near(f"{prefix}discount", subject, discount / estimate, share, within)


def movement_allowed(truth):
    return MOVEMENT * max(truth.unpaid(), truth.cost_since(truth.time - 12))


def each_line(close):
    """Each line is near the truth, shows no prior-year development, and keeps a steady capital."""
    history = close.history
    for title, line in close.lines.items():
        row = _row(close, title) / history.exchange(title, close.number)[1]
        estimate, movement = row["Best estimate"], np.nan_to_num(row["Prior-year movement"])
        yield from near_truth(title, line, close.time, history.rate, estimate, row["Discount"])
        yield from near("movement", title, movement, 0, movement_allowed(line.truth(close.time)))
        if close.before and title in close.before.lines:
            rows = row, _row(close.before, title)
            now, then = (each["One-year capital"] / each["Best estimate"] for each in rows)
            yield from near("steady capital", title, now, then, CAPITAL * then)


def board_foots(close):
    for basis in _bases(close):
        board = _board(close, basis)
        columns = ["Best estimate"]
        if close.before:
            columns += ["Best estimate last time", "Prior-year movement"]
        for column in columns if len(board) > 1 else ():
            *parts, total = board[column]
            yield from near("board foots", column + basis, total, np.nansum(parts), TIES)


def reconciliation(close):
    """The totals open as they were signed, pay what was paid, and close as the board shows."""
    history, before = close.history, close.before
    for basis in _bases(close) if before else ():
        subject = f"the total{basis}"
        table = close.review.totals.get("Reconciliation" + (basis and f",{basis}"))
        if table is None:
            yield Fault("reconciled", f"{subject} has no reconciliation to the last close")
            continue
        steps = table.iloc[0].fillna(0)
        total, signed = (_board(each, basis).iloc[-1] for each in (close, before))
        paid = sum(
            history.exchange(title, close.number)[1]
            * line.truth(close.time).paid_since(before.time)
            for title, line in close.lines.items()
            if title in before.lines and _basis(title) in ("", basis)
        )
        yield from near("paid", subject, -steps["Paid"], paid, PAID * paid)
        yield from near("opening", subject, steps["Opening"], _present_value(signed), TIES)
        closing = _present_value(total)
        yield from near("closing", subject, steps["Closing"], closing, TIES)
        yield from near("steps add up", subject, steps[list(STEPS)].sum(), closing, TIES)
        if not history.rate:
            movement = total["Prior-year movement"]
            yield from near("board ties", subject, movement, steps["Prior years"], TIES)
        if _first_origins(close) == _first_origins(before):
            # Converting a history to another currency rounds each of its cells.
            within = PAID * steps["Opening"]
            yield from near("nothing restated", subject, steps["Restated data"], 0, within)
        if history.has_currencies:
            rates = [history.exchange(ABROAD, each.number)[1] for each in (close, before)]
            change = rates[0] / rates[1] - 1 if history.structure == "moving rates" else 0
            gain = change * _present_value(_row(before, ABROAD))
            yield from near("exchange", subject, steps["Exchange"], gain, TIES)


def claims_handling(close):
    """The insurer handles the whole of each claim, so none of the expense is ceded."""
    if close.history.structure == "gross and net":
        net, gross = (_row(close, f"{MAIN} {x}")["Claims handling"] for x in ("net", "gross"))
        yield from near("net claims handling", MAIN, net, gross, TIES)


def selections_stay(close):
    """A factor or a loss ratio stays with its ages or its origin, and is the one used."""
    history = close.history
    for entry in close.typed:
        tables = close.review.lines.get(entry.sheet)
        if entry.table == "Paid factors" and entry.column != "Tail":
            used = tables[entry.table].loc["Selected"].get(entry.column, np.nan)
            yield from near("typed factor", entry.column, used, entry.value, ROUNDING)
        if entry.table == EXPECTED_LOSSES:
            used = tables[entry.table]["Expected on paid"].get(entry.row, np.nan)
            yield from near("typed loss ratio", entry.row, used, entry.value, ROUNDING)
    if history.assumption == "given loss ratios":
        used = close.review.lines[close.main_title][EXPECTED_LOSSES]["Expected on paid"]
        given = history.loss_ratios(history.times[0])
        for origin in given.index.intersection(history.main.labels(close.time))[[0, -1]]:
            ratio = used.get(origin, np.nan)
            yield from near("given loss ratios", origin, ratio, given[origin], ROUNDING)


def booked(close):
    """A booked reserve belongs to its own close, and is last time's at the next."""
    history = close.history
    for entry in close.typed:
        if entry.row != "Booked reserve" or entry.sheet not in close.lines:
            continue
        row, rate = _row(close, entry.sheet).fillna(0), history.exchange(entry.sheet, 0)[1]
        right = entry.value * rate if close.number == 0 else 0
        yield from near("booked", entry.sheet, row["Booked"], right, TIES)
        if close.number == 1 and not history.has_currencies:
            last_time = row["Booked last time"]
            yield from near("booked last time", entry.sheet, last_time, entry.value, TIES)
    if history.types_booked and close.number == 1 and not history.has_currencies:
        for basis in _bases(close):
            total, signed = (_board(each, basis).iloc[-1] for each in (close, close.before))
            margin = total["Booked last time"] - total["Best estimate last time"]
            yield from near(
                "margin last time", f"the total{basis}", margin, signed["Margin held"], TIES
            )


def large_loss(close):
    """The model's own probability of sufficiency counts the loss that is set aside."""
    if close.history.assumption == "large loss" and close.number == 0:
        summary = close.review.lines[close.main_title]["Summary"].iloc[0]
        alone, selected = summary["Chance on the model alone"], summary["Chance booked is enough"]
        yield from near("chance on the model", MAIN, alone, selected, PROBABILITY)


def options_keep_their_meaning(close):
    """A remembered index or matrix gives what a first review gives when it is entered afresh."""
    history = close.history
    has_index = history.assumption == "inflation index"
    if close.number != 2 or not (has_index or history.structure == "correlation matrix"):
        return
    # Later runs draw the lines' random numbers in the first close's order.
    order = [name for name in history.lines_at(0) | close.lines if name in close.lines]
    lines = {name: close.lines[name] for name in order}
    options = history.first_options(close.number, lines)
    if "year_end" in history.on_request(close.number):
        options["year_end"] = history.start.month - 1
    afresh = xlreserve.review(history.data(close.number, lines), **options)
    if _naming("inflation_index", close.review) > _naming("inflation_index", afresh):
        return  # The index lacks the new diagonal, and the review says so.
    law = "inflation index" if has_index else "correlation matrix"
    columns = ("Best estimate", "One-year capital")
    yield from same_figures(law, close.review.board, afresh.board, columns)


LAWS = (
    each_line,
    board_foots,
    reconciliation,
    claims_handling,
    selections_stay,
    booked,
    large_loss,
    options_keep_their_meaning,
)


def _naming(option, review):
    return sum(option in warning for warning in review.warnings)


def _basis(title):
    return next((basis for basis in (" gross", " net") if title.endswith(basis)), "")


def _bases(close):
    """What follows a name on the board, for each of its tables."""
    return (" gross", " net") if close.history.structure == "gross and net" else ("",)


def _board(close, basis):
    """The board's rows on one basis. The last is the total, or the only line."""
    board = close.review.board
    return board[board.index.str.endswith(basis)]


def _row(close, title):
    """A line's row of the board. A line without reinsurance is among the gross ones."""
    return close.review.board.loc[title if _basis(title) else title + _bases(close)[0]]


def _present_value(row):
    return row["Best estimate"] - np.nan_to_num(row["Discount"])


def _first_origins(close):
    return {title: line.labels(close.time)[0] for title, line in close.lines.items()}
