"""The lock of a folder, also where the file system has no locks, as on many clusters.

There each process leaves a claim, an empty file whose name tells whose it is. It then gives way to
any other claim whose owner lives: as the list of processes shows on the same machine, or as a fresh
time stamp shows from another.
"""

import errno
import hashlib
import os
import re
import secrets
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

# 524 is the kernel's own ENOTSUPP, which Cray's file systems let through.
_NO_LOCKS = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524}
# In seconds: how often a claim is renewed, and when one from another machine has lapsed.
_RENEWAL, _LAPSE = 5.0, 60.0
# In seconds. A process's start is told from the boot time, which moves when the clock is set.
_SAME_START = 5


class LockedError(Exception):
    """Another process holds the lock. The message says so, after the folder's name."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock with this file name, or raise LockedError. It ends with a kill too."""
    if not _has_locks(path.parent):
        with _claimed(path):
            yield
        return
    lock = filelock.FileLock(path, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise LockedError("another run is writing to it") from None
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Try a file of our own, since some versions of filelock take any failure for a rival."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


@contextmanager
def _claimed(path: Path) -> Iterator[None]:
    import psutil

    owner = f"{_machine()}-{os.getpid()}-{round(psutil.Process().create_time())}"
    claim = path.with_name(f"{path.name}-{owner}-{secrets.token_hex(4)}")
    released = threading.Event()

    def renew() -> None:
        while not released.wait(_RENEWAL):
            with suppress(OSError):
                os.utime(claim)

    claim.touch(exist_ok=False)
    try:
        # The file server's clock, which need not agree with ours.
        now = claim.stat().st_mtime
        for other in set(path.parent.glob(f"{path.name}-*")) - {claim}:
            with suppress(FileNotFoundError):
                _overrule(other, now)
        threading.Thread(target=renew, daemon=True).start()
        yield
    finally:
        released.set()
        claim.unlink(missing_ok=True)


def _overrule(claim: Path, now: float) -> None:
    """Remove a claim whose owner is gone, or raise LockedError."""
    if (owner := re.search(r"-(\w+)-(\d+)-(\d+)-\w+$", claim.name)) is None:
        return
    if owner[1] == _machine():
        if _lives(int(owner[2]), int(owner[3])):
            raise LockedError("another run is writing to it")
    elif now - claim.stat().st_mtime < _LAPSE:
        raise LockedError(
            "a run on another machine is writing to it. If that one was killed, its lock lapses "
            f"within {_LAPSE:.0f} seconds"
        )
    claim.unlink()


def _lives(pid: int, start: int) -> bool:
    import psutil

    try:
        process = psutil.Process(pid)
        is_same = abs(process.create_time() - start) < _SAME_START
        return is_same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return isinstance(error, psutil.AccessDenied)


def _machine() -> str:
    return hashlib.sha256(socket.gethostname().encode()).hexdigest()[:12]
