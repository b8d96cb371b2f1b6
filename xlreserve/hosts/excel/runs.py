"""From what VBA gathered in a workbook to the Request of a run."""

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

from xlreserve.errors import InputError
from xlreserve.hosts.excel import jobs
from xlreserve.hosts.excel.delivery import WorkingFile
from xlreserve.hosts.excel.earlier import PackedSheets, read_snapshots
from xlreserve.hosts.excel.variants import unpack, unpack_rows
from xlreserve.runs import find_run
from xlreserve.runs.from_files import references_in
from xlreserve.runs.request import Request, Run
from xlreserve.sheet.cells import Cells, Rows, is_omitted, label, single
from xlreserve.sheet.options import parse_options

Packed: TypeAlias = Sequence[Any]
NamedRanges: TypeAlias = Sequence[Sequence[Any]] | None
"""Ranges from VBA, each a name followed by the four parts of a packed range."""

_GROUPED_DIGITS = re.compile(r"[1-9]\d{0,2}([,.'\s]\d{3})+")


def describe(name: str) -> list[list[str | bool]]:
    """A run as VBA needs it: a row of its label and what it takes, then one for each input."""
    run = find_run(name)
    inputs: list[list[str | bool]] = [[x.name, x.prompt, x.optional, ""] for x in run.inputs]
    return [[run.label, run.takes_model, run.takes_trials, run.keeps_selections], *inputs]


def references(name: str, inputs: NamedRanges) -> list[str] | None:
    """The texts in the inputs that name further ranges, which VBA must then find."""
    given = _ranges(inputs)
    texts = [
        text
        for wanted in find_run(name).inputs
        if wanted.reference_columns and wanted.name in given
        for text in references_in(wanted, given[wanted.name])
    ]
    return list(dict.fromkeys(texts)) or None


def start(
    name: str,
    source: str,
    model: Packed,
    trials: Packed,
    options: Packed,
    inputs: NamedRanges,
    referenced: NamedRanges,
    earlier: PackedSheets = None,
    remembers: bool = False,
) -> str:
    run = find_run(name)
    request = Request(
        _ranges(inputs),
        _model(run, unpack("model", model)),
        _options(unpack("options", options), unpack("trials", trials)),
        source,
        _ranges(referenced),
        earlier=read_snapshots(earlier),
        replaces_earlier=True,
        remembers=remembers and bool(inputs),
    )
    working = WorkingFile(request.earlier)
    return jobs.start(lambda: run.build(request), working if run.keeps_selections else None)


def _ranges(given: NamedRanges) -> dict[str, Rows]:
    return {name: unpack_rows(name, packed) for name, *packed in given or ()}


def _model(run: Run, given: Cells) -> str | None:
    if is_omitted(given):
        return None
    if not run.takes_model:
        raise InputError(f"{run.label} takes no model. Leave it blank.")
    return label(single("model", given))


def _options(given: Cells, trials: Cells) -> dict[str, object]:
    options = parse_options(given)
    if not is_omitted(trials):
        if "trials" in options:
            raise InputError("The number of trials is set in both Trials and Options. Keep one.")
        count = label(single("trials", trials))
        # People type 100,000 or 100.000, by their locale. A count has no decimals to confuse.
        options["trials"] = re.sub(r"\D", "", count) if _GROUPED_DIGITS.fullmatch(count) else count
    return options
