"""The Totals sheet: all lines by origin, their reconciliation, development and correlation."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from xlreserve.analysis.correlation import CORRELATION_EVIDENCE, residual_correlation
from xlreserve.errors import join_truncated
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_figures import HEADINGS
from xlreserve.reviewing.sheets.board_sheet import BoardSheet
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import KEY, RUN
from xlreserve.reviewing.sheets.movement_tables import reconciliation
from xlreserve.reviewing.sheets.status import ChangeDetector, StatusLine
from xlreserve.reviewing.stored.results import Close
from xlreserve.reviewing.totals import LinesTotal, exchange
from xlreserve.selection.expressions import Expression, added, given, joined, own_cell
from xlreserve.selection.spans import Span
from xlreserve.selection.spans import total as column_total

_MOST_CLOSES = PAGE_COLUMNS - 4


def totals_sheet(canvas: Canvas, totals: Sequence[LinesTotal], board: BoardSheet) -> None:
    status = StatusLine(canvas, own_cell(board.stale), board.status.broken)
    for total in totals:
        if total.figures:
            _TotalTables(canvas, total, status.stale)
        else:
            canvas.paragraph(
                "no total", "The lines are in different currencies, and are not added up."
            )
    _correlation(canvas, totals[0])
    first = canvas.row
    canvas.show_subtotals()
    status.add_checks(ChangeDetector({}), {})
    canvas.unprinted.append(range(first, canvas.row))


class _TotalTables:
    def __init__(self, canvas: Canvas, total: LinesTotal, stale: Expression) -> None:
        self.canvas, self.total, self.stale = canvas, total, stale
        self.basis = f", {total.basis}" if total.basis else ""
        self.years_of = {line: np.array(line.triangle.dates.origin_years) for line in total.lines}
        years = dict.fromkeys(str(year) for each in self.years_of.values() for year in each)
        self.years = sorted(years, key=float) if all(map(str.isdigit, years)) else list(years)
        self.paid = self._by_year(lambda line: line.workings.paid)
        self.ultimates = self._by_year(lambda line: line.workings.ultimates)
        self.unpaid = self.ultimates - self.paid
        self._by_origin()
        self._reconciliation()
        self._development()

    def _by_year(self, figures: Callable[[LineReview], Expression]) -> Expression:
        sums: dict[str, list[Expression]] = {year: [] for year in self.years}
        for line, years in self.years_of.items():
            column = figures(line)
            for year in dict.fromkeys(years.tolist()):
                first, *_, last = np.repeat(np.flatnonzero(years == year), 2).tolist()
                own = column[first] if first == last else column_total(Span(column, 0, first, last))
                sums[year].append(line.work.converted(own))
        return joined([self.canvas.added(each) for each in sums.values()])

    def _of_all(
        self, heading: str, figures: Callable[[LineReview], Expression | None]
    ) -> Figures | None:
        found = {line: each for line in self.total.lines if (each := figures(line))}
        has_all = len(found) == len(self.total.lines)
        return Figures(heading, self._by_year(found.__getitem__), span=1) if has_all else None

    def _by_origin(self) -> None:
        columns = [
            Figures("Ultimate", self.ultimates),
            Figures("Paid", self.paid),
            self._of_all("Case reserves", lambda line: line.workings.case),
            self._of_all("IBNR", lambda line: line.workings.ibnr),
            Figures("Unpaid", self.unpaid, look=KEY),
            self._of_all(
                "Prior-year movement",
                lambda line: line.figures.movement.changes if line.figures.movement else None,
            ),
        ]
        self.canvas.table(
            f"by origin{self.basis}",
            f"All lines by origin{self.basis}",
            "Undiscounted.",
            "Origin",
            self.years,
            columns,
        )

    def _reconciliation(self) -> None:
        if not (steps := self.total.steps_by(self.canvas.added)):
            return
        closes = [
            close for line in self.total.lines if (close := line.figures.opening_close(False))
        ]
        risks = [self.total.opening_risk(of_the_year) for of_the_year in (False, True)]
        periods = [
            (f"Since {closes[0].date}" if closes else "This period", steps, risks[0]),
            (self.total.longest_held.year_heading, self.total.year_with(steps), risks[1]),
        ]
        risk = self.total.figures["risk_adjustment"]
        reconciliation(
            self.canvas,
            f"reconciliation{self.basis}",
            f"Reconciliation{self.basis}",
            periods,
            risk,
            self.stale,
        )

    def _development(self) -> None:
        """Place the ultimates as signed at every year's last close, and at the last of all."""
        by_date: dict[str, dict[LineReview, Close]] = {}
        for line in sorted(self.total.lines, key=lambda line: -len(line.figures.history.closes)):
            for close in {close.year: close for close in line.figures.history.closes}.values():
                by_date.setdefault(close.date, {})[line] = close
        columns = []
        for date, closes in list(by_date.items())[-_MOST_CLOSES:]:
            signed = [
                [
                    exchange(line) * close.ultimates[year]
                    for line, close in closes.items()
                    if year in close.ultimates
                ]
                for year in self.years
            ]
            figures = given(np.array([sum(each) for each in signed]))
            columns.append(
                Figures(date, figures, look=RUN, total=False, shown=list(map(bool, signed)))
            )
        shown = list(by_date.values())[-_MOST_CLOSES:]
        late = join_truncated(
            x.line.name for x in self.total.lines if any(x not in each for each in shown)
        )
        today = self.total.lines[0].triangle.dates.valuation_date() or "Today"
        columns += [
            Figures(today, self.ultimates, key="Today"),
            Figures("Paid", self.paid),
            Figures("Unpaid", self.unpaid, look=KEY),
        ]
        self.canvas.table(
            f"development{self.basis}",
            f"Claims development{self.basis}",
            "The ultimate that was signed at each close, undiscounted and at today's rates of "
            "exchange. It gains a column at each year's close, and is never restated."
            + (f" {late} joined later, and is not in every column." if late else ""),
            "Origin",
            self.years,
            columns,
        )
        figures_ = self.total.figures
        parts = {
            "Unpaid": column_total(self.unpaid),
            "Less discount": -figures_["discount"],
            HEADINGS["ulae"]: figures_["ulae"],
        }
        if not math.isnan(float(figures_["risk_adjustment"])):
            parts[HEADINGS["risk_adjustment"]] = figures_["risk_adjustment"]
        parts["Liability for incurred claims"] = added(list(parts.values()))
        follows_range = list(parts)[3:] if len(parts) > 4 else []
        tie = [
            Figures(name, [x], span=2, stale=self.stale if name in follows_range else None)
            for name, x in parts.items()
        ]
        self.canvas.table(
            f"balance{self.basis}",
            f"To the balance sheet{self.basis}",
            "",
            "",
            ["All origins"],
            tie,
            False,
        )


