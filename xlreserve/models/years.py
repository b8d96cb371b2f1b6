"""A triangle's link ratios gathered into years, so that its grain does not change a judgement."""

from dataclasses import dataclass

import numpy as np

from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.triangle import Triangle

_ROUNDING = 1e-9


def whole_years(periods: Ints, per_year: float) -> Ints:
    """The whole years in so many periods. A period of over a year counts as one."""
    return (periods / max(per_year, 1) + _ROUNDING).astype(int)


@dataclass(frozen=True)
class YearCells:
    """The cells of the annual triangle, as origin years, latest first, by years of age."""

    places: Ints
    """The annual cell of each link ratio, counted along the rows, as origins by steps."""
    shape: tuple[int, int]

    @classmethod
    def of(cls, triangle: Triangle) -> "YearCells":
        per_year = triangle.dates.likely_periods_in_a_year
        ago = whole_years(np.maximum(triangle.valuation - triangle.calendar[:, 1:], 0), per_year)
        origin = whole_years(triangle.valuation - triangle.starts, per_year)[:, None]
        side = int(origin.max()) + 1
        return cls(origin * side + origin - ago, (side, side))

    def sums(self, values: Floats | Mask) -> Floats:
        """Values by origin and step, added up over each annual cell."""
        sums = np.bincount(self.places.ravel(), values.ravel(), self.shape[0] * self.shape[1])
        return sums.astype(float).reshape(self.shape)

    def spread(self, annual: Floats) -> Floats:
        """Each annual cell's value, given to all of its link ratios."""
        return annual.take(self.places)
