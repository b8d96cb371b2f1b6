"""The files of build-lite, as far as an ordinary Python can check them."""

import inspect
import re
import runpy
import subprocess
import sys
import sysconfig
import zipfile

import openpyxl
import pytest

from tests.hosts.lite.ready import tabs
from xlreserve import functions
from xlreserve.cli import main
from xlreserve.errors import InputError
from xlreserve.hosts import bridge
from xlreserve.hosts.lite.build import ARCHIVE, REQUIREMENTS, WORKBOOK
from xlreserve.hosts.lite.cells import answer


def test_the_module_declares_every_function_and_asks_for_a_missing_archive(built):
    module = runpy.run_path(built / "main.py")
    for name, declared in bridge.offered().items():
        parameters = inspect.signature(module[name]).parameters.values()
        assert [(each.name, each.default is None) for each in parameters] == [
            (each.name, each.optional) for each in declared.arguments
        ]
        assert module[name].__doc__ == declared.summary
    with pytest.raises(RuntimeError, match=f"Import {ARCHIVE}"):
        module["ZEFF"](0.99, 5)


def test_the_workbook_holds_the_same_package_within_the_room_that_it_has(built, tmp_path):
    held = tabs(built)
    # Reports of the most that an add-in may keep in a workbook run from one megabyte to two.
    assert sum(map(len, held.values())) < 950_000
    assert set((built / "requirements.txt").read_text().split()) < set(
        held["requirements.txt"].split()
    )
    (tmp_path / "main.py").write_text(held["main.py"])
    embedded = zipfile.ZipFile(runpy.run_path(tmp_path / "main.py")["_package"]())
    with zipfile.ZipFile(built / ARCHIVE) as archive:
        assert [(x.filename, x.CRC) for x in embedded.filelist] == [
            (x.filename, x.CRC) for x in archive.filelist
        ]


def test_each_button_selects_the_cell_that_its_script_listens_to(built):
    buttons = re.findall(r'button="\[(.*?)\](.*?)".*\nasync def (\w+)', tabs(built)["main.py"])
    with zipfile.ZipFile(built / WORKBOOK) as package:
        shapes = package.read("xl/drawings/drawing1.xml").decode()
        links = package.read("xl/drawings/_rels/drawing1.xml.rels").decode()
    drawn = re.findall(r'name="(.*?)".*?r:id="(\w+)".*?<a:t>Run (\w+)', shapes)
    targets = dict(re.findall(r'Id="(\w+)".*?Target="#(.*?)"', links))
    assert buttons == [(shape, targets[link], label.lower()) for shape, link, label in drawn]
    assert len(buttons) == 2


def test_the_examples_are_stored_as_lite_s_functions_with_their_answers(built):
    formula = openpyxl.load_workbook(built / WORKBOOK)["Examples"]["A5"].value
    stored = openpyxl.load_workbook(built / WORKBOOK, data_only=True)["Examples"]["A5"].value
    assert (formula.text, round(stored, 4)) == ("=_xldudf_ZEFF(0.99, 5)", 6.4215)


def test_no_file_is_written_if_one_is_in_the_way(tmp_path, capsys):
    (tmp_path / "requirements.txt").write_text("mine")
    assert main(["build-lite", str(tmp_path)]) == 2
    assert "exists" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_archive_works_with_its_requirements_alone_and_no_threads(built, tmp_path):
    with zipfile.ZipFile(built / ARCHIVE) as archive:
        archive.extractall(tmp_path)
    script = f"""
import sys, threading
sys.path += [{str(tmp_path)!r}, {sysconfig.get_path("purelib")!r}]
from xlreserve import functions, simulation
from xlreserve.hosts.lite.cells import answer
simulation._HAS_THREADS, threading.Thread.start = False, None
functions.declarations()
rows = [[100, 180, 200, 205], [110, 190, 215, None], [90, 170, None, None], [95, None, None, None]]
assert answer("RESPCTL", [rows, 0.9, "odp", None, "trials=40000; threads=2"]) > 0
files = {{name: getattr(module, "__file__", None) or "" for name, module in sys.modules.items()}}
print(*(name for name, file in files.items() if file.startswith(sys.path[-1] + "/" + name + "/")))
print(*(name for name, file in files.items() if file == sys.path[-1] + "/" + name + ".py"))
"""
    done = subprocess.run([sys.executable, "-IS", "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    # numpy takes charset_normalizer if it is there.
    assert set(done.stdout.split()) - {"charset_normalizer"} == set(REQUIREMENTS)


def test_raw_values_become_cells():
    expected = functions.ZEFF(0.99, 5)
    formatted = {"type": "FormattedNumber", "basicValue": 0.99, "numberFormat": "0%"}
    null = type("JsNull", (), {})()
    assert answer("ZEFF", [[[formatted]], [[5]], [[""]], null]) == expected
    assert answer("ZEFF", [[[0.99], [0.99]], 5]) == [[expected], [expected]]
    for refused in (True, null, {"type": "Empty", "basicValue": ""}, {"type": "WebImage"}):
        with pytest.raises(InputError, match=r"^z "):
            answer("ZEFFPROB", [refused, 5])
    assert answer("XLRWHY", [[[1, "#NUM!"]]]) == ""
