"""The one declaration of a long run, from which its ribbon button and its command both come."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from xlreserve.report.exhibits import Facts, Report
from xlreserve.sheet.cells import Rows
from xlreserve.sheet.options import options_text
from xlreserve.sheet.snapshot import SheetSnapshot
from xlreserve.sheet.tables import Entry, Kind
from xlreserve.simulation import Trials
from xlreserve.triangle import Triangle
from xlreserve.version import __version__

if TYPE_CHECKING:
    from xlreserve.reading.lines.sources import Files


@dataclass(frozen=True)
class Input:
    """A range that a run reads; on the command line, a file."""

    name: str
    prompt: str
    """The words that complete `Select ...`, such as `the loss triangle`."""
    is_triangle: bool = False
    optional: bool = False
    reference_columns: tuple[str, ...] = ()
    """Headings of the columns, if any, whose cells name further ranges or files.

    A triangle that has them may be a table of triangles instead, known by the first heading,
    or may hold several.
    """


TRIANGLE = Input("triangle", "the loss triangle", is_triangle=True)
EXPOSURE = Input("exposure", "the premium or exposure of each origin", optional=True)
INCURRED = Input(
    "incurred",
    "the incurred triangle (paid plus case reserves), if the first is paid",
    is_triangle=True,
    optional=True,
)


@dataclass(frozen=True)
class Request:
    inputs: Mapping[str, Rows | Triangle]
    """The inputs, by the name of each Input. An optional one may be absent."""
    model: str | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    """The options, as `parse_options` gives them."""
    source: str = ""
    """Where the first input came from: a file's name or a range's address."""
    referenced: Mapping[str, Rows] = field(default_factory=dict)
    """The cells behind each text in an Input's `reference_columns`."""
    file_options: Mapping[str, object] = field(default_factory=dict)
    """The options that reading a file into a Triangle has already used, kept for the record."""
    earlier: Sequence[SheetSnapshot] = ()
    """The sheets that an earlier run wrote, for a run that keeps selections."""
    files: "Files | None" = None
    """The files in which a run finds its own lines, in place of the triangles and exposure."""
    replaces_earlier: bool = False
    """Whether the results are written over `earlier`, so that what has no place would be lost."""
    remembers: bool = False
    """Whether the options of `earlier` stand where none is given. A saved run has its own."""

    def record(self, model: str | None = None, trials: Trials | None = None) -> Facts:
        """What is needed to repeat the run."""
        items: list[tuple[str, Entry, Kind]] = [("Input", self.source or "not recorded", Kind.TEXT)]
        if model:
            items.append(("Model", model, Kind.TEXT))
        items.append(
            ("Options", options_text({**self.file_options, **self.options}) or "none", Kind.TEXT)
        )
        if trials:
            items += [("Trials", trials.count, Kind.COUNT), ("Seed", str(trials.seed), Kind.TEXT)]
        return Facts("To repeat this run", [*items, ("xlreserve version", __version__, Kind.TEXT)])


@dataclass(frozen=True)
class Run:
    name: str
    """The command's name, which workbooks store too."""
    label: str
    tip: str
    inputs: tuple[Input, ...]
    """The run's inputs, of which the first is the selected range or the command's FILE."""
    build: Callable[[Request], Report]
    takes_model: bool = True
    takes_trials: bool = True
    """Whether the ribbon's number of trials applies, as the `trials` option."""
    options: tuple[type, ...] = ()
    """The groups of options that the run takes beyond those of the models, for the reference."""
    example_options: str = "window=5; trials=100000"
    """The options that the command's help shows as an example."""
    keeps_selections: bool = False
    """Whether the run's sheets have cells for the user, which the next run must be given."""
    writes_table: bool = False
    """Whether the run's first sheet is one table for the user to edit, or to save as CSV."""
