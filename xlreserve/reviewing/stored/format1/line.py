"""The selections and the data on a line's sheet of format 1."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from xlreserve.errors import XlreserveError
from xlreserve.fitting.pipeline import read as read_cells
from xlreserve.reading.lines.given import GivenLine
from xlreserve.reading.lines.names import name_and_basis
from xlreserve.reviewing.stored.format1.page import Format1Page
from xlreserve.reviewing.stored.format1.tables import Format1Table, Tables, says
from xlreserve.reviewing.stored.records import LINE, RATIOS, LineRecord
from xlreserve.reviewing.stored.user_edits import (
    newer_format,
    read_input_cell,
    warn_of_overwritten_cells,
)
from xlreserve.selection.choices import Key
from xlreserve.selection.development import LEFT_OUT
from xlreserve.selection.workings import ModelInputs
from xlreserve.sheet.cells import Rows, label
from xlreserve.sheet.snapshot import Position, SheetSnapshot

_BASIS = "Development and expected losses"
_OF_EVERY_ORIGIN = ("Paid losses", _BASIS, "Your weights", "Weights used", "Selection", "Movement")
_SETTINGS = {
    "Booked reserve": ("booked",),
    "Discount rate": ("discount",),
    "Periods since prior": ("periods back",),
}
_FACTORS = (
    "Volume, all years", "Volume, latest 5 years", "Volume, latest 3 years", "Simple, all years",
    "Simple, no high or low", "Exponential curve", "Inverse power curve", "Selected",
    "To ultimate", "Developed", "For the curves: k", "ln k", "ln (volume average - 1)",
)  # fmt: skip
_COLUMNS = {
    "Summary": (
        "Best estimate", "Booked", "Chance booked is enough", "Chance on the model alone",
        "Discount", "Risk adjustment", "One-year capital", "Cost-of-capital margin",
        "Prior-year movement",
    ),
    _BASIS: (
        "Paid", "Paid to ultimate", "Incurred", "Incurred to ultimate", "B-F loss ratio",
        "Cape Cod loss ratio", "Model's own ultimate",
    ),
    "Selection": (
        "Weighted ultimate", "Selected ultimate", "Loss ratio", "Paid", "Case reserves", "IBNR",
        "Unpaid",
    ),
    "Movement": (
        "Prior from the data", "Prior ultimate", "Experience", "Assumptions", "New origin",
        "Selected ultimate", "Prior-year movement", "Prior at the run",
    ),
    "Actual against expected": (
        "Expected paid", "Actual paid", "Paid less expected", "Where paid fell",
        "Expected incurred", "Actual incurred", "Incurred less expected",
    ),
    "By origin at the last run": ("Unpaid at the run", "Model's unpaid", "Std error"),
    "Payments and discount": (
        "Share", "Payment", "Years", "Rate", "Discount factor", "Present value",
    ),
    "Range": ("0.5%", "5%", "25%", "50%", "75%", "90%", "95%", "99.5%"),
}  # fmt: skip
"""The headings over our own figures, by their table's title."""


