"""The review in Python: keyword options in, DataFrames and a workbook out."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from xlreserve.errors import InputError, XlreserveError
from xlreserve.reading import ReadOptions
from xlreserve.reading.dataframes import dataframe_cells
from xlreserve.reading.files.places import Place
from xlreserve.reading.files.snapshots import read_snapshots
from xlreserve.reading.lines.from_python import lines_from, one_line
from xlreserve.reading.lines.given import GivenLines
from xlreserve.reading.lines.sources import Files
from xlreserve.reading.lines.table import ranges_named
from xlreserve.report.workbook import write_workbook
from xlreserve.reviewing.line_figures import HEADINGS
from xlreserve.reviewing.options import with_option_notes
from xlreserve.reviewing.pipeline import CompletedReview, run_review
from xlreserve.reviewing.sheets.canvas import Canvas
from xlreserve.reviewing.stored.records import ReviewRecord
from xlreserve.reviewing.summary import board_table, findings_in_full
from xlreserve.sheet.cells import as_rows, label
from xlreserve.sheet.notebook import as_html, as_text, chart_axes, format_ticks, issue_warnings
from xlreserve.sheet.options import GivenOptions, parse_options, settings_from
from xlreserve.sheet.tables import Table
from xlreserve.support.saving import check_target, is_same_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def review(
    lines: object,
    selections: str | PathLike[str] | None = None,
    *,
    incurred: object = None,
    exposure: object = None,
    model: str | int | None = None,
    correlation: object = None,
    options: object = None,
    **keywords: object,
) -> "Review":
    """Review the reserves of one line or many, as `xlreserve review` does.

    Parameters
    ----------
    lines
        A file's path, a DataFrame or rows, each holding a triangle, a long table or a table of
        lines. It may also be a Triangle, or a mapping of lines' names to any of these.
    selections
        The workbook of an earlier review. Its selections and options are kept. If the data have a
        later diagonal, this review is reconciled to it.
    incurred, exposure
        As `fit` takes them, where `lines` is one paid triangle in memory.
    model
        A name or a number in the catalogue, for the method called Model and for the range.
    correlation
        One correlation for every pair of lines, a matrix, or `"measured"`.
    options
        Options as a cell would give them, or a mapping.
    **keywords
        Options, such as `discount=0.03`. A yield curve may be a Series or a DataFrame.

    Returns
    -------
    Review
        The figures and the workbook. Each warning is raised as an `XlreserveWarning`.

    Examples
    --------
    >>> result = review("workbook/data/book_lines.csv", discount=0.03)
    >>> result.board.index.tolist()
    ['Motor', 'Liability', 'Property', 'Total']
    >>> result.board.loc["Liability", "Booked"] > 0
    np.True_
    """
    given = {**parse_options(options), **parse_options(keywords)}
    path = None if selections is None else Path(selections)
    earlier = read_snapshots(path) if path else ()
    source = Path(lines).name if isinstance(lines, str | PathLike) else "Python"
    matrix = None if correlation is None else as_rows(dataframe_cells(correlation))

    def read_lines(options: GivenOptions) -> GivenLines:
        is_whole = incurred is None and exposure is None
        data = lines if is_whole else one_line(lines, incurred, exposure, options)
        return with_option_notes(lines_from(data, options), options)

    asked = ReviewRecord(given, label(model) or None, matrix, source)
    result = Review(run_review(asked, read_lines, earlier), path, lines)
    issue_warnings(result.warnings)
    return result


class Review:
    """A review, as `review` gives it. A notebook shows its warnings, its findings and the board.

    Examples
    --------
    >>> tables = review("workbook/data/book_lines.csv").lines["Motor"]
    >>> tables["Selection"].columns[:3].tolist()
    ['Weighted ultimate', 'Your ultimate', 'Selected ultimate']
    """

    def __init__(self, completed: CompletedReview, earlier: Path | None, source: object) -> None:
        self._review, self._earlier = completed, earlier and earlier.absolute()
        self._source, self._folder = source, Path.cwd()

    @property
    def board(self) -> pd.DataFrame:
        """A row for each line and the total. A gross or net row has its basis after its name."""
        frames = []
        for total in self._review.calculation.totals:
            frame = board_table(total, tuple(HEADINGS)).to_frame().set_index("Line").astype(float)
            frames.append(frame.add_suffix(f" {total.basis}", axis=0) if total.basis else frame)
        return pd.concat(frames)

    @property
    def lines(self) -> Mapping[str, Mapping[str, pd.DataFrame]]:
        """The tables of each line's sheet, by the line's name and then by their titles."""
        return {
            line.title: _frames(sheet.canvas)
            for line, sheet in self._review.sheets.layout.lines.items()
        }

    @property
    def totals(self) -> Mapping[str, pd.DataFrame]:
        """The tables of all lines together, by their titles."""
        return _frames(self._review.sheets.layout.totals)

    @property
    def warnings(self) -> list[str]:
        """The warnings that the actuary has not answered."""
        return self._review.sheets.warnings.in_full

    def to_frame(self) -> pd.DataFrame:
        """The board's table, as `board` gives it."""
        return self.board

    def save(self, path: str | PathLike[str], overwrite: bool = False) -> None:
        """Write the workbook, with your own sheets from the earlier review.

        Parameters
        ----------
        path
            The name of an xlsx file.
        overwrite
            Whether to replace a file that exists. A review that is replaced is first copied.
        """
        target = Path(path)
        if target.suffix.lower() != ".xlsx":
            raise InputError(f"save writes a workbook, so {target.name} must end in .xlsx.")
        reading = settings_from(ReadOptions, self._review.calculation.record.options)
        inputs = _input_files(self._source, self._folder, reading) if target.exists() else ()
        check_target(target, overwrite, inputs)
        if self._earlier and is_same_file(target, self._earlier):
            self._review.check_nothing_is_lost()
        issue_warnings(write_workbook(self._review.report(), target, overwrite, self._earlier))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each line's best estimate beside what is booked, on these axes or new ones."""
        table = board_table(self._review.calculation.totals[-1], ("best_estimate", "booked"))
        frame = table.to_frame().set_index("Line").astype(float).dropna(axis=1, how="all")
        axes = frame.iloc[: len(self._review.calculation.totals[-1].lines)].plot.bar(
            ax=chart_axes(ax), rot=0
        )
        axes.set(title=self._review.sheets.title, xlabel="")
        format_ticks(axes.yaxis)
        return axes

    def _parts(self) -> list[str | Table]:
        sheets = self._review.sheets
        return [
            sheets.title,
            *self.warnings,
            *findings_in_full(self._review.calculation),
            *map(board_table, self._review.calculation.totals),
        ]

    def __repr__(self) -> str:
        return as_text(self._parts())

    def _repr_html_(self) -> str:
        return as_html(self._parts())


