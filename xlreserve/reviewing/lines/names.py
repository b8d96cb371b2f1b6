"""The names of lines, from the titles, sheets and keys of their triangles."""

import re

from xlreserve.reading.labels import headings
from xlreserve.reviewing.lines.given import GROSS, NET

RANGE = r"\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?"
SAYS_NOTHING = re.compile(
    rf"(?i:(sheet|book|data|input|triangle|paid|incurred|lines|claims)s?[ _]?\d?)|{RANGE}|"
)
PLACE = re.compile(rf"(?:(?P<title>.+) \()?(?:'?(?P<sheet>.+?)'?!)?{RANGE}(?(title)\))")
_ABOUT_AMOUNTS = (
    headings.measure,
    headings.is_amount,
    headings.says_cumulative,
    headings.says_incremental,
    re.compile("claims?|triangles?", re.IGNORECASE).fullmatch,
)
_BASIS = re.compile(rf"(?<![^\s,_(-])\(?({GROSS}|{NET})(?: of reinsurance)?\)?(?![^\s,_:-])", re.I)


def segment_name(name: str) -> str:
    """`Motor, CumPaidLoss` and `Paid losses (Motor!A2:K12)` are both Motor."""
    parts = name.split(", ")
    if ":" in name and (place := PLACE.fullmatch(name)):
        sheet = (place["sheet"] or "").replace("''", "'")
        parts = ["" if SAYS_NOTHING.fullmatch(sheet) else sheet, place["title"] or ""]
    words: dict[str, str] = {}
    for part in parts:
        tests = _ABOUT_AMOUNTS if headings.measure(part) else ()
        kept = (x for x in part.replace("_", " ").split() if not any(test(x) for test in tests))
        if text := " ".join(kept).strip(" ,:-"):
            words.setdefault(text.casefold(), text)
    return " ".join(words.values())


def name_and_basis(title: str) -> tuple[str, str | None]:
    """`Motor (net)` is the line Motor, net."""
    if not (found := _BASIS.search(title)):
        return title, None
    parts = (part.strip(" ,_:-") for part in (title[: found.start()], title[found.end() :]))
    return " ".join(filter(None, parts)) or "Line", found[1].lower()
