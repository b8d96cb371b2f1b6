"""The parts of Excel that the add-in uses and pyopenvba's model lacks.

Each does what Microsoft's documentation says, with its limits. They are our reading of Excel, not
Excel: docs/excel-checklist.md lists what only the real one can show.
"""

import re
from dataclasses import replace

from pyopenvba._a1 import Area, quote_sheet
from pyopenvba.apps.excel import _model as model
from pyopenvba.apps.excel._engine_book import scalar
from pyopenvba.apps.excel._worksheet_functions import answer
from pyopenvba.formula._calc import values as calc
from pyopenvba.formula._calc.evaluator import Context, Missing
from pyopenvba.interpreter._objects import (
    MemberSpec,
    VBACollection,
    VBAObject,
    member,
    method,
    setter,
)
from pyopenvba.interpreter._values import EMPTY, MISSING, NOTHING, VBAArray, VBAErrorValue, error

REFUSED = 1004
_REFERENCE = re.compile(r"('(?:[^']|'')*'|\w+)!([$\w:]+)")


def harness_of(part):
    """The harness that a part of the model belongs to."""
    part = getattr(part, "sheet", part)
    part = getattr(part, "book", part)
    return getattr(part, "application", part).harness


def provides(owner, name, *parameters):
    """Give a class of the model a method. It takes the place of any of that name."""

    def provide(function):
        spec = MemberSpec(name, "method", function, parameters=parameters)
        owner._vba_members[name.lower()] = spec
        return function

    return provide


def setting(name, initial, owner=model.Application):
    owner._vba_members[name.lower()] = MemberSpec(
        name,
        "property",
        getter=lambda part: vars(part).get(name, initial),
        setter=lambda part, value: setattr(part, name, value),
    )


setting("CopyObjectsWithCells", True)
setting("EnableCancelKey", 1)
setting("Caller", VBAErrorValue(2023))
setting("OperatingSystem", "pyopenvba")
setting("Date1904", False, model.Workbook)


@provides(model.Application, "OnTime", "EarliestTime", "Procedure", "LatestTime", "Schedule")
def _on_time(application, when, procedure, _latest, schedule):
    timers, timer = application.harness.timers, (when.to_datetime(), procedure)
    if schedule is not False:
        application.harness.fail_if_asked("OnTime")
        timers.append(timer)
    elif timer in timers:
        timers.remove(timer)
    else:
        raise error(REFUSED, "no such timer")
    return EMPTY


@provides(
    model.Application, "MacroOptions", "Macro", "Description", "Category", "ArgumentDescriptions"
)
def _macro_options(application, macro, description, category, meanings):
    meanings = [] if meanings is MISSING else list(meanings.elements())
    if application.active_book is None or max(map(len, [description, *meanings])) > 255:
        raise error(REFUSED, "MacroOptions failed")
    application.harness.wizard[macro] = (description, category, meanings)
    return EMPTY


class _NewCommand(VBAObject):
    """Stands for the Standard toolbar and its first control."""

    def __init__(self, excel):
        self.excel = excel

    @method
    def Controls(self, Index):
        return self

    @member
    def Enabled(self):
        return self.excel.new_is_enabled


@provides(model.Application, "CommandBars", "Index")
def _command_bars(application, _name):
    return _NewCommand(application.harness)


@provides(model.Application, "ActiveProtectedViewWindow")
def _protected_view(application):
    """It is Nothing only if no such window is open. With one in front, no workbook is active."""
    return VBAObject() if application.harness.has_protected_view else NOTHING


class _Languages(VBAObject):
    @method
    def LanguageID(self, Id):
        return 1033


setting("LanguageSettings", _Languages())


@provides(model.Application, "International", "Index")
def _international(_application, index):
    return {2: 1.0, 3: "."}[int(index)]


@provides(model.Application, "InputBox", "Prompt", "Title", "Type")
def _input_box(application, prompt, _title, _type):
    excel = application.harness
    excel.prompts.append(prompt)
    return excel.range(excel.picks.pop(0)) if excel.picks else False


def _run(application, macro, *arguments):
    return application.interpreter.run(macro.removeprefix("'xlreserve.xlam'!"), arguments)


_set_property = model.Range.vba_set


def _set_unless_protected(cells, name, *arguments, **more):
    """The model has no answer for Formula2 on a protected sheet."""
    if name.lower() == "formula2" and cells.sheet.vba_get("ProtectContents"):
        raise error(REFUSED, "the sheet is protected")
    _set_property(cells, name, *arguments, **more)


model.Range.vba_set = _set_unless_protected


def _override(owner, name, **parts):
    owner._vba_members[name] = replace(owner._vba_members[name], **parts)


def _repoint(book, old, prefix):
    """Rewrite every reference to a sheet, as renaming or deleting it does."""
    quoted = "'" + old.replace("'", "''") + "'!"
    pattern = re.compile(rf"{re.escape(quoted)}|(?<![\w']){re.escape(old)}!")

    def rewritten(text):
        return pattern.sub(lambda _: prefix, text)

    for cell in (cell for sheet in book.sheets_ for cell in sheet.cells_.values() if cell.formula):
        cell.formula = re.sub(r"#REF![$\w:]+", "#REF!", rewritten(cell.formula))
    for entry in book.names_.entries:
        entry.name, entry.refers_to = rewritten(entry.name), rewritten(entry.refers_to)
    book.calculator.rebuild()


