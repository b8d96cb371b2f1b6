"""The calls that `scripts.compare_commits` makes on each book, in each commit's own package.

This file runs against older commits, so it uses only their public names and imports no other
script. To add a case, write a function from a `Book` to its figures and list it in `CASES`.
"""

import csv
import io
import json
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import xlreserve
from xlreserve import functions
from xlreserve.cli import main as command_line

FIRST_YEAR, VALUATION_YEAR = 1998, 2007
STANDARD_METHODS = [
    f"{side} {method}"
    for method in ("chain ladder", "B-F", "Cape Cod")
    for side in ("Paid", "Incurred")
]
Rows: TypeAlias = list[list[Any]]
Figures: TypeAlias = dict[str, float | None]


@dataclass(frozen=True)
class Book:
    """One insurer's line: its squares of cumulative losses by accident year, and its premium."""

    name: str
    paid: list[list[float]]
    incurred: list[list[float]]
    premium: list[float]

    def triangles(self, year: int = VALUATION_YEAR) -> tuple[Rows, Rows]:
        """The ranges as they stood at the end of that year: paid with premium, and incurred."""
        count = year - FIRST_YEAR + 1

        def cut(square: list[list[float]]) -> Rows:
            ages = range(min(count, len(square[0])))
            return [["Origin", *(12.0 * (j + 1) for j in ages)]] + [
                [str(FIRST_YEAR + i), *(row[j] if i + j < count else None for j in ages)]
                for i, row in enumerate(square[:count])
            ]

        premium = ["Premium", *self.premium]
        return [[*row, premium[i]] for i, row in enumerate(cut(self.paid))], cut(self.incurred)


def of_model(
    book: Book, model: str | None = None, options: str | None = None, with_incurred: bool = True
) -> Figures:
    """The total reserve, its standard error and its 99.5th percentile."""
    paid, incurred = book.triangles()
    rest = (model, None, options, *([incurred] if with_incurred else []))
    total = _total(_function("RESERVE")(paid, *rest))
    return {
        "Reserve": total["Reserve"],
        "Standard error": total["Std error"],
        "99.5th percentile": _function("RESPCTL")(paid, 0.995, *rest),
    }


def of_standard_methods(book: Book) -> Figures:
    """Each standard method's total reserve."""
    paid, incurred = book.triangles()
    total = _total(_function("RESMETHODS")(paid, None, None, None, incurred))
    return {
        name: None if total.get(name) is None else total[name] - total["Latest"]
        for name in STANDARD_METHODS
    }


def of_discounted_ibnr(book: Book) -> Figures:
    """The default model's IBNR at a discount rate of 3%."""
    paid, incurred = book.triangles()
    table = _function("RESERVE")(paid, None, None, "discount=3%", incurred)
    return {"IBNR": _total(table)["IBNR"]}


def of_movement(book: Book, options: str) -> Figures:
    """Mack's prior ultimate in RESMOVEMENT."""
    table = _function("RESMOVEMENT")(book.triangles()[0], "mack", None, f"{options}; trials=1000")
    return {"Prior ultimate": _total(table)["Prior ultimate"]}


def of_incurred_tail(book: Book) -> Figures:
    """The reserve in the column Combined of RESMETHODS, with an incurred tail of 1.02."""
    paid, incurred = book.triangles()
    total = _total(_function("RESMETHODS")(paid, None, None, "incurred_tail=1.02", incurred))
    return {"Reserve": total["Combined"] and total["Combined"] - total["Latest"]}


def of_carried_tail(book: Book) -> Figures:
    """A paid review's best estimate, a year after a close that was given a tail of 1.05."""
    with tempfile.TemporaryDirectory() as folder:
        signed, review = Path(folder) / "signed.xlsx", _function("review", xlreserve)
        review(book.triangles(VALUATION_YEAR - 1)[0], tail=1.05, trials=1000).save(signed)
        board = review(book.triangles()[0], signed).board
    return {"Best estimate": float(board["Best estimate"].iloc[-1])}


def of_review(book: Book) -> Figures:
    """The review's best estimate with its starting selections, from the command line."""
    with tempfile.TemporaryDirectory() as folder:
        paid, incurred = (Path(folder) / f"{name}.csv" for name in ("paid", "incurred"))
        for path, rows in zip((paid, incurred), book.triangles(), strict=True):
            with path.open("w", newline="") as file:
                csv.writer(file).writerows(rows)
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as said:
            if command_line(["review", str(paid), "--incurred", str(incurred), "--json"]):
                raise ValueError(said.getvalue())
    return {"Best estimate": json.loads(printed.getvalue())["lines"][0]["best_estimate"]}


USUAL_CASES: dict[str, Callable[[Book], Figures]] = {
    "default on paid": partial(of_model, with_incurred=False),
    "default with incurred": of_model,
    "mack on paid": partial(of_model, model="mack", with_incurred=False),
    "mack with incurred": partial(of_model, model="mack"),
    "standard methods": of_standard_methods,
}
"""The cases that run unless others are named."""
CASES: dict[str, Callable[[Book], Figures]] = USUAL_CASES | {
    "discounted IBNR": of_discounted_ibnr,
    "movement": partial(of_movement, options="inflation=3%; inflation_ahead=5%"),
    "movement with a tail": partial(of_movement, options="tail=1.05"),
    "incurred tail": of_incurred_tail,
    "carried tail": of_carried_tail,
    "review": of_review,
}


def _function(name: str, module: object = functions) -> Callable[..., Any]:
    return getattr(module, name)


def _total(table: Rows) -> dict[str, Any]:
    """A table's last row by its headings, with None for a cell that holds no number."""
    return {
        heading: None if isinstance(cell, str) else cell
        for heading, cell in zip(table[0], table[-1], strict=True)
    }


def answers(case: str | dict[str, Any], books: list[Book]) -> list[Figures]:
    """Each book's figures, for a case's name or `of_model`'s arguments. A refusal has none."""
    found = []
    for book in books:
        try:
            found.append(CASES[case](book) if isinstance(case, str) else of_model(book, **case))
        except ValueError:
            found.append({})
    return found


def main() -> None:
    """Read the request from standard input, and write each case's answers to its file."""
    request = json.load(sys.stdin)
    if not Path(xlreserve.__file__).is_relative_to(request["folder"]):
        raise SystemExit(f"Python imported {xlreserve.__file__}, not {request['folder']}.")
    warnings.simplefilter("ignore")
    books = [Book(**book) for book in request["books"]]
    for path, case in request["cases"].items():
        Path(path).write_text(json.dumps(answers(case, books)), "utf-8")


if __name__ == "__main__":
    main()
