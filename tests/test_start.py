"""start.py, on a copy of the project and with a Python that refuses to install packages."""

import os
import shutil
import subprocess
import sys

import pytest

import start
from tests.support import ROOT

COPIED = ("start.py", "pyproject.toml", "requirements.lock", "README.md", "LICENSE")


@pytest.mark.packaging
def test_it_sets_up_once_and_runs_twice(tmp_path):
    project = tmp_path / "xlreserve (1)"
    for folder in ("xlreserve", "vba", "workbook/data"):
        shutil.copytree(ROOT / folder, project / folder)
    for name in COPIED:
        shutil.copy(ROOT / name, project)
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    environment["PIP_REQUIRE_VIRTUALENV"] = "true"

    def run(*arguments):
        command = [getattr(sys, "_base_executable", sys.executable), "start.py", *arguments]
        return subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)

    first = run()
    assert first.returncode == 0 and "Setting up" in first.stderr, first.stderr
    assert "6.4215" in first.stdout and (project / "example-review-1.xlsx").is_file()
    second = run("run", "no such file.csv")
    assert second.returncode == 2 and "Setting up" not in second.stderr


def test_the_example_never_replaces_an_earlier_one(tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr(start, "python", lambda *arguments: commands.append(arguments))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example-review-1.xlsx").touch()
    start.run_example()
    assert commands[-1][-2:] == ("--out", "example-review-2.xlsx")


def test_a_python_with_no_way_to_pip_is_told_what_to_install(monkeypatch):
    monkeypatch.setattr(start, "succeeds", lambda *command: "-c" in command)
    with pytest.raises(SystemExit, match="python3-venv"):
        start.make_environment()
