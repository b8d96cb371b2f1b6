"""Every kind of Office file that we write, through Microsoft's Open XML SDK.

.ci/run installs it, as `ooxml-validator`. It checks the schemas, not that Excel opens the file.
"""

import json
import shutil
import subprocess
import zipfile

import openpyxl
import pytest

from tests.libreoffice import lacking
from tests.support import ROOT
from xlreserve.cli import main
from xlreserve.hosts.excel.build import build_addin
from xlreserve.hosts.excel.help import help_report
from xlreserve.hosts.excel.lifting import lift_formulas
from xlreserve.hosts.lite.build import WORKBOOK, build_lite
from xlreserve.report.workbook import write_workbook
from xlreserve.runs import run_names

VALIDATOR = shutil.which("ooxml-validator")
DATA = ROOT / "workbook" / "data"
TRIANGLE = [DATA / "taylor_ashe.csv", "--model", "mack"]
COMMANDS = {
    "aggregate": [DATA / "example_lines.csv"],
    "backtest": TRIANGLE,
    "compare": [DATA / "taylor_ashe.csv", "--options", "trials=1000"],
    "diagnostics": TRIANGLE,
    "hayne": [DATA / "hayne_selected.csv"],
    "inspect": [DATA / "book_lines.csv"],
    "path": [*TRIANGLE, "--options", "trials=1000"],
    "portfolio": [DATA / "book_lines.csv", "--options", "trials=1000", "--correlation", "0.3"],
    "review": [DATA / "book_lines.csv", "--options", "trials=1000"],
    "simulate": [*TRIANGLE, "--options", "trials=100; write_trials=true"],
}


@pytest.fixture(autouse=True)
def installed():
    if not VALIDATOR:
        lacking("The Open XML SDK is not installed")


def faults(path):
    done = subprocess.run([VALIDATOR, path], capture_output=True, text=True, timeout=120)
    return [(x["path"], x["description"]) for x in json.loads(done.stdout)["errors"]]


def command(*words):
    assert main(list(map(str, words))) == 0


def test_a_planted_fault_is_found(tmp_path):
    write_workbook(help_report(), tmp_path / "help.xlsx")
    assert faults(tmp_path / "help.xlsx") == []
    with (
        zipfile.ZipFile(tmp_path / "help.xlsx") as sound,
        zipfile.ZipFile(tmp_path / "broken.xlsx", "w") as broken,
    ):
        for name in sound.namelist():
            broken.writestr(name, sound.read(name).replace(b'<row r="1"', b'<row r="one"'))
    assert faults(tmp_path / "broken.xlsx")


@pytest.mark.parametrize("run", [name for name in run_names() if name != "review"])
def test_results(run, tmp_path):
    command({"simulate": "run"}.get(run, run), *COMMANDS[run], "--out", tmp_path / "out.xlsx")
    assert faults(tmp_path / "out.xlsx") == []


def test_a_batch(tmp_path):
    rows = (DATA / "payment_listing.csv").read_text().splitlines()
    lines = [f"segment,{rows[0]}", *(f"{name},{row}" for name in "AB" for row in rows[1:])]
    (tmp_path / "two.csv").write_text("\n".join(lines))
    command("run", tmp_path / "two.csv", "--model", "mack", "--out", tmp_path / "out.xlsx")
    assert faults(tmp_path / "out.xlsx") == []


def test_a_review_as_first_written_as_run_again_and_as_the_ribbon_takes_it(tmp_path):
    first, worked, second = (tmp_path / f"{name}.xlsx" for name in ("first", "worked", "second"))
    command("review", *COMMANDS["review"], "--out", first)
    book = openpyxl.load_workbook(first)
    book.create_sheet("Mine")["A1"] = "=Board!A1"
    book["Motor"]["B1"].comment = openpyxl.comments.Comment("Agreed", "")
    book.save(worked)
    command("review", *COMMANDS["review"], "--selections", worked, "--out", second)
    assert faults(first) == faults(second) == []
    assert lift_formulas(first) and faults(first) == []


def test_the_example_and_its_copy_for_calc(tmp_path):
    example = ROOT / "workbook" / "xlreserve-example.xlsx"
    command("convert", example, tmp_path / "calc.xlsx", "--to", "calc")
    assert faults(example) == faults(tmp_path / "calc.xlsx") == []


def test_the_add_in_and_the_workbook_for_lite(tmp_path):
    build_addin(tmp_path / "xlreserve.xlam")
    build_lite(tmp_path)
    assert faults(tmp_path / "xlreserve.xlam") == faults(tmp_path / WORKBOOK) == []
