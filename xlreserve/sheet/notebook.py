"""What the objects of the Python interface share: text and HTML forms, charts and warnings."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING

from xlreserve.errors import XlreserveWarning
from xlreserve.notes import is_warning
from xlreserve.sheet.formats import format_for, table_text, table_texts
from xlreserve.sheet.tables import Kind, Table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_WARNING_STYLE = "color: #8A1C00; background: #FDF0E6; padding: 0.3em 0.6em"


def frame_table(
    title: str, frame: "pd.DataFrame", kinds: Mapping[str, Kind] | None = None
) -> Table:
    """A DataFrame as a Table, with its index as the first column if the index has a name.

    A column holds amounts if it has any number, and otherwise text, unless `kinds` names it.
    """
    flat = frame if frame.index.name is None else frame.reset_index()
    rows = flat.astype(object).where(flat.notna(), None).to_numpy().tolist()
    columns = {}
    for place, heading in enumerate(map(str, flat.columns)):
        has_numbers = any(isinstance(row[place], float | int) for row in rows)
        columns[heading] = (kinds or {}).get(heading, Kind.AMOUNT if has_numbers else Kind.TEXT)
    return Table(title, columns, rows)


def as_text(parts: Iterable[str | Table]) -> str:
    """Paragraphs and tables as plain text, for `__repr__`."""
    return "\n\n".join(table_text(part) if isinstance(part, Table) else part for part in parts)


def as_html(parts: Iterable[str | Table]) -> str:
    """Paragraphs and tables as HTML, for `_repr_html_`. A warning stands out."""
    blocks = (_table_html(p) if isinstance(p, Table) else _paragraph_html(p) for p in parts)
    return "\n".join(["<div>", *blocks, "</div>"])


def _paragraph_html(text: str) -> str:
    style = f' style="{_WARNING_STYLE}"' if is_warning(text) else ""
    return f"<p{style}>{escape(text)}</p>"


def _table_html(table: Table) -> str:
    sides = ["left" if kind is Kind.TEXT else "right" for kind in table.columns.values()]

    def row_html(texts: Sequence[str], tag: str) -> str:
        cells = "".join(
            f'<{tag} style="text-align: {side}; padding: 0.2em 0.6em">{escape(text)}</{tag}>'
            for text, side in zip(texts, sides, strict=True)
        )
        return f"<tr>{cells}</tr>"

    body = (row_html(row, "th" if row[0] == "Total" else "td") for row in table_texts(table))
    return "\n".join(
        [
            '<table style="margin: 0.6em 0">',
            '<caption style="caption-side: top; text-align: left; font-weight: bold; '
            f'white-space: nowrap">{escape(table.title)}</caption>',
            f"<thead>{row_html(list(table.columns), 'th')}</thead>",
            "<tbody>",
            *body,
            "</tbody></table>",
        ]
    )


def chart_axes(ax: "Axes | None" = None) -> "Axes":
    """The caller's axes, or those of a new figure. Only a new figure imports matplotlib."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "plot() needs matplotlib. Run pip install matplotlib, or install xlreserve with its "
            "extra 'plot'."
        ) from error
    _, ax = pyplot.subplots(figsize=(8, 4.5), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def format_ticks(axis: "Axis", kind: Kind = Kind.AMOUNT) -> None:
    """Label an axis as a table shows its figures, and never with a power of ten in the corner."""
    axis.set_major_formatter(
        lambda value, _: format_for(kind, 0, map(float, axis.get_view_interval())).text(value)
    )


def issue_warnings(notes: Iterable[str]) -> None:
    """Issue each warning through `warnings`, against the line that called our caller."""
    for note in dict.fromkeys(notes):
        if is_warning(note):
            warnings.warn(str(note), XlreserveWarning, stacklevel=3)
