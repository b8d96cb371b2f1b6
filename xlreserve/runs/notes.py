"""Where a sheet's notes stand: the warnings above the figures, and the rest below them."""

from collections.abc import Sequence

from xlreserve.fitting.summaries import unsettled_notes
from xlreserve.notes import routine_notes, warnings_in
from xlreserve.report.exhibits import Block, Notes
from xlreserve.sheet.tables import Table


def with_notes(blocks: Sequence[Block], notes: Sequence[str]) -> list[Block]:
    warnings = warnings_in(notes)
    others = routine_notes(notes)
    others += unsettled_notes(*(block for block in blocks if isinstance(block, Table)))
    return [*([Notes(warnings, "Read this first")] if warnings else []), *blocks, Notes(others)]
