"""Whole processes, from files to results."""

import csv
import json
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import xlsxwriter

from tests.benchmarks import peers
from tests.benchmarks.books import QUARTERS, book
from tests.benchmarks.measuring import in_turn, once, process, timed
from tests.benchmarks.table import growth, in_units, race
from tests.claims import Claims
from tests.reading.claims.listings import transactions

_SOME_REFUSED = 1


def quarterly_lines(folder, count):
    def written(name, rows):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return name

    lines = [["Line", "Triangle", "Incurred"]]
    for number in range(count):
        data = book(QUARTERS, number)
        paid = [[*row, *p] for row, p in zip(data.paid, [["Premium"], *data.premium], strict=True)]
        names = written(f"paid{number}.csv", paid), written(f"incurred{number}.csv", data.incurred)
        lines.append([f"Line {number + 1}", *names])
    return folder / written(f"lines{count}.csv", lines)


def clrd(path):
    """The paid triangles of 1988 to 1997 that come with chainladder."""
    columns = ["GRNAME", "LOB", "AccidentYear", "DevelopmentYear", "CumPaidLoss"]
    pd.read_csv(files("chainladder") / "utils/data/clrd.csv")[columns].to_csv(path, index=False)
    return path


def a_million_payments(path):
    rng = np.random.default_rng(0)
    dates = (np.datetime64("2015-01-01") + np.sort(rng.integers(0, 3652, (10**6, 2)))).astype(str)
    rows = enumerate(zip(dates.tolist(), rng.gamma(1, 900, 10**6).tolist(), strict=True))
    lines = (f"C{k:07},{loss},{paid},{amount:.2f}" for k, ((loss, paid), amount) in rows)
    path.write_text("\n".join(["claim_id,accident_date,payment_date,amount", *lines]))
    return path


def five_million_transactions(path):
    """Payments and changes in case reserves on two lines, and what is truly unpaid."""
    claims = Claims.draw(years=10, yearly=186_500)
    rows = transactions(claims, 10).sort_values("Transaction date", kind="stable")
    rows.assign(Line=np.where(rows.Branch == "Hill", "Motor", "Home")).to_csv(path, index=False)
    return path, claims.unpaid(10)


def review_of_transactions(folder):
    listing, unpaid = five_million_transactions(folder / "transactions.csv")
    flags = "--out", folder / "claims.xlsx", "--overwrite", "--json"
    ours = process("-m", "xlreserve", "review", listing, *flags)()
    (total,) = json.loads(ours.answer)["totals"]
    np.testing.assert_allclose(total["best_estimate"], unpaid, rtol=0.05)
    work = "Two lines from a CSV of five million transactions"
    return in_units(work, ours, timed(peers.bootstrap), most_megabytes=600)


def review_rows():
    def review(count, *more):
        flags = "--options", "discount=3%", "--out", folder / f"review{count}.xlsx", *more
        run = process("-m", "xlreserve", "review", quarterly_lines(folder, count), *flags)

        def afresh():
            flags[3].unlink(missing_ok=True)
            return run()

        return afresh

    with TemporaryDirectory() as name:
        folder = Path(name)
        ten, unit = in_turn(review(10), lambda: once(peers.bootstrap))
        work = "Ten quarterly lines, paid and incurred, discounted, to a workbook"
        yield in_units(work, ten, unit, 5)
        earlier = (folder / "review10.xlsx").rename(folder / "earlier.xlsx")
        again, first = in_turn(review(10, "--selections", earlier), review(10))
        yield growth("Again, with `--selections`", again, "The first run", first)
        hundred, ten = in_turn(review(100), review(10))
        yield growth("A hundred lines", hundred, "Ten", ten, 12)
        yield review_of_transactions(folder)


def a_sheet_formatted_far_down(path):
    amounts = np.random.default_rng(0).gamma(9, 100 * 0.6 ** np.arange(10), (10, 10)).cumsum(1)
    with xlsxwriter.Workbook(path, {"constant_memory": True}) as workbook:
        sheet, bold = workbook.add_worksheet(), workbook.add_format({"bold": True})
        sheet.write_row(0, 0, ["Origin", *range(1, 11)])
        for i in range(10):
            sheet.write_row(i + 1, 0, [2001 + i, *amounts[i, : 10 - i]])
        for row in range(11, 65_536):
            sheet.write_row(row, 0, [None] * 20, bold)
    return path


def mack(path, *more, exits=0):
    return process("-m", "xlreserve", "run", path, "--model", "mack", *more, exits=exits)


def clrd_race(path):
    ours, theirs = in_turn(mack(path, exits=_SOME_REFUSED), process("-c", peers.MACK_ON_CLRD, path))
    # chainladder takes a 0 for a missing amount, so only triangles without one can agree.
    table = pd.read_csv(path)
    least = table.groupby(table.GRNAME + ", " + table.LOB).CumPaidLoss.agg(["min", "size"])
    reserves = dict(line.split("\t") for line in theirs.answer.strip().splitlines())
    printed = [" ".join(line.split()) for line in ours.answer.splitlines()]
    for name in least.query("min > 0 and size == 55").index:
        (row,) = (line for line in printed if line.startswith(" ".join(name.split()) + " "))
        reserve = float(row.split()[len(name.split()) + 1].replace(",", ""))
        np.testing.assert_allclose(reserve, np.nan_to_num(float(reserves[name])), atol=0.51)
    return race("Mack on the 775 paid triangles of `clrd`", ours, "chainladder", theirs, 3)


def file_rows():
    with TemporaryDirectory() as name:
        folder = Path(name)
        yield clrd_race(clrd(folder / "clrd.csv"))

        listing = a_million_payments(folder / "payments.csv")
        ours, theirs = in_turn(
            mack(listing, "--json"), process("-c", peers.MACK_ON_PAYMENTS, listing)
        )
        reserve = json.loads(ours.answer)["total"]["reserve"]
        np.testing.assert_allclose(reserve, float(theirs.answer))
        yield race("Mack from a CSV of a million payments", ours, "chainladder", theirs, 3)

        sheet = a_sheet_formatted_far_down(folder / "formatted.xlsx")
        ours, theirs = in_turn(mack(sheet), process("-c", peers.READ_A_SHEET, sheet))
        work = "Mack from a sheet formatted to row 65,536"
        yield race(work, ours, "python-calamine reading it", theirs, 1 / 2)
