import os
import sys
import threading
from contextlib import closing

import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._progress import silent
from stefanfast._workflow import running
from stefanfast._workflow.executors import threads
from stefanfast._workflow.executors.processes import Assistant
from stefanfast._workflow.executors.threads import ThreadPool
from stefanfast._workflow.machine import available_cores, quick_turns
from stefanfast._workflow.tasks import Task
from tests.small import small_case, small_result

TASK = Task("references", "fingerprint", "reference", case=None, condensed=False)


@pytest.mark.parametrize(("limit", "cores"), [("", 4), ("1", 1), ("2,1", 2), ("9", 4), ("x", 4)])
def test_cores_are_limited_by_affinity_and_by_omp_num_threads(monkeypatch, limit, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 4, 6}, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert available_cores() == cores


def test_the_interpreters_turns_are_put_back_even_if_two_writers_overlap():
    usual, first, second = sys.getswitchinterval(), quick_turns(), quick_turns()
    first.__enter__()
    second.__enter__()
    assert sys.getswitchinterval() < usual
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert sys.getswitchinterval() == usual


def test_tasks_run_side_by_side(monkeypatch):
    meeting = threading.Barrier(2, timeout=60)
    monkeypatch.setattr(threads, "available_cores", lambda: 2)
    monkeypatch.setattr(threads, "compute", lambda task, progress: meeting.wait())
    with closing(ThreadPool(2, silent)) as pool:
        futures = [pool.submit(TASK, []) for _ in range(2)]
        assert {pool.collect(TASK, future) for future in futures} == {0, 1}


def test_assistants_give_the_same_result_and_report_their_progress(monkeypatch):
    monkeypatch.setattr(threads, "available_cores", lambda: 2)
    monkeypatch.setattr(running, "_LONG", 0)
    assisted, relayed, done = Assistant.compute, [], set()

    def noted(self, task, stages, progress):
        return assisted(self, task, stages, lambda *news: (relayed.append(news), progress(*news)))

    monkeypatch.setattr(Assistant, "compute", noted)
    result = sf.run(small_case(), progress=lambda *news: done.add(news))
    assert relayed[-1][1] == 1 and set(relayed) <= done
    for name, run in small_result().runs.items():
        assert_allclose(result.runs[name].deviation, run.deviation, atol=1e-12)


def test_the_task_of_an_assistant_that_dies_is_done_here(monkeypatch):
    monkeypatch.setattr(threads, "available_cores", lambda: 2)
    monkeypatch.setattr(running, "_LONG", 0)
    assisted = Assistant.compute

    def dying(self, *arguments):
        self._worker.submit(os._exit, 1)
        return assisted(self, *arguments)

    monkeypatch.setattr(Assistant, "compute", dying)
    assert list(sf.run(small_case()).runs) == list(small_result().runs)


def test_an_interrupt_stops_a_task_at_its_next_report(monkeypatch):
    working, started = threading.Event(), []

    def endless(task, progress):
        started.append(threading.current_thread())
        while True:
            working.set()
            progress("endless", 0.5)

    monkeypatch.setattr(threads, "compute", endless)
    with pytest.raises(KeyboardInterrupt), closing(ThreadPool(1, silent)) as pool:
        pool.submit(TASK, [])
        working.wait()
        raise KeyboardInterrupt
    assert [thread.is_alive() for thread in started] == [False]