def _correlation(canvas: Canvas, total: LinesTotal) -> None:
    names = [line.line.name for line in total.lines]
    measured = residual_correlation(
        [x.workings.experience.development_grid.regular for x in total.lines]
    )
    if measured is None:
        return
    note = (
        f"Of the lines' own link ratios, it averages {measured.average:.2f}, with a standard "
        "error of "
        f"{measured.average_error:.2f}. To use it, give the correlation as the word measured. "
        f"{CORRELATION_EVIDENCE}"
    )
    if len(names) >= PAGE_COLUMNS:
        canvas.paragraph("correlation title", "Correlation between the lines", "section", gap=True)
        canvas.paragraph("correlation note", note)
        return
    used = total.matrix[np.triu_indices(len(names), 1)]
    is_uniform = used.min() == used.max()
    note += f" The total uses {used[0]:.2g} for every pair." if is_uniform else ""
    for key, title, said, matrix in (
        ("correlation", "Correlation between the lines", note, measured.matrix),
        ("correlation errors", "Its standard errors", "", measured.errors),
        ("correlation used", "The correlation that the total uses", "", total.matrix),
    )[: 2 if is_uniform else 3]:
        columns = [
            Figures(name, given(matrix[1:, j]), "0.00", RUN, shown=np.arange(1, len(names)) > j)
            for j, name in enumerate(names[:-1])
        ]
        canvas.table(key, title, said, "Line", names[1:], columns, False)
