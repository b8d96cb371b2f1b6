"""The hidden records in a review's sheets, and the result of reading a sheet back.

The fields of the records are part of the stored format, as `codec` says.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from xlreserve.notes import Note
from xlreserve.reading.lines.given import GivenLine
from xlreserve.reviewing.stored.marks import FORMAT
from xlreserve.reviewing.stored.results import (
    CloseHistory,
    RemovedLine,
    ReserveVariability,
    Restatement,
)
from xlreserve.selection.choices import Choice, Key
from xlreserve.selection.workings import ModelInputs
from xlreserve.sheet.cells import Cell
from xlreserve.sheet.options import GivenOptions
from xlreserve.sheet.snapshot import Position, SheetSnapshot
from xlreserve.sheet.tables import Table

BOARD, TOTALS, LINE, AUDIT, SOURCES, NOTES = (
    "Board",
    "Totals",
    "line",
    "Selections",
    "Lines",
    "Notes",
)
"""The kinds of sheet. All but a line's are also their first names."""

RATIOS = "{} ratios"
"""The key of a table of link ratios, in which an x leaves a ratio out."""

CellIdentity: TypeAlias = tuple[str, str, str]
"""A cell's identity, whatever its position: the keys of its table, its row and its column.

Outside a table, the column is the number that it had when it was written.
"""


@dataclass(frozen=True)
class CarriedTail:
    """A tail factor as it was entered and as it is used, each with its starting age in months."""

    entered: float
    entered_age: float
    factor: float
    age: float


@dataclass(frozen=True)
class LineRecord:
    """The data, options and results that reproduce the figures on a line's sheet."""

    line: GivenLine
    options: GivenOptions
    """The run's options together with the line's own, as they apply to this line's triangle."""
    model_inputs: ModelInputs
    spread: ReserveVariability | None = None
    rate: float | None = None
    history: CloseHistory = field(default_factory=CloseHistory)
    restated: Restatement | None = None
    tails: Mapping[str, CarriedTail] = field(default_factory=dict)
    """The tails that have been re-based, by the option's key or the typed tail's measure."""


@dataclass(frozen=True)
class ReviewRecord:
    """How the review was run."""

    options: GivenOptions
    """The options as they were entered, which may have been at an earlier close."""
    model: str | None = None
    correlation: object = None
    source: str = ""
    titles: Sequence[str] = ()
    departed: Sequence[RemovedLine] = ()
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    """The notes on finding the lines in the input."""
    risks: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """The total's risk adjustment divided by the sum of its lines', by close and basis."""
    correlated: Sequence[str] = ()
    """The line that each row of a correlation matrix is for."""
    figures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """The figures that a sign-off covers, by the line's title."""
    withdrawn: Sequence[Note] = ()
    """The warning of a sign-off that was cleared, until the review is signed again."""
    total_figures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """The diversified figures that a sign-off covers, by the total's name."""
    simulated: Sequence[str] = ()
    """The lines' titles in the order in which they are simulated."""


SCHEMA = {
    "LineRecord": (
        LineRecord,
        "line options outside=model_inputs spread rate history restated tails",
    ),
    "CarriedTail": (CarriedTail, "entered entered_age factor age"),
    "ReviewRecord": (
        ReviewRecord,
        "options model correlation source titles departed tables notes risks correlated figures "
        "withdrawn total_figures simulated",
    ),
}
"""The stored names of these classes and their fields, as `codec` explains."""


@dataclass(frozen=True)
class UserNote:
    """A value, formula or comment that the user added to a review's sheet, and its anchor cell."""

    place: CellIdentity
    value: float | str | bool | None
    formula: str | None
    was_at: Position
    own_row: int | None = None
    """The remark's row on the earlier sheet, if the user inserted it after the row of `place`."""
    rewords: str | None = None
    """The generated text that the note replaced, if any."""
    is_comment: bool = False


@dataclass
class EarlierSheet:
    """A parsed sheet of the earlier review, with the user's edits."""

    snapshot: SheetSnapshot
    kind: str
    title: str = ""
    """The title of the sheet's line."""
    first_name: str = ""
    record: LineRecord | ReviewRecord | None = None
    selections: dict[Key, Choice] = field(default_factory=dict)
    """The selections, with those that had no place at the last run."""
    formulas: dict[Key, str] = field(default_factory=dict)
    addresses: dict[Key, str] = field(default_factory=dict)
    warnings: list[Note] = field(default_factory=list)
    """Warnings about past events, which stay until they are answered."""
    shown: dict[Key, Choice] = field(default_factory=dict)
    """Signed figures that the selections do not reproduce, such as overwritten ultimates."""
    shown_totals: dict[str, float] = field(default_factory=dict)
    remarks: list[UserNote] = field(default_factory=list)
    rows: dict[int, tuple[str, str]] = field(default_factory=dict)
    """The keys of the table and of the row, for each generated row."""
    columns: dict[int, int] = field(default_factory=dict)
    """The number that each generated column had when it was written."""
    cells: dict[Position, CellIdentity] = field(default_factory=dict)
    own_drawings: int = 0
    format: int = FORMAT

    @property
    def name(self) -> str:
        return self.snapshot.name

    @property
    def shown_value(self) -> float | None:
        """The present value that the sheet of an earlier release shows."""
        unpaid = self.shown_totals.get("Best estimate")
        return None if unpaid is None else unpaid - self.shown_totals.get("Discount", 0)

    @property
    def arrays(self) -> set[str]:
        """The formulas that were entered as array formulas."""
        return {self.snapshot.formulas.get(at, "") for at in self.snapshot.arrays}

    def value(self, at: Position) -> Cell:
        rows = self.snapshot.values
        return rows[at[0]][at[1]] if at[0] < len(rows) and at[1] < len(rows[0]) else None

    def identity(self, row: int, column: int) -> CellIdentity | None:
        if (row, column) in self.cells:
            return self.cells[row, column]
        if row in self.rows and column in self.columns:
            return *self.rows[row], f"#{self.columns[column]}"
        return None

    def nearest(self, row: int, column: int) -> CellIdentity:
        """The place of a cell in the user's row or column, by our nearest row above and column."""
        above = max((each for each in self.rows if each <= row), default=min(self.rows))
        past = column - max(self.columns) + max(self.columns.values())
        first = self.columns.get(column, past if column > max(self.columns) else -1)
        return *self.rows[above], f"#{first}"
