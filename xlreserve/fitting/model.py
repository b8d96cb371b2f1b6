"""An entry of the model catalogue."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module

from xlreserve.fitting.base import Fit


@dataclass(frozen=True)
class Model:
    index: int
    name: str
    location: str
    """The model's `module:class` under xlreserve.models, which is imported only when it is used."""
    description: str

    @cached_property
    def fit_class(self) -> type[Fit]:
        module, _, name = self.location.partition(":")
        return getattr(import_module(f"xlreserve.models.{module}"), name)
