"""The Totals sheet: all lines by origin, their reconciliation, development and correlation."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from xlreserve.analysis.correlation import CORRELATION_EVIDENCE, residual_correlation
from xlreserve.reviewing.line import LineReview
from xlreserve.reviewing.line_figures import HEADINGS
from xlreserve.reviewing.sheets.board_sheet import BoardSheet
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas, Figures
from xlreserve.reviewing.sheets.cell_styles import KEY, RUN
from xlreserve.reviewing.sheets.movement_tables import reconciliation
from xlreserve.reviewing.sheets.status import ChangeDetector, StatusLine
from xlreserve.reviewing.totals import LinesTotal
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
        reconciliation(canvas, total, stale, self.basis)
        self._development()

    def _by_year(self, figures: Callable[[LineReview], Expression | None]) -> Expression:
        sums: dict[str, list[Expression]] = {year: [] for year in self.years}
        for line, years in self.years_of.items():
            if (column := figures(line)) is None:
                continue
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
            None
            if math.isnan(float(self.total.figures["prior_year_movement"]))
            else Figures("Prior-year movement", self._by_year(_development_by_origin)),
        ]
        self.canvas.table(
            f"by origin{self.basis}",
            f"All lines by origin{self.basis}",
            "Undiscounted.",
            "Origin",
            self.years,
            columns,
        )

    def _signed_dates(self) -> list[str]:
        """The date of each year's last close. A line that has left does not hold a date open."""
        by_year: dict[str, dict[str, None]] = {}
        present = self.total.histories[: len(self.total.lines)]
        for closes in sorted(present, key=len, reverse=True):
            for year, date in {close.year: close.date for close in closes}.items():
                by_year.setdefault(year, {})[date] = None
        earlier = {
            close.year: [close.date]
            for line in self.total.departed
            for close in line.closes
            if close.date and close.year not in by_year
        }
        return [date for each in (*earlier.values(), *by_year.values()) for date in each]

    def _development(self) -> None:
        """Place the ultimates as signed at every year's last close, and at the last of all."""
        total, columns = self.total, []
        dates = self._signed_dates()[-_MOST_CLOSES:]
        for date in dates:
            closes = total.closes_at(date)
            signed = [
                [x.exchange * x.ultimates[year] for x in closes if year in x.ultimates]
                for year in self.years
            ]
            figures = given(np.array([sum(each) for each in signed]))
            columns.append(
                Figures(date, figures, look=RUN, total=False, shown=list(map(bool, signed)))
            )
        note = "The ultimate that was signed at each close, undiscounted"
        if any(not math.isclose(close.exchange, 1) for each in total.histories for close in each):
            note += " and at that close's rates of exchange"
        note += ". It gains a column at each year's close, and is never restated."
        for line in total.lines:
            closes = list(line.figures.history.closes)
            if dates and (closes[0].steps if closes else True):
                since = closes[0].date if closes else line.figures.date
                note += f" {line.line.name} is included from {since}."
        for gone in total.departed:
            if held := [close.date for close in gone.closes if close.date in dates]:
                note += f" {gone.title} is included up to {held[-1]}."
        today = self.total.lines[0].triangle.dates.valuation_date() or "Today"
        columns += [
            Figures(today, self.ultimates, key="Today"),
            Figures("Paid", self.paid),
            Figures("Unpaid", self.unpaid, look=KEY),
        ]
        self.canvas.table(
            f"development{self.basis}",
            f"Claims development{self.basis}",
            note,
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


def _development_by_origin(line: LineReview) -> Expression | None:
    """A line's prior-year development. A line that has just joined adds none to the total."""
    movement = None if line.figures.history.has_joined else line.figures.movement
    return movement.changes if movement else None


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
