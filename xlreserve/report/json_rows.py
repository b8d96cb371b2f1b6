"""Tables as the plain data that `--json` prints."""

import re

from xlreserve.sheet.tables import Entry, Table


def json_rows(table: Table) -> list[dict[str, Entry]]:
    """The table as one object for each row, with keys like `std_error`."""
    keys = [re.sub(r"[^a-z0-9.]+", "_", heading.lower()).strip("_") for heading in table.columns]
    return [dict(zip(keys, row, strict=True)) for row in table.rows]
