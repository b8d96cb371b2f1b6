"""The reference pages, made from the declarations: `python -m xlreserve.hosts.reference docs`."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import Field
from itertools import compress
from pathlib import Path
from typing import Any

from xlreserve.errors import capitalised
from xlreserve.fitting.pipeline import COMMON_OPTIONS
from xlreserve.functions import declarations
from xlreserve.functions.declaration import Declaration
from xlreserve.models.catalogue import ALIASES, CATALOGUE
from xlreserve.runs import find_run, run_names
from xlreserve.selection.methods import METHODS
from xlreserve.sheet.cells import label
from xlreserve.sheet.options import declared, words_of

_FIRST_TOPICS = ("Reserves", "Small samples")
_GENERATED = "<!-- Made by `python -m xlreserve.hosts.reference docs` from the source. -->"

_FUNCTIONS_INTRO = """\
# Worksheet functions

Arguments in brackets may be left out. A range of probabilities or amounts gives a range of the
same shape, and a table spills, with a header row. Bad input gives `#VALUE!`, `#NUM!` or `#N/A`;
`XLRWHY` shows the reason. The same arguments always give the same answer.

In the examples, a name such as `taylor_ashe` stands for a range that holds that file of
`workbook/data`. From Python, `from xlreserve.functions import ZEFF` gives the same function. The
keys of `options` are in [Options](options.md).
"""

_OPTIONS_INTRO = """\
# Options

Give options as text, `"window=5; trials=100000"`, as a range with keys in its first column and
values to their right, or in Python as keywords. Case does not matter, nor does a hyphen or a space
within a value's word: `basis=Loss ratio` will do. A key beside a blank cell keeps its default.

An unknown key is an error. So is a key that only another model takes, and one that needs another
beside it, such as `recentre` without `booked`. But a function accepts a valid key that has no
bearing on its own answer, so that many cells can share one range of options. For instance,
`RESERVE` always shows every origin's reserve, whatever `origin`, `basis` and `period` say.

A list has a comma and a space between its items, or a cell for each.

Write numbers without thousands separators. A decimal comma will do, so `="tail="&B1` works in a
German Excel. Text that could be read two ways is refused, on every machine alike; a number in a
cell of its own never is.

| Refused | Could be | Write |
| --- | --- | --- |
| `limit=250.000`, `limit=250,000` | 250 or 250000 | `limit=250000` |
| `booked=12.345` | 12.345 or 12345 | `booked=12.3450` or `booked=12345` |
| `discount=0,8%` | One rate or two | `discount=0.8%` or `discount=0, 8%` |
"""

_HEADINGS = {
    "incremental": "Reading a triangle",
    "trials": "Simulation",
    "origin": "What a figure is of",
    "on": "Paid or incurred",
    "tail": "Tail",
    "inflation": "Inflation",
    "booked": "Booked reserves",
    "discount": "Discounting",
    "horizon": "Horizon",
    "frequency": "Claim counts, sizes and terms",
    "form": "Sherman's curves",
    "percentiles": "Levels to show",
    "method": "Methods for total losses",
    "adjust": "Berquist-Sherman",
    "size_risk": "Hayne's parameter risk",
    "part": "A part of Hayne's reserve",
    "next_exposure": "Kim's next origin",
    "score": "Ranking",
    "copula": "Joining lines",
    "capital_level": "Cost of capital",
    "confidence": "Confidence level",
    "paid_tail": "Methods side by side, and weights",
    "periods_back": "Movement",
    "accident_year": "Sherman's hindsight",
    "uniforms": "Wacek's tables",
    "models": "Models to compare",
    "paths": "Sample paths",
    "write_trials": "A sheet of trials",
    "ulae": "Headings and claims handling in the review",
}
"""The heading of each group, by one of its keys.

