"""The code in the ready-made workbook, in real Pyodide, with arguments that come from JavaScript.

XLRESERVE_PYODIDE names a folder that holds the runtime, with numpy and scipy. The decorators are
those of open-source xlwings, which do nothing: Lite's registration and conversion are not run.
"""

import base64
import json
import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import cachetools
import defusedxml
import openpyxl
import pytest
import xlsxwriter
import xlwings

from tests.hosts.comparing import close_to
from tests.hosts.lite.ready import contents, tabs
from tests.libreoffice import lacking
from xlreserve import functions
from xlreserve.errors import XlreserveError
from xlreserve.functions.examples import parse_formula
from xlreserve.sheet.cells import as_rows
from xlreserve.support.samples import sample_cells

pytestmark = pytest.mark.pyodide
TRIANGLE = sample_cells("taylor_ashe")


@pytest.fixture(scope="module")
def lite(built, tmp_path_factory):
    runtime = os.environ.get("XLRESERVE_PYODIDE")
    if not runtime:
        pytest.skip("XLRESERVE_PYODIDE does not name a folder with the Pyodide runtime")
    if not shutil.which("node"):
        lacking("node is not installed")
    site = tmp_path_factory.mktemp("site")
    (site / "main.py").write_text(tabs(built)["main.py"])
    shutil.copy(Path(__file__).with_name("fake_book.py"), site)
    for package in (cachetools, defusedxml, xlsxwriter, xlwings):
        unwanted = shutil.ignore_patterns("pro", "__pycache__", "*.so")
        shutil.copytree(Path(package.__file__).parent, site / package.__name__, ignore=unwanted)
    command = [
        "node",
        Path(__file__).with_name("pyodide.mjs"),
        Path(runtime).resolve(),
        built,
        site,
    ]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as node:

        def call(name, *arguments):
            print(json.dumps([name, arguments]), file=node.stdin, flush=True)
            return json.loads(node.stdout.readline())

        yield call


def assert_same_as_native(lite, name, *arguments):
    native, answer = getattr(functions, name)(*arguments), lite(name, *arguments)
    assert isinstance(answer, list) == isinstance(native, list), answer
    # Its search stops when the squared misfit moves by 1e-12, which leaves a sixth digit free.
    assert as_rows(answer) == close_to(native, 1e-5 if name == "SHERMANFIT" else 1e-6)


@pytest.mark.parametrize("name", sorted(set(functions.declarations()) - {"XLRWHY"}))
def test_each_example_gives_the_native_answer(lite, name):
    _, arguments = parse_formula(functions.declarations()[name].example.formula)
    assert_same_as_native(lite, name, *arguments)


@pytest.mark.parametrize("model", [row[1] for row in functions.MODELLIST()[1:]])
def test_each_model_gives_the_native_percentile(lite, model):
    """With the fewest of exposure and incurred that the model will take."""
    premium = [[1e7 + 4e5 * origin] for origin in range(10)]
    incurred = [TRIANGLE[0]] + [
        [origin] + [x and x + 4e6 * (0.55 + i % 3 / 50) ** age for age, x in enumerate(paid, 1)]
        for i, (origin, *paid) in enumerate(TRIANGLE[1:])
    ]
    for exposure, *more in ([None], [premium], [None, incurred], [premium, incurred]):
        arguments = (TRIANGLE, 0.9, model, exposure, "trials=1000", *more)
        with suppress(XlreserveError):
            return assert_same_as_native(lite, "RESPCTL", *arguments)
    pytest.fail(f"{model} refuses every set of arguments natively")


def test_threads_are_not_started(lite):
    assert_same_as_native(lite, "RESPCTL", TRIANGLE, 0.9, "odp", None, "trials=9000; threads=2")


def test_errors_and_blanks(lite):
    assert lite("ZEFF", 2, 5) == lite("XLR_ZEFF", 2, 5) == "#NUM!"
    assert lite("XLRWHY", {"type": "Error", "basicValue": "#NUM!"}).endswith("0.95, not 2.")
    assert lite("ZEFFPROB", None, 5) == {"raised": "z is blank. Give a number."}
    broken = [[1.2], [{"type": "Error", "basicValue": "#DIV/0!"}], [1.3], [1.4]]
    assert "#DIV/0!" in lite("PREDPCTL", broken, 0.9)["raised"]


def test_the_manual_route_finds_its_archive(lite):
    assert lite("manual", 0.99, 5) == pytest.approx(6.4215, abs=5e-5)


def test_simulate_opens_a_workbook_with_the_native_reserve(lite, built):
    printed = lite("simulate", contents(built, simulate_model="mack"))
    assert "Wrote simulate-1.xlsx" in printed
    assert base64.b64decode(lite("opened")) == (built / "simulate-1.xlsx").read_bytes()
    rows = openpyxl.load_workbook(built / "simulate-1.xlsx").worksheets[0].values
    native = functions.RESERVE(sample_cells("book_liability_paid"), "mack")[-1][3]
    assert next(row for row in rows if row[0] == "Total")[3] == pytest.approx(native)


def test_review_keeps_a_selection_and_the_user_s_sheet(lite, built):
    def ultimates(book):
        rows = list(book["Motor"].iter_rows())
        heading = next(x for row in rows for x in row if x.value == "Your ultimate")
        return rows[heading.row + 2][heading.column - 1 : heading.column + 1]

    assert "Wrote review-1.xlsx" in lite("review", contents(built, review_options="trials=1000"))
    worked = openpyxl.load_workbook(built / "review-1.xlsx")
    ultimates(worked)[0].value, worked.create_sheet("Mine")["A1"] = 123_456, "My note"
    worked.save(built / "worked.xlsx")
    again = contents(built, review_triangle=None, review_earlier="worked.xlsx")
    assert "Wrote review-2.xlsx" in lite("review", again)
    second = openpyxl.load_workbook(built / "review-2.xlsx", data_only=True)
    assert [cell.value for cell in ultimates(second)] == [123_456, 123_456]
    assert second["Mine"]["A1"].value == "My note"
