import os
import threading

import pytest

from stefanfast._progress import silent
from stefanfast._workflow.executors import threads as crew
from stefanfast._workflow.executors.threads import assemble, available_cores


@pytest.mark.parametrize(("limit", "cores"), [("", 4), ("1", 1), ("2,1", 2), ("9", 4), ("x", 4)])
def test_cores_are_limited_by_affinity_and_by_omp_num_threads(monkeypatch, limit, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 4, 6}, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert available_cores() == cores


def test_tasks_run_side_by_side(monkeypatch):
    monkeypatch.setattr(crew, "available_cores", lambda: 2)
    meeting = threading.Barrier(2, timeout=60)
    with assemble(2, silent) as workers:
        for name in "ab":
            workers.submit(name, lambda progress: meeting.wait())
        assert {future.result() for _, future in workers.finished()} == {0, 1}


def test_an_interrupt_stops_a_task_at_its_next_report():
    running, started = threading.Event(), []

    def endless(progress):
        started.append(threading.current_thread())
        while True:
            running.set()
            progress("endless", 0.5)

    with pytest.raises(KeyboardInterrupt), assemble(1, silent) as workers:
        workers.submit("first", endless)
        running.wait()
        raise KeyboardInterrupt
    assert [thread.is_alive() for thread in started] == [False]
