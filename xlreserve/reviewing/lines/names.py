"""The names of lines, from the titles, sheets and keys of their triangles."""

import re

from xlreserve.reading.labels import headings
from xlreserve.reviewing.lines.given import GROSS, NET
from xlreserve.reviewing.lines.roles import is_sheet_of_counts, role_of, says_closed, says_counts

UNNAMED = "Line"
_JOINING = {"of", "the", "and", "by", "de", "des", "du", "der"}
RANGE = r"\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?"
SAYS_NOTHING = re.compile(
    rf"(?i:(sheet|book|data|input|triangle|paid|incurred|lines|claims)s?[ _]?\d?)|{RANGE}|"
)
PLACE = re.compile(rf"(?:(?P<title>.+) \()?(?:'?(?P<sheet>.+?)'?!)?{RANGE}(?(title)\))")
_ABOUT_AMOUNTS = (
    headings.measure,
    headings.says_case,
    headings.is_amount,
    headings.is_exposure,
    headings.says_earned,
    headings.says_cumulative,
    headings.says_incremental,
    says_counts,
    says_closed,
    headings.any_of(r"^(?:claims?|triangles?|ratios?|reserves?|written|sinie?str\w+)$"),
    headings.any_of(r"^(?:by|per|age|development|months?)$"),
)
_BASIS = re.compile(rf"(?<![^\s,_(-])\(?({GROSS}|{NET})(?: of reinsurance)?\)?(?![^\s,_:-])", re.I)


def segment_name(name: str) -> str:
    """The line in a name: Motor, in `Motor, CumPaidLoss` or `Paid losses (Motor!A2:K12)`."""
    parts = name.split(", ")
    if ":" in name and (place := PLACE.fullmatch(name)):
        sheet = (place["sheet"] or "").replace("''", "'")
        parts = ["" if SAYS_NOTHING.fullmatch(sheet) else sheet, place["title"] or ""]
    is_said = any(map(headings.measure, parts))  # Then `Closed book` is a name and no more.
    words: dict[str, str] = {}
    for part in parts:
        kept = part.replace("_", " ").split()
        is_about = headings.measure(part) or is_sheet_of_counts(part)
        if is_about or (not is_said and _speaks_of_amounts(part)):
            kept = list(filter(None, map(_without_amounts, kept)))
            kept = kept if line_key(" ".join(kept)) else []
        if text := " ".join(kept).strip(" ,:-"):
            words.setdefault(text.casefold(), text)
    return " ".join(words.values())


def _speaks_of_amounts(text: str) -> bool:
    is_bare = all(map(headings.is_amount, text.split()))
    return bool(role_of([text]) or headings.is_exposure(text) or is_bare)


def _without_amounts(word: str) -> str:
    """The word without its parts about amounts: Motor of `MotorPaid`, nothing of `CumPaidLoss`."""
    pieces = re.split(r"(?<=[a-z])(?=[A-Z])", word)
    return "".join(x for x in pieces if not any(test(x) for test in _ABOUT_AMOUNTS))


def name_and_basis(title: str) -> tuple[str, str | None]:
    """The line and the basis in a title, such as Motor and net in `Motor (net)`."""
    if not (found := _BASIS.search(title)):
        return title, None
    parts = (part.strip(" ,_:-") for part in (title[: found.start()], title[found.end() :]))
    return " ".join(filter(None, parts)) or UNNAMED, found[1].lower()


def line_key(name: str) -> frozenset[str]:
    """What the names of one line's blocks have in common, in whatever order and case."""
    return frozenset(headings.words(name).split()) - _JOINING


def single_name(name: str) -> str:
    """The name for the only line of an input that is called this, as a file or a sheet may be."""
    return (segment_name(name) if headings.measure(name) == "paid" else name) or UNNAMED
