import zipfile

import openpyxl
import pytest
from openpyxl.workbook.defined_name import DefinedName

from xlreserve.cli import main
from xlreserve.hosts.calc.convert import CALC_PREFIX, renamed
from xlreserve.hosts.excel.example.link import link_to_addin


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1+zeff(ZEFFPROB(1,5),5)", "1+<ZEFF(<ZEFFPROB(1,5),5)"),
        ("[1]!ZEFF(1)+[2]!ZEFF(1)+_xludf.ZEFF(1)", "<ZEFF(1)+[2]!ZEFF(1)+<ZEFF(1)"),
        ("_xldudf_ZEFF(1)+_xldudf_OTHER(1)", "<ZEFF(1)+_xldudf_OTHER(1)"),
        (f"{CALC_PREFIX}ZEFF(1)", "<ZEFF(1)"),
        ('"say ""ZEFF(1)"""&ZEFF(1)', '"say ""ZEFF(1)"""&<ZEFF(1)'),
        ("'ZEFF(1)'!A1+T[ZEFF(1)]+T[[#All],[it''s]]+ZEFF(1)", None),
        ("MYZEFF(1)+other.ZEFF(1)+book!ZEFF(1)+ZEFF+ZEFF(1)", None),
    ],
)
def test_only_calls_of_our_functions_are_renamed(formula, expected):
    expected = expected or formula.removesuffix("ZEFF(1)") + "<ZEFF(1)"
    assert renamed(formula, "<", {"ZEFF", "ZEFFPROB"}, {"1"}) == expected


@pytest.fixture
def book(tmp_path):
    made = openpyxl.Workbook()
    made.active.append(['=IF(A2<1,ZEFF(A2,5)&" <é> ZEFF(","")', "ZEFF(1)", "=SUM(A2)"])
    made.defined_names["z"] = DefinedName("z", attr_text="ZEFF(0.9,5)")
    made.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def convert(source, target, host, *flags):
    return main(["convert", str(source), str(target), "--to", host, *flags])


def parts(path):
    with zipfile.ZipFile(path) as package:
        return {name: package.read(name) for name in package.namelist()}


def test_there_and_back_changes_nothing(book):
    there, back = book.with_name("there.xlsx"), book.with_name("back.xlsx")
    assert convert(book, there, "calc") == convert(there, back, "excel") == 0
    opened = openpyxl.load_workbook(there)
    assert opened.active["A1"].value == f'=IF(A2<1,{CALC_PREFIX}ZEFF(A2,5)&" <é> ZEFF(","")'
    assert opened.active["B1"].value == "ZEFF(1)"
    assert opened.defined_names["z"].value == f"{CALC_PREFIX}ZEFF(0.9,5)"
    assert parts(back) == parts(book)


def test_a_link_to_the_add_in_is_recognised(book):
    made = openpyxl.load_workbook(book)
    made.active["A1"] = "=[1]!ZEFF(0.9,5)"
    made.save(book)
    link_to_addin(book, ["ZEFF"])
    assert convert(book, book.with_name("out.xlsx"), "calc") == 0
    formula = openpyxl.load_workbook(book.with_name("out.xlsx")).active["A1"].value
    assert formula == f"={CALC_PREFIX}ZEFF(0.9,5)"


@pytest.mark.parametrize(
    ("source", "target", "flags", "message"),
    [
        ("book.xlsx", "book.xlsx", ["--overwrite"], "is an input"),
        ("book.xlsx", "text.xlsx", [], "exists"),
        ("book.xlsx", "out.ods", [], "must end in .xlsx"),
        ("text.xlsx", "out.xlsx", [], "is not an .xlsx"),
        ("absent.xlsx", "out.xlsx", [], "Cannot read"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(book, capsys, source, target, flags, message):
    book.with_name("text.xlsx").write_text("mine")
    before = {path: path.read_bytes() for path in book.parent.iterdir()}
    assert convert(book.with_name(source), book.with_name(target), "calc", *flags) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in book.parent.iterdir()} == before
