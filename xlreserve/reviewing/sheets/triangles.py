"""One triangle on a line's sheet: the data, the link ratios, their averages and the selection."""

from collections.abc import Sequence

import numpy as np

from xlreserve.reviewing.sheets import cell_styles
from xlreserve.reviewing.sheets.canvas import Canvas, Figures, TableLayout
from xlreserve.reviewing.sheets.cell_styles import FACTOR, GENERAL, HELPER, KEY, PERCENT, YOUR_TEXT
from xlreserve.reviewing.sheets.renderer import SheetRenderer
from xlreserve.reviewing.stored.records import RATIOS
from xlreserve.selection.choices import VOLUME
from xlreserve.selection.defaults import PAID
from xlreserve.selection.development import Development
from xlreserve.selection.expressions import NOT_AVAILABLE, Expression
from xlreserve.selection.workings import Workings
from xlreserve.sheet.references import address, column_letters

TAIL, DEVELOPED, SELECTED, YOUR_FACTOR = "Tail", "Developed", "Selected", "Your selection"
_LEAST_GAP, _LEAST_SHARE = 0.02, 0.2
"""The gap from the average, and the share of its growth, at which a link ratio is coloured."""


def put_block(
    canvas: Canvas, grid: TableLayout, each: Figures, rows: Sequence[int] | None = None
) -> None:
    """Put a block by origin and age on these rows of the table, or else on its first."""
    assert isinstance(each.figures, Expression)
    count, width = each.figures.value.shape
    places = np.arange(count) if rows is None else np.asarray(rows)
    canvas.put(each.figures, grid.top + 1 + places[:, None], grid.first + np.arange(width), each)


