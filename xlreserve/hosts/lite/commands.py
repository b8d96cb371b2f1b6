"""The command that writes the files for xlwings Lite."""

from pathlib import Path

import click


@click.command("build-lite")
@click.argument("folder", type=click.Path(path_type=Path), default="xlreserve-lite")
@click.option("--overwrite", is_flag=True, help="Replace files that exist.")
def build_lite_command(folder: Path, overwrite: bool) -> None:
    """Write a ready-made workbook for xlwings Lite, and the files to set up one of your own."""
    from xlreserve.hosts.lite.build import STEPS, WORKBOOK, build_lite

    build_lite(folder, overwrite)
    click.echo(f"Open {folder / WORKBOOK} in Excel. {STEPS} beside it says more.", err=True)


COMMANDS = (build_lite_command,)
