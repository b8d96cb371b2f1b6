"""The eleven tables of Wacek's paper, for any triangle."""

from collections.abc import Callable
from functools import partial

from xlreserve.analysis.wacek_tables import of_estimates, of_factors
from xlreserve.analysis.wacek_tables.workings import Columns, Interval, OneTrial, WacekWorkings
from xlreserve.models.wacek.settings import WacekData
from xlreserve.reading import ReadOptions
from xlreserve.sheet.options import check_keys, parse_options
from xlreserve.sheet.tables import Table
from xlreserve.simulation import TrialOptions

_SIMULATED = (Interval, TrialOptions)
_TABLES: tuple[tuple[str, Callable[[WacekWorkings], Columns], tuple[type, ...]], ...] = (
    ("Link ratios", of_factors.link_ratios, ()),
    ("Logs of the link ratios", of_factors.logs, ()),
    ("Estimated loss ratios", of_estimates.estimates, ()),
    ("Lognormal bounds of the factors", of_factors.factor_bounds, (Interval,)),
    ("Mean factors one period out", of_factors.revised_factors, (Interval,)),
    ("Chain ladder one period out", of_estimates.chain_ladder, (Interval,)),
    ("Bornhuetter-Ferguson one period out", of_estimates.bornhuetter_ferguson, _SIMULATED),
    ("Lognormal bounds by horizon", of_estimates.horizons, _SIMULATED),
    ("Log-t bounds of the factors", of_factors.log_t_factors, _SIMULATED),
    ("One log-t trial", of_estimates.one_trial, (OneTrial, TrialOptions)),
    ("Log-t bounds by horizon", partial(of_estimates.horizons, errors="logt"), _SIMULATED),
)
TABLE_COUNT = len(_TABLES)


def wacek_table(triangle: object, number: int, exposure: object, options: object) -> Table:
    title, build, groups = _TABLES[number - 1]
    given = parse_options(options)
    check_keys(given, (ReadOptions, WacekData, *groups), f"Wacek's table {number}")
    return Table.from_columns(title, build(WacekWorkings(triangle, exposure, given)))
