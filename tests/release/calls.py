"""The triangles that a release is recorded on, and the call of one stored formula."""

import json
import math
import re
from functools import cache
from pathlib import Path

import scipy

from tests.release import reviews
from xlreserve.functions.examples import evaluate

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/answers.json"))
_LONGEST_LABEL = 4
"""In words. Longer text is a sentence, as is any that ends with a full stop."""


@cache
def stored(release, name):
    return json.loads((HERE / release / name).read_text("utf-8"))


@cache
def expected(release):
    """The released answer of each formula, or its corrected one.

    A search can stop a digit apart in a later scipy. A release's own answer there is stored too,
    and serves for every release that gave the same answer in the earlier scipy.
    """
    released = stored(release, "answers.json")
    answers = dict(released)
    for path in sorted(HERE.glob("*/answers-scipy-*.json"), key=lambda path: _numbers(path.stem)):
        if _numbers(scipy.__version__) >= _numbers(path.stem):
            earlier, later = (stored(path.parent.name, x) for x in ("answers.json", path.name))
            answers |= {f: later[f] for f in later if released.get(f) == earlier[f]}
    corrected = {f: entry["answer"] for f, entry in stored(release, "corrections.json").items()}
    return answers | corrected


def _numbers(version):
    return [int(part) for part in re.findall(r"\d+", version)[:2]]


def answer(release, formula):
    """What a cell shows, from the ranges stored with the release. None stands for a refusal.

    In place of a formula, it takes the name of a table in one of the release's signed reviews.
    """
    if formula.startswith(reviews.PREFIX):
        return reviews.table(release, formula)
    ranges = stored(release, "ranges.json")
    used = {name: ranges[name] for name in re.findall(r"\w+", formula) if name in ranges}
    return _evaluated(formula, json.dumps(used))


@cache
def _evaluated(formula, ranges):
    """Releases that hold the same formula on the same ranges share one calculation."""
    try:
        return evaluate(formula, json.loads(ranges).__getitem__)
    except ValueError:
        return None


def write_lines(path, entries):
    """JSON with one entry on a line, so that a diff shows which call moved."""
    lines = (f"{json.dumps(k)}: {json.dumps(_rounded(v))}" for k, v in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def _rounded(value):
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.10g}") if isinstance(value, float) else value


def agrees(released, now):
    """Whether every released figure and heading is where it was. New columns go on the right.

    Sentences may be reworded, so a list of notes need only be one still. A heading is never a
    sentence, however long it is. A review's table is a mapping, and goes by its labels.
    """
    if isinstance(released, dict):
        return isinstance(now, dict) and all(agrees(x, now.get(k)) for k, x in released.items())
    if not (isinstance(released, list) and isinstance(now, list)):
        return _same(released, now)
    if all(len(row) == 1 and isinstance(row[0], str) for row in released):
        return bool(now)
    if all(isinstance(cell, str) for cell in released[0]) and not _starts_with(now, released[0]):
        return False
    return len(now) >= len(released) and all(
        len(new) >= len(old) and all(map(_same, old, new))
        for old, new in zip(released, now, strict=False)
    )


def _starts_with(table, headings):
    return bool(table) and table[0][: len(headings)] == headings


def _same(released, now):
    if isinstance(released, str):
        is_sentence = len(released.split()) > _LONGEST_LABEL or released.endswith(".")
        return released == now or (isinstance(now, str) and is_sentence)
    if released is None or not isinstance(now, int | float):
        return released == now
    return math.isclose(released, now, rel_tol=1e-6, abs_tol=1e-9)
