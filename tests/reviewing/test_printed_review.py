"""What a review prints, and its exit code."""

import pandas as pd
import pytest

import xlreserve
from tests.reviewing.reviews import DATA, review, write_csv
from xlreserve.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.XlreserveWarning")
QUICK = ("--model", "mack", "--options", "trials=1000")


def long_table(scale=1.0):
    wide = pd.read_csv(DATA / "book_motor_paid.csv", index_col=0).iloc[:, :10] * scale
    cells = wide.stack().dropna().items()
    return [[origin, age, paid] for (origin, age), paid in cells]


def test_sentences_give_amounts_in_full(tmp_path):
    file = write_csv(tmp_path / "a.csv", [["Origin", "Age", "Paid"], *long_table(1e4)])
    printed = review(file, *QUICK)
    best = printed["totals"][0]["best_estimate"]
    assert best > 1e7 and f"{best:,.0f}" in printed["findings"][0]
    assert f"is {best:,.0f}" in repr(xlreserve.review(file, model="mack", trials=1000))


def test_a_line_that_cannot_be_read_fails_but_a_copy_does_not(tmp_path, capsys):
    rows = [[line, *row] for line in ("Motor", "Fire") for row in long_table()]
    file = write_csv(tmp_path / "a.csv", [["Line", "Origin", "Age", "Paid"], *rows])
    assert main(["review", str(file), *QUICK]) == 0
    rows[-20][-1] = "#REF!"
    write_csv(file, [["Line", "Origin", "Age", "Paid"], *rows])
    assert main(["review", str(file), *QUICK]) == 1
    assert "Failed: " in capsys.readouterr().err


def test_the_review_says_how_its_curve_was_read(tmp_path):
    curve = write_csv(tmp_path / "c.csv", [["Months", "Rate (%)"], [12, "0.05%"], [24, "0.08%"]])
    notes = review(DATA / "book_motor_paid.csv", "--curve", curve, *QUICK)["notes"]
    assert any("0.05% at the first term and 0.08% at the last" in note for note in notes)
