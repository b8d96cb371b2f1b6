"""Which of the premiums in an input is a line's."""

from collections.abc import Sequence

from xlreserve.reading.exposure_tables import best_exposures
from xlreserve.reviewing.lines.given import GROSS, NET
from xlreserve.reviewing.lines.names import SAYS_NOTHING, line_key, segment_name
from xlreserve.reviewing.lines.plans import LineSpec
from xlreserve.reviewing.lines.sources import Premium

_BASES = frozenset((GROSS, NET))


def premiums_for(plan: LineSpec, premiums: Sequence[Premium], is_alone: bool) -> list[Premium]:
    """The premiums that are named for the line. A line that `is_alone` takes unnamed ones too."""
    wanted = line_key(plan.name) - _BASES

    def names(premium: Premium) -> list[frozenset[str]]:
        """The keys of the premium's heading, and then of that with each title above it."""
        if premium.series is None:
            return [frozenset()]
        own = line_key(segment_name(premium.series.name))
        titles = (x for x in premium.series.titles if not SAYS_NOTHING.fullmatch(x))
        return [own, *(own | line_key(segment_name(title)) for title in titles)]

    bases = _BASES - {plan.basis} if plan.basis else frozenset()
    possible = [each for each in premiums if not any(name & bases for name in names(each))]
    found = [each for each in possible if any(name - _BASES == wanted for name in names(each))]
    if is_alone and not found:
        found = [each for each in possible if not names(each)[0] - _BASES]
        found = found or (possible if len(possible) == 1 and not plan.paid.segment else [])
    if plan.basis:
        found = [each for each in found if any(plan.basis in x for x in names(each))] or found
    best = best_exposures([each.series for each in found if each.series])
    return [each for each in found if each.series is None or any(each.series is x for x in best)]
