"""Runs a command in a new process, with this checkout or with the release that it is timed against.

The release is built from git into build/release, and uses this environment's libraries.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
RELEASE, _COMMIT = "0.1.0", "2ed816c"
# A child reports its parent's memory as its own peak, so a small process stands between.
_LAUNCHER = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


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
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    started = time.perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    taken = time.perf_counter() - started
    if done.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed:\n{done.stderr}")
    *lines, peak = done.stdout.splitlines()
    return Finished(taken, int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e9, lines)


def job(name: str, *arguments: object, released: bool = False) -> Any:
    """What a function of jobs.py returns."""
    script = str(Path(__file__).with_name("jobs.py"))
    return json.loads(python(script, name, json.dumps(arguments), released=released).lines[-1])
