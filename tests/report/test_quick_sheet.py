"""The quick worksheet must make the file that xlsxwriter's own makes."""

import datetime
import re
from zipfile import ZipFile

import xlsxwriter

from tests.reviewing.reviews import DATA, review
from xlreserve.report import quick_sheet
from xlreserve.report.quick_sheet import QuickSheet, add_sheet, write_formulas


def parts(path):
    """Every part, without the time of writing and the rows' hints of their width."""
    with ZipFile(path) as archive:
        names = sorted(set(archive.namelist()) - {"docProps/core.xml"})
        return {
            name: re.sub(r' spans="\d+:\d+"', "", archive.read(name).decode()) for name in names
        }


def both_ways(write, folder, monkeypatch):
    write(folder / "quick.xlsx")
    monkeypatch.setattr(quick_sheet, "IS_USABLE", False)
    write(folder / "plain.xlsx")
    return parts(folder / "quick.xlsx"), parts(folder / "plain.xlsx")


def test_it_is_used_with_the_installed_xlsxwriter(tmp_path):
    """If this fails on a new version, widen IS_USABLE and see that the other tests pass."""
    with xlsxwriter.Workbook(tmp_path / "empty.xlsx") as book:
        assert isinstance(add_sheet(book, "Sheet"), QuickSheet)


def test_every_kind_of_cell_is_written_as_xlsxwriter_writes_it(tmp_path, monkeypatch):
    def write(path):
        with xlsxwriter.Workbook(path) as book:
            sheet, bold = add_sheet(book, "Sheet"), book.add_format({"bold": True})
            sheet.set_column(2, 2, 20, book.add_format({"italic": True}))
            sheet.set_row(12, 30)
            sheet.write_comment(14, 1, "On an empty row")
            values = [1 / 3, -1e-300, 1e22, 7, True, "n/a", "<&>", "", "#N/A"]
            for row, style in ((2, bold), (3, None)):
                formula = "IF(A1<>\"<&>\",'R&D'!A1,1>2)"
                write_formulas(sheet, [(row, j, formula, x) for j, x in enumerate(values)], style)
                sheet.write_row(row + 2, 1, [*values, None, datetime.date(2024, 12, 31)], style)
            write_formulas(sheet, [(0, 800, "1+1", 2.0), (99, 0, "2+2", 4.0)], bold)
            sheet.write_array_formula(8, 1, 8, 1, "{=SUM(A1:A2*2)}", bold, 3.5)
            sheet.merge_range(9, 1, 9, 4, "Merged", bold)
            sheet.write_number(9, 0, 0.1 + 0.2)

    quick, plain = both_ways(write, tmp_path, monkeypatch)
    assert quick == plain


def test_a_review_is_written_as_xlsxwriter_writes_it(tmp_path, monkeypatch):
    def write(path):
        review(DATA / "book_lines.csv", "--options", "discount=3%; trials=2000", "--out", path)

    quick, plain = both_ways(write, tmp_path, monkeypatch)
    assert any("chart" in name for name in quick)
    assert quick == plain
