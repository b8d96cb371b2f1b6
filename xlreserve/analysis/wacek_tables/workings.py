"""The fit, levels and options that all of Wacek's tables work from."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TypeAlias

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.fitting.pipeline import read
from xlreserve.models.wacek import Wacek
from xlreserve.models.wacek.settings import WacekData, WacekSettings
from xlreserve.sheet.cells import probability
from xlreserve.sheet.options import list_of, option, settings_from
from xlreserve.sheet.tables import Entry, Kind
from xlreserve.simulation import TrialOptions, Trials
from xlreserve.support.arrays import Floats

Columns: TypeAlias = dict[str, tuple[Kind, Iterable[Entry]]]
_DEFAULT_DRAWS = 20_000_000


@dataclass(frozen=True)
class Interval:
    interval: float = option(probability, 0.95, "The probability between the two bounds.")


@dataclass(frozen=True)
class OneTrial:
    uniforms: tuple[float, ...] = option(
        list_of(probability),
        (),
        "The random numbers of table 10, one for each step that the latest origin has to make.",
    )


class WacekWorkings:
    def __init__(self, cells: object, exposure: object, given: dict[str, object]) -> None:
        self.given, self.read = given, read(cells, exposure, given)
        self.fit = self.fit_with()
        self.triangle, self.factors = self.fit.triangle, self.fit.factors
        if len(self.triangle.ages) < 2:
            raise ModelError("Wacek's tables need a triangle with two ages at least.")
        interval = settings_from(Interval, given).interval
        self.levels = np.array([1 - interval, 1 + interval]) / 2
        # The age that each origin reaches next. A closed one points past the last.
        self.next_age = self.triangle.latest_age + 1

    def fit_with(self, errors: str = "lognormal", estimator: str = "chainladder") -> Wacek:
        data = asdict(settings_from(WacekData, self.given))
        return Wacek(self.read, WacekSettings(**data, errors=errors, estimator=estimator))

    def trials(self, width: int) -> Trials:
        count = max(min(100_000, _DEFAULT_DRAWS // max(width, 1)), 5_000)
        return Trials.from_options(settings_from(TrialOptions, self.given), count, width)

    def per_exposure(self, amounts: Floats) -> Floats:
        return (amounts.T / self.triangle.required_exposure("A table of loss ratios")).T


def quiet_exp(logs: Floats) -> Floats:
    """The exponential, with no warning of overflow. That gives infinity, which a Table refuses."""
    with np.errstate(over="ignore"):
        return np.exp(logs)
