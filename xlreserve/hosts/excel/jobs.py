"""A ribbon run on its own thread, which VBA polls. Cells go on being answered meanwhile."""

import threading
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from xlreserve.errors import InputError
from xlreserve.hosts.excel import scratch
from xlreserve.hosts.excel.delivery import WorkingFile, layouts
from xlreserve.hosts.excel.dispatch import explain
from xlreserve.hosts.excel.earlier import Blocks
from xlreserve.report.exhibits import Notes, Report
from xlreserve.report.notes import apart_from_notes
from xlreserve.report.workbook import write_workbook
from xlreserve.simulation import Monitor, checkpoint, watching

_STOPPED = "Python stopped during the run. It has been restarted: run it again."


class Job:
    def __init__(self, build: Callable[[], Report], working: WorkingFile | None) -> None:
        self._build, self.working = build, working
        self._monitor = Monitor(self._note_progress)
        self._state = ["running", "Fitting"]
        self._path: Path | None = None
        self._thread = threading.Thread(target=self._run, name="xlreserve job", daemon=True)
        self._thread.start()

    def state(self, wait: float) -> list[str]:
        self._thread.join(wait)
        return self._state

    def release(self) -> None:
        """Stop the run if it is still going, and remove its file."""
        self._monitor.cancelled.set()
        if self._state[0] != "running":
            self._remove_file()

    def _note_progress(self, stage: str, done: int, total: int) -> None:
        self._state = ["running", f"{stage} {done / max(total, 1):.0%}"]

    def _run(self) -> None:
        try:
            with watching(self._monitor):
                report, notes = apart_from_notes(self._build())
                checkpoint("Writing", 0, 1)
                self._path = scratch.new_path()
                write_workbook(report, self._path)
            if self.working:
                self.working.prepare(report, self._path)
            refusals, sheets = "\n".join(report.failures), layouts(report, self._path)
            self._state = ["done", str(self._path), refusals, *sheets, *_note_lines(notes)]
        except BaseException as error:  # Whatever ends the thread, VBA must hear of it.
            self._state = ["failed", explain(error)]
        if self._monitor.cancelled.is_set():
            self._remove_file()

    def _remove_file(self) -> None:
        if self._path:
            scratch.remove(self._path)


def _note_lines(notes: Sequence[Notes]) -> list[str]:
    """The lines for the workbook's one sheet of notes, where a run has a single heading."""
    return [
        line if len(notes) == 1 else f"{block.title}: {line}"
        for block in notes
        for line in block.lines
    ]


_jobs: dict[str, Job] = {}


def start(build: Callable[[], Report], working: WorkingFile | None = None) -> str:
    # VBA runs one job at a time, so any other is one that it has lost track of.
    for key in list(_jobs):
        release(key)
    key = uuid.uuid4().hex
    _jobs[key] = Job(build, working)
    return key


def poll(key: str, wait: float) -> list[str]:
    """The state of a run.

    It is `running, progress`; `failed, message`; or `done, path, refusals, layouts, notes`.
    """
    if key not in _jobs:
        return ["failed", _STOPPED]
    return _jobs[key].state(wait)


def release(key: str) -> None:
    if key in _jobs:
        _jobs.pop(key).release()


def formulas(key: str, names: Sequence[str]) -> list[list[Any]] | None:
    return _working_file(key).formulas(names)


def moved(key: str, home: str, blocks: Blocks) -> list[list[Any]] | None:
    return _working_file(key).moved(home, blocks)


def _working_file(key: str) -> WorkingFile:
    if key not in _jobs or not (working := _jobs[key].working):
        raise InputError(_STOPPED)
    return working
