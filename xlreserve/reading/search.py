"""Name, choose and read the triangles in an input."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial

from xlreserve.errors import InputError, XlreserveError, join_truncated
from xlreserve.notes import Note, has_code, warning, warning_if
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.assemble import finish
from xlreserve.reading.candidates import Candidate, whole_grid
from xlreserve.reading.candidates import candidates_in as candidates_in
from xlreserve.reading.claims.triangles import COUNTS
from xlreserve.reading.draft import ACCUMULATED, MAY_BE_BALANCES, NOT_ACCUMULATED
from xlreserve.reading.grid import Grid
from xlreserve.reading.long.table import ColumnReader, caching, columns_in
from xlreserve.reading.plausibility import are_balances
from xlreserve.reading.ranking import rank_candidates
from xlreserve.reading.roles import measure_of
from xlreserve.reading.settings import SEARCH_KEYS, ReadOptions
from xlreserve.reading.suggestions import with_suggestions
from xlreserve.reading.titles import distinguishing_titles
from xlreserve.reading.wide.unlabelled import unlabelled_parts
from xlreserve.triangle import Triangle


@dataclass
class TriangleSearch:
    """The triangles on some sheets. Each is read only when it is asked for."""

    grids: Sequence[Grid]
    options: ReadOptions
    name: str = ""
    """The name of the file, if the triangles come from one."""
    notes: Sequence[str] = ()
    columns: ColumnReader = field(default_factory=lambda: caching(columns_in))
    _trials: dict[ReadOptions, "TriangleSearch"] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        every = [candidate for grid in self.grids for candidate in self._on_sheet(grid)]
        if not every:
            sheets = join_truncated(grid.sheet for grid in self.grids)
            raise InputError(
                f"No triangle was found on the sheets of {self.name}: {sheets}. Give the sheet "
                "and the range."
            )
        blocks = [(c, c.block) for c in every if c.block and not c.name]
        if len(every) > 1 or self.grids[0].sheet:
            titles = distinguishing_titles([candidate.titles for candidate, _ in blocks])
            for (candidate, block), title in zip(blocks, titles, strict=True):
                candidate.name = f"{title} ({block.area.span()})" if title else block.area.span()
        if len(every) > 1:
            rank_candidates(every, self.options)
        chosen = every if self.options.segment is None else _named(every, self.options.segment)
        best = min(candidate.rank for candidate in chosen)
        self.candidates = [candidate for candidate in chosen if candidate.rank == best]
        self.others = [c for c in chosen if c.rank > best and c.name]
        self._skipped = self.others

    def _on_sheet(self, grid: Grid) -> Iterator[Candidate]:
        found = candidates_in(grid, self.options, self.columns)
        if not found and (len(self.grids) == 1 or unlabelled_parts(grid, strictly=False)):
            found = [whole_grid(grid)]
        for candidate in found:
            if len(self.grids) > 1 and (candidate.name or not candidate.block):
                candidate.name = ", ".join(filter(None, (grid.sheet, candidate.name)))
                if candidate.own_name is not None:
                    candidate.own_name = ", ".join(filter(None, (grid.sheet, candidate.own_name)))
            candidate.sheet = grid.sheet
            yield candidate

    def __len__(self) -> int:
        return len(self.candidates)

    def losses(self) -> "TriangleSearch":
        """Drop the triangles derived from a listing, such as counts, unless there are no others."""
        found = copy(self)
        found.candidates = [
            candidate if candidate.own_name is None else replace(candidate, name=candidate.own_name)
            for candidate in self.candidates
            if not candidate.is_companion
        ] or self.candidates
        return found

    @property
    def basis(self) -> str | None:
        """Whether the losses are headed as gross or as net, if their headings agree."""
        said = {candidate.basis for candidate in self.losses().candidates} - {None}
        return said.pop() if len(said) == 1 else None

    def without_counts(self) -> "TriangleSearch":
        found = copy(self)
        found.candidates = [c for c in self.candidates if COUNTS not in c.titles] or self.candidates
        return found

    def one(self) -> Triangle:
        candidates = self.losses().candidates
        if len(candidates) > 1:
            names = join_truncated((f"'{c.name}'" for c in candidates), 20)
            raise InputError(
                f"There are {len(candidates):,} triangles: {names}. Give the range of one, or its "
                "name with the option segment."
            )
        return self._read_as_headed(candidates[0])

    def each(self, as_incurred: bool = False) -> dict[str, Triangle | XlreserveError]:
        """Every triangle by its name, or the error that reading it raised."""
        found: dict[str, Triangle | XlreserveError] = {}
        for candidate in self.candidates:
            name = candidate.name or self.name.rpartition(".")[0] or self.name
            name = f"{name} ({len(found) + 1})" if name in found else name
            try:
                found[name] = (
                    self.read_incurred(candidate, self.options)
                    if as_incurred
                    else self._read_as_headed(candidate)
                )
            except XlreserveError as error:
                found[name] = error
        return found

    def read(self, candidate: Candidate, options: ReadOptions) -> Triangle:
        """Read any candidate with its own options, for a caller that accounts for the others."""
        alone = copy(self)
        alone.options, alone._skipped = options, []
        return alone._read_or_suggest(candidate)

    def read_incurred(self, candidate: Candidate, options: ReadOptions) -> Triangle:
        """Read incurred losses that go with paid ones. They must not include bulk reserves."""
        return self.read_cumulative(candidate, replace(options, bulk=options.bulk or "check"))

    def read_cumulative(self, candidate: Candidate, options: ReadOptions) -> Triangle:
        """Read incurred losses or claim counts, which need not be increments when payments are."""
        # A listing settles the form of each column for itself.
        if options.incremental == "paid" and not candidate.is_listing:
            options = replace(options, incremental=False)
        tests = vocab.says_change, vocab.says_incremental
        is_said = any(
            test(x) for test in tests for x in candidate.own_titles[:1] if x.lower() != "inc"
        )
        if not options.incremental or candidate.is_listing or is_said:
            return self.read(candidate, options)
        with suppress(XlreserveError):
            given = self.read(candidate, replace(options, incremental=False))
            if are_balances(given.cumulative):
                text = (
                    f"{candidate.name or 'The triangle'} was read as cumulative despite "
                    "incremental=true, since its amounts do not run off with age. Give "
                    "incremental=paid to confirm that, or title it Incremental if they are changes."
                )
                note = warning(NOT_ACCUMULATED, text, candidate.own_titles[:1])
                return replace(given, notes=(*given.notes, note))
        found = self.read(candidate, options)
        if options.case_reserves is False:
            return found
        notes = (Note(MAY_BE_BALANCES, x) if has_code(x, ACCUMULATED) else x for x in found.notes)
        return replace(found, notes=tuple(notes))

    def _read_as_headed(self, candidate: Candidate) -> Triangle:
        """Read a triangle. Beside paid losses, `incremental` need not apply to incurred ones."""
        if self.options.incremental and candidate.measure == "incurred":
            is_beside_paid = any(each.measure == "paid" for each in self.candidates)
            if is_beside_paid or self.options.incremental == "paid":
                return self.read_cumulative(candidate, self.options)
        return self._read_or_suggest(candidate)

    def named(self, name: str) -> "TriangleSearch":
        """The triangles from a long table's column of this name, or with it in a title or sheet."""
        with suppress(InputError):
            found = replace(self, options=replace(self.options, amount_column=name))
            if any(c.titles and not c.block for c in found.candidates):
                return found.losses()
        segment = ", ".join(filter(None, (self.options.segment, name)))
        return replace(self, options=replace(self.options, segment=segment))

    def _read(self, candidate: Candidate, options: ReadOptions) -> Triangle:
        draft = candidate.draft(options)
        source = [f"Read from {candidate.name}."] if candidate.name and self.name else []
        draft.notes[:0] = [*source, *self.notes]
        if self._skipped:
            losses = [c.name for c in self._skipped if c.measure and not c.is_working]
            names = dict.fromkeys([*losses, *(c.name for c in self._skipped)])
            text = f"Passed over as workings or data: {join_truncated(names, 4)}."
            draft.notes.append(warning_if(losses, "blocks-skipped", text, losses))
        return finish(draft, options)

    def _read_or_suggest(self, candidate: Candidate) -> Triangle:
        def trial(options: ReadOptions) -> Triangle:
            if all(getattr(options, key) == getattr(self.options, key) for key in SEARCH_KEYS):
                return self._read(candidate, options)
            if options not in self._trials:
                self._trials[options] = replace(self, options=options)
            found = self._trials[options]
            same = (c for c in found.candidates if candidate.name in (c.name, c.own_name))
            return found._read(next(same, found.candidates[0]), options)

        return with_suggestions(partial(self._read, candidate), self.options, trial)


def _named(candidates: Sequence[Candidate], segment: str) -> list[Candidate]:
    wanted = segment.casefold()
    parts = {part.strip() for part in wanted.split(",")}
    tests: tuple[Callable[[str, Sequence[str]], bool], ...] = (
        lambda name, _: name == wanted,
        lambda name, _: parts <= {part.strip() for part in name.split(" (")[0].split(",")},
        lambda name, _: wanted in name,
        lambda name, titles: all(
            part in " ".join([name, *titles]).casefold() or part == measure_of(*titles, name)
            for part in parts
        ),
    )
    for test in tests:
        if found := [c for c in candidates if test(c.name.casefold(), c.titles)]:
            return found
    names = join_truncated((f"'{c.name}'" for c in candidates if c.name), 20)
    choice = f"Choose from: {names}." if names else "There is only one: leave segment out."
    raise InputError(f"segment: no triangle is named '{segment}'. {choice}")
