"""Finding the tables on a line's sheet of format 1.

A label may have gained words of the user's. One that is needed and cannot be found stops the run.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from xlreserve.errors import InputError
from xlreserve.reviewing.stored.format1.page import Format1Page
from xlreserve.reviewing.stored.user_edits import read_user_note
from xlreserve.sheet.snapshot import Position

_BY_ORIGIN = (
    "Paid losses", "Incurred losses", "Paid link ratios", "Incurred link ratios",
    "Development and expected losses", "Ultimates by method", "Your weights", "Weights used",
    "Selection", "Actual against expected", "Movement", "By origin at the last run",
)  # fmt: skip
_CORNERS = {
    **dict.fromkeys(_BY_ORIGIN, "Origin"),
    "Paid factors": "Ages",
    "Incurred factors": "Ages",
    "Summary": "Line",
    "Settings": "Setting",
    "Payments and discount": "Future period",
    "Range": "Total unpaid",
    "About this sheet": "Item",
}
"""Each table's title, and the word in its corner."""
_MOST_ABOVE_HEADINGS = 4


class Format1Table(NamedTuple):
    rows: dict[str, int]
    columns: dict[str, int]

    def at(self, row: str, column: str) -> Position:
        return self.rows[row], self.columns[column]


class Tables:
    def __init__(self, page: Format1Page) -> None:
        self._page = page
        starts = {title: start for title in _CORNERS if (start := self._start(title))}
        titles = [*(row for row, _ in starts.values()), len(page.labels)]
        self._rows = {
            title: range(top, min(i for i in titles if i > top))
            for title, (_, top) in starts.items()
        }
        paragraphs = [i for i in range(min(titles)) if page.is_prose(i)]
        for row, top in starts.values():
            paragraphs += [row, *[i for i in range(row + 1, top) if _is_note(page.labels[i])][-1:]]
        page.ours |= {(i, page.left) for i in paragraphs}

    def _start(self, title: str) -> tuple[int, int] | None:
        """The rows of a title and of its headings, which come soon after it."""
        page = self._page
        filled = [i for i, text in enumerate(page.labels) if text]
        found = [
            (page.labels[row] != title, top - row, row, top)
            for place, row in enumerate(filled)
            if says(page.labels[row], title) and not _is_note(page.labels[row])
            for top in filled[place + 1 :][:_MOST_ABOVE_HEADINGS]
            if page.labels[top].startswith(_CORNERS[title]) and page.headings(top)
        ]
        return min(found)[2:] if found else None

    def __contains__(self, title: str) -> bool:
        return title in self._rows

    def lacks(self, what: str) -> InputError:
        return InputError(
            f"The sheet '{self._page.sheet.name}' has lost its {what}, so its selections cannot be "
            "read. Put that back, or delete the sheet to start the line afresh. Nothing was "
            "written."
        )

    def _top(self, title: str) -> int:
        if title not in self._rows:
            raise self.lacks(f"title '{title}', or the headings under it")
        return self._rows[title][0]

    def headings(self, title: str) -> dict[int, str]:
        return self._page.headings(self._top(title))

    def labels(self, title: str) -> dict[int, str]:
        rows = range(self._top(title) + 1, self._rows[title].stop)
        return {i: self._page.labels[i] for i in rows if self._page.labels[i]}

    def take(
        self,
        title: str,
        key: str,
        rows: Sequence[str],
        columns: Sequence[str],
        needed: Sequence[str] = (),
    ) -> Format1Table:
        """Claim those of these rows and columns that the table has. `key` is its name today."""
        page, top = self._page, self._top(title)
        table = Format1Table(
            self._places(title, rows, self.labels(title), needed),
            self._places(title, columns, self.headings(title), needed),
        )
        page.claim(key, {"": top, **table.rows}, table.columns)
        words = {(i, page.left): ours for ours, i in table.rows.items()}
        for at, ours in (words | {(top, j): ours for ours, j in table.columns.items()}).items():
            if isinstance(text := page.cell(at), str) and text.strip() != ours:
                read_user_note(page.found, at, text, rewords=ours)
        return table

    def _places(
        self, title: str, wanted: Sequence[str], texts: Mapping[int, str], needed: Sequence[str]
    ) -> dict[str, int]:
        found, known = dict[str, int](), set(map(str.casefold, wanted))
        reworded = {place: text for place, text in texts.items() if text.casefold() not in known}
        for ours in wanted:
            places = [place for place, text in texts.items() if text.casefold() == ours.casefold()]
            places = places or [
                place
                for place, text in reworded.items()
                if says(text, ours) and (ours in needed or text.startswith(ours))
            ]
            if ours in needed and (len(places) != 1 or places[0] in found.values()):
                raise self.lacks(f"one '{ours}' under '{title}'")
            if places:
                found[ours] = places[0]
        return found


def says(text: str, ours: str) -> bool:
    """Whether our words stand whole in the text."""
    return bool(re.search(rf"(?<![\w-]){re.escape(ours)}(?![\w-])", text, re.IGNORECASE))


def _is_note(text: str) -> bool:
    return text.endswith(".")
