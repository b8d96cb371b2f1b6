"""How far figures move between two commits: `python -m scripts.compare_commits OLD [NEW]`.

Both commits answer the same calls on the 191 Schedule P books of 1998 to 2007 that
`scripts.later_decade` scores. NEW is the working tree unless it is given. A move is a share of
the old figure, and is counted on the books that both commits answer. Answers are kept in
build/compare_commits. The cases are in scripts/comparison_cases.py.
"""

import argparse
import hashlib
import io
import json
import math
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy

from scripts import comparison_cases
from scripts.comparison_cases import CASES, USUAL_CASES, Book, Figures
from scripts.schedule_p import read_squares

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / "build" / "compare_commits"
THRESHOLDS = (0.001, 0.02, 0.05)
Cases: TypeAlias = Mapping[str, str | dict[str, Any]]
"""By each case's title: its name in `CASES`, or the arguments of `of_model`."""


def later_books() -> list[Book]:
    return [
        Book(f"{x.line} {x.insurer}", x.full.tolist(), x.reported.tolist(), x.premiums.tolist())
        for x in read_squares(None, "both")
        if x.is_meyers and x.reported is not None
    ]


@contextmanager
def checked_out(commit: str | None) -> Iterator[Path]:
    """A folder that holds the commit's package. None stands for the working tree."""
    if commit is None:
        yield ROOT
        return
    command = ["git", "archive", "--format=zip", commit, "xlreserve"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise SystemExit(f"git could not read the commit {commit}: {archive.stderr.decode()}")
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        yield Path(folder).resolve()


def answers_of(
    folder: Path, cases: Cases, books: Sequence[Book], cache: Path = CACHE
) -> dict[str, list[Figures]]:
    """Each case's figures by book, from the package in `folder`, which runs in its own process."""
    data, worker = [asdict(book) for book in books], Path(comparison_cases.__file__)
    inputs = hashlib.sha256(json.dumps([data, np.__version__, scipy.__version__]).encode())
    for path in [worker, *sorted((folder / "xlreserve").rglob("*"))]:
        if path.is_file() and path.suffix != ".pyc":
            inputs.update(path.read_bytes())
    paths = {
        title: cache / f"{hashlib.sha256(inputs.digest() + repr(case).encode()).hexdigest()}.json"
        for title, case in cases.items()
    }
    if missing := {str(path): cases[title] for title, path in paths.items() if not path.exists()}:
        cache.mkdir(parents=True, exist_ok=True)
        subprocess.run(
            [sys.executable, "-P", worker],
            input=json.dumps({"folder": str(folder), "books": data, "cases": missing}).encode(),
            env={**os.environ, "PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"},
            check=True,
        )
    return {title: json.loads(path.read_text("utf-8")) for title, path in paths.items()}


@dataclass(frozen=True)
class Moves:
    """How one figure moved over the books."""

    sizes: dict[str, float]
    """By the name of each book that has the figure in both commits: its change, as a share."""
    newly_refused: int
    newly_answered: int

    @classmethod
    def of(
        cls, figure: str, names: Sequence[str], old: Sequence[Figures], new: Sequence[Figures]
    ) -> "Moves":
        sizes, refused, answered = {}, 0, 0
        for name, *both in zip(names, old, new, strict=True):
            was, now = (math.nan if (x := each.get(figure)) is None else x for each in both)
            if math.isfinite(was) and math.isfinite(now):
                sizes[name] = (now - was) / abs(was) if was else now and now * math.inf
            else:
                refused += math.isfinite(was)
                answered += math.isfinite(now)
        return cls(sizes, refused, answered)

    def cells(self) -> list[str]:
        sizes = np.abs(list(self.sizes.values()))
        median = largest = ""
        if self.sizes:
            name = list(self.sizes)[sizes.argmax()]
            median = f"{np.median(sizes):.1%}"
            largest = f"{self.sizes[name]:+.1%} ({name})" if sizes.max() >= 0.0005 else "0.0%"
        counts = (len(sizes), *((sizes > threshold).sum() for threshold in THRESHOLDS))
        refusals = self.newly_refused, self.newly_answered
        return [*map(str, counts), median, largest, *map(str, refusals)]


def report(
    names: Sequence[str], old: Mapping[str, list[Figures]], new: Mapping[str, list[Figures]]
) -> str:
    """A table in Markdown, with a row for each figure of each case."""
    over = [f"Over {100 * threshold:g}%" for threshold in THRESHOLDS]
    headings = ["Case", "Figure", "Books", *over, "Median", "Largest"]
    headings += ["Newly refused", "Newly answered"]
    rows = [headings, ["---"] * len(headings)]
    for title in old:
        figures = dict.fromkeys(name for book in (*old[title], *new[title]) for name in book)
        for figure in figures or ["Both commits refuse every book"]:
            rows.append([title, figure, *Moves.of(figure, names, old[title], new[title]).cells()])
    return "".join("| " + " | ".join(row) + " |\n" for row in rows)


def chosen_cases(asked: argparse.Namespace) -> Cases:
    cases: dict[str, str | dict[str, Any]] = {name: name for name in asked.case}
    for model in asked.model or ([None] if asked.options else []):
        title = f"{model or 'default'} {'on paid' if asked.paid else 'with incurred'}"
        arguments = {"model": model, "options": asked.options, "with_incurred": not asked.paid}
        cases[f"{title}, {asked.options}" if asked.options else title] = arguments
    return cases or {name: name for name in USUAL_CASES}


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"With no --case, --model or --options, these run: {', '.join(USUAL_CASES)}.",
    )
    parser.add_argument("old", help="a commit")
    parser.add_argument("new", nargs="?", help="a commit; by default the working tree")
    parser.add_argument("--case", action="append", default=[], choices=CASES, help="repeatable")
    parser.add_argument("--model", action="append", default=[], help="any model; repeatable")
    parser.add_argument("--options", help="options for --model, as a cell gives them")
    parser.add_argument("--paid", action="store_true", help="give --model no incurred triangle")
    parser.add_argument("--every", type=int, default=1, help="use every Nth book, for a slow case")
    asked = parser.parse_args(arguments)
    cases, books = chosen_cases(asked), later_books()[:: asked.every]
    with (
        checked_out(asked.old) as before,
        checked_out(asked.new) as after,
        ThreadPoolExecutor() as pool,
    ):
        old, new = pool.map(lambda folder: answers_of(folder, cases, books), (before, after))
    print(f"From {asked.old} to {asked.new or 'the working tree'}, on {len(books)} books:\n")
    print(report([book.name for book in books], old, new))


if __name__ == "__main__":
    main()
