"""Timing a piece of work, in this process or in a new one."""

import os
import subprocess
import sys
import time
import tracemalloc
from typing import Any, NamedTuple

from xlreserve.hosts.excel.dispatch import OK, TEXT_TABLE, reply
from xlreserve.support import cache
from xlreserve.version import __version__

_ROUNDS, _LEAST_SECONDS = 3, 2.0
_STARTER = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True)
seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(seconds, peak * (1 if sys.platform == "darwin" else 1024), done.returncode, done.stdout)
"""
"""A child's peak memory begins at its parent's, so a small process starts it."""


class Measured(NamedTuple):
    seconds: float
    peak_bytes: float | None
    answer: Any


def cell(name, *arguments):
    """A call of a worksheet function as it arrives from Excel, ready to be timed."""
    packed = [
        (tuple(map(tuple, given)), "Data", 1, 1) if isinstance(given, list) else (given,)
        for given in arguments
    ]

    def call():
        status, answer = reply(__version__, "function", (name, packed))
        assert status in (OK, TEXT_TABLE), answer
        return answer

    return call


def in_turn(*runs):
    """The best of each, over three rounds or more.

    A shared machine's speed drifts, so works that are compared take turns.
    """
    rounds, start = [], time.perf_counter()
    while len(rounds) < _ROUNDS or time.perf_counter() - start < _LEAST_SECONDS:
        rounds.append([run() for run in runs])
    return [min(each, key=lambda run: run.seconds) for each in zip(*rounds, strict=True)]


def once(work, fresh=True):
    if fresh:
        cache.clear()
    start = time.perf_counter()
    answer = work()
    return Measured(time.perf_counter() - start, None, answer)


def timed(work, fresh=True):
    return in_turn(lambda: once(work, fresh))[0]


def measured(work):
    """With the peak of what the work allocates, from one more run."""
    return timed(work)._replace(peak_bytes=_peak(work))


def beside(ours, theirs):
    """Ours `measured` and theirs `timed`, in turn."""
    first, second = in_turn(lambda: once(ours), lambda: once(theirs))
    return first._replace(peak_bytes=_peak(ours)), second


def _peak(work):
    cache.clear()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def process(*arguments, exits=0):
    """A run of a new Python with these arguments. The answer is what it printed."""
    command = [sys.executable, "-c", _STARTER, sys.executable, *map(str, arguments)]
    # Users' modules are compiled already, and compiling would swamp the short runs.
    settings = {key: text for key, text in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}

    def run():
        done = subprocess.run(command, env=settings, capture_output=True, text=True, check=True)
        seconds, peak, status, printed = done.stdout.split(" ", 3)
        assert int(status) == exits, done.stderr
        return Measured(float(seconds), float(peak), printed)

    return run
