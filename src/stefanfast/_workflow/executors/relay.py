"""The way back for a worker process's progress. It is the worker's first import, so it is light."""

import signal
from multiprocessing.connection import Connection

_LEAST_CHANGE = 0.005
_connection: Connection | None = None
_last = ("", 0.0)


def connect(connection: Connection | None) -> None:
    """Ctrl-C reaches every process of a terminal, but is for the scheduler to act on."""
    global _connection
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _connection = connection


def report(stage: str, fraction: float) -> None:
    global _last
    is_news = stage != _last[0] or fraction == 1 or abs(fraction - _last[1]) >= _LEAST_CHANGE
    if _connection is not None and is_news:
        _connection.send(_last := (stage, fraction))
