"""The readers that turn cells and files into Triangles."""

from xlreserve.reading.from_cells import triangle_from_cells
from xlreserve.reading.settings import ReadOptions

__all__ = ["ReadOptions", "triangle_from_cells"]