def leave_uncalculated(patch, cell):
    """While Excel calculates, a formula that it has not reached reads as Empty."""
    value2, dirty = model.Range._vba_members["value2"], cell.first

    def read(cells, *arguments):
        values, area = value2.getter(cells, *arguments), cells.first
        if not (area.top <= dirty.top <= area.bottom and area.left <= dirty.left <= area.right):
            return values
        if not isinstance(values, VBAArray):
            return EMPTY
        values.set([dirty.top - area.top + 1, dirty.left - area.left + 1], EMPTY)
        return values

    patch.setitem(model.Range._vba_members, "value2", replace(value2, getter=read))


def _rename(sheet, name):
    if not 0 < len(name) <= 31 or re.search(r"[\[\]:*?/\\]|^'|'$", name):
        raise error(REFUSED, f"{name} is not a valid name for a sheet")
    old = sheet.name
    sheet._set_name(name)
    _repoint(sheet.book, old, f"{quote_sheet(name)}!")


_override(model.Application, "run", getter=_run)
_override(model.Worksheet, "name", setter=_rename)


@provides(model.Worksheet, "Delete")
def _delete_sheet(sheet):
    names = sheet.book.names_
    local = model.Names(sheet.book, sheet).vba_items()
    names.entries = [x for x in names.entries if not any(x is name.entry for name in local)]
    sheet.Delete()
    _repoint(sheet.book, sheet.name, "#REF!")
    return True


_worksheet_function = model.WorksheetFunction.vba_get


def _in_any_workbook(functions, name, args=(), named=None):
    """The model's worksheet functions take ranges of the active workbook only."""
    application, active = functions.application, functions.application.active_book
    books = (given.sheet.book for given in args if isinstance(given, model.Range))
    application.active_book = next(books, active)
    try:
        return _worksheet_function(functions, name, args, named)
    finally:
        application.active_book = active


model.WorksheetFunction.vba_get = _in_any_workbook


class Series(VBAObject):
    """Its ranges hold sheets, not their names, so they follow a renaming as Excel's do."""

    def __init__(self, ranges):
        self.ranges = ranges

    @member
    def Formula(self):
        ranges = ",".join(f"{quote_sheet(sheet.name)}!{cells}" for sheet, cells in self.ranges)
        return f"=SERIES({ranges},1)"

    @setter("Formula")
    def _set_formula(self, formula):
        self.ranges = ranges_in(formula, self.ranges[0][0].book)


def ranges_in(text, book):
    found = _REFERENCE.findall(text)
    unquoted = (re.sub("^'|'$", "", name).replace("''", "'") for name, _ in found)
    return [(book.sheet_named(name), x[1]) for name, x in zip(unquoted, found, strict=True)]


class Items(VBACollection):
    def __init__(self, items):
        self.items = items

    def vba_items(self):
        return self.items


class ChartObject(VBAObject):
    """Stands for its Chart as well."""

    def __init__(self, sheet, series, name=None):
        self.sheet, self.series = sheet, [Series(ranges) for ranges in series]
        self.name = name or f"Chart {len(charts(sheet)) + 1}"
        charts(sheet).append(self)

    @member
    def Name(self):
        return self.name

    @setter("Name")
    def _set_name(self, name):
        self.name = name

    @member
    def Chart(self):
        return self

    @member
    def SeriesCollection(self):
        return Items(self.series)

    @method
    def Delete(self):
        charts(self.sheet).remove(self)
        return EMPTY


def charts(sheet):
    return vars(sheet).setdefault("chart_objects", [])


@provides(model.Worksheet, "ChartObjects", "Index")
def _chart_objects(sheet, index):
    return Items(charts(sheet)) if index is MISSING else charts(sheet)[int(index) - 1]


_call_built_in = Context._call


def _call(context, node):
    """Lets a cell's formula call the add-in's functions."""
    book = context.book.calculator.book
    excel = getattr(book.application, "harness", None)
    procedure = excel and excel.worksheet_function(node.name)
    if node.name.lower().startswith(("_xludf.", "_xldudf_")):
        return calc.NAME
    if procedure and book.names_.find(node.name, scope=book.sheet_named(context.sheet)):
        found = _call_built_in(context, node)
        return calc.REF if found == calc.NAME else found
    if not procedure:
        return _call_built_in(context, node)
    if not sum(not x.optional for x in procedure.params) <= len(node.args) <= len(procedure.params):
        return calc.VALUE
    arguments = [
        MISSING if isinstance(given, Missing) else _argument(book, context.evaluate(given))
        for given in node.args
    ]
    sheet = book.sheet_named(context.sheet)
    place = (context.row, context.column)
    area = sheet.array_formulas.get(place) or Area(*place, *place)
    caller = model.Range(sheet, [replace(area, sheet=sheet.name)])
    return _result(excel.call_from(caller, procedure.name, arguments))


Context._call = _call


def _argument(book, value):
    if isinstance(value, calc.Reference):
        areas = [Area(x.top, x.left, x.bottom, x.right, x.sheet) for x in value.areas]
        return model.Range(book.sheet_named(areas[0].sheet), areas)
    return answer(value)


def _result(value):
    if not isinstance(value, VBAArray):
        return scalar(value)
    texts = (item for item in value.items if isinstance(item, str))
    if value.element_type != "String" and any(len(text) > 255 for text in texts):
        return calc.VALUE
    rows, columns = (range(low, high + 1) for low, high in value.bounds)
    return calc.Array([[scalar(value.get([r, c])) for c in columns] for r in rows])
