"""Sorting the blocks of an input into lines, and saying why each of the others is left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from xlreserve.errors import XlreserveError, join_truncated
from xlreserve.notes import warning
from xlreserve.reading import ReadOptions
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.roles import COMPANIONS, LOSSES, Role
from xlreserve.reviewing.lines import likeness
from xlreserve.reviewing.lines.blocks import DataBlock
from xlreserve.reviewing.lines.doubts import raise_doubts
from xlreserve.reviewing.lines.names import UNNAMED, line_key, name_and_basis
from xlreserve.reviewing.lines.overlaps import settle_overlaps
from xlreserve.reviewing.lines.plans import LineSpec
from xlreserve.reviewing.lines.premium import premiums_for
from xlreserve.reviewing.lines.sorting import Sorted
from xlreserve.reviewing.lines.sources import Premium
from xlreserve.support.grouping import grouped

_BY_NUMBERS = "it stays above paid and ends near it"


@dataclass
class Survey:
    """The lines among some blocks. `plans` has a row for whatever is left out too."""

    blocks: Sequence[DataBlock]
    reading: ReadOptions
    premiums: Sequence[Premium] = ()
    given: Sequence[DataBlock] = ()
    """The blocks that the user gave as incurred."""
    is_premium_given: bool = False
    plans: list[LineSpec] = field(default_factory=list)
    left_out: dict[DataBlock, str] = field(init=False)
    """The blocks that are in no plan, and why."""
    warnings: list[str] = field(init=False)
    fault: XlreserveError | None = None
    """The error of the first line that could not be read."""

    def __post_init__(self) -> None:
        self._pool = Sorted(self.blocks, self.given, bool(self.reading.amount_column))
        self.left_out, self.warnings = self._pool.left_out, self._pool.warnings
        self._start_lines()
        self._attach(lambda block: block.key)
        self._build()
        remarks = settle_overlaps(self.plans)
        self._attach_the_rest()
        if self._is_unheaded and len(self.used) > 1:
            text = "No triangle is headed as paid, so each is taken for a line's paid losses."
            remarks.append(warning("lines-assumed-paid", text, [x.title for x in self.used]))
        raise_doubts(self.plans, self._is_unheaded)
        self.warnings = list(dict.fromkeys([*self.warnings, *remarks]))

    @property
    def used(self) -> list[LineSpec]:
        return [plan for plan in self.plans if plan.use]

    def _start_lines(self) -> None:
        """Start a line for each block that is headed as paid or, if none is, that may be."""
        paid, unheaded = self._pool.having(Role.PAID), self._pool.having(None)
        self._is_unheaded = not paid
        if not paid and (companions := [x for x in self._pool.having(*LOSSES) if x.is_readable]):
            paid = [x for x in unheaded if any(self._could_go_with(c, x) for c in companions)]
        elif not paid:
            paid = unheaded
        by_home = grouped(paid, lambda block: block.home)
        for block in paid:
            del self._pool.roles[block]
            name, basis = name_and_basis(block.label)
            bases = [name_and_basis(x.label)[1] for x in by_home[block.home]]
            if block.suffix and bases.count(basis) == 1:  # such as the C of CumPaidLoss_C
                name = name_and_basis(block.label.removesuffix(block.suffix).strip())[0]
            plan = LineSpec(name or UNNAMED, {Role.PAID: block}, basis, reading=self.reading)
            plan.currency, plan.rate = block.currency, block.rate
            if block.role not in (Role.PAID, None) or (block.is_derived and len(paid) == 1):
                text = f"{block.title} is not headed as losses. Check that it is."
                self.warnings.append(warning("block-not-headed-as-losses", text, block.title))
            self.plans.append(plan)
            if len(paid) > 1 and vocab.says_ceded(block.label):
                plan.leave_out("ceded is worked out as gross less net")

    def _could_go_with(self, companion: DataBlock, paid: DataBlock) -> bool:
        if companion in self.given or not paid.is_readable:
            return companion in self.given
        if companion.role is Role.CASE:
            return companion.key == paid.key or len(self._pool.having(None)) == 1
        return likeness.closes_on(companion.triangle(), paid.triangle())

    def _attach(self, key: Callable[[DataBlock], object]) -> list[LineSpec]:
        """Give each line the companions that share its key, where there is no choice."""
        changed = []
        plans = [plan for plan in self.plans if plan.use or not plan.line]
        for role in COMPANIONS:
            offered = grouped(self._pool.having(role), key)
            for shared, same in grouped(plans, lambda plan: key(plan.paid)).items():
                blocks = offered.get(shared, [])
                if role is Role.PREMIUM:  # A table of premium may pass for a triangle.
                    blocks = [x for x in blocks if x.is_shaped_like(same[0].paid)]
                blocks = _distinct([x for x in blocks if not x.is_spare] or blocks, role)
                lines = _distinct([plan.paid for plan in same], Role.PAID)
                if len(blocks) == len(lines) == 1 and _lacks(same[0], role):
                    if blocks[0].key != same[0].paid.key and not self._fits(blocks[0], same[0]):
                        continue
                    for plan in same:
                        plan.blocks[role] = blocks[0]
                    del self._pool.roles[blocks[0]]
                    changed += same
        return changed

    def _fits(self, block: DataBlock, plan: LineSpec) -> bool:
        """Whether a block that is not named for this line may be its own all the same."""
        ours, theirs = line_key(block.label), line_key(plan.paid.label)
        if name_and_basis(block.label)[1] not in (None, plan.basis) or vocab.says_recoveries(
            block.label
        ):
            return False
        if block in self.given and len(self.given) == 1 == len(self.plans):
            return True
        is_unnamed = ours <= theirs or theirs <= ours or block.home == plan.paid.home
        if self._pool.roles[block] is not Role.INCURRED or not (block.is_readable and plan.line):
            return is_unnamed
        test = likeness.covers if is_unnamed else likeness.closes_on
        return test(block.triangle(), plan.paid.triangle())

    def _build(self, plans: Sequence[LineSpec] | None = None) -> None:
        is_alone = len({plan.paid.key for plan in self.plans if plan.use}) == 1
        for plan in self.plans if plans is None else plans:
            if plan.use is not False:
                self._build_one(plan, is_alone)

    def _build_one(self, plan: LineSpec, is_alone: bool) -> None:
        """Build a line.

        It goes on without a companion that is at fault, unless it is the only line.
        """
        paid = plan.paid.attempt(Role.PAID)
        if isinstance(paid, XlreserveError):
            self.fault = self.fault or paid
            return plan.leave_out(f"it cannot be read. {str(paid).rstrip('.')}")
        if self.is_premium_given or (paid.exposure is None and Role.PREMIUM not in plan.blocks):
            found = premiums_for(plan, self.premiums, is_alone)
            plan.premium = found[0] if len(found) == 1 else None
            if len(found) > 1 and not self.is_premium_given:
                places = join_truncated((each.reference for each in found), 4)
                text = (
                    f"{plan.title} is reviewed without premium, as it could be any of {places}. "
                    "Give one as exposure."
                )
                self.warnings.append(warning("premium-ambiguous", text, plan.title))
        wanted, premium = plan.blocks, plan.premium
        plan.blocks, plan.premium = {Role.PAID: plan.paid}, None
        plan.build()
        for role in COMPANIONS:
            if role not in wanted and not (role is Role.PREMIUM and premium):
                continue
            try:
                if role in wanted:
                    plan.blocks[role] = wanted[role]
                plan.premium = premium if role is Role.PREMIUM else None
                plan.build()
            except XlreserveError as error:
                is_asked = role in LOSSES or (role is Role.PREMIUM and self.is_premium_given)
                plan.premium, block = None, plan.blocks.pop(role, None)
                if is_asked and is_alone:
                    self.fault = self.fault or error
                    plan.blocks = wanted
                    return plan.leave_out(f"it cannot be read. {str(error).rstrip('.')}")
                text = f"{plan.title} is reviewed without its {role}. {error}"
                self.warnings.append(warning("line-input-unusable", text, (plan.title, role.value)))
                if block:
                    self.left_out[block] = f"it does not fit {plan.title}. {str(error).rstrip('.')}"
        triangle = plan.triangle
        if not any(np.nan_to_num(t.cumulative).any() for t in (triangle, triangle.incurred) if t):
            if len(self.plans) > 1:
                plan.leave_out("it has no losses")
        elif min(triangle.shape) < 2 and len(self.plans) > 1:
            plan.leave_out("it has one origin or one age, so no development to learn from")

    def _attach_the_rest(self) -> None:
        """Attach the companions that are named for no line, by their places and their numbers."""
        self._leave_repeats()
        changed = self._attach(lambda block: block.home)
        if len(self.used) == 1:
            changed += self._attach(lambda block: None)
        offered = [x for x in self._pool.having(Role.INCURRED, None) if x.is_readable]
        lacking = [plan for plan in self.used if _lacks(plan, Role.INCURRED)]
        fits = [
            (block, plan)
            for block in offered
            for plan in lacking
            if block.currency == plan.currency
            if name_and_basis(block.label)[1] in (None, plan.basis)
            if likeness.closes_on(block.triangle(), plan.paid.triangle())
        ]
        for block, plan in fits:
            is_only = sum(x is block or y is plan for x, y in fits) == 1
            is_other = line_key(block.label) - line_key(plan.paid.label)
            if block.home == plan.paid.home and line_key(plan.paid.label) <= line_key(block.sheet):
                is_other = frozenset()  # The sheet is the line.
            if is_only and (
                block.role or not is_other or vocab.may_abbreviate_incurred(block.label)
            ):
                plan.blocks[Role.INCURRED], plan.reasons[Role.INCURRED] = block, _BY_NUMBERS
                del self._pool.roles[block]
                changed.append(plan)
                text = (
                    f"{block.title} is taken for the incurred of {plan.paid.title}, as "
                    f"{_BY_NUMBERS}. If it is not, correct the table of lines."
                )
                self.warnings.append(warning("incurred-inferred", text, (plan.title, block.title)))
        self._build(list(dict.fromkeys(changed)))
        self._leave_repeats()
        for block in self._pool.having(*COMPANIONS):
            self._leave_companion(block)
        for block in self._pool.having(None):
            self._leave_unheaded(block)

    def _leave_repeats(self) -> None:
        held = [(x, role) for p in self.plans if p.line for role, x in p.blocks.items()]
        known = [(x.title, x.triangle(role)) for x, role in held if x.is_readable]
        known += [
            (f"paid plus case reserves of {plan.title}", plan.triangle.incurred)
            for plan in self.used
            if Role.CASE in plan.blocks and plan.triangle.incurred
        ]
        for block in self._pool.having(None, *LOSSES):
            if block.is_readable and block not in self.given:
                for title, triangle in known:
                    if how := likeness.copy_of(block.triangle(), triangle):
                        self._pool.leave(block, f"it is {how} of {title}")
                        break

    def _leave_companion(self, block: DataBlock) -> None:
        role = self._pool.roles[block]
        assert role is not None
        owners = [plan for plan in self.plans if plan.paid.key == block.key]
        rivals = [plan for plan in owners if plan.use and role in LOSSES and _lacks(plan, role)]
        if rivals and block.is_readable:
            rivals[0].doubt(f"{block.title} is one of several that could be its {role}")
        if block.is_spare and block.segment is None and role is not Role.CASE:
            self._pool.leave(block, "it is a working")
        elif role is Role.CASE and any(_has_case(plan, block) for plan in self.used):
            self._pool.leave(block, "it is the incurred less the paid")
        elif owners and not rivals:
            is_odd = role is Role.CASE and owners[0].use is True
            why = "it is not the incurred less the paid" if is_odd else "its line has another"
            self._pool.leave(block, why, warns=is_odd and block.is_readable)
        else:
            warns = bool(self.plans) and (role in LOSSES or not block.titles)
            self._pool.leave(
                block, f"it is headed as {role}, and no paid triangle goes with it", warns
            )

    def _leave_unheaded(self, block: DataBlock) -> None:
        """Leave out a block with no role, or doubt it as a possible line.

        It is no line if it is plainly counts, or a further column of a line's rows.
        """
        if not block.is_readable:
            return self._pool.leave(
                block, f"it cannot be read. {str(block.attempt()).rstrip('.')}", True
            )
        neighbours = [plan.triangle for plan in self.used if plan.paid.home == block.home]
        if any(likeness.could_count(block.triangle(), paid) for paid in neighbours):
            return self._pool.leave(
                block, "it holds small whole numbers, as counts of claims are", True
            )
        why = "it is not headed as paid, incurred or case reserves"
        if not self.used or (block.segment is not None and neighbours):
            return self._pool.leave(block, why, warns=bool(self.used))
        name, basis = name_and_basis(block.label)
        plan = LineSpec(name or UNNAMED, {Role.PAID: block}, basis, use=None, reading=self.reading)
        plan.why = f"{why}. It may be a line, or a line's incurred (see --incurred)"
        self.plans.append(plan)


def _has_case(plan: LineSpec, block: DataBlock) -> bool:
    """Whether these are the case reserves that the line's two triangles imply."""
    paid, incurred = plan.triangle, plan.triangle.incurred
    if not (incurred and block.is_readable and block.triangle().shape == paid.shape):
        return False
    case = incurred.cumulative - paid.cumulative
    slack = 3 * likeness.rounding(paid.cumulative) + 1e-3 * np.abs(incurred.cumulative)
    return not (np.abs(case - block.triangle().cumulative) > slack).any()


def _lacks(plan: LineSpec, role: Role) -> bool:
    return not any(each in plan.blocks for each in (LOSSES if role in LOSSES else (role,)))


def _distinct(blocks: Sequence[DataBlock], role: Role) -> list[DataBlock]:
    """The blocks without copies of an earlier one, or what cannot be read if anything can."""
    if len(blocks) < 2:
        return list(blocks)
    kept: list[DataBlock] = []
    for block in blocks:
        if not isinstance(triangle := block.attempt(role), XlreserveError) and not any(
            likeness.copy_of(triangle, other.triangle(role)) for other in kept
        ):
            kept.append(block)
    return kept or list(blocks[:1])
