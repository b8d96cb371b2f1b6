"""The default selections that the options imply. The actuary's entries override them."""

from dataclasses import dataclass, field, replace

import numpy as np

from xlreserve.errors import InputError
from xlreserve.fitting.adjustments.on_incurred import DevelopedMeasure
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.fitting.valuation.earned import Earned, premium_multiples
from xlreserve.fitting.valuation.grid import development_grid
from xlreserve.models.chainladder.base import ChainLadderSettings
from xlreserve.models.chainladder.expected_loss import PriorSettings
from xlreserve.selection.choices import SIMPLE, TRIMMED, VOLUME
from xlreserve.sheet.options import GivenOptions, settings_from
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

PAID, INCURRED = "Paid", "Incurred"
EARNED_ONLY = {"earned": "true"}
"""A review reserves only the earned exposure, unless its options say otherwise."""
_AVERAGES = {("volume", 0, 0): VOLUME, ("simple", 0, 0): SIMPLE, ("simple", 1, 1): TRIMMED}
"""The average that the options average, drop_high and drop_low select."""
_AVERAGING_KEYS = ("average", "drop_high", "drop_low")
_SELECTION_KEYS = (
    "window", "exclude", "factors", "incurred_factors", "loss_ratio", "loss_trend", "premium_trend",
)  # fmt: skip


@dataclass(frozen=True)
class DefaultSelections:
    """A line's default selections. Its arrays hold NaN where the calculated value applies."""

    average: str = VOLUME
    window: int | None = None
    left_out: Mask | bool = False
    factors: dict[str, Floats] = field(default_factory=dict)
    """The selected factors of each measure."""
    loss_ratios: tuple[float, ...] = ()
    """The loss ratios: none, the latest origin's, or one for each origin."""
    loss_trend: float = 0.0
    premium_trend: float = 0.0
    options: tuple[str, ...] = ()
    """The keys of the options that these defaults come from."""
    premium_multiples: Floats | float = 1.0
    """The factors that turn the premium as given into that of the exposure being reserved."""

    @classmethod
    def of(cls, given: GivenOptions, triangle: Triangle) -> "DefaultSelections":
        regular, origins = development_grid(triangle).regular, len(triangle.origins)
        if len(regular.ages) < 2:
            raise InputError(
                "The book has only one whole period of development, so there are no factors to "
                "select. Give its data by quarter or by month."
            )
        settings = settings_from(PriorSettings, given)
        if len(settings.loss_ratio) not in (0, 1, origins):
            raise InputError(
                f"loss_ratio has {len(settings.loss_ratio)} values for {origins} origins. Give "
                "one value, or one for each."
            )
        average = _AVERAGES.get((settings.average, settings.drop_high, settings.drop_low))
        known = DataSelection().used_ratios(regular)
        of_incurred = {"factors": given["incurred_factors"]} if "incurred_factors" in given else {}
        paid, incurred = settings, settings_from(ChainLadderSettings, of_incurred)
        if settings_from(DevelopedMeasure, given).on == "incurred":
            paid, incurred = PriorSettings(), settings
        taken = (*_SELECTION_KEYS, *_AVERAGING_KEYS) if average else _SELECTION_KEYS
        return cls(
            average or VOLUME,
            settings.window,
            known & ~DataSelection(exclude=settings.exclude).used_ratios(regular),
            {PAID: paid.selected(regular), INCURRED: incurred.selected(regular)},
            settings.loss_ratio,
            settings.loss_trend,
            settings.premium_trend,
            tuple(key for key in given if key in taken),
            premium_multiples(triangle, settings_from(Earned, {**EARNED_ONLY, **given}).earned),
        )

    def factors_of(self, measure: str, steps: int) -> Floats:
        return self.factors.get(measure, np.full(steps, np.nan))

    def for_earlier(self, earlier: Triangle, loss_ratios: Floats | None) -> "DefaultSelections":
        """The defaults for an earlier triangle with restated premium, at today's loss ratios."""
        origins, ages = development_grid(earlier).regular.shape
        known = loss_ratios is not None and np.isfinite(loss_ratios).all()
        return replace(
            self,
            left_out=np.atleast_2d(self.left_out)[:origins, : ages - 1],
            factors={measure: each[: ages - 1] for measure, each in self.factors.items()},
            loss_ratios=tuple(np.asarray(loss_ratios)[: len(earlier.origins)]) if known else (),
            premium_multiples=1.0,
        )
