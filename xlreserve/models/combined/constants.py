"""The constants that were fitted to real outcomes. scripts/fit_combined.py makes their file."""

import json
from dataclasses import dataclass
from importlib.resources import files

FORMAT = 2
_RENAMED_SINCE_FORMAT_1 = {"paid_youth": "unpaid_share_power"}


@dataclass(frozen=True)
class CombinedConstants:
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


def read_constants(text: str) -> CombinedConstants:
    stored = json.loads(text)
    if stored["format"] > FORMAT:
        raise RuntimeError(f"constants.json has format {stored['format']}, not {FORMAT}.")
    named = stored["constants"].items()
    return CombinedConstants(
        **{_RENAMED_SINCE_FORMAT_1.get(key, key): value for key, value in named}
    )


CONSTANTS = read_constants(files(__package__).joinpath("constants.json").read_text("utf-8"))
