"""What a button or a command does. Each run's module declares it, as `RUN`."""

from importlib import import_module

from xlreserve.errors import InputError, suggestion
from xlreserve.runs.request import Run

_RUNS = (
    "aggregate",
    "backtest",
    "compare",
    "diagnostics",
    "hayne",
    "inspect",
    "path",
    "portfolio",
    "review",
    "simulate",
)


def run_names() -> list[str]:
    return list(_RUNS)


def find_run(name: str) -> Run:
    if name not in run_names():
        raise InputError(f"There is no run called '{name}'. {suggestion(name, run_names())}")
    return import_module(f"{__name__}.{name}").RUN
