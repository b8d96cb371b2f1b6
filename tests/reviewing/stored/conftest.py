import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.hosts.calc.conftest import UNO_PYTHON, Calc
from tests.libreoffice import lacking
from tests.reviewing.reviews import review
from tests.reviewing.stored.desk import OPTIONS, Desk, paid


@contextmanager
def calc_editor(profile):
    """Has the methods of Editor in calc_editor.py."""
    script = Path(__file__).with_name("calc_editor.py")
    with subprocess.Popen(
        [UNO_PYTHON, "-I", "-B", script, f"-env:UserInstallation={profile.as_uri()}"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={**os.environ, "PATH": os.defpath},
    ) as driver:
        yield Calc(driver)


@pytest.fixture(scope="session")
def editor(tmp_path_factory):
    if not (shutil.which("soffice", path=os.defpath) and shutil.which(UNO_PYTHON)):
        lacking("LibreOffice is not installed")
    if subprocess.run([UNO_PYTHON, "-c", "import uno"], capture_output=True).returncode:
        lacking("python3-uno is not installed")
    with calc_editor(tmp_path_factory.mktemp("profile")) as calc:
        yield calc


@pytest.fixture(scope="session")
def first(tmp_path_factory):
    """A review that nobody has touched."""
    folder = tmp_path_factory.mktemp("first")
    review(paid(folder), "--out", folder / "first.xlsx", "--options", OPTIONS)
    return folder / "first.xlsx"


@pytest.fixture
def desk(editor, tmp_path, first):
    return Desk(editor, tmp_path, first)
