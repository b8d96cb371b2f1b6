"""Reading the ready-made workbook as Lite would."""

import json
import zipfile
from xml.etree import ElementTree

import openpyxl

from xlreserve.hosts.lite.build import WORKBOOK


def tabs(built):
    with zipfile.ZipFile(built / WORKBOOK) as package:
        entry = ElementTree.fromstring(package.read("xl/webextensions/webextension1.xml"))
    return {x.get("name"): json.loads(x.get("value")) for x in entry.iterfind(".//{*}property")}


def contents(built, **settings):
    """The arguments of a fake_book.Book, with these named cells of the sheet Start typed over."""
    book = openpyxl.load_workbook(built / WORKBOOK, data_only=True)
    sheets = {
        sheet.title: {x.coordinate: x.value for row in sheet for x in row if x.value is not None}
        for sheet in book
    }
    names = {name: defined.attr_text for name, defined in book.defined_names.items()}
    for name, value in settings.items():
        sheets["Start"][names[name].removeprefix("Start!").replace("$", "")] = value
    return {"sheets": sheets, "names": names}
