"""What can stop a sound install from working in Excel: Windows' settings, and a workbook's own."""

import html
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from xlreserve.errors import InputError
from xlreserve.hosts.excel.configuration import Configuration
from xlreserve.hosts.excel.install import defender

_STORE_OFFICE = "Microsoft.Office.Desktop_8wekyb3d8bbwe"


class Verdict(StrEnum):
    OK = "ok"
    WARNING = "warning"
    FAILED = "FAILED"


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.verdict:<8} {self.subject}: {self.text}"


def of_computer(addin: Path, settings: Configuration | None) -> Iterator[Finding]:
    others = [settings.interpreter, settings.dll(32), settings.dll(64)] if settings else []
    for file in filter(has_mark_of_the_web, [addin, *others]):
        advice = "Right-click it, choose Properties and tick Unblock."
        yield Finding(
            Verdict.FAILED, "Mark of the Web", f"{file} is marked as downloaded. {advice}"
        )
    if (Path(os.environ["LOCALAPPDATA"]) / "Packages" / _STORE_OFFICE).exists():
        yield Finding(
            Verdict.WARNING,
            "Office",
            "The Microsoft Store edition of Office is or was installed, and it often cannot start "
            "the server. If cells fail, install Office from your Microsoft account instead.",
        )
    yield from _defender(addin, settings)


def _defender(addin: Path, settings: Configuration | None) -> Iterator[Finding]:
    try:
        blocking = defender.blocking_rules()
    except PermissionError:
        text = (
            "Its rules cannot be read by this user. If Excel blocks xlreserve, see the manual's "
            "page for IT."
        )
        yield Finding(Verdict.WARNING, "Defender", text)
        return
    python = settings.interpreter if settings else "xlreserve's pythonw.exe"
    for rule in blocking:
        excluded = python if rule == defender.CHILD_PROCESSES else addin
        yield Finding(
            Verdict.FAILED,
            "Defender",
            f"Rule {rule} blocks {defender.RULES[rule]}, though a call from here may work. Give "
            f"IT their page of the manual, and ask them to exclude {excluded} from that rule. "
            "Exclusions are not checked here: if Self-test passes in Excel, all is well. The "
            "command line works meanwhile.",
        )


def of_workbook(path: Path, addin: Path) -> Iterator[Finding]:
    findings = {}
    if has_mark_of_the_web(path):
        findings["Mark of the Web"] = (
            "It opens in Protected View, where nothing recalculates. Click Enable Editing."
        )
    if any(part.lower().startswith("onedrive") for part in path.absolute().parts):
        findings["OneDrive"] = (
            "xlreserve never uses a workbook's path, so OneDrive does not stop it. But a copy that "
            "others open can have its formulas turned into path links: use Repair links."
        )
    here = PureWindowsPath(addin).parts[1:]
    for target in _links(path):
        parts = PureWindowsPath(target.removeprefix("file:///")).parts
        if len(parts) > 1 and parts[-1].lower() == addin.name and parts[1:] != here:
            findings["Path links"] = (
                f"Formulas point to {target}. Click Repair links on the ribbon."
            )
    yield from (Finding(Verdict.WARNING, *finding) for finding in findings.items())
    if not findings:
        yield Finding(Verdict.OK, "Workbook", str(path))


def has_mark_of_the_web(path: Path) -> bool:
    with suppress(OSError):
        return bool(re.search(rb"ZoneId=[34]", Path(f"{path}:Zone.Identifier").read_bytes()))
    return False


def _links(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as package:
            names = [name for name in package.namelist() if "externalLinks/_rels/" in name]
            text = "".join(package.open(name).read(1_000_000).decode() for name in names)
    except (OSError, UnicodeError, zipfile.BadZipFile):
        raise InputError(f"{path} cannot be read as an xlsx, xlsm or xlsb workbook.") from None
    return [unquote(html.unescape(target)) for target in re.findall('Target="(.*?)"', text)]
