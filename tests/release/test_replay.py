"""What each release answered and stored, replayed on today's code."""

import json
import re
import shutil
import tempfile
from pathlib import Path

import pytest

from tests.hosts.excel.harness import Excel
from tests.release.calls import HERE, RELEASES, agrees, answer, expected, stored
from tests.support import ROOT
from xlreserve.hosts.excel import configuration
from xlreserve.hosts.excel.build import build_addin
from xlreserve.hosts.excel.install import record

HOME = Path("/profile/Zoë/xlreserve")


@pytest.mark.parametrize(("release", "formula"), [(r, f) for r in RELEASES for f in expected(r)])
def test_a_released_figure_stands(release, formula):
    assert agrees(expected(release)[formula], answer(release, formula))


@pytest.mark.parametrize("release", RELEASES)
def test_the_changelog_lists_every_correction(release):
    headings = re.findall(r"(?m)^### (.+)$", (ROOT / "CHANGELOG.md").read_text("utf-8"))
    used = {entry["correction"] for entry in stored(release, "corrections.json").values()}
    assert used <= set(headings)


@pytest.mark.parametrize("release", RELEASES)
def test_released_names_stay_and_arguments_and_headings_keep_their_places(release):
    pinned = json.loads((HERE.parent / "public_contract.json").read_text("utf-8"))
    for subject, names in stored(release, "public_contract.json").items():
        if subject.split()[0].isupper():
            assert pinned[subject][: len(names)] == names, subject
        else:
            assert set(names) <= set(pinned[subject]), subject


def test_the_replay_sees_a_moved_figure_a_renamed_heading_and_a_refusal():
    table = [["Origin", "Reserve"], ["Total", 100.0]]
    assert agrees(table, [["Origin", "Reserve", "Case"], ["Total", 100.0, 60.0]])
    assert not agrees(table, [["Origin", "Reserve"], ["Total", 100.001]])
    assert not agrees(table, [["Origin", "Unpaid"], ["Total", 100.0]])
    assert not agrees(table, table[:1])
    assert not agrees(table, None) and not agrees(None, 1.0)


def test_the_replay_holds_a_long_heading_in_place_and_lets_a_sentence_be_reworded():
    paid, incurred = "Paid chain ladder loss ratio", "Incurred chain ladder loss ratio"
    table = [[paid, incurred, "Note"], [0.7, 0.7, "The two ratios are the same."]]
    assert agrees(table, [table[0], [0.7, 0.7, "They agree."]])
    assert not agrees(table, [[incurred, paid, "Note"], table[1]])


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_install_is_read_whole(release, tmp_path, monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    shutil.copytree(HERE / release, tmp_path / "xlreserve")
    settings, installed = configuration.read(), record.read()
    assert (settings.interpreter, settings.dll_folder) == (HOME / "env/pythonw.exe", HOME / "env")
    assert installed.files == [HOME / "xlreserve.ini"]
    assert (installed.folders, installed.environments) == ([HOME], [HOME / "env"])


@pytest.mark.parametrize("release", RELEASES)
def test_saved_runs_run_again_and_formulas_on_them_keep_their_figures(
    release, tmp_path, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    build_addin(tmp_path / "xlreserve.xlam")
    excel = Excel(tmp_path / "xlreserve.xlam")
    excel.app.open_workbook(shutil.copy(HERE / release / "saved-runs.xlsx", tmp_path))
    watched = [
        f"='Reserve mack'!C{excel.find('Reserve mack', 'Best estimate')}",
        f"='Reserve mack'!C{excel.find('Reserve mack', '99.5th percentile')}",
        f"='Reserve mack'!E{excel.find('Reserve mack', 'Total')}",
        f"='Reserve mack'!D{excel.find('Reserve mack', '5', 'Origin')}",
    ]
    before = [excel.enter(f"Paid!A{20 + i}", formula) for i, formula in enumerate(watched)]
    sheets = excel.sheet_names()
    excel.click("Re-run all")
    excel.wait()
    assert excel.messages[-1].startswith("Refreshed 3 runs.")
    assert set(sheets) <= set(excel.sheet_names())
    assert [excel.value(f"Paid!A{20 + i}") for i in range(len(watched))] == pytest.approx(before)
