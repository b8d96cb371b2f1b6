"""Sheets as they come out on paper."""

import re
import shutil
import subprocess

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.libreoffice import lacking, saved_by_libreoffice
from xlreserve.report.exhibits import Report, Sheet
from xlreserve.report.pages import ROW, Page, Piece, paginate
from xlreserve.report.workbook import write_workbook
from xlreserve.runs import find_run
from xlreserve.runs.request import Request
from xlreserve.sheet.formats import table_formats, table_texts
from xlreserve.sheet.tables import Kind, Table
from xlreserve.support.samples import sample_cells

PAGE = Page(750, 50 * ROW, 50 * ROW)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.lists(st.one_of(st.none(), st.integers(1, 120)), max_size=10))
def test_no_page_overflows_and_tables_keep_their_order(sizes):
    pieces = [Piece(i, [ROW] * (n or 13), 0 if n else 9) for i, n in enumerate(sizes)]
    placed, used = paginate(pieces, PAGE, 4 * ROW), 4 * ROW
    for piece in placed:
        for row, height in enumerate(piece.heights):
            used = height + (0 if row in piece.breaks else used)
            assert used <= PAGE.height
        used += ROW
    assert sorted(piece.content for piece in placed) == list(range(len(sizes)))
    tables = [piece.content for piece in placed if sizes[piece.content]]
    assert tables == sorted(tables)


def test_a_chart_fills_the_gap_before_a_table_that_needs_a_page():
    pieces = [Piece("table", [ROW] * 45), Piece("chart", [ROW] * 13, 9), Piece("end", [ROW])]
    chart, table, _ = paginate(pieces, PAGE, 30 * ROW)
    assert (chart.content, len(chart.heights), table.breaks) == ("chart", 20, [0])


def test_a_cv_on_next_to_nothing_is_not_spelt_out():
    table = Table("Reserves", {"CV": Kind.PERCENT}, [[97.34], [0.25]])
    assert table_texts(table) == [[">200%"], ["25.0%"]]
    assert table_formats(table)[0][0].excel == '[>2]">200%";0.0%'


def test_tables_of_any_width_print_at_nine_points_or_more_with_every_figure(tmp_path):
    if not shutil.which("pdftohtml"):
        lacking("Poppler is not installed")
    request = Request({"triangle": sample_cells("taylor_ashe")}, "mack")
    sheets = [*find_run("simulate").build(request).sheets]
    for count in (9, 12, 40):
        columns = dict.fromkeys((f"Origin {n}" for n in range(count)), Kind.AMOUNT)
        table = Table("Wide", columns, [[-12_345_678.0] * count] * 2)
        sheets.append(Sheet(f"{count} wide", "Title", "Basis", [table]))
    write_workbook(Report(sheets), tmp_path / "r.xlsx")
    command = ["pdftohtml", "-xml", "-i", "-stdout", "-zoom", "3"]
    pdf = saved_by_libreoffice(tmp_path / "r.xlsx", "pdf")
    text = subprocess.run([*command, pdf], capture_output=True, text=True, check=True).stdout
    sizes = dict(re.findall(r'fontspec id="(\d+)" size="(\d+)"', text))
    figures = re.findall(r'font="(\d+)">(?:<b>)?[^<]*(?:12,345,678|18,680,856)', text)
    assert min(int(sizes[font]) / 3 for font in figures) >= 9
    assert text.count("-12,345,678") >= 2 * (9 + 12 + 40) and "###" not in text
