"""What the base class Fit guarantees to every model."""

import copy
from functools import cached_property

import pytest

from tests.fitting.valuation.test_valuation_dates import book, stub
from tests.support import random_triangle
from xlreserve.fitting.base import Fit
from xlreserve.models.catalogue import project
from xlreserve.models.chainladder.mack import Mack
from xlreserve.models.glm import Glm
from xlreserve.support.cache import clear


def test_a_copy_shares_no_identity_and_no_cached_property():
    class Cached(Mack):
        @cached_property
        def total(self):
            return self.expected.sum()

    fit = Cached(random_triangle(1, 5, 5), Mack.Settings())
    before, other = fit.total, copy.copy(fit)
    other.expected = 2 * fit.expected
    assert isinstance(other, Fit) and other.identity is not fit.identity
    assert (fit.total, other.total) == (before, 2 * before)


def test_an_attribute_called_iterations_does_not_change_the_method(monkeypatch):
    data = book(stub(6), incurred=False)
    expected = project(data, "glm").best_estimate
    monkeypatch.setattr(Glm, "iterations", 25, raising=False)
    clear()
    assert project(data, "glm").best_estimate == pytest.approx(expected)
