"""Notes that accompany a result: how the input was read, what was assumed, and warnings.

A note that is only displayed is a plain string. A warning, and any other note that code looks for,
is a `Note`. Code and stored answers identify a Note by its code and subject and never by its text,
so any message can be reworded.
"""

from collections.abc import Iterable
from enum import IntEnum
from typing import Self, TypeGuard


class Severity(IntEnum):
    INFO = 0
    WARNING = 1
    """Shown before the other notes, and above the figures on a sheet."""
    POSSIBLE_MISREAD = 2
    """A warning that the input may have been misread, which would make every figure wrong."""


class Note(str):
    """A message with a stable identity. It is a string, so it displays and joins like one."""

    code: str
    """The kind of note, such as `negative-case-reserves`. Reviews store it, so it never changes."""
    subject: tuple[str, ...]
    """The labels of the origins, ages, columns or lines that the note is about."""
    severity: Severity

    def __new__(
        cls,
        code: str,
        text: str,
        subject: str | Iterable[str] = (),
        severity: Severity = Severity.INFO,
    ) -> Self:
        note = super().__new__(cls, text)
        note.code, note.severity = code, severity
        note.subject = (str(subject),) if isinstance(subject, str) else tuple(map(str, subject))
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.code, str(self), self.subject, self.severity)

    def with_text(self, text: str) -> Self:
        return type(self)(self.code, text, self.subject, self.severity)


def warning(code: str, text: str, subject: str | Iterable[str] = ()) -> Note:
    return Note(code, text, subject, Severity.WARNING)


def warning_if(
    is_material: object, code: str, text: str, subject: str | Iterable[str] = ()
) -> Note:
    """A warning if `is_material` is true, and otherwise the same note as information."""
    return Note(code, text, subject, Severity.WARNING if is_material else Severity.INFO)


def possible_misread(code: str, text: str, subject: str | Iterable[str] = ()) -> Note:
    return Note(code, text, subject, Severity.POSSIBLE_MISREAD)


def is_warning(note: object) -> TypeGuard[Note]:
    return isinstance(note, Note) and note.severity >= Severity.WARNING


def is_possible_misread(note: object) -> bool:
    return isinstance(note, Note) and note.severity == Severity.POSSIBLE_MISREAD


def warnings_in(notes: Iterable[str]) -> list[Note]:
    return [note for note in notes if is_warning(note)]


def routine_notes(notes: Iterable[str]) -> list[str]:
    """The notes that are not warnings."""
    return [note for note in notes if not is_warning(note)]


def warnings_first(notes: Iterable[str]) -> list[str]:
    return sorted(notes, key=lambda note: not is_warning(note))


def has_code(note: str, *codes: str) -> bool:
    return isinstance(note, Note) and note.code in codes


def find_note(notes: Iterable[str], code: str) -> Note | None:
    """The first note with this code, if there is one."""
    return next((note for note in notes if isinstance(note, Note) and note.code == code), None)


def prefixed(prefix: str, note: str) -> str:
    """The note with text in front of it. A Note keeps its code, subject and severity."""
    return note.with_text(prefix + note) if isinstance(note, Note) else prefix + note


def labelled(note: Note) -> Note:
    """A warning with the label that it needs in plain text, where no formatting marks it."""
    return note.with_text(f"Warning: {note}")


def attributed(source: str, note: str) -> str:
    """Put the name of a triangle or a line in front of a note's text and of its subject."""
    text = f"{source}: {note}"
    if not isinstance(note, Note):
        return text
    return Note(note.code, text, (source, *note.subject), note.severity)
