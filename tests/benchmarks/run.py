"""The table of docs/performance.md: `python -m tests.benchmarks.run`.

It needs Linux or macOS, and takes about ten minutes.
"""

import os
import platform
import re
import sys
import warnings
from importlib.metadata import PackageNotFoundError, version
from itertools import chain
from pathlib import Path

import click
import numpy as np

from tests.benchmarks import peers, table
from tests.benchmarks.books import MONTHS, QUARTERS, book
from tests.benchmarks.files import file_rows, review_rows
from tests.benchmarks.measuring import beside, cell, in_turn, measured, once, process, timed
from tests.benchmarks.sweep import at_defaults
from tests.benchmarks.table import growth, in_units, race, section
from tests.support import cells_of, entry, random_triangle, reference
from xlreserve.support.samples import sample_cells

TAYLOR_ASHE, HOMEOWNERS = sample_cells("taylor_ashe"), sample_cells("kreps_homeowners")


def assert_within(tolerance, answer, expected):
    np.testing.assert_allclose(answer, expected, rtol=tolerance)


def bootstrap(trials, more=""):
    return cell("RESPCTL", TAYLOR_ASHE, 0.75, "odp", None, f"trials={trials}; {more}")


def units_row(work, call, *targets):
    return in_units(work, *beside(call, peers.bootstrap), *targets)


def quarterly_rows():
    data = book(QUARTERS)
    paid, discount = data.paid, "discount=3%"
    for work, call, most in (
        ("`RESPCTL`", cell("RESPCTL", paid, 0.75), 0.2),
        ("With incurred", cell("RESPCTL", paid, 0.75, None, None, None, data.incurred), 0.2),
        ("With `discount`", cell("RESPCTL", paid, 0.75, None, None, discount), None),
        ("`RESPATH`", cell("RESPATH", paid), 1),
        ("With incurred", cell("RESPATH", paid, None, None, None, data.incurred), 1),
        ("With `discount`", cell("RESPATH", paid, None, None, discount), None),
    ):
        yield units_row(work, call, most)
    yield units_row("`MODELRANK`", cell("MODELRANK", paid), 3)
    both = cell("MODELRANK", paid, None, data.premium, None, data.incurred)
    yield units_row("With premium and incurred", both, 3)
    others = {
        call: cell(call.function, *call.arguments())
        for call in at_defaults(QUARTERS)
        if call.function != "MODELRANK"
    }
    slowest = max(others, key=lambda call: once(others[call]).seconds)
    name = f"`{slowest.function}`{' with incurred' if slowest.incurred else ''}"
    work = f"The slowest of {len(others)} calls of the other functions: {name}"
    yield units_row(work, others[slowest], 3)


def monthly_rows():
    data = book(MONTHS)
    yield units_row("`RESBACKTEST`", cell("RESBACKTEST", data.paid), 3)
    yield units_row("`MODELIDX`", cell("MODELIDX", data.paid), 6, 300)
    premium = cell("MODELIDX", data.paid, None, data.premium)
    yield units_row("With premium, which adds `bf` and `capecod`", premium, 6, 300)


def annual_rows():
    peer = "chainladder's Mack"
    titled = [["Paid losses", *[None] * 10], *TAYLOR_ASHE]
    for work, cells in (("Mack, cells to table", TAYLOR_ASHE), ("Under a title row", titled)):
        ours, mack = beside(cell("RESERVE", cells, "mack"), peers.mack)
        assert_within(1e-9, ours.answer[-1][3:5], mack.answer)
        yield race(work, ours, peer, mack, 40)

    reserves, percentile = cell("RESERVE", TAYLOR_ASHE), cell("RESPCTL", TAYLOR_ASHE, 0.995)
    ours, mack = beside(lambda: (reserves(), percentile()), peers.mack)
    assert_within(1e-9, entry(ours.answer[0], "Total", "Chain ladder"), mack.answer[0])
    yield race("`calibrated`, table and percentile", ours, peer, mack, 1)
    yield units_row("`MODELIDX`", cell("MODELIDX", TAYLOR_ASHE), 1)
    first, again = timed(percentile), timed(percentile, fresh=False)
    assert again.answer == first.answer
    yield table.under("A repeated cell", again, "Its first call", first, 1e-3)

    ours, unit = beside(bootstrap(10_000), peers.bootstrap)
    assert_within(0.01, ours.answer, unit.answer)
    yield race("Bootstrap, 10,000 trials", ours, "chainladder's: the unit", unit, 40)
    ours, draws = beside(bootstrap(1_000_000), peers.bootstrap_draws)
    assert_within(0.01, ours.answer, unit.answer)
    peer = "Its indices and gammas, one thread", draws
    yield race("Bootstrap, 1,000,000 trials", ours, *peer, 1 / 2)

    options = "window=5; n=5; last_sigma=0.001; trials=1000000"
    ours, draws = beside(
        cell("RESPCTL", HOMEOWNERS, 0.95, "kreps", None, options), peers.kreps_draws
    )
    exact = reference("kreps")["kreps.table2.exact.percentiles"]["recomputed"][5]
    assert_within(0.002, ours.answer, exact)
    yield race("Kreps, 1,000,000 trials", ours, "Its t variates, one thread", draws, 1 / 1.5)
    yield aggregate_row()


