"""Work on a spare core."""

import threading

import numpy as np
import pytest
from scipy.sparse import eye_array

from stefanfast._linalg import Factorisation, cores, counted_factorisations


@pytest.mark.parametrize("count", [1, 2])
def test_a_pipeline_keeps_the_order_and_the_count_of_factors(monkeypatch, count):
    monkeypatch.setattr(cores, "available_cores", lambda: count)
    threads = set()

    def inverse(number):
        threads.add(threading.current_thread())
        return Factorisation(number * eye_array(3)).solve(np.ones(3))[0]

    with counted_factorisations() as counts:
        assert list(cores.pipelined(inverse, [1, 2, 4, 8])) == [1, 0.5, 0.25, 0.125]
    assert sum(counts.values()) == 4
    assert (threads == {threading.current_thread()}) == (count == 1)


def test_an_error_in_a_pipeline_reaches_the_caller(monkeypatch):
    monkeypatch.setattr(cores, "available_cores", lambda: 2)
    with pytest.raises(ZeroDivisionError):
        list(cores.pipelined(lambda number: 1 / number, [1, 0, 2]))
