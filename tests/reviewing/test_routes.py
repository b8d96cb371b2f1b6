"""Python, the command line and a spreadsheet's request make the same review and the same checks."""

import openpyxl
import pytest

import xlreserve
from tests.reviewing.reviews import edited, review, tables, write_csv
from tests.reviewing.stored.desk import OPTIONS, paid, ultimate
from xlreserve.errors import InputError
from xlreserve.reading import ReadOptions
from xlreserve.reading.files.places import Place
from xlreserve.runs import find_run
from xlreserve.runs.request import Request
from xlreserve.sheet.options import parse_options

pytestmark = pytest.mark.filterwarnings("ignore::xlreserve.XlreserveWarning")


def cells(path):
    return Place(path).cells(ReadOptions())


def in_python(table, options):
    return xlreserve.review(table, options=options).board.loc["Total", "Best estimate"]


def on_the_command_line(table, options):
    return review(table, "--options", options)["totals"][0]["best_estimate"]


def from_a_sheet(table, options):
    rows = cells(table)
    referenced = {row[1]: cells(table.parent / row[1]) for row in rows[1:]}
    request = Request({"triangle": rows}, None, parse_options(options), referenced=referenced)
    return find_run("review").build(request).summary["totals"][0]["best_estimate"]


ROUTES = (in_python, on_the_command_line, from_a_sheet)


@pytest.fixture
def two_lines(tmp_path):
    files = [paid(tmp_path, since=year).relative_to(tmp_path).as_posix() for year in (2020, 2021)]
    return write_csv(tmp_path / "lines.csv", [["Line", "Triangle"], *zip("AB", files, strict=True)])


def test_every_route_gives_the_same_total(two_lines):
    assert len({route(two_lines, OPTIONS) for route in ROUTES}) == 1


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("options", "message"),
    [("booked=5000", "booked is for one line"), ("horizon=1", "A review sets horizon")],
)
def test_every_route_makes_the_same_checks(two_lines, route, options, message):
    with pytest.raises(ValueError, match=message):
        route(two_lines, options)


def test_python_and_the_command_line_write_the_same_workbook(two_lines, tmp_path):
    xlreserve.review(two_lines, options=OPTIONS).save(tmp_path / "python.xlsx")
    review(two_lines, "--options", OPTIONS, "--out", tmp_path / "command.xlsx")
    assert tables(tmp_path / "python.xlsx", True) == tables(tmp_path / "command.xlsx", True)


def test_neither_writes_over_a_selection_that_has_no_place(tmp_path):
    review(paid(tmp_path), "--options", OPTIONS, "--out", tmp_path / "first.xlsx")
    path = edited(tmp_path / "first.xlsx", tmp_path / "a.xlsx", {"Fire": {ultimate(2020): 1100}})
    shorter = paid(tmp_path, since=2021)
    with pytest.raises(ValueError, match="have no place"):
        review(shorter, "--selections", path, "--out", path, "--overwrite")
    with pytest.raises(ValueError, match="have no place"):
        xlreserve.review(shorter, path).save(path, overwrite=True)


TABLE = [["Line", "Triangle", "Exposure"], ["Fire", "paid.xlsx", "premium.xlsx"]]


@pytest.mark.parametrize(
    ("lines", "target"),
    [
        ("paid.xlsx", "paid.xlsx"),
        ({"Fire": "paid.xlsx"}, "paid.xlsx"),
        ("lines.csv", "paid.xlsx"),
        ("lines.csv", "premium.xlsx"),
        ({"Fire": "lines.csv"}, "premium.xlsx"),
        (TABLE, "premium.xlsx"),
    ],
)
def test_save_never_replaces_an_input(tmp_path, monkeypatch, lines, target):
    rows = cells(paid(tmp_path))
    for name, columns in (("paid", slice(-1)), ("premium", slice(None, None, len(rows[0]) - 1))):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row[columns])
        book.save(tmp_path / f"{name}.xlsx")
    write_csv(tmp_path / "lines.csv", TABLE)
    monkeypatch.chdir(tmp_path)
    result, before = xlreserve.review(lines, trials=200), (tmp_path / target).read_bytes()
    monkeypatch.chdir(tmp_path.parent)
    with pytest.raises(InputError, match="is an input"):
        result.save(tmp_path / target, overwrite=True)
    assert (tmp_path / target).read_bytes() == before
