import multiprocessing
import os

import pytest

from tests.support import random_triangle
from xlreserve.analysis import batch, workers
from xlreserve.errors import InputError


def _die_in_a_worker(name, triangle):
    if multiprocessing.parent_process():
        os._exit(1)
    return name


def test_quick_work_starts_no_workers_and_keeps_its_order():
    triangles = {"b": random_triangle(1), "bad": InputError("unread"), "a": random_triangle(2)}
    results = batch.run_each(_die_in_a_worker, triangles)
    assert list(results.items()) == [("b", "b"), ("bad", triangles["bad"]), ("a", "a")]


def test_a_worker_that_dies_stops_the_batch_and_the_other_workers(monkeypatch):
    monkeypatch.setattr(workers, "executor", lambda *_: workers._in_processes(2))
    triangles = dict.fromkeys(map(str, range(300)), random_triangle(1))
    with pytest.raises(InputError, match="worker process stopped"):
        batch.run_each(_die_in_a_worker, triangles, "anywhere")
    assert not multiprocessing.active_children()
