"""The example data that ships with the package: the papers' figures, and made-up books."""

import csv
from typing import Any

from xlreserve.support.resources import resource


def sample_cells(name: str) -> list[list[Any]]:
    """A file of workbook/data, as a range holding it would arrive from Excel."""
    with resource(f"workbook/data/{name}.csv").open(newline="", encoding="utf-8") as lines:
        return [[_cell_from_text(text) for text in row] for row in csv.reader(lines)]


def _cell_from_text(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return text or None
