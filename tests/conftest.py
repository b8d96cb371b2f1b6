"""Marks for the tests that are slow or need another program. See CONTRIBUTING.md."""

import gc
from fnmatch import fnmatch

import pytest

MARKS = {
    "libreoffice": """
        */hosts/calc/* */test_formulas.py* */test_many_lines.py* */test_print.py*
        */test_carried.py* */test_snapshots.py* */test_expressions.py* */test_edits.py*
        */test_random_edits.py* *::*libreoffice*
    """,
    "browser": "*/install/test_release.py::*opened_from_a_folder*",
    "slow": """
        */hosts/* */release/* */histories/test_histories.py* */reviewing/stored/*
        */test_closes.py* */test_identities.py* */test_carried_assumptions.py* */test_review.py*
        */test_routes.py* */test_tutorial.py* */test_review_laws.py* */test_continuity.py*
        */models/test_contract.py* */test_ranking.py* */test_later_decade.py*
        */reading/test_cells.py* */test_valuation_dates.py* */test_wacek.py* */laws/test_order.py*
        */lines/test_assembly.py* */test_listings.py* */test_changing_book.py* */test_fft.py*
        */laws/test_truth.py* */test_crossings.py* */files/test_files.py* */test_loglinear.py*
        */chainladder/test_standard_methods.py* */test_adjustment_contract.py* */test_verrall.py*
        */test_field_files.py* */hayne/test_reserve.py* */test_board_figures.py* */test_line.py*
        */test_one_figure.py* */test_between_year_ends.py* */test_read_as.py* */test_notebook.py*
    """,
}
"""Each mark, and patterns for the ids of the tests that have it."""
ALSO_SLOW = ("libreoffice", "browser", "wine", "pyodide", "packaging")


def pytest_collection_finish():
    """As the command line does, spare the garbage collector the many cells that tests create."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for mark, patterns in MARKS.items():
            if any(fnmatch(item.nodeid, pattern) for pattern in patterns.split()):
                item.add_marker(mark)
        if any(map(item.get_closest_marker, ALSO_SLOW)):
            item.add_marker("slow")
