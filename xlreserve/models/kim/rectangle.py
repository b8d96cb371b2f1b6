"""Kim's auxiliary observations: the triangle filled out by average link ratios, as logs."""

from dataclasses import dataclass, replace

import numpy as np

from xlreserve.errors import ModelError, join_truncated
from xlreserve.fitting.cell_values import cell_values
from xlreserve.fitting.empty_origins import empty_origins, no_reserve_notes
from xlreserve.models.chainladder import link_ratios
from xlreserve.models.kim.settings import KimSettings
from xlreserve.models.loglinear import log_increments
from xlreserve.sheet.options import between
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Rectangle:
    """The filled-out logs of the `live` origins and ages, which have an increment above zero."""

    extended: Triangle
    """The triangle with its halving ages."""
    factors: Floats
    live: tuple[Mask, Mask]
    logs: Floats
    exposure: Floats
    observed: Mask
    projected: Mask
    future: Mask
    notes: tuple[str, ...]

    def in_triangle(self, values: Floats) -> Floats:
        """The values in the extended triangle's shape, NaN outside the live cells."""
        laid_out = np.full(self.extended.shape, np.nan)
        laid_out[np.ix_(*self.live)] = values
        return laid_out


def fill_rectangle(triangle: Triangle, settings: KimSettings) -> Rectangle:
    substitutes = cell_values(triangle, "substitute", settings.substitute, between(1e-9, 1e20))
    replaced = ~np.isnan(substitutes)
    data = log_increments(triangle, settings, within=~replaced)
    notes = list(data.notes)
    if replaced.any():
        notes.append(
            f"The increments at {triangle.name_cells(replaced)} are replaced before taking logs. "
            "Link ratios and latest amounts keep the originals."
        )
    factors = _factors(triangle, settings, notes)
    extended = _extend(triangle, settings.halving_ages)
    widen = ((0, 0), (0, settings.halving_ages))
    amounts = np.diff(link_ratios.complete(extended, factors), axis=1, prepend=0.0)
    amounts[np.pad(replaced, widen)] = substitutes[replaced]
    observed = np.pad(data.used | (replaced & settings.used_increments(triangle)), widen)
    projected = extended.future & (amounts > 0)
    known = observed | projected
    live = known.sum(axis=1) > 0, known.sum(axis=0) > 0
    _explain_idle(extended, live, np.pad(data.nil_ages, widen[1]), notes)

    inner = np.ix_(*live)
    logs = np.log(np.where(known, amounts, 1.0)) - data.log_exposure[:, None]
    if not known[inner].all():
        notes.append(
            "Where a lag falls on a cell that is not fitted, it takes that cell's value in a "
            "two-way fit to the other logs."
        )
    return Rectangle(
        extended,
        factors,
        live,
        _fill_gaps(logs[inner], known[inner]),
        np.exp(data.log_exposure[live[0]]),
        observed[inner],
        projected[inner],
        extended.future[inner],
        tuple(notes),
    )


def _factors(triangle: Triangle, settings: KimSettings, notes: list[str]) -> Floats:
    """Simple means of the latest link ratios, then the halving ones. A step with none has 1."""
    before, after = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    usable = settings.used_increments(triangle)[:, 1:] & (before > 0)
    usable &= np.cumsum(usable[::-1], axis=0)[::-1] <= settings.latest_ratios
    excess = np.divide(after - before, before, out=np.zeros_like(before), where=usable)
    excess = excess.sum(axis=0) / np.maximum(usable.sum(axis=0), 1)
    notes.append(
        f"The rectangle is filled with the mean of the latest {settings.latest_ratios} link "
        "ratios, and the coefficients are fitted to all of it, projected cells included."
    )
    if not settings.halving_ages:
        return 1 + excess
    if not (excess.size and excess[-1] > 0):
        raise ModelError("halving_ages needs a last factor above 1 to halve. Leave it out.")
    notes.append(
        f"{settings.halving_ages} more age(s) follow age {triangle.ages[-1]}, each factor's "
        "excess over 1 being half the one before. That choice is given no error of its own."
    )
    return 1 + np.append(excess, excess[-1] / 2.0 ** np.arange(1, settings.halving_ages + 1))


def _extend(triangle: Triangle, count: int) -> Triangle:
    if not count:
        return triangle
    return replace(
        triangle,
        cumulative=np.pad(triangle.cumulative, ((0, 0), (0, count)), constant_values=np.nan),
        ages=(*triangle.ages, *(f"{triangle.ages[-1]}+{k + 1}" for k in range(count))),
    )


def _explain_idle(
    triangle: Triangle, live: tuple[Mask, Mask], nil_ages: Mask, notes: list[str]
) -> None:
    unseen = np.flatnonzero(~live[1] & ~nil_ages & triangle.future.any(axis=0))
    if unseen.size:
        raise ModelError(
            f"Age {join_truncated(triangle.ages[j] for j in unseen)} has no increment to fit, so "
            "Kim's model cannot forecast it. Widen window, exclude less, or use the calibrated "
            "model."
        )
    idle = ~live[0] & ~empty_origins(triangle)
    notes += no_reserve_notes(triangle, idle, "has no payment above zero to build on")


def _fill_gaps(logs: Floats, known: Mask) -> Floats:
    """Fill the unknown cells from a least-squares fit of an effect for each row and each column."""
    if known.all():
        return logs
    seen, centre = known.astype(float), logs[known].mean()
    values = (logs - centre) * seen
    normal = np.block([[np.diag(seen.sum(axis=1)), seen], [seen.T, np.diag(seen.sum(axis=0))]])
    totals = np.append(values.sum(axis=1), values.sum(axis=0))
    effects = np.linalg.lstsq(normal, totals, rcond=1e-10)[0]
    return np.where(known, logs, centre + effects[: len(logs), None] + effects[len(logs) :])
