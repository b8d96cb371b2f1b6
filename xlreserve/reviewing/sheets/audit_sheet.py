"""Every selection beside its default, its reason and what it was at the last close."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xlreserve.notes import Note
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.options import as_lists
from xlreserve.reviewing.sheets.canvas import Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import (
    ALARM,
    DATE,
    FORMATS,
    GENERAL,
    RATE,
    RUN,
    TEXT,
    YOUR_TEXT,
    YOURS,
)
from xlreserve.reviewing.sheets.status import ChangeDetector
from xlreserve.reviewing.sign_off import live_figures
from xlreserve.reviewing.stored.answers import ANSWER
from xlreserve.selection.choices import (
    REMARKS,
    SELECTABLE,
    Choice,
    InputCells,
    Key,
    SelectionInputs,
    describe,
    reason_key,
)
from xlreserve.selection.development import LEFT_OUT
from xlreserve.selection.expressions import Expression, given, own_cell, where
from xlreserve.sheet.options import options_text
from xlreserve.sheet.tables import Kind

_SIGNERS = {"Prepared by": "Prepared by", "Reviewed by": "Reviewed by"}
"""The label of each signer, by its stored name."""
_CURRENT, _MOVED = "It covers the figures below.", "The figures have moved. Run again."
_NOT_USED = "Not in use"
_MARKS = ("left out", "diagonal", "event")
"""The kinds of selection whose cell holds an x, or else the reason."""


class _Cell(NamedTuple):
    entry: InputCells
    place: tuple[int, ...]

    @property
    def live(self) -> Expression:
        return where(self.entry.is_blank[self.place], "", self.entry.as_text[self.place])

    @property
    def default(self) -> Expression | None:
        default = self.entry.default
        value = default and np.broadcast_to(default.value, self.entry.value.shape)[self.place]
        return None if value is None else given(value)


def audit_sheet(
    canvas: Canvas,
    chosen: SelectionInputs,
    lines: Sequence[LineReview],
    warnings: Mapping[LineReview, Mapping[str, Note]],
) -> None:
    _sign_off(canvas, chosen, lines)
    for line in lines:
        _selections(canvas, line)
        _carried(canvas, line)
        _decisions(canvas, line, warnings[line])


def _sign_off(canvas: Canvas, chosen: SelectionInputs, lines: Sequence[LineReview]) -> None:
    watched = [ChangeDetector(live_figures(line.work)) for line in lines]
    moved = [each.any_of() for each in watched]
    count, keys = own_cell(canvas.added(moved)), list(_SIGNERS)
    names = chosen("sign-off", keys, "name")
    status = where(count > 0, _MOVED, where(names.is_blank, "Not signed.", _CURRENT))
    columns = [
        Figures("Name", names, look=YOUR_TEXT, span=5),
        Figures("Date", chosen("sign-off", keys, "date"), DATE, YOURS, span=2),
        Figures("Status", status, GENERAL, TEXT, span=4),
    ]
    note = (
        "A sign-off covers the figures of the last run. A run that moves them clears it, as does "
        "the next close."
    )
    labels = [*_SIGNERS.values()]
    grid = canvas.table("sign-off", "Sign-off", note, "", labels, columns, False, row_keys=keys)
    canvas.extras.append(
        lambda renderer: renderer.format_if(
            grid.area(column="Status"), f"{renderer.formulas.fixed(count)}>0", ALARM
        )
    )
    columns = [
        Figures(
            "Best estimate at the last run",
            [x.as_run["best estimate"] for x in watched],
            look=RUN,
            span=3,
        ),
        Figures("Best estimate now", [x.now["best estimate"] for x in watched], span=3),
        Figures("Figures that have moved", moved, GENERAL, total=count, span=3),
    ]
    note = "The count covers the best estimate, present value, booked reserve and exchange rate."
    canvas.table("signed", "Figures to sign", note, "Line", [x.title for x in lines], columns)
    canvas.show_subtotals()


def _carried(canvas: Canvas, line: LineReview) -> None:
    """List the tails and the options that are not used as they were entered."""
    carried, rows = line.carried, {}
    entered = as_lists(carried.entered, line.triangle)
    for key in entered:
        texts = [
            options_text({key: x[key]}).partition("=")[2] if key in x else _NOT_USED
            for x in (entered, line.options)
        ]
        if texts[0] != texts[1]:
            rows[key] = texts
    for key, tail in carried.tails.items():
        rows[key if key in entered else describe(("tail", key))] = [
            f"{factor:.4f} from age {age:g} months"
            for factor, age in ((tail.entered, tail.entered_age), (tail.factor, tail.age))
        ]
    if rows:
        then, now = map(given, np.array([*rows.values()], dtype=object).T)
        canvas.table(
            f"{line.title} carried",
            f"{line.title}: assumptions from an earlier close",
            "Each was entered for an earlier triangle, and is restated for today's.",
            "Selection or option",
            list(rows),
            [
                Figures("As entered", then, look=TEXT, span=5),
                Figures("In use", now, look=TEXT, span=6),
            ],
            False,
        )


def _cells(canvas: Canvas, line: LineReview) -> Iterator[tuple[Key, _Cell]]:
    for entry in line.chosen.entries:
        if id(entry) in canvas.places and (
            entry.filled.any()
            or (entry.keys[:1] and entry.keys[0][0] == "reason")
            or line.figures.history.signed
        ):
            places = np.ndindex(entry.value.shape)
            yield from (
                (key, _Cell(entry, at))
                for key, at in zip(entry.keys, places, strict=True)
                if entry.offered[at]
            )


def _selections(canvas: Canvas, line: LineReview) -> None:
    signed, now, cells = (
        line.figures.history.signed,
        line.chosen.selections,
        dict(_cells(canvas, line)),
    )
    before: dict[Key, Choice] = dict(signed.selections) if signed else {}
    keys = [
        key
        for key in dict.fromkeys([*cells, *before, *now])
        if key[0] not in REMARKS and (key in before or key in now)
    ]
    explained = {reason_key(key) for key in keys}
    keys += [key for key in cells if key[0] == "reason" and key in now and key not in explained]
    if not keys:
        canvas.paragraph(
            f"{line.title} none",
            f"{line.title}: nothing is selected, so all follows the defaults.",
            gap=True,
        )
        return
    headings = [
        Figures("Selected", (), span=2),
        Figures("Default", (), span=2),
        Figures("At the last close", (), span=2),
        Figures("Reason", (), look=TEXT, span=5),
    ]
    labels, row_keys = list(map(describe, keys)), [" ".join(key) for key in keys]
    grid = canvas.grid(
        f"{line.title} selections", line.title, "", "Selection", labels, headings, row_keys
    )
    for row, key in enumerate(keys, grid.top + 1):
        kind, cell = SELECTABLE[key[0]].kind, cells.get(key)
        number_format = RATE if kind is Kind.PERCENT else FORMATS.get(kind, GENERAL)
        why = cell if key[0] == "reason" else cells.get(reason_key(key))
        figures = [
            cell and cell.live,
            cell and cell.default,
            given(before[key]) if key in before else None,
        ]
        if key[0] in _MARKS:
            why = why if str(now.get(key, LEFT_OUT)).lower() == LEFT_OUT else cell
            figures = [given("yes" if key in each else "no") for each in (now, {}, before)]
            figures[2] = figures[2] if signed else None
        if key in now and not cell:
            figures[0] = given(_NOT_USED)
        for place, figure in enumerate(figures if key[0] != "reason" else ()):
            if figure:
                style = Figures("", (), number_format, RUN if place else "plain", span=2)
                canvas.put(figure, row, grid.first + 2 * place, style)
        if why:
            canvas.put(why.live, row, grid.first + 6, Figures("", (), GENERAL, TEXT, span=5))


def _decisions(canvas: Canvas, line: LineReview, warnings: Mapping[str, Note]) -> None:
    if warnings:
        answers = [str(line.chosen.get(ANSWER, key) or "Not yet answered") for key in warnings]
        columns = [
            Figures(
                "Warning",
                given(np.array([*map(str, warnings.values())], dtype=object)),
                look=TEXT,
                span=6,
            ),
            Figures("What was decided", given(np.array(answers, dtype=object)), look=TEXT, span=5),
        ]
        numbers = [str(place + 1) for place in range(len(warnings))]
        canvas.table(
            f"{line.title} decisions",
            f"{line.title}: warnings",
            "",
            "",
            numbers,
            columns,
            False,
            row_keys=list(warnings),
        )
