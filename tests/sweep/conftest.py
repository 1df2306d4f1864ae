import pytest

from stefanfast._sweep import pools
from stefanfast._sweep.jobs import Job
from stefanfast._sweep.recent import Recent
from stefanfast._sweep.result import SweepResult

pytest.register_assert_rewrite("tests.sweep.small")


@pytest.fixture
def no_drawing(monkeypatch):
    """Leave out the figures, which take most of a small sweep's time."""
    monkeypatch.setattr(SweepResult, "plot", lambda self: [])


@pytest.fixture
def done(monkeypatch, no_drawing) -> list[Job]:
    """The jobs that workers in this process complete. They start with no stage in hand."""
    jobs, perform = [], pools.perform

    def noting(version, job, *parcels):
        product = perform(version, job, *parcels)
        jobs.append(job)
        return product

    monkeypatch.setattr(pools, "perform", noting)
    monkeypatch.setattr("stefanfast._sweep.worker._held", Recent(4))
    return jobs
