"""Sweeps on a real Dask scheduler and workers, all on loopback."""

import logging
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import pytest

import stefanfast as sf
from tests.small_sweep import (
    FATAL,
    assert_same_as_single_runs,
    dying_always,
    dying_once,
    failed,
    small_sweep,
)

distributed = pytest.importorskip("distributed")
cluster = pytest.importorskip("stefanfast._workflow.executors.cluster")


@contextmanager
def loopback_client(workers):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    # Even without a dashboard, the scheduler serves its health over HTTP.
    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=workers, threads_per_worker=1, scheduler_kwargs=quiet, **options
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with loopback_client(2) as client:
        yield client


def test_a_client_gives_the_table_of_single_runs_and_is_sent_each_stage_once(client, monkeypatch):
    sent, unpack = [], cluster.unpack
    monkeypatch.setattr(cluster, "unpack", lambda *needed: sent.append(needed) or unpack(*needed))
    assert_same_as_single_runs(small_sweep(executor=client).rows)
    assert len(sent) == 3
    assert client.submit(abs, -1).result() == 1


def test_workers_need_no_mesh_file(client, tmp_path):
    from stefanfast._case import write_builtin

    case, mesh = write_builtin("crucible", tmp_path / "case.toml")
    short = {"time.steps": 4, "controller": [], "disturbance": [], "reference": {"input": {}}}
    case = sf.load_case(case, short | {"time.end": sf.load_case(case).time.end / 1000})

    def delete_the_mesh(stage, fraction):
        mesh.unlink(missing_ok=True)

    result = sf.sweep(case, executor=client.scheduler.address, progress=delete_the_mesh)
    assert [row["status"] for row in result.rows] == ["ok"]


def test_a_worker_of_another_version_is_refused_before_any_run(client, tmp_path):
    def pretend(version):
        import stefanfast

        stefanfast.__version__ = version

    address = next(iter(client.nthreads()))
    client.run(pretend, "0.0.1", workers=[address])
    try:
        with pytest.raises(sf.InputError, match=rf"{address} has stefanfast 0\.0\.1"):
            small_sweep(tmp_path / "out", executor=client)
    finally:
        client.run(pretend, sf.__version__)
    assert not (tmp_path / "out").exists()


def test_a_scheduler_of_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(sf, "__version__", "0.0.1")  # The scheduler runs in this process.
    with pytest.raises(sf.InputError, match=r"the scheduler has stefanfast 0\.0\.1"):
        small_sweep(executor=client)


def test_a_cluster_takes_no_number_of_workers(client):
    with pytest.raises(sf.InputError, match="not both"):
        small_sweep(executor=client, workers=2)


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch, listening):
    monkeypatch.setattr(cluster, "_CONNECT", 0.3)
    with ThreadPoolExecutor(1) as caller, socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        call = caller.submit(small_sweep, executor=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(sf.InputError, match="no Dask scheduler answers"):
            call.result(timeout=30)


@pytest.mark.parametrize("address", ["tcp://127.0.0.1", "pigeon://127.0.0.1:1"])
def test_what_is_no_address_is_an_error(address):
    with pytest.raises(sf.InputError, match="no Dask scheduler answers"):
        small_sweep(executor=address)


@pytest.mark.full
def test_a_worker_that_dies_loses_no_row(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "perform", partial(dying_once, tmp_path / "died"))
    with loopback_client(2) as client:
        assert_same_as_single_runs(small_sweep(executor=client).rows)
    assert (tmp_path / "died").exists()


@pytest.mark.full
def test_a_run_that_always_kills_its_worker_is_the_only_failed_row(monkeypatch):
    import dask

    monkeypatch.setattr(cluster, "perform", dying_always)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        loopback_client(1) as client,
    ):
        assert failed(small_sweep(executor=client).rows) == [FATAL]


@pytest.mark.full
def test_a_sweep_waits_for_its_first_worker():
    with loopback_client(0) as client:

        def start_one(stage, fraction):
            if stage == "waiting for workers":
                client.cluster.scale(1)

        assert_same_as_single_runs(small_sweep(executor=client, progress=start_one).rows)


@pytest.mark.full
def test_a_sweep_whose_scheduler_goes_away_stops_and_can_go_on(tmp_path):
    with loopback_client(1) as client:

        def close_it(stage, fraction):
            if stage == "runs" and fraction > 0.5:
                client.cluster.close()

        with pytest.raises(sf.ComputationError, match="scheduler does not answer"):
            small_sweep(tmp_path, executor=client.scheduler.address, progress=close_it)
    assert_same_as_single_runs(small_sweep(tmp_path, workers=1).rows)
