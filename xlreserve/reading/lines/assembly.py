"""Assemble lines from classified blocks, pairing each paid triangle with its companions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from xlreserve.errors import XlreserveError, join_truncated
from xlreserve.notes import warning
from xlreserve.reading import ReadOptions
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.lines import similarity
from xlreserve.reading.lines.ambiguity import flag_ambiguous_lines
from xlreserve.reading.lines.blocks import DataBlock, implied_paid
from xlreserve.reading.lines.classification import BlockClassifier
from xlreserve.reading.lines.names import UNNAMED, line_key, name_and_basis
from xlreserve.reading.lines.overlaps import resolve_overlaps
from xlreserve.reading.lines.premium import premiums_for
from xlreserve.reading.lines.sources import PremiumSource
from xlreserve.reading.lines.spec import LineSpec
from xlreserve.reading.pairs import beside_balances
from xlreserve.reading.roles import COMPANIONS, LOSSES, Role
from xlreserve.support.grouping import grouped

_BY_NUMBERS = "it stays above paid and ends near it"


@dataclass
class LineAssembler:
    """Builds `specs` from the blocks. A line that is left out has one too, with the reason."""

    blocks: Sequence[DataBlock]
    reading: ReadOptions
    premiums: Sequence[PremiumSource] = ()
    given: Sequence[DataBlock] = ()
    """The blocks that the user gave as incurred."""
    is_premium_given: bool = False
    specs: list[LineSpec] = field(default_factory=list)
    left_out: dict[DataBlock, str] = field(init=False)
    """The blocks that are not part of any line, with the reasons."""
    warnings: list[str] = field(init=False)
    fault: XlreserveError | None = None
    """The error of the first line that could not be read."""

    def __post_init__(self) -> None:
        self._pool = BlockClassifier(self.blocks, self.given, bool(self.reading.amount_column))
        self.left_out, self.warnings = self._pool.left_out, self._pool.warnings
        self._implied = self._imply_paid()
        self._start_lines()
        self._attach(lambda block: block.key)
        self._build()
        remarks = resolve_overlaps(self.specs)
        self._attach_the_rest()
        if self._is_unheaded and len(self.used) > 1:
            text = "No triangle is headed as paid, so each is taken for a line's paid losses."
            remarks.append(warning("lines-assumed-paid", text, [x.title for x in self.used]))
        if money := self._pool.unexplained:
            names = join_truncated((block.title for block in money), 6)
            text = (
                f"These amounts are left out of every line and total: {names}. If any holds losses "
                "to be reviewed, give it a row in the table of lines that Inspect writes."
            )
            remarks.append(warning("amounts-omitted", text, [block.title for block in money]))
        flag_ambiguous_lines(self.specs, self._is_unheaded)
        self.warnings = list(dict.fromkeys([*self.warnings, *remarks]))

    @property
    def used(self) -> list[LineSpec]:
        return [spec for spec in self.specs if spec.use]

    def _imply_paid(self) -> dict[DataBlock, dict[Role, DataBlock]]:
        """Work out paid losses for each line that has only incurred losses and case reserves."""
        pool = self._pool
        could_be_paid, implied = pool.having(Role.PAID, None), {}
        for same in grouped(pool.having(*LOSSES), lambda block: block.key).values():
            pair = {role: x for x in same for role in LOSSES if pool.roles[x] is role}
            ours = line_key(same[0].label)
            has_paid = any(
                line_key(x.label) <= ours
                or ours <= line_key(x.label)
                or x.location == same[0].location
                for x in could_be_paid
            )
            if len(pair) == len(same) == 2 and not has_paid:
                paid = implied_paid(pair[Role.INCURRED], pair[Role.CASE])
                implied[paid], pool.roles[paid] = pair, Role.PAID
                for block in same:
                    del pool.roles[block]
        return implied

    def _start_lines(self) -> None:
        """Start a line for each paid block or, if none is headed as paid, each that could be."""
        paid, unheaded = self._pool.having(Role.PAID), self._pool.having(None)
        self._is_unheaded = not paid
        if not paid and (companions := [x for x in self._pool.having(*LOSSES) if x.is_readable]):
            paid = [x for x in unheaded if any(self._could_go_with(c, x) for c in companions)]
        elif not paid:
            paid = unheaded
        by_location = grouped(paid, lambda block: block.location)
        for block in paid:
            del self._pool.roles[block]
            name, basis = name_and_basis(block.label)
            bases = [name_and_basis(x.label)[1] for x in by_location[block.location]]
            if block.suffix and bases.count(basis) == 1:  # such as the C of CumPaidLoss_C
                name = name_and_basis(block.label.removesuffix(block.suffix).strip())[0]
            spec = LineSpec(name or UNNAMED, {Role.PAID: block}, basis, reading=self.reading)
            spec.currency, spec.rate = block.currency, block.rate
            spec.blocks |= self._implied.get(block, {})
            if block.role not in (Role.PAID, None) or (block.is_derived and len(paid) == 1):
                text = f"{block.title} is not headed as losses. Check that it is."
                self.warnings.append(warning("block-not-headed-as-losses", text, block.title))
            self.specs.append(spec)
            if len(paid) > 1 and vocab.says_ceded(block.label):
                spec.leave_out("ceded is worked out as gross less net")

    def _could_go_with(self, companion: DataBlock, paid: DataBlock) -> bool:
        if companion in self.given or not paid.is_readable:
            return companion in self.given
        if companion.role is Role.CASE:
            return companion.key == paid.key or len(self._pool.having(None)) == 1
        return similarity.converges_to(companion.triangle(), paid.triangle())

    def _attach(self, key: Callable[[DataBlock], object]) -> list[LineSpec]:
        """Attach each companion that alone shares a line's key, and return the changed lines."""
        changed = []
        specs = [spec for spec in self.specs if spec.use or not spec.line]
        for role in COMPANIONS:
            offered = grouped(self._pool.having(role), key)
            for shared, same in grouped(specs, lambda spec: key(spec.paid)).items():
                blocks = offered.get(shared, [])
                if role is Role.PREMIUM:  # A table of premium may pass for a triangle.
                    blocks = [x for x in blocks if x.is_shaped_like(same[0].paid)]
                blocks = _distinct([x for x in blocks if not x.is_auxiliary] or blocks, role)
                lines = _distinct([spec.paid for spec in same], Role.PAID)
                if len(blocks) == len(lines) == 1 and _lacks(same[0], role):
                    if blocks[0].key != same[0].paid.key and not self._fits(blocks[0], same[0]):
                        continue
                    for spec in same:
                        spec.blocks[role] = blocks[0]
                    del self._pool.roles[blocks[0]]
                    changed += same
        return changed

    def _fits(self, block: DataBlock, spec: LineSpec) -> bool:
        """Whether a block can belong to a line although their names differ."""
        ours, theirs = line_key(block.label), line_key(spec.paid.label)
        if name_and_basis(block.label)[1] not in (None, spec.basis) or vocab.says_recoveries(
            block.label
        ):
            return False
        if block in self.given and len(self.given) == 1 == len(self.specs):
            return True
        is_unnamed = ours <= theirs or theirs <= ours or block.location == spec.paid.location
        if self._pool.roles[block] is not Role.INCURRED or not (block.is_readable and spec.line):
            return is_unnamed
        test = similarity.stays_above if is_unnamed else similarity.converges_to
        return test(block.triangle(), spec.paid.triangle())

    def _build(self, specs: Sequence[LineSpec] | None = None) -> None:
        is_alone = len({spec.paid.key for spec in self.specs if spec.use}) == 1
        for spec in self.specs if specs is None else specs:
            if spec.use is not False:
                self._build_one(spec, is_alone)

    def _build_one(self, spec: LineSpec, is_alone: bool) -> None:
        """Build a line. An unusable companion is dropped, but is an error for the only line."""
        paid = spec.paid.try_read(Role.PAID)
        if isinstance(paid, XlreserveError):
            if any(x.is_readable for role, x in spec.blocks.items() if role in LOSSES):
                paid = beside_balances(paid)
            self.fault = self.fault or paid
            return spec.leave_out(f"it cannot be read. {str(paid).rstrip('.')}")
        if self.is_premium_given or (paid.exposure is None and Role.PREMIUM not in spec.blocks):
            is_one_book = len({each.name for each in self.used}) == 1 and spec.basis is not None
            found = premiums_for(spec, self.premiums, is_alone or is_one_book)
            spec.premium = found[0] if len(found) == 1 else None
            if len(found) > 1 and not self.is_premium_given:
                places = join_truncated((each.reference for each in found), 4)
                text = (
                    f"{spec.title} is reviewed without premium, as it could be any of {places}. "
                    "Give one as exposure."
                )
                self.warnings.append(warning("premium-ambiguous", text, spec.title))
        wanted, premium = spec.blocks, spec.premium
        spec.blocks, spec.premium = {Role.PAID: spec.paid}, None
        spec.build()
        for role in COMPANIONS:
            if role not in wanted and not (role is Role.PREMIUM and premium):
                continue
            try:
                if role in wanted:
                    spec.blocks[role] = wanted[role]
                spec.premium = premium if role is Role.PREMIUM else None
                spec.build()
            except XlreserveError as error:
                is_asked = role in LOSSES or (role is Role.PREMIUM and self.is_premium_given)
                spec.premium, block = None, spec.blocks.pop(role, None)
                if is_asked and is_alone:
                    self.fault = self.fault or error
                    spec.blocks = wanted
                    return spec.leave_out(f"it cannot be read. {str(error).rstrip('.')}")
                text = f"{spec.title} is reviewed without its {role}. {error}"
                self.warnings.append(warning("line-input-unusable", text, (spec.title, role.value)))
                if block:
                    self.left_out[block] = f"it does not fit {spec.title}. {str(error).rstrip('.')}"
        triangle = spec.triangle
        if not any(np.nan_to_num(t.cumulative).any() for t in (triangle, triangle.incurred) if t):
            spec.leave_out("it has no losses")
        elif min(triangle.shape) < 2:
            spec.leave_out("it has one origin or one age, so no development to learn from")

    def _attach_the_rest(self) -> None:
        """Attach companions whose names match no line, by their location and their numbers."""
        self._leave_out_copies()
        changed = self._attach(lambda block: block.location)
        if len(self.used) == 1:
            changed += self._attach(lambda block: None)
        offered = [x for x in self._pool.having(Role.INCURRED, None) if x.is_readable]
        lacking = [spec for spec in self.used if _lacks(spec, Role.INCURRED)]
        fits = [
            (block, spec)
            for block in offered
            for spec in lacking
            if block.currency == spec.currency
            if name_and_basis(block.label)[1] in (None, spec.basis)
            if similarity.converges_to(block.triangle(), spec.paid.triangle())
        ]
        for block, spec in fits:
            is_only = sum(x is block or y is spec for x, y in fits) == 1
            is_other = line_key(block.label) - line_key(spec.paid.label)
            if block.location == spec.paid.location and line_key(spec.paid.label) <= line_key(
                block.sheet
            ):
                is_other = frozenset()  # The sheet is the line.
            if is_only and (
                block.role or not is_other or vocab.may_abbreviate_incurred(block.label)
            ):
                spec.blocks[Role.INCURRED], spec.reasons[Role.INCURRED] = block, _BY_NUMBERS
                del self._pool.roles[block]
                changed.append(spec)
                text = (
                    f"{block.title} is taken for the incurred of {spec.paid.title}, as "
                    f"{_BY_NUMBERS}. If it is not, correct the table of lines."
                )
                self.warnings.append(warning("incurred-inferred", text, (spec.title, block.title)))
        self._build(list(dict.fromkeys(changed)))
        self._leave_out_copies()
        for block in self._pool.having(*COMPANIONS):
            self._leave_companion(block)
        for block in self._pool.having(None):
            self._leave_unheaded(block)

    def _leave_out_copies(self) -> None:
        held = [(x, role) for p in self.specs if p.line for role, x in p.blocks.items()]
        known = [(x.title, x.triangle(role)) for x, role in held if x.is_readable]
        known += [
            (f"paid plus case reserves of {spec.title}", spec.triangle.incurred)
            for spec in self.used
            if Role.CASE in spec.blocks and spec.triangle.incurred
        ]
        for block in self._pool.having(None, *LOSSES):
            if block.is_readable and block not in self.given:
                for title, triangle in known:
                    if how := similarity.copy_of(block.triangle(), triangle):
                        self._pool.leave(block, f"it is {how} of {title}", warns=False)
                        break

    def _leave_companion(self, block: DataBlock) -> None:
        role = self._pool.roles[block]
        assert role is not None
        owners = [spec for spec in self.specs if spec.paid.key == block.key]
        rivals = [spec for spec in owners if spec.use and role in LOSSES and _lacks(spec, role)]
        if rivals and block.is_readable:
            rivals[0].mark_undecided(f"{block.title} is one of several that could be its {role}")
        if block.is_auxiliary and block.segment is None and role is not Role.CASE:
            self._pool.leave(block, "it is a working")
        elif role is Role.CASE and any(_has_case(spec, block) for spec in self.used):
            self._pool.leave(block, "it is the incurred less the paid", warns=False)
        elif owners and not rivals:
            is_odd = role is Role.CASE and owners[0].use is True
            why = "it is not the incurred less the paid" if is_odd else "its line has another"
            self._pool.leave(block, why, warns=(is_odd and block.is_readable) or None)
        else:
            warns = bool(self.specs) and (role in LOSSES or not block.titles)
            self._pool.leave(
                block, f"it is headed as {role}, and no paid triangle goes with it", warns
            )

    def _leave_unheaded(self, block: DataBlock) -> None:
        """Leave out a block that has no role, or mark it as undecided if it could be a line."""
        if not block.is_readable:
            return self._pool.leave(
                block, f"it cannot be read. {str(block.try_read()).rstrip('.')}", True
            )
        neighbours = [spec.triangle for spec in self.used if spec.paid.location == block.location]
        if any(similarity.may_be_counts(block.triangle(), paid) for paid in neighbours):
            return self._pool.leave(
                block, "it holds small whole numbers, as counts of claims are", True
            )
        why = "it is not headed as paid, incurred or case reserves"
        if not self.used or (block.segment is not None and neighbours):
            return self._pool.leave(block, why, warns=bool(self.used))
        name, basis = name_and_basis(block.label)
        spec = LineSpec(name or UNNAMED, {Role.PAID: block}, basis, use=None, reading=self.reading)
        spec.why = f"{why}. It may be a line, or a line's incurred (see --incurred)"
        self.specs.append(spec)


def _has_case(spec: LineSpec, block: DataBlock) -> bool:
    """Whether the block equals the line's incurred less its paid."""
    paid, incurred = spec.triangle, spec.triangle.incurred
    if not (incurred and block.is_readable and block.triangle().shape == paid.shape):
        return False
    case = incurred.cumulative - paid.cumulative
    slack = 3 * similarity.rounding_error(paid.cumulative) + 1e-3 * np.abs(incurred.cumulative)
    return not (np.abs(case - block.triangle().cumulative) > slack).any()


def _lacks(spec: LineSpec, role: Role) -> bool:
    return not any(each in spec.blocks for each in (LOSSES if role in LOSSES else (role,)))


def _distinct(blocks: Sequence[DataBlock], role: Role) -> list[DataBlock]:
    """Drop copies and unreadable blocks. If none is readable, keep the first."""
    if len(blocks) < 2:
        return list(blocks)
    kept: list[DataBlock] = []
    for block in blocks:
        if not isinstance(triangle := block.try_read(role), XlreserveError) and not any(
            similarity.copy_of(triangle, other.triangle(role)) for other in kept
        ):
            kept.append(block)
    return kept or list(blocks[:1])
