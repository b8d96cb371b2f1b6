"""Correlation matrices between lines: measuring or reading one, and the nearest valid one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlreserve.errors import DomainError, InputError, join_truncated
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.models.residuals import TRACE, Residuals, normalised_amounts
from xlreserve.sheet.cells import Cell, Rows, is_blank, label, ratio
from xlreserve.sheet.records import compact_table, table_rows, transposed
from xlreserve.support.arrays import Floats, ratio_or_zero
from xlreserve.triangle import Triangle

ASSUMED_CORRELATION = 0.5
CORRELATION_EVIDENCE = (
    "Between the lines of one US insurer, the correlation that held was 0.10 in 1988 to 1997 and "
    "0.16 in 1998 to 2007, which leaves out any shock that struck every insurer at once."
)
MEASURED = "measured"
_ROUNDING = 1e-8
_MOST_LINES = 200
_MOST_PRINTED = 5
_FEWEST_DF = 5


@dataclass(frozen=True)
class MeasuredCorrelation:
    """The correlation between lines' residuals. The matrices are in the order of the lines."""

    matrix: Floats
    """The correlations. A pair that shares too few cells takes `average`."""
    errors: Floats
    """The standard errors: 0 on the diagonal, and NaN for a pair that shares too few cells."""
    average: float
    """The mean over the pairs that could be measured."""
    average_error: float


def residual_correlation(triangles: Sequence[Triangle]) -> MeasuredCorrelation | None:
    """The correlation of the lines' chain-ladder residuals, or None if no pair can be measured.

    For residuals x and y on the cells that two lines share, r = sum(x y) / sqrt(sum(x^2) sum(y^2)).
    Its error is (1 - r^2) / sqrt(df), or more if the sum's terms move together along diagonals.
    """
    if len(triangles) < 2:
        return None
    residuals, freedom = _shared_residuals(triangles)
    lines = len(triangles)
    x, seen = residuals.reshape(lines, -1), np.sqrt(freedom.reshape(lines, -1))
    df, squares = seen @ seen.T, x**2 @ (seen > 0).T
    pairs = (df >= _FEWEST_DF) & (np.minimum(squares, squares.T) > _ROUNDING)
    np.fill_diagonal(pairs, False)
    if not pairs.any():
        return None
    squares += _ROUNDING
    scale = np.sqrt(squares * squares.T)
    r = x @ x.T / scale

    # How far each diagonal moves each r, which gives the sandwich estimate of its variance.
    by_diagonal, is_seen = residuals.transpose(1, 0, 2), freedom.transpose(1, 2, 0) > 0
    shares = by_diagonal**2 @ is_seen / squares
    influence = by_diagonal @ by_diagonal.transpose(0, 2, 1) / scale
    influence -= r * (shares + shares.transpose(0, 2, 1)) / 2
    # Each age's sigma comes from its own few ratios, which pulls r toward 0 by about this much.
    shared = np.sign(seen) @ np.sign(seen).T
    r += r * (1 - r**2) * (shared - df) / (2 * np.maximum(df, 1))
    plain = (1 - r**2) / np.sqrt(np.maximum(df, 1))
    errors = np.where(pairs, np.maximum(plain, np.linalg.norm(influence, axis=0)), np.nan)
    average = float(r[pairs].mean())
    average_error = max(
        np.linalg.norm(influence[:, pairs].mean(axis=1)),
        np.sqrt(2 * (plain[pairs] ** 2).mean() / pairs.sum()),
    )
    matrix = np.where(pairs, r, average)
    np.fill_diagonal(matrix, 1.0)
    np.fill_diagonal(errors, 0.0)
    return MeasuredCorrelation(matrix, errors, average, float(average_error))


