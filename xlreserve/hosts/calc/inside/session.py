"""Passes calls to the worker process, and remembers refusals for XLRWHY."""

from __future__ import annotations

import json
import subprocess
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from . import blanks, formulas

_FAILURES_KEPT = 2_000
_ERROR_CELLS = 4
_ERROR_IN_RANGE = 504


class Failure(NamedTuple):
    error: str
    message: str


class Session:
    def __init__(self, command: list[str], version: str, described: dict[str, Any]) -> None:
        self._command, self._version, self._described = command, version, described
        self._worker: subprocess.Popen[bytes] | None = None
        self._failures: dict[tuple[str, tuple[Any, ...]], str] = {}

    def answer(self, document: Any, name: str, given: tuple[Any, ...]) -> Any:
        """The answer's rows, or a Failure.

        Most calls have one reading, and the document is left unread.
        """
        answer = (
            self._agreed(name, blanks.every_reading(given))
            or self._agreed(name, blanks.readings_in_document(document, name, given))
            or self._blank_or_zero(name, given)
        )
        self._failures.pop((name, given), None)
        if isinstance(answer, Failure):
            self._failures[name, given] = answer.message
            if len(self._failures) > _FAILURES_KEPT:
                del self._failures[next(iter(self._failures))]
        return answer

    def why(self, document: Any, cells: Any) -> str:
        """The refusal whose arguments are those of the first cell that shows an error."""
        for area in cells.queryFormulaCells(_ERROR_CELLS):
            cell = area.getCellByPosition(0, 0)
            ours = [call for call in formulas.calls(cell.Formula) if call[0] in self._described]
            if not ours:
                return f"The cell holds {cell.String}, and calls no xlreserve function itself."
            for name, texts in ours:
                messages = self._messages(document, cell.Spreadsheet, name, texts)
                if messages:
                    return " Or: ".join(messages)
            if cell.getError() == _ERROR_IN_RANGE:
                return "A range in the formula holds an error, or there are too many arguments."
            return (
                f"The cell holds {cell.String}. An argument may hold that error, or the cell may "
                "not have been calculated since it was opened: press Ctrl+Shift+F9."
            )
        return ""

    def _messages(self, document: Any, sheet: Any, name: str, texts: list[str]) -> list[str]:
        read = [_value(document, sheet, text) for text in texts]
        read += [None] * len(self._described[name]["arguments"])
        messages = [
            message
            for (called, given), message in reversed(self._failures.items())
            if called == name and all(map(formulas.same, read, map(_unwrapped, given)))
        ]
        return list(dict.fromkeys(messages))[:3]

    def _agreed(self, name: str, readings: Iterable[Sequence[Any]]) -> Any:
        """The answer that all the readings give, or None."""
        answer = None
        for reading in readings:
            answer, earlier = self._ask(name, reading), answer
            if earlier is not None and earlier != answer:
                return None
        return answer

    def _blank_or_zero(self, name: str, given: Sequence[Any]) -> Failure:
        arguments = self._described[name]["arguments"]
        doubtful = [arguments[i]["name"] for i, value in enumerate(given) if blanks.is_zero(value)]
        return Failure(
            "#VALUE!",
            f"Calc does not show whether {' or '.join(doubtful)} is 0 or a blank cell here. "
            "Write a cell as a range, such as B2:B2, and a zero as {0}.",
        )

    def _ask(self, name: str, given: Sequence[Any]) -> Any:
        request = json.dumps([self._version, self._described[name]["function"], given])
        try:
            reply = json.loads(self._exchange(request))
        except (OSError, ValueError):
            self._stop()
            return Failure(
                "#VALUE!",
                f"xlreserve's Python ({self._command[0]}) did not answer. If it has moved, run "
                "xlreserve build-calc on this computer and install the extension again.",
            )
        return reply["rows"] if "rows" in reply else Failure(**reply)

    def _exchange(self, request: str) -> bytes:
        if self._worker is None or self._worker.poll() is not None:
            self._worker = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        assert self._worker.stdin and self._worker.stdout
        self._worker.stdin.write(request.encode() + b"\n")
        self._worker.stdin.flush()
        return self._worker.stdout.readline()

    def _stop(self) -> None:
        """Stop the worker.

        After a broken reply, its next line could be taken for another cell's answer.
        """
        if self._worker is not None:
            with suppress(OSError):
                self._worker.kill()
                self._worker.communicate()
        self._worker = None


def _value(document: Any, sheet: Any, text: str) -> Any:
    cells = formulas.referred(document, sheet, text)
    return formulas.constant(text) if cells is None else _unwrapped(cells.DataArray)


def _unwrapped(value: Any) -> Any:
    """The argument with one cell as a value and a blank as 0, so all its forms compare equal."""
    if isinstance(value, tuple) and len(value) == len(value[0]) == 1:
        return value[0][0] or 0.0
    return value
