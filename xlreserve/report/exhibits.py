"""What a report holds, apart from how it is written to a workbook or a terminal."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from xlreserve.report.styles import Styles
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.support.arrays import Floats


@dataclass(frozen=True)
class Series:
    name: str
    x: Sequence[float] | Sequence[str] | Floats
    y: Sequence[float] | Floats
    style: Literal["line", "dashed", "faint", "points", "columns", "bars"] = "line"
    """A `faint` line has no entry in the legend. `columns` and `bars` take labels for x, and mix
    only with their like. Bars lie on their sides, end to end."""
    colour: str | None = None
    """The colour of bars. Bars without one are a gap."""


@dataclass(frozen=True)
class Chart:
    """A native Excel chart. The writer puts its data on the same sheet."""

    title: str
    x_title: str
    y_title: str
    series: Sequence[Series]
    x_kind: Kind = Kind.NUMBER
    y_kind: Kind = Kind.NUMBER
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    rows: int | None = None
    """The chart's height in rows. A chart that has one stands alone across the page."""
    x_format: str | None = None
    """Excel's number format, for amounts that must read as those of a table beside them."""


@dataclass(frozen=True)
class Facts:
    """Labelled values, one to a line."""

    title: str
    items: Sequence[tuple[str, Entry, Kind]]

    @property
    def are_figures(self) -> bool:
        return all(kind is not Kind.TEXT for _, _, kind in self.items)


class FileLink(str):
    """A line of Notes that is a file's full path. A click on it in a sheet opens the file."""

    __slots__ = ()


@dataclass(frozen=True)
class Notes:
    lines: Sequence[str]
    title: str = "Notes"
    about: str = ""
    """The subject of the notes, if that is not their sheet."""

    @property
    def is_routine(self) -> bool:
        """Notes without a title of their own go to the sheet of notes."""
        return self.title == "Notes"


Block: TypeAlias = Table | Chart | Facts | Notes


@dataclass(frozen=True)
class Sheet:
    """Blocks from top to bottom. Charts that follow each other stand two abreast."""

    name: str
    title: str
    subtitle: str
    blocks: Sequence[Block]
    in_terminal: bool = True
    """Whether the terminal prints the sheet. It does not print bulk data, such as trials."""
    draw: Callable[[Any, Any, Styles], None] | None = None
    """What writes the sheet in place of its blocks, given the workbook, worksheet and styles."""

    @property
    def is_one_table(self) -> bool:
        return [type(block) for block in self.blocks] == [Table]


@dataclass(frozen=True)
class Report:
    sheets: Sequence[Sheet]
    summary: Mapping[str, object] = field(default_factory=dict)
    """The object that `--json` prints."""
    failures: Sequence[str] = ()
    """Parts of the run that were refused while the rest went on."""
    relocated: Callable[[str, str], str | None] | None = None
    """Turns a formula that points into the earlier sheets into one that points at the same figures
    on these, or into None if a cell has gone. It takes the formula without its `=`, and the name
    of the sheet that it stands on."""
    own_sheets: Sequence[str] = ()
    """The names of the earlier workbook's sheets that are the user's, which come along."""
