"""Origins with no business or no losses yet, to which some models give no reserve."""

from dataclasses import replace

import numpy as np

from xlreserve.errors import join_truncated
from xlreserve.fitting.base import Fit
from xlreserve.notes import warning
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle


def empty_origins(triangle: Triangle) -> Mask:
    """The origins with no amounts and exposure 0; without exposure, those at zero for two ages."""
    if triangle.exposure is None:
        return dormant_origins(triangle)
    return ~np.nan_to_num(triangle.cumulative).any(axis=1) & (triangle.exposure == 0)


def dormant_origins(triangle: Triangle) -> Mask:
    """The origins that have stood at zero for two ages or more, whatever their exposure."""
    return ~np.nan_to_num(triangle.cumulative).any(axis=1) & (triangle.observed.sum(axis=1) > 1)


def log_exposures(triangle: Triangle, user: str) -> Floats:
    """The log of each exposure: 0 for an empty origin, and for all if there is no exposure."""
    if triangle.exposure is None:
        return np.zeros(len(triangle.origins))
    exposure = np.where(empty_origins(triangle), 1.0, triangle.exposure)
    return np.log(replace(triangle, exposure=exposure).required_exposure(user))


def no_reserve_notes(triangle: Triangle, origins: Mask, cause: str) -> list[str]:
    """A note naming those of the origins that are still open.

    `cause` completes `Origin 2004 ...`.
    """
    names = join_truncated(np.array(triangle.origins)[origins & triangle.future.any(axis=1)])
    note = f"Origin {names} {cause}, so nothing is forecast for it, and no error is allowed for it."
    return [note] if names else []


def zero_origin_notes(fit: Fit) -> list[str]:
    """A warning of the open origins to which the model gives nothing, because they stand at 0."""
    triangle = fit.triangle
    stuck = (triangle.latest == 0) & triangle.future.any(axis=1)
    if stuck.any():
        within = np.abs(fit.expected) * (fit.cells.age < triangle.shape[1])
        stuck &= fit.sum_by_origin(within) == 0
    if triangle.exposure is not None:
        stuck &= triangle.exposure != 0
    if not stuck.any():
        return []
    return [
        warning(
            "origin-at-zero",
            f"Origin {join_truncated(triangle.origins[i] for i in np.flatnonzero(stuck))} stands "
            "at 0 and gets no reserve, as this model projects nothing from 0. If it has business, "
            "the reserve and its error are too low: use a model of expected losses, such as bf.",
            triangle.origins_where(stuck),
        )
    ]
