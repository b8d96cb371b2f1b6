"""What a re-run does when the data, the lines or the options are not what they were."""

import openpyxl
import pytest

from tests.reviewing.reviews import edited, review, tables, write_csv
from tests.reviewing.stored.desk import LINE, OPTIONS, paid, ultimate, warnings
from xlreserve.errors import InputError
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.reviewing.pipeline import stored_lines
from xlreserve.reviewing.stored.earlier import EarlierReview


def test_a_selection_whose_origin_has_gone_is_named_and_comes_back(first, tmp_path):
    typed = edited(first, tmp_path / "typed.xlsx", {LINE: {ultimate(2020): 1100}})
    fewer, new, before = paid(tmp_path, since=2021), tmp_path / "new.xlsx", typed.read_bytes()
    with pytest.raises(ValueError, match=r"no place .* Ultimate of 2020 \(1100, in Fire!C"):
        review(fewer, "--selections", typed, "--out", typed, "--overwrite")
    assert typed.read_bytes() == before
    assert "Ultimate of 2020" in warnings(review(fewer, "--selections", typed, "--out", new))[0]
    assert review(paid(tmp_path), "--selections", new)["lines"][0]["ultimates"]["2020"] == 1100


def test_lines_keep_their_selections_whatever_their_names_and_when_one_goes(tmp_path):
    names = ["Selection", "Board", "Line", "007", "=1+1"]
    data, old, new = paid(tmp_path), tmp_path / "old.xlsx", tmp_path / "new.xlsx"

    def lines(names):
        rows = [["Line", "Triangle"], *([name, data] for name in names), ["Total", None]]
        return write_csv(tmp_path / "lines.csv", rows)

    review(lines(names), "--model", "mack", "--options", OPTIONS, "--out", old)
    sheets = openpyxl.load_workbook(old, read_only=True).sheetnames[2:7]
    typed = {name: {ultimate(2024): 1400 + place} for place, name in enumerate(sheets)}
    printed = review(lines(names[:0:-1]), "--selections", edited(old, old, typed), "--out", new)
    assert "No line has the name or the data of Selection" in warnings(printed)[0]
    again = review(lines(names), "--selections", new)
    found = {line["line"]: line["ultimates"]["2024"] for line in again["lines"]}
    assert found == {name: 1400 + place for place, name in enumerate(names)}
    assert warnings(again) == []
    fewer = [sheet for sheet in read_snapshots(old) if sheet.name != "007"]
    with pytest.raises(InputError, match="sheet of 007 has been deleted"):
        stored_lines(EarlierReview.of(fewer))


@pytest.mark.parametrize(
    ("gone", "options", "is_discounted"),
    [(["Board"], "seed=2", True), ([], "discount=default", False)],
)
def test_options_are_remembered_until_they_are_forgotten(
    first, tmp_path, gone, options, is_discounted
):
    book = openpyxl.load_workbook(first)
    for name in gone:
        del book[name]
    book.save(earlier := tmp_path / "earlier.xlsx")
    printed = review(paid(tmp_path), "--selections", earlier, "--options", options)
    assert (printed["lines"][0]["discount"] > 1) == is_discounted and warnings(printed) == []


def test_the_audit_sheet_has_each_selection_with_its_default_reason_and_past(first, tmp_path):
    cells = {ultimate(2023): 1400, ultimate(2023, "Your reason"): "A large fire"}
    signed = {("Sign-off", "Prepared by", "Name"): "The actuary"}
    path = edited(first, tmp_path / "r.xlsx", {LINE: cells})
    review(paid(tmp_path), "--selections", path, "--out", path, "--overwrite")
    edited(path, path, {"Selections": signed})
    review(paid(tmp_path), "--selections", path, "--out", path, "--overwrite")
    assert signed.items() <= tables(path)["Selections"].items()
    review(paid(tmp_path, 2025), "--selections", path, "--out", path, "--overwrite")
    edited(path, path, {LINE: {ultimate(2023): 1350}})
    review(paid(tmp_path, 2025), "--selections", path, "--out", path, "--overwrite")
    found = tables(path)
    row = [x for key, x in found["Selections"].items() if key[:2] == (LINE, "Ultimate of 2023")]
    default = found[LINE][ultimate(2023, "Weighted ultimate")]
    assert row == [1350, pytest.approx(default), 1400, "A large fire"]
    assert found["Selections"]["Sign-off", "Prepared by", "Name"] is None
    assert (tmp_path / "r-replaced-4.xlsx").exists()
