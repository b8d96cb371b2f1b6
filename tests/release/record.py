"""Records what this checkout answers and stores: `python -m tests.release.record RELEASE`."""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.hosts.excel.harness import Excel
from tests.release.calls import HERE, answer, write_lines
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
    answers = {formula: answer(release, formula) for formula in formulas()}
    write_lines(folder / "answers.json", {f: a for f, a in answers.items() if a is not None})
    write_lines(folder / "corrections.json", {})
    shutil.copy(HERE.parent / "public_contract.json", folder)
    write_saved_runs(folder / "saved-runs.xlsx")
    write_install(folder)


if __name__ == "__main__":
    main(sys.argv[1])
