"""Stand-ins for opening, copying, calculating and printing sheets.

Where Microsoft's documentation is silent, each does what is least convenient: a paste refuses
merged cells, adds to the conditional formats that it lands on, and neither hides nor shows a row.
"""

import html
import re
import zipfile
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from pyopenvba._a1 import parse_area
from pyopenvba.apps.excel import _editing
from pyopenvba.apps.excel import _model as model
from pyopenvba.apps.excel._dimensions import SheetDimensions
from pyopenvba.exceptions import VBAUnsupportedError
from pyopenvba.interpreter._objects import VBAObject, method
from pyopenvba.interpreter._values import EMPTY, NULL, error

from tests.hosts.excel.stand_ins import (
    REFUSED,
    ChartObject,
    Items,
    charts,
    harness_of,
    provides,
    ranges_in,
    setting,
)

_AUTOMATIC = -4105


class PageSetup(VBAObject):
    def __init__(self, **settings):
        self.settings = settings

    def vba_get(self, name, *_):
        return self.settings.get(name, "")

    def vba_set(self, name, value, *_, **__):
        self.settings[name] = value


@dataclass
class Extras:
    """What a sheet has that the model does not keep."""

    formats: list = field(default_factory=list)
    """Each conditional format, as its XML."""
    page: PageSetup = field(default_factory=PageSetup)
    row_breaks: list = field(default_factory=list)
    column_breaks: list = field(default_factory=list)


def extras(sheet):
    return vars(sheet).setdefault("extras", Extras())


def _is_whole(cells):
    return cells.first.rows == 2**20 and cells.first.columns == 2**14


@provides(model.Workbooks, "Open", "Filename", "UpdateLinks", "ReadOnly", "AddToMru")
def open_book(books, path, *_options):
    harness_of(books).fail_if_asked("Open")
    book = books.Open(Filename=path)
    with zipfile.ZipFile(path) as package:
        listed = package.read("xl/workbook.xml").decode()
        areas = dict(re.findall(r'Print_Area" localSheetId="(\d+)">([^<]*)', listed))
        for place, sheet in enumerate(book.sheets_):
            sheet.shapes_.clear()  # ChartObject stands in for them
            xml = package.read(sheet.part_name).decode()
            sheet.extras = _extras_in(xml, areas.get(str(place), ""))
        for part in package.namelist():
            if re.fullmatch(r"xl/drawings/drawing\d+\.xml", part):
                _add_charts(package, part, book)
    return book


def _extras_in(xml, area):
    def breaks(tag):
        listed = xml.partition(f"<{tag}")[2].partition(f"</{tag}")[0]
        return [int(place) for place in re.findall(r'<brk id="(\d+)"', listed)]

    page = PageSetup(PrintArea=",".join(re.findall(r"!([$\w:]+)", area)))
    formats = re.findall("<conditionalFormatting.*?</conditionalFormatting>", xml)
    return Extras(formats, page, breaks("rowBreaks"), breaks("colBreaks"))


def _add_charts(package, drawing, book):
    def targets(part, kind):
        folder, _, name = part.rpartition("/")
        listed = f"{folder}/_rels/{name}.rels"
        text = package.read(listed).decode() if listed in package.namelist() else ""
        return [f"xl/{target}" for target in re.findall(rf'({kind}/\w+\.xml)"', text)]

    (sheet,) = (x for x in book.sheets_ if drawing in targets(x.part_name, "drawings"))
    names = re.findall(r'cNvPr id="\d+" name="([^"]*)"', package.read(drawing).decode())
    for name, part in zip(names, targets(drawing, "charts"), strict=False):
        found = re.findall("ser>.*?</(?:c:)?ser>", package.read(part).decode())
        formulas = (" ".join(re.findall("<(?:c:)?f>(.*?)<", xml)) for xml in found)
        ChartObject(sheet, [ranges_in(html.unescape(text), book) for text in formulas], name)


@provides(model.Workbooks, "Add", "Template")
def _add(books, template):
    if not isinstance(template, str):
        return books.Add()
    book = open_book(books, template)
    book.name, book.path = f"{Path(template).stem}1", ""
    return book


@provides(model.Worksheet, "Copy", "Before", "After")
def _copy_sheet(sheet, before, after):
    """The model itself refuses a formula that would become a link to another workbook."""
    harness_of(sheet).fail_if_asked("Worksheet.Copy")
    rules = [text for rule in sheet.validations for text in (rule.formula1, rule.formula2)]
    assert not any("!" in re.sub('".*?"', "", text) for text in rules), "a rule would be a link"
    assert not re.search(r"<formula>[^<\"]*\w'?!", "".join(extras(sheet).formats))
    held = sheet.part_name, sheet.validations, sheet.notes
    sheet.part_name, sheet.validations, sheet.notes = "", [], {}
    sheet.Copy(before, after)
    sheet.part_name, sheet.validations, sheet.notes = held
    copy = sheet.book.application.active_book.active_sheet
    copy.validations = [replace(rule) for rule in sheet.validations]
    copy.notes = {place: replace(note) for place, note in sheet.notes.items()}
    copy.extras = replace(extras(sheet), formats=list(extras(sheet).formats))
    if copy.book.application.vba_get("CopyObjectsWithCells"):
        for chart in list(charts(sheet)):
            drawn = [
                [(copy if on is sheet else on, at) for on, at in x.ranges] for x in chart.series
            ]
            ChartObject(copy, drawn, chart.name)
    return EMPTY


