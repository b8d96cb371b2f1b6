"""Figures that stand together are on one basis, and it is stated."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import column, entry, random_triangle, standard_triangle
from xlreserve.errors import InputError
from xlreserve.functions import PORTFOLIO, RESCAPITAL, RESERVE, RESPARAMS, RESPATH, RESPROB
from xlreserve.models.catalogue import project
from xlreserve.notes import warning
from xlreserve.runs import simulate
from xlreserve.runs.request import Request
from xlreserve.sheet.options import parse_options

ANNUAL = standard_triangle("taylor_ashe")
QUARTERLY = replace(ANNUAL, period_months=3)
LINES = [["Line", "Model"], ["Annual", "mack"], ["Quarterly", "mack"]]


def sheet(triangle, options):
    return simulate.build(Request({"triangle": triangle}, "mack", parse_options(options))).sheets[0]


@pytest.mark.parametrize(
    ("options", "basis"),
    [
        ("", "Undiscounted; no tail; risk over the full run-off."),
        ("horizon=1; tail=1", "Undiscounted; no tail; risk over 3 months."),
        (
            "tail=1.05; booked=2.5e7; discount=3%; horizon=1y",
            "Discounted at 3% a year; centred on booked reserves; tail factor 1.0500; risk over "
            "one year.",
        ),
    ],
)
def test_the_sheet_and_the_notes_state_the_basis(options, basis):
    assert sheet(QUARTERLY, options).subtitle.endswith(basis)
    assert f"Basis: {basis}" in project(QUARTERLY, "mack", None, options).notes


@pytest.mark.parametrize("more", ["", "tail=1.02; discount=3%; horizon=1"])
def test_the_chance_that_booked_reserves_are_enough_is_the_models(more):
    facts = {
        name: value for name, value, _ in sheet(ANNUAL, f"booked=1.5e7; {more}").blocks[0].items
    }
    chance = RESPROB(ANNUAL, facts["Best estimate"], "mack", None, more)
    assert facts["Chance the estimate is enough"] == pytest.approx(chance)
    assert chance < 0.1
    own = entry(RESERVE(ANNUAL, "mack", None, more), "Total", "Reserve")
    assert facts["The model's own estimate"] == pytest.approx(own)


def test_columns_beside_the_reserve_share_its_tail_and_discount():
    triangle, basis = random_triangle(1), "tail=1.1; tail_periods=3; discount=5%; trials=200"
    table = RESERVE(triangle, "capecod", None, f"{basis}; booked=2500")
    for heading, model in (("Chain ladder", "mack"), ("Model reserve", "capecod")):
        alone = RESERVE(triangle, model, None, basis)
        assert column(table, heading) == pytest.approx(column(alone, "Reserve"))
    assert entry(table, "2001", "Of which tail") == pytest.approx(entry(table, "2001", "Reserve"))
    assert entry(table, "Total", "Undiscounted") == pytest.approx(2500)


def test_a_factor_to_ultimate_leads_to_the_ultimate():
    newest = RESERVE(ANNUAL, "mack", None, "tail=1.1")[-2]
    age_to_ultimate = column(RESPARAMS(ANNUAL, "mack", None, "tail=1.1"), "To ultimate")[0]
    assert newest[1] * age_to_ultimate == pytest.approx(newest[2])


def test_a_year_is_as_many_periods_as_it_takes():
    for function in (RESERVE, RESPATH):
        in_years = function(QUARTERLY, "mack", None, "horizon=1y")
        assert in_years == function(QUARTERLY, "mack", None, "horizon=4")
        assert in_years != function(QUARTERLY, "mack", None, "horizon=1")
    with pytest.raises(InputError, match="do not make up a year"):
        RESERVE(replace(ANNUAL, period_months=5), "mack", None, "horizon=1y")
    with pytest.raises(InputError, match="or years, as 1y"):
        RESERVE(ANNUAL, "mack", None, "horizon=3m")


def test_a_portfolio_adds_only_like_horizons():
    table = PORTFOLIO(0.995, 0.5, LINES, "horizon=1y; trials=2000", ANNUAL, QUARTERLY)
    capitals = [RESCAPITAL(line, 0.995, "mack") for line in (ANNUAL, QUARTERLY)]
    assert column(table, "Margin alone")[:2] == pytest.approx(capitals)
    with pytest.raises(InputError, match="over one year and that of Quarterly over 3 months"):
        PORTFOLIO(0.995, 0.5, LINES, "horizon=1", ANNUAL, QUARTERLY)
    with pytest.raises(InputError, match="full run-off"):
        PORTFOLIO(
            0.9, 0.5, [["Line", "Options"], ["A", "horizon=1"], ["B", None]], "", *[ANNUAL] * 2
        )


def test_warnings_come_first_from_the_triangle_and_from_the_model():
    cumulative = np.where(np.arange(10)[:, None] == 9, ANNUAL.cumulative * 0, ANNUAL.cumulative)
    triangle = replace(ANNUAL, cumulative=cumulative, notes=("Read.", warning("odd", "Odd.")))
    first, *_, last = sheet(triangle, "").blocks
    assert first.lines[0] == "Warning: Odd."
    assert first.lines[1].startswith("Warning: Origin 10 stands at 0")
    assert "Read." in last.lines
    assert not any("Warning" in line for line in last.lines)
