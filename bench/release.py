"""Runs a command in a new process, with this checkout or with the release that it is timed against.

The release is built from git into build/release, and uses this environment's libraries.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).resolve().parents[1]
RELEASE, _COMMIT = "0.1.0", "2ed816c"
_SAMPLING = 0.25  # seconds between two looks at the memory


@dataclass(frozen=True)
class Finished:
    """A process from start to exit: its seconds, its peak gigabytes and the lines it printed."""

    seconds: float
    gigabytes: float
    lines: list[str]


@cache
def _installed() -> Path:
    folder = ROOT / "build" / "release"
    if not (folder / "stefanfast").is_dir():
        with tempfile.TemporaryDirectory() as scratch:
            archive = str(Path(scratch, "release.tar.gz"))
            subprocess.run(["git", "archive", "-o", archive, _COMMIT], cwd=ROOT, check=True)
            install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", str(folder)]
            subprocess.run([sys.executable, *install, archive], check=True)
    return folder


def python(*arguments: str, released: bool = False, **variables: str) -> Finished:
    environment = os.environ | variables | ({"PYTHONPATH": str(_installed())} if released else {})
    started, done, sizes = time.perf_counter(), threading.Event(), [0]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = psutil.Popen([sys.executable, *arguments], env=environment, **pipes)

    def watch() -> None:
        while not done.wait(_SAMPLING):
            with suppress(psutil.Error):
                sizes.append(_memory(process))

    threading.Thread(target=watch, daemon=True).start()
    output, errors = process.communicate()
    taken = time.perf_counter() - started
    done.set()
    if process.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed:\n{errors}")
    return Finished(taken, max(sizes) / 1e9, output.splitlines())


def _memory(process: psutil.Process) -> int:
    """What a process has resident, and what its children have beside shared libraries."""
    children = (child.memory_info() for child in process.children(recursive=True))
    return process.memory_info().rss + sum(m.rss - getattr(m, "shared", 0) for m in children)


def job(name: str, *arguments: object, released: bool = False) -> Any:
    """What a function of jobs.py returns."""
    script = str(Path(__file__).with_name("jobs.py"))
    return json.loads(python(script, name, json.dumps(arguments), released=released).lines[-1])
