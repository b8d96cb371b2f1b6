"""Take one history through its closes, and collect what it finds wrong."""

import tempfile
import traceback
import warnings
from pathlib import Path

import xlreserve
from tests.histories.closes import closes
from tests.histories.history import History
from tests.histories.laws import LAWS, Fault
from tests.histories.routes import ROUTES


def faults_of(seed):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", xlreserve.XlreserveWarning)
        return list(_guarded(_faults(History(seed), Path(folder))))


def report(seed, faults):
    lines = (f"    {fault.law}: {fault.detail}" for fault in faults)
    return "\n".join([f"seed {seed}: {History(seed)}", *lines])


def _faults(history, folder):
    for close in closes(history, folder):
        checks = [law(close) for law in LAWS]
        if close.number == history.route_close:
            checks.append(ROUTES[history.route](close, folder))
        for check in checks:
            for law, detail in _guarded(check, f"in {check.__name__}: "):
                yield Fault(law, f"at close {close.number + 1}, {detail}")


def _guarded(faults, where=""):
    """Turn an error into a fault, so that the other laws and histories are still checked."""
    try:
        yield from faults
    except xlreserve.XlreserveError as error:
        yield Fault("refused", f"{where}{error}")
    except Exception:
        yield Fault("crashed", traceback.format_exc(limit=-3).strip())
