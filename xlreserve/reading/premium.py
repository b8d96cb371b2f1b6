"""Choose among several columns or series that could each be a triangle's exposure."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from xlreserve.reading import vocabulary as vocab

T = TypeVar("T")


def preferred_exposures(
    candidates: Sequence[T], heading: Callable[[T], str], prefer_net: bool
) -> Sequence[T]:
    """Prefer premium to other exposure, then earned to written, then optionally net to gross."""
    for test in (vocab.is_premium, vocab.says_earned, *([vocab.says_net] if prefer_net else [])):
        candidates = [each for each in candidates if test(heading(each))] or candidates
    return candidates


def choose_exposure_column(columns: Sequence[T], heading: Callable[[T], str]) -> T | None:
    """The one preferred column beside the losses, if there is one. Schedule P's losses are net."""
    preferred = preferred_exposures(columns, heading, prefer_net=True)
    return preferred[0] if len(preferred) == 1 else None
