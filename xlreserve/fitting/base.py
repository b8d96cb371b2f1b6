"""The one interface of a fitted model.

A Fit is a joint distribution of future payments. Every figure that users ask for (an origin, a
payment period, the total, a present value) is a weighted sum of those payments, so the figures
agree with each other whatever the model.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from xlreserve.distributions import Distribution
from xlreserve.distributions.base import floats
from xlreserve.errors import InputError, NotAvailableError
from xlreserve.fitting.settings import ExpectedLossSettings
from xlreserve.sheet.tables import Entry, Kind, Table
from xlreserve.simulation import Trials
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw
from xlreserve.triangle import FutureCells, Triangle


class NoHorizonError(InputError):
    """The model cannot re-reserve, so it has no distribution at a horizon."""


NO_RANGE = (
    "There is an estimate but no range. The selected factors give the estimate, and the triangle "
    "has too few diagonals to show how far development varies. Errors, percentiles and capital "
    "need three diagonals at least."
)


class NoRangeError(NotAvailableError):
    """A standard error or percentile was requested of a fit that has no distribution."""


@dataclass(frozen=True)
class Criteria:
    """In-sample measures of fit. They compare only between fits with the same `basis`."""

    basis: str
    """The name of the response, and of the cells that it was measured on."""
    aic: float | None = None
    sspe: float | None = None


class Fit(ABC):
    """A joint distribution of future payments.

    A catalogue model is a subclass, built as `Model(triangle, Model.Settings(...))`. It raises
    ModelError when the data do not suit it. Once built it does not change, because threads and
    cells share it; to vary one, change a `copy.copy` of it.

    A subclass must pass its expected payments to `__init__`, and provide `Settings`, `draw` and
    `parameters`. It may also override:

    - `variances`, `closed_form`, `draw_sums` and `cell_sampler`, to avoid or speed up simulation;
    - `truncated`, if its moments are infinite, and `at_horizon`, if it can re-reserve;
    - `before_tail` and `before_open_case`, if what follows the last age changes earlier payments;
    - `residuals`, `checks`, `criteria`, `comparisons`, `further_columns` and `trial_notes`;
    - the attributes below. No other attribute affects how the model is treated.
    """

    # What the model needs and does.
    Settings: ClassVar[Any]
    """The frozen dataclass of the model's options, a subclass of ModelSettings."""
    needs_incurred: ClassVar[bool] = False
    """Whether the model reads `triangle.incurred`, and raises an error without it."""
    assumes_unseen_ages: ClassVar[bool] = False
    """Whether the model has a pattern of its own for ages with no link ratio, and says so."""
    shares_with_tail: ClassVar[bool] = False
    """Whether a tail changes the model's payments up to the last age, through `before_tail`."""

    # How the fit is simulated.
    has_distribution: bool = True
    """Whether there is a distribution. Selected LDFs on too few diagonals give only an estimate."""
    default_trials: int = 100_000
    trial_width: int | None = None
    """The number of values computed in one trial of a sum, if far fewer than the cells."""
    horizons_share_trials: bool = True
    """Whether one random stream gives the same history at every horizon."""

    # What the estimate includes.
    tail_factor: float = 1.0
    """The factor that the option `tail` or `incurred_tail` applies after the last age."""
    open_case: bool = False
    """Whether the cells after the last age pay case reserves that are open then."""
    kept_loss_ratios: Floats | None = None
    """The ultimate loss ratios that the model keeps whatever is paid, with NaN for the others."""

    def __init__(
        self,
        triangle: Triangle,
        expected: Floats,
        notes: Iterable[str] = (),
        cells: FutureCells | None = None,
    ) -> None:
        self.triangle = triangle
        self.cells = triangle.future_cells if cells is None else cells
        self.expected = expected
        """The best estimate of the payment in each of `cells`."""
        self.notes = tuple(notes)
        """What the model assumed, in whole sentences."""
        self.identity = object()
        """The fit's key in the cache, which does not keep the fit alive."""

    def __copy__(self) -> Self:
        """A copy with its own cache identity, and with no cached property of the original."""
        other = object.__new__(type(self))
        for name, value in vars(self).copy().items():  # another thread may be filling a property
            if not isinstance(getattr(type(self), name, None), cached_property):
                vars(other)[name] = value
        other.identity = object()
        return other

    @property
    def reserves(self) -> Floats:
        """The best estimate of each origin."""
        return self.sum_by_origin(self.expected)

    @property
    def has_tail(self) -> bool:
        """Whether any of the cells lies after the triangle's last age."""
        return bool(self.cells.age.max(initial=0) >= len(self.triangle.ages))

    def require_distribution(self) -> None:
        if not self.has_distribution:
            raise NoRangeError(NO_RANGE)

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Simulated payments, cells by trials, with process and parameter risk."""

    @abstractmethod
    def parameters(self) -> Table: ...

    def draw_sums(self, rng: np.random.Generator, size: int, weights: Floats) -> Floats:
        """The sums `weights @ draw(rng, size)`.

        An override may be faster but gives the same trials.
        """
        return weights @ self.draw(rng, size)

    def cell_sampler(self, places: Ints) -> Draw:
        """A sampler of the payments in these cells alone.

        An override need not give `draw`'s trials.
        """
        return lambda rng, size: self.draw(rng, size)[places]

    def variances(self, weights: Floats) -> Floats | None:
        """The squared prediction error of each row's weighted sum, if it has a formula."""
        return None

    def closed_form(self, weights: Floats) -> Distribution | None:
        """The distribution of one weighted sum, if it needs no simulation."""
        return None

    def truncated(self) -> "Fit":
        """The fit whose trials give standard errors and TVaR.

        A model without finite moments returns a truncated copy, and states that in its notes.
        """
        return self

    def at_horizon(self, periods: int) -> "Fit":
        """The fit as it will stand after that many periods, for the claims development result.

        Its cells up to the horizon hold payments, and its later cells the estimates made then.
        """
        raise NoHorizonError(
            "horizon: this model gives the full run-off only. "
            "Leave horizon out, or use a model that re-reserves, such as the default."
        )

    def before_tail(self, factor: float) -> "Fit":
        """The fit up to the last age, given that its own triangle then develops by this factor."""
        return self

    def before_open_case(self, amounts: Floats, factor: float) -> "Fit":
        """The fit up to the last age, given the case reserves open then and a tail on incurred."""
        return self

    def before_booking(self) -> "Fit":
        """The fit on the same basis, centred on the model's own reserves."""
        return self

    def trial_notes(self, trials: Trials) -> Sequence[str]:
        """Notes that depend on the trials, such as how many of them a safeguard touched."""
        return ()

    def residuals(self) -> Floats | None:
        """Standardised residuals in the triangle's shape, NaN where there is none."""
        return None

    def checks(self) -> Sequence["Check"]:
        return ()

    def criteria(self) -> Criteria | None:
        return None

    def comparisons(self) -> dict[str, Floats]:
        """Other estimates of the payment in each of `cells`, under their headings.

        They take the same tail and discounting as the reserve that they stand beside.
        """
        return {}

    def further_columns(self) -> dict[str, Floats]:
        """Further amounts by origin for the table of reserves, under their headings."""
        return {name: self.sum_by_origin(each) for name, each in self.comparisons().items()}

    def sum_by_origin(self, payments: Floats) -> Floats:
        return floats(np.bincount(self.cells.origin, payments, len(self.triangle.origins)))

    def footprint(self) -> int:
        """The rough number of bytes that the fit holds, for the cache."""
        arrays = [value for value in vars(self).values() if isinstance(value, np.ndarray)]
        return sum(array.nbytes for array in arrays) + 100 * self.triangle.cumulative.size


