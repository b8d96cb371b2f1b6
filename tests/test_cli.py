import json
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from tests.support import ROOT
from xlreserve.cli import main
from xlreserve.functions import RESPCTL
from xlreserve.support.samples import sample_cells


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in a folder that holds two triangles; gives its code, output and errors."""
    monkeypatch.chdir(tmp_path)
    for name in ("taylor_ashe", "kreps_homeowners"):
        shutil.copy(ROOT / "workbook" / "data" / f"{name}.csv", tmp_path)
    return lambda *arguments: (main(arguments), *capsys.readouterr())


def test_it_prints_a_table_and_sends_notes_to_standard_error(run):
    code, out, err = run("run", "taylor_ashe.csv", "--model", "mack")
    assert code == 0
    total = next(line for line in out.splitlines() if line.startswith("Total  "))
    assert total.split() == [
        "Total",
        "34,358,090",
        "53,038,946",
        "18,680,856",
        "2,447,095",
        "13.1%",
    ]
    assert "taken as ultimate" in err and "taken as ultimate" not in out


def test_json_is_one_object_with_the_figures_of_the_cells(run):
    _, out, _ = run("run", "taylor_ashe.csv", "--model", "kreps", "--options", "seed=5", "--json")
    result = json.loads(out)
    assert result["seed"] == 5
    assert result["total"]["reserve"] == pytest.approx(sum(o["reserve"] for o in result["origins"]))
    assert result["total"]["std_error"] > 0
    row = next(row for row in result["percentiles"] if row["level"] == 0.9)
    assert row["percentile"] == RESPCTL(sample_cells("taylor_ashe"), 0.9, "kreps", None, "seed=5")


def test_it_reads_a_range_of_a_workbook_and_exposure_beside_it(run):
    book = openpyxl.Workbook()
    book.active.title = "Paid"
    for row in sample_cells("taylor_ashe"):
        book.active.append([*row, None, 6e6])
    book.save("book.xlsx")
    where = ("book.xlsx", "--sheet", "Paid", "--range", "A1:K11", "--exposure", "Paid!M2:M11")
    _, out, _ = run("run", *where, "--model", "mack", "--options", "basis=lossratio", "--json")
    result = json.loads(out)
    assert round(result["total"]["std_error"]) == 2_447_095
    assert 0.85 < result["percentiles"][4]["percentile"] < 0.9


def test_gross_losses_take_the_gross_premium_in_a_file_of_exposure(run, tmp_path):
    paid = "2021,12,50\n2021,24,80\n2021,36,90\n2022,12,55\n2022,24,85\n2023,12,60\n"
    (tmp_path / "paid.csv").write_text(f"Accident year,Age,Gross paid\n{paid}")
    premium = "".join(f"{year},110,70\n" for year in (2021, 2022, 2023))
    (tmp_path / "premium.csv").write_text(f"Year,Gross premium,Net earned premium\n{premium}")
    how = ("--model", "lossratio", "--options", "loss_ratio=1", "--json")
    _, out, _ = run("run", "paid.csv", "--exposure", "premium.csv", *how)
    assert json.loads(out)["origins"][-1]["ultimate"] == pytest.approx(110)


def test_a_portfolio_from_files(run, tmp_path):
    rows = "Line,Triangle,Model\nA,taylor_ashe.csv,mack\nB,kreps_homeowners.csv,kreps\n"
    (tmp_path / "lines.csv").write_text(rows)
    (tmp_path / "rho.csv").write_text("1,0.3\n0.3,1\n")
    code, out, _ = run(
        "portfolio", "lines.csv", "--correlation", "rho.csv", "--json", "--out", "p.xlsx"
    )
    assert code == 0
    assert round(json.loads(out)["lines"][0]["reserve"]) == 18_680_856
    assert openpyxl.load_workbook("p.xlsx").sheetnames == ["Portfolio", "Notes"]


def test_output_replaces_a_file_only_when_asked_and_never_the_input(run, tmp_path):
    job = ("run", "taylor_ashe.csv", "--model", "mack", "--out")
    (tmp_path / "old.xlsx").write_text("keep me")
    code, _, err = run(*job, "old.xlsx")
    assert (code, (tmp_path / "old.xlsx").read_text()) == (2, "keep me")
    assert "--overwrite" in err
    assert run(*job, "old.xlsx", "--overwrite")[0] == 0
    before = (tmp_path / "old.xlsx").read_bytes()
    (tmp_path / "link.xlsx").hardlink_to("old.xlsx")
    code, _, err = run("run", "old.xlsx", "--out", "link.xlsx", "--overwrite")
    assert (code, (tmp_path / "old.xlsx").read_bytes()) == (2, before)
    assert "is an input" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv"),
        (["taylor_ashe.csv", "--model", "mac"], "Did you mean mack"),
        (["taylor_ashe.csv", "--options", "trails=100"], "Did you mean trials"),
        (["taylor_ashe.csv", "--out", "nowhere/x.xlsx"], "does not exist"),
        (["taylor_ashe.csv", "--out", "x.csv"], "must end in .xlsx"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, arguments, message):
    code, out, err = run("run", *arguments)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_a_name_too_long_for_the_disk_is_bad_input(run):
    code, _, err = run("run", "taylor_ashe.csv", "--model", "mack", "--out", "x" * 300 + ".xlsx")
    assert code == 2 and "Cannot write" in err


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_standard_output_gets_one_message():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "xlreserve", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1


def test_an_interrupted_save_leaves_no_files(run, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("xlsxwriter.packager.Packager._write_styles_file", interrupt)
    before = set(tmp_path.iterdir())
    assert run("run", "taylor_ashe.csv", "--model", "mack", "--out", "r.xlsx")[0] == 130
    assert set(tmp_path.iterdir()) == before


def test_every_kind_of_table_may_have_titles_an_encoding_and_spare_columns(run, tmp_path):
    (tmp_path / "plain.csv").write_text("Line,Count,Mean,CV\nA,10,1000,1.5\nB,5,2500,2\n")
    rows = "Допущения\nAs at;2024\n\n;Line;Count;Mean;CV;Remarks\n;Авто;10;1.000;1,5;a, b\n"
    (tmp_path / "kept.csv").write_bytes(f"{rows};B;5;2.500;2\n\nSource: pricing".encode("cp1251"))
    plain = json.loads(run("aggregate", "plain.csv", "--json")[1])
    _, out, err = run("aggregate", "kept.csv", "--json", "--options", "encoding=cp1251")
    assert json.loads(out)["total"] == plain["total"]
    assert json.loads(out)["lines"][0]["line"] == "Авто" and "'Remarks'" in err


@pytest.mark.parametrize("heading", ["Limt", "Policy limit"])
def test_a_column_that_may_be_meant_as_an_input_is_not_left_out(run, tmp_path, heading):
    (tmp_path / "t.csv").write_text(f"Count,Mean,CV,{heading}\n10,1000,1.5,5000\n")
    code, _, err = run("aggregate", "t.csv")
    assert code == 2 and f"cannot have a column '{heading}'" in err and "limit" in err


def test_a_further_triangle_is_read_from_its_own_file():
    data = ROOT / "workbook" / "data"
    counts = ["--counts", str(data / "hayne_counts.csv")]
    assert main(["hayne", str(data / "hayne_claims.csv"), *counts]) == 0
