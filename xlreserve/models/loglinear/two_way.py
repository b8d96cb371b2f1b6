"""The chain ladder's design: a mean, plus an effect for each origin and each age."""

import numpy as np

from xlreserve.models.loglinear.design import Design
from xlreserve.models.loglinear.increments import LogIncrements
from xlreserve.models.loglinear.least_squares import check_size
from xlreserve.support.arrays import Floats, Ints

NO_PARAMETER = -1
ADVICE = (
    "Each origin and age with payments to come needs an increment above zero, linked to the rest "
    "of the triangle. Widen window or exclude less; verrall-credibility can forecast an origin "
    "that has none."
)


class TwoWayDesign(Design):
    """A design whose base, with effect 0, is the first origin and the first age that have data."""

    def __init__(self, data: LogIncrements, drifting: bool = False, ahead: bool = True) -> None:
        """Build the design. `drifting` gives each origin its own age effects.

        Without `ahead`, origins and ages that have no data get no parameter.
        """
        self.data, triangle = data, data.triangle
        self.base_origin, self.base_age = int(data.origin.min()), int(data.age.min())
        involved = data.used | (triangle.future & data.paying & ahead)
        origins = np.setdiff1d(np.flatnonzero(involved.any(axis=1)), [self.base_origin])
        ages = np.setdiff1d(np.flatnonzero(involved.any(axis=0)), [self.base_age])

        self.names = ["Mean", *(f"Origin {triangle.origins[i]}" for i in origins)]
        self.rows = np.full(len(triangle.origins), NO_PARAMETER)
        """The place of each origin's effect among the parameters."""
        self.rows[origins] = 1 + np.arange(len(origins))
        self.columns = np.full(triangle.shape, NO_PARAMETER)
        """The place of each cell's age effect."""
        suffixes = [f", origin {origin}" for origin in triangle.origins] if drifting else [""]
        places = np.arange(len(suffixes) * len(ages)).reshape(len(suffixes), len(ages))
        self.columns[:, ages] = len(self.names) + places
        self.names += [f"Age {triangle.ages[j]}{suffix}" for suffix in suffixes for j in ages]

    def matrix(self, origin: Ints, age: Ints) -> Floats:
        check_size(len(origin), len(self.names))
        matrix = np.zeros((len(origin), len(self.names)))
        matrix[:, 0] = 1
        for places in (self.rows[origin], self.columns[origin, age]):
            cells = np.flatnonzero(places != NO_PARAMETER)
            matrix[cells, places[cells]] = 1
        return matrix
