"""Match the premium series in an input to its lines, by name and basis."""

from collections.abc import Sequence

from xlreserve.reading.exposure_tables import best_exposures
from xlreserve.reading.lines.given import GROSS, NET
from xlreserve.reading.lines.names import SAYS_NOTHING, line_key, segment_name
from xlreserve.reading.lines.sources import PremiumSource
from xlreserve.reading.lines.spec import LineSpec

_BASES = frozenset((GROSS, NET))


def premiums_for(
    spec: LineSpec, premiums: Sequence[PremiumSource], is_alone: bool
) -> list[PremiumSource]:
    """The premium series named for this line. The only line may also take an unnamed one."""
    wanted = line_key(spec.name) - _BASES

    def names(premium: PremiumSource) -> list[frozenset[str]]:
        """The keys of the series' heading, alone and combined with each title above it."""
        if premium.series is None:
            return [frozenset()]
        own = line_key(segment_name(premium.series.name, is_new=True))
        titles = (x for x in premium.series.titles if not SAYS_NOTHING.fullmatch(x))
        return [own, *(own | line_key(segment_name(title)) for title in titles)]

    found = [each for each in premiums if any(name - _BASES == wanted for name in names(each))]
    if is_alone and not found:
        found = [each for each in premiums if not names(each)[0] - _BASES]
        found = found or (list(premiums) if len(premiums) == 1 and not spec.paid.segment else [])
    best = best_exposures([each.series for each in found if each.series], spec.stated_basis)
    return [each for each in found if each.series is None or any(each.series is x for x in best)]
