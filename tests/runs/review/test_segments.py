"""A file of many triangles is reviewed as the table of lines that names each would be."""

import openpyxl
import pytest

from tests.runs.review.reviews import DATA, review, write_csv
from xlreserve.cli import main
from xlreserve.reviewing.lines.names import name_and_basis
from xlreserve.runs import find_run
from xlreserve.runs.request import Request
from xlreserve.support.samples import sample_cells

QUICK = ("--model", "mack", "--options", "trials=1000")
HEADINGS = ["Line", "Accident year", "Age", "Paid", "Incurred", "Premium"]


def listed(name, *books, share=1.0):
    """The rows of a long table, for the sum of these books."""
    paid, incurred = (
        [sample_cells(f"book_{book}_{measure}") for book in books]
        for measure in ("paid", "incurred")
    )

    def added(triangles, i, j):
        return share * sum(each[i][j] for each in triangles)

    return [
        [name, 2015 + i, 12 * j, added(paid, i, j), added(incurred, i, j), added(paid, i, 11)]
        for i in range(1, 11)
        for j in range(1, 12 - i)
    ]


BOTH = [HEADINGS, *listed("Motor", "motor"), *listed("Liability", "liability")]


def estimates(found):
    return {(x["line"], x["basis"]): pytest.approx(x["best_estimate"]) for x in found["lines"]}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    rows = [
        [name, *(DATA / f"book_{name.lower()}_{measure}.csv" for measure in ("paid", "incurred"))]
        for name in ("Motor", "Liability")
    ]
    path = tmp_path_factory.mktemp("segments") / "lines.csv"
    found = review(write_csv(path, [["Line", "Triangle", "Incurred"], *rows]), *QUICK)
    return {(x["line"], None): x["best_estimate"] for x in found["lines"]}


@pytest.mark.parametrize("more", [(), ("--incurred", "Incurred")])
@pytest.mark.parametrize("place", [("{0}", "{1} losses"), ("{0} {1}", ""), ("{1}", "{0}")])
def test_a_workbook_is_paired_by_its_sheets_and_titles(tmp_path, expected, place, more):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for measure, names in (("Paid", ("Motor", "Liability")), ("Incurred", ("Liability", "Motor"))):
        for name in names:
            tab, title = (text.format(name, measure) for text in place)
            sheet = book[tab] if tab in book else book.create_sheet(tab)
            for row in [[title or None], *sample_cells(f"book_{name}_{measure}".lower()), []]:
                sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert estimates(review(tmp_path / "book.xlsx", *more, *QUICK)) == expected


def test_a_long_table_is_reviewed_from_a_file_or_a_range(tmp_path, expected):
    assert estimates(review(write_csv(tmp_path / "long.csv", BOTH), *QUICK)) == expected
    request = Request({"triangle": BOTH}, "mack", {"trials": 1000, "incremental": "false"})
    assert estimates(find_run("review").build(request).summary) == expected


def test_a_table_of_lines_can_pick_its_segments(tmp_path, expected, capsys):
    write_csv(tmp_path / "long.csv", BOTH)
    rows = [["Line", "Triangle", "Options"], ["Motor", "long.csv", "segment=motor"]]
    table = write_csv(tmp_path / "lines.csv", [*rows, ["Liability", "long.csv", "segment=liab"]])
    assert estimates(review(table, *QUICK)) == expected
    assert main(["review", str(write_csv(table, [*rows, ["Rest", "long.csv", None]]))]) == 2
    assert "Rest: it holds Motor, Liability" in capsys.readouterr().err


def test_nothing_is_counted_twice(tmp_path, expected):
    others = [
        *listed("Company", "motor", "liability"),
        *listed("Motor ceded", "motor", share=0.2),
        *listed("Marine", "motor", share=0),
    ]
    found = review(write_csv(tmp_path / "long.csv", BOTH + others), *QUICK)
    assert estimates(found) == expected
    left_out = [note.partition(" is left out")[0] for note in found["notes"] if "left out" in note]
    assert sorted(left_out) == ["Company", "Marine", "Motor ceded"]


def test_gross_and_net_are_known_by_their_keys(tmp_path, expected):
    rows = [HEADINGS, *listed("Motor gross", "motor"), *listed("Net Motor", "motor", share=1.5)]
    found, gross = review(write_csv(tmp_path / "long.csv", rows), *QUICK), expected["Motor", None]
    assert estimates(found) == {("Motor", "gross"): gross, ("Motor", "net"): 1.5 * gross}
    assert "Net is above gross for Motor" in found["notes"][0]


@pytest.mark.parametrize(
    ("title", "parts"),
    [
        ("Motor (net)", ("Motor", "net")),
        ("UK Gross Motor", ("UK Motor", "gross")),
        ("Motor, net of reinsurance", ("Motor", "net")),
        ("Internet and network", ("Internet and network", None)),
    ],
)
def test_a_basis_in_a_name(title, parts):
    assert name_and_basis(title) == parts
