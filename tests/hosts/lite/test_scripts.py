"""Simulate and Review as Lite scripts, in an ordinary Python."""

import asyncio
from datetime import datetime

import openpyxl
import pytest

from tests.hosts.lite.fake_book import Book
from tests.hosts.lite.ready import contents
from xlreserve.hosts.lite import scripts


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(scripts, "FILES", tmp_path)

    def run(name, book):
        asyncio.run(scripts.run(name, Book(**book)))
        return capsys.readouterr().out

    return run


def test_a_workbook_of_one_s_own_runs_on_its_selection_and_overwrites_nothing(run, built, tmp_path):
    book = contents(built)
    selection = book["names"]["motor_paid"]
    top = int(selection.split("$")[2].rstrip(":"))
    book["sheets"]["Data"] |= {f"A{top + i}": datetime(2010 + i, 12, 31) for i in range(1, 11)}
    (tmp_path / "simulate-1.xlsx").write_text("mine")
    assert "Wrote simulate-2.xlsx" in run("simulate", book | {"names": {}, "selection": selection})
    assert (tmp_path / "simulate-1.xlsx").read_text() == "mine"
    results = openpyxl.load_workbook(tmp_path / "simulate-2.xlsx").worksheets[0]
    assert any("2020" in str(cell.value) for cell in results["A"])


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        ("simulate", {"simulate_triangle": "Paid!A1:K11"}, "'Paid!A1:K11' is not a range"),
        ("simulate", {"simulate_triangle": None}, "Give the range of the loss triangle"),
        ("simulate", {"simulate_model": "mak"}, "Did you mean mack?"),
        ("review", {"review_earlier": "last year.xlsx"}, "Import last year.xlsx first"),
    ],
)
def test_a_bad_setting_is_explained(run, built, tmp_path, name, settings, reason):
    assert reason in run(name, contents(built, **settings)) and not list(tmp_path.iterdir())


def test_an_error_in_a_triangle_is_not_a_blank(run, built):
    book = contents(built, simulate_triangle="Data!A10:K20")
    book["sheets"]["Data"]["C12"] = "#N/A"
    assert "#N/A" in run("simulate", book)
