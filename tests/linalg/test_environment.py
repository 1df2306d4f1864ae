"""The choice of solver and the thread limits follow the environment, and restore it."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from stefanfast._linalg import single_threaded, solver_name, solver_warning

SOLVE = """
import numpy, scipy.sparse
from stefanfast._linalg import Factorisation, solver_name, solver_warning
print(Factorisation(scipy.sparse.csr_array([[3.0, 1], [0, 2]])).solve(numpy.array([4.0, 2])))
print(solver_name(), solver_warning())
"""


def output_of(script, **environment):
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_superlu_can_be_forced_and_says_so(monkeypatch):
    monkeypatch.setenv("STEFANFAST_SOLVER", "superlu")
    assert solver_name() == "superlu"
    assert "STEFANFAST_SOLVER" in solver_warning()


def test_an_mkl_that_cannot_load_falls_back_and_names_the_remedy():
    broken = "from stefanfast._linalg import mkl; mkl._library_path = lambda: 'no-such-library'"
    output = output_of(broken + SOLVE, STEFANFAST_SOLVER="")
    assert "[1. 1.]\nsuperlu" in output
    assert "pip install" in output


def test_64_bit_integers_in_the_environment_do_no_harm():
    if solver_name() != "pardiso":
        pytest.skip("MKL is not available")
    assert output_of(SOLVE, MKL_INTERFACE_LAYER="ILP64") == "[1. 1.]\npardiso None\n"


def test_workers_run_on_one_thread_and_the_limits_are_restored():
    def inside(_):
        with single_threaded(), single_threaded():
            return blas_threads()

    solver_name()  # loads MKL, so that the limit below reaches it
    with threadpool_limits(2):
        before = blas_threads()
        with single_threaded(), ThreadPoolExecutor(2) as pool:
            assert list(pool.map(inside, range(4))) == [{1}] * 4
        assert blas_threads() == before
