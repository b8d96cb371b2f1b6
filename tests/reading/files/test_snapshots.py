import zipfile

import openpyxl
import pytest
import xlsxwriter

from tests.libreoffice import saved_by_libreoffice
from tests.reading.files import workbooks
from xlreserve.errors import InputError
from xlreserve.reading.files.ods_formulas import xlsx_formula
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.sheet.cells import CellError

TYPED = ["007", "  two  spaces ", "line\nbreak", "=A1", "_x000D_"]
FORMULAS = [
    "SUM($B$2:B3,'Bob''s 1.5'!A1:A2)",
    'IF(B2>1,"a;b|[.A1]!",B$3)',
    "SUMPRODUCT({1,2;3,4})+SUM(B:B)",
    "_xlfn.NORM.S.INV(0.5)+NORMSINV(0.5)+_xlfn.IFNA(B2,1)",
    "1/0",
]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("worked") / "book.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet, hidden = book.add_worksheet("Mine"), book.add_worksheet("Bob's 1.5")
        sheet.write_column("B2", [2, 3.5, True])
        for i, (text, formula) in enumerate(zip(TYPED, FORMULAS, strict=True)):
            sheet.write_string(i, 2, text)
            sheet.write_formula(i, 3, formula, None, "")
        sheet.write_array_formula("E1:E2", "{=B2:B3*2}", None, "")
        sheet.write_comment("G9", "Ask  Ann\nfirst")
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Mine!$B$2:$B$3"})
        sheet.insert_chart("J2", chart)
        hidden.write("A1", 5)
        hidden.hide()
    return path


@pytest.mark.parametrize("saved_as", [None, "xlsx", "ods"])
def test_all_that_was_put_in_a_sheet_is_read(written, saved_as):
    path = written
    if saved_as:
        path = saved_by_libreoffice(written, saved_as, written.parent / "calc")
    mine, hidden = read_snapshots(path)
    assert (hidden.name, hidden.values) == ("Bob's 1.5", [[5.0]])
    assert [row[1] for row in mine.values[:4]] == [None, 2.0, 3.5, True]
    assert [row[2] for row in mine.values[:5]] == TYPED
    assert [mine.formulas[i, 3] for i in range(5)] == FORMULAS
    assert mine.formulas[1, 4] == "INDEX(B2:B3*2,2,1)"
    assert mine.arrays == {(0, 4), (1, 4)}
    assert mine.comments == {(8, 6): "Ask  Ann\nfirst"}
    assert (mine.drawings, hidden.drawings) == (1, 0)
    stored = [mine.values[0][3], mine.values[4][3]]
    assert stored == ([10.5, CellError("#DIV/0!")] if saved_as else [None, None])


def test_formulas_and_threads_as_excel_shares_them(tmp_path):
    book = openpyxl.Workbook()
    book.active["B2"] = "=1"
    book.active["B2"].comment = openpyxl.comments.Comment("[Threaded comment]", "")
    book.save(tmp_path / "plain.xlsx")
    cells = (
        '<c r="B2"><f t="shared" ref="B2:C2" si="0">A2*$A$1+SUM($A2:A2)</f><v>4</v></c>'
        '<c r="C2" t="e"><f t="shared" si="0"/><v>#REF!</v></c>'
    )
    posts = "".join(f'<threadedComment ref="B2"><text>{t}</text></threadedComment>' for t in "ab")
    link = '<Relationship Id="t" Type="t" Target="../threadedComments/t.xml"/></Relationships>'
    path = tmp_path / "excel.xlsx"
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(path, "w") as new:
        new.writestr(
            "xl/threadedComments/t.xml", f'<ThreadedComments xmlns="t">{posts}</ThreadedComments>'
        )
        for name in old.namelist():
            text = old.read(name).decode()
            if name.endswith("sheet1.xml"):
                text = text[: text.index("<c ")] + cells + text[text.index("</row>") :]
            if name.endswith("sheet1.xml.rels"):
                text = text.replace("</Relationships>", link)
            new.writestr(name, text)
    (sheet,) = read_snapshots(path)
    assert sheet.formulas == {(1, 1): "A2*$A$1+SUM($A2:A2)", (1, 2): "B2*$A$1+SUM($A2:B2)"}
    assert sheet.values[1] == [None, 4.0, CellError("#REF!")]
    assert sheet.comments == {(1, 1): "a\nb"}


@pytest.mark.parametrize(
    ("ods", "xlsx"),
    [
        ("of:=[.#REF!]+[$#REF!.A1]+#DIV/0!", "#REF!+#REF!+#DIV/0!"),
        ("of:=SUM([$Jan.A1:$Mar.A1];[$Jan.A1:$Jan.B2])", "SUM(Jan:Mar!A1,Jan!A1:B2)"),
        ("of:=['file:///a.ods'#$Data.A1]", "'[file:///a.ods]Data'!A1"),
        ("of:=SUM([.A1:.B2]![.B1:.B9])", "SUM(A1:B2 B1:B9)"),
    ],
)
def test_rarer_ods_references(ods, xlsx):
    assert xlsx_formula(ods) == xlsx


def test_an_old_format_gives_values_and_a_text_file_is_refused(tmp_path):
    workbooks.xls(tmp_path / "old.xls", [[None, "007"], [1, None]])
    assert read_snapshots(tmp_path / "old.xls")[0].values == [[None, "007"], [1.0, None]]
    (tmp_path / "a.csv").write_text("1,2")
    with pytest.raises(InputError, match="not a workbook"):
        read_snapshots(tmp_path / "a.csv")
