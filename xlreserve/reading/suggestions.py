"""Errors that an option could resolve. An option is suggested only if it was tried and worked."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from xlreserve.errors import AmbiguousError, Choice, InputError, XlreserveError
from xlreserve.notes import is_possible_misread
from xlreserve.reading.settings import SEARCH_KEYS, ReadOptions

T = TypeVar("T")


class NotATriangleError(AmbiguousError):
    """The cells are some other table, which is skipped if there is also a triangle."""


class SuggestedOptionsError(InputError):
    """An AmbiguousError after its choices have been tried. Its message suggests those that work."""

    original: AmbiguousError | None = None
    suggestions: Sequence[str] = ()


def with_suggestions(
    read: Callable[[ReadOptions], T],
    options: ReadOptions,
    trial: Callable[[ReadOptions], object] | None = None,
) -> T:
    """Call `read`. If it is ambiguous, the error suggests the choices that pass `trial`."""
    try:
        return read(options)
    except AmbiguousError as error:
        sentences = [
            f"If {condition}, give the option{'s' if len(keys) > 1 else ''} {_text(keys)}."
            for condition, keys in _working(error, trial or read, options, 2)
        ]
        message = " ".join([error.problem, *sentences]) if sentences else str(error)
        final = SuggestedOptionsError(message)
        final.original, final.suggestions = error, sentences
        raise final from None


def _working(
    error: AmbiguousError, trial: Callable[[ReadOptions], object], options: ReadOptions, depth: int
) -> Iterator[Choice]:
    """The choices that work, alone or with the answer to a further question."""
    found: list[Mapping[str, Any]] = []
    for condition, keys in error.choices:
        if any(getattr(options, key) not in (None, value) for key, value in keys.items()):
            continue
        chosen, answers = replace(options, **keys), []
        try:
            notes = getattr(trial(chosen), "notes", ())
            shapes = keys.get("incremental") or set(keys) & set(SEARCH_KEYS)
            is_doubtful = shapes and any(map(is_possible_misread, notes))
            answers = [] if is_doubtful else [(condition, keys)]
        except AmbiguousError as asked:
            # Any cells can be made to pass by being both turned round and accumulated.
            if depth and not {"transposed", "labels"} & set(keys):
                further = _working(asked, trial, chosen, depth - 1)
                answers = [(f"{condition} and {also}", {**keys, **more}) for also, more in further]
        except XlreserveError:
            pass
        for answer in answers:
            if not any(simpler.items() <= answer[1].items() for simpler in found):
                found.append(answer[1])
                yield answer


def _text(keys: Mapping[str, Any]) -> str:
    words = {True: "true", False: "false", ("none",): "none"}
    return "; ".join(f"{key}={words.get(value, value)}" for key, value in keys.items())
