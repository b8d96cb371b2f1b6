"""An entry of the catalogue."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import ClassVar

from xlreserve.fitting.base import Fit
from xlreserve.fitting.valuation.interim_estimates import Rule
from xlreserve.fitting.valuation.valuation import Valuation


@dataclass(frozen=True)
class Model:
    index: int
    name: str
    location: str
    """The model's `module:class` under xlreserve.models, which is imported only when it is used."""
    description: str
    gives_only_errors: ClassVar[bool] = False
    """Whether the estimate comes from `centred`, in place of the fit's own."""

    @cached_property
    def fit_class(self) -> type[Fit]:
        module, _, name = self.location.partition(":")
        return getattr(import_module(f"xlreserve.models.{module}"), name)

    def centred(self, fit: Fit, whole_periods: Fit, valuation: Valuation, rule: Rule) -> Fit:
        """Today's fit, which was carried from that of the whole periods, on its final estimate."""
        return fit
