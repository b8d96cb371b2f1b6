"""Reading the sheets that version 0.2.0 wrote, which are known only by their words.

A label may have gained words of the user's. One that cannot be found stops the run.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from xlreserve.errors import InputError, XlreserveError
from xlreserve.fitting.pipeline import read as read_cells
from xlreserve.reviewing.lines.given import GivenLine
from xlreserve.reviewing.lines.names import name_and_basis
from xlreserve.reviewing.stored import marks
from xlreserve.reviewing.stored.entries import take_entry, take_remark, typed_over
from xlreserve.reviewing.stored.format2 import RATIOS
from xlreserve.reviewing.stored.records import BOARD, LINE, EarlierSheet, LineRecord, ReviewRecord
from xlreserve.selection.choices import AVERAGES, Key
from xlreserve.selection.development import LEFT_OUT
from xlreserve.selection.methods import B_F, CHAIN_LADDER
from xlreserve.selection.starting import INCURRED, PAID
from xlreserve.selection.workings import MODEL, Outside
from xlreserve.sheet.cells import Cell, is_blank, label
from xlreserve.sheet.options import parse_options
from xlreserve.sheet.references import address, on_sheet
from xlreserve.sheet.worked import Position, WorkedSheet

_CORNERS = ("Origin", "Ages", "Setting", "Item", "Line", "Future period", "Total unpaid")
_BASIS, _METHODS = "Development and expected losses", "Ultimates by method"
_BY_ORIGIN = (
    "Paid losses",
    _BASIS,
    _METHODS,
    "Your weights",
    "Weights used",
    "Selection",
    "Movement",
)
_PLAIN = ("Actual against expected", "Payments and discount", "Range", "By origin at the last run")
_TABLES = {
    **dict.fromkeys((*_BY_ORIGIN, *_PLAIN, "Incurred losses"), "Origin"),
    **{f"{x} link ratios": "Origin" for x in (PAID, INCURRED)},
    **{f"{x} factors": "Ages" for x in (PAID, INCURRED)},
    "Summary": "Line",
    "Settings": "Setting",
    "Payments and discount": "Future period",
    "Range": "Total unpaid",
    "About this sheet": "Item",
}
"""Each table's title, and the word in its corner."""
_SETTINGS = {
    "Booked reserve": ("booked",),
    "Discount rate": ("discount",),
    "Periods since prior": ("periods back",),
}
_SUMMARY = ("Best estimate", "Booked", "Chance booked is enough", "Discount", "Risk adjustment")
_SUMMARY_TOO = ("One-year capital", "Cost-of-capital margin", "Prior-year movement")
_SELECTION = (
    "Weighted ultimate",
    "Selected ultimate",
    "Loss ratio",
    "Case reserves",
    "IBNR",
    "Unpaid",
)
_FACTOR_ROWS = (*AVERAGES, "Selected", "To ultimate", "Developed")
_HELPER_ROWS = ("For the curves: k", "ln k", "ln (volume average - 1)")
_OUR_PROSE = 60
"""Text this long among the labels is taken to be one of our notes."""


def read(sheet: WorkedSheet) -> EarlierSheet:
    kind = marks.kind_in_format_1(sheet) or ""
    if kind == LINE:
        return _LineSheet(sheet).found
    found = EarlierSheet(sheet.name, kind, first_name=kind, format=1)
    texts = " ".join(cell for row in sheet.values for cell in row if isinstance(cell, str))
    if options := re.search(r"Options: (.*?)\. xlreserve \d", texts):
        found.record = ReviewRecord(parse_options(None if options[1] == "none" else options[1]))
    if kind == BOARD:
        given = re.search(r"correlation between lines of (-?[\d.]+)\.(?:\s|$)", texts)
        found.record = ReviewRecord({}, correlation=given and float(given[1]))
        _Sheet(sheet, found).take_board()
    return found


def _says(text: str, ours: str) -> bool:
    return bool(re.search(rf"(?<![\w-]){re.escape(ours)}(?![\w-])", text, re.IGNORECASE))


