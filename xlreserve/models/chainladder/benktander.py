"""Benktander's method, between Bornhuetter-Ferguson and the chain ladder."""

from dataclasses import dataclass

import numpy as np

from xlreserve.development import benktander_expected_losses
from xlreserve.errors import ModelError, join_truncated
from xlreserve.models.chainladder.expected_loss import BornhuetterFerguson, PriorSettings
from xlreserve.sheet.options import option, whole_number
from xlreserve.support.arrays import Floats, Ints
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class BenktanderSettings(PriorSettings):
    iterations: int = option(
        whole_number(1, 20),
        2,
        "How many times Bornhuetter-Ferguson is applied, each time to the ultimates before.",
    )


class Benktander(BornhuetterFerguson):
    """Benktander's method: Bornhuetter-Ferguson again, with its own ultimate as expected losses.

    With C the latest amount, E the prior and q the share that is still to develop, the reserve is

        q (C + q E).

    Mack, "Credible Claims Reserves: The Benktander Method".
    """

    Settings = BenktanderSettings
    name = "benktander"

    def __init__(
        self,
        triangle: Triangle,
        settings: BenktanderSettings,
        tail_factor: float = 1,
        open_amounts: Floats | float = 0,
    ) -> None:
        self.bf_iterations = settings.iterations
        super().__init__(triangle, settings, tail_factor, open_amounts)
        diverging = np.flatnonzero((self.developed >= 2 * tail_factor) & (self.exposure > 0))
        if self.bf_iterations > 1 and diverging.size:
            raise ModelError(
                f"Origin {join_truncated(triangle.origins[i] for i in diverging)} is expected to "
                "fall by half or more, so each iteration moves it further from the chain ladder. "
                "Use bf."
            )

    def forecast_from(
        self, prior: Floats, factors: Floats, latest: Floats, latest_age: Ints
    ) -> tuple[Floats, Floats]:
        shares, developed = self.pattern(factors, latest_age)
        tail = self.tail_factor
        losses = benktander_expected_losses(
            latest / tail, prior, developed / tail, self.bf_iterations
        )
        return losses[self.cells.origin] * shares, losses