def aggregate_row():
    work = "Sherman's example, 1% to 99.9%"
    if sys.version_info < (3, 12):
        return table.not_run(work, "aggregate, which needs Python 3.12")
    record = reference("sherman")["sherman.exact.percentiles"]
    pairs = zip(record["data"]["levels"], record["recomputed"], strict=True)
    levels, exact = zip(*((p, x) for p, x in pairs if 0.01 <= p <= 0.999), strict=True)
    grid = peers.coarsest_accurate_grid(levels, exact)
    call = cell("AGGPCTL", [levels], 1000.0, 10000.0, 5.0)
    ours, theirs = beside(call, lambda: peers.shermans_example(levels, *grid))
    assert_within(1e-4, ours.answer, [exact])
    return race(work, ours, f"aggregate on 2^{grid[0]} points", theirs, 20)


def import_row():
    code = "from xlreserve.functions import ZEFF; assert round(ZEFF(0.99, 5), 4) == 6.4215"
    ours, theirs = in_turn(process("-c", code), process("-c", "import numpy, scipy.special"))
    peer = "Importing numpy and scipy.special", theirs
    return race("Import and first `ZEFF`", ours, *peer, 1 / 1.5)


def growth_rows():
    def triangles(count, side=10):
        grids = [cells_of(random_triangle(seed, side, side).cumulative) for seed in range(count)]
        calls = [cell("RESPCTL", grid, 0.75, None, None, "trials=10000") for grid in grids]
        return lambda: [call() for call in calls]

    for work, after, name, before in (
        ("Bootstrap, 500,000 trials", bootstrap(500_000), "50,000", bootstrap(50_000)),
        ("`calibrated`, 100 triangles", triangles(100), "10", triangles(10)),
        ("`calibrated`, 120 by 120", triangles(1, 120), "38 by 38", triangles(1, 38)),
    ):
        yield growth(work, measured(after), name, measured(before))
    one, two = (measured(bootstrap(500_000, f"threads={count}")) for count in (1, 2))
    yield race("Bootstrap, two threads", two, "One", one)


def machine():
    listed = Path("/proc/cpuinfo").read_text() if sys.platform == "linux" else ""
    processor = re.search(r"model name\s*: (.*)", listed)
    packages = []
    for name in ("numpy", "scipy", "chainladder", "aggregate"):
        try:
            packages.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            continue
    return (
        f"One run on {os.cpu_count()} cores of an "
        f"{processor[1] if processor else platform.machine()} under {platform.system()}, with "
        f"Python {platform.python_version()},\n{', '.join(packages)}."
    )


SECTIONS = {
    "quarters": ("40 by 40 quarters", quarterly_rows),
    "months": ("120 by 120 months", monthly_rows),
    "review": ("The review, as a whole process", review_rows),
    "processes": ("Other whole processes", lambda: chain(file_rows(), [import_row()])),
    "papers": ("The papers' examples", annual_rows),
    "growth": ("Growth", growth_rows),
}


def section_lines(name):
    title, rows = SECTIONS[name]
    yield section(title)
    yield from rows()


@click.command()
@click.option("--write", is_flag=True, help="Also put the table in docs/performance.md.")
@click.option("--only", type=click.Choice(list(SECTIONS)), help="Run only this section.")
def run(write, only):
    """Time our work and the peers' in one run, and print the table."""
    warnings.simplefilter("ignore")  # the peers warn of their own grids and deprecations
    whole = chain([machine(), "", *table.HEAD], *map(section_lines, SECTIONS))
    printed = []
    for line in section_lines(only) if only else whole:
        print(line, flush=True)
        printed.append(line)
    if write:
        (table.write_section if only else table.write_page)(printed)


if __name__ == "__main__":
    run()
