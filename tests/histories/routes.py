"""The same claims give the same answer in another form, on the command line and in cells."""

import csv
import io
import json
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import pandas as pd

import xlreserve
from tests.histories.history import MAIN
from tests.histories.laws import (
    ESTIMATE,
    ROUNDING,
    Fault,
    movement_allowed,
    near,
    near_truth,
    same_figures,
)
from xlreserve.cli import main
from xlreserve.functions import RESCASH, RESERVE, RESMETHODS, RESMOVEMENT

# Of the newest origin's true cost for the full year. Three months of a year are little to go on,
# but taking the premium earned so far for the full year's makes it 25% to 75% too low.
FULL_YEAR = 0.10

JSON_KEYS = {
    "Best estimate": "best_estimate",
    "Discount": "discount",
    "Prior-year movement": "prior_year_movement",
    "Best estimate last time": "last_best_estimate",
    "Risk adjustment": "risk_adjustment",
    "One-year capital": "capital",
}
SIMULATED = ("Risk adjustment", "One-year capital")


def another_form(close, folder):
    """Run the close again, with each line in another form and the lines in reverse order."""
    history = close.history
    lines = dict(reversed(history.lines_at(close.number, history.other_forms).items()))
    options = close.options | history.options(close.number, lines)
    if any(line.needs_valuation_date for line in lines.values()) and close.time % 12:
        options["valuation_date"] = history.main.date(close.time)
    board = xlreserve.review(history.data(close.number, lines), close.selections, **options).board
    right = close.review.board
    yield from same_figures("same form", board, right, [x for x in JSON_KEYS if x not in SIMULATED])
    # The order of the lines may change the random numbers that join them in a total.
    of_lines = right[~right.index.str.startswith("Total")]
    yield from same_figures("same form", board, of_lines, SIMULATED)


def command_line(close, folder):
    """Run the close again from a table of lines that names a CSV file for each."""
    table = [["Line", "Triangle"]]
    for number, (title, rows) in enumerate(close.history.data(close.number, close.lines).items()):
        _write_csv(folder / f"data{number}.csv", rows)
        table.append([title, f"data{number}.csv"])
    _write_csv(folder / "lines.csv", table)
    arguments = ["review", folder / "lines.csv", "--json", "--selections", close.selections]
    if close.options:
        arguments += ["--options", _as_text(close.options)]
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as said:
        status = main([str(each) for each in arguments])
    if status:
        yield Fault("command line", f"it was refused: {said.getvalue().strip()}")
        return
    board = close.review.board
    for total in json.loads(printed.getvalue())["totals"]:
        right = board[board.index.str.endswith(total["basis"] or "")].tail(1)
        got = pd.DataFrame(
            {x: total[key] for x, key in JSON_KEYS.items()}, right.index, dtype=float
        )
        yield from same_figures("command line", got, right, JSON_KEYS)


def cells(close, folder):
    """Give the main line to the worksheet functions, and to a review with the same options."""
    history, time = close.history, close.time
    line, truth = history.main, history.main.truth(time)
    options = history.first_options(close.number, {MAIN: line})
    options = {key: value for key, value in options.items() if key not in ("currency", "ulae")}
    if history.start.month > 1:
        options["year_end"] = history.start.month - 1
    if history.has_tail:
        options["tail"] = history.true_tail(time)
    # In a review this option is for B-F, and the default model of a cell does not take it.
    options.pop("loss_ratio", None)
    review = close.review
    if history.assumption or history.structure == "gross and net":
        review = xlreserve.review({MAIN: line.rows(time)}, **options)
    call = _caller(line, time, {"earned": "true"} | options)

    reserve = call(RESERVE).loc["Total"]
    unpaid = reserve.get("Undiscounted", reserve["Reserve"])
    discount, within = unpaid - reserve["Reserve"], ROUNDING * truth.unpaid()
    yield from near_truth("RESERVE", line, time, history.rate, unpaid, discount, "cell ")
    cash = call(RESCASH).loc["Total", "Payment"]
    yield from near("same in cells", "RESCASH", cash, reserve["Reserve"], within)

    ultimates = review.lines[MAIN]["Ultimates by method"].loc["Total"]
    ultimate = reserve["Latest"] + unpaid
    yield from near("same in cells", "RESERVE", ultimate, ultimates["Model"], within)
    methods = call(RESMETHODS).loc["Total"]
    if history.has_tail:
        # As the manual says, RESMETHODS applies `tail` to incurred too, and a review does not.
        ultimates = ultimates[~ultimates.index.str.startswith("Incurred")]
    for heading, right in ultimates.items():
        got = methods[_heading_in_cells(heading, line)]
        yield from near("same in cells", f"RESMETHODS' {heading}", got, right, within)

    if line.origins.months == 12:  # RESMOVEMENT refits for each origin, so more would be slow.
        yield from _movement(call, line, time, ultimate)
    if line.has_premium and line.layout == "long table" and line.origins.months == 12:
        yield from _full_year(call, line, time)


ROUTES = {"another form": another_form, "command line": command_line, "cells": cells}


def _movement(call, line, time, ultimate):
    """A year's movement, or the last period's if the data have no diagonal a year ago."""
    truth, then = line.truth(time), time - 12
    try:
        total = call(RESMOVEMENT, periods_back="1y").loc["Total"]
    except xlreserve.XlreserveError as error:
        if then in line.diagonals(time) or "periods_back" not in str(error):
            raise
        total, then = call(RESMOVEMENT).loc["Total"], line.diagonals(time)[-2]
    unpaid, moved = truth.unpaid(), total["Experience"] + total["Assumptions"]
    yield from near("same in cells", "RESMOVEMENT", total["Ultimate"], ultimate, ROUNDING * unpaid)
    yield from near("cell movement", "RESMOVEMENT", moved, 0, movement_allowed(truth))
    # An error in the cost of the new accidents is an error of the same size in the estimate.
    new = truth.cost_since(then)
    yield from near("cell new origin", "RESMOVEMENT", total["New origin"], new, ESTIMATE * unpaid)


def _full_year(call, line, time):
    """A column headed as earned premium is not taken for the premium of the full year."""
    if time % 12 and not line.is_underwriting:
        ultimate = call(RESERVE, earned="false", discount=0)["Ultimate"].iloc[-2]
        right = line.truth(time).newest_origin_in_full()
        yield from near("cell full year", "RESERVE", ultimate, right, FULL_YEAR * right)


def _caller(line, time, options):
    """A function that calls a worksheet function on the line, and returns a DataFrame."""
    exposure = None
    if line.layout == "wide triangle":
        paid = line.triangle(time, "Paid")
        incurred = line.second and line.triangle(time, line.second)
        exposure = line.premium(time) if line.has_premium else None
        reading = {"case_reserves": "true"} if line.second == "Case reserves" else {}
    elif line.layout == "long table":
        paid, incurred, reading = line.rows(time), line.second, {"amount_column": "Paid"}
    else:
        paid, incurred, reading = line.rows(time), line.second and "incurred", {}

    def call(function, **more):
        text = _as_text(options | reading | more)
        heading, *rows = function(paid, None, exposure, text, incurred)
        return pd.DataFrame(rows, columns=heading).set_index(heading[0])

    return call


def _heading_in_cells(heading, line):
    """The column of RESMETHODS for one of the review's methods."""
    if heading == "Model":
        return "Combined" if line.second else "Calibrated"
    method = heading.removeprefix("Paid ")
    return heading if line.second else method[0].upper() + method[1:]


def _as_text(options):
    return "; ".join(f"{key}={', '.join(map(str, np.ravel(x)))}" for key, x in options.items())


def _write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
