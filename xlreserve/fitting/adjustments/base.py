"""What an adjustment is. Its base class declares the stage at which the pipeline applies it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self, TypeVar

from xlreserve.fitting.base import Fit
from xlreserve.fitting.settings import ModelSettings
from xlreserve.triangle import Triangle

A = TypeVar("A", bound="Adjustment")


@dataclass(frozen=True)
class Adjustment(ABC):
    """A group of options that every model takes, and that turns one Fit into another."""

    basis_order: ClassVar[int] = 50
    """The position of its words in the stated basis. Lower numbers come first."""

    @property
    def is_given(self) -> bool:
        return self != type(self)()

    @abstractmethod
    def describe(self, fit: Fit) -> list[str]:
        """The words for the stated basis of the final fit, such as `undiscounted`, if any."""


@dataclass(frozen=True)
class FitInputs:
    """What one model is to be fitted with."""

    triangle: Triangle
    settings: ModelSettings
    on_incurred: bool
    adjustments: tuple["MethodAdjustment", ...]

    def adjustment(self, kind: type[A]) -> A:
        """The options of one adjustment, for another that depends on them."""
        return next(each for each in self.adjustments if isinstance(each, kind))


@dataclass(frozen=True)
class MethodAdjustment(Adjustment):
    """An adjustment to each model or method, on whole periods and before any weighting.

    These nest around the model: they `prepare` in the reverse order of the registry, the model is
    fitted, and they `apply` in the order of the registry.
    """

    def prepare(self, inputs: FitInputs) -> FitInputs:
        """Change the triangle or the settings before the model is fitted."""
        return inputs

    @abstractmethod
    def apply(self, fit: Fit, inputs: FitInputs) -> Fit:
        """The adjusted fit. `inputs` are those that this adjustment's `prepare` received."""

    def for_earlier(self, whole: Triangle, earlier: Triangle, as_reserve: bool) -> Self:
        """These options for a refit on an earlier part of `whole`.

        With `as_reserve` the refit gives the reserve as it then stood. Otherwise it is a back-test,
        which forecasts payments within the triangle.
        """
        return self


@dataclass(frozen=True)
class EstimateAdjustment(Adjustment):
    """An adjustment to the selected or weighted estimate, at the valuation date.

    Refits on earlier triangles leave it out, because they compare payments as they were made.
    """

    @abstractmethod
    def apply(self, fit: Fit) -> Fit:
        """The adjusted fit. It is called only if one of the options is given."""
