import datetime
import io
import zipfile
from dataclasses import replace

import openpyxl
import pytest
import xlsxwriter
from PIL import Image

from tests.libreoffice import saved_by_libreoffice
from tests.reading.files import workbooks
from xlreserve.errors import InputError
from xlreserve.notes import is_warning
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.report.exhibits import Report, Sheet
from xlreserve.report.workbook import write_workbook
from xlreserve.sheet.references import rewritten


def relocated(formula, sheet):
    """Motor's figures have gone down two rows, and its column C has gone."""

    def move(area):
        if area.sheet != "Motor":
            return area
        return None if area.left == 2 else area._replace(top=area.top + 2, bottom=area.bottom + 2)

    return rewritten(formula, sheet, move)


def add_chart(book, sheet, values):
    chart = book.add_chart({"type": "column"})
    chart.add_series({"values": values})
    sheet.insert_chart("H2", chart)


def draw_motor(book, sheet, styles):
    sheet.write_column("B3", [100, 200], styles("total", num_format="0.0"))
    sheet.write_formula("B5", "B3+B4", None, 300)
    sheet.write_comment("B3", "Ours")
    add_chart(book, sheet, "=Motor!$B$3:$B$4")


REPORT = Report(
    [Sheet("Motor", "", "", [], draw=draw_motor), Sheet("Notes", "Our notes", "", [])],
    relocated=relocated,
    own_sheets=["My work", "notes", "Chained"],
)


def write_earlier(path):
    with xlsxwriter.Workbook(path) as book:
        motor, mine, notes, chained = map(book.add_worksheet, ["Motor", *REPORT.own_sheets])
        motor.write_column("B1", [1, 2])
        motor.write_column("C1", [7, "seven"])
        look = {"bold": True, "bg_color": "#FFFF00", "num_format": "#,##0.000", "font_size": 14}
        mine.write("A1", 53000, book.add_format(look))
        mine.write_string("A2", "007")
        mine.write("A3", datetime.date(2024, 12, 31), book.add_format({"num_format": "yyyy-mm-dd"}))
        mine.write_formula("B1", "SUM(Motor!$B$1:B2)+A1", None, 53003)
        mine.write_formula("B2", "Motor!C1*2", None, 14)
        mine.write_formula("B3", "Motor!C2", None, "seven")
        mine.write_formula("B4", "First*Rate", None, 0.5)
        mine.write_formula("B5", "Gone", None, 7)
        mine.write_array_formula("C1:C2", "{=Motor!B1:B2*2}", None, 2)
        mine.merge_range("A7:C7", "Merged", book.add_format({"align": "center"}))
        mine.set_column("A:A", 30)
        mine.write_comment("A1", "From the ledger")
        mine.data_validation("D1", {"validate": "list", "source": "=Motor!$B$1:$B$2"})
        red = book.add_format({"font_color": "#FF0000"})
        rule = {"type": "cell", "criteria": ">", "value": 5, "format": red}
        mine.conditional_format("B1:B5", rule)
        mine.add_table("A10:B12", {"data": [[1, 2], [3, 4]], "name": "Mine"})
        add_chart(book, mine, "=Motor!$B$1:$B$2")
        Image.new("RGB", (30, 30), "green").save(picture := io.BytesIO(), "png")
        mine.insert_image("E2", "green.png", {"image_data": picture})
        mine.activate()
        notes.write("A1", 0.5)
        notes.write_formula("A2", "A1*4", None, 2)
        notes.hide()
        chained.write_formula("A1", "'My work'!B1+1", None, 53004)
        book.define_name("First", "=Motor!$B$1")
        book.define_name("Gone", "=Motor!$C$1")
        book.define_name("Rate", "=notes!$A$1")
    return path


@pytest.fixture(scope="module", params=["as written", "xlsx", "ods"])
def carried(request, tmp_path_factory):
    folder = tmp_path_factory.getbasetemp() / "carried"
    folder.mkdir(exist_ok=True)
    earlier = write_earlier(folder / "earlier.xlsx")
    if request.param != "as written":
        earlier = saved_by_libreoffice(earlier, request.param, folder / "calc")
    new = folder / f"from {request.param}.xlsx"
    return request.param, new, write_workbook(REPORT, new, earlier=earlier)


