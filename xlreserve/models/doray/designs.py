"""Doray's two mean structures."""

from dataclasses import dataclass

import numpy as np

from xlreserve.models.loglinear import LogIncrements, LogSettings, Regression, least_squares
from xlreserve.models.loglinear.design import Design
from xlreserve.models.loglinear.two_way import ADVICE, TwoWayDesign
from xlreserve.sheet.options import choice, option
from xlreserve.support.arrays import Floats, Ints

_HOERL_ADVICE = (
    "The Hoerl curve needs increments at three ages and from two origins at least. Widen window, "
    "or use design=two-way."
)


@dataclass(frozen=True)
class DesignSettings(LogSettings):
    design: str = option(
        choice("hoerl", "two-way"),
        "hoerl",
        "The mean of the logs: a Hoerl curve with a calendar trend, or an effect for each origin "
        "and each age.",
    )


class Hoerl(Design):
    """A curve for the mean log at the jth age, t periods after the first cell.

    It is alpha + beta log j + gamma j + iota t.
    """

    def __init__(self, data: LogIncrements) -> None:
        self.data, self.names = data, ["Alpha", "Beta", "Gamma", "Iota"]

    def matrix(self, origin: Ints, age: Ints) -> Floats:
        calendar = self.data.triangle.calendar
        periods = calendar[origin, age] - calendar.min()
        return np.column_stack([np.ones(len(age)), np.log(age + 1), age + 1, periods])


def fit_design(data: LogIncrements, name: str) -> tuple[Design, Regression]:
    """The named design, and its least-squares fit."""
    design, advice = (
        (Hoerl(data), _HOERL_ADVICE) if name == "hoerl" else (TwoWayDesign(data), ADVICE)
    )
    return design, least_squares(design.past(), data.response, design.names, advice=advice)
