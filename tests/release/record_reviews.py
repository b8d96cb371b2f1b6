"""Records signed reviews, with selections and answered warnings, as part of `record`.

A made-up insurer is taken through four closes. Each line has faults that provoke warnings. The
year-end and the March reviews are stored, each rolled forward from the close before it.
"""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import openpyxl

import xlreserve
from tests.release import books
from tests.release.reviews import ANSWER, WARNINGS
from tests.reviewing.reviews import edited, places, write_csv

CLOSES = {"2023-12": -12, "2024-12": 0, "2025-03": 3, "2025-06": 6}
"""The months from the end of 2024 to each close."""
OPTIONS = {"discount": 0.03, "inflation": 0.02, "company": "Made-up Mutual", "trials": 2000}

SELECTIONS = {
    "2023-12": {
        "Motor": {
            ("Paid factors", "Your selection", "Tail"): 1.002,
            ("Reasons", "Tail", "Your reason"): "Little is paid after six years.",
            ("More settings", "Expected loss ratio", "Yours"): 0.72,
            ("More settings", "Yearly trend in losses", "Yours"): 0.03,
            ("More settings", "Expected loss ratio", "Your reason"): "From the pricing review.",
        },
        "Liability": {
            ("Paid factors", "Your selection", "Tail"): 1.6,
            ("Reasons", "Tail", "Your reason"): "The market's pattern.",
        },
    },
    "2024-12": {
        "Motor": {
            ("Selection", "2023", "Your ultimate"): 14500,
            ("Selection", "2023", "Your reason"): "A court ruling is expected.",
            ("Paid factors", "Your selection", "24-36"): 1.5,
            ("Reasons", "Factors", "Your reason"): "The latest years are slower.",
            ("Paid ratios to leave out", "2019", "12-24"): "x",
            ("Reasons", "Ratios left out", "Your reason"): "A change of claims system.",
            ("Settings", "Booked reserve", "Yours"): 30000,
            ("More settings", "Claims handling ratio", "Yours"): 0.04,
        },
        "Liability": {
            ("Your weights", "2024", "Incurred B-F"): 0.75,
            ("Your weights", "2024", "Model"): 0.25,
            ("Your weights", "2024", "Your reason"): "Too young for a chain ladder.",
            ("Settings", "Incurred average", "Yours"): "Simple, all years",
            ("Settings", "Incurred average", "Your reason"): "The years are of like size.",
            ("Yield curve", "Your rate", "1"): 0.04,
            ("Large loss of 2023", "Your incurred", "24"): 15000,
            ("Your estimate for the large loss of 2023", "2023", "Your unpaid"): 12000,
            ("Your estimate for the large loss of 2023", "2023", "Your reason"): "Counsel's view.",
        },
        "Property": {
            ("Selection", "2024", "Your ultimate"): 5000,
            ("Selection", "2024", "Your reason"): "A mild winter.",
            ("Settings", "Booked reserve", "Yours"): 21,
            ("Leave out a diagonal", "31 Dec 2020", "x, or your reason"): "Lockdown.",
        },
    },
    "2025-03": {
        "Motor": {("Settings", "Booked reserve", "Yours"): 31000},
        "Marine": {
            ("Selection", "2025", "Your ultimate"): 2600,
            ("Selection", "2025", "Your reason"): "The plan, for one quarter.",
        },
    },
}
"""What is typed at each close: by sheet, and then by a cell's table, row and heading."""
TYPED_OVER = {("Selection", "2019", "Weighted ultimate"): 9000}
"""A slip on the sheet Motor at each close: a figure typed over a formula."""
SIGN_OFF = {
    ("Sign-off", "Prepared by", "Name"): "Ada Preparer",
    ("Sign-off", "Reviewed by", "Name"): "Bo Reviewer",
}


def calendar_quarters(amounts):
    """The quarter of each cell, counted from 1 at the end of March in the first year."""
    return np.add.outer(4 * np.arange(amounts.shape[0]), np.arange(1, amounts.shape[1] + 1))


def motor(months):
    """A negative case reserve, a large open claim, and a payment that is restated in March."""
    paid, incurred, premium = books.development(1)
    incurred[1, 23:] = paid[1, 23:] - 40
    incurred[4, 11:] += 15000
    if months > 0:
        paid[3, 7:] += 150
        incurred[3, 7:] += 150
    return books.triangles(months, amounts=(paid, incurred, premium))


