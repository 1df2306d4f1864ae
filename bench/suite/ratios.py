"""The ratios that have a target, each measured by its part of `bench.compare` in a new process.

asv tells one `setup_cache` from another by its line, so no class can inherit it.
"""

import json
import math
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[2]
_MEASURE = "import sys; from bench.compare import print_rows; print_rows(sys.argv[1])"

Rows = list[dict]


def _rows(part: str) -> Rows:
    text = subprocess.check_output([sys.executable, "-c", _MEASURE, part], cwd=_ROOT, text=True)
    return json.loads(text.splitlines()[-1])


def _tracked(unit: str) -> Callable[[object, Rows], float]:
    """A benchmark for the part's first row whose unit starts so. A skipped part has no rows."""

    def track(self: object, rows: Rows) -> float:
        values = [row["value"] for row in rows if row["unit"].startswith(unit)]
        return values[0] if rows else math.nan

    track.unit = "ratio" if unit.startswith("×") else unit
    track.timeout = 1800
    return track


class NewtonAdi:
    def setup_cache(self) -> Rows:
        return _rows("adi")

    track_lead_over_the_release = _tracked("×")


class Experiment:
    def setup_cache(self) -> Rows:
        return _rows("experiment1")

    track_seconds = _tracked("s")
    track_share_of_the_release = _tracked("× that of")
    track_memory = _tracked("GB")


class Ice:
    def setup_cache(self) -> Rows:
        return _rows("ice")

    track_lead = _tracked("× pyoomph")


class Gallium:
    def setup_cache(self) -> Rows:
        return _rows("melting")

    track_seconds = _tracked("s")
    track_experiments = _tracked("× `experiment1`")


class Gaas:
    def setup_cache(self) -> Rows:
        return _rows("gaas")

    track_seconds = _tracked("s")
    track_experiments = _tracked("× `experiment1`")
    track_memory = _tracked("GB")


class Vgf:
    def setup_cache(self) -> Rows:
        return _rows("vgf")

    track_seconds = _tracked("s")
    track_lead_over_the_release = _tracked("× as fast")


class Rehearsal:
    def setup_cache(self) -> Rows:
        return _rows("rehearsal")

    track_a_run = _tracked("closed loops")


class Calibration:
    def setup_cache(self) -> Rows:
        return _rows("calibration")

    track_one_log = _tracked("closed loops")


class Sideways:
    def setup_cache(self) -> Rows:
        return _rows("flow_vertices")

    track_a_step = _tracked("× the time")
    track_memory = _tracked("× the memory")


class ViewFactors:
    def setup_cache(self) -> Rows:
        return _rows("gaps")

    track_two_threads = _tracked("× one thread")
