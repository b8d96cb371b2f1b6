"""How many digits a figure shows, alike in a sheet, a terminal and a notebook."""

from collections.abc import Iterable
from dataclasses import dataclass

from xlreserve.sheet.tables import Entry, Kind, Table

_LARGEST_CV = 2
"""The largest CV that is shown.

Beyond it the mean is near zero beside its error, and the ratio's digits say nothing.
"""


@dataclass(frozen=True)
class NumberFormat:
    decimals: int
    style: str = "f"
    """The style as in Python's format: `f` for a plain number, `%` or `E`."""
    ceiling: float | None = None
    """A percentage above this shows only as being so. The cell keeps its value."""

    @property
    def excel(self) -> str:
        fraction = "." + "0" * self.decimals if self.decimals else ""
        code = {"f": f"#,##0{fraction}", "%": f"0{fraction}%", "E": f"0{fraction}E+00"}[self.style]
        return f'[>{self.ceiling}]">{self.ceiling:.0%}";{code}' if self.ceiling else code

    def text(self, value: float) -> str:
        if self.ceiling and value > self.ceiling:
            return f">{self.ceiling:.0%}"
        return format(value, f"z,.{self.decimals}{self.style}")


def format_for(kind: Kind, value: float, column: Iterable[Entry] = ()) -> NumberFormat:
    """The format of one figure.

    Amounts and percentages take their digits from their `column`, so that they line up.
    """
    figures = [abs(entry) for entry in (value, *column) if isinstance(entry, float | int)]
    size = max(figures) if kind is Kind.AMOUNT else abs(value)
    if size >= 1e15 or (kind is Kind.NUMBER and 0 < size < 1e-5):
        return NumberFormat(2, "E")
    if kind is Kind.PERCENT:
        is_fine_level = any(0.999 < figure < 1 and round(figure, 4) == figure for figure in figures)
        return NumberFormat(2 if is_fine_level else 1, "%")
    if kind is Kind.FACTOR:
        return NumberFormat(4)
    if kind in (Kind.COUNT, Kind.TEXT) or size == 0:
        return NumberFormat(0)
    if kind is Kind.AMOUNT:
        return NumberFormat(0 if size >= 1000 else 2 if size >= 10 else 4)
    if float(value).is_integer() or size >= 10_000:
        return NumberFormat(0)
    if size < 1 and any(1e-5 <= figure < 0.01 for figure in figures):
        return NumberFormat(6)
    return NumberFormat(2 if size >= 100 else 4)


def table_formats(table: Table) -> list[list[NumberFormat | None]]:
    """A format for each figure; None for text and gaps. A table's amounts share theirs."""
    kinds = list(table.columns.values())
    columns = [table.column(heading) for heading in table.columns]
    amounts = [e for k, c in zip(kinds, columns, strict=True) if k is Kind.AMOUNT for e in c]
    shared = {Kind.AMOUNT: format_for(Kind.AMOUNT, 0, amounts)}
    by_column = [
        format_for(kind, 0, column) if kind is Kind.PERCENT else shared.get(kind)
        for kind, column in zip(kinds, columns, strict=True)
    ]
    cvs = table.column("CV") if table.columns.get("CV") is Kind.PERCENT else []
    if any(isinstance(cv, float) and cv > _LARGEST_CV for cv in cvs):
        by_column[list(table.columns).index("CV")] = NumberFormat(1, "%", _LARGEST_CV)
    # Mixed figures choose their own digits, but small ones follow the smallest of their column.
    smallest = [
        [min((abs(e) for e in column if isinstance(e, float) and abs(e) >= 1e-5), default=1.0)]
        for column in columns
    ]
    return [
        [
            (fixed or format_for(kind, entry, least)) if isinstance(entry, float | int) else None
            for entry, kind, fixed, least in zip(row, kinds, by_column, smallest, strict=True)
        ]
        for row in table.rows
    ]


def entry_text(entry: Entry, number_format: NumberFormat | None) -> str:
    if isinstance(entry, float | int) and number_format:
        return number_format.text(entry)
    return "" if entry is None else str(entry)


def table_texts(table: Table) -> list[list[str]]:
    """The table's body as its reader sees it."""
    rows = zip(table.rows, table_formats(table), strict=True)
    return [list(map(entry_text, row, formats)) for row, formats in rows]


def table_text(table: Table) -> str:
    """The table under its title, in columns of plain text."""
    rows = [list(table.columns), *table_texts(table)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    pads = [str.ljust if kind is Kind.TEXT else str.rjust for kind in table.columns.values()]
    lines = (
        "  ".join(pad(text, width) for text, width, pad in zip(row, widths, pads, strict=True))
        for row in rows
    )
    return "\n".join([table.title, *(line.rstrip() for line in lines)])
