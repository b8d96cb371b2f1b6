"""Install and uninstall. Nothing changes until the new server has answered a real call."""

import platform
import shutil
import sys
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path

from xlreserve.errors import InputError
from xlreserve.hosts.excel import configuration
from xlreserve.hosts.excel.build import addin_version, build_addin
from xlreserve.hosts.excel.configuration import Configuration
from xlreserve.hosts.excel.install import record
from xlreserve.hosts.excel.install.doctor import try_a_call
from xlreserve.support.saving import saving


def environments_folder() -> Path:
    """Where the launcher makes each private environment."""
    return configuration.location().with_name("environments")


def install() -> None:
    """Put the add-in in XLSTART and point it at this Python."""
    addin, settings, done = record.addin_path(), configuration.location(), record.read()
    if addin.exists() and addin not in done.files and addin_version(addin) is None:
        raise InputError(f"{addin} was not made by xlreserve. Move it away, and install again.")
    wanted = Configuration.of_this_python()
    if not wanted.dll().is_file():
        raise InputError(
            f"xlwings came without its DLL for this Python ({platform.python_version()}, "
            f"{sysconfig.get_platform()}). Use python.org's Python 3.12 for x64, on ARM too."
        )
    with tempfile.TemporaryDirectory() as folder:
        build_addin(Path(folder) / addin.name)
        content = (Path(folder) / addin.name).read_bytes()
    try_a_call(wanted)

    own = [Path(sys.prefix)] if _is_private(Path(sys.prefix)) else []
    try:
        for file in (addin, settings):
            done.folders += [parent for parent in file.parents if not parent.exists()]
            file.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make {error.filename}: {error.strerror}.") from None
    done.folders += [settings.parent, *(environment.parent for environment in own)]
    done.files += [addin, settings, configuration.log_path()]
    done.environments += own
    record.write(done)  # first, so that even an install that is cut short can be removed

    previous = addin.read_bytes() if addin.exists() else None
    _put(addin, content)
    try:
        configuration.write(wanted)
    except (InputError, KeyboardInterrupt):
        _put(addin, previous)
        raise
    done.environments = _remove_environments(done.environments)
    record.write(done)


def uninstall() -> list[str]:
    done = record.read()
    if not record.location().exists():
        return ["xlreserve is not installed for this user."]
    lines = []
    for file in done.files:
        if file.suffix == ".xlam" and file.exists() and addin_version(file) is None:
            lines.append(f"{file} is no longer ours, and was left.")
            continue
        try:
            file.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot remove {file}: {error.strerror}. Close Excel.") from None
    _remove_environments(done.environments)  # the launcher removes, or names, any that remain
    record.location().unlink()
    for folder in sorted(done.folders, key=lambda folder: -len(folder.parts)):
        with suppress(OSError):
            folder.rmdir()
    return ["xlreserve is removed. Your workbooks are untouched.", *lines]


def _put(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink(missing_ok=True)
    elif not path.exists() or path.read_bytes() != content:
        with saving(path, overwrite=True) as scratch:
            scratch.write_bytes(content)


def _is_private(environment: Path) -> bool:
    return environment.resolve().parent == environments_folder().resolve()


def _remove_environments(environments: list[Path]) -> list[Path]:
    """Remove every environment but the one that is running, and return those that remain."""
    for environment in filter(_is_private, environments):
        if environment.resolve() != Path(sys.prefix).resolve():
            shutil.rmtree(environment, ignore_errors=True)
    return [environment for environment in environments if environment.exists()]