class Technique(Enum):
    CHAIN_LADDER = auto()
    BORNHUETTER_FERGUSON = auto()
    """This includes Cape Cod and Benktander's method."""
    EXPECTED_LOSS_RATIO = auto()


class StandardMethodFit(Fit):
    """A textbook method that is driven by LDFs.

    Between year-ends it keeps its LDFs and follows its technique's formula. Any other model is
    updated by actual less expected, and by a refit.
    """

    technique: ClassVar[Technique] = Technique.CHAIN_LADDER
    factors: Floats
    """The LDFs."""


class ExpectedLossFit(StandardMethodFit):
    """A model that applies a pattern to expected losses, rather than to the losses so far.

    A tail lengthens the pattern, so it too is a share of the expected losses.
    """

    shares_with_tail = True
    technique = Technique.BORNHUETTER_FERGUSON
    settings: ExpectedLossSettings
    bf_iterations: int = 1
    """How many times Bornhuetter-Ferguson is applied: more than once in Benktander's method."""
    expected_losses: Floats
    """The expected losses of each origin, up to the last age."""

    @abstractmethod
    def draw_with_expected_losses(
        self, rng: np.random.Generator, size: int, tail_paid: Floats
    ) -> tuple[Floats, Floats]:
        """Simulate the payments as `draw` does, and `expected_losses` in the same trials.

        At a horizon, the share `tail_paid` of each origin's expected losses is the simulated
        outcome, and the rest is the estimate made then.
        """


@dataclass(frozen=True)
class Check:
    """One diagnostic: a row of RESCHECK."""

    name: str
    value: float | None
    p_value: float | None
    reading: str
    """What the value says about this triangle, in a few words."""


def checks_table(checks: Iterable[Check]) -> Table:
    columns = {
        "Check": Kind.TEXT,
        "Value": Kind.NUMBER,
        "p-value": Kind.NUMBER,
        "Reading": Kind.TEXT,
    }
    rows: list[list[Entry]] = [[c.name, c.value, c.p_value, c.reading] for c in checks]
    return Table("Checks", columns, rows)


def parameter_table(rows: Sequence[Sequence[Entry]], kind: Kind = Kind.NUMBER) -> Table:
    """The table of parameters, from rows of a name, an estimate and its standard error."""
    return Table("Parameters", {"Parameter": Kind.TEXT, "Estimate": kind, "Std error": kind}, rows)
