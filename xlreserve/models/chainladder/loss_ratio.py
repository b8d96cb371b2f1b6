"""The expected loss ratio method."""

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.fitting.base import Technique
from xlreserve.models.chainladder.expected_loss import BornhuetterFerguson, PriorSettings
from xlreserve.notes import warning
from xlreserve.support.arrays import Floats, Ints, Mask, ratio_or_zero
from xlreserve.triangle import Triangle

_LEAST_SHARE = 1e-6
"""The share that spreads a reserve evenly where the pattern has nothing left to pay."""
_LEAST_TAIL = 0.01
"""The least tail that takes an origin at the last age all the way to its expected losses."""
_NO_MEASURE = warning(
    "capital-not-meaningful",
    "This method keeps an ultimate whatever is paid, until the origin reaches the last age. So its "
    "range at a horizon is no measure of risk, nor of capital and its cost: use bf.",
)


class LossRatio(BornhuetterFerguson):
    """The ultimate is the expected losses E, whatever the latest amount C: the reserve is E - C.

    It is paid in proportion to the sizes of the pattern's remaining shares, a tail's included. In
    the trials E has Bornhuetter-Ferguson's error, and the bootstrap gives timing and process error.

    Friedland, "Estimating Unpaid Claims Using Basic Techniques", the expected claims technique.
    """

    name = "lossratio"
    technique = Technique.EXPECTED_LOSS_RATIO

    def __init__(
        self,
        triangle: Triangle,
        settings: PriorSettings,
        tail_factor: float = 1,
        open_amounts: Floats | float = 0,
    ) -> None:
        super().__init__(triangle, settings, tail_factor, open_amounts)
        reserves = tail_factor * self.prior - triangle.latest
        is_open = triangle.future.any(axis=1) | (tail_factor != 1)
        if settings.loss_ratio:
            ratios = ratio_or_zero(tail_factor * self.prior + open_amounts, self.exposure)
            self.kept_loss_ratios = np.where(triangle.future.any(axis=1), ratios, np.nan)
        self.notes += (_NO_MEASURE,)
        names = np.array(triangle.origins)
        if (closed := ~is_open & (reserves != 0)).any():
            self.notes += (
                f"Origin {join_truncated(names[closed])} has reached the last age, so unless there "
                "is a tail it keeps its latest amount. Its expected losses less that amount are "
                f"{reserves[closed].sum():,.0f}.",
            )
        if (passed := is_open & (reserves < 0) & (self.developed <= tail_factor)).any():
            self.notes += (
                warning(
                    "expected-losses-exceeded",
                    f"Origin {join_truncated(names[passed])} has already passed its expected "
                    "losses, so its reserve is below 0. Give it a higher loss_ratio, or use bf.",
                    names[passed],
                ),
            )

    def draw_refits(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Mask]:
        """Draw the refits.

        The latest amounts are subtracted, not projected, so they are not resampled.
        """
        factors, _, broken = super().draw_refits(rng, size)
        return factors, self.triangle.latest[:, None], broken

    def forecast_from(
        self, prior: Floats, factors: Floats, latest: Floats, latest_age: Ints
    ) -> tuple[Floats, Floats]:
        """The payments, and in place of expected losses what the tail's excess applies to."""
        origin, excess = self.cells.origin, self.tail_factor - 1
        step, ahead = self.cells.age - 1, np.arange(len(factors)) >= latest_age[:, None]
        sizes = np.abs(np.diff(self.shares_developed(factors), axis=0)) + _LEAST_SHARE
        remaining = ahead @ sizes + abs(excess)
        remaining[~ahead.any(axis=1)] = max(abs(excess), _LEAST_TAIL)
        per_share = (self.tail_factor * prior - latest) / remaining
        payments = per_share[origin] * sizes[step]
        payments[~ahead[origin, step]] = 0
        return payments, per_share * np.sign(excess) if excess else prior

    def draw_with_expected_losses(
        self, rng: np.random.Generator, size: int, tail_paid: Floats
    ) -> tuple[Floats, Floats]:
        """An origin that reaches the last age by the horizon gives up its prior, tail or none."""
        ahead = self.cells.origin[self.cells.period > (self.horizon or 0)]
        at_last_age = np.bincount(ahead, minlength=len(tail_paid)) == 0
        return super().draw_with_expected_losses(rng, size, at_last_age.astype(float))
