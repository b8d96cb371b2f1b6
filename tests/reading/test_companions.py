"""Case reserves stand in for incurred, and any input may be a sheet, a range or a heading."""

import json

import numpy as np
import pytest

from tests.reading.lines.books import YEARS, book, long, same, wide, write_book, write_csv
from xlreserve import fit, read_triangle
from xlreserve.cli import main
from xlreserve.errors import InputError
from xlreserve.functions import RESERVE

MOTOR = book(0)
PAID = wide(None, MOTOR.paid)
EXPECTED = RESERVE(PAID, "mack", None, None, wide(None, MOTOR.incurred))
PREMIUM = [["Year", "Premium"], *zip(YEARS, MOTOR.premium, strict=True)]


@pytest.mark.parametrize(
    ("triangle", "options", "incurred"),
    [
        (PAID, None, wide("Case reserves", MOTOR.case)),
        (PAID, "case_reserves=true", wide(None, MOTOR.case)),
        (PAID, None, wide("Paid + outstanding", MOTOR.incurred)),
        (PAID, None, wide("Case incurred", MOTOR.incurred)),
        (PAID, "case_reserves=false", wide("Outstanding claims", MOTOR.incurred)),
        (long({"Paid": MOTOR.paid, "O/S": MOTOR.case}), None, "O/S"),
        ([*wide("Paid", MOTOR.paid), *wide("Outstanding", MOTOR.case)], None, "Outstanding"),
        (
            wide(None, np.diff(MOTOR.paid, prepend=0)),
            "incremental=true",
            wide("Outstanding", MOTOR.case),
        ),
        (PAID, None, wide("Change in case reserves", np.diff(MOTOR.case, prepend=0))),
    ],
)
def test_a_function_gives_the_same_for_case_reserves(triangle, options, incurred):
    assert RESERVE(triangle, "mack", None, options, incurred) == EXPECTED


@pytest.mark.parametrize(
    ("options", "incurred"),
    [
        (None, wide(None, MOTOR.case)),
        (None, wide("Outstanding claims", MOTOR.incurred)),
        ("case_reserves=true", None),
    ],
)
def test_what_is_unclear_is_refused_with_the_option(options, incurred):
    with pytest.raises(InputError, match="case_reserves"):
        RESERVE(PAID, "mack", None, options, incurred)


def test_a_blank_case_reserve_is_nil_but_a_missing_diagonal_is_refused():
    case = MOTOR.case.copy()
    case[0, 5:] = np.nan
    result = fit(PAID, "mack", incurred=wide("Outstanding", case))
    assert result.triangle.incurred.latest[0] == result.triangle.latest[0]
    older = np.where(np.add.outer(range(7), range(7)) < 6, MOTOR.case, np.nan)
    with pytest.raises(InputError, match="stop short"):
        fit(PAID, "mack", incurred=wide("Outstanding", older))


def test_an_origin_with_only_case_reserves_has_paid_nothing():
    paid = MOTOR.paid.copy()
    paid[-1] = np.nan
    table = RESERVE(wide(None, paid), "mack", None, "on=incurred", wide(None, MOTOR.incurred))
    assert table[-2][:2] == ["2024", 0]


def test_case_reserves_alone_are_no_triangle():
    with pytest.raises(InputError, match="headed as case reserves"):
        RESERVE(wide("Outstanding claims", MOTOR.case), "mack")


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    sheets = {"Losses": wide("Paid", MOTOR.paid), "OS": wide("Case reserves", MOTOR.case)}
    return write_book(tmp_path_factory.mktemp("book") / "book.xlsx", {**sheets, "EP 1": PREMIUM})


@pytest.mark.parametrize("reference", ["OS", "OS!A1:H9", "Case reserves", "{}#OS"])
def test_incurred_is_a_sheet_a_range_or_a_heading(workbook, reference):
    triangle = read_triangle(workbook, incurred=reference.format(workbook))
    assert same(triangle.incurred, MOTOR.incurred)


@pytest.mark.parametrize("reference", ["EP 1", "'EP 1'!B2:B8", "Premium", "{}#Premium", "{}"])
def test_exposure_is_a_sheet_a_range_or_a_heading(workbook, reference, capsys):
    flags = "--model", "capecod", "--exposure", reference.format(workbook), "--json"
    assert main(["run", str(workbook), *flags]) == 0
    expected = fit(PAID, "capecod", MOTOR.premium).best_estimate
    assert json.loads(capsys.readouterr().out)["total"]["reserve"] == pytest.approx(expected)


@pytest.mark.parametrize("reference", ["Matrix", "Correlations", "Matrix!A3:C5"])
def test_any_other_table_is_too(tmp_path, reference, capsys):
    for name, seed in (("a", 0), ("b", 1)):
        write_csv(tmp_path / f"{name}.csv", wide(None, book(seed).paid))
    sheets = {
        "Lines": [["Line", "Triangle", "Model"], ["A", "a.csv", "mack"], ["B", "b.csv", "mack"]],
        "Matrix": [["Correlations"], [], [None, "A", "B"], ["A", 1, 0.3], ["B", 0.3, 1]],
    }
    path = write_book(tmp_path / "book.xlsx", sheets)
    words = ["portfolio", str(path), "--sheet", "Lines", "--options", "trials=2000", "--json"]
    totals = []
    for given in (reference, "0.3"):
        assert main([*words, "--correlation", given]) == 0
        totals.append(json.loads(capsys.readouterr().out)["total"])
    assert totals[0] == totals[1]


@pytest.mark.parametrize("heading", ["Remarks", "Why we chose it", None])
def test_weights_may_have_a_column_of_remarks(heading):
    weights = [["mack", "odp"], [0.4, 0.6]]
    remarked = [[*weights[0], heading], [*weights[1], "as last year"]]
    assert fit(PAID, remarked).best_estimate == fit(PAID, weights).best_estimate