class LinePage(Format1Page):
    def __init__(self, sheet: SheetSnapshot) -> None:
        super().__init__(sheet, LINE)
        self.tables, self.typed_over = Tables(self), list[Position]()
        self._take_title()
        self.origins = self._origins()
        has_incurred = any(f"Incurred {x}" in self.tables for x in ("losses", "factors"))
        self.measures = ["Paid", "Incurred"] if has_incurred else ["Paid"]
        data = [self._take_development(measure) for measure in self.measures]
        options, premium = self._take_settings(), self._take_methods()
        self._take_ultimates()
        self._take_results()
        with suppress(XlreserveError):  # the selections are kept even if the data are spoilt
            self.found.record = self._record(data, premium, options)
        warn_of_overwritten_cells(self.found, self.typed_over)
        self.take_rest()

    def _take_title(self) -> None:
        needed = ("Selections format", "Line", "Value")
        rows = (*needed[:2], "Latest origin", "Its age", "Last age")
        about = self.tables.take("About this sheet", "checks", rows, ["Value"], needed)
        if label(self.cell(about.at("Selections format", "Value"))) != "1":
            raise newer_format(self.sheet)
        self.found.title = self.found.first_name = label(self.cell(about.at("Line", "Value")))

    def _origins(self) -> list[str]:
        """The labels that most tables have, in the order of the table that has most of them."""
        lists = [list(self.tables.labels(title).values()) for title in _OF_EVERY_ORIGIN]
        seen = Counter(text for labels in lists for text in set(labels) - {"Total"})
        return max(([x for x in labels if seen[x] >= len(lists) / 2] for labels in lists), key=len)

    def _input_cells(self, key: Key, at: Position) -> None:
        if at in self.content:
            read_input_cell(self.found, key, at, self.cell(at))

    def _shown(self, key: Key, table: Format1Table, row: str, column: str) -> None:
        is_there = row in table.rows and column in table.columns
        if is_there and isinstance(figure := self.cell(table.at(row, column)), float):
            self.found.shown[key] = figure

    def _check_formulas(
        self, table: Format1Table, rows: Iterable[str], columns: Iterable[str]
    ) -> None:
        places = product(map(table.rows.get, rows), map(table.columns.get, columns))
        self.typed_over += [
            (i, j)
            for i, j in places
            if i and j and self.sheet.formulas and (i, j) not in self.sheet.formulas
            if isinstance(self.cell((i, j)), float)
        ]

    def _ages(self, measure: str) -> list[str]:
        """The headings that a step, such as 12-24, begins or ends at."""
        titles = (f"{measure} link ratios", f"{measure} factors")
        steps = [x for title in titles for x in self.tables.headings(title).values()]
        return [
            age
            for age in self.tables.headings(f"{measure} losses").values()
            if any(x.startswith(f"{age}-") or x.endswith(f"-{age}") for x in steps)
        ]

    def _take_development(self, measure: str) -> Rows:
        """Take in a measure's development, and return its triangle's cells with their labels."""
        take, origins, ages = self.tables.take, self.origins, self._ages(measure)
        steps = [f"{a}-{b}" for a, b in pairwise(ages)]
        title, tail = f"{measure} factors", [*steps, "Tail"]
        headings = self.tables.headings(title).values()
        if any(x[:1].isdigit() and not any(says(x, step) for step in steps) for x in headings):
            raise self.tables.lacks(f"ages over '{measure} losses'")
        data = take(f"{measure} losses", f"{measure} data", origins, ages, [*origins, *ages])
        cells: Rows = [[x, *(self.cell(data.at(x, age)) for age in ages)] for x in origins]

        with_ratios = [label(row[0]) for row in cells if len(row) - row.count(None) > 2]
        key = RATIOS.format(measure)
        ratios = take(f"{measure} link ratios", key, origins, steps, [*with_ratios, *steps])
        self._check_formulas(ratios, origins, steps)
        for origin, step in product(ratios.rows, steps):
            if label(self.cell(ratios.at(origin, step))).lower() == LEFT_OUT:
                self._input_cells(("left out", measure, origin, step), ratios.at(origin, step))

        yours = "Your selection"
        factors = take(title, title, [*_FACTORS, yours], tail, [yours, *tail])
        self._check_formulas(factors, _FACTORS[:-3], tail)
        for step in tail:
            selection = ("tail", measure) if step == "Tail" else ("factor", measure, step)
            self._input_cells(selection, factors.at(yours, step))
            self._shown(selection, factors, "Selected", step)
        return [["Origin", *ages], *cells]

    def _take_settings(self) -> dict[str, object]:
        """Take in the settings, and return the booked reserve and the rate that the sheet used."""
        keys = _SETTINGS | {f"{x} average": ("average", x) for x in self.measures}
        columns = ("Yours", "Used", "At the run")
        table = self.tables.take("Settings", "settings", list(keys), columns, [*keys, "Yours"])
        rows = {" ".join(keys[name]): i for name, i in table.rows.items()}
        self.claim("settings", rows, table.columns)
        used: dict[str, object] = {}
        for name, key in keys.items():
            self._input_cells(key, table.at(name, "Yours"))
            figure = self.cell(table.at(name, "Used" if "Used" in table.columns else "Yours"))
            if key[0] in ("booked", "discount") and isinstance(figure, float):
                used[key[0]] = figure
        return used

    def _by_origin(self, title: str, key: str, needed: Sequence[str] = ()) -> Format1Table:
        rows, columns = [*self.origins, "Total"], [*_COLUMNS.get(title, ()), *needed]
        return self.tables.take(title, key, rows, columns, needed and [*self.origins, *needed])

    def _take_methods(self) -> list[object] | None:
        """Take in the methods' tables, and return the premium, if there is any."""
        titles = ("Ultimates by method", "Weights used")
        headings = [x for title in titles for x in self.tables.headings(title).values()]
        has_premium = any(says(heading, "Cape Cod") for heading in headings)
        kinds = ("chain ladder", "B-F") if has_premium else ("chain ladder",)
        methods = {f"{x} {kind}": f"{x} {kind}" for kind in kinds for x in self.measures}
        methods |= {"Cape Cod": f"{self.measures[-1]} Cape Cod"} if has_premium else {}
        methods |= {"Model": "Model"}
        for title, key in zip(titles, ("methods", "weights"), strict=True):
            table = self.tables.take(title, key, [*self.origins, "Total"], list(methods))
            self._check_formulas(table, table.rows, methods)
        weights = self._by_origin("Your weights", "your weights", list(methods))
        for origin, (method, today) in product(self.origins, methods.items()):
            self._input_cells(("weight", origin, today), weights.at(origin, method))
        of_premium = ["Premium", "Your loss ratio"] if has_premium else []
        basis = self._by_origin(_BASIS, "basis", of_premium)
        if not has_premium:
            return None
        for origin in self.origins:
            self._input_cells(("loss ratio", origin), basis.at(origin, "Your loss ratio"))
        return [self.cell(basis.at(origin, "Premium")) for origin in self.origins]

    def _take_ultimates(self) -> None:
        selection = self._by_origin("Selection", "selection", ["Your ultimate", "Your reason"])
        self._check_formulas(selection, selection.rows, _COLUMNS["Selection"])
        movement = self._by_origin("Movement", "movement", ["Your prior ultimate"])
        for origin in self.origins:
            self._input_cells(("ultimate", origin), selection.at(origin, "Your ultimate"))
            self._input_cells(("reason", "ultimate", origin), selection.at(origin, "Your reason"))
            self._input_cells(
                ("prior ultimate", origin), movement.at(origin, "Your prior ultimate")
            )
            self._shown(("ultimate", origin), selection, origin, "Selected ultimate")

    def _take_results(self) -> None:
        """Take in the tables that have no yellow cells. Only the summary must still be there."""
        rows = {
            "Actual against expected": [*self.origins, "Total"],
            "By origin at the last run": [*self.origins, "Total"],
            "Range": ["Undiscounted", "Discounted", "Discounted, in a year"],
        }
        if (payments := "Payments and discount") in self.tables:
            labels = self.tables.labels(payments).values()
            rows[payments] = [text for text in labels if text.isdigit() or text == "Total"]
        for title in filter(self.tables.__contains__, rows):
            self.tables.take(title, title, rows[title], _COLUMNS[title])
        names = list(self.tables.labels("Summary").values())
        name = [self.found.title] if self.found.title in names else names[:1]
        summary = self.tables.take("Summary", "summary", name, _COLUMNS["Summary"])
        for row in summary.rows.values():
            self.claim("summary", {"line": row}, summary.columns)
            figures = {heading: self.cell((row, j)) for heading, j in summary.columns.items()}
            self.found.shown_totals = {k: x for k, x in figures.items() if isinstance(x, float)}

    def _record(
        self, data: list[Rows], premium: list[object] | None, used: dict[str, object]
    ) -> LineRecord:
        reading = {"labels": "yes", "incremental": "false"}
        triangle = read_cells(data[0], None, reading, data[1] if len(data) > 1 else None)
        is_whole = premium and all(isinstance(each, float) for each in premium)
        triangle = replace(triangle, exposure=np.array(premium) if is_whole else None, notes=())
        name, basis = name_and_basis(self.found.title)
        line = GivenLine(name, triangle, basis, None, used)
        return LineRecord(
            line, {**used, "earned": "false"}, ModelInputs(np.ones(len(self.origins)))
        )
