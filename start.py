"""Sets xlreserve up in this folder's .venv, and runs it. It needs only Python 3.11 or later.

    python start.py             works out four cells and writes an example review
    python start.py test        runs the tests, or those that further arguments give to pytest
    python start.py manual      builds the manual as a site
    python start.py COMMAND     runs any xlreserve command, such as review or --help

Nothing is installed outside this folder, and later starts go straight to the work.
"""

import hashlib
import itertools
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
LEAST_PYTHON = (3, 11)
INTERRUPTED = 130
NO_PIP = """\
This Python has neither ensurepip nor a recent pip, so it cannot install anything.
On Debian or Ubuntu, run sudo apt install python3-venv, and start again."""
NO_PACKAGES = """\
pip could not install the packages. Its reason is above.
Behind a company's proxy, set HTTPS_PROXY and start again."""
SHOW_CELLS = """\
from xlreserve.functions import declarations
from xlreserve.functions.examples import evaluate, shown

for name in ("ZEFF", "DOWNUF", "MODELIDX", "AGGPCTL"):
    example = declarations()[name].example
    print(f"{example.formula:<45}{shown(example, evaluate(example.formula)):>12}")
print()
"""


def succeeds(*command: str) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def make_environment() -> None:
    """Make the environment and give it pip, unless an earlier start or another tool has."""
    if not succeeds(PYTHON, "-c", ""):
        # Debian's Python can make an environment, but cannot put pip in it by the usual means.
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", ENVIRONMENT], check=True)
    ways_to_pip = (
        (PYTHON, "-m", "pip", "--version"),
        (PYTHON, "-m", "ensurepip"),
        (sys.executable, "-m", "pip", "--python", PYTHON, "install", "pip"),
    )
    if not any(succeeds(*command) for command in ways_to_pip):
        sys.exit(NO_PIP)


def set_up(extra: str = "") -> None:
    """Install the project with this extra, at the lock's versions, unless that has been done."""
    lock = ROOT / "requirements.lock"
    state = os.fsencode(ROOT) + lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    stamp, wanted = ENVIRONMENT / f"started{extra}.txt", hashlib.sha256(state).hexdigest()
    if stamp.is_file() and stamp.read_text() == wanted and succeeds(PYTHON, "-c", ""):
        return
    print(f"Setting up in {ENVIRONMENT}, which can take minutes...", file=sys.stderr, flush=True)
    make_environment()
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    project = ["--constraint", lock.name, "--editable", f".{extra}"]
    if subprocess.call([*pip, *project], cwd=ROOT, stdout=sys.stderr):
        sys.exit(NO_PACKAGES)
    stamp.write_text(wanted)


def run_example() -> int:
    """Each start writes a new workbook, as the user may have typed selections in the last."""
    names = (f"example-review-{count}.xlsx" for count in itertools.count(1))
    out = next(name for name in names if not Path(name).exists())
    lines = str(ROOT / "workbook" / "data" / "book_lines.csv")
    review = ["review", lines, "--options", "discount=3%", "--out", out]
    return python("-c", SHOW_CELLS) or python("-m", "xlreserve", *review)


def build_manual() -> int:
    site = ROOT / "build" / "manual"
    flags = ["--quiet", "--fail-on-warning", "--fresh-env", "--doctree-dir", "build/doctrees"]
    status = python("-m", "sphinx", *flags, "--conf-dir", "docs", ".", str(site), folder=ROOT)
    if not status:
        print(f"Open {site / 'index.html'}")
    return status


def python(*arguments: str, folder: "Path | None" = None) -> int:
    return subprocess.call([PYTHON, *arguments], cwd=folder)


def main(arguments: "list[str]") -> int:
    if sys.version_info < LEAST_PYTHON:
        sys.exit(f"xlreserve needs Python 3.11 or later. This is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        set_up("[dev]")
        return python("-m", "pytest", *(arguments[1:] or ["-n", "auto"]), folder=ROOT)
    if arguments == ["manual"]:
        set_up("[manual]")
        return build_manual()
    set_up()
    return python("-m", "xlreserve", *arguments) if arguments else run_example()


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except subprocess.CalledProcessError:
        sys.exit(f"Python could not make {ENVIRONMENT}. Its reason is above.")
