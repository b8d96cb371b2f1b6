"""Makes xlreserve's private environment and runs a command in it. It needs nothing but Python.

An upgrade gets a new environment beside the old one, which goes only once the new one works.
"""

import json
import os
import shutil
import subprocess
import sys
import uuid
from contextlib import suppress
from pathlib import Path

HERE = Path(__file__).resolve().parent
WHEELS = HERE / "wheels"
INTERRUPTED = 130
NO_NETWORK = """\
pip could not install the packages. Its reason is above.
On a company network the usual cause is a proxy. Either install from a release zip, which needs no
network, or ask IT for the proxy's address and run this in a Command Prompt:
    set HTTPS_PROXY=http://ADDRESS:PORT
Then run install.cmd from there. If pip names a certificate, also set PIP_CERT to your company's."""
BAD_WHEELS = f"""\
pip could not install the packages in {WHEELS}. Its reason is above.
A file there is missing, changed or for another Python. Unpack the download again."""


def home() -> Path:
    return Path(os.environ["LOCALAPPDATA"]) / "xlreserve"


def python_in(environment: Path) -> Path:
    return environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def what_to_install() -> tuple[list[str], str]:
    """The arguments for pip, and what to say if it fails.

    Never our bare name to an index, which would give it to somebody else.
    """
    offline = ["--no-index", "--find-links", str(WHEELS)]
    if (locked := WHEELS / "requirements.txt").is_file():
        return ["--isolated", *offline, "--require-hashes", "-r", str(locked)], BAD_WHEELS
    for folder, flags, advice in ((WHEELS, offline, BAD_WHEELS), (HERE, [], NO_NETWORK)):
        if found := sorted(folder.glob("xlreserve-*.whl")):
            if len(found) > 1:
                sys.exit(f"{folder} holds several versions of xlreserve. Keep only one.")
            return [*flags, str(found[0])], advice
    if not (HERE.parent / "pyproject.toml").is_file():
        sys.exit("Nothing to install. Unpack the whole download, and run install.cmd from there.")
    return [str(HERE.parent)], NO_NETWORK


def install() -> int:
    source, advice = what_to_install()
    # Not mkdtemp, whose folder only administrators can open if this is run as one.
    environment = home() / "environments" / uuid.uuid4().hex[:8]
    python = str(python_in(environment))
    pip = [python, "-I", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    steps = [
        ("Making a private Python", [sys.executable, "-I", "-m", "venv", str(environment)], ""),
        ("Adding the packages, which can take minutes", [*pip, "--no-compile", *source], advice),
        ("Installing the add-in", [python, "-I", "-m", "xlreserve", "install"], ""),
    ]
    status = 0
    try:
        for title, command, if_it_fails in steps:
            print(f"{title}...", flush=True)
            if status := subprocess.call(command):
                print(if_it_fails)
                break
    except KeyboardInterrupt:
        status = INTERRUPTED
    except OSError as error:
        status = 1
        print(f"Windows would not run {python}: {error}.")
        print("Show your IT department the manual's page 'For the IT department'.")
    # The status cannot tell: an install can be whole, and then find that Defender will block it.
    if is_in_use(environment):
        with suppress(OSError):  # only a release has the manual as a site
            site, kept = HERE.parent / "manual", environment / "manual"
            shutil.copytree(site, kept, copy_function=shutil.copyfile)  # Wine has no CopyFile2
        remove_environments(keep=[environment])
    else:
        remove(environment)
        print("xlreserve was not installed. Any earlier version is as it was.")
    return status


def is_in_use(environment: Path) -> bool:
    with suppress(OSError, UnicodeError):
        return f"{os.sep}{environment.name}" in (home() / "xlreserve.ini").read_text("utf-16")
    return False


def installed_environment() -> Path | None:
    with suppress(OSError, ValueError, KeyError):
        recorded = json.loads((home() / "install.json").read_text("utf-8"))["environments"]
        for environment in map(Path, reversed(recorded)):
            if environment.parent == home() / "environments" and python_in(environment).exists():
                return environment
    return None


def remove(environment: Path) -> None:
    shutil.rmtree(environment, ignore_errors=True)
    with suppress(OSError):
        environment.parent.rmdir()
        home().rmdir()


def remove_environments(keep: list[Path]) -> None:
    """Remove the environments, with any that a window closed during an install left unlisted."""
    for environment in sorted(set(home().glob("environments/*")) - set(keep)):
        remove(environment)
        if environment.exists():
            print(f"{environment} is in use. Delete it once Excel is closed.")


def main(arguments: list[str]) -> int:
    if arguments == ["install"]:
        return install()
    status = 0
    if environment := installed_environment():
        status = subprocess.call([str(python_in(environment)), "-I", "-m", "xlreserve", *arguments])
    elif arguments == ["uninstall"] and not (home() / "install.json").exists():
        print("xlreserve is not installed for this user.")
    else:
        sys.exit("xlreserve's Python is not there. Run install.cmd.")
    if arguments == ["uninstall"] and status == 0:
        remove_environments(keep=[])  # an environment cannot remove itself while it runs
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