def _shared_residuals(triangles: Sequence[Triangle]) -> tuple[Floats, Floats]:
    """Residuals and their degrees of freedom, as lines by diagonals by origins.

    Lines of different grains are added up to the periods of the coarsest. They are matched by date,
    or as if all had the same valuation date if a line's labels give none.
    """
    today = [each.dates.diagonal_month() for each in triangles]
    grids = [development_grid(each) for each in triangles]
    calendars = [grid.regular.dates for grid in grids]
    # The month of each line's last whole diagonal, and those in which its origins begin.
    ends = [
        (0 if None in today else month or 0) - grid.elapsed * grid.regular.dates.period_months
        for month, grid in zip(today, grids, strict=True)
    ]
    starts = [end - dates.ages_at_valuation for end, dates in zip(ends, calendars, strict=True)]
    period, last = max(zip((dates.period_months for dates in calendars), ends, strict=True))
    length, first = max(
        (x.origin_months, own[-1]) for x, own in zip(calendars, starts, strict=True)
    )
    placed = []
    for grid, end, own in zip(grids, ends, starts, strict=True):
        triangle = grid.regular
        values, freedom = _residuals(triangle)
        origin, step = np.nonzero(freedom)
        ago = triangle.dates.period_months * (
            triangle.valuation - triangle.calendar[origin, step + 1]
        )
        places = np.array([(last - end + ago) / period, (own[origin] - first) / length])
        placed.append(
            (np.floor(places + _ROUNDING).astype(int), values[origin, step], freedom[origin, step])
        )
    lowest = np.hstack([places for places, _, _ in placed]).min(axis=1, initial=0, keepdims=True)
    placed = [(places - lowest, values, freedom) for places, values, freedom in placed]
    shape = np.hstack([places for places, _, _ in placed]).max(axis=1, initial=0) + 1
    sums = np.zeros((3, len(triangles), shape.prod()))
    for line, (places, *terms) in enumerate(placed):
        cells = np.ravel_multi_index(tuple(places), shape)
        sums[:, line] = [np.bincount(cells, w, shape.prod()) for w in (*terms, None)]
    values, freedom, counts = sums.reshape(3, len(triangles), *shape)
    return ratio_or_zero(values, np.sqrt(counts)), ratio_or_zero(freedom, counts)


def _residuals(triangle: Triangle) -> tuple[Floats, Floats]:
    """Mack's standardised residuals and the degrees of freedom of each, as origins by steps."""
    used = triangle.linked
    amounts = normalised_amounts(triangle)
    ladder = Residuals.of(amounts[:, :-1], np.diff(amounts), used)
    sigma2 = ladder.squares / np.maximum(ladder.df, 1) + TRACE**2
    return ladder.raw / np.sqrt(sigma2 * ladder.volumes), used * ladder.df / (ladder.df + 1)


def read_correlation(
    given: object, names: Sequence[str], triangles: Sequence[Triangle] = ()
) -> Floats:
    """The matrix from one number for every pair, from a matrix, or `measured` on the `triangles`.

    A matrix's labels, if any, say which line is which. `triangles` are in the order of `names`.
    """
    if is_measured(given):
        return _measured_matrix(triangles) if len(names) > 1 else np.ones((1, 1))
    rows = compact_table(given)
    if len(rows) == len(rows[0]) == 1:
        matrix = np.full((len(names), len(names)), ratio("correlation", rows[0][0]))
        np.fill_diagonal(matrix, 1.0)
    else:
        labels, matrix = read_matrix(rows)
        if len(matrix) != len(names):
            raise InputError(f"correlation is for {len(matrix)} lines, but there are {len(names)}.")
        if labels:
            folded = [name.casefold() for name in labels]
            absent = [name for name in names if name.casefold() not in folded]
            if absent:
                raise InputError(
                    f"correlation has no line '{absent[0]}'; its labels are "
                    f"{join_truncated(labels)}. Use the lines' names, or leave the labels out."
                )
            order = [folded.index(name.casefold()) for name in names]
            matrix = matrix[np.ix_(order, order)]
    _check(matrix, names)
    return matrix


def is_measured(given: object) -> bool:
    """Whether the user chose the correlation of the lines' own residuals."""
    rows = table_rows(given)
    return len(rows) == len(rows[0]) == 1 and label(rows[0][0]).casefold() == MEASURED


def _measured_matrix(triangles: Sequence[Triangle]) -> Floats:
    measured = residual_correlation(triangles)
    if measured is None:
        raise InputError(
            "correlation cannot be measured: no two lines share enough link ratios that vary. "
            f"Give a number, such as {ASSUMED_CORRELATION:g}, or a matrix."
        )
    return nearest_correlation(measured.matrix)


