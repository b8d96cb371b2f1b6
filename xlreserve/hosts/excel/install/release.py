"""The release zip: the launcher, the manual, and every Windows wheel, each locked by its hash."""

import hashlib
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
import zipfile
from pathlib import Path

from xlreserve.errors import InputError
from xlreserve.support.saving import saving

_PIN = re.compile(r"(?m)^([\w.-]+)==(\S+)")
_SHIPPED = ("LICENSE", "installer/*.cmd", "installer/bootstrap.py", "workbook/data/*.csv")


def build_release(source: Path, out: Path, python: str) -> None:
    """Build the zip from `source`, the project's folder.

    It needs uv and a package index, but not Windows.
    """
    if not (source / "installer" / "bootstrap.py").is_file():
        raise InputError(f"{source} is not xlreserve's source. Run this in the folder of that.")
    if not re.fullmatch(r"3\.\d+", python):
        raise InputError(f"Give Python's version as 3.12, not as {python}.")
    with tempfile.TemporaryDirectory() as folder:
        wheels, manual = Path(folder) / "wheels", Path(folder) / "manual"
        wheels.mkdir()
        _fetch_dependencies(source, wheels, python)
        _uv("build", "--wheel", "--no-create-gitignore", "--out-dir", wheels, source)
        (wheels / "requirements.txt").write_text(_locked(wheels), newline="\n")
        (wheels / "python.txt").write_text(f"{python}\n", newline="\r\n")
        files = {f"installer/wheels/{file.name}": file for file in wheels.iterdir()}
        _build_manual(source, manual, Path(folder) / "doctrees")
        files |= {x.relative_to(folder).as_posix(): x for x in manual.rglob("*") if x.is_file()}
        files |= {
            x.relative_to(source).as_posix(): x for kind in _SHIPPED for x in source.glob(kind)
        }
        with saving(out, overwrite=True) as scratch, zipfile.ZipFile(scratch, "w") as package:
            for name, file in sorted(files.items()):
                package.writestr(zipfile.ZipInfo(name), file.read_bytes())


def _build_manual(source: Path, site: Path, scratch: Path) -> None:
    """Run Sphinx in an environment of its own, at the lock's versions. A broken link stops it."""
    project = tomllib.loads((source / "pyproject.toml").read_text("utf-8"))["project"]
    _uv(
        *("tool", "run", "--python", sys.executable, "--constraints", source / "requirements.lock"),
        *(f"--with={package}" for package in project["optional-dependencies"]["manual"]),
        *("--from", "sphinx", "sphinx-build", "--quiet", "--fail-on-warning"),
        *("--conf-dir", source / "docs", "--doctree-dir", scratch, source, site),
    )


def _fetch_dependencies(source: Path, wheels: Path, python: str) -> None:
    """Download the wheels in that Python's lock. Without one, the newest become the lock."""
    lock = source / "installer" / f"windows-{python}.lock"
    is_locked = lock.exists()
    # pip alone would pick the dependencies of this system, and so miss pywin32.
    needed = _uv(
        *("pip", "compile", source / "pyproject.toml", "--no-header", "--no-annotate"),
        *("--python-platform", "x86_64-pc-windows-msvc", "--python-version", python),
        *("--only-binary", ":all:", *(("--constraints", lock) if is_locked else ())),
    )
    if is_locked and _pins(needed) != _pins(lock.read_text()):
        raise InputError(f"{lock} does not match pyproject.toml. Delete it, and build again.")
    _uv(
        *(
            "tool",
            "run",
            "pip",
            "download",
            "--no-deps",
            "--only-binary",
            ":all:",
            "--dest",
            wheels,
        ),
        *("--platform", "win_amd64", "--python-version", python),
        *(("--require-hashes", "--requirement", lock) if is_locked else sorted(_pins(needed))),
    )
    if not any(wheels.glob("xlwings-*-win_amd64.whl")):
        raise InputError(f"xlwings has no DLL for Python {python}. Choose another with --python.")
    if not is_locked:
        with saving(lock) as scratch:
            scratch.write_text(_locked(wheels), newline="\n")


def _pins(requirements: str) -> set[str]:
    found = _PIN.findall(requirements)
    return {f"{re.sub(r'[-_.]+', '-', name).lower()}=={version}" for name, version in found}


def _locked(wheels: Path) -> str:
    lines = (
        "{}=={}".format(*wheel.name.split("-"))
        + f" --hash=sha256:{hashlib.sha256(wheel.read_bytes()).hexdigest()}\n"
        for wheel in sorted(wheels.glob("*.whl"))
    )
    return "".join(lines)


def _uv(*arguments: str | Path) -> str:
    uv = shutil.which("uv", path=sysconfig.get_path("scripts")) or shutil.which("uv")
    if not uv:
        raise InputError("Building a release needs uv. Run pip install uv.")
    done = subprocess.run([uv, *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"The release could not be built. {done.stderr.strip()}")
    return done.stdout
