"""The Inspect button writes a table of lines that the Review button takes."""

from tests.reading.lines.books import book, joined, long

BOOKS = {"007": book(0), "Fire": book(1), "Cargo": book(2)}


def test_a_corrected_table_is_reviewed(excel):
    excel.do('ActiveSheet.Name = "My data"')
    parts = (long({"Paid": x.paid, "Case": x.case}, Line=f"Class {n}") for n, x in BOOKS.items())
    excel.put("A1", joined(*parts))
    excel.select("C3")
    excel.click("Inspect")
    excel.wait()
    assert excel.messages == []
    top = excel.find("Lines", "Line")
    table = [[excel.value(f"Lines!{x}{top + i}") for x in "ABCDEF"] for i in range(4)]
    assert table[2][3:6:2] == [f"'My data'!A1:E85#Class Fire, {x}" for x in ("Paid", "Case")]
    table[3][1] = "no"
    excel.do('Worksheets("My data").Activate')
    excel.put("H1", table)
    excel.select("H2")
    excel.click("Review")
    excel.wait()
    assert excel.messages == []
    assert [name in excel.sheet_names() for name in ("Class Fire", "Class Cargo")] == [True, False]
