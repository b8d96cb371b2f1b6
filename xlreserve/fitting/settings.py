"""The base classes of the models' options, with the hooks that the fitting pipeline calls."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from xlreserve.support.arrays import Floats
from xlreserve.triangle import Triangle


@dataclass(frozen=True)
class ModelSettings:
    """A model's options. Each hook returns the settings unchanged unless a model overrides it."""

    excludes_ratios: ClassVar[bool] = True
    """Whether `exclude` names link ratios. A model that fits increments sets it to False."""

    @property
    def selects_factors(self) -> bool:
        """Whether the user has selected LDFs, so that the triangle need have no link ratios."""
        return False

    def for_origins(self, whole: Triangle, part: Triangle) -> Self:
        """Restrict whatever is given by origin to the origins of `part`."""
        return self

    def for_earlier(self, whole: Triangle, earlier: Triangle) -> Self:
        """Drop whatever refers to cells or ages that the earlier triangle had not reached."""
        return self

    def before_tail(self) -> Self:
        """Switch off the model's own tail, because the option `tail` replaces it."""
        return self

    def with_earned_shares(self, shares: Floats) -> Self:
        """Take account of each origin's earned share, when some origin is not fully earned."""
        return self


@dataclass(frozen=True)
class ExpectedLossSettings(ModelSettings, ABC):
    """The options of a method that applies a development pattern to expected losses."""

    @property
    def gives_loss_ratio(self) -> bool:
        """Whether the user has given an a priori loss ratio, which then includes any tail."""
        return False

    @abstractmethod
    def expected_losses(self, triangle: Triangle, latest: Floats, developed: Floats) -> Floats:
        """Each origin's expected losses, given its latest amount and its fraction developed."""

    @abstractmethod
    def loss_ratios(self, triangle: Triangle, origin: int, ratio: float) -> Floats:
        """Every origin's expected loss ratio, if the model found `ratio` for this origin."""
