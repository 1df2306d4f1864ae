"""Fixtures that every test may use."""

import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.small_sweep")


@pytest.fixture(scope="session")
def shared():
    """The folder of example cases and reference data, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data are not in ../shared")
    return folder


@pytest.fixture(autouse=True)
def _interruptible():
    """Ctrl-C as in a terminal. A shell ignores it for a job in the background, and its children."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)
