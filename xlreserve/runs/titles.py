"""What a sheet is about, in words: the line of business and the dates."""

import re
from collections.abc import Iterable

from xlreserve.errors import capitalised
from xlreserve.fitting.adjustments.inflation import Inflation
from xlreserve.fitting.projection import Projection
from xlreserve.reading.lines.names import PLACE, RANGE, SAYS_NOTHING, segment_name
from xlreserve.reading.roles import measure_of
from xlreserve.runs.request import INCURRED, Request
from xlreserve.sheet.options import settings_from
from xlreserve.sheet.tables import Kind, Table
from xlreserve.triangle import Triangle

_FILE = re.compile(r"(?P<file>.+?)\.(?:xl\w+|ods|csv|tsv|txt)(?:, (?P<sheet>.+?))?", re.IGNORECASE)


def title(what: str, line: str, *triangles: Triangle) -> str:
    """A title such as `Motor: reserve distribution at 31 Dec 2024`.

    It has a date only if the triangles agree on one.
    """
    date, *others = {triangle.dates.valuation_date() for triangle in triangles} or {None}
    text = f"{what} at {date}" if date and not others else what
    return capitalised(f"{line}: {text}" if line else text)


def line_name(request: Request) -> str:
    """The segment that was asked for, or else the input's sheet or file, if the name says much."""
    first, *others = request.source.split("; ")
    in_file = _FILE.fullmatch(re.sub(rf", {RANGE}$", "", first))
    in_excel = others and re.fullmatch(rf"(?:triangle|lines|claims): (.+)!{RANGE}", others[0])
    names = [
        {**request.file_options, **request.options}.get("segment"),
        in_excel and in_excel[1],
        in_file and in_file["sheet"],
        in_file and in_file["file"].replace("_", " "),
    ]
    name = next((str(n) for n in names if n and not SAYS_NOTHING.fullmatch(str(n))), "")
    has_both = any(other.startswith(f"{INCURRED.name}: ") for other in others)
    return segment_name(name) if has_both and measure_of(name) == "paid" else name


def developed_losses(projection: Projection) -> str:
    """What is developed, such as `incurred losses (past inflation 3% a year, ...)`."""
    triangle = projection.triangle
    measure = "incurred" if projection.developed is not triangle else triangle.measure
    terms = settings_from(Inflation, projection.options).basis_terms(triangle)
    return f"{measure or 'the given'} losses" + "".join(f" ({term})" for term in terms)


def short_names(names: Iterable[str]) -> dict[str, str]:
    """Triangles' names without their addresses, wherever that still tells them apart."""
    places = {name: PLACE.fullmatch(name) for name in names}

    def forms(name: str) -> list[str]:
        if not (place := places[name]):
            return [name]
        sheet, heading = (place["sheet"] or "").replace("''", "'"), place["title"] or ""
        both = f"{sheet} {heading}".strip() or name
        plain = f"{sheet} {name.rpartition('!')[2].strip(')')}".strip()
        named_sheet = "" if SAYS_NOTHING.fullmatch(sheet) else sheet
        return [
            named_sheet or heading or both,
            both if named_sheet else heading or both,
            both,
            plain,
        ]

    choices = {name: forms(name) for name in places}
    return {
        name: next(
            (
                form
                for form in own
                if not any(form in other for key, other in choices.items() if key != name)
            ),
            name,
        )
        if places[name]
        else name
        for name, own in choices.items()
    }


def with_dates(table: Table, triangle: Triangle, heading: str) -> Table:
    """A table whose first column counts future periods, with their dates in a last column."""
    if triangle.dates.valuation_date() is None:
        return table
    rows = [
        [*row, triangle.dates.valuation_date(row[0]) if isinstance(row[0], int) else None]
        for row in table.rows
    ]
    return Table(table.title, {**table.columns, heading: Kind.TEXT}, rows)
