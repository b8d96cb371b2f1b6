"""The number formats and cell styles of a review."""

from xlreserve.report.styles import MUTED
from xlreserve.sheet.tables import Kind

AMOUNT = "amount"
"""The stand-in for the format that a sheet has chosen for its amounts."""
FACTOR, PERCENT, RATE, GENERAL, DATE = "0.0000", "0.0%", "0.00%", "General", "d mmm yyyy"
WEIGHT, CHANCE = '0%;-0%;"-"', '[>0.995]">99%";[<0.005]"<1%";0%'
FORMATS = {Kind.AMOUNT: AMOUNT, Kind.FACTOR: FACTOR, Kind.PERCENT: PERCENT, Kind.COUNT: "#,##0"}

PLAIN, YOURS, RUN, KEY, HELPER, TEXT, NOTE, WARNING, YOUR_TEXT = (
    "plain", "yours", "run", "key", "helper", "text", "note", "warning", "your text",
)  # fmt: skip
YOUR_CHOICE = "your choice"
_YELLOW: dict[str, object] = {
    "bg_color": "#FFF2CC",
    "font_color": "#0000C0",
    "border": 1,
    "border_color": "#D9CFA8",
}
_WORDS: dict[str, object] = {"align": "left", "text_wrap": True, "indent": 1}
LOOKS: dict[str, dict[str, object]] = {
    PLAIN: {},
    YOURS: _YELLOW,
    RUN: {"italic": True, "font_color": "#1F5F8B"},
    KEY: {"bold": True},
    HELPER: {"font_color": MUTED},
    TEXT: _WORDS,
    NOTE: {**_WORDS, "indent": 0},
    WARNING: {**_WORDS, "indent": 0, "font_color": "#8A1C00", "bg_color": "#FDF0E6"},
    YOUR_CHOICE: {**_YELLOW, "text_wrap": True},
    YOUR_TEXT: {**_YELLOW, **_WORDS},
}
"""The format of each look.

YOURS marks an input cell. RUN marks a figure that only another run can update.
"""
STRUCK = {"font_color": "#999999", "font_strikeout": True}
ALARM = {"font_color": "#FFFFFF", "bg_color": "#C00000", "bold": True}
HIGH, LOW = {"bg_color": "#F6C09B"}, {"bg_color": "#BDD7EE"}
YELLOW = (YOURS, YOUR_CHOICE, YOUR_TEXT)
