"""What we raise. Each message names the cause, in the user's labels, and what to do."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, TypeAlias


class XlreserveError(ValueError):
    """A refusal that the user can act on. A cell shows it as `excel_error`."""

    excel_error = "#VALUE!"


class InputError(XlreserveError):
    """An argument, option, cell or file cannot be read."""


Choice: TypeAlias = tuple[str, Mapping[str, Any]]
"""A condition, such as `they are increments`, and the options that the user would then give."""
LONG_TABLE = "For a long table, give the options origin_column, age_column and amount_column."


class AmbiguousError(InputError):
    """Input with several possible readings. `otherwise` is the advice if no choice works."""

    def __init__(self, problem: str, *choices: Choice, otherwise: str = "") -> None:
        super().__init__(f"{problem} {otherwise}".strip())
        self.problem, self.choices = problem, choices


class UnknownOptionError(InputError):
    """An option that is not taken. Whoever knows what does take `key` can add that."""

    owner = key = ""

    @classmethod
    def of(cls, owner: str, key: str, advice: str) -> "UnknownOptionError":
        error = cls(f"{owner} has no option '{key}'. {advice}")
        error.owner, error.key = owner, key
        return error


class DomainError(XlreserveError):
    """A number is out of range, or the answer cannot be computed to our accuracy."""

    excel_error = "#NUM!"


class UnsettledError(DomainError):
    """A simulated moment rests on a few wild trials, so it would move with the seed."""


class ModelError(XlreserveError):
    """The model does not suit this data."""

    excel_error = "#NUM!"


class NotAvailableError(XlreserveError):
    """The figure asked for does not exist, such as the mean of a Cauchy variable."""

    excel_error = "#N/A"


class CancelledError(Exception):
    """The user stopped a run."""


class XlreserveWarning(UserWarning):
    """The category in which the Python interface issues warnings. Cells show them as notes."""


def nearest(given: str, valid: Iterable[str]) -> str | None:
    """The valid name that `given` misspells or cuts short, if there is one."""
    names, wanted = {name.lower(): name for name in valid}, given.lower()
    near = get_close_matches(wanted, names, n=1, cutoff=0.75)
    begun = [name for name in names if len(wanted) > 2 and name.startswith(wanted)]
    return names[(near or begun)[0]] if near or len(begun) == 1 else None


def suggestion(given: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: a near one, or else the valid ones."""
    names = list(valid)
    near = nearest(given, names)
    return f"Did you mean {near}?" if near else f"Choose from: {join_truncated(names, most=24)}."


def join_truncated(items: Iterable[str], most: int = 8) -> str:
    """The items joined by commas, and cut short so that a message stays readable."""
    names = list(items)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


@contextmanager
def naming(subject: str) -> Iterator[None]:
    """Say which line or argument a refusal is about."""
    try:
        yield
    except XlreserveError as error:
        raise (type(error)(f"{subject}: {error}") if subject else error) from None


def capitalised(text: str) -> str:
    """The text with a capital first letter.

    Unlike `str.capitalize`, it leaves IBNR and the user's labels as they are.
    """
    return text[:1].upper() + text[1:]
