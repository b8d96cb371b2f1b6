"""The response of the log-linear models: the log of each increment per unit of exposure."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlreserve.errors import ModelError, join_truncated
from xlreserve.fitting.data_selection import DataSelection
from xlreserve.fitting.empty_origins import empty_origins, log_exposures, no_reserve_notes
from xlreserve.notes import warning
from xlreserve.sheet.options import choice, option
from xlreserve.support.arrays import Floats, Ints, Mask
from xlreserve.support.cache import fingerprint
from xlreserve.triangle import Triangle

_ROUNDING = 1e-13
"""An increment this small beside its cumulative amount is a zero that arithmetic has blurred."""


@dataclass(frozen=True)
class LogSettings(DataSelection):
    excludes_ratios = False

    nonpositive: str = option(
        choice("refuse", "omit"),
        "refuse",
        "What to do with increments of zero or less, which have no logarithm.",
    )


@dataclass(frozen=True, eq=False)
class LogIncrements:
    """The observations, in vectors that run over the `used` cells in order of origin, then age."""

    triangle: Triangle
    used: Mask
    nil_ages: Mask
    """Ages whose increments were all zero or less, and whose forecast is therefore nothing."""
    log_exposure: Floats
    """The log of each origin's exposure, or 0 if there is no exposure."""
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.origin)

    @cached_property
    def origin(self) -> Ints:
        return np.nonzero(self.used)[0]

    @cached_property
    def age(self) -> Ints:
        return np.nonzero(self.used)[1]

    @cached_property
    def response(self) -> Floats:
        return np.log(self.triangle.incremental[self.used]) - self.log_exposure[self.origin]

    @cached_property
    def paying(self) -> Mask:
        """The cells, past and future, that lie in neither an empty origin nor a nil age."""
        return np.outer(~empty_origins(self.triangle), ~self.nil_ages)

    @cached_property
    def offset(self) -> Floats:
        """What turns a forecast response into a log payment, for each future cell."""
        cells = self.triangle.future_cells
        paying = self.paying[cells.origin, cells.age]
        return np.where(paying, self.log_exposure[cells.origin], -np.inf)

    @property
    def basis(self) -> str:
        """A name for these observations, by which Criteria are compared.

        Exposure only shifts the response, so it does not alter a likelihood.
        """
        digest = fingerprint(self.used.tobytes(), self.triangle.incremental[self.used].tobytes())
        return f"log increments of {len(self)} cells (set {digest.hex()[:6]})"

    def exclude_text(self, observations: Mask) -> str:
        """The option that leaves these observations out."""
        cells = zip(self.origin[observations], self.age[observations], strict=True)
        return "exclude=" + ", ".join(str(LogSettings.exclusion(self.triangle, *c)) for c in cells)

    def in_triangle(self, values: Floats) -> Floats:
        """Lay out one value for each observation as the triangle, with NaN elsewhere."""
        laid_out = np.full(self.triangle.shape, np.nan)
        laid_out[self.used] = values
        return laid_out


def log_increments(
    triangle: Triangle, settings: LogSettings, within: Mask | None = None
) -> LogIncrements:
    """The increments that the settings select, among the cells `within` if that is given."""
    empty = empty_origins(triangle)
    seen = settings.used_increments(triangle)
    if within is not None:
        seen = seen & within
    chosen = seen & ~empty[:, None]
    notes = settings.selection_notes(triangle, ratios=False)
    notes += no_reserve_notes(triangle, empty, "has no business")
    used = chosen & (triangle.incremental > _ROUNDING * np.abs(triangle.cumulative))
    nil_ages = np.asarray(seen.any(axis=0) & ~used.any(axis=0))
    if (chosen & ~used).any():
        notes.append(_omission_note(triangle, settings, chosen & ~used))
    notes += _nil_age_notes(triangle, nil_ages, np.asarray(chosen.any(axis=0)))
    if not used.any():
        raise ModelError(
            "No increment above zero is left to fit. Widen window, exclude less, or use the "
            "calibrated or mack model."
        )
    unknown = triangle.observed & np.isnan(triangle.incremental)
    if unknown.any():
        notes.append(
            f"The increments at {triangle.name_cells(unknown)} are not known, because the amount "
            "before is missing, and are not used."
        )
    if triangle.exposure is None:
        notes.append("No exposure was given, so the logs are of the increments themselves.")
    else:
        notes.append("The logs are of increments per unit of exposure.")
    log_exposure = log_exposures(triangle, "A model of log increments per exposure")
    return LogIncrements(triangle, used, nil_ages, log_exposure, tuple(notes))


def _omission_note(triangle: Triangle, settings: LogSettings, omitted: Mask) -> str:
    cells = triangle.name_cells(omitted)
    if settings.nonpositive == "refuse":
        raise ModelError(
            f"This model takes logs, and the increment is zero or less at {cells}. Set "
            "nonpositive=omit to leave such cells out, name them in exclude, or use the "
            "calibrated or mack model, which need no logs."
        )
    return (
        f"Left out as zero or less: the increments at {cells} ({omitted.sum()} in all, adding to "
        f"{triangle.incremental[omitted].sum():,.6g}). The model forecasts only payments above "
        "zero, so this tends to overstate the reserve. An increment just above zero would count in "
        "full, so the answer jumps as one crosses zero."
    )


def _nil_age_notes(triangle: Triangle, nil_ages: Mask, with_business: Mask) -> list[str]:
    ahead, notes = nil_ages & triangle.future.any(axis=0), []
    if names := join_truncated(np.array(triangle.ages)[ahead & with_business]):
        notes.append(
            f"Age {names} has no increment above zero, so nothing is forecast there, and no error "
            "is allowed for it."
        )
    if names := join_truncated(np.array(triangle.ages)[ahead & ~with_business]):
        notes.append(
            warning(
                "ages-without-business",
                f"Only origins with no business have reached age {names}, so nothing is forecast "
                "there. If losses still develop then, the reserve is too low: give a tail.",
                np.array(triangle.ages)[ahead & ~with_business],
            )
        )
    return notes
