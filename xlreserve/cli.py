"""The command line. Results go to standard output; notes and progress to standard error."""

import io
import json
import os
import pkgutil
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from xlreserve import hosts
from xlreserve.errors import InputError, XlreserveError
from xlreserve.notes import is_warning
from xlreserve.reading.files.places import Place
from xlreserve.report.notes import with_notes_sheet
from xlreserve.report.terminal import report_notes, report_text
from xlreserve.runs import find_run, run_names
from xlreserve.runs.batch import Detail, batch_report
from xlreserve.runs.from_files import FileInputs
from xlreserve.runs.request import Run
from xlreserve.sheet.options import parse_options
from xlreserve.sheet.tables import Table
from xlreserve.simulation import Monitor, watching
from xlreserve.support.saving import check_target, is_same_file
from xlreserve.version import __version__

PARTLY_FAILED, BAD_INPUT, INTERRUPTED, TERMINATED = 1, 2, 130, 143
_PATH = click.Path(path_type=Path)


class _Commands(click.Group):
    """The group that has a command for each run. The Simulate button's is called `run`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        runs = [name for name in run_names() if name != "simulate"]
        return ["run", *runs, *super().list_commands(ctx)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands or cmd_name not in self.list_commands(ctx):
            return super().get_command(ctx, cmd_name)
        return _command(cmd_name, find_run("simulate" if cmd_name == "run" else cmd_name))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="xlreserve")
def commands() -> None:
    """How wrong can a loss reserve be?"""


for _host in pkgutil.iter_modules(hosts.__path__):
    if _host.ispkg:
        for _host_command in import_module(f"{hosts.__name__}.{_host.name}.commands").COMMANDS:
            commands.add_command(_host_command)


def _command(name: str, run: Run) -> click.Command:
    def flag(*names: str, **settings: Any) -> click.Parameter:
        return click.Option(names, **settings)

    parameters = [click.Argument(["file"], type=_PATH)] + [
        flag(
            f"--{wanted.name.replace('_', '-')}",
            metavar="FILE",
            required=not wanted.optional,
            help=f"A file, or a sheet, range or heading in FILE, with {wanted.prompt}.",
        )
        for wanted in run.inputs[1:]
    ]
    if run.takes_model:
        parameters.append(flag("--model", metavar="NAME", help="A model's name or number."))
    parameters += [
        flag("--options", help=f"Such as '{run.example_options}'."),
        flag("--sheet", help="The sheet of a workbook."),
        flag("--range", "address", help="A range such as A1:K11, a defined name or a table."),
        flag("--out", type=_PATH, metavar="LINES", help="Write the table, as .csv or .xlsx.")
        if run.writes_table
        else flag("--out", type=_PATH, metavar="OUT.xlsx", help="Write a results workbook."),
        flag("--overwrite", is_flag=True, help="Let --out replace a file that exists."),
        flag("--json", "as_json", is_flag=True, help="Print one JSON object."),
    ]
    if run.keeps_selections:
        about = "Keep the selections that were made in this earlier review."
        parameters.append(flag("--selections", type=_PATH, metavar="REVIEW.xlsx", help=about))
    if run.name == "simulate":
        about = "Run many triangles on Dask: a scheduler's address, or 'local'."
        parameters.append(flag("--cluster", metavar="ADDRESS", help=about))
    return click.Command(
        name,
        params=parameters,
        callback=lambda **given: _execute(run, **given),
        help=f"{run.tip.replace('the selected', 'a')}\n\nFILE holds {run.inputs[0].prompt}.",
    )


def _execute(
    run: Run,
    file: Path,
    options: str | None,
    sheet: str | None,
    address: str | None,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    model: str | None = None,
    cluster: str | None = None,
    selections: Path | None = None,
    **others: str | None,
) -> int:
    references = {name: given for name, given in others.items() if given}
    in_place = bool(out and selections and is_same_file(out, selections))
    inputs = FileInputs(Place(file, sheet, address), references, selections, in_place, out)
    if out:
        check_target(out, overwrite, [file])
        if run.writes_table and out.suffix.lower() not in (".csv", ".xlsx"):
            raise InputError(f"--out writes a table, so {out.name} must end in .csv or .xlsx.")
        if not run.writes_table and out.suffix.lower() != ".xlsx":
            raise InputError(f"--out writes a workbook, so {out.name} must end in .xlsx.")
    given = parse_options(options)
    of_saving: list[str] = []
    with _progress_bar():
        if run.name == "simulate" and inputs.is_batch(given, cluster is not None):
            detail = Detail(summary=as_json, sheets=out is not None)
            report = batch_report(inputs, model, given, cluster, detail)
        else:
            report = run.build(inputs.request(run, model, given))
        if out and out.suffix.lower() == ".csv":
            from xlreserve.report.csv_table import write_csv

            check_target(out, overwrite, inputs.paths)
            (table,) = (block for block in report.sheets[0].blocks if isinstance(block, Table))
            write_csv(table, out, overwrite)
        elif out:
            from xlreserve.report.workbook import write_workbook  # slow to load

            check_target(out, overwrite, inputs.paths)
            of_saving = write_workbook(with_notes_sheet(report), out, overwrite, selections)
    click.echo(json.dumps(report.summary, indent=2) if as_json else report_text(report))
    for note in report_notes(report):
        if not is_warning(note):
            click.echo(f"Note: {note}", err=True)
        elif as_json or not sys.stdout.isatty():  # a terminal has shown it above the figures
            click.echo(note, err=True)
    for failure in report.failures:
        click.echo(f"Failed: {failure}", err=True)
    for sentence in of_saving:
        click.echo(f"Warning: {sentence}" if is_warning(sentence) else sentence, err=True)
    if out:
        click.echo(f"Wrote {out}", err=True)
    return PARTLY_FAILED if report.failures else 0


@contextmanager
def _progress_bar() -> Iterator[None]:
    """Show a progress bar, once a run has taken a second."""
    start, bar = time.monotonic(), None

    def show(stage: str, done: int, total: int) -> None:
        nonlocal bar
        if bar is None:
            if time.monotonic() - start < 1:
                return
            from tqdm import tqdm

            layout = "{desc} {percentage:3.0f}%|{bar:30}| {elapsed}"
            interval = 0.1 if sys.stderr.isatty() else 1.0
            bar = stack.enter_context(
                tqdm(None, stage, 1, False, bar_format=layout, mininterval=interval, miniters=0)
            )
        bar.set_description_str(stage, refresh=False)
        bar.total, bar.n = max(total, 1), done
        bar.update(0)

    with ExitStack() as stack, watching(Monitor(show)):
        yield


@contextmanager
def _tidy_on_termination() -> Iterator[None]:
    """Unwind on SIGTERM as on Ctrl+C, so that workers stop and scratch files go."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(TERMINATED))
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a label may lie outside the console's code page
    try:
        with _tidy_on_termination():
            return commands.main(arguments, "xlreserve", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except XlreserveError as error:
        click.echo(f"xlreserve: {error}", err=True)
        return BAD_INPUT
    except click.Abort:
        click.echo("xlreserve: cancelled.", err=True)
        return INTERRUPTED
    except OSError as error:
        about = error.filename or "cannot write the results"
        with suppress(OSError):
            click.echo(f"xlreserve: {about}: {error.strerror or error}.", err=True)
        _drop_unwritten_output()
        return BAD_INPUT


def _drop_unwritten_output() -> None:
    """Drop output that cannot be written, or Python would try again at exit with a traceback."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
