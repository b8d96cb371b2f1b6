"""The column Read as of a table of lines, which says how each block was read and can correct it.

A cell looks like `paid: incremental, ages, money; incurred: cumulative, ages, money`. Words with no
role before them are about the paid triangle, and text in brackets is only a remark.
"""

import re
from dataclasses import replace

from xlreserve.errors import InputError, XlreserveError, naming
from xlreserve.notes import Note, warning
from xlreserve.reading.draft import ACCUMULATED, BY_DATES, MAY_BE_BALANCES
from xlreserve.reading.lines.blocks import DataBlock
from xlreserve.reading.lines.spec import LineSpec
from xlreserve.reading.long.bulk import BULK_KEPT, BULK_REMOVED
from xlreserve.reading.loss_ratios import MULTIPLIED, RATIOS_WITHOUT_PREMIUM
from xlreserve.reading.roles import COUNTS, Role
from xlreserve.sheet.cells import word

READ_AS = "Read as"
_WORDS: dict[str, dict[str, object]] = {
    "cumulative": {"incremental": False},
    "incremental": {"incremental": True},
    "ages": {"by_dates": False},
    "dates": {"by_dates": True},
    "money": {"ratios": False},
    "ratios": {"ratios": True},
    "less bulk": {"bulk": "remove"},
    "with bulk": {"bulk": "keep"},
    "listing": {},
}
_REMARKS = {
    "row-left-out": "row {} left out",
    "zeros-as-future": "zeros after the latest diagonal left out",
    "no-movement": "no movement in blank cells",
    "empty-origins": "empty origin {} left out",
}
_ROLES = {str(role): role for role in Role if role is not Role.PREMIUM}


def describe(spec: LineSpec) -> str:
    """Say how each of a line's blocks was read."""
    parts = []
    for name, role in _ROLES.items():
        block = spec.blocks.get(role)
        if block and block.reference and (words := _words(block, role)):
            notes = (x for x in _notes(block, role) or () if x.code in _REMARKS)
            remarks = [_REMARKS[x.code].format(", ".join(x.subject)) for x in notes]
            if role is Role.PAID and spec.reading.valuation_date:
                remarks.append(f"cut at {spec.reading.valuation_date}")
            remark = re.sub(r"[()]", "", ", ".join(remarks))
            parts.append(f"{name}: {', '.join(words)}" + (f" ({remark})" if remark else ""))
    return "; ".join(parts)


def _notes(block: DataBlock, role: Role) -> list[Note] | None:
    found = block.try_read(block.role_to_read(role))
    return (
        None
        if isinstance(found, XlreserveError)
        else [x for x in found.notes if isinstance(x, Note)]
    )


def _words(block: DataBlock, role: Role) -> list[str]:
    if (notes := _notes(block, role)) is None:
        return []
    if block.is_listing:
        return ["listing"]
    codes = {note.code for note in notes}
    words = [
        "incremental" if codes & {ACCUMULATED, MAY_BE_BALANCES} else "cumulative",
        "dates" if BY_DATES in codes else "ages",
    ]
    if role not in COUNTS:
        words.append("ratios" if codes & {MULTIPLIED, RATIOS_WITHOUT_PREMIUM} else "money")
    if BULK_REMOVED in codes or BULK_KEPT in codes or block.stated.get("bulk") == "keep":
        words.append("less bulk" if BULK_REMOVED in codes else "with bulk")
    return words


def correct(spec: LineSpec) -> None:
    """Read again each block of which the table says something other than our own reading."""
    with naming(READ_AS):
        for part in filter(str.strip, re.sub(r"\([^()]*\)", "", spec.read_as).split(";")):
            name, _, listed = part.rpartition(":")
            role = _ROLES[word("A block", name.strip() or "paid", list(_ROLES))]
            texts = filter(None, map(str.strip, listed.split(",")))
            words = [word("A word", text, list(_WORDS)) for text in texts]
            if block := spec.blocks.get(role):  # The user may have cleared a block's address.
                spec.blocks[role] = _corrected(block, role, words, spec)


def _corrected(block: DataBlock, role: Role, words: list[str], spec: LineSpec) -> DataBlock:
    """Only the words that differ are imposed, so an unedited table keeps every warning."""
    keys = [key for each in set(words) for key in _WORDS[each]]
    if len(set(keys)) < len(keys):
        raise InputError(f"{role} cannot be all of {', '.join(words)}. Keep one of each pair.")
    for _ in range(2):  # One correction can change another guess.
        wrong = [each for each in words if each not in _words(block, role)]
        if stated := {key: value for each in wrong for key, value in _WORDS[each].items()}:
            block = replace(block, stated={**block.stated, **stated}, _read={})
    block.triangle(block.role_to_read(role))
    if not block.is_listing and (unmet := sorted(set(words) - set(_words(block, role)))):
        raise InputError(f"{block.title} cannot be read as {unmet[0]}. Correct that word.")
    given = spec.reading.incremental
    if role is Role.PAID and given is not None and block.stated.get("incremental") is (not given):
        text = "The column Read as contradicts the option incremental, and was followed."
        block = replace(block, notes=[*block.notes, warning("read-as-overrides-option", text)])
    return block
