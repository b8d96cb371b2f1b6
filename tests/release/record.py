"""Records what this checkout answers and stores: `python -m tests.release.record RELEASE`."""

import os
import re
import shutil
import sys
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

from tests.hosts.excel.harness import Excel
from tests.release import books, reviews
from tests.release.calls import HERE, answer, write_lines
from tests.release.record_reviews import write_reviews
from tests.support import cells_of, random_triangle, sample_names
from xlreserve.functions import declarations
from xlreserve.hosts.excel import configuration
from xlreserve.hosts.excel.build import build_addin
from xlreserve.hosts.excel.install import record
from xlreserve.models.catalogue import CATALOGUE
from xlreserve.support.samples import sample_cells

TRIANGLES = ("taylor_ashe", "wacek_auto_liability", "made_up_quarters", "made_up_incurred")
NEEDED = {
    "bf": "loss_ratio=0.7", "benktander": "loss_ratio=0.7", "lossratio": "loss_ratio=0.7",
    "csr": "trials=4000",
}  # fmt: skip
ADJUSTED = (
    "window=5", "exclude=1997:2", "tail=1.050", "tail=exponential", "discount=2%,3%",
    "booked=60000", "booked=60000; recentre=shift", "horizon=1", "origin=2003",
    "basis=lossratio", "trials=3000; seed=7", "tail=1.02; discount=4%; horizon=2",
)  # fmt: skip
WITH_INCURRED = (
    "", "tail=1", "tail=1.050", "discount=3%", "inflation=3%", "horizon=1", "window=5",
    "on=incurred", "on=incurred; tail=1.020; discount=3%",
)  # fmt: skip
LEVELS = "{0.05,0.5,0.75,0.995}"
INTERIM = {
    "march": books.triangles(3),
    "june": books.triangles(6),
    "september": books.triangles(9),
    "quarterly_diagonals": books.triangles(6, diagonal_months=3),
    "accident_quarters": books.triangles(3, diagonal_months=3, origin_months=3),
    "year_end": books.triangles(0),
}
"""Paid and incurred ranges, by how they are valued. The year-end is for underwriting years."""
STANDARD_METHODS = tuple(
    f'"{side} {method}"'
    for side in ("Paid", "Incurred")
    for method in ("chain ladder", "B-F", "Cape Cod")
)
WEIGHTS = ("made_up_weights", "made_up_weights_by_origin")
AT_AN_INTERIM_DATE = (
    "tail=1.050", "tail=1", "incurred_tail=1.020", "inflation=3%; inflation_ahead=5%",
    "horizon=1y", "discount=3%; booked=20000",
)  # fmt: skip


def ranges():
    paid = random_triangle(5, 12, 12)
    quarters = [f"{2021 + i // 4}Q{i % 4 + 1}" for i in range(12)]
    small = random_triangle(8)
    incurred = small.cumulative * (1 + 2.2 * np.exp(-0.45 * np.arange(8)))
    return {
        **{name: sample_cells(name) for name in sample_names()},
        "made_up_quarters": labelled(quarters, 3, paid.cumulative, paid.exposure),
        "made_up_incurred": labelled(small.origins, 12, incurred, small.exposure),
        "made_up_weights": [["Paid chain ladder", "Incurred B-F", "combined"], [0.25, 0.25, 0.5]],
        "made_up_weights_by_origin": [
            ["Origin", "Incurred chain ladder", "Paid B-F", "Incurred Cape Cod"],
            *([str(books.FIRST_YEAR + i), 1 - i / 8, i / 16, i / 16] for i in range(8)),
        ],
        **{f"{name}_paid": paid for name, (paid, _) in INTERIM.items()},
        **{f"{name}_incurred": incurred for name, (_, incurred) in INTERIM.items()},
        "typed_paid": books.typed_on_the_next_diagonal(INTERIM["march"][0]),
        "typed_incurred": books.typed_on_the_next_diagonal(INTERIM["march"][1]),
    }


def labelled(origins, months, amounts, exposure):
    ages = [float(months * (j + 1)) for j in range(amounts.shape[1])]
    rows = cells_of(np.column_stack([amounts, exposure]).round(1))
    return [["origin", *ages, "exposure"], *([o, *r] for o, r in zip(origins, rows, strict=True))]


def formulas():
    examples = [declaration.example.formula for declaration in declarations().values()]
    yield from examples
    for formula in examples:
        yield re.sub(r"\b(taylor_ashe|kreps_homeowners)", "made_up_quarters", formula)
    for model in CATALOGUE:
        for triangle in TRIANGLES:
            rest = f'"{model.name}", , "{NEEDED.get(model.name, "")}")'
            yield f"=RESERVE({triangle}, {rest}"
            yield f"=RESPCTL({triangle}, {LEVELS}, {rest}"
        yield f"=RESPARAMS(wacek_auto_liability, {rest}"
        yield f"=RESCASH(wacek_auto_liability, {rest}"
    for model in ("calibrated", "mack", "odp", "bf", "capecod", "wacek", "verrall"):
        for options in ADJUSTED:
            rest = f'"{model}", , "{options}; {NEEDED.get(model, "")}")'
            yield f"=RESERVE(wacek_auto_liability, {rest}"
            yield f"=RESPCTL(wacek_auto_liability, {LEVELS}, {rest}"
    yield from formulas_with_incurred()
    yield from formulas_between_year_ends()
    yield from formulas_of_earned_exposure()
    yield from formulas_of_selected_methods()
    yield from formulas_of_each_layout()


