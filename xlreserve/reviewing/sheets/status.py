"""The line at the top of a sheet that says whether its figures can be relied on."""

from collections.abc import Mapping

import numpy as np

from xlreserve.reviewing.sheets import cell_styles
from xlreserve.reviewing.sheets.canvas import PAGE_COLUMNS, Canvas, Figures
from xlreserve.reviewing.sheets.renderer import SheetRenderer
from xlreserve.selection.expressions import (
    Expression,
    added,
    equal,
    given,
    is_missing,
    own_cell,
    size,
    where,
)

UP_TO_DATE = "Figures in blue italics come from the model or from simulation. They are up to date."
STALE = (
    "Selections have changed, and the figures that are struck through are out of date. Click "
    "Re-run all, or use --selections."
)
BROKEN = (
    "Do not use these figures: a table has an error, a lost row, your own numbers inside it, or a "
    "moved yellow cell. Undo that, or run again."
)
_ROUNDING = 1e-9


class ChangeDetector:
    """Formulas that detect whether figures have changed since the last run."""

    def __init__(self, figures: Mapping[str, Expression]) -> None:
        self.now = dict(figures)
        self.as_run = {name: given(figure.value.copy()) for name, figure in self.now.items()}
        self.changed = {name: _differs(self.now[name], self.as_run[name]) for name in self.now}

    def any_of(self, *names: str) -> Expression:
        """The number of these figures that have changed. The default is all figures."""
        flags = [flag for name, flag in self.changed.items() if not names or name in names]
        return own_cell(added(flags))


def _differs(now: Expression, then: Expression) -> Expression:
    if now.value.dtype == object or np.isnan(now.value):
        return own_cell(where(equal(now, then), 0, 1), 0.0)
    return where(is_missing(now), 1, where(size(now - then) > _ROUNDING * (1 + size(then)), 1, 0))


class StatusLine:
    def __init__(self, canvas: Canvas, stale: Expression, broken: Expression | None = None) -> None:
        """Place the status line. `broken` counts faults on the sheets that this one uses."""
        self.canvas, self.stale = canvas, stale
        self.broken = canvas.guard + broken if broken else own_cell(canvas.guard)
        self.row = canvas.take_rows("status", "")
        text = where(self.broken > 0, BROKEN, where(stale > 0, STALE, UP_TO_DATE))
        canvas.put(
            text,
            self.row,
            0,
            Figures("", (), cell_styles.GENERAL, cell_styles.NOTE, span=PAGE_COLUMNS),
            "subtitle",
        )
        canvas.extras.append(self._formats)

    def add_checks(self, watch: ChangeDetector, flags: Mapping[str, Expression]) -> None:
        """Place the status line's tables. `flags` are further conditions that formats refer to."""
        if watch.now:
            self.canvas.table(
                "watched",
                "Since the last run",
                "What the figures in blue italics were made from.",
                "Item",
                list(watch.now),
                [
                    Figures("Now", list(watch.now.values()), cell_styles.GENERAL, span=2),
                    Figures(
                        "At the run",
                        list(watch.as_run.values()),
                        cell_styles.GENERAL,
                        cell_styles.RUN,
                        span=2,
                    ),
                    Figures("Changed", list(watch.changed.values()), cell_styles.GENERAL),
                ],
                has_total=False,
            )
        counts = {
            "Faults in the tables": self.canvas.guard,
            "All faults": self.broken,
            "Out of date": self.stale,
            **flags,
        }
        column = Figures("Count", list(counts.values()), cell_styles.GENERAL)
        self.canvas.table(
            "checks", "Checks", "Each should be 0.", "Check", list(counts), [column], False
        )

    def _formats(self, renderer: SheetRenderer) -> None:
        broken, stale = renderer.formulas.fixed(self.broken), renderer.formulas.fixed(self.stale)
        renderer.format_if(
            (self.row, 0) * 2,
            f"IF(ISERROR({broken}+{stale}),TRUE,{broken}+{stale}>0)",
            cell_styles.ALARM,
        )
        body = (self.row + 1, 1, self.canvas.row - 1, PAGE_COLUMNS - 1)
        renderer.format_if(body, f"{broken}>0", cell_styles.STRUCK)
