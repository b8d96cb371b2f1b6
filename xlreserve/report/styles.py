"""The look of every sheet that we write."""

from typing import Any

INK = "#1F3864"
MUTED = "#595959"
RULE = "#D9D9D9"
SERIES_COLOURS = (
    "#1F3864", "#D55E00", "#009E73", "#56B4E9", "#CC79A7", "#E69F00", "#7F7F7F",
    "#0072B2", "#8C564B", "#9467BD", "#BCBD22", "#17BECF", "#A50F15", "#000000",
)  # fmt: skip

_ROLES: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 16, "font_color": INK, "valign": "top"},
    "subtitle": {"font_color": MUTED, "valign": "top"},
    "warning": {"font_color": "#8A1C00", "bg_color": "#FDF0E6", "valign": "vcenter"},
    "alert": {"bold": True, "font_color": "#C00000"},
    "section": {"bold": True, "font_size": 12, "font_color": INK},
    "heading": {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True},
    "body": {"bottom": 1, "bottom_color": RULE, "valign": "top"},
    "total": {"bold": True, "top": 1, "bg_color": "#EEF2F8", "valign": "top"},
    "key": {"bold": True, "bottom": 1, "bottom_color": RULE, "valign": "top"},
    "finding": {"font_size": 12, "font_color": INK, "valign": "top"},
    "plain": {"valign": "top"},
    "link": {"font_color": "#0563C1", "underline": 1, "text_wrap": True, "valign": "top"},
    "data": {"font_color": MUTED, "font_size": 9},
}


class Styles:
    """A workbook's cell formats, each made once."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._made: dict[tuple[object, ...], Any] = {}

    def __call__(self, role: str, **more: object) -> Any:
        key = (role, *more.items())
        if key not in self._made:
            self._made[key] = self._workbook.add_format({**_ROLES[role], **more})
        return self._made[key]
