import pytest

from tests.support import entry
from xlreserve.functions import HAYNERESERVE
from xlreserve.report.exhibits import Chart
from xlreserve.runs import find_run
from xlreserve.runs.request import Request
from xlreserve.support.samples import sample_cells

CLAIMS, COUNTS = sample_cells("hayne_claims"), sample_cells("hayne_counts")
SELECTED = sample_cells("hayne_selected")


@pytest.mark.parametrize(
    ("inputs", "charts"), [({"claims": CLAIMS, "counts": COUNTS}, 4), ({"claims": SELECTED}, 3)]
)
def test_the_run_reports_what_the_functions_give(inputs, charts):
    report = find_run("hayne").build(Request(inputs))
    blocks = [block for sheet in report.sheets for block in sheet.blocks]
    assert sum(isinstance(block, Chart) for block in blocks) == charts
    table = HAYNERESERVE(*inputs.values())
    assert report.summary["total"]["std_error"] == entry(table, "Total", "Std error")
