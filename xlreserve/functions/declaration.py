"""A worksheet function's one declaration.

From it come the VBA wrapper, the Function Wizard's help, the reference page and a test.
"""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import ParamSpec, TypeAlias, get_args

from xlreserve.errors import DomainError
from xlreserve.sheet.tables import Table

P = ParamSpec("P")
Answer: TypeAlias = float | str | list[list[float]] | list[list[float | str]]
"""What a cell receives: a value, or rows that spill."""
_OWN_PREFIX = "XLR"


@dataclass(frozen=True)
class Example:
    formula: str
    """The formula as typed in a cell.

    A name such as `taylor_ashe` stands for that file in workbook/data.
    """
    gives: str
    """The answer as the cell shows it, such as `6.4215`. It is tested to those digits."""
    at: tuple[str, str] | None = None
    """The answer's place in a table: the first cell of its row, and its column's heading."""


@dataclass(frozen=True)
class Argument:
    name: str
    meaning: str
    optional: bool


@dataclass(frozen=True)
class Declaration:
    function: Callable[..., Answer]
    topic: str
    """The heading that it stands under in the reference."""
    example: Example
    options: Sequence[type]
    """The groups of options that it takes beyond those of the models."""

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def alias(self) -> str | None:
        """A second name, for a workbook in which a defined name such as Reserve hides the first.

        Any function's name is a valid defined name, so each has one, unless it bears our prefix.
        """
        return None if self.name.startswith(_OWN_PREFIX) else f"{_OWN_PREFIX}_{self.name}"

    @property
    def summary(self) -> str:
        """The docstring's first paragraph: the description in the Function Wizard."""
        return " ".join(self._doc.partition("\n\n")[0].split())

    @property
    def details(self) -> str:
        return self._doc.partition("\n\n")[2]

    @property
    def arguments(self) -> list[Argument]:
        """The arguments, each of which is annotated as `Annotated[Cells, "its meaning"]`."""
        return [
            Argument(name, get_args(given.annotation)[1], given.default is not given.empty)
            for name, given in inspect.signature(self.function, eval_str=True).parameters.items()
        ]

    @property
    def _doc(self) -> str:
        return inspect.getdoc(self.function) or ""


DECLARED: dict[str, Declaration] = {}


def worksheet_function(
    topic: str, example: Example, options: Sequence[type] = ()
) -> Callable[[Callable[P, Answer | Table]], Callable[P, Answer]]:
    """Declare a function. It may return a Table; it can never return NaN or an infinity."""

    def declare(body: Callable[P, Answer | Table]) -> Callable[P, Answer]:
        @wraps(body)
        def function(*args: P.args, **kwargs: P.kwargs) -> Answer:
            answer = body(*args, **kwargs)
            if isinstance(answer, Table):
                return answer.to_cells()
            for row in answer if isinstance(answer, list) else [[answer]]:
                if not all(isinstance(cell, str) or math.isfinite(cell) for cell in row):
                    raise DomainError(
                        f"{body.__name__} is infinite, or too large to hold, for these arguments."
                    )
            return answer

        DECLARED[body.__name__] = Declaration(function, topic, example, options)
        return function

    return declare
