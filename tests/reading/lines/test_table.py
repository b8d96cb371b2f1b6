"""The table that inspect writes gives the lines that the file gives, and the user's edits hold."""

import json

import numpy as np
import pytest

from tests.reading.lines.books import (
    YEARS,
    book,
    joined,
    long,
    read_csv,
    same,
    wide,
    write_book,
    write_csv,
)
from xlreserve.cli import main
from xlreserve.errors import InputError
from xlreserve.reading.files.opening import read_sheets
from xlreserve.reading.lines.from_python import lines_from
from xlreserve.runs import find_run
from xlreserve.runs.from_files import references_in
from xlreserve.runs.request import Request
from xlreserve.runs.review_lines import LINES, given_lines

MOTOR, FIRE = book(0), book(1)
BOOKS = {"007": MOTOR, "=Fire's #1": FIRE, "Group": MOTOR + FIRE}


def columns(each):
    counts = {"Reported count": each.reported, "Closed count": each.closed}
    return {"Paid": each.paid, "Outstanding": each.case, **counts}


LONG = joined(
    *(long(columns(x), Line=name, Currency="EUR", Rate=1.08) for name, x in BOOKS.items())
)
SHEETS = {
    name.strip("="): [row for block in columns(each).items() for row in wide(*block)]
    for name, each in BOOKS.items()
}
SHEETS["Premium"] = [
    ["Year", *SHEETS],
    *zip(YEARS, *(each.premium for each in BOOKS.values()), strict=True),
]
STACKED = [
    row
    for name, each in (("Motor", MOTOR), ("Fire", FIRE))
    for row in (*wide(f"{name} paid", each.paid), *wide(f"{name} incurred", each.incurred))
]
FILES = {
    "long.csv": LONG,
    "stacked.csv": STACKED,
    "long.xlsx": {"Notes": [["From the claims system"]], "My data": LONG},
    "sheets.xlsx": SHEETS,
}


def written(folder, name):
    return (write_csv if name.endswith("csv") else write_book)(folder / name, FILES[name])


def figures(given):
    def cells(triangle):
        return triangle and np.nan_to_num(triangle.cumulative).tolist()

    return [
        (
            *(x.title, x.currency, x.rate, str(x.triangle.exposure)),
            *map(cells, (x.triangle, x.triangle.incurred, x.reported_claims, x.closed_claims)),
        )
        for x in given.lines
    ]


@pytest.mark.parametrize("out", ["lines.csv", "lines.xlsx"])
@pytest.mark.parametrize("name", FILES)
def test_the_table_gives_what_the_file_gives(tmp_path, name, out):
    source, table = written(tmp_path, name), tmp_path / "close" / out
    table.parent.mkdir()
    assert main(["inspect", str(source), "--out", str(table)]) == 0
    direct = lines_from(source, {})
    assert [
        same(x.triangle.incurred, y.incurred)
        for x, y in zip(direct.lines, (MOTOR, FIRE), strict=True)
    ] == [True] * 2
    assert figures(lines_from(table, {})) == figures(direct)


@pytest.mark.parametrize("rows", [LONG, STACKED])
def test_the_button_s_table_names_ranges_that_review_reads(tmp_path, rows):
    path = write_book(tmp_path / "book.xlsx", {"My data": rows})
    selected = Request({"triangle": read_sheets(path, None, None)[0][0]})
    table = find_run("inspect").build(selected).sheets[0].blocks[0].to_cells()
    ranges = {text: read_sheets(path, None, text)[0][0] for text in references_in(LINES, table)}
    through_table = given_lines(Request({"triangle": table}, referenced=ranges))
    assert figures(through_table) == figures(given_lines(selected))


