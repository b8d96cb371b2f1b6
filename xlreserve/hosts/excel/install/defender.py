"""Which of Defender's attack surface reduction rules would stop the add-in."""

import re
import sys
from contextlib import suppress

CHILD_PROCESSES = "d4f940ab-401b-4efc-aadc-ad5f3c50688a"
WIN32_CALLS = "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"
RULES = {
    CHILD_PROCESSES: "Office from creating child processes",
    WIN32_CALLS: "Win32 API calls from Office macros",
}
_STOPPING = {"1", "6"}
"""The settings Block and Warn. The others are 0 for off, 2 for Audit and 5 for not configured."""

INTUNE_KEY = r"SOFTWARE\Policies\Microsoft\Windows Defender\Policy Manager"
"""Intune's key, whose value ASRRules holds every rule, as `id=1|id=2`."""
RULE_KEYS = [
    rf"SOFTWARE\{policy}Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules"
    for policy in ("Policies\\", "")
]
"""The keys of Group Policy and of the computer itself, with a value for each rule."""


def blocking_rules() -> list[str]:
    """The rules that would stop the add-in.

    It raises PermissionError if none is seen to, but some could not be read.
    """
    settings: list[tuple[str, str]] = []
    denied = None
    for key in (INTUNE_KEY, *RULE_KEYS):
        try:
            values = registry_values(key)
        except PermissionError as error:
            denied = error
            continue
        settings += values.items()
        settings += re.findall(r"([\w-]+)[}\s]*=\s*(\d+)", values.get("asrrules", ""))
    stopping = {rule.lower().strip("{}") for rule, setting in settings if setting in _STOPPING}
    blocking = [rule for rule in RULES if rule in stopping]
    if denied and not blocking:
        raise denied
    return blocking


def registry_values(key: str) -> dict[str, str]:
    """The values of a key of HKEY_LOCAL_MACHINE, by their names in lower case."""
    if sys.platform == "win32":
        import winreg

        with suppress(FileNotFoundError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, key) as opened:
            values = (winreg.EnumValue(opened, n) for n in range(winreg.QueryInfoKey(opened)[1]))
            return {name.lower(): str(value) for name, value, _ in values}
    return {}
