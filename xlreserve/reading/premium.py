"""Choose among several columns or series that could each be a triangle's exposure."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from xlreserve.errors import join_truncated
from xlreserve.notes import warning
from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.roles import basis_of

T = TypeVar("T")


def preferred_exposures(
    candidates: Sequence[T], titles: Callable[[T], Sequence[str]], basis: str | None
) -> list[T]:
    """The best exposures for losses on this basis, given each one's titles, nearest first.

    Gross losses never take net premium, nor net losses gross. Of the rest, premium is preferred to
    other exposure, then one that states the basis, and then earned to written.
    """
    found = [x for x in candidates if basis is None or basis_of(*titles(x)) in (None, basis)]
    tests: tuple[Callable[[Sequence[str]], bool], ...] = (
        lambda texts: any(map(vocab.is_premium, texts[:2])),
        lambda texts: basis is None or basis_of(*texts) == basis,
        lambda texts: any(map(vocab.says_earned, texts[:2])),
    )
    for test in tests:
        found = [each for each in found if test(titles(each))] or found
    return found


def choose_exposure_column(
    headings: Mapping[T, str], basis: str | None, notes: list[str]
) -> T | None:
    """The one preferred column beside the losses, if there is one."""
    found = preferred_exposures(list(headings), lambda column: [headings[column]], basis)
    if basis is None:  # Schedule P's losses are net, and do not say so.
        found = [each for each in found if basis_of(headings[each]) == "net"] or found
    elif headings and not found:
        names = join_truncated(map(repr, headings.values()))
        text = f"The losses are {basis}, so {names} was not used. Give {basis} premium as exposure."
        notes.append(warning("premium-of-other-basis", text, headings.values()))
    return found[0] if len(found) == 1 else None