class _Sheet:
    def __init__(self, sheet: WorkedSheet, found: EarlierSheet) -> None:
        self.sheet, self.found = sheet, found
        places = (j for row in sheet.values for j, x in enumerate(row) if label(x) in _CORNERS)
        self.left = Counter(places).most_common(1)[0][0] if any(map(any, sheet.values)) else 0
        self.labels = [label(row[self.left]) for row in sheet.values]
        self.ours: set[Position] = set()
        found.columns = {j: j - self.left for j in range(self.left, len(sheet.values[0]))}
        found.rows = {0: ("title", "")}

    def cell(self, at: Position) -> Cell:
        return self.sheet.values[at[0]][at[1]]

    def is_empty(self, at: Position) -> bool:
        return is_blank(self.cell(at)) and at not in self.sheet.formulas

    def headings(self, row: int) -> dict[int, str]:
        cells = enumerate(self.sheet.values[row])
        return {j: label(cell) for j, cell in cells if j > self.left and not is_blank(cell)}

    def name(self, table: str, rows: dict[str, int], columns: dict[str, int]) -> None:
        """Say which cells of today's layout these are."""
        for row, i in rows.items():
            key = "(total)" if row == "Total" else row
            self.found.rows[i] = table, key
            self.found.cells |= {
                (i, j): (table, key, x) for x, j in {"": self.left, **columns}.items()
            }

    def take_rest(self, last_column: int | None = None) -> None:
        """All that no table accounts for is the user's."""
        for i, row in enumerate(self.sheet.values):
            for j, cell in enumerate(row[:last_column]):
                is_prose = j == self.left and (
                    i < 4 or len(label(cell)) > _OUR_PROSE or (i, j) in self.sheet.formulas
                )
                if not (self.is_empty((i, j)) or (i, j) in self.ours or is_prose):
                    take_remark(self.found, self.sheet, (i, j), cell)
        for (i, j), text in self.sheet.comments.items():
            self.found.comments[self.found.identity(i, j) or self.found.beside(i, j)] = text

    def take_board(self) -> None:
        tops = [i for i, text in enumerate(self.labels) if text == "Line"]
        for top in tops:
            basis = self.labels[top - 1].split(" ")[0].lower() if top else ""
            basis = basis if basis in ("gross", "net") else ""
            end = next((i for i in range(top, len(self.labels)) if not self.labels[i]), top)
            rows = {self.labels[i]: i for i in range(top + 1, end)}
            columns = {re.sub(r" at [\d.]+%$", "", x): j for j, x in self.headings(top).items()}
            columns = {x: j for x, j in columns.items() if x in (*_SUMMARY, *_SUMMARY_TOO, "Ceded")}
            self.name(f"board {basis}".strip(), rows, columns)
            saved, left = (
                self.cell((rows[x], columns["Risk adjustment"]))
                if x in rows and "Risk adjustment" in columns
                else None
                for x in ("Diversification", "Total")
            )
            if isinstance(saved, float) and isinstance(left, float) and left != saved:
                self.found.shown_totals = {**self.found.shown_totals, basis: left / (left - saved)}
            self.ours |= {
                (i, j) for i in range(top - 1, end) for j in (self.left, *columns.values())
            }
        self.ours |= {
            (i, self.left) for i, x in enumerate(self.labels) if x.startswith("How to read")
        }
        of_charts = (
            j
            for row in self.sheet.values
            for j, x in enumerate(row)
            if label(x).startswith("Chart data")
        )
        self.take_rest(min(of_charts, default=None))


