"""The coverage of each model's prediction intervals on real outcomes, as in docs/backtest.md."""

import csv
from functools import cache
from importlib.resources import files
from typing import NamedTuple

BOOKS = "191 US triangles of 1998 to 2007"
"""The triangles on which coverage was measured. No model was calibrated on them."""
POOR_COVERAGE = 0.8
"""The coverage of the 90% interval below which users are advised not to rely on it."""


class TrackRecord(NamedTuple):
    in_90: float
    """The share of outcomes between the 5th and 95th percentiles."""
    over_995: float
    """The share of outcomes above the 99.5th percentile."""

    def note(self, model: str) -> str:
        advice = ""
        if self.in_90 < POOR_COVERAGE:
            advice = " Do not rely on its range alone: set the default model's beside it."
        return (
            f"In the back-test on {BOOKS}, with default options, the 90% range of {model} "
            f"held {self.in_90:.0%} of the outcomes, and {self.over_995:.1%} passed its 99.5th "
            f"percentile.{advice}"
        )


def track_record(model: str, develops: str) -> TrackRecord | None:
    """The model's record where it `develops` paid, incurred or both, if that has been measured."""
    losses = {"paid": "Paid", "incurred": "Reported", "both": "Paid and reported"}[develops]
    return track_records().get((losses, model))


@cache
def track_records() -> dict[tuple[str, str], TrackRecord]:
    """Every track record, by the kind of losses and the model's name."""
    text = files(__package__).joinpath("track_records.csv").read_text("utf-8")
    _, *rows = csv.reader(text.splitlines())
    return {(losses, model): TrackRecord(*map(float, shares)) for losses, model, *shares in rows}