@provides(model.Range, "Copy", "Destination")
def _copy_cells(cells, destination):
    """The model would visit every cell of a whole sheet. Charts go on drawing on their source."""
    if not _is_whole(cells):
        return cells.Copy(destination)
    source, target = cells.sheet, destination.sheet
    if target.merged_areas:
        raise error(REFUSED, "We can't do that to a merged cell")
    target.cells_ = {place: replace(cell) for place, cell in source.cells_.items()}
    target.array_formulas = dict(source.array_formulas)
    target.merged_areas = [replace(area, sheet=target.name) for area in source.merged_areas]
    target.validations = [replace(rule) for rule in source.validations]
    target.notes |= {place: replace(note) for place, note in source.notes.items()}
    extras(target).formats += extras(source).formats
    _copy_sizes(source, target)
    target.shape_changed()
    target.book.calculator.rebuild()
    if target.book.application.vba_get("CopyObjectsWithCells"):
        for chart in charts(source):
            ChartObject(target, [series.ranges for series in chart.series])
        harness_of(cells).fail_if_asked("Range.Copy")
    return EMPTY


def hidden(sheet):
    """The numbers of its hidden rows, and of its hidden columns."""
    dims = sheet.dims
    return set(filter(dims.row_hidden, dims.rows)), set(filter(dims.column_hidden, dims.columns))


def _copy_sizes(source, target):
    (rows, columns), (now_rows, now_columns) = hidden(target), hidden(source)
    target.dims = source.dims.copied(target)
    for row in rows ^ now_rows:
        target.dims.hide_row(row, row in rows)
    for column in columns ^ now_columns:
        target.dims.hide_column(column, column in columns)


@provides(model.Range, "Clear")
def _clear(cells):
    if not _is_whole(cells):
        return cells.Clear()
    sheet = cells.sheet
    sheet.cells_, sheet.array_formulas, sheet.notes, sheet.validations = {}, {}, {}, []
    extras(sheet).formats = []
    sheet.shape_changed()
    return EMPTY


_measured_height = SheetDimensions.row_quarters


def _height(dims, row):
    """The model will not guess the height of wrapped text, which it needs only to place a note."""
    try:
        return _measured_height(dims, row)
    except VBAUnsupportedError:
        return dims.default_quarters()


SheetDimensions.row_quarters = _height
_edit_unmerged = _editing.edit


def _edit(lines, *, delete):
    """The model cannot insert or delete rows and columns on a sheet that has merged cells."""
    sheet, area = lines.sheet, lines.first
    start, count = (area.top, area.rows) if area.whole_rows else (area.left, area.columns)
    change = {"rows": area.whole_rows, "start": start, "count": count, "delete": delete}
    merged, sheet.merged_areas = sheet.merged_areas, []
    _edit_unmerged(lines, delete=delete)
    for block in merged:
        moved = _editing.rewrite(
            f"={block.address(absolute=False)}", sheet.name, sheet.name, **change
        )
        if ":" in moved:
            sheet.merged_areas.append(parse_area(moved[1:], sheet=sheet.name))


_editing.edit = _edit


@contextmanager
def _calculating(application):
    """Under manual calculation the model would not work out a formula's precedents first."""
    mode, application.calculation = application.calculation, _AUTOMATIC
    try:
        yield
    finally:
        application.calculation = mode


def _stale(sheets):
    return [x for sheet in sheets for x in sheet.cells_.values() if x.formula and x.stale]


@provides(model.Application, "Calculate")
def _calculate_all(application):
    with _calculating(application):
        return application.Calculate()


@provides(model.Worksheet, "Calculate")
def _calculate_sheet(sheet):
    """Under manual calculation the other sheets keep their values, however old."""
    book, waiting = sheet.book, []
    if not book.calculator.automatic:
        waiting = _stale(other for other in book.sheets_ if other is not sheet)
    again = _stale([sheet]) if waiting else []
    for cell in waiting:
        cell.stale = False
    with _calculating(book.application):
        book.calculator.calculate_all()
    for cell in waiting + again:
        cell.stale = True
    return EMPTY


@provides(model.Range, "SavedAsArray")
def _saved_as_array(cells):
    inside = [x for place, x in cells.sheet.cells_.items() if cells.first.contains(*place)]
    arrays = sum(bool(cell.dynamic or cell.spilled_from) for cell in inside)
    return arrays == cells.first.rows * cells.first.columns or (NULL if arrays else False)


@provides(model.Workbook, "Charts")
def _chart_sheets(_book):
    return Items([])


@provides(model.Workbook, "LinkSources", "Type")
def _link_sources(book, _type):
    """A formula cannot become a link here, but a chart can."""
    drawn = (x for sheet in book.sheets_ for chart in charts(sheet) for x in chart.series)
    assert all(on.book is book for series in drawn for on, _ in series.ranges)
    return EMPTY


setting("CommentsThreaded", Items([]), model.Worksheet)


def _printing(sheet):
    if not harness_of(sheet).has_printer:
        raise error(REFUSED, "there is no printer")
    return extras(sheet)


class _Breaks(VBAObject):
    def __init__(self, places, side):
        self.places, self.side = places, side

    @method
    def Add(self, Before):
        self.places.append(getattr(Before.first, self.side) - 1)
        return EMPTY


@provides(model.Worksheet, "PageSetup")
def _page_setup(sheet):
    return _printing(sheet).page


@provides(model.Worksheet, "HPageBreaks")
def _row_breaks(sheet):
    return _Breaks(_printing(sheet).row_breaks, "top")


@provides(model.Worksheet, "VPageBreaks")
def _column_breaks(sheet):
    return _Breaks(_printing(sheet).column_breaks, "left")


@provides(model.Worksheet, "ResetAllPageBreaks")
def _reset_breaks(sheet):
    _printing(sheet).row_breaks, extras(sheet).column_breaks = [], []
    return EMPTY
