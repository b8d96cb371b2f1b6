"""Every selection beside its default, its reason and what it was at the last close."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xlreserve.notes import Note
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.sheets.canvas import Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import (
    DATE,
    FORMATS,
    GENERAL,
    RATE,
    RUN,
    TEXT,
    YOUR_TEXT,
    YOURS,
)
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
from xlreserve.selection.expressions import Expression, given, where
from xlreserve.sheet.tables import Kind

_SIGNERS = {"Prepared by": "Prepared by", "Reviewed by": "Reviewed by"}
"""The label of each signer, by its stored name."""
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
    keys = list(_SIGNERS)
    columns = [
        Figures("Name", chosen("sign-off", keys, "name"), look=YOUR_TEXT, span=5),
        Figures("Date", chosen("sign-off", keys, "date"), DATE, YOURS, span=2),
    ]
    canvas.table(
        "sign-off",
        "Sign-off",
        "These are cleared at the next close.",
        "",
        [*_SIGNERS.values()],
        columns,
        False,
        row_keys=keys,
    )
    for line in lines:
        _selections(canvas, line)
        _decisions(canvas, line, warnings[line])


def _cells(line: LineReview) -> Iterator[tuple[Key, _Cell]]:
    for entry in line.chosen.entries:
        if (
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
    signed, now, cells = line.figures.history.signed, line.chosen.selections, dict(_cells(line))
    before: dict[Key, Choice] = dict(signed.selections) if signed else {}
    keys = [
        key
        for key in dict.fromkeys([*cells, *before])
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
