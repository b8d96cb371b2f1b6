"""The release zip, and its launcher from end to end under Wine."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import chdir
from pathlib import Path

import pytest
from uv import find_uv_bin

from tests.support import ROOT
from xlreserve.cli import main

LOCK = Path("installer/windows-3.12.lock")
pytestmark = [pytest.mark.packaging, pytest.mark.xdist_group("wine")]


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """Unpacked, in a folder named as a second download is."""
    folder = tmp_path_factory.mktemp("downloads")
    assert (ROOT / LOCK).is_file()
    with chdir(ROOT):
        assert main(["build-release", str(folder / "release.zip")]) == 0
    with zipfile.ZipFile(folder / "release.zip") as package:
        package.extractall(folder / "xlreserve (1)")
    return folder / "xlreserve (1)"


def test_it_holds_the_locked_windows_wheels_and_our_own(release):
    wheels = release / "installer" / "wheels"
    listed = (wheels / "requirements.txt").read_text().splitlines()
    (ours,) = set(listed) - set((ROOT / LOCK).read_text().splitlines())
    assert ours.startswith("xlreserve==") and any(x.startswith("pywin32==") for x in listed)
    hashes = {hashlib.sha256(wheel.read_bytes()).hexdigest() for wheel in wheels.glob("*.whl")}
    assert hashes == {line.rpartition(":")[2] for line in listed}
    assert all(x.stem.endswith(("-win_amd64", "-any")) for x in wheels.glob("*.whl"))
    assert "//" not in "".join(listed)


def test_its_manual_is_a_site_that_needs_nothing_outside_itself(release):
    site = release / "manual"
    assert (site / "docs" / "it.html").is_file() and not list(release.rglob("*.md"))
    for page in site.rglob("*.html"):
        text = page.read_text("utf-8")
        loaded = re.findall(r'<(?:script|link|img)\b[^>]*?(?:src|href)="([^"?#]+)', text)
        linked = re.findall(r'<a\b[^>]*?href="(?!https:)([^"?#]+)', text)
        assert [x for x in loaded + linked if not (page.parent / x).is_file()] == [], page.name


def in_browser(address, profile):
    """The page as its scripts leave it."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--virtual-time-budget=20000", f"--user-data-dir={profile}", "--dump-dom"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
    ]
    done = subprocess.run([chromium, *flags, address], capture_output=True, timeout=300, check=True)
    return done.stdout.decode()


def test_opened_from_a_folder_its_manual_draws_formulas_and_can_be_searched(release, tmp_path):
    site = (release / "manual").as_uri()
    page = in_browser(f"{site}/docs/methods/kreps.html", tmp_path)
    assert page.count("<mjx-container") == page.count('class="math ') > 0
    assert "data-mjx-error" not in page
    found = in_browser(f"{site}/search.html?q=Benktander", tmp_path)
    assert 'href="docs/methods/expected-losses.html' in found.partition('id="search-results"')[2]


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda lines: lines[1:], "does not match pyproject.toml"),
        (lambda lines: [lines[0][:-8] + "0" * 8, *lines[1:]], "DO NOT MATCH THE HASHES"),
    ],
    ids=["a package is missing", "a hash differs"],
)
def test_a_lock_that_does_not_hold_stops_the_build(spoil, reason, tmp_path, capsys):
    shutil.copytree(ROOT / "installer", tmp_path / "installer")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / LOCK).write_text("\n".join(spoil((ROOT / LOCK).read_text().splitlines())))
    with chdir(tmp_path):
        assert main(["build-release", "release.zip"]) == 2
    assert reason in capsys.readouterr().err and not (tmp_path / "release.zip").exists()


def double_click(wine, file, profile):
    command = ["cmd", "/c", "call", wine.path(file)]
    script = f"import subprocess, sys; sys.exit(subprocess.run({command!a}, input=b'x').returncode)"
    folders = {"APPDATA": profile / "Roaming", "LOCALAPPDATA": profile / "Local"}
    return wine.run("-c", script, environment={k: wine.path(x) for k, x in folders.items()})


def put_python(wine, folder):
    """A Python with no packages, where python.org's installer puts one."""
    others = shutil.ignore_patterns("Lib", "xlwings*", "python_embed*")
    shutil.copytree(wine.folder, folder, ignore=others)
    shutil.copy(Path(__file__).with_name("venv_stand_in.py"), folder / "venv.py")
    pip = ["pip", "install", "-q", "--python", sys.executable, "--target", folder / "pip", "pip"]
    subprocess.run([find_uv_bin(), *pip], check=True)


@pytest.mark.wine
def test_its_launcher_installs_checks_and_uninstalls(wine, release, tmp_path):
    profile, installer = tmp_path / "Zoë Müller", release / "installer"
    put_python(wine, profile / "Local/Programs/Python/Python312")
    (profile / "Roaming").mkdir()

    installed = double_click(wine, installer / "install.cmd", profile)
    assert installed.returncode == 0 and "Start Excel" in installed.stdout, installed
    assert (profile / "Roaming/Microsoft/Excel/XLSTART/xlreserve.xlam").is_file()
    assert list(profile.glob("Local/xlreserve/environments/*/manual/index.html"))
    checked = double_click(wine, installer / "doctor.cmd", profile)
    assert checked.returncode == 0 and "ok       Server" in checked.stdout, checked
    removed = double_click(wine, installer / "uninstall.cmd", profile)
    assert removed.returncode == 0 and "in use" not in removed.stdout, removed
    assert [x.name for x in profile.glob("*/*")] == ["Programs"]


@pytest.mark.wine
def test_started_from_inside_the_zip_it_says_so(wine, tmp_path):
    """Explorer then unpacks that one file."""
    done = double_click(wine, shutil.copy(ROOT / "installer" / "install.cmd", tmp_path), tmp_path)
    assert done.returncode == 1 and "Extract All" in done.stdout, done


@pytest.mark.wine
def test_a_python_that_the_wheels_do_not_fit_is_passed_over(wine, tmp_path):
    installer = shutil.copytree(ROOT / "installer", tmp_path / "installer")
    (installer / "wheels").mkdir(exist_ok=True)
    (installer / "wheels" / "python.txt").write_bytes(b"3.13\r\n")
    (tmp_path / "Local/Programs/Python").mkdir(parents=True)
    (tmp_path / "Local/Programs/Python/Python313").symlink_to(wine.folder)
    done = double_click(wine, installer / "doctor.cmd", tmp_path)
    assert done.returncode == 1 and "needs Python 3.13 for x64" in done.stdout, done
