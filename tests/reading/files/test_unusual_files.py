"""Text that is separated by spaces, and a workbook with an XML map."""

from zipfile import ZipFile

import openpyxl
import pytest

from xlreserve.errors import InputError
from xlreserve.reading.files.opening import read_sheets

MAP = "xl/tables/tableSingleCells1.xml"


@pytest.mark.parametrize(
    "text",
    ["Origin 12 24\n2022 100 150\n2023 110", "AY   12   24\n2022  1,000  1,500\n2023  1,100"],
)
def test_spaces_are_named_as_the_cause(tmp_path, text):
    (path := tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match="separated by spaces"):
        read_sheets(path, None, None)


@pytest.mark.parametrize("text", ["1 200 000\n1 300 000\n990 000", "2022,100 200\n2023,110 300"])
def test_spaces_may_group_thousands(tmp_path, text):
    (path := tmp_path / "a.txt").write_text(text)
    assert len(read_sheets(path, None, None)[0][0]) == text.count("\n") + 1


def test_an_xml_map_is_not_a_table(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = 5
    book.save(path := tmp_path / "a.xlsx")
    with ZipFile(path, "a") as archive:
        archive.writestr(MAP, "<singleXmlCells/>")
        archive.writestr(
            "xl/worksheets/_rels/sheet1.xml.rels",
            f'<Relationships><Relationship Id="rId1" Target="/{MAP}"/></Relationships>',
        )
    assert read_sheets(path, None, None)[0] == [[[5.0]]]
