"""A model's parameters as tables that fit across a page."""

from xlreserve.sheet.tables import Entry, Kind, Table

_MOST_COLUMNS = 8
_OWN_COLUMNS = 3
"""The count of a table's own columns: Parameter, Estimate and Std error."""
_START_OF_BRIDGE = "Chain ladder"


def parameter_tables(table: Table) -> list[Table]:
    """Part the figures by origin from the parameters, beside which they stand in a cell."""
    headings = list(table.columns)
    if len(headings) <= _MOST_COLUMNS or _START_OF_BRIDGE not in headings:
        return [table]
    start = headings.index(_START_OF_BRIDGE)
    methods = headings[_OWN_COLUMNS:start]
    weights = [heading for heading in methods if table.columns[heading] is Kind.PERCENT]
    by_origin = {
        "From the chain ladder to the undiscounted reserve, up to the last age": headings[start:],
        "Reserves by the model's own variants of the methods, up to the last age": [
            heading for heading in methods if heading not in weights
        ],
        "Weights of the methods": weights,
    }
    # A row is named like `Credibility of 1997`.
    origins = [str(row[0]).partition(" of ")[2] or row[0] for row in table.rows]
    parts = [_part(table, title, "Origin", origins, own) for title, own in by_origin.items() if own]
    names = table.column(headings[0])
    return [*parts, _part(table, table.title, headings[0], names, headings[1:_OWN_COLUMNS])]


def _part(table: Table, title: str, first: str, names: list[Entry], headings: list[str]) -> Table:
    rows = zip(names, *map(table.column, headings), strict=True)
    columns = {first: Kind.TEXT, **{heading: table.columns[heading] for heading in headings}}
    return Table(title, columns, [row for row in rows if any(x is not None for x in row[1:])])
