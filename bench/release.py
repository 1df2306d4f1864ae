"""Runs a command in a new process, with this checkout or with the release that it is timed against.

The release is built from git into a folder in build/, and uses this environment's libraries.
"""

import compileall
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
RELEASE = "0.2.0"
_COMMIT = "02ac0b7"
# Seconds between two looks at the memory, whose peaks are brief, and the looks between two searches
# for new children, which take far longer.
_SAMPLING = 0.01
_SEARCH = 25


@dataclass(frozen=True)
class Finished:
    """A process from start to exit: its seconds, its peak gigabytes and the lines it printed."""

    seconds: float
    gigabytes: float
    lines: list[str]


@cache
def _installed() -> Path:
    folder = ROOT / "build" / f"release-{_COMMIT}"
    if not (folder / "stefanfast").is_dir():
        with tempfile.TemporaryDirectory() as scratch:
            archive = str(Path(scratch, "release.tar.gz"))
            subprocess.run(["git", "archive", "-o", archive, _COMMIT], cwd=ROOT, check=True)
            install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", str(folder)]
            subprocess.run([sys.executable, *install, archive], check=True)
    return folder


@cache
def _checkout() -> Path:
    """With its bytecode written, as pip has written the release's. Python may be told not to."""
    compileall.compile_dir(ROOT / "src", quiet=1)
    return ROOT / "src"


def has_case(name: str) -> bool:
    """Whether the release has a built-in case of this name."""
    return (_installed() / "stefanfast" / "_case" / "builtin" / f"{name}.toml").exists()


def python(*arguments: str, released: bool = False, **variables: str) -> Finished:
    source = _installed() if released else _checkout()
    environment = os.environ | variables | {"PYTHONPATH": str(source)}
    done = threading.Event()
    sizes = [0]
    started = time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = psutil.Popen([sys.executable, *arguments], env=environment, **pipes)

    def watch() -> None:
        children: list[psutil.Process] = []
        while not done.wait(_SAMPLING):
            with suppress(psutil.Error):
                if not len(sizes) % _SEARCH:
                    children = process.children(recursive=True)
                sizes.append(process.memory_info().rss + sum(map(_private_bytes, children)))

    threading.Thread(target=watch, daemon=True).start()
    output, errors = process.communicate()
    taken = time.perf_counter() - started
    done.set()
    if process.returncode:
        raise RuntimeError(f"{' '.join(arguments)} failed:\n{errors}")
    return Finished(taken, max(sizes) / 1e9, output.splitlines())


def _private_bytes(child: psutil.Process) -> int:
    """What a child has resident beside shared libraries. It may have ended."""
    with suppress(psutil.Error):
        memory = child.memory_info()
        return memory.rss - getattr(memory, "shared", 0)
    return 0


def job(name: str, *arguments: object, released: bool = False) -> Any:
    """What a function of jobs.py returns."""
    script = str(Path(__file__).with_name("jobs.py"))
    return json.loads(python(script, name, json.dumps(arguments), released=released).lines[-1])
