"""The constants that were fitted to real outcomes. scripts/fit_combined.py makes their file."""

import json
from dataclasses import dataclass
from importlib.resources import files

FORMAT = 1


@dataclass(frozen=True)
class Constants:
    """The fitted constants, none of which has a unit.

    docs/methods/combined.md shows each in its formula.
    """

    case_odds: float
    case_power: float
    paid_odds: float
    paid_power: float
    unpaid_share_power: float
    disagreement: float
    gap: float
    smoothing: float
    process: float
    noise_power: float
    skew_lift: float
    room_below: float
    variance_sd: float
    early_error: float
    own_timing: float
    learning: float


def _load() -> Constants:
    stored = json.loads(files(__package__).joinpath("constants.json").read_text("utf-8"))
    if stored["format"] != FORMAT:
        raise RuntimeError(f"constants.json has format {stored['format']}, not {FORMAT}.")
    return Constants(**stored["constants"])


CONSTANTS = _load()