def _input_files(lines: object, folder: Path, reading: ReadOptions) -> Iterator[Path]:
    """The files that `lines` names, directly or in a table of lines, relative to `folder`."""
    if isinstance(lines, Mapping):
        for each in lines.values():
            yield from _input_files(each, folder, reading)
        return
    home, table = Place(folder / "lines"), None
    if isinstance(lines, str | PathLike):
        home = Place(folder / lines)
        yield home.path
        with suppress(XlreserveError):  # The file may have gone since it was read.
            table = Files(home).table_of_lines(reading)
    elif isinstance(lines, pd.DataFrame | list | tuple | np.ndarray):
        table = as_rows(dataframe_cells(lines))
    for reference in ranges_named(table) if table else ():
        with suppress(XlreserveError):
            yield home.follow(reference, home.path.parent).path


def _frames(canvas: Canvas) -> dict[str, pd.DataFrame]:
    values: dict[tuple[int, int], Any] = {}
    for put in canvas.puts:
        shown = getattr(put.expression, "typed", put.expression.value)[put.shown].tolist()
        places = zip(
            put.cells.rows[put.shown].tolist(), put.cells.columns[put.shown].tolist(), strict=True
        )
        values |= dict(zip(places, shown, strict=True))
    frames: dict[str, pd.DataFrame] = {}
    for grid in canvas.grids:
        rows = range(grid.top + 1, grid.end)
        columns = {
            j: text.text
            for j in range(grid.first, grid.right)
            if (text := canvas.texts.get((grid.top, j)))
        }
        index = pd.Index(
            [canvas.texts[i, grid.left].text for i in rows],
            name=canvas.texts[grid.top, grid.left].text,
        )
        cells = [
            [np.nan if (x := values.get((i, j))) is None else x for j in columns] for i in rows
        ]
        frame = pd.DataFrame(cells, index, list(columns.values()))
        frames[grid.title] = (
            pd.concat([frames[grid.title], frame]) if grid.title in frames else frame
        )
    return frames