def formulas_with_incurred():
    for line in ("motor", "liability"):
        paid, incurred = f"book_{line}_paid", f"book_{line}_incurred"
        models = ("combined", "calibrated", "mack", "bf", "capecod", "munich", "pic")
        for options in WITH_INCURRED:
            yield f'=RESMETHODS({paid}, , , "{options}", {incurred})'
            for model in (*(f'"{name}"' for name in models), "made_up_weights"):
                rest = f'{model}, , "{options}", {incurred})'
                yield f"=RESERVE({paid}, {rest}"
                yield f"=RESPCTL({paid}, {LEVELS}, {rest}"


def call(function, book, model="", options="", incurred=True):
    """A formula on the ranges whose names start with `book`. Few trials keep the replay quick."""
    levels = f"{LEVELS}, " if function == "RESPCTL" else ""
    last = f", {book}_incurred" if incurred else ""
    options = "; ".join(filter(None, [options.strip("; "), "trials=2000"]))
    return f'={function}({book}_paid, {levels}{model}, , "{options}"{last})'


def formulas_between_year_ends():
    for book in (name for name in INTERIM if name != "year_end"):
        for incurred in (False, True):
            for model in ("", '"mack"'):
                for options in ("", "earned=true"):
                    yield call("RESERVE", book, model, options, incurred)
                for function in ("RESPCTL", "RESCASH"):
                    yield call(function, book, model, "earned=true", incurred)
            yield call("RESMOVEMENT", book, "" if incurred else '"mack"', "earned=true", incurred)
            yield call("RESMETHODS", book, "", "earned=true", incurred)
        yield call("RESMARGIN", book, "", "earned=true; discount=3%")
        yield call("RESCAPITALCOST", book, "", "earned=true; discount=3%")
    yield call("RESMOVEMENT", "march")
    for model in CATALOGUE:
        options = "earned=true; " + NEEDED.get(model.name, "").replace("trials=4000", "")
        yield call("RESERVE", "june", f'"{model.name}"', options)
    for model in ("", '"mack"', '"bf"'):
        yield call("RESERVE", "typed", model, "valuation_date=2025-03-31; earned=true")


def formulas_of_earned_exposure():
    for model in ("", '"mack"', '"Paid B-F"', WEIGHTS[0]):
        for book in ("year_end", "september", "accident_quarters"):
            yield call("RESERVE", book, model, "earned=underwriting")
        yield call("RESCASH", "year_end", model, "earned=underwriting")
        for book in ("march", "quarterly_diagonals"):
            yield call("RESERVE", book, model, "earned=1,1,1,1,1,1,1,0.4; tail=1.050")


def formulas_of_selected_methods():
    for model in ("", *STANDARD_METHODS, *WEIGHTS):
        for options in ("", *AT_AN_INTERIM_DATE):
            yield call("RESERVE", "march", model, f"earned=true; {options}")
        for options in ("", "tail=1.050; inflation=3%; horizon=1y"):
            yield call("RESERVE", "quarterly_diagonals", model, f"earned=true; {options}")
        yield call("RESPCTL", "september", model, "earned=true; tail=1.050")
        yield call("RESCASH", "september", model, "earned=true; tail=1.050; inflation=3%")
        yield call("RESMOVEMENT", "september", model, "earned=true")
        yield call("RESERVE", "book_motor", model, "incurred_tail=1.020")
    for options in AT_AN_INTERIM_DATE[:4]:
        yield call("RESMETHODS", "march", "", f"earned=true; {options}")


def formulas_of_each_layout():
    """Each combination of the options that add columns, so that every column keeps its place."""
    adding = ("tail=1.050", "booked=20000", "discount=3%", "inflation=3%", "earned=underwriting")
    for count in range(len(adding) + 1):
        for options in map("; ".join, combinations(adding, count)):
            for incurred in (False, True):
                yield call("RESERVE", "year_end", "", options, incurred)
                if count in (0, 1, len(adding)):
                    for function in ("RESCASH", "RESMOVEMENT", "RESPARAMS", "RESMARGIN"):
                        yield call(function, "year_end", "", options, incurred)


def write_saved_runs(path):
    """A workbook in which the add-in's own VBA has saved three runs."""
    with tempfile.TemporaryDirectory() as folder:
        build_addin(Path(folder) / "xlreserve.xlam")
        excel = Excel(Path(folder) / "xlreserve.xlam")
    excel.do('ActiveSheet.Name = "Paid"')
    excel.put("A1", sample_cells("taylor_ashe"))
    excel.put("P1", sample_cells("example_lines"))
    excel.set("Model", "mack")
    for cell, button, options in (
        ("C3", "Simulate", "window=5; discount=2%,3%"),
        ("C3", "Back-test", ""),
        ("P1", "Aggregate", ""),
    ):
        excel.select(f"Paid!{cell}")
        excel.set("Options", options)
        excel.click(button)
        excel.wait()
    assert excel.messages == []
    excel.app.save(path)


def write_install(folder):
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["LOCALAPPDATA"] = scratch
        home = Path("/profile/Zoë/xlreserve")
        configuration.write(configuration.Configuration(home / "env/pythonw.exe", home / "env"))
        record.write(record.InstallRecord([home / "xlreserve.ini"], [home], [home / "env"]))
        for path in (configuration.location(), record.location()):
            (folder / path.name).write_bytes(path.read_bytes())


def main(release):
    folder = HERE / release
    folder.mkdir(exist_ok=True)
    write_lines(folder / "ranges.json", ranges())
    write_reviews(reviews.folder(release))
    answers = {name: answer(release, name) for name in (*formulas(), *reviews.names(release))}
    write_lines(folder / "answers.json", {f: a for f, a in answers.items() if a is not None})
    write_lines(folder / "corrections.json", {})
    shutil.copy(HERE.parent / "public_contract.json", folder)
    write_saved_runs(folder / "saved-runs.xlsx")
    write_install(folder)


if __name__ == "__main__":
    main(sys.argv[1])