def test_the_users_cells_come_with_their_looks(carried):
    book = openpyxl.load_workbook(carried[1])
    assert book.sheetnames == ["Motor", "Notes (2)", "My work", "notes", "Chained"]
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Motor"]
    mine = book["My work"]
    assert [cell.value for cell in mine["A"][:3]] == [53000, "007", datetime.datetime(2024, 12, 31)]
    assert [cell.value for cell in mine["B"][:5]] == [
        "=SUM(Motor!$B$3:B4)+A1", 14, "seven", "=First*Rate", 7,
    ]  # fmt: skip
    first = mine["A1"]
    assert (first.font.b, first.font.sz, first.fill.fgColor.rgb) == (True, 14, "FFFFFF00")
    assert (first.number_format, first.comment.text) == ("#,##0.000", "From the ledger")
    assert 30 <= mine.column_dimensions["A"].width < 34  # ods holds inches, which rest on the font
    assert str(mine.merged_cells) == "A7:C7"
    assert book["notes"].sheet_state == "hidden"
    assert book.defined_names["First"].value == "Motor!$B$3"


def test_what_is_drawn_on_a_sheet_comes_or_is_named(carried):
    kind, new, said = carried
    assert all(is_warning(sentence) for sentence in said)
    if kind == "ods":
        assert "charts and pictures or its validations or its conditional formats" in said[0]
        said = said[1:]
    else:
        mine = openpyxl.load_workbook(new)["My work"]
        assert mine._charts[0].series[0].val.numRef.f == "Motor!$B$3:$B$4"
        assert (len(mine._images), list(mine.tables)) == (1, ["Mine"])
        assert mine.data_validations.dataValidation[0].formula1 == "Motor!$B$3:$B$4"
        assert mine.conditional_formatting["B1:B5"][0].dxf.font.color.rgb == "FFFF0000"
    assert [sentence.rpartition(": ")[2] for sentence in said] == ["B2, B3, B5.", "Gone."]


def test_no_old_result_passes_for_a_new_one(carried):
    stored = {sheet.name: sheet.values for sheet in read_snapshots(carried[1])}
    assert (stored["My work"][0][1], stored["My work"][1][2]) == (None, None)
    assert (stored["Chained"], stored["notes"]) == ([[None]], [[0.5], [2.0]])
    opened = saved_by_libreoffice(carried[1], "xlsx", carried[1].parent / "opened")
    shown = {sheet.name: sheet.values for sheet in read_snapshots(opened)}
    assert [row[1] for row in shown["My work"][:5]] == [53300, 14, "seven", 50, 7]
    assert [row[2] for row in shown["My work"][:2]] == [200, 400]
    assert shown["Chained"] == [[53301]]


def test_our_sheets_and_charts_are_not_touched(carried, tmp_path):
    write_workbook(REPORT, tmp_path / "alone.xlsx")
    with zipfile.ZipFile(tmp_path / "alone.xlsx") as alone, zipfile.ZipFile(carried[1]) as both:
        changed = {name for name in alone.namelist() if alone.read(name) != both.read(name)}
    assert changed - {"docProps/core.xml", "docProps/app.xml"} == {
        "[Content_Types].xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml",
    }  # fmt: skip
    assert openpyxl.load_workbook(carried[1])["Motor"]["B3"].number_format == "0.0"


def test_carrying_again_and_again_adds_nothing_and_keeps_each_copy(tmp_path):
    path = tmp_path / "mine.xlsx"
    write_workbook(REPORT, path, earlier=write_earlier(tmp_path / "earlier.xlsx"))
    still, versions = replace(REPORT, relocated=lambda formula, _: formula), []
    for number in (1, 2):
        versions.append(path.read_bytes())
        (said,) = write_workbook(still, path, overwrite=True, earlier=path)
        assert said.endswith(f"mine-replaced-{number}.xlsx.")
    assert [copy.read_bytes() for copy in sorted(tmp_path.glob("mine-*"))] == versions
    first, last = (zipfile.ZipFile(io.BytesIO(each)) for each in (versions[0], path.read_bytes()))
    assert first.namelist() == last.namelist()
    assert len(first.read("xl/styles.xml")) == len(last.read("xl/styles.xml"))
    assert read_snapshots(path) == read_snapshots(tmp_path / "mine-replaced-1.xlsx")


