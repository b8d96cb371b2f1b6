"""One row of a table of lines: the blocks that make up a line, and how to build it from them."""

from dataclasses import dataclass, field, replace

import numpy as np

from xlreserve.errors import InputError, naming
from xlreserve.reading import ReadOptions
from xlreserve.reading.case_reserves import CaseReserves
from xlreserve.reading.from_cells import with_exposure
from xlreserve.reading.lines.blocks import DataBlock
from xlreserve.reading.lines.given import GivenLine, line_title
from xlreserve.reading.lines.sources import PremiumSource
from xlreserve.reading.pair_checks import on_labels_of, with_companion
from xlreserve.reading.pairs import join_pair
from xlreserve.reading.roles import COUNTS, Role, basis_of
from xlreserve.sheet.options import GivenOptions, without
from xlreserve.triangle import Triangle


@dataclass(eq=False)
class LineSpec:
    name: str
    blocks: dict[Role, DataBlock]
    basis: str | None = None
    premium: PremiumSource | None = None
    use: bool | None = True
    """Whether the line is used. None means undecided, and the user must choose."""
    why: str = ""
    is_sum: bool = False
    """Whether the line is left out because it is the sum of other lines."""
    currency: str | None = None
    rate: float | None = None
    model: str | None = None
    options: GivenOptions = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)
    reasons: dict[Role, str] = field(default_factory=dict)
    """Why a block has its role, where its heading does not say."""
    references: dict[Role, str] = field(default_factory=dict)
    """The references to the blocks, as the user's table has them."""
    read_as: str = ""
    """The column Read as, as the user's table has it."""
    line: GivenLine | None = None

    @property
    def title(self) -> str:
        return line_title(self.name, self.basis)

    @property
    def paid(self) -> DataBlock:
        return self.blocks[Role.PAID]

    @property
    def stated_basis(self) -> str | None:
        """Gross or net, by the line's name or else by the titles of its paid losses."""
        return self.basis or basis_of(*self.paid.titles, self.paid.sheet)

    @property
    def triangle(self) -> Triangle:
        assert self.line is not None
        return self.line.triangle

    def leave_out(self, why: str) -> None:
        self.use, self.why = False, why

    def mark_undecided(self, why: str) -> None:
        if self.use:
            self.use, self.why = None, why

    def reference(self, role: Role) -> str | None:
        found = self.premium if role is Role.PREMIUM and self.premium else self.blocks.get(role)
        return self.references.get(role) or (found.reference if found else None) or None

    def build(self) -> None:
        """Read the blocks and combine them into `line`."""
        triangle = self._losses()
        notes = [note for block in self.blocks.values() for note in block.notes]
        triangle = replace(triangle, notes=tuple(dict.fromkeys([*triangle.notes, *notes])))
        reported, closed = (self._counts(role, triangle) for role in COUNTS)
        own = without(self.options, ReadOptions)
        terms = self.basis, self.model, own, self.currency, self.rate
        self.line = GivenLine(self.name, triangle, *terms, reported, closed)

    def _losses(self) -> Triangle:
        paid = self.paid.triangle(Role.PAID)
        role = Role.INCURRED if Role.INCURRED in self.blocks else Role.CASE
        if not (block := self.blocks.get(role)):
            both = self._with_premium(paid)
            return with_companion(both, both.incurred) if both.incurred else both
        is_stated = role is Role.CASE and (role in self.references or block.role is not role)
        if role is Role.INCURRED and self.reading.case_reserves is not None:
            role, is_stated = Role.CASE if self.reading.case_reserves else role, True
        elif block.role is Role.CASE:
            role = Role.CASE
        with naming("case reserves" if role is Role.CASE else "incurred"):
            amounts = block.triangle(role)
        other = CaseReserves(amounts, is_stated) if role is Role.CASE else amounts
        if self.paid.holds_loss_ratios or block.holds_loss_ratios:
            return join_pair(self._with_premium(paid), other)
        both = self._with_premium(join_pair(paid, other))
        assert both.incurred is not None
        return with_companion(both, both.incurred)

    def _with_premium(self, triangle: Triangle) -> Triangle:
        if self.premium:
            triangle = with_exposure(triangle, self.premium.rows, self.reading, self.stated_basis)
        elif block := self.blocks.get(Role.PREMIUM):
            premium = block.triangle(Role.PREMIUM)
            latest = dict(zip(premium.origins, premium.latest.tolist(), strict=True))
            triangle = with_exposure(triangle, latest, self.reading)
        else:
            return triangle
        note = f"The exposure is from {self.reference(Role.PREMIUM)}."
        return replace(triangle, notes=(*triangle.notes, note))

    def _counts(self, role: Role, paid: Triangle) -> Triangle | None:
        if not (block := self.blocks.get(role)):
            return None
        with naming(str(role)):
            counts = on_labels_of(paid, block.triangle(role), "The counts")
            counts[np.isnan(counts).all(axis=1, keepdims=True) & paid.observed] = 0
            if np.isnan(counts[np.arange(len(counts)), paid.latest_age]).all():
                raise InputError("They stop short of the paid triangle. Give both at one date.")
        return replace(paid, cumulative=counts, notes=(), incurred=None, measure=None)
