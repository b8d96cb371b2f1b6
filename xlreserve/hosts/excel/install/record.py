"""What an install put on the computer, so that exactly that can be removed."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from xlreserve.errors import InputError
from xlreserve.hosts.excel import configuration
from xlreserve.support.saving import saving

FORMAT = 1
_LISTS = ("files", "folders", "environments")


@dataclass
class InstallRecord:
    files: list[Path] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)
    """The folders that the install had to make. They are removed only if they are empty."""
    environments: list[Path] = field(default_factory=list)
    """Private Pythons that the launcher made. They are removed whole."""


def location() -> Path:
    return configuration.location().with_name("install.json")


def addin_path() -> Path:
    """The add-in's place in the user's XLSTART, whose files Excel opens and trusts."""
    roaming = os.environ.get("APPDATA")
    if not roaming:
        raise InputError("APPDATA is not set. The add-in needs Excel for Windows.")
    return Path(roaming) / "Microsoft" / "Excel" / "XLSTART" / "xlreserve.xlam"


def read() -> InstallRecord:
    """The record of the install, which is empty if nothing is installed."""
    path = location()
    try:
        stored = json.loads(path.read_text("utf-8"))
        if stored["format"] != FORMAT:
            raise InputError(f"{path} is from a later xlreserve. Use that version's installer.")
        return InstallRecord(*([Path(item) for item in stored[name]] for name in _LISTS))
    except FileNotFoundError:
        return InstallRecord()
    except (OSError, UnicodeError, json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{path} cannot be read. Delete it, and install again.") from None


def write(record: InstallRecord) -> None:
    lists = {name: list(dict.fromkeys(map(str, getattr(record, name)))) for name in _LISTS}
    with saving(location(), overwrite=True) as scratch:
        scratch.write_text(json.dumps({"format": FORMAT, **lists}, indent=2), "utf-8")
