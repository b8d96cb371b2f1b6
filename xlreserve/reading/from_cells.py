"""From cells to a Triangle: the one reader behind ranges, DataFrames and files."""

from dataclasses import replace
from functools import partial

from xlreserve.notes import warning
from xlreserve.reading.dataframes import dataframe_cells
from xlreserve.reading.dating import with_premium_basis, with_year_end
from xlreserve.reading.exposure import read_exposure
from xlreserve.reading.grid import Grid
from xlreserve.reading.loss_ratios import in_money
from xlreserve.reading.roles import basis_of
from xlreserve.reading.search import TriangleSearch
from xlreserve.reading.settings import ReadOptions
from xlreserve.reading.suggestions import with_suggestions
from xlreserve.sheet.options import declared
from xlreserve.triangle import Triangle

_DEFAULTS = ReadOptions()


def triangle_from_cells(
    cells: object, options: ReadOptions | None = None, exposure: object = None
) -> Triangle:
    """Read a range, a list of rows, an array or a DataFrame. A Triangle passes through."""
    options = options or _DEFAULTS
    if isinstance(cells, Triangle):
        cells = cells if options == _DEFAULTS else _as_read(cells, options)
        return with_exposure(cells, exposure, options)
    found = triangles_in_cells(cells, options)
    return with_exposure(found.one(), exposure, options, found.basis)


def with_exposure(
    triangle: Triangle, exposure: object, options: ReadOptions, basis: str | None = None
) -> Triangle:
    """Attach the exposure that the user gave. `basis` is that of the losses, if it is known."""
    if exposure is None:
        return triangle
    found = with_suggestions(partial(read_exposure, exposure, triangle), options)
    if found is None:
        return triangle
    values, heading, matched = found
    notes = (*triangle.notes, *matched)
    if basis and (other := basis_of(heading)) not in (None, basis):
        text = (
            f"The losses are {basis}, but the premium given as exposure is headed as {other}. Loss "
            f"ratios, and any reserve that rests on them, mix the two bases. Give {basis} premium."
        )
        notes += (warning("premium-of-other-basis", text, heading),)
    if triangle.exposure is not None:
        notes += ("The exposure argument replaces the exposure that came with the triangle.",)
    return in_money(with_premium_basis(replace(triangle, exposure=values, notes=notes), heading))


def triangles_in_cells(cells: object, options: ReadOptions) -> TriangleSearch:
    options.refuse(["encoding"], "it is for text files")
    return TriangleSearch(
        [Grid.of(dataframe_cells(cells, options.labels != "no")).trimmed()], options
    )


def _as_read(triangle: Triangle, options: ReadOptions) -> Triangle:
    """Apply period_months and year_end, the only options that an existing Triangle accepts."""
    months = options.period_months
    keys = [key for key in declared(ReadOptions) if key not in ("period_months", "year_end")]
    if triangle.period_months not in (None, months):
        keys.append("period_months")
    options.refuse(keys, "the triangle has been read already")
    triangle = replace(triangle, period_months=months) if months else triangle
    return with_year_end(triangle, options.year_end) if options.year_end else triangle
