"""The built add-in's own VBA, running in pyopenvba's model of Excel.

excel = Excel(addin_path)          # or the `excel` fixture
excel.put("Sheet1!A1", rows)
excel.enter("M1", '=RESERVE(A1:K11, "mack")')    # gives the value, or the rows that it spills
excel.select("B2"); excel.click("Simulate"); excel.wait()
"""

import re
import time
import zipfile
from functools import cache
from xml.etree import ElementTree

from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication, _plain
from pyopenvba.apps.excel._model import Workbook
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import _ast, _intrinsics
from pyopenvba.interpreter._objects import VBAObject, member, method
from pyopenvba.interpreter._parse import parse_module
from pyopenvba.interpreter._runtime import Interpreter, ModuleRuntime, Slot
from pyopenvba.interpreter._values import EMPTY, VBAArray, VBAErrorValue, VBAInt, error

from tests.hosts.excel import sheet_stand_ins, stand_ins
from tests.hosts.excel.fake_windows import ADDRESSES, FakeWindows
from xlreserve.hosts.excel.variants import ERROR_NUMBERS
from xlreserve.sheet.cells import CellError, as_rows

ADDIN_NAME = "xlreserve.xlam"
_intrinsics.INTRINSICS["doevents"] = lambda *_: VBAInt(0, "Integer")


def _address_of(_interpreter, arguments, *_):
    ADDRESSES[id(arguments[0])] = arguments[0]
    return VBAInt(id(arguments[0]), "LongLong")


_intrinsics.INTRINSICS["objptr"] = _address_of
_intrinsics.INTRINSICS["clngptr"] = lambda _, given, *__: VBAInt(int(given[0]), "LongLong")
_handle = Interpreter._handle


def _handle_once(interpreter, failure, frame, statement):
    """The interpreter would offer a handler's own error to it again, for each enclosing block."""
    try:
        return _handle(interpreter, failure, frame, statement)
    except VBARuntimeError:
        frame.handler = "none"
        raise


Interpreter._handle = _handle_once


@cache
def _load(addin):
    """The parsed modules and the ribbon's controls."""
    with ExcelFile(addin) as book:
        sources = book.vba_modules()
    modules = []
    for name, source in sources.items():
        if name != "Sheet1":
            kind = "class" if "VB_Base" in source else "standard"
            # The interpreter does not take WithEvents, or the attributes of a procedure.
            source = re.sub(r"(?m)^Attribute \w+\..*$|WithEvents ", "", source)
            modules.append(parse_module(source, name=name, kind=kind))
    with zipfile.ZipFile(addin) as package:
        ribbon = ElementTree.fromstring(package.read("customUI/customUI.xml"))
    return modules, list(ribbon.iter())


class _Control(VBAObject):
    vba_type_name = "IRibbonControl"

    def __init__(self, element):
        self.element = element

    @member
    def Id(self):
        return self.element.get("id")

    @member
    def Tag(self):
        return self.element.get("tag", "")


class _Ribbon(VBAObject):
    """Each window keeps what its controls last read. Invalidate reaches the one in front."""

    vba_type_name = "IRibbonUI"

    def __init__(self, application):
        self.application, self.windows = application, {}

    @property
    def in_front(self):
        return self.windows.setdefault(id(self.application.active_book), {})

    @method
    def Invalidate(self):
        self.in_front.clear()
        return EMPTY