A group that has none here is headed by its keys.
"""


def pages() -> dict[str, str]:
    return {
        "functions.md": "\n".join([_GENERATED, _FUNCTIONS_INTRO, *_function_lines()]),
        "options.md": "\n".join([_GENERATED, _OPTIONS_INTRO, *_option_lines()]),
    }


def by_topic() -> dict[str, list[Declaration]]:
    topics: dict[str, list[Declaration]] = {topic: [] for topic in _FIRST_TOPICS}
    for declaration in sorted(declarations().values(), key=lambda d: d.topic):
        topics.setdefault(declaration.topic, []).append(declaration)
    return topics


def signature(declaration: Declaration) -> str:
    names = (f"[{a.name}]" if a.optional else a.name for a in declaration.arguments)
    return f"{declaration.name}({', '.join(names)})"


def option_groups() -> dict[str, list[type]]:
    """The groups of options, under the name of whatever takes them."""
    groups = {"Every model": list(COMMON_OPTIONS)}
    groups |= {f"Model `{model.name}`": [model.fit_class.Settings] for model in CATALOGUE}
    users: dict[type, list[str]] = defaultdict(list)
    for name, declaration in declarations().items():
        for group in declaration.options:
            users[group].append(name)
    for name in run_names():
        for group in find_run(name).options:
            users[group].append(f"the {name} run")
    for group, names in users.items():
        if group not in COMMON_OPTIONS:
            title = ", ".join(names)
            groups.setdefault(capitalised(title), []).append(group)
    return groups


def _function_lines() -> Iterator[str]:
    topics = by_topic()
    links = {t: ", ".join(f"[{d.name}](#{d.name.lower()})" for d in ds) for t, ds in topics.items()}
    yield from _table(("Topic", "Functions"), links.items())
    for topic, members in topics.items():
        yield f"## {topic}\n"
        for declaration in members:
            yield f"### {declaration.name}\n\n`{signature(declaration)}`\n\n{declaration.summary}\n"
            if declaration.details:
                yield f"{declaration.details}\n"
            if declaration.arguments:
                rows = ((f"`{a.name}`", a.meaning) for a in declaration.arguments)
                yield from _table(("Argument", "Meaning"), rows)
            example = declaration.example
            place = ", in row {} under {}".format(*example.at) if example.at else ""
            yield f"`{example.formula}` gives `{example.gives}`{place}.\n"


def option_sections() -> Iterator[tuple[str, list[Field[Any]], list[str]]]:
    """Each title, the options that are first met under it, and the keys of those met before."""
    met: set[Field[Any]] = set()
    for title, groups in option_groups().items():
        fields = [field for group in groups for field in declared(group).values()]
        yield title, [f for f in fields if f not in met], [f.name for f in fields if f in met]
        met.update(fields)


def option_meaning(field: Field[Any]) -> str:
    words = ", ".join(f"`{word}`" for word in words_of(field))
    return field.metadata["meaning"] + (f" Words: {words}." if words else "")


def _option_lines() -> Iterator[str]:
    yield (
        "The options of [every model](#every-model) come first, then those of [single "
        "models](#single-models), then those of [functions and runs](#functions-and-runs).\n"
    )
    yield "## Every model\n"
    for group in COMMON_OPTIONS:
        keys = declared(group)
        yield f"### {_heading(list(keys))}\n"
        yield from _option_table(keys.values())

    owners = {f"Model `{model.name}`" for model in CATALOGUE}
    yield "## Single models\n"
    rows = (
        (
            f"`{model.name}`",
            _quoted(declared(model.fit_class.Settings)) or "None",
            _quoted(ALIASES.get(model.name, ())),
        )
        for model in CATALOGUE
    )
    yield from _table(("Model", "Its own options", "Other names for it"), rows)
    yield (
        "The names of the [standard methods](methods/standard-methods.md) work as `model` too, "
        f"alone or after Paid or Incurred: {', '.join(method.name for method in METHODS)}.\n"
    )
    yield "An option that several models share is described under the first of them.\n"
    sections = list(option_sections())[1:]
    for title, fields, _ in sections:
        if title in owners and fields:
            yield f"### {title}\n"
            yield from _option_table(fields)

    yield "## Functions and runs\n"
    others = [section for section in sections if section[0] not in owners]
    for title, fields, _ in others:
        if fields:
            yield f"### {_heading([field.name for field in fields])}\n"
            yield f"For {title.replace('The ', 'the ', 1)}.\n"
            yield from _option_table(fields)
    yield "### Options from above\n"
    shared = ((title, _quoted(earlier)) for title, _, earlier in others if earlier)
    yield from _table(("Function or run", "Also takes"), shared)


def _heading(keys: list[str]) -> str:
    """The heading of the last of the keys that has one, or else the keys themselves."""
    return next((_HEADINGS[key] for key in reversed(keys) if key in _HEADINGS), _quoted(keys))


def _option_table(fields: Iterable[Field[Any]]) -> Iterator[str]:
    """The lines of a table of options, without any column that would be empty."""
    headings = ("Key", "Meaning", "Words", "Default")
    rows = [
        (f"`{f.name}`", f.metadata["meaning"], _quoted(words_of(f)), _default(f.default))
        for f in fields
    ]
    filled = [any(column) for column in zip(*rows, strict=True)]
    return _table(tuple(compress(headings, filled)), (tuple(compress(r, filled)) for r in rows))


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _default(value: object) -> str:
    items = value if isinstance(value, tuple) else (value,)
    shown = ", ".join(label(item).lower() for item in items)
    return f"`{shown}`" if shown else ""


def _table(headings: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> Iterator[str]:
    for row in (headings, ("---",) * len(headings), *rows):
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"
    yield ""


if __name__ == "__main__":
    for file_name, page in pages().items():
        (Path(sys.argv[1]) / file_name).write_text(page, encoding="utf-8", newline="\n")
