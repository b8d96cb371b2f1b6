"""A mean structure: the regressors of any cell."""

from abc import ABC, abstractmethod

from xlreserve.models.loglinear.increments import LogIncrements
from xlreserve.support.arrays import Floats, Ints


class Design(ABC):
    data: LogIncrements
    names: list[str]

    @abstractmethod
    def matrix(self, origin: Ints, age: Ints) -> Floats: ...

    def past(self) -> Floats:
        return self.matrix(self.data.origin, self.data.age)

    def future(self) -> Floats:
        cells = self.data.triangle.future_cells
        return self.matrix(cells.origin, cells.age)
