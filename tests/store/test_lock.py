"""The lock of a folder on a file system that has no locks."""

import os
import subprocess
import sys
import time

import pytest

from stefanfast._store import lock
from stefanfast._store.lock import LockedError, locked

fcntl = pytest.importorskip("fcntl")


@pytest.fixture(autouse=True)
def _without_flock(request, monkeypatch):
    def refuse(*arguments):
        raise OSError(getattr(request, "param", 37), "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)


def is_free(folder):
    try:
        with locked(folder / "lock"):
            return True
    except LockedError:
        return False


@pytest.mark.parametrize("_without_flock", [37, 38, 524], indirect=True)
def test_one_holder_at_a_time_leaves_nothing_behind(tmp_path):
    with locked(tmp_path / "lock"):
        assert not is_free(tmp_path)
        assert not is_free(tmp_path)
    assert is_free(tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_lock_of_a_killed_process_is_taken_over(tmp_path):
    script = """if True:
        import pathlib, sys
        from stefanfast._store.lock import _claimed
        with _claimed(pathlib.Path(sys.argv[1])):
            input("locked\\n")
    """
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path / "lock"], **pipes) as other:
        assert other.stdout.readline() == b"locked\n"
        assert not is_free(tmp_path)
        other.kill()
    assert is_free(tmp_path)


def test_a_lock_from_another_machine_holds_only_while_it_is_renewed(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_RENEWAL", 0.01)
    with locked(tmp_path / "lock"):
        (claim,) = tmp_path.iterdir()
        monkeypatch.setattr(lock, "_machine", lambda: "elsewhere")
        os.utime(claim, (0, 0))
        for _ in range(3000):
            time.sleep(0.01 * (claim.stat().st_mtime == 0))
        with pytest.raises(LockedError, match="another machine"), locked(tmp_path / "lock"):
            pass
    time.sleep(0.05)
    claim.touch()
    os.utime(claim, (0, 0))
    assert is_free(tmp_path)
