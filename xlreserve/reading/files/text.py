"""Text files, in whatever encoding and with whatever separator they were saved."""

import codecs
import csv
import io
import re
from itertools import islice
from pathlib import Path
from typing import Any

from xlreserve.errors import InputError
from xlreserve.periods.labels import is_period
from xlreserve.reading.grid import check_size, padded
from xlreserve.reading.numerals import readings
from xlreserve.sheet.addressed import AddressedRows

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;|,"
_STRAY_SEPARATOR = re.compile(r"[\t|]|;(?! ?\w+ ?=| [^\W\d])")
"""A separator that is left in a field, other than a semicolon between options or clauses."""
_SPACED = re.compile(r"[^\d\t;|]*\d[^\t;|]* [-(]?\d[\d.,/-]*[%)]?")
_FIELD_COMMA = re.compile(r"\d{4},|,(?!\d{3}\b)|\D,")
"""A comma that does not group thousands."""
_SAMPLE_LINES = 200


def read_text(
    path: Path, encoding: str | None, lines: int | None = None
) -> tuple[AddressedRows, list[str], str]:
    """The fields as text, of every line or of the first `lines`, with notes and the encoding."""
    text, notes, encoding = _decoded(path, encoding, lines and 501 * lines)
    if lines and len(text) > (most := 500 * lines):
        text = text[: max(text.rfind(end, 0, most) for end in "\r\n")]
    if re.match(r"\W*<(\?xml|!doctype|html|table|head|meta)", text[:200], re.IGNORECASE):
        raise InputError(f"{path.name} is a web page or XML. Open it in Excel and save it as xlsx.")
    text = re.sub(r"\r(?:\r*\n)?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    if not declared and _is_space_separated(text):
        raise InputError(
            f"The columns of {path.name} are separated by spaces, which cannot show where a cell "
            "is blank. Save it with commas, semicolons or tabs between them."
        )
    rows: list[list[Any]] = []
    try:
        separator = declared[1] if declared else max(_SEPARATORS, key=lambda s: _score(text, s))
        check_size(height := text.count("\n") + 1, text.count(separator) // height + 1)
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows.extend(islice(reader, lines))
    except (csv.Error, TypeError) as error:
        raise InputError(f"Cannot read line {len(rows) + 1} of {path.name}: {error}.") from None
    for i, fields in enumerate(rows if reader.line_num > len(rows) else (), 1):
        if any("\n" in field and field.count(separator) > 2 for field in fields):
            raise InputError(f"Line {i} of {path.name} opens a quotation that is never closed.")
    wrapped = '="' in text
    rows = [row if all(row) and not wrapped else [*map(_cell, row)] for row in rows]
    addressed = AddressedRows(padded(rows) or [[None]])
    addressed.separator, addressed.lines_skipped = separator, int(bool(declared))
    return addressed, notes, encoding


def _is_space_separated(text: str) -> bool:
    """Whether most lines end in several figures with only spaces between them."""
    lines = [line.strip() for line in text[:20_000].splitlines() if line.strip()]
    spaced = [
        line
        for line in lines
        if _SPACED.fullmatch(line)
        and not _FIELD_COMMA.search(line)
        and not (is_period(line[:40]) or any(value is not None for value in readings(line)))
    ]
    return len(spaced) > max(len(lines) / 2, 1)


def _cell(field: str) -> str | None:
    """The field without the wrapping `="2020"`, by which exports keep Excel from changing it."""
    is_wrapped = field.startswith('="') and field.endswith('"')
    return (field[2:-1] if is_wrapped else field) or None


def _decoded(path: Path, encoding: str | None, most: int | None) -> tuple[str, list[str], str]:
    with path.open("rb") as file:
        data = file.read(most and 4 * most)
        is_cut = bool(file.peek(1))
    known = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if known is None and data[:200].count(0) > len(data[:200]) / 5:
        known = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    if known is None and (at := data.find(0)) >= 0 and data[at:].strip(b"\0"):
        line = data.count(b"\n", 0, at) + 1
        raise InputError(
            f"Line {line} of {path.name} holds a NUL byte. Save the file as CSV again."
        )
    try:
        if is_cut:
            return _start_of(path, known or "utf-8", data), [], known or "utf-8"
        return data.decode(known or "utf-8").rstrip("\0"), [], known or "utf-8"
    except LookupError:
        raise InputError(f"encoding: '{encoding}' is not one. Try utf-8 or cp1252.") from None
    except UnicodeError:
        if known:
            raise InputError(
                f"{path.name} is not {known} text. Save it as CSV, or give the option encoding."
            ) from None
    note = "The file is not UTF-8, and was read as Western European (cp1252)."
    notes = [f"{note} If labels look wrong, give the option encoding."]
    return data.decode("cp1252", "replace"), notes, "cp1252"


def _start_of(path: Path, encoding: str, start: bytes) -> str:
    """The text of a file's first bytes, once the rest is seen to be in the same encoding."""
    decoder = codecs.getincrementaldecoder(encoding)()
    text = decoder.decode(start)
    with path.open("rb") as file:
        file.seek(len(start))
        while data := file.read(len(start)):
            if "\0" in decoder.decode(data).rstrip("\0"):
                raise InputError(f"{path.name} holds a NUL byte. Save the file as CSV again.")
    return text


def _score(text: str, separator: str) -> float:
    """Score a separator. The right one yields many numbers and leaves no other separator."""
    lines = list(islice(io.StringIO(text[:200_000]), _SAMPLE_LINES))
    score = 0.1 * (separator == ",")
    for line in lines:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        for field in (field.strip() for field in fields):
            score += 0.1 + (any(v is not None for v in readings(field)) or is_period(field[:40]))
            score -= len(_STRAY_SEPARATOR.findall(field))
    return score
