"""What the add-in's Declare statements reach on Linux: the real bridge, in this process."""

from weakref import WeakValueDictionary

from pyopenvba.interpreter._objects import VBAObject, method
from pyopenvba.interpreter._values import EMPTY, NULL, VBAArray, VBAErrorValue, VBAInt, error

from xlreserve.hosts.excel import dispatch, jobs
from xlreserve.hosts.excel.server import ENTRY

ERROR_BASE = 0x800A0000 - 2**32
_LOCAL_APP_DATA = "C:\\Users\\Zoë Łukasz\\AppData\\Local"
FOLDER = f"{_LOCAL_APP_DATA}\\xlreserve"
_FILE_NOT_FOUND, _SERVER_UNAVAILABLE = 53, 462
ADDRESSES = WeakValueDictionary()
"""The objects whose address ObjPtr has given."""


def to_python(value):
    """As pywin32 receives a variant."""
    if isinstance(value, VBAArray):
        spans = [range(low, high + 1) for low, high in value.bounds]
        if len(spans) == 1:
            return tuple(map(to_python, value.items))
        return tuple(tuple(to_python(value.get([r, c])) for c in spans[1]) for r in spans[0])
    if isinstance(value, VBAErrorValue):
        return ERROR_BASE + value.number
    if isinstance(value, VBAObject):
        raise TypeError(f"An object must not cross the bridge: {value}")
    return None if value is EMPTY else int(value) if isinstance(value, VBAInt) else value


def to_vba(value):
    """As pywin32 sends a reply. It takes only Python's own types."""
    if type(value) is not list:
        assert value is None or type(value) in (bool, int, float, str), type(value)
        return NULL if value is None else VBAInt(value, "Long") if type(value) is int else value
    if type(value[0]) is not list:
        return VBAArray([(0, len(value) - 1)], items=[to_vba(item) for item in value])
    items = [to_vba(item) for column in zip(*value, strict=True) for item in column]
    return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)


class FakeServer(VBAObject):
    def __init__(self, windows):
        self.windows = windows

    @method
    def CallUDF(self, module, function, request):
        assert (module, function) == ENTRY
        self.windows.during_call()
        if self.windows.crashes:
            self.windows.crashes -= 1
            self.windows.kill_server()
            raise error(_SERVER_UNAVAILABLE, "The remote server machine is unavailable")
        self.windows.requests.append(to_python(request))
        return to_vba(dispatch.reply(*self.windows.requests[-1]))


class FakeFiles(VBAObject):
    """Scripting.FileSystemObject over a dictionary of texts. It stands for an open file too."""

    def __init__(self, files, path=None):
        self.files, self.path = files, path

    @method
    def FolderExists(self, FolderSpec):
        return True

    @method
    def CreateTextFile(self, FileName, Overwrite, Unicode):
        self.files[FileName] = ""
        return FakeFiles(self.files, FileName)

    @method
    def OpenTextFile(self, FileName):
        if FileName not in self.files:
            raise error(_FILE_NOT_FOUND)
        return FakeFiles(self.files, FileName)

    @method
    def ReadAll(self):
        return self.files[self.path]

    @method
    def Write(self, Text):
        self.files[self.path] += Text
        return EMPTY

    @method
    def Close(self):
        return EMPTY


class FakeWindows:
    def __init__(self):
        self.environment = {"LOCALAPPDATA": _LOCAL_APP_DATA}
        self.settings = {
            "format": "1",
            "interpreter": f"{_LOCAL_APP_DATA}\\xlreserve\\pythonw.exe",
            "dll_folder": f"{_LOCAL_APP_DATA}\\xlreserve",
        }
        self.has_dll = self.can_start = True
        self.crashes = 0
        """How many of the coming calls the server dies in."""
        self.loaded, self.commands, self.requests = [], [], []
        self.server = None
        self.during_call = lambda: None
        self.files = {}

    def create(self, name):
        assert name == "Scripting.FileSystemObject"
        return FakeFiles(self.files)

    def kill_server(self):
        self.server = None
        for key in list(jobs._jobs):
            jobs.release(key)

    def call(self, declare, arguments):
        """Variables passed by reference or through StrPtr arrive as slots."""
        if declare.library not in ("kernel32", "shlwapi"):
            assert any(path.endswith("\\" + declare.library) for path in self.loaded)
        return getattr(self, declare.name)(*arguments)

    def GetEnvironmentVariableW(self, name, buffer, _size):
        return _fill(buffer, self.environment.get(name.get(), ""))

    def SetEnvironmentVariableW(self, name, text):
        self.environment[name.get()] = text.get()
        return 1

    def IUnknown_Set(self, target, address):
        target.set(ADDRESSES[int(address)])
        return 0

    def GetPrivateProfileStringW(self, section, key, _default, buffer, _size, path):
        ours = (section.get(), path.get()) == (
            "xlreserve",
            f"{_LOCAL_APP_DATA}\\xlreserve\\xlreserve.ini",
        )
        return _fill(buffer, self.settings.get(key.get(), "") if ours else "")

    def LoadLibraryW(self, path):
        if self.has_dll:
            self.loaded.append(path.get())
        return int(self.has_dll)

    def XLPyDLLActivateAuto(self, result, command, mode):
        if mode == -1:
            self.kill_server()
            return 0
        if self.server is None:
            self.commands.append(command)
            self.server = FakeServer(self) if self.can_start else None
        result.value = self.server or "Could not create Python process."
        return int(self.server is None)


def _fill(buffer, text):
    buffer.set(f"{text}\0{buffer.get()[len(text) + 1 :]}")
    return len(text)
