"""A table of weights through the commands."""

import csv
import json

import pytest

from tests.support import ROOT
from xlreserve.cli import main
from xlreserve.functions import RESERVE
from xlreserve.support.samples import sample_cells

TRIANGLE = str(ROOT / "workbook" / "data" / "taylor_ashe.csv")
TABLE = [
    ["Origin", "Chain ladder", "Calibrated"],
    *([i + 1, 1 - i / 10, i / 10] for i in range(10)),
]


@pytest.fixture
def run(tmp_path, capsys):
    path = tmp_path / "weights.csv"
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(TABLE)

    def command(name, *more, file=TRIANGLE):
        code = main(
            [name, file, "--weights", str(path), "--options", "trials=1000", "--json", *more]
        )
        out, error = capsys.readouterr()
        return json.loads(out) if code == 0 else error

    return command


def test_a_run_gives_the_cells_figures(run):
    total = RESERVE(sample_cells("taylor_ashe"), TABLE, None, "trials=1000")[-1]
    found = run("run")["total"]
    assert [found["reserve"], found["std_error"]] == pytest.approx(total[3:5])


@pytest.mark.parametrize("name", ["path", "backtest"])
def test_the_other_runs_take_them(run, name):
    assert run(name)["model"] == "weighted"


def test_a_model_beside_them_is_refused(run):
    assert "Both weights and the model mack" in run("run", "--model", "mack")


def test_many_triangles_do_not_ignore_them(run, tmp_path):
    rows = [[line, i, j, 10 * j] for line in "AB" for i in (1, 2, 3) for j in range(1, 5 - i)]
    with (tmp_path / "two.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["Line", "Origin", "Age", "Paid"], *rows])
    assert "segment" in run("run", file=str(tmp_path / "two.csv"))


def test_an_empty_file_of_them_is_refused(run, tmp_path):
    (empty := tmp_path / "empty.csv").write_text("")
    assert "weights is empty" in run("run", "--weights", str(empty))
