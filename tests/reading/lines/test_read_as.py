"""Inspect says how each block was read, and a review follows the user's correction."""

from pathlib import Path

import numpy as np
import pytest

from tests.reading.lines.books import PAST, book, joined, long, read_csv, same, write_csv
from xlreserve.cli import main
from xlreserve.errors import InputError, XlreserveError
from xlreserve.reading.lines.from_python import lines_from

MOTOR = book(0)
SAMPLES = sorted(
    path
    for folder in ("exports", "field", "meanings")
    for path in (Path(__file__).parents[1] / folder).iterdir()
    if path.suffix == ".xlsx" or (path.suffix == ".csv" and b",Triangle" not in path.read_bytes())
)


def inspected(source, folder, *flags):
    table = folder / "lines.csv"
    table.unlink(missing_ok=True)
    assert main(["inspect", str(source), "--out", str(table), *flags]) == 0
    return table


def corrected(rows, folder, old, new, *flags):
    """The line that a review reads once `old` has been replaced under Read as."""
    table = inspected(write_csv(folder / "data.csv", rows), folder, *flags)
    headings, row, *_ = read_csv(table)
    assert headings[-1] == "Read as" and old in row[-1]
    row[-1], row[headings.index("Use")] = row[-1].replace(old, new, 1), "yes"
    return lines_from(write_csv(table, [headings, row]), {}).lines[0].triangle


def test_increments_can_be_stated_for_each_block(tmp_path):
    rows = long({"Paid": MOTOR.paid, "Incurred": MOTOR.incurred})
    found = corrected(rows, tmp_path, "incurred: cumulative", "incurred: incremental")
    assert same(found, MOTOR.paid) and same(found.incurred, MOTOR.incurred.cumsum(axis=1))


def test_increments_can_be_denied(tmp_path):
    rows = long({"Incremental paid": MOTOR.paid})
    assert same(corrected(rows, tmp_path, "incremental", "cumulative"), MOTOR.paid)


def test_an_unreadable_line_is_cured_by_one_word(tmp_path):
    rows = long({"Paid": np.diff(MOTOR.paid, axis=1, prepend=0)})
    assert same(corrected(rows, tmp_path, "", "incremental"), MOTOR.paid)


def test_ratios_can_be_stated_and_denied(tmp_path):
    premium = np.broadcast_to(MOTOR.premium[:, None], PAST.shape)
    ratios = MOTOR.paid / premium
    rows = long({"Paid": ratios, "Premium": premium})
    assert same(corrected(rows, tmp_path, "ratios", "money"), ratios)
    rows = long({"Paid": 100 * ratios, "Premium": premium})
    assert same(corrected(rows, tmp_path, "money", "ratios"), MOTOR.paid)


def test_dates_can_be_stated_and_denied(tmp_path):
    def numbered(cells):
        rows = [[i + 1, i + j + 1, MOTOR.paid[i, j]] for i, j in np.argwhere(cells).tolist()]
        return [["Origin", "Development", "Paid"], *rows]

    two = PAST & (np.arange(7) < 2)[:, None]
    assert same(corrected(numbered(two), tmp_path, "ages", "dates"), MOTOR.paid[:2])
    flags = "--options", "blanks=missing"
    found = corrected(numbered(PAST), tmp_path, "dates", "ages", *flags)
    assert found.cumulative[1, 1] == MOTOR.paid[1, 0]


def test_bulk_can_be_stated_and_denied(tmp_path):
    bulk = (0.45 * MOTOR.case).round()
    rows = long({"Paid": MOTOR.paid, "Incurred": MOTOR.incurred + bulk, "Bulk": bulk})
    assert same(corrected(rows, tmp_path, "less bulk", "with bulk").incurred, MOTOR.incurred + bulk)
    rows = long({"Paid": MOTOR.paid, "Incurred": MOTOR.incurred, "Bulk": bulk})
    assert same(corrected(rows, tmp_path, "with bulk", "less bulk").incurred, MOTOR.incurred - bulk)


@pytest.mark.parametrize(
    ("new", "says"),
    [("dates", "cannot be read as dates"), ("agse", "agse"), ("ages, dates", "Keep one")],
)
def test_a_word_that_cannot_be_followed_is_an_error(new, says, tmp_path):
    with pytest.raises(InputError, match=says):
        corrected(long({"Paid": MOTOR.paid}), tmp_path, "ages", new)


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_an_unedited_table_gives_the_lines_of_its_file(path, tmp_path):
    table = tmp_path / "lines.csv"
    main(["inspect", str(path), "--out", str(table)])
    try:
        direct = lines_from(path, {}).lines
    except XlreserveError:
        uses = {row[1] for row in read_csv(table)} if table.exists() else set()
        assert "?" in uses or "yes" not in uses
        return
    for ours, theirs in zip(lines_from(table, {}).lines, direct, strict=True):
        assert same(ours.triangle, theirs.triangle.cumulative)
        incurred = theirs.triangle.incurred
        assert (
            same(ours.triangle.incurred, incurred.cumulative)
            if incurred
            else not ours.triangle.incurred
        )


def corner(origins, ages):
    rows = long({"Paid": MOTOR.paid}, Line="Thin")
    return [rows[0], *(x for x in rows[1:] if x[0] > 2024 - origins and x[1] <= 12 * ages)]


THIN = {
    "one cell": corner(1, 1),
    "two origins": corner(2, 2),
    "three origins": corner(3, 3),
    "one age": corner(7, 1),
    "nothing paid": long({"Paid": 0 * MOTOR.paid}, Line="Thin"),
    "negative": long({"Paid": -MOTOR.paid}, Line="Thin"),
    "one payment": long({"Paid": np.where(np.arange(7)[:, None] == 6, MOTOR.paid, 0)}, Line="Thin"),
    "under two years": [
        ["Accident year", "Age", "Paid", "Line"],
        *([2023, age, 10 * age, "Thin"] for age in (12, 15)),
        [2024, 3, 20, "Thin"],
    ],
    "one origin": long({"Paid": MOTOR.paid}, Line="Thin")[:8],
}


@pytest.mark.parametrize(
    ("name", "is_alone"),
    [*((name, True) for name in THIN), ("one age", False), ("two origins", False)],
)
def test_a_review_accepts_the_lines_that_inspect_offers(name, is_alone, tmp_path, capsys):
    rows = THIN[name] if is_alone else joined(THIN[name], long({"Paid": book(1).paid}, Line="Fire"))
    table = inspected(write_csv(tmp_path / "data.csv", rows), tmp_path)
    uses = [row[1] for row in read_csv(table)]
    flags = "--options", "trials=1000", "--out", str(tmp_path / "review.xlsx")
    code = main(["review", str(table), *flags])
    assert (code == 0) == ("yes" in uses and "?" not in uses), capsys.readouterr().err
