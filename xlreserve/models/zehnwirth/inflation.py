"""The calendar trend after the latest diagonal."""

from dataclasses import dataclass

import numpy as np

from xlreserve.models.zehnwirth.estimation import Specification
from xlreserve.models.zehnwirth.structure import CALENDAR, columns_of
from xlreserve.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class FutureTrend:
    """The trend is `chosen + coefficient_weights @ coefficients`, plus errors of its own."""

    rule: float | str
    coefficient_weights: Floats
    own_error: float
    drift: float
    """The standard deviation of its change from one future period to the next."""

    @classmethod
    def of(
        cls, specification: Specification, rule: float | str, own_error: float, step_variance: float
    ) -> "FutureTrend":
        """The trend that the rule chooses.

        `step_variance` is that of the random walk of the past trends, if they vary.
        """
        spans, axis = specification.structure[CALENDAR], specification.axes[CALENDAR]
        coefficient_weights = np.zeros(len(specification.names))
        among = coefficient_weights[columns_of(specification.structure, CALENDAR)]
        if spans and rule == "latest":
            among[-1] = spans[-1][1] == axis.end
        elif spans and rule == "average":
            first = axis.place[specification.data.used].min()
            among[:] = np.diff(np.maximum(spans, first)).ravel() / max(axis.end - first, 1)
        drift = 0.0
        if step_variance and rule == "latest":
            drift = float(np.sqrt(step_variance / np.diff(spans).mean()))
        return cls(rule, coefficient_weights, own_error, drift)

    @property
    def chosen(self) -> float:
        return 0.0 if isinstance(self.rule, str) else self.rule

    def loadings(self, ahead: Ints) -> Floats:
        """How cells that many periods ahead move with the errors that the fit does not cover."""
        own = np.outer(ahead, [self.own_error] if self.own_error else [])
        steps = np.arange(ahead.max(initial=0) if self.drift else 0)
        return np.hstack([own, self.drift * np.maximum(ahead[:, None] - steps, 0)])

    def note(self, value: float, error: float, has_past_trends: bool) -> str:
        size = f"{value:.4f} in logs for each development period, with standard error {error:.4f}"
        implied = "the levels and development trends already carry any steady past inflation"
        if not isinstance(self.rule, str):
            extra = "" if has_past_trends else f" It is an addition: {implied}."
            return f"Future inflation is as chosen: {size}.{extra}"
        if self.coefficient_weights.any():
            source = f"the {self.rule} fitted calendar trend continues"
        elif has_past_trends:
            source = "no calendar trend reaches the latest diagonal"
        else:
            source = f"the model has no calendar trend, and {implied}"
        drift = " It goes on drifting as in the past." if self.drift else ""
        return f"Future inflation is {size}: {source}.{drift} The option future_inflation sets it."
