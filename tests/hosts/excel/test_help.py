"""The Help workbook's way to the manual."""

import sys
from pathlib import Path
from urllib.parse import unquote

import openpyxl

from xlreserve.hosts.excel import help as help_workbook
from xlreserve.report.workbook import write_workbook


def first_column(folder, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(folder))
    monkeypatch.setattr(help_workbook, "resource", lambda relative: folder / relative)
    write_workbook(help_workbook.help_report(), folder / "help.xlsx")
    return openpyxl.load_workbook(folder / "help.xlsx")["Start"]["A"]


def test_it_links_to_the_installed_manual(tmp_path, monkeypatch):
    front_page = tmp_path / "Zoë Müller" / "manual" / "index.html"
    front_page.parent.mkdir(parents=True)
    front_page.touch()
    (link,) = (cell for cell in first_column(front_page.parents[1], monkeypatch) if cell.hyperlink)
    assert link.value == str(front_page)
    target = unquote(link.hyperlink.target).removeprefix("file:///").replace("\\", "/")
    assert Path(target) == front_page


def test_without_the_manual_it_says_where_to_get_it(tmp_path, monkeypatch):
    cells = first_column(tmp_path, monkeypatch)
    assert not any(cell.hyperlink for cell in cells)
    assert any("start.py manual" in str(cell.value) for cell in cells)