def test_a_formula_that_cannot_be_followed_is_named(tmp_path):
    rows = [["=Motor!B1", "=Liability!A1", '=INDIRECT("Motor!B1")']]
    workbooks.xlsx(tmp_path / "old.xlsx", Motor=[[1]], Liability=[[1]], Mine=rows)
    for number, (mover, lost) in enumerate([(None, ": A1, B1."), (relocated, ": B1.")]):
        report, new = (
            replace(REPORT, own_sheets=["Mine"], relocated=mover),
            tmp_path / f"{number}.xlsx",
        )
        gone, indirect = write_workbook(report, new, earlier=tmp_path / "old.xlsx")
        assert gone.endswith(f"#REF!{lost}") and indirect.endswith(": C1.")
        assert openpyxl.load_workbook(new)["Mine"]["B1"].value == "#REF!"


def test_shared_formulas_part_company_and_a_pivot_table_is_named(tmp_path):
    workbooks.xlsx(tmp_path / "plain.xlsx", Motor=[[1]], Mine=[[1]])
    cells = (
        '<c r="A1"><f t="shared" ref="A1:B1" si="0">Motor!B1</f><v>4</v></c>'
        '<c r="B1"><f t="shared" si="0"/><v>5</v></c>'
    )
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain:
        parts = {name: plain.read(name).decode() for name in plain.namelist()}
    text = parts["xl/worksheets/sheet2.xml"]
    parts["xl/worksheets/sheet2.xml"] = (
        text[: text.index("<c ")] + cells + text[text.index("</row>") :]
    )
    parts["xl/worksheets/_rels/sheet2.xml.rels"] = (
        '<Relationships><Relationship Id="a" Type="x/pivotTable" Target="p.xml"/></Relationships>'
    )
    with zipfile.ZipFile(tmp_path / "old.xlsx", "w") as old:
        for name, text in parts.items():
            old.writestr(name, text)
    report = replace(REPORT, own_sheets=["Mine"])
    said = write_workbook(report, tmp_path / "new.xlsx", earlier=tmp_path / "old.xlsx")
    mine = read_snapshots(tmp_path / "new.xlsx")[-1]
    assert (mine.formulas, mine.values) == ({(0, 0): "Motor!B3"}, [[None, 5.0]])
    assert "without a pivot table" in said[1]


def test_an_old_format_brings_its_values_and_says_so(tmp_path):
    workbooks.xls(tmp_path / "old.xls", [["007", 2]])
    report = replace(REPORT, own_sheets=["Paid"])
    (said,) = write_workbook(report, tmp_path / "new.xlsx", earlier=tmp_path / "old.xls")
    assert "without anything but its values" in said
    assert read_snapshots(tmp_path / "new.xlsx")[-1].values == [["007", 2.0]]


def test_a_sheet_that_our_formulas_name_is_never_swapped_for_the_users(tmp_path):
    earlier = write_earlier(tmp_path / "earlier.xlsx")
    with pytest.raises(InputError, match="Rename yours"):
        write_workbook(replace(REPORT, own_sheets=["Motor"]), tmp_path / "new.xlsx", False, earlier)
    assert list(tmp_path.iterdir()) == [earlier]


def test_a_link_from_ods_to_another_file_keeps_its_value(tmp_path):
    workbooks.ods(tmp_path / "plain.ods", [[7]])
    link = b"""table:formula="of:=['file:///a.ods'#$Data.A1]" office:value="""
    with zipfile.ZipFile(tmp_path / "plain.ods") as plain:
        parts = {
            name: plain.read(name).replace(b"office:value=", link) for name in plain.namelist()
        }
    with zipfile.ZipFile(tmp_path / "old.ods", "w") as old:
        for name, data in parts.items():
            old.writestr(name, data)
    report = replace(REPORT, own_sheets=["Sheet1"])
    (said,) = write_workbook(report, tmp_path / "new.xlsx", earlier=tmp_path / "old.ods")
    mine = read_snapshots(tmp_path / "new.xlsx")[-1]
    assert (mine.values, mine.formulas) == ([[7]], {})
    assert "links to other files" in said
