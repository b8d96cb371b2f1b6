"""Premium, trend factors and a priori expected loss ratios, by origin."""

import numpy as np

from xlreserve.selection.choices import SelectionInputs
from xlreserve.selection.defaults import DefaultSelections
from xlreserve.selection.expressions import Expression, Operand, given, is_missing, where
from xlreserve.selection.spans import sum_of_products
from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


def usable_premium(triangle: Triangle) -> Floats | None:
    """The exposure, unless some origin has losses without it."""
    premium = triangle.exposure
    if premium is None or not premium.any():
        return None
    losses = (triangle.incurred or triangle).latest
    return premium if ((premium > 0) | (premium == 0) & (losses == 0)).all() else None


class ExpectedLosses:
    """Premium and loss ratios by origin, with the factors that bring them to the latest level."""

    def __init__(
        self,
        triangle: Triangle,
        premium: Floats,
        chosen: SelectionInputs,
        defaults: DefaultSelections,
    ) -> None:
        origins, stated = triangle.origins, defaults.loss_ratios
        self.premium = given(premium * defaults.premium_multiples)
        self.years_back = given(
            (triangle.starts.max() - triangle.starts) / triangle.periods_in_a_year
        )
        self.your_loss_trend, self.your_premium_trend = (
            chosen("loss trend"),
            chosen("premium trend"),
        )
        self.loss_trend = self.your_loss_trend.otherwise(defaults.loss_trend)
        self.premium_trend = self.your_premium_trend.otherwise(defaults.premium_trend)
        self.your_loss_level = chosen("loss level", origins)
        self.your_premium_level = chosen("premium level", origins)
        self.loss_level = self.your_loss_level.otherwise((1 + self.loss_trend) ** self.years_back)
        self.premium_level = self.your_premium_level.otherwise(
            (1 + self.premium_trend) ** self.years_back
        )
        self.level_premium = sum_of_products(self.premium_level, self.premium)

        self.your_latest_ratio = chosen("latest loss ratio")
        self.latest_ratio = self.your_latest_ratio.otherwise(
            stated[0] if len(stated) == 1 else np.nan
        )
        by_origin = np.array(stated) if len(stated) > 1 else np.nan
        self.your_ratios = chosen("loss ratio", origins)
        self.ratios = self.your_ratios.otherwise(
            where(is_missing(self.latest_ratio), by_origin, self.at_own_level(self.latest_ratio))
        )
        """The given loss ratios, with NaN where there is none."""

    def at_own_level(self, latest_ratio: Expression) -> Expression:
        return latest_ratio * self.premium_level / self.loss_level

    def given_or(self, ratios: Expression) -> Expression:
        return where(is_missing(self.ratios), ratios, self.ratios)

    def if_given(self, amounts: Operand, otherwise: Operand) -> Expression:
        return where(is_missing(self.ratios), otherwise, amounts)
