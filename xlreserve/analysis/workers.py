"""Workers for a batch: threads, processes or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager

from xlreserve.errors import InputError
from xlreserve.version import __version__

_WORTH_PROCESSES = 100
"""Starting processes takes about a second, which only this many triangles repay."""
_CONNECT_SECONDS = 10


def executor(cluster: str | None, jobs: int) -> AbstractContextManager[Executor]:
    workers = max(min(os.cpu_count() or 1, 8, jobs), 1)
    if cluster is not None:
        return _on_dask(cluster, workers)
    return (_in_processes if jobs >= _WORTH_PROCESSES and workers > 1 else _on_threads)(workers)


@contextmanager
def _on_threads(workers: int) -> Iterator[Executor]:
    pool = ThreadPoolExecutor(workers, thread_name_prefix="xlreserve")
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _in_processes(workers: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield pool
    except BaseException:
        # A worker that dies may hold the queue's lock, for which the rest would wait for ever.
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown()


def _follow_parent() -> None:
    """Make a worker leave Ctrl+C to its parent, and end when that does, even if it is killed."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _version() -> str:
    return __version__


@contextmanager
def _on_dask(cluster: str, workers: int) -> Iterator[Executor]:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("--cluster needs Dask: install xlreserve[cluster].") from None
    with ExitStack() as stack:
        target = cluster
        if cluster.lower() == "local":
            target = stack.enter_context(
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    scheduler_port=0,
                    dashboard_address=None,
                    silence_logs=logging.ERROR,
                )
            )
        try:
            client = stack.enter_context(
                Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
            versions = set(client.run(_version).values())
        except (OSError, ValueError, TypeError, ImportError) as error:
            raise InputError(
                f"--cluster: cannot use '{cluster}' ({error}). Give 'local', or the address of a "
                "Dask scheduler whose workers have xlreserve installed."
            ) from None
        if versions != {__version__}:
            raise InputError(f"--cluster: every worker needs xlreserve {__version__}, as here.")
        pool = client.get_executor(pure=False)
        stack.callback(pool.shutdown, wait=False)  # which cancels what is left
        yield pool
