"""Derive the names of lines from titles, sheet names and the keys of long tables."""

import re
from collections.abc import Callable

from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.lines.given import GROSS, NET
from xlreserve.reading.roles import describes_losses, measure_of, role_of

UNNAMED = "Line"
RANGE = r"\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?"
SAYS_NOTHING = re.compile(rf"{vocab.GENERIC_NAME}|{RANGE}|")
PLACE = re.compile(rf"(?:(?P<title>.+) \()?(?:'?(?P<sheet>.+?)'?!)?{RANGE}(?(title)\))")
_ABOUT_AMOUNTS = (
    describes_losses,
    vocab.says_earned,
    vocab.says_incremental,
    vocab.says_counts,
    vocab.says_closed,
    vocab.is_name_filler,
)
_BASIS = re.compile(rf"(?<![^\s,_(-])\(?({GROSS}|{NET})(?: of reinsurance)?\)?(?![^\s,_:-])", re.I)


def segment_name(name: str, is_new: bool = False) -> str:
    """Extract the line's name: Motor, from `Motor, CumPaidLoss` or `Paid (Motor!A2:K12)`.

    Words such as `Premises` are kept only if `is_new`, which says that no review stores the name.
    """
    is_exposure = vocab.is_exposure if is_new else vocab.resembles_exposure
    parts = name.split(", ")
    if ":" in name and (place := PLACE.fullmatch(name)):
        sheet = (place["sheet"] or "").replace("''", "'")
        parts = ["" if SAYS_NOTHING.fullmatch(sheet) else sheet, place["title"] or ""]
    is_said = any(map(measure_of, parts))  # If so, `Closed book` is only a name.
    words: dict[str, str] = {}
    for part in parts:
        kept = part.replace("_", " ").split()
        is_about = measure_of(part) or vocab.is_sheet_of_counts(part)
        if is_about or (not is_said and (is_exposure(part) or _speaks_of_amounts(part))):
            kept = list(filter(None, (_without_amounts(x, is_exposure) for x in kept)))
            kept = kept if line_key(" ".join(kept)) else []
        if text := " ".join(kept).strip(" ,:-"):
            words.setdefault(text.casefold(), text)
    return " ".join(words.values())


def _speaks_of_amounts(text: str) -> bool:
    is_bare = all(map(vocab.is_amount, text.split()))
    return bool(role_of([text]) or is_bare)


def _without_amounts(word: str, is_exposure: Callable[[str], bool]) -> str:
    """Remove the parts of a word that describe amounts: `MotorPaid` becomes `Motor`."""
    pieces = re.split(r"(?<=[a-z])(?=[A-Z])", word)
    return "".join(x for x in pieces if not any(test(x) for test in (*_ABOUT_AMOUNTS, is_exposure)))


def name_and_basis(title: str) -> tuple[str, str | None]:
    """The line and the basis in a title, such as Motor and net in `Motor (net)`."""
    if not (found := _BASIS.search(title)):
        return title, None
    parts = (part.strip(" ,_:-") for part in (title[: found.start()], title[found.end() :]))
    return " ".join(filter(None, parts)) or UNNAMED, found[1].lower()


def line_key(name: str) -> frozenset[str]:
    """A key for matching the blocks of one line, which ignores case and the order of words."""
    return frozenset(vocab.words(name).split()) - vocab.JOINING_WORDS


def single_name(name: str) -> str:
    """Name an input's only line after its file or sheet, without words such as `paid`."""
    return (segment_name(name) if measure_of(name) == "paid" else name) or UNNAMED