def test_the_totals_tie_to_the_source(tmp_path, capsys):
    assert main(["inspect", str(written(tmp_path, "sheets.xlsx")), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    group = (MOTOR + FIRE).paid[np.arange(7), np.arange(7)[::-1]].sum()
    assert found["totals"][-1]["paid"] == group
    left_out = next(block for block in found["blocks"] if block["role"] == "left out")
    assert (left_out["line"], left_out["latest_total"]) == ("Group", group)


def test_a_doubt_must_be_settled_and_then_the_user_has_the_last_word(tmp_path):
    sheets = {"Motor": wide("Paid", MOTOR.paid), "Fire": wide(None, FIRE.paid)}
    source = write_book(tmp_path / "book.xlsx", {**sheets, "Copy": sheets["Motor"]})
    table = tmp_path / "lines.csv"
    assert main(["inspect", str(source), "--out", str(table)]) == 0
    with pytest.raises(InputError, match=r"Use is \? for Fire"):
        lines_from(table, {})
    head, *rows = read_csv(table)
    given = lines_from(write_csv(table, [head, *([x[0], "yes", *x[2:]] for x in rows)]), {})
    assert sorted(line.name for line in given.lines) == ["Copy", "Fire", "Motor"]
    assert "though it is a copy of Motor" in given.notes[0]


def test_options_for_reading_go_into_the_table(tmp_path):
    columns = {"Paid": np.diff(MOTOR.paid, prepend=0), "Case reserve": MOTOR.case}
    source, table = write_csv(tmp_path / "motor.csv", long(columns)), tmp_path / "lines.csv"
    assert main(["inspect", str(source), "--options", "incremental=true", "--out", str(table)]) == 0
    (line,) = lines_from(table, {}).lines
    assert same(line.triangle.incurred, MOTOR.incurred) and not line.options


def test_a_table_typed_by_hand(tmp_path):
    write_csv(tmp_path / "long.csv", LONG)
    write_csv(tmp_path / "paid.csv", wide(None, FIRE.paid))
    write_csv(tmp_path / "second.csv", wide(None, FIRE.case))
    rows = [
        ["Line", "Triangle", "Case", "Booked", "Currency", "Rate", "Options", "Use"],
        ["007", "long.csv", "Outstanding", 500, None, None, "segment=007; window=4", None],
        ["Fire", "paid.csv", "second.csv", 700, "chf", "1.1", None, "Yes"],
        ["Old", "gone.csv", None, None, None, None, None, "no"],
        ["Total", None, None, 1200, None, None, None, None],
    ]
    motor, fire = lines_from(write_csv(tmp_path / "lines.csv", rows), {}).lines
    assert (motor.name, motor.currency, motor.options) == (
        "007",
        "EUR",
        {"window": "4", "booked": 500},
    )
    assert (fire.currency, fire.rate) == ("CHF", 1.1)
    assert same(motor.triangle.incurred, MOTOR.incurred) and same(
        fire.triangle.incurred, FIRE.incurred
    )


@pytest.mark.parametrize(
    ("cells", "says"),
    [
        ({"Triangle": "long.csv"}, "Motor: it holds 007"),
        ({"Triangle": "long.csv#Cargo, Paid"}, "is called 'Cargo, Paid'"),
        ({"Triangle": "gone.csv"}, "Cannot read"),
        ({"Triangle": "long.csv#007, Paid", "Use": "maybe"}, "Type yes or no"),
        ({"Triangle": "long.csv#007, Paid", "Use": "no"}, "no on every row"),
        ({"Triangle": "long.csv#007, Paid", "Rate": -1}, "Rate"),
        ({"Triangle": "long.csv", "Incurred": "Paid", "Case": "Outstanding"}, "one of the two"),
    ],
)
def test_a_fault_in_the_table_is_named(tmp_path, cells, says):
    write_csv(tmp_path / "long.csv", LONG)
    table = write_csv(tmp_path / "lines.csv", [["Line", *cells], ["Motor", *cells.values()]])
    with pytest.raises(ValueError, match=says):
        lines_from(table, {})


def test_an_address_that_has_not_grown_is_warned_of(tmp_path):
    table = [["Line", "Triangle"], ["Motor", "Data!A2:G8"]]
    path = write_book(tmp_path / "book.xlsx", {"Data": wide("Paid", MOTOR.paid), "Lines": table})
    (line,) = lines_from(path, {}).lines
    assert line.triangle.shape == (6, 6)
    assert "A2:G8 leaves out part of the triangle in Data!A2:H9." in line.triangle.notes


def test_inspect_never_writes_over_its_input(tmp_path, capsys):
    source = written(tmp_path, "long.csv")
    assert main(["inspect", str(source), "--out", str(source), "--overwrite"]) == 2
    assert "is an input" in capsys.readouterr().err
