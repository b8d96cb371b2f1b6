"""How many digits the figures in a block of facts show."""

from xlreserve.report.exhibits import Facts
from xlreserve.sheet.formats import NumberFormat, entry_text, format_for
from xlreserve.sheet.tables import Kind


def facts_formats(facts: Facts) -> list[NumberFormat | None]:
    """A format for each figure; None for text. The amounts share theirs."""
    amounts = [value for _, value, kind in facts.items if kind is Kind.AMOUNT]
    return [
        format_for(kind, value, amounts if kind is Kind.AMOUNT else ())
        if isinstance(value, float | int)
        else None
        for _, value, kind in facts.items
    ]


def facts_texts(facts: Facts) -> list[str]:
    return list(map(entry_text, (value for _, value, _ in facts.items), facts_formats(facts)))
