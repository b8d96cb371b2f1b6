"""A fit's errors about an estimate that comes from elsewhere."""

import numpy as np

from xlreserve.distributions import Affine, Constant, Distribution
from xlreserve.fitting.adjustments.after_last_age import cells_after_last_age, joined
from xlreserve.fitting.adjustments.wrappers import Adjusted
from xlreserve.fitting.base import Fit
from xlreserve.fitting.valuation.rescaled_errors import shares_by_size
from xlreserve.support.arrays import Floats
from xlreserve.triangle import FutureCells


class Centred(Adjusted):
    """A fit whose reserves are moved by a gap for each origin.

    The gap is paid in step with the origin's payments, or else just after the last age.
    """

    def __init__(self, base: Fit, gaps: Floats, note: str) -> None:
        later = cells_after_last_age(base.triangle, 1)
        lacking = (gaps != 0) & ~np.isin(later.origin, base.cells.origin)
        cells, order = joined(base.cells, FutureCells(*(x[lacking] for x in vars(later).values())))
        self.places = np.argsort(order)[: len(base.cells)]
        """Where the base's cells lie among these."""
        payments = np.append(base.expected, np.zeros(lacking.sum()))[order]
        self.shift = gaps[cells.origin] * shares_by_size(payments, cells.origin)
        super().__init__(base, payments + self.shift, [note], cells)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        payments = np.repeat(self.shift[:, None], size, axis=1)
        payments[self.places] += self.base.draw(rng, size)
        return payments

    def variances(self, weights: Floats) -> Floats | None:
        return self.base.variances(weights[:, self.places])

    def closed_form(self, weights: Floats) -> Distribution | None:
        own = weights[self.places]
        plain = self.base.closed_form(own) if own.any() else Constant(0.0)
        return plain and Affine(plain, float(weights @ self.shift))

    def further_columns(self) -> dict[str, Floats]:
        """The columns without the model's others, which are parts of its own estimate."""
        return Fit.further_columns(self)
