"""A report as plain text."""

import textwrap

from xlreserve.notes import warnings_in
from xlreserve.report.exhibits import Facts, Notes, Report
from xlreserve.report.formats import facts_texts
from xlreserve.sheet.formats import table_text
from xlreserve.sheet.tables import Table

_WIDTH = 98


def report_text(report: Report) -> str:
    """The report's warnings, tables and facts as text.

    Charts are for the workbook, and notes for `report_notes`.
    """
    parts = []
    for sheet in report.sheets:
        if sheet.in_terminal:
            parts.append(f"{sheet.title}\n{sheet.subtitle}")
            notes = (line for b in sheet.blocks if isinstance(b, Notes) for line in b.lines)
            parts += warnings_in(notes)
            for block in sheet.blocks:
                if isinstance(block, Table):
                    parts.append(table_text(block))
                elif isinstance(block, Facts):
                    parts.append(_facts_text(block))
    return "\n\n".join(parts)


def report_notes(report: Report) -> list[str]:
    """The report's notes, less the failures, which the terminal prints apart."""
    blocks = (block for sheet in report.sheets if sheet.in_terminal for block in sheet.blocks)
    lines = (
        f"{block.about}: {line}" if block.about else line
        for block in blocks
        if isinstance(block, Notes)
        for line in block.lines
    )
    return [line for line in dict.fromkeys(lines) if line not in report.failures]


def _facts_text(facts: Facts) -> str:
    width = max((len(name) for name, _, _ in facts.items), default=0)
    texts = facts_texts(facts)
    if facts.are_figures:
        texts = [text.rjust(max(map(len, texts))) for text in texts]
    else:
        wrapper = textwrap.TextWrapper(
            max(_WIDTH - width, 40), break_long_words=False, break_on_hyphens=False
        )
        texts = [f"\n{'':<{width}}  ".join(wrapper.wrap(text)) for text in texts]
    lines = (f"{item[0]:<{width}}  {text}" for item, text in zip(facts.items, texts, strict=True))
    return "\n".join([facts.title, *lines])
