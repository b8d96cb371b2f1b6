"""The commands that build, install and check the add-in."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xlreserve.errors import InputError
from xlreserve.support.saving import check_target
from xlreserve.version import __version__

if TYPE_CHECKING:
    from xlreserve.hosts.excel.install.surroundings import Finding


@click.command("build-addin")
@click.argument("out", type=click.Path(path_type=Path), default="xlreserve.xlam")
@click.option("--overwrite", is_flag=True, help="Replace a file that exists.")
def build_addin_command(out: Path, overwrite: bool) -> None:
    """Build the Excel add-in, on any system."""
    from xlreserve.hosts.excel.build import build_addin

    if out.suffix.lower() != ".xlam":
        raise InputError(f"An add-in's name ends in .xlam; {out.name} does not.")
    check_target(out, overwrite)
    build_addin(out)
    click.echo(f"Wrote {out}", err=True)


@click.command("build-release")
@click.argument("out", type=click.Path(path_type=Path), default=f"xlreserve-{__version__}.zip")
@click.option("--python", default="3.12", show_default=True, help="The Python on the Windows PC.")
@click.option("--overwrite", is_flag=True, help="Replace a file that exists.")
def build_release_command(out: Path, python: str, overwrite: bool) -> None:
    """Build a zip that installs on Windows with no network. Run it in the source's folder."""
    from xlreserve.hosts.excel.install.release import build_release

    if out.suffix.lower() != ".zip":
        raise InputError(f"A release's name ends in .zip; {out.name} does not.")
    check_target(out, overwrite)
    build_release(Path.cwd(), out, python)
    click.echo(f"Wrote {out}", err=True)


@click.command("install")
def install_command() -> int:
    """Install or upgrade the Excel add-in for this user, and check that nothing will block it."""
    from xlreserve.hosts.excel import configuration
    from xlreserve.hosts.excel.install import record, setup, surroundings

    setup.install()
    click.echo(f"xlreserve {__version__} is installed in {record.addin_path()}.")
    blocked = _report(surroundings.of_computer(record.addin_path(), configuration.read()))
    click.echo(
        "Excel cannot use it until that is settled." if blocked else "Start Excel to see its tab."
    )
    return int(blocked)


@click.command("uninstall")
def uninstall_command() -> None:
    """Remove what install recorded."""
    from xlreserve.hosts.excel.install.setup import uninstall

    click.echo("\n".join(uninstall()))


@click.command("doctor")
@click.argument("workbook", type=click.Path(path_type=Path), required=False)
def doctor_command(workbook: Path | None) -> int:
    """Check each link from the add-in to Python, and a workbook if one is given."""
    from xlreserve.hosts.excel.install.doctor import examine

    return int(_report(examine(workbook)))


def _report(findings: Iterable["Finding"]) -> bool:
    """Print each finding as it comes, and return whether any is a failure."""
    from xlreserve.hosts.excel.install.surroundings import Verdict

    failed = False
    for finding in findings:
        click.echo(finding)
        failed |= finding.verdict is Verdict.FAILED
    return failed


COMMANDS = (
    build_addin_command,
    build_release_command,
    install_command,
    uninstall_command,
    doctor_command,
)