class TriangleTables:
    def __init__(self, canvas: Canvas, workings: Workings, development: Development) -> None:
        self.canvas, self.workings, self.development = canvas, workings, development
        self.measure, self.ratios = development.measure, development.ratios
        self.data = self._data()
        self.links = self._link_ratios()
        self.factors = self._factors()
        canvas.extras.append(self._formats)

    def _data(self) -> TableLayout:
        canvas, measure, losses = self.canvas, self.measure, self.workings.experience.losses
        now, origins, triangle = (
            losses.development_grid,
            self.workings.origins,
            self.ratios.triangle,
        )
        today = (
            [Figures(losses.as_read.dates.valuation_date() or "Today", (), key="Today")]
            if now.parts > 1
            else []
        )
        grid = canvas.grid(
            f"{measure} data",
            f"{measure} losses",
            "Cumulative, as read.",
            "Origin",
            origins,
            [*triangle.ages, *today],
        )
        put_block(
            canvas,
            grid,
            Figures("", losses.data[measure], shown=triangle.observed),
            now.rows.tolist(),
        )
        if today:
            rows = grid.top + 1 + np.arange(len(origins))
            canvas.put(losses.latest_as_read[measure], rows, grid.right - 1, today[0])
        if losses.events:
            net = canvas.grid(
                f"{measure} net",
                "Less what is set aside",
                "",
                "Origin",
                origins,
                triangle.ages,
                beside=True,
            )
            put_block(
                canvas,
                net,
                Figures("", losses.amounts[measure], shown=triangle.observed),
                now.rows.tolist(),
            )
        used = canvas.grid(
            f"{measure} used",
            "Link ratios that the averages use",
            "",
            "Origin",
            origins,
            self.ratios.steps,
            beside=True,
        )
        put_block(
            canvas,
            used,
            Figures("", self.ratios.used, FACTOR, HELPER, shown=~triangle.future[:, 1:]),
            now.rows.tolist(),
        )
        return grid

    def _link_ratios(self) -> TableLayout:
        canvas, ratios = self.canvas, self.ratios
        origins = ratios.triangle.origins[
            : np.flatnonzero(ratios.known.any(axis=1)).max(initial=0) + 1
        ]
        grid = canvas.grid(
            RATIOS.format(self.measure),
            f"{self.measure} link ratios",
            "Orange is well above its average, and blue well below. To leave one out, type x or "
            "your reason in the table to the right.",
            "Origin",
            origins,
            ratios.steps,
        )
        put_block(canvas, grid, Figures("", ratios.ratios, FACTOR, shown=ratios.known))
        marks = canvas.grid(
            f"{self.measure} marks",
            f"{self.measure} ratios to leave out",
            "",
            "Origin",
            origins,
            ratios.steps,
            beside=True,
        )
        put_block(canvas, marks, Figures("", ratios.marks, GENERAL))
        if self.measure == PAID:
            self._diagonals()
        return grid

    def _diagonals(self) -> None:
        each, regular = self.workings.experience.diagonals, self.ratios.triangle
        dates = [
            regular.dates.valuation_date(int(period) - regular.valuation) for period in each.periods
        ]
        labels = [date or label for date, label in zip(dates, each.labels, strict=True)]
        self.canvas.table(
            "diagonals",
            "Leave out a diagonal",
            "The link ratios that end then go from both triangles.",
            "Diagonal",
            labels,
            [
                Figures("x, or your reason", each.marks, GENERAL, YOUR_TEXT, span=3),
                Figures("From the latest", each.back, GENERAL, HELPER),
                Figures("Is left out", each.is_left_out, GENERAL, HELPER),
            ],
            has_total=False,
            row_keys=each.labels,
            beside=True,
        )

    def _factors(self) -> TableLayout:
        canvas, development, measure = self.canvas, self.development, self.measure
        note = (
            "Type a factor, or pick an average for the step. A blank takes the average under "
            "Settings."
        )
        if measure == PAID and self.workings.bases[PAID].after:
            note += " A tail of yours takes the place of open claims, and of the incurred tail."
        grid = canvas.across(
            f"{measure} factors",
            f"{measure} factors",
            note,
            "Ages",
            [*development.steps, TAIL],
            [
                *(Figures(name, each, FACTOR) for name, each in development.averages.items()),
                Figures(YOUR_FACTOR, development.your_factors, FACTOR, cell_styles.YOUR_CHOICE),
                Figures(SELECTED, development.selected, FACTOR, KEY),
                Figures("To ultimate", development.age_to_ultimate, FACTOR),
                Figures(DEVELOPED, development.developed, PERCENT),
            ],
        )
        row = grid.area(YOUR_FACTOR)[0]
        canvas.put(development.your_tail, row, grid.right - 1, Figures("", (), FACTOR))
        names = Figures("Name", development.names, GENERAL, cell_styles.TEXT, span=3)
        numbers = [str(place + 1) for place in range(len(development.names))]
        canvas.table(
            f"{measure} names",
            "Averages to pick",
            "",
            "Average",
            numbers,
            [names],
            False,
            beside=True,
        )
        chosen, kinds = (
            self.workings.experience.chosen,
            {"factor": "Factors", "tail": "Tail", "left out": "Ratios left out"},
        )
        reasons = Figures(
            "Your reason",
            [chosen("reason", kind, measure) for kind in kinds],
            look=YOUR_TEXT,
            span=8,
        )
        canvas.table(
            f"{measure} reasons",
            "Reasons",
            "",
            "For",
            list(kinds.values()),
            [reasons],
            False,
            beside=True,
            row_keys=list(kinds),
        )
        return grid

    def add_workings(self) -> None:
        development = self.development
        self.canvas.across(
            f"{self.measure} helpers",
            f"{self.measure} factors: workings",
            "The curves are straight lines through ln (volume average - 1), against k or ln k.",
            "Ages",
            development.steps,
            [
                Figures("Average picked", development.picked, FACTOR, HELPER),
                Figures("k", development.step_numbers, GENERAL, HELPER),
                Figures("ln k", development.log_steps, FACTOR, HELPER),
                Figures("ln (volume average - 1)", development.log_excess, FACTOR, HELPER),
            ],
        )

    def _formats(self, renderer: SheetRenderer) -> None:
        top, left, _, right = area = self.links.area()
        ratio, used = address(top, left), address(*renderer.area(self.ratios.used)[:2])
        average = f"{column_letters(left)}${self.factors.area(VOLUME)[0] + 1}"
        renderer.format_if(area, f'{used}="{NOT_AVAILABLE}"', cell_styles.STRUCK)
        enough = f"MAX({_LEAST_GAP},{_LEAST_SHARE}*ABS({average}-1))"
        for gap, look in (
            (f"{ratio}-{average}", cell_styles.HIGH),
            (f"{average}-{ratio}", cell_styles.LOW),
        ):
            renderer.format_if(area, f"IF(COUNT({ratio},{average},{used})=3,{gap}>{enough})", look)
        yours, picked = (
            address(*renderer.area(x)[:2])
            for x in (self.development.your_factors, self.development.picked)
        )
        row = self.factors.area(SELECTED)[0]
        stands_in = f"AND(N({yours})=0,N({picked})<=0,{address(row, left)}=1)"
        renderer.format_if((row, left, row, right), stands_in, cell_styles.ALARM)
        first, column, last, _ = renderer.area(self.development.names)
        names = f"=${column_letters(column)}${first + 1}:${column_letters(column)}${last + 1}"
        choices = {"validate": "list", "source": names}
        renderer.sheet.data_validation(
            *renderer.area(self.development.your_factors), {**choices, "show_error": False}
        )
        renderer.sheet.data_validation(*renderer.area(self.ratios.your_average), choices)