def liability(months):
    """A large loss in 2023, and case reserves that are strengthened in 2024."""
    paid, incurred, premium = books.development(2)
    incurred += 0.6 * (incurred - paid) * (calendar_quarters(paid) > 24)
    incurred[5, 7:] += 15000
    return books.triangles(months, amounts=(paid, incurred, premium))


def property_(months):
    """Paid losses alone, with no premium or tail, under inflation that gathers pace."""
    paid, incurred, premium = books.development(3)
    prices = np.exp(0.006 * np.maximum(calendar_quarters(paid) - 12, 0) ** 2)
    paid = 0.4 * (np.diff(paid, prepend=0) * prices).cumsum(axis=1)
    cells, _ = books.triangles(months, amounts=(paid, incurred, premium))
    return [row[:-1] for row in cells], None


def marine(months):
    """Faster settlement from 2024, and an origin with losses but no premium."""
    paid, incurred, premium = books.development(4)
    paid += 0.5 * (incurred - paid) * (calendar_quarters(paid) > 24)
    premium[1] = 0
    return books.triangles(months, amounts=(paid, incurred, premium))


def cyber(months):
    """A line that began in 2023: too few diagonals for a model, and no case reserves yet."""
    paid, _, premium = books.development(5)
    found = []
    for cells in books.triangles(months, amounts=(paid, paid, premium)):
        columns = [column for column in zip(cells[0], *cells[6:], strict=True) if any(column[1:])]
        found.append(list(zip(*columns, strict=True)))
    return found


def write_data(folder, months):
    folder.mkdir(parents=True)
    lines = {"Motor": motor, "Liability": liability, "Property": property_, "Marine": marine}
    if months >= 0:
        lines["Cyber"] = cyber
    table = [["Line", "Triangle", "Incurred"]]
    for name, make in lines.items():
        files = [
            cells and write_csv(folder / f"{name.lower()}_{side}.csv", cells).name
            for side, cells in zip(("paid", "incurred"), make(months), strict=True)
        ]
        table.append([name, *files])
    return write_csv(folder / "lines.csv", table)


def unanswered(path, close):
    """For each sheet, an answer to type beside each warning that has none, and that warning."""
    found = {}
    for sheet in openpyxl.load_workbook(path):
        where = places(sheet)
        for (title, row, heading), at in where.items():
            if (title, heading) == (WARNINGS, ANSWER) and sheet.cell(*at).value is None:
                warning = sheet.cell(*where[title, row, "Warning"]).value
                answer = f"Accepted at {close}: point {row} of {sheet.title}."
                found.setdefault(sheet.title, {})[title, row, heading] = answer, warning
    return found


def sign(close, data, earlier, scratch):
    """Run a close as an actuary would: select, run again, answer and sign off, run again."""
    draft, typed = scratch / f"{close}.xlsx", scratch / "typed.xlsx"
    xlreserve.review(data, earlier, **({} if earlier else OPTIONS)).save(draft)
    selected = scratch / f"{close}-selected.xlsx"
    chosen = SELECTIONS[close] | {"Motor": SELECTIONS[close]["Motor"] | TYPED_OVER}
    xlreserve.review(data, edited(draft, typed, chosen)).save(selected)
    open_points = unanswered(selected, close)
    answers = {
        sheet: {cell: answer for cell, (answer, _) in cells.items()}
        for sheet, cells in open_points.items()
    }
    result = xlreserve.review(data, edited(selected, typed, answers | {"Selections": SIGN_OFF}))
    assert not result.warnings, result.warnings
    result.save(data.with_name("signed.xlsx"))
    return {sheet: dict(cells.values()) for sheet, cells in open_points.items()}


def write_reviews(folder):
    shutil.rmtree(folder, ignore_errors=True)
    earlier, selections = None, []
    with tempfile.TemporaryDirectory() as scratch:
        for close, months in CLOSES.items():
            data = write_data((Path(scratch) if months < 0 else folder) / close, months)
            if close not in SELECTIONS:
                continue
            answers = sign(close, data, earlier, Path(scratch))
            earlier = data.with_name("signed.xlsx")
            selections = [each for each in selections if each[2] != "Booked reserve"] + [
                [line, *cell, value]
                for line, cells in SELECTIONS[close].items()
                for cell, value in cells.items()
            ]
            typed = {"selections": selections, "answers": answers, "sign-off": [*SIGN_OFF.values()]}
            data.with_name("typed.json").write_text(json.dumps(typed, indent=1) + "\n", "utf-8")
