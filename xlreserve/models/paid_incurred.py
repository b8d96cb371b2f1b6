"""What the models of paid and incurred together share."""

import numpy as np

from xlreserve.errors import ModelError
from xlreserve.fitting.base import Fit
from xlreserve.triangle import Triangle


class PaidIncurredFit(Fit):
    """A fit that reads both triangles, and forecasts payments up to the last age."""

    needs_incurred = True


def required_incurred(triangle: Triangle, model: str) -> Triangle:
    """The incurred triangle, which must end where the paid one does."""
    incurred = triangle.incurred
    if incurred is None:
        raise ModelError(
            f"The {model} model needs two triangles. Give paid losses as triangle, and paid plus "
            "case reserves as incurred; or use a model of one triangle, such as calibrated."
        )
    unmatched = incurred.latest_age != triangle.latest_age
    if unmatched.any():
        origin = int(np.flatnonzero(unmatched)[0])
        raise ModelError(
            f"Origin {triangle.origins[origin]} is paid up to age "
            f"{triangle.ages[triangle.latest_age[origin]]} but incurred up to age "
            f"{triangle.ages[incurred.latest_age[origin]]}. Give both at the same date."
        )
    return incurred