class _LineSheet(_Sheet):
    def __init__(self, sheet: WorkedSheet) -> None:
        super().__init__(sheet, EarlierSheet(sheet.name, LINE, format=1))
        self.changed: list[str] = []
        self.tables = self._find_tables()
        self._take_record()
        seen = Counter(
            x for title in _BY_ORIGIN for x in {self.labels[i] for i in self._body(title)}
        )
        often = {text for text, count in seen.items() if text and count > len(_BY_ORIGIN) / 2}
        in_order = max(
            (self._body(title) for title in _BY_ORIGIN),
            key=lambda rows: len(often & {self.labels[i] for i in rows}),
        )
        self.origins = [self.labels[i] for i in in_order if self.labels[i] in often - {"Total"}]
        has_incurred = any(
            _says(x, "Incurred factors") or _says(x, "Incurred losses")
            for x in self.labels
            if len(x) < _OUR_PROSE
        )
        self.measures = [PAID, INCURRED] if has_incurred else [PAID]
        self.data = {measure: self._take_development(measure) for measure in self.measures}
        self._take_settings()
        self._take_ultimates()
        for title in _PLAIN:
            with suppress(InputError):
                top, rows = self._top(title), self._body(title)
                self.ours |= {
                    (i, j)
                    for i in (top, *rows)
                    for j in (self.left, *self.headings(top))
                    if self.headings(i)
                }
        typed_over(self.found, self.changed)
        self.take_rest()

    def _lacks(self, what: str) -> InputError:
        return InputError(
            f"The sheet '{self.sheet.name}' has lost its {what}, so its selections cannot be read. "
            "Put that back, or delete the sheet to start the line afresh. Nothing was written."
        )

    def _find(self, ours: str, texts: dict[int, str]) -> int | None:
        exact = [place for place, text in texts.items() if text.casefold() == ours.casefold()]
        found = exact or [place for place, text in texts.items() if _says(text, ours)]
        if len(found) > 1:
            raise self._lacks(f"single '{ours}', as there are now {len(found)}")
        return found[0] if found else None

    def _find_tables(self) -> dict[str, range]:
        """The rows of each table from its headings on. A title has its own corner soon after it."""
        filled = [i for i, text in enumerate(self.labels) if text]
        starts = {}
        for title, corner in _TABLES.items():
            for row, *after in zip(
                filled, filled[1:], [*filled[2:], -1], [*filled[3:], -1, -1], strict=False
            ):
                tops = [i for i in after if self.labels[i].startswith(corner) and self.headings(i)]
                is_alone = (
                    self.is_empty((row, self.left + 1)) and len(self.labels[row]) < _OUR_PROSE
                )
                is_best = title not in starts or self.labels[row] == title
                if tops and is_alone and is_best and _says(self.labels[row], title):
                    starts[title] = row, tops[0]
        self.ours |= {(row, self.left) for row, _ in starts.values()}
        rows = [*(row for row, _ in starts.values()), len(self.labels)]
        return {x: range(top, min(i for i in rows if i > top)) for x, (_, top) in starts.items()}

    def _top(self, title: str) -> int:
        """The row of a table's headings."""
        if title not in self.tables:
            raise self._lacks(f"title '{title}', or the headings under it")
        return self.tables[title][0]

    def _body(self, title: str) -> range:
        return range(self._top(title) + 1, self.tables[title].stop)

    def _table(
        self,
        title: str,
        rows: Iterable[str],
        columns: Iterable[str] = (),
        needed: Sequence[str] = (),
    ) -> tuple[dict[str, int], dict[str, int]]:
        """The places of those rows and columns. It must have the `needed` ones."""
        top = self._top(title)
        labels, headings = {i: self.labels[i] for i in self._body(title)}, self.headings(top)
        found = [
            {x: place for x in wanted if (place := self._find(x, texts)) is not None}
            for wanted, texts in ((rows, labels), (columns, headings))
        ]
        for each in needed:
            if each not in found[0] and each not in found[1]:
                raise self._lacks(f"'{each}' under '{title}'")
        if len({*found[1].values()}) < len(found[1]):
            raise self._lacks(f"headings under '{title}'")
        self.ours |= {
            (i, j) for i in (top, *found[0].values()) for j in (self.left, *found[1].values())
        }
        for ours, i in found[0].items():
            if self.labels[i] != ours:
                self.ours.discard((i, self.left))
        return found[0], found[1]

    def _yellow(self, key: Key, at: Position) -> None:
        if not self.is_empty(at):
            take_entry(self.found, self.sheet, key, at, self.cell(at))

    def _check_formulas(self, rows: Iterable[int], columns: Iterable[int]) -> None:
        for at in ((i, j) for j in columns for i in rows):
            if (
                self.sheet.formulas
                and at not in self.sheet.formulas
                and isinstance(self.cell(at), float)
            ):
                self.changed.append(
                    f"{on_sheet(self.sheet.name, address(*at))} ({label(self.cell(at))})"
                )

    def _take_record(self) -> None:
        items = ("Selections format", "Line", "Latest origin", "Its age", "Last age")
        top = self._top("About this sheet")
        rows = {x: i for i, x in enumerate(self.labels) if i > top and x in items}
        column = self._find("Value", self.headings(top))
        if column is None or not {*items[:2]} <= rows.keys():
            raise self._lacks("table 'About this sheet'")
        self.ours |= {(i, j) for i in (top, *rows.values()) for j in (self.left, column)}
        if label(self.cell((rows[items[0]], column))) != "1":
            raise InputError(
                f"The selections on '{self.sheet.name}' were saved by a newer xlreserve. Install "
                "that version."
            )
        self.found.title = self.found.first_name = label(self.cell((rows["Line"], column)))
        self.last_age = label(self.cell((rows["Last age"], column))) if "Last age" in rows else None

    def _take_development(self, measure: str) -> list[list[Cell]]:
        """Gives the triangle's cells, with their labels."""
        title = f"{measure} losses"
        top, rows = self._top(title), self._table(title, self.origins, needed=self.origins)[0]
        steps = [x for x in self.headings(self._top(f"{measure} link ratios")).values() if "-" in x]
        headings = self.headings(top).values()
        ages = [
            x for x in headings if any(s.startswith(f"{x}-") or s.endswith(f"-{x}") for s in steps)
        ]
        if not ages or (self.last_age or ages[-1]) != ages[-1] or len(ages) != len(steps) + 1:
            raise self._lacks(f"ages over '{title}' or its link ratios")
        columns = self._table(title, self.origins, ages)[1]
        self.name(f"{measure} data", rows, columns)
        cells = [[x, *(self.cell((i, j)) for j in columns.values())] for x, i in rows.items()]
        steps = [f"{a}-{b}" for a, b in pairwise(ages)]
        with_ratios = [row[0] for row in cells if sum(x is not None for x in row[1:]) > 1]
        rows, columns = self._table(
            f"{measure} link ratios", self.origins, steps, [*steps, *map(str, with_ratios)]
        )
        self.name(RATIOS.format(measure), rows, columns)
        self._check_formulas(rows.values(), columns.values())
        for origin, i in rows.items():
            for step, j in columns.items():
                if label(self.cell((i, j))).lower() == LEFT_OUT:
                    self._yellow(("left out", measure, origin, step), (i, j))
        wanted, needed = (
            (*_FACTOR_ROWS, *_HELPER_ROWS, "Your selection"),
            ["Your selection", *steps, "Tail"],
        )
        rows, columns = self._table(f"{measure} factors", wanted, needed[1:], needed)
        self.name(f"{measure} factors", rows, columns)
        self._check_formulas([rows[x] for x in _FACTOR_ROWS if x in rows], columns.values())
        for step, j in columns.items():
            key = ("tail", measure) if step == "Tail" else ("factor", measure, step)
            self._yellow(key, (rows["Your selection"], j))
            if "Selected" in rows and isinstance(shown := self.cell((rows["Selected"], j)), float):
                self.found.shown[key] = shown
        return [["Origin", *ages], *cells]

    def _take_settings(self) -> None:
        keys = _SETTINGS | {f"{x} average": ("average", x) for x in self.measures}
        rows, columns = self._table(
            "Settings", keys, ("Yours", "Used", "At the run"), [*keys, "Yours"]
        )
        self.name("settings", {" ".join(keys[x]): i for x, i in rows.items()}, columns)
        self.options: dict[str, object] = {"earned": "false"}
        for name, key in keys.items():
            self._yellow(key, (rows[name], columns["Yours"]))
            used = self.cell((rows[name], columns.get("Used", columns["Yours"])))
            if key[0] in ("booked", "discount") and isinstance(used, float):
                self.options[key[0]] = used

    def _take_ultimates(self) -> None:
        origins, lead = self.origins, self.measures[-1]

        def by_origin(
            title: str, table: str, columns: Sequence[str], needed: Sequence[str]
        ) -> dict[tuple[str, str], Position]:
            every = (
                self.headings(self._top(title)).values() if title in (_BASIS, "Movement") else ()
            )
            others = [x for x in every if not any(_says(x, ours) for ours in columns)]
            rows, found = self._table(
                title, [*origins, "Total"], [*columns, *others], [*origins, *needed]
            )
            self.name(table, rows, {renamed.get(x, x): j for x, j in found.items()})
            if title in (_METHODS, "Weights used", "Selection"):
                self._check_formulas(
                    rows.values(), [j for x, j in found.items() if x[:4] != "Your"]
                )
            return {(o, renamed.get(x, x)): (rows[o], j) for o in origins for x, j in found.items()}

        renamed = {"Cape Cod": f"{lead} Cape Cod"}
        has_premium = any(
            _says(x, "Cape Cod")
            for title in (_METHODS, "Weights used")
            for x in self.headings(self._top(title)).values()
        )
        methods = [
            m.heading(x) for m in (CHAIN_LADDER, B_F)[: 1 + has_premium] for x in self.measures
        ]
        methods += ["Cape Cod", MODEL] if has_premium else [MODEL]
        of_premium = ["Premium", "Your loss ratio"] if has_premium else []
        basis = by_origin(_BASIS, "basis", of_premium, of_premium)
        by_origin(_METHODS, "methods", methods, ())
        by_origin("Weights used", "weights", methods, ())
        for (origin, method), at in by_origin(
            "Your weights", "your weights", methods, methods
        ).items():
            self._yellow(("weight", origin, method), at)
        yours = ["Your ultimate", "Your reason"]
        selected = by_origin("Selection", "selection", [*_SELECTION, PAID, *yours], yours)
        priors = by_origin("Movement", "movement", ["Your prior ultimate"], ["Your prior ultimate"])
        for origin in origins:
            self._yellow(("ultimate", origin), selected[origin, "Your ultimate"])
            self._yellow(("reason", "ultimate", origin), selected[origin, "Your reason"])
            self._yellow(("prior ultimate", origin), priors[origin, "Your prior ultimate"])
            if has_premium:
                self._yellow(("loss ratio", origin), basis[origin, "Your loss ratio"])
            place = selected.get((origin, "Selected ultimate"))
            if place and isinstance(shown := self.cell(place), float):
                self.found.shown["ultimate", origin] = shown
        self._take_summary(
            [self.cell(basis[x, "Premium"]) for x in origins] if has_premium else None
        )

    def _take_summary(self, premium: list[Cell] | None) -> None:
        top = self._top("Summary")
        row = next(i for i in self._body("Summary") if self.labels[i])
        columns = {x: j for j, x in self.headings(top).items()}
        self.ours |= {(i, j) for i in (top, row) for j in (self.left, *columns.values())}
        self.name("summary", {"line": row}, columns)
        cells = ((x, self.cell((row, j))) for x, j in columns.items())
        self.found.shown_totals = {x: cell for x, cell in cells if isinstance(cell, float)}
        reading = {"labels": "yes", "incremental": "false"}
        with suppress(XlreserveError):  # the selections are still kept
            paid = read_cells(self.data[PAID], None, reading, self.data.get(INCURRED))
            paid = replace(
                paid, exposure=np.array(premium, dtype=float) if premium else None, notes=()
            )
            name, basis = name_and_basis(self.found.title)
            own = {key: x for key, x in self.options.items() if key != "earned"}
            earned = Outside(np.ones(len(paid.origins)))
            self.found.record = LineRecord(
                GivenLine(name, paid, basis, None, own), self.options, earned
            )