class Excel:
    def __init__(self, addin, windows=None):
        self.windows = windows or FakeWindows()
        self.app = ExcelApplication()
        self.application, self.vba = self.app.application, self.app.interpreter
        self.application.harness = self
        self.timers, self.wizard, self.prompts = [], {}, []
        self.picks = []
        """The addresses that the user will select when asked. With none left, they cancel."""
        self.faults = {}
        """Makes a stand-in fail, such as {"Worksheet.Copy": 2} on its second use."""
        self.book, self.new_is_enabled, self.ribbon = None, True, _Ribbon(self.application)
        self.has_printer, self.has_protected_view = True, False
        self.vba.create_com = lambda name: self.windows.create(name)
        self._modules, self.controls = _load(addin)
        self.application._this_workbook = Workbook(self.application, ADDIN_NAME)
        self.lose_state()
        self._call_name, self.vba._call_name = self.vba._call_name, self._call_declared
        self.run("ThisWorkbook.Workbook_Open")
        self.run(self.controls[0].get("onLoad"), self.ribbon)
        self.book = self.app.add_workbook()

    def lose_state(self):
        """Empty every variable, as End or an unhandled error does."""
        for module in self._modules:
            self.vba.modules[module.name.lower()] = ModuleRuntime(module, self.vba)
        self._document = self.vba.bind_document("ThisWorkbook", self.application._this_workbook)

    # What a user does.

    def switch_to(self, book):
        """Bring a workbook's window to the front; or, with None, one in Protected View."""
        self.application.active_book = book
        self.has_protected_view |= book is None
        if book and self._document.variables["host"].value is self.application:
            self.run("ThisWorkbook.host_WindowActivate", book, self.application.ActiveWindow())

    def open(self, path):
        self.book = sheet_stand_ins.open_book(self.application.workbooks_, str(path))

    def range(self, address):
        """Such as `A1:B2` on the active sheet, or `Reserve mack!A3`, in the active workbook."""
        name, _, cells = address.rpartition("!")
        book = self.app.workbook
        return (book.sheet_named(name) if name else book.active_sheet).vba_get("Range", [cells])

    def put(self, address, cells):
        """Type values, from this cell on. Text stays text. Gives the address that they fill."""
        rows = as_rows(cells)
        items = [_typed(cell) for column in zip(*rows, strict=True) for cell in column]
        block = self.range(address).vba_get("Resize", [len(rows), len(rows[0])])
        block.vba_set("Value2", VBAArray([(1, len(rows)), (1, len(rows[0]))], items=items))
        return block.vba_get("Address", [False, False])

    def enter(self, address, formula):
        cell = self.range(address)
        cell.vba_set("Formula2", formula)
        cell.vba_get("Value2")
        spills = cell.vba_get("HasSpill")
        return _shown((cell.vba_get("SpillingToRange") if spills else cell).vba_get("Value2"))

    def value(self, address):
        """A value, or rows. An error is a CellError."""
        cells = self.range(address)
        cells.sheet.book.calculator.settle_spills()
        return _shown(cells.vba_get("Value2"))

    def select(self, address):
        cells = self.range(address)
        cells.sheet.vba_get("Activate")
        cells.vba_get("Select")

    def click(self, label):
        self._callback(label, "onAction")

    def set(self, label, value):
        """Choose from a list, type in a box or tick a box of the ribbon."""
        control = self._control(label)
        self.ribbon.in_front[label] = value
        if control.tag.endswith("dropDown"):
            place = [item.get("label") for item in control].index(value)
            self._callback(label, "onAction", control[place].get("id"), VBAInt(place, "Integer"))
        else:
            self._callback(label, "onAction" if isinstance(value, bool) else "onChange", value)

    def tick(self):
        """Let the next timer fire."""
        _, macro = self.timers.pop(0)
        self.application.vba_get("Run", [macro])
        self.application.vba_set("EnableCancelKey", 1)  # as Excel does once it is idle

    def wait(self, seconds=120):
        """Until no timer is left."""
        end = time.monotonic() + seconds
        while self.timers:
            assert time.monotonic() < end, f"Still running: {self.status}"
            self.tick()
            time.sleep(0.05 if self.timers else 0)

    def run(self, macro, *arguments):
        """As Application.Run. A list is passed as an array."""
        arguments = [
            VBAArray([(0, len(x) - 1)], items=x) if isinstance(x, list) else x for x in arguments
        ]
        return _shown(self.vba.run(macro, arguments))

    def do(self, statements):
        """Run a user's own VBA."""
        self.app.add_module(f"Sub UserMacro()\n{statements}\nEnd Sub", name="UserModule")
        self.run("UserMacro")

    # What a user sees.

    @property
    def messages(self):
        return [prompt for _, prompt, _, _ in self.app.dialogs]

    @property
    def status(self):
        return self.application.vba_get("StatusBar")

    def shown(self, label):
        """What a list or a box holds, on the ribbon of the window in front."""
        if label not in self.ribbon.in_front:
            control = self._control(label)
            (getter,) = (name for key, name in control.items() if key.startswith("get"))
            source = f"Function Read(c)\nDim v\n{getter} c, v\nRead = v\nEnd Function"
            self.app.add_module(source, name="UserModule")
            value = self.run("Read", _Control(control))
            is_list = control.tag.endswith("dropDown")
            self.ribbon.in_front[label] = control[value].get("label") if is_list else value
        return self.ribbon.in_front[label]

    def sheet_names(self, book=None):
        return [sheet.name for sheet in (book or self.app.workbook).sheets_]

    def find(self, sheet, label, after=None):
        """The number of the first row that starts with `label`, below the one with `after`."""
        labels = [row[0] for row in self.value(f"{sheet}!A1:A400")]
        return labels.index(label, labels.index(after) if after else 0) + 1

    def chart_sources(self, sheet):
        """For each chart on the sheet, the names of the sheets that it draws on."""
        found = stand_ins.charts(self.app.workbook.sheet_named(sheet))
        return [{x.name for series in chart.series for x, _ in series.ranges} for chart in found]

    def looks(self, name):
        """All of a sheet's layout that a re-run must bring with it."""
        sheet = self.app.workbook.sheet_named(name)
        extras, dims = sheet_stand_ins.extras(sheet), sheet.dims
        return {
            "hidden": sheet_stand_ins.hidden(sheet),
            "widths": [dims.column_shown_pixels(column) for column in range(1, 60)],
            "heights": {row: x.height for row, x in dims.rows.items() if x.height},
            "merged": sorted(area.address(absolute=False) for area in sheet.merged_areas),
            "validations": [(rule.areas, rule.formula1) for rule in sheet.validations],
            "formats": list(extras.formats),
            "print area": extras.page.vba_get("PrintArea"),
            "breaks": (list(extras.row_breaks), list(extras.column_breaks)),
        }

    # For the stand-ins.

    def worksheet_function(self, name):
        return self.vba.module("XlrFunctions").procedure(name)

    def call_from(self, caller, name, arguments):
        before = self.application.vba_get("Caller")
        self.application.Caller = caller
        try:
            return self.vba.run(name, arguments, module="XlrFunctions")
        finally:
            self.application.Caller = before

    def fail_if_asked(self, operation):
        self.faults[operation] = self.faults.get(operation, 0) - 1
        if self.faults[operation] == 0:
            raise error(stand_ins.REFUSED, f"{operation} failed")

    def _control(self, label):
        return next(x for x in self.controls if x.get("label") == label and x.get("screentip"))

    def _callback(self, label, event, *arguments):
        control = self._control(label)
        self.run(control.get(event), _Control(control), *arguments)

    def _call_declared(self, callee, arguments, frame, **more):
        declare = frame and frame.module.declares.get(callee.name.lower())
        if not declare:
            return self._call_name(callee, arguments, frame, **more)
        passed = [
            self._declared_argument(parameter, argument.value, frame)
            for parameter, argument in zip(declare.params, arguments, strict=True)
        ]
        return VBAInt(self.windows.call(declare, passed), "LongLong")

    def _declared_argument(self, parameter, expression, frame):
        if isinstance(expression, _ast.Index) and expression.target.name == "StrPtr":
            expression = expression.args[0].value
        elif parameter.by_val:
            return self.vba.evaluate(expression, frame)
        slot = frame.slot(expression.name)
        assert isinstance(slot, Slot), f"{expression.name} must be a local variable"
        return slot


def _typed(cell):
    if isinstance(cell, CellError):
        return VBAErrorValue(ERROR_NUMBERS[cell.text])
    return EMPTY if cell is None else f"'{cell}" if isinstance(cell, str) else cell


def _shown(value):
    value = _plain(value)
    if isinstance(value, list):
        return [_shown(item) for item in value]
    if isinstance(value, VBAErrorValue):
        return CellError(next(text for text, n in ERROR_NUMBERS.items() if n == value.number))
    return value
