"""Notes on what the heading of the origins says."""

from xlreserve.notes import Note
from xlreserve.reading.vocabulary import is_underwriting

_UNDERWRITING_NOTE = Note("underwriting-origins", "The origins are headed as underwriting periods.")


def origin_notes(heading: str) -> list[str]:
    return [_UNDERWRITING_NOTE] if is_underwriting(heading) else []
