"""Classify the blocks of an input by their headings, and check each role against the numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlreserve.notes import warning
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.lines import similarity
from xlreserve.reading.lines.blocks import DataBlock
from xlreserve.reading.plausibility import are_tiny_beside
from xlreserve.reading.roles import COMPANIONS, COUNTS, LOSSES, Role, is_derived, measure_of
from xlreserve.support.grouping import grouped


@dataclass
class BlockClassifier:
    """The role of each block that no line has taken yet, and why the others are left out."""

    blocks: Sequence[DataBlock]
    given: Sequence[DataBlock]
    """The blocks that the user gave as incurred."""
    names_a_column: bool
    roles: dict[DataBlock, Role | None] = field(default_factory=dict)
    left_out: dict[DataBlock, str] = field(default_factory=dict)
    unexplained: list[DataBlock] = field(default_factory=list)
    """The blocks of money that are left out for their headings alone."""
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._classify()

    def having(self, *roles: Role | None) -> list[DataBlock]:
        return [block for block, role in self.roles.items() if role in roles]

    def leave(self, block: DataBlock, why: str, warns: bool | None = None) -> None:
        """Leave a block out. Unless `warns` says, it is one of `unexplained` if it holds money."""
        self.roles.pop(block, None)
        self.left_out[block] = why
        if warns is None and _holds_money(block):
            self.unexplained.append(block)
        if warns:
            text = f"{block.title} is left out, as {why}."
            self.warnings.append(warning("block-omitted", text, block.title))

    def _classify(self) -> None:
        """Give each block the role that its heading and its numbers allow."""
        given = {block.reference for block in self.given}
        blocks = [block for block in self.blocks if block.reference not in given]
        found = [block for block in blocks if not block.is_auxiliary]
        sheets = {block.sheet for block in found}
        for block in blocks:
            is_named = self.names_a_column and block.is_auxiliary
            if found == [block] and (given or block.role not in LOSSES):
                self.roles[block] = Role.PAID
            elif is_named or (given and block.role in LOSSES):
                self.leave(block, "another was named in its place", warns=False)
            elif block.is_derived:
                why = "it is headed as an average, a ratio, a count or an estimate"
                is_stray = not (block.is_auxiliary or is_derived(block.titles[:1]))
                self.leave(block, why, warns=is_stray or None)
            elif block.is_auxiliary and block.role is Role.PAID and block.sheet not in sheets:
                self.leave(block, "it has too few losses to develop, or is a working", warns=True)
            elif block.is_auxiliary and block.role not in COMPANIONS:
                kind = "a working" if block.segment is None else "none of a line's inputs"
                self.leave(block, f"it is {kind}")
            elif block.is_auxiliary and block.role is Role.INCURRED:
                self.leave(block, "it is a working")
            elif fault := _why_uninformative(block):
                self.leave(block, fault, warns=block.role is Role.INCURRED)
            else:
                self.roles[block] = block.role
        self._classify_by_numbers()
        self.roles |= dict.fromkeys(self.given, Role.INCURRED)

    def _classify_by_numbers(self) -> None:
        if self.having(None):
            blocks = [
                block for block in self.blocks if not block.is_auxiliary and block.is_readable
            ]
            counts, averages = similarity.counts_and_averages([x.triangle() for x in blocks])
            for place in counts | averages:
                if self.roles.get(blocks[place], Role.PAID) is None:
                    what = "counts" if place in counts else "averages"
                    self.leave(
                        blocks[place], f"it holds {what}: count times average is another", False
                    )
        money = [x for x in self.having(Role.PAID, Role.INCURRED, None) if x.is_readable]
        sizes = {block: np.nanmax(np.abs(block.triangle().cumulative)) for block in money}
        largest = max(sizes.values(), default=0)
        for block in money:
            if are_tiny_beside(sizes[block], largest) and not (
                block.holds_loss_ratios or similarity.is_integral(block.triangle())
            ):
                self.leave(block, "it holds ratios", warns=block.role is Role.PAID)
        for same in grouped(self.having(Role.PAID, Role.INCURRED), lambda x: x.location).values():
            for block in same:
                if self._is_reported_counts(block, [x for x in same if x.is_readable]):
                    self.roles[block] = Role.REPORTED

    def _is_reported_counts(self, block: DataBlock, neighbours: Sequence[DataBlock]) -> bool:
        """Whether a block headed `Reported claims` holds claim counts, not incurred losses."""
        is_reported = "incur" not in " ".join(block.titles[:1] or [block.sheet]).lower()
        if not (block.role is Role.INCURRED and is_reported and block in neighbours):
            return False
        triangle = block.triangle()
        paid = [
            x.triangle() for x in self.having(Role.PAID) if x.key == block.key and x.is_readable
        ]
        if not (similarity.is_integral(triangle) and paid):
            return False
        has_incurred = any(
            x.key == block.key and "incur" in " ".join(x.titles[:1]).lower() for x in neighbours
        )
        is_small = all(triangle.latest.sum() < 0.8 * each.latest.sum() for each in paid)
        return is_small or (
            has_incurred and not any(similarity.converges_to(triangle, x) for x in paid)
        )


def _holds_money(block: DataBlock) -> bool:
    """Whether a block may hold losses, as it is neither a working nor ratios nor claim counts."""
    if block.is_working or block.role in (*COUNTS, Role.PREMIUM):
        return False
    if any(map(vocab.says_counts, block.titles[:1])) or not block.is_readable:
        return not block.is_readable and measure_of(*block.titles) is not None
    values = block.triangle().cumulative
    return bool(np.nanmax(np.abs(values)) >= 5 and np.nan_to_num(np.diff(values)).any())


def _why_uninformative(block: DataBlock) -> str | None:
    """The reason why an incurred or count triangle carries no information, if there is one."""
    if block.role not in (Role.INCURRED, *COUNTS) or not block.is_readable:
        return None
    triangle = block.triangle()
    if not np.nan_to_num(triangle.cumulative).any():
        return "it is 0 throughout"
    is_flat = not np.nan_to_num(np.diff(triangle.cumulative, axis=1)).any()
    is_bare = block.role is Role.REPORTED and "report" not in " ".join(block.titles).lower()
    return "it does not change with age" if is_flat and is_bare else None
