import json

import numpy as np
import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

from tests.libreoffice import saved_by_libreoffice
from tests.reading.files.workbooks import WRITERS, xlsb, xlsx
from tests.support import cells_of, random_triangle
from xlreserve import XlreserveError, read_triangle
from xlreserve.cli import main
from xlreserve.reading import ReadOptions
from xlreserve.reading.files import large_text, places

VALUES = (random_triangle(1).cumulative * 100).round(1)
ROWS = [
    ["Année", *map(str, range(1, 9))],
    *([2001 + i, *row] for i, row in enumerate(cells_of(VALUES))),
]
DOUBLED = [ROWS[0], *([2001 + i, *row] for i, row in enumerate(cells_of(2 * VALUES)))]


def assert_reads(path, expected=VALUES, **where):
    np.testing.assert_array_equal(read_triangle(path, **where).cumulative, expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
def test_text_files(encoding, separator, decimal, tmp_path):
    lines = (
        separator.join("" if c is None else str(c).replace(".", decimal) for c in row)
        for row in ROWS
    )
    (tmp_path / "t.csv").write_bytes("\r\n".join(lines).encode(encoding))
    assert_reads(tmp_path / "t.csv")


@pytest.mark.parametrize("kind", WRITERS)
def test_each_kind_of_workbook_and_an_error_in_it(kind, tmp_path):
    path, rows = tmp_path / f"t.{kind}", [list(row) for row in ROWS]
    WRITERS[kind](path, rows)
    assert_reads(path)
    rows[3][2] = "#DIV/0!"
    WRITERS[kind](path, rows)
    with pytest.raises(XlreserveError, match="C4"):
        read_triangle(path)


def test_a_formula_with_no_stored_value_is_not_a_blank(tmp_path):
    rows = [list(row) for row in ROWS]
    rows[2][7] = "=G3+10"
    xlsx(tmp_path / "t.xlsx", Paid=rows)
    with pytest.raises(XlreserveError, match=r"H3.*no stored value|no stored value.*H3"):
        read_triangle(tmp_path / "t.xlsx")


def test_losses_are_told_from_the_link_ratios_beneath(tmp_path):
    ratios = [
        [2001 + i, *row] for i, row in enumerate(cells_of(VALUES[:-1, 1:] / VALUES[:-1, :-1]))
    ]
    heading = ["AY", *(f"{j}-{j + 1}" for j in range(1, 8))]
    xlsx(
        tmp_path / "t.xlsx",
        Cover=[["Year-end review"]],
        Paid=[*ROWS, [], ["Link ratios"], heading, *ratios],
    )
    assert_reads(tmp_path / "t.xlsx")


def test_several_triangles_are_listed_and_one_can_be_chosen(tmp_path):
    path = tmp_path / "t.xlsx"
    book = xlsx(path, Motor=ROWS, Marine=DOUBLED)
    book.defined_names["MarinePaid"] = DefinedName("MarinePaid", attr_text="Marine!$A$1:$I$9")
    book["Motor"].add_table(Table(displayName="MotorPaid", ref="A1:I9"))
    book.save(path)
    with pytest.raises(XlreserveError, match=r"Motor.*Marine"):
        read_triangle(path)
    assert_reads(path, range="MotorPaid")
    for where in (
        {"sheet": "Marine"},
        {"range": "MarinePaid"},
        {"sheet": "Marine", "range": "A:I"},
    ):
        assert_reads(path, 2 * VALUES, **where)


@pytest.mark.parametrize("name", ["Losses", "Paid1"])
def test_a_name_or_a_table_in_a_binary_workbook(name, tmp_path):
    xlsb(tmp_path / "t.xlsb", [*ROWS, [None], *DOUBLED])
    assert_reads(tmp_path / "t.xlsb", range=name)


@pytest.mark.parametrize("kind", ["xls", "ods"])
def test_a_name_in_a_workbook_that_libreoffice_saved(kind, tmp_path):
    book = xlsx(tmp_path / "t.xlsx", Paid=[*ROWS, [], *DOUBLED])
    book.defined_names["Losses"] = DefinedName("Losses", attr_text="Paid!$A$11:$I$19")
    book.save(tmp_path / "t.xlsx")
    assert_reads(saved_by_libreoffice(tmp_path / "t.xlsx", kind), 2 * VALUES, range="Losses")


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04broken", bytes(range(256))])
def test_a_damaged_file_gets_a_message(content, tmp_path):
    (tmp_path / "t.xlsx").write_bytes(content)
    with pytest.raises(XlreserveError, match=r"t\.xlsx"):
        read_triangle(tmp_path / "t.xlsx")


def test_a_quotation_that_is_never_closed_is_refused_with_its_line(tmp_path):
    (tmp_path / "t.csv").write_text('AY,1,2,3\n2001,5,7,8\n2002,"6,8,\n2003,4,,\n')
    with pytest.raises(XlreserveError, match="Line 3"):
        read_triangle(tmp_path / "t.csv")


def test_many_triangles_run_alike_on_a_local_cluster_and_a_bad_one_loses_nothing(tmp_path, capsys):
    rows = [["Line", "Origin", "Age", "Paid"]]
    for line, scale in (("Motor", 1), ("Marine", 3), ("Empty", 0)):
        rows += [[line, 2001 + i, j + 1, scale * VALUES[i, j]] for i, j in np.argwhere(VALUES > 0)]
    (tmp_path / "t.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    job = ["run", str(tmp_path / "t.csv"), "--json", "--options", "trials=2000"]
    assert main([*job, "--out", str(tmp_path / "r.xlsx")]) == 1
    printed, errors = capsys.readouterr()
    assert "Failed: " in errors and "Empty" in errors
    assert openpyxl.load_workbook(tmp_path / "r.xlsx").sheetnames[1:3] == ["Motor", "Marine"]
    assert main([*job, "--cluster", "local"]) == 1
    assert json.loads(capsys.readouterr().out) == json.loads(printed)


def payments(separator, day, numeral):
    rng = np.random.default_rng(0)
    dates = np.datetime64("2020-01-01") + np.sort(rng.integers(0, 1461, (2600, 2)))
    lines = [separator.join(["Claim", "Line", "Accident date", "Payment date", "Amount"])]
    for k, (pair, amount) in enumerate(zip(dates.tolist(), rng.gamma(1, 900, 2600), strict=True)):
        fields = [f"C{k}", "AB"[k > 2300], *(f"{date:{day}}" for date in pair), numeral(amount)]
        lines.append(separator.join(fields))
    return ["Payments", "", *lines]


@pytest.mark.parametrize(
    "style",
    [
        (",", "%Y-%m-%d", "{:.2f}".format),
        (";", "%d.%m.%Y", lambda x: f"{x:.2f}".replace(".", ",")),
        (",", "%m/%d/%Y 10:30", '"${:,.2f}"'.format),
        ("\t", "%Y%m%d", "{:.0f}".format),
    ],
)
@pytest.mark.parametrize("fault", ["", "oops", "1{0}234", "\n\nTotal{0}{0}{0}{0}5"])
def test_a_large_file_reads_as_a_small_one_does(style, fault, tmp_path, monkeypatch):
    lines = payments(*style)
    lines[-1] += fault.format(style[0])
    (tmp_path / "t.csv").write_text("\n".join(lines))

    def outcome():
        found = places.Place(tmp_path / "t.csv").triangles(ReadOptions()).losses().each()
        return {
            name: str(getattr(t, "cumulative", t)).replace(" 10:30", "")
            for name, t in found.items()
        }

    small = outcome()
    monkeypatch.setattr(large_text, "_LARGE", 0)
    if not fault:
        monkeypatch.delattr(places, "read_sheets")
    assert outcome() == small
    assert fault or (list(small) == ["A", "B"] and small["A"].startswith("[["))


def test_a_sheet_formatted_far_below_its_cells(tmp_path):
    book = xlsx(tmp_path / "t.xlsx", Paid=ROWS)
    for row in range(10, 3000):
        book["Paid"].cell(row, 2).number_format = "0.0"
    book["Paid"]["A2000"] = "Source: ledger"
    book.save(tmp_path / "t.xlsx")
    assert_reads(tmp_path / "t.xlsx")
    with pytest.raises(XlreserveError, match="A2000"):
        read_triangle(tmp_path / "t.xlsx", range="A20:B2500")
