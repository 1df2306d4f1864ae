import builtins
import errno
import io
import os
import sys
import threading
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import stefanfast as sf
from stefanfast._linalg.cores import available_cores
from stefanfast._progress import silent
from stefanfast._workflow import worker
from stefanfast._workflow.executors import side_by_side, standard
from stefanfast._workflow.machine import quick_turns
from stefanfast._workflow.tasks import Task
from tests.small import small_case, small_result

TASK = Task("references", "fingerprint", "reference", case=None, condensed=False)


@pytest.fixture
def control_group(monkeypatch):
    """The files of the control group, on a machine of which this process has four cores."""
    files = {}
    exists = os.path.exists
    open_file = builtins.open

    def is_control(path):
        return str(path).startswith("/sys/fs/cgroup/")

    def mock_open(path, *arguments, **options):
        if is_control(path):
            return io.StringIO(files[path])
        return open_file(path, *arguments, **options)

    monkeypatch.setattr(os.path, "exists", lambda at: at in files if is_control(at) else exists(at))
    monkeypatch.setattr(builtins, "open", mock_open)
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 4, 6}, raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    return files


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(side_by_side, "available_cores", lambda: 2)


@pytest.mark.parametrize(("limit", "cores"), [("", 4), ("1", 1), ("2,1", 2), ("9", 4), ("x", 4)])
def test_affinity_and_omp_num_threads_limit_the_cores(control_group, monkeypatch, limit, cores):
    monkeypatch.setenv("OMP_NUM_THREADS", limit)
    assert available_cores() == cores


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "max 100000"}, 4),
        ({"cpu.max": "200000 100000"}, 2),
        ({"cpu.max": "50000 100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
    ],
)
def test_a_containers_quota_limits_the_cores(control_group, files, cores):
    control_group.update({f"/sys/fs/cgroup/{name}": text for name, text in files.items()})
    assert available_cores() == cores


def test_the_interpreters_turns_are_put_back_even_if_two_writers_overlap():
    usual, first, second = sys.getswitchinterval(), quick_turns(), quick_turns()
    first.__enter__()
    second.__enter__()
    assert sys.getswitchinterval() < usual
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert sys.getswitchinterval() == usual


def test_tasks_run_side_by_side(two_cores, monkeypatch):
    meeting = threading.Barrier(2, timeout=60)
    monkeypatch.setattr(worker, "compute", lambda task, progress: meeting.wait())
    with side_by_side.side_by_side(2, False, silent) as pool:
        futures = {task: pool.submit(task, []) for task in (TASK, replace(TASK))}
        assert {pool.collect(*pair) for pair in futures.items()} == {0, 1}


def test_a_process_gives_the_same_result_and_reports_its_progress(two_cores, monkeypatch):
    monkeypatch.setattr(side_by_side, "LONG", 0)
    relayed = []

    def note(stage, fraction):
        # Threads report by themselves, and the scheduler does so for the processes.
        if threading.current_thread() is scheduler:
            relayed.append(fraction)

    scheduler = threading.current_thread()
    result = sf.run(small_case(), progress=note)
    assert min(relayed) < relayed[-1] == 1
    for name, run in small_result().runs.items():
        assert_allclose(result.runs[name].deviation, run.deviation, atol=1e-12)


def dying_in_a_process(parent, mark, *arguments):
    if os.getpid() != parent:
        Path(mark).touch()
        os._exit(9)
    return worker.perform(*arguments)


def test_the_task_of_a_process_that_dies_is_done_here(two_cores, monkeypatch, tmp_path):
    monkeypatch.setattr(side_by_side, "LONG", 0)
    dying = partial(dying_in_a_process, os.getpid(), tmp_path / "died")
    monkeypatch.setattr(standard, "perform", dying)
    assert list(sf.run(small_case()).runs) == list(small_result().runs)
    assert (tmp_path / "died").exists()


def test_threads_do_the_work_where_no_process_can_start(two_cores, monkeypatch):
    def refuse(reports):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(side_by_side, "LONG", 0)
    monkeypatch.setattr(standard, "start_process", refuse)
    assert list(sf.run(small_case()).runs) == list(small_result().runs)


def test_an_interrupt_stops_a_task_at_its_next_report(monkeypatch):
    working, started = threading.Event(), []

    def endless(task, progress):
        started.append(threading.current_thread())
        while True:
            working.set()
            progress("endless", 0.5)

    monkeypatch.setattr(worker, "compute", endless)
    with pytest.raises(KeyboardInterrupt), side_by_side.side_by_side(1, False, silent) as pool:
        pool.submit(TASK, [])
        working.wait()
        raise KeyboardInterrupt
    assert [thread.is_alive() for thread in started] == [False]