def read_matrix(rows: Rows) -> tuple[list[str], Floats]:
    """The matrix in a table, with its labels if it has any. One half may be blank.

    Labels may be on the top, the side or both. A matrix in per cent has 100 on its diagonal.
    """
    rows = list(compact_table(rows))
    for j in range(1, len(rows[0])):  # The side's labels may be in any column.
        if rows[1:] and all(_is_name(row[j]) and row[j] in rows[0] for row in rows[1:]):
            rows = [[row[j], *row[:j], *row[j + 1 :]] for row in rows]
    has_side = any(_is_name(row[0]) for row in rows[1:])
    has_top = any(map(_is_name, rows[0])) and all(_is_name(c) or is_blank(c) for c in rows[0])
    if is_blank(rows[0][0]) or (_is_name(rows[0][0]) and not (has_side or has_top)):
        has_side = has_top = True  # The labels are numbers.
    side = [label(row[0]) for row in rows[has_top:]] if has_side else []
    columns = [
        column
        for column in transposed(rows)[has_side:]
        if not all(_is_name(cell) or is_blank(cell) for cell in column[has_top:])
        or label(column[0]) in side
    ]
    if has_top and len(columns) == len(rows) and not has_side:  # The side's labels are numbers.
        side = [label(cell) for cell in columns.pop(0)[1:]]
    top = [label(column[0]) for column in columns] if has_top else []
    if side and top:
        folded = [name.casefold() for name in top]
        if sorted(folded) != sorted({name.casefold() for name in side}):
            raise InputError("correlation needs the same labels on its top and side.")
        columns = [columns[folded.index(name.casefold())] for name in side]
    labels, rows = side or top, transposed(columns)[has_top:]
    if not rows or len(rows) != len(rows[0]) or len(rows) > _MOST_LINES:
        raise InputError(f"correlation must be a square, of {_MOST_LINES} lines at most.")

    def entry(i: int, j: int) -> float:
        cell = rows[j][i] if is_blank(rows[i][j]) else rows[i][j]
        return ratio(f"correlation (row {i + 1}, column {j + 1})", cell)

    matrix = np.array([[entry(i, j) for j in range(len(rows))] for i in range(len(rows))])
    return labels, matrix / 100 if (np.diag(matrix) == 100).all() else matrix


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell))


def _check(matrix: Floats, names: Sequence[str]) -> None:
    faults = {
        "must be 1": np.diag(np.abs(np.diag(matrix) - 1) > _ROUNDING),
        "must lie between -1 and 1": np.abs(matrix) > 1 + _ROUNDING,
        "differs between the two halves": np.abs(matrix - matrix.T) > _ROUNDING,
    }
    causes = [
        f"the entry for {names[i]} and {names[j]} {fault}"
        for fault, where in faults.items()
        for i, j in np.argwhere(where)[:1]
    ]
    if not causes and np.linalg.eigvalsh(matrix)[0] < -_ROUNDING:
        causes = ["its entries contradict each other (it is not positive semidefinite)"]
    if not causes:
        return
    offer = "NEARESTCORR gives the nearest valid matrix."
    if len(matrix) <= _MOST_PRINTED:
        # A little room, so that the matrix is still valid once it is rounded for the message.
        nearest = nearest_correlation(matrix, least_eigenvalue=3e-4)
        printed = "; ".join(", ".join(f"{x:g}" for x in row) for row in nearest.round(4))
        offer = f"The nearest valid matrix, which NEARESTCORR gives in full, is {{{printed}}}."
    raise DomainError(f"correlation is not valid: {causes[0]}. {offer}")


def nearest_correlation(matrix: Floats, least_eigenvalue: float = 0.0) -> Floats:
    """The valid matrix nearest in the sum of squares, by alternating projections.

    Each pass clips the eigenvalues, with Dykstra's correction, and then sets the diagonal to 1.
    Higham, "Computing the Nearest Correlation Matrix: A Problem from Finance".
    """
    nearest, correction = (matrix + matrix.T) / 2, np.zeros_like(matrix)
    for _ in range(5000):
        target = nearest - correction
        values, vectors = np.linalg.eigh(target)
        definite = (vectors * np.maximum(values, least_eigenvalue)) @ vectors.T
        correction, nearest = definite - target, definite.copy()
        np.fill_diagonal(nearest, 1.0)
        if np.abs(nearest - definite).max() < 1e-11:
            return np.clip((nearest + nearest.T) / 2, -1, 1)
    raise DomainError("correlation is too far from any valid matrix. Keep entries within -1 and 1.")
