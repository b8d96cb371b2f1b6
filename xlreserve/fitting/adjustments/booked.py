"""Re-centring a model's distribution on the actuary's booked reserves."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from xlreserve.errors import InputError, ModelError, join_truncated
from xlreserve.fitting.adjustments.base import EstimateAdjustment
from xlreserve.fitting.adjustments.wrappers import OF_WHICH_TAIL, Rescaled
from xlreserve.fitting.base import Fit
from xlreserve.fitting.cell_values import is_labelled, values_by_label
from xlreserve.notes import warning
from xlreserve.sheet.cells import amount
from xlreserve.sheet.options import choice, numbers_or_pairs, option
from xlreserve.support.arrays import Floats, Mask
from xlreserve.triangle import Triangle

_NOTABLE_SCALE = 2


@dataclass(frozen=True)
class Booked(EstimateAdjustment):
    basis_order: ClassVar[int] = 40

    booked: tuple[str, ...] = option(
        numbers_or_pairs(amount),
        (),
        "Undiscounted reserves to centre on: one total, one for each origin from the oldest, or "
        "origin:amount for some.",
    )
    recentre: str | None = option(
        choice("scale", "shift"),
        None,
        "How to reach the booked reserves: scale (the default) keeps each origin's CV, and shift "
        "keeps its standard error.",
    )

    def describe(self, fit: Fit) -> list[str]:
        return [] if fit.before_booking() is fit else ["centred on booked reserves"]

    def apply(self, fit: Fit) -> Fit:
        if not self.booked:
            raise InputError("recentre has no effect without booked. Give booked too.")
        triangle, origin = fit.triangle, fit.cells.origin
        model = fit.reserves
        booked = self._by_origin(triangle, model)
        closed = np.bincount(origin, minlength=len(model)) == 0
        _refuse(triangle, closed & (booked != 0), "has nothing left to develop. Give a tail too")
        scale, shift = np.ones(len(origin)), np.zeros(len(origin))
        if self.recentre == "shift":
            # Spread over an origin's payments by their size; evenly if it has none.
            size = np.abs(fit.expected) + (np.bincount(origin, np.abs(fit.expected)) == 0)[origin]
            shift = (booked - model)[origin] * size / np.bincount(origin, size)[origin]
            how = "shifted, which keeps the model's standard error"
        else:
            _refuse(
                triangle,
                (booked * model <= 0) & (booked != model),
                "cannot be scaled to its booked reserve, as one of the two is 0 or their signs "
                "differ. Use recentre=shift",
            )
            scale = np.divide(booked, model, out=np.ones_like(model), where=model != 0)[origin]
            how = "scaled, which keeps the model's CV"
        notes = [
            f"Re-centred on booked reserves of {booked.sum():,.2f}; the model gave "
            f"{model.sum():,.2f}, both undiscounted. Each origin is {how}."
        ]
        if len(self.booked) == 1 and not is_labelled(self.booked) and model.min() < 0 < model.max():
            notes.append(
                "The model's reserves differ in sign, so the gap to the booked total is shared by "
                "their size."
            )
        far = np.unique(origin[(scale > _NOTABLE_SCALE) | (scale < 1 / _NOTABLE_SCALE)])
        if far.size:
            notes.append(
                warning(
                    "booked-rescales-error",
                    "Scaling to the booked reserves more than doubles or halves the standard error "
                    f"of origin {join_truncated(triangle.origins[i] for i in far)}. recentre=shift "
                    "keeps the model's.",
                    [triangle.origins[i] for i in far],
                )
            )
        return Recentred(fit, scale, shift, notes)

    def _by_origin(self, triangle: Triangle, model: Floats) -> Floats:
        if is_labelled(self.booked):
            booked = values_by_label(triangle, "origin", "booked", self.booked, amount)
            return np.where(np.isnan(booked), model, booked)
        amounts = np.array([amount("booked", item) for item in self.booked])
        if len(amounts) == len(model):
            return amounts
        if len(amounts) > 1:
            raise InputError(
                f"booked has {len(amounts)} amounts for {len(model)} origins. Give one total, one "
                "amount for each origin (0 for a closed one), or origin:amount pairs."
            )
        if not model.any():
            raise ModelError("booked: the model has no reserves, so give each origin's amount.")
        if model.min() >= 0 or model.max() <= 0:
            return model * amounts[0] / model.sum()
        # Shares of the net total would be huge and opposite where reserves nearly cancel.
        return model + (amounts[0] - model.sum()) * (np.abs(model) / np.abs(model).sum())


class Recentred(Rescaled):
    def before_booking(self) -> Fit:
        return self.base

    def comparisons(self) -> dict[str, Floats]:
        columns = {"Model reserve": self.base.expected, **self.base.comparisons()}
        if OF_WHICH_TAIL in columns:
            columns[OF_WHICH_TAIL] = self.expected * (self.cells.age >= len(self.triangle.ages))
        return columns


def _refuse(triangle: Triangle, origins: Mask, cause: str) -> None:
    if origins.any():
        names = join_truncated(triangle.origins[i] for i in np.flatnonzero(origins))
        raise ModelError(f"booked: origin {names} {cause}.")
