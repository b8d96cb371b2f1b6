"""Mack's errors, with the covariance of every payment with a weighted sum of payments."""

import numpy as np

from xlreserve.models.chainladder.prediction_errors import PredictionErrors
from xlreserve.support.arrays import Floats


class CovaryingErrors(PredictionErrors):
    def covariances(self, weights: Floats) -> Floats:
        """The covariances T S T' w, as cells by sums. T turns the steps' shocks into payments.

        S, the shocks' covariance, is the process variances plus each step's shared factor error.
        """
        # Steps by sums by origins, as `effects` is.
        exposed, seen = self.exposed.T[:, None, :], self.seen.T[:, None, :]
        later, credibilities = exposed * ~seen, self._credibilities().T[:, None, :]
        effects = self.effects(weights)
        if later.any():
            effects = effects * seen + _over_origins(effects, later) * credibilities
        payments = effects * self.process_variances.T[:, None, :]
        payments += _over_origins(effects, exposed) * self.factor_variances[:, None, None] * exposed
        if later.any():
            payments = payments * seen + _over_origins(payments, credibilities) * later
        carried = np.zeros_like(payments[0])
        for step, factors in enumerate(self.factors.T):
            payments[step] += (factors - 1) * carried
            carried += payments[step]
        return payments[self.cells.age - 1, :, self.cells.origin]


def _over_origins(values: Floats, weights: Floats) -> Floats:
    return values @ weights.transpose(0, 2, 1)
